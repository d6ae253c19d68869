"""Fewer coordinates for wide tables: principal components, and categories kept along a few leading directions."""

import numpy as np
from scipy import sparse
from sklearn.utils.extmath import randomized_svd

from cubt_core.columns.dataset import Dataset
from cubt_core.common import Floats

COMPONENTS = 20  # enough directions to tell groups apart, and few enough to estimate their shapes

MAX_CELLS = 25_000_000  # rows × levels, past which categories are condensed
_KEPT_CELLS = 5_000_000  # rows × coordinates that the condensed columns have between them
_SAMPLE_ROWS = 2_000


def principal_axes(points: Floats, count: int = COMPONENTS) -> Floats:
    """Gives the `count` directions of most variance, as columns. A table that is no wider keeps its own axes."""
    n_rows, width = points.shape
    if width <= count:
        return np.eye(width)
    centred = points - points.mean(axis=0)
    # The exact way is the quicker one, unless the table is very wide.
    if width <= COMPONENTS**2:
        _, least_variance_first = np.linalg.eigh(centred.T @ centred)
        return np.fliplr(least_variance_first)[:, :count]
    axes: Floats
    _, _, axes = randomized_svd(centred, min(count, n_rows), n_iter=3, random_state=0)
    return axes.T


def principal_components(points: Floats, count: int = COMPONENTS) -> Floats:
    return points @ principal_axes(points, count)


def condensed(data: Dataset, places: dict[int, Floats]) -> dict[int, Floats]:
    """Cuts down the coordinates of categories whose one-hot form would fill the memory.

    `places` holds each one's levels × coordinates. It keeps the directions that it shares most with the others.
    """
    step = len(data) // _SAMPLE_ROWS + 1
    sample = data.values[::step]
    loadings = _loadings(sample, places)
    width = max(1, _KEPT_CELLS // len(data) // len(places))

    condensed_places = {}
    for (index, level_points), loading in zip(places.items(), loadings, strict=True):
        directions, _, _ = np.linalg.svd(level_points.T @ loading, full_matrices=False)
        projected = level_points @ directions[:, :width]

        # Dropping directions loses variance. It is scaled back up, so that the column weighs as much as before.
        counts = np.bincount(sample[:, index].astype(int), minlength=len(level_points))
        shares = counts / len(sample)
        variance_before = shares @ (level_points**2).sum(axis=1)
        variance_after = shares @ (projected**2).sum(axis=1)
        condensed_places[index] = projected * np.sqrt(variance_before / (variance_after or 1.0))
    return condensed_places


def _loadings(sample: Floats, places: dict[int, Floats]) -> list[Floats]:
    """Gives a levels × components array for each column: its loadings on the leading components of all columns."""
    blocks = []
    for index, level_points in places.items():
        blocks.append(_sparse_one_hot(sample[:, index], len(level_points)))
    indicators = sparse.hstack(blocks, "csr")
    _, singular_values, axes = randomized_svd(indicators, COMPONENTS + 1, n_iter=3, random_state=0)
    # The first axis is left out. It is only the mean, as the indicators are not centred.
    loadings = (axes[1:].T * singular_values[1:]).astype(float)
    column_ends = np.cumsum([len(level_points) for level_points in places.values()])
    return np.split(loadings, column_ends[:-1])


def _sparse_one_hot(codes: Floats, n_levels: int) -> sparse.csr_array:
    """Gives a rows × levels array, with a 1 at each row's level."""
    n_rows = len(codes)
    ones = np.ones(n_rows, np.float32)
    row_starts = np.arange(n_rows + 1, dtype=np.int32)  # each row has one entry
    return sparse.csr_array((ones, codes.astype(np.int32), row_starts), shape=(n_rows, n_levels))
