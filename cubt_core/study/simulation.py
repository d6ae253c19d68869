"""The paper's simulation study, run again."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from cubt_core.columns.dataset import Dataset
from cubt_core.common import Ints
from cubt_core.model.settings import Settings
from cubt_core.pipeline import Pipeline
from cubt_core.profiles.agreement import misclassification_error
from cubt_core.study import rivals
from cubt_core.study.models import ETA_QUANTILES, PaperRow

DEFAULTS = (Settings(method="paper", minsize=10, mindev=0.001),)
# The paper's 36 settings, but for mindev: its 0.7 and 0.9 never split the root.
GRID = tuple(
    Settings(method="paper", minsize=minsize, mindev=mindev, epsilon=mindist, delta=delta)
    for minsize, mindev, delta, mindist in product((5, 10, 15), (0.001, 0.005), (0.2, 0.4, 0.6), (0.3, 0.5))
)
Record = tuple[str, str, int, float]  # measure, method, position in the grid, value


def one_run(row: PaperRow, seed: int, grid: Sequence[Settings]) -> list[Record]:
    """Runs every method on one draw of the row's model: once with k known, and once to find k."""
    frame, groups = row.draw(seed)
    points = frame.to_numpy()
    k = int(groups.max()) + 1
    pipeline = Pipeline(Dataset.from_frame(frame))
    records: list[Record] = []

    def record_error(method: str, labels: Ints, position: int = 0) -> None:
        records.append(("error", method, position, misclassification_error(groups, labels)))

    def record_right_k(method: str, labels: Ints, position: int = 0) -> None:
        n_clusters = len(np.unique(labels[labels >= 0]))
        percent = 100.0 if n_clusters == k else 0.0  # so that the mean is a count out of 100 runs
        records.append(("right k", method, position, percent))

    for position, settings in enumerate(grid):
        with_k = replace(settings, n_clusters=k)
        with_quantile = replace(settings, eta_quantile=ETA_QUANTILES[row.model])
        record_error("CUBT", pipeline.fit(with_k).labels, position)
        record_right_k("Quantile", pipeline.fit(with_quantile).labels, position)
        record_right_k("Largest jump", pipeline.fit(settings).labels, position)
    record_error("Adaptive", pipeline.fit(Settings(k)).labels)
    record_right_k("Adaptive", pipeline.fit(Settings()).labels)
    record_error("k-means", rivals.kmeans(points, k, starts=1, seed=seed))
    record_error("k-means (10)", rivals.kmeans(points, k, starts=10, seed=seed))
    record_error("Mixture", rivals.mixture(points, k, seed))
    record_right_k("DBSCAN", rivals.dbscan(points))
    record_right_k("Mixture", rivals.mixture(points, None, seed))
    return records


def _figure(value: float) -> str:
    significant_digits = 3 if value >= 1 else 2
    return np.format_float_positional(value, significant_digits, fractional=False, trim="-")


def _span(values: Sequence[float]) -> str:
    """Gives "1 to 2", or just "1" if both ends read the same."""
    figures = [_figure(value) for value in values]
    return " to ".join(dict.fromkeys(figures))


def _beside(ours: Sequence[float], papers: Sequence[float]) -> str:
    """Writes our figures from best to worst, then the paper's in brackets if it has any."""
    if not papers:
        return _span(ours)
    return f"{_span(ours)} ({_span(papers)})"


def tables(results: dict[PaperRow, list[Record]]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Makes tables 1 and 2: mean errors with k known, and runs in a hundred that find k."""
    errors = []
    counts = []
    for row, records in results.items():
        runs = pd.DataFrame(records, columns=["measure", "method", "setting", "value"])
        means = runs.groupby(["measure", "method", "setting"])["value"].mean()
        extremes = means.groupby(level=["measure", "method"]).agg(["min", "max"])  # over the grid's settings
        errors.append(_error_line(row, extremes))
        counts.append(_right_k_line(row, extremes))
    return pd.DataFrame(errors), pd.DataFrame(counts)


def _error_line(row: PaperRow, extremes: pd.DataFrame) -> dict[str, str]:
    kmeans, kmeans_10, mixture = row.rival_errors
    published: dict[str, Sequence[float]] = {
        "CUBT": row.error,
        "Adaptive": [],
        "k-means": [kmeans],
        "k-means (10)": [kmeans_10],
        "Mixture": [mixture],
    }
    line = {"Model": row.title}
    for method, figures in published.items():
        lowest, highest = extremes.loc["error", method]
        line[method] = _beside([lowest, highest], figures)
    return line


def _right_k_line(row: PaperRow, extremes: pd.DataFrame) -> dict[str, str]:
    dbscan, mixture = row.rival_right_k
    published: dict[str, Sequence[float]] = {
        "Quantile": row.right_k,
        "Largest jump": [],
        "Adaptive": [],
        "DBSCAN": [dbscan],
        "Mixture": [mixture],
    }
    line = {"Model": row.title}
    for method, figures in published.items():
        lowest, highest = extremes.loc["right k", method]
        line[method] = _beside([highest, lowest], figures)
    return line
