"""What each cluster is like, in the user's units."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cubt_core.columns.column import Column
from cubt_core.common import Bools, Floats, Ints
from cubt_core.stages.fit import Fit


def present(fit: Fit, index: int) -> tuple[Floats, Ints]:
    """A column's cells that are not missing, and their rows' clusters."""
    keep = ~fit.data.missing[index] if index in fit.data.missing else slice(None)
    return fit.data.values[:, index][keep], fit.labels[keep]


def cluster_means(fit: Fit, index: int) -> Floats:
    """NaN for a cluster in which the column is always missing."""
    cells, labels = present(fit, index)
    sizes = np.bincount(labels, minlength=fit.tree.n_clusters)
    means = np.bincount(labels, cells / sizes[labels], minlength=len(sizes))
    return np.where(sizes > 0, means, np.nan)


def level_shares(fit: Fit, index: int) -> Floats:
    """Clusters × levels: the share of each cluster's rows that have the level."""
    cells, labels = present(fit, index)
    shape = fit.tree.n_clusters, fit.data.columns[index].n_levels
    counts = np.bincount(labels * shape[1] + cells.astype(int), minlength=shape[0] * shape[1]).reshape(shape)
    return counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)


def rounded(column: Column, value: float, spread: float = 0.0) -> str:
    """For summaries only; cuts are never rounded. A small `spread` keeps the digits that differ."""
    if np.isnan(value):
        return "–"
    if column.kind == "date":
        return column.show(value)[:10]
    detail = min(max(abs(value), spread / 10), spread * 10) if spread else abs(value)
    if not detail or not 1e-4 <= max(abs(value), spread) < 1e12:
        return f"{value:.3g}"
    return f"{value:z,.{min(12, max(0, 2 - int(np.floor(np.log10(detail)))))}f}"


def spread_of(means: Floats) -> float:
    known = means[~np.isnan(means)]
    return float(known.max() / 2 - known.min() / 2) if known.size else 0.0


def answered(fit: Fit, index: int) -> Ints:
    """By cluster: the rows in which the column is not missing."""
    return np.bincount(present(fit, index)[1], minlength=fit.tree.n_clusters)


def is_mostly_skipped(fit: Fit, index: int) -> Bools:
    """By cluster. What the few answers say there does not describe the cluster."""
    return 2 * answered(fit, index) < np.array(fit.model.cluster_sizes)


def typical_values(fit: Fit, index: int) -> list[str]:
    """For each cluster: the mean, the commonest level with its share, or that most of its rows have neither."""
    column = fit.data.columns[index]
    if column.is_category:
        values = [f"{column.show(shares.argmax())} ({shares.max():.0%})" for shares in level_shares(fit, index)]
    else:
        means = cluster_means(fit, index)
        values = [rounded(column, mean, spread_of(means)) for mean in means]
    sizes, known = fit.model.cluster_sizes, answered(fit, index)
    for cluster in np.flatnonzero(is_mostly_skipped(fit, index)):
        values[cluster] = f"{sizes[cluster] - known[cluster]:,} of {sizes[cluster]:,} unanswered"
    return values


def means_table(fit: Fit, indices: list[int]) -> pd.DataFrame:
    """Clusters × columns, as text."""
    values = {fit.data.columns[index].name: typical_values(fit, index) for index in indices}
    return pd.DataFrame(values, index=range(fit.tree.n_clusters))


@dataclass(frozen=True)
class Trait:
    """A number column, or one level of a category column, across the clusters."""

    index: int
    level: int | None
    values: Floats  # by cluster: the mean, or the share of rows with the level; NaN if mostly skipped
    overall: float
    deviations: Floats  # from the whole table, in its standard deviations


def traits(fit: Fit) -> list[Trait]:
    """Those that differ most between the clusters come first."""
    found = []
    for index, column in enumerate(fit.data.columns):
        cells, _ = present(fit, index)
        if not cells.size or cells.min() == cells.max():
            continue
        skipped = is_mostly_skipped(fit, index)
        if column.is_category:
            shares = np.where(skipped[:, None], np.nan, level_shares(fit, index))
            for level, share in enumerate(np.bincount(cells.astype(int)) / len(cells)):
                # As in the distances, a rare level is not allowed to look extreme.
                deviations = np.nan_to_num(shares[:, level] - share) / np.sqrt(max(share * (1 - share), 0.1))
                found.append(Trait(index, level, shares[:, level], share, deviations))
        else:
            scale = np.abs(cells).max()
            means, middle = np.where(skipped, np.nan, cluster_means(fit, index)), float((cells / scale).mean())
            deviations = np.nan_to_num((means / scale - middle) / (cells / scale).std())
            found.append(Trait(index, None, means, middle * scale, deviations))
    sizes = np.array(fit.model.cluster_sizes)
    return sorted(found, key=lambda trait: -float(sizes @ trait.deviations**2))


def typical_rows(fit: Fit, cluster: int, how_many: int = 5) -> Ints:
    """The rows nearest to the cluster's centre; those with fewer missing cells first."""
    own = fit.labels[fit.matrix.rows] == cluster
    rows, points = fit.matrix.rows[own], fit.matrix.points[own]
    gaps = sum((missing[rows] for missing in fit.data.missing.values()), np.zeros(len(rows)))
    return rows[np.lexsort((((points - points.mean(axis=0)) ** 2).sum(axis=1), gaps))[:how_many]]
