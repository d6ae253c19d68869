"""The matrix that the adaptive method learns from."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.utils.extmath import randomized_svd

from cubt_core.columns.column import Column
from cubt_core.columns.dataset import Dataset
from cubt_core.columns.matrix import Matrix, Weights, build_matrix
from cubt_core.common import Floats, Ints
from cubt_core.stages.splitting import best_levels

COMPONENTS = 20  # enough directions to tell groups apart, and few enough to estimate their shapes
WHITENED = 10  # components; the fainter ones are mostly noise, which whitening would blow up
_SEARCH_BUDGET = 8_192  # columns × components, which is what a split costs for each row
_EXACT_WIDTH = 256  # columns; past this an exact decomposition is slower than it is worth
# Among so many levels in all, fewer rows are sampled, and only the categories that best split the root make rules.
_VAST, VAST_ROWS, _TRIED = 5_000, 5_000, 32
_USUAL = 0.9  # quantile of the repeats: the few rows that repeat more are common, not copied
_FINE_ROWS = 20  # fewer different rows are a list of types, not of measurements


@dataclass(frozen=True, eq=False)
class Prepared(Matrix):
    """In a wide table `points` holds principal components, and `sources` describes `coordinates`."""

    coordinates: Floats
    is_thinned: bool  # repeats of a row were dropped

    @property
    def is_reduced(self) -> bool:
        return self.points is not self.coordinates


def is_vast(columns: Sequence[Column]) -> bool:
    return sum(column.n_levels for column in columns if not column.is_ranked) > _VAST


def prepare(data: Dataset, scale: str, rows: Ints, weights: Weights = None) -> Prepared:
    kept = rows[without_repeats(data.values[rows])]
    # Coordinates stand in an order of content, so that no sum or random draw depends on the columns' own order.
    indices, columns = range(len(data.columns)), data.columns
    order = sorted(indices, key=lambda at: (columns[at].fill, zlib.crc32(data.values[kept, at].tobytes())))
    matrix = build_matrix(data, scale, kept, weights, order)
    coordinates = points = matrix.points
    coordinates -= coordinates.mean(axis=0)
    if min(points.shape) > (width := max(COMPONENTS, _SEARCH_BUDGET // max(64, len(order)))):
        points = points @ principal_axes(points, width)
    # Of two equal splits, one with no missing cells reads better.
    preferred = sorted(matrix.order, key=lambda at: (columns[at].has_missing, columns[at].name))
    if is_vast(columns):
        unordered = [index for index in preferred if not columns[index].is_ranked]
        centred = points - points.mean(axis=0)
        unordered.sort(key=lambda index: -best_levels(index, matrix.values[:, index], centred).gain)
        preferred = [index for index in preferred if columns[index].is_ranked or index in unordered[:_TRIED]]
    fields: dict[str, Any] = vars(matrix) | {"points": points, "order": preferred}
    return Prepared(**fields, coordinates=coordinates, is_thinned=len(kept) < len(rows))


def without_repeats(values: Floats) -> Ints:
    """Where finely measured rows repeat, as a customer's do on each order, every row would pass for a group.

    Ratings repeat because they are coarse, and keep their counts. So does a row far commoner than the rest.
    """
    if values.shape[1] > 100 and _equal_rows(values[:, :50])[1].max() == 1:  # spares copies of a wide table
        return np.arange(len(values))
    equal, counts = _equal_rows(values)
    usual = int(np.quantile(counts, _USUAL))
    if usual < 2 or len(counts) < _FINE_ROWS or sum(len(np.unique(cells)) > len(counts) / 2 for cells in values.T) < 2:
        return np.arange(len(values))
    order = np.argsort(equal, kind="stable")
    nth = np.arange(len(values)) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.sort(order[nth % usual == 0])


def _equal_rows(values: Floats) -> tuple[Ints, Ints]:
    rows = np.ascontiguousarray(values + 0.0).view(np.dtype((np.void, values.itemsize * values.shape[1])))
    return np.unique(rows.ravel(), return_inverse=True, return_counts=True)[1:]


def whitened(points: Floats) -> Floats:
    """Every direction at one spread, then weighed by how two-peaked it is (low kurtosis), after Peña and Prieto."""
    directions, spreads, _ = np.linalg.svd(points @ principal_axes(points, WHITENED), full_matrices=False)
    white = directions[:, spreads >= 1e-6 * spreads[0]]
    kurtoses, axes = np.linalg.eigh(white.T @ (white * (white**2).sum(axis=1, keepdims=True)))
    weighed: Floats = white @ axes * (kurtoses[-1] - kurtoses if len(kurtoses) > 1 else 1.0) ** 2
    return weighed / (np.abs(weighed).max() or 1.0)


def principal_axes(points: Floats, width: int = COMPONENTS) -> Floats:
    """The directions of most variance, as columns. A narrow table keeps its own."""
    if points.shape[1] <= width:
        return np.eye(points.shape[1])
    centred = points - points.mean(axis=0)
    if points.shape[1] <= _EXACT_WIDTH:
        return np.linalg.eigh(centred.T @ centred)[1][:, : -width - 1 : -1]
    axes: Floats = randomized_svd(centred, min(width, len(points)), n_iter=3, random_state=0)[2].T
    return axes
