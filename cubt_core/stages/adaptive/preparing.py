"""The matrix that the adaptive method learns from: a sample, spared the things that mislead distances."""

from dataclasses import dataclass, replace

import numpy as np
from sklearn.utils.extmath import randomized_svd

from cubt_core.columns.dataset import Dataset
from cubt_core.columns.matrix import Matrix, build_matrix
from cubt_core.common import Floats, Ints

_FAR = 3  # times the span of the middle 98% of a column


@dataclass(frozen=True, eq=False)
class Prepared(Matrix):
    is_thinned: bool = False  # repeats of a row were dropped
    tamed: tuple[str, ...] = ()  # columns whose extreme values were pulled in
    is_reduced: bool = False  # the points are leading principal components


def prepare(data: Dataset, scale: str, rows: Ints, seed: int) -> Prepared:
    kept = rows[_without_repeats(data.values[rows])]
    sample = data.take(kept)
    pulled_in = sample.values.copy()
    for index, column in enumerate(data.columns):
        if not column.is_category:
            _pull_in(pulled_in[:, index])
    tamed = tuple(data.columns[index].name for index in np.flatnonzero((pulled_in != sample.values).any(axis=0)))
    scaled = build_matrix(replace(sample, values=pulled_in), scale, np.arange(len(kept)))
    points = _leading_components(scaled.points, len(data.columns), seed)
    is_thinned, is_reduced = len(kept) < len(rows), points is not scaled.points
    return Prepared(
        data.columns, kept, sample.values, points, scaled.unit, sample.missing, is_thinned, tamed, is_reduced
    )


def _without_repeats(values: Floats) -> Ints:
    """Where finely measured rows repeat, as a customer's do on each order, every row would pass for a group.

    Ratings repeat because they are coarse, and keep their counts. So does a row far commoner than the rest.
    """
    _, equal, counts = np.unique(values, axis=0, return_inverse=True, return_counts=True)
    usual = int(np.quantile(counts, 0.9))
    if usual < 2 or len(counts) < 20 or sum(len(np.unique(cells)) > len(counts) / 2 for cells in values.T) < 2:
        return np.arange(len(values))
    order = np.argsort(equal, kind="stable")
    nth = np.arange(len(values)) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.sort(order[nth % usual == 0])


def _pull_in(cells: Floats) -> None:
    """One 9999 among small values would shrink the whole column to a point. Cuts still use the true values."""
    inward = max(1, len(cells) // 100)
    if len(cells) >= 20:
        low, high = np.partition(cells, [inward, -1 - inward])[[inward, -1 - inward]].tolist()
        if high > low:
            np.clip(cells, low - _FAR * (high - low), high + _FAR * (high - low), out=cells)


def _leading_components(points: Floats, n_columns: int, seed: int) -> Floats:
    """Searching for a split costs columns × components, so the widest tables keep the fewest."""
    width = min(128, max(24, 8_192 // n_columns))
    if min(points.shape) <= width:
        return points
    centred = points - points.mean(axis=0)
    components: Floats = centred @ randomized_svd(centred, width, n_iter=3, random_state=seed % 2**32)[2].T
    return components
