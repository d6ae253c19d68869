"""Each row linked to its nearest neighbours. Few links cross a real gap."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from cubt_core.columns.matrix import Matrix
from cubt_core.common import Floats, Ints
from cubt_core.stages.adaptive.blurring import blurred

NEIGHBOURS = 10


@dataclass(frozen=True, eq=False)
class Links:
    points: Floats  # see `blurred`
    weights: sparse.csr_array  # symmetric
    starts: Ints  # the same links as lists, once each
    ends: Ints
    strengths: Floats
    twins: Ints  # for each row, the first row equal to it

    def between(self, group_of: Ints) -> Floats:
        """Groups × groups: the weight that links them. A row sums to the group's volume."""
        size = group_of.max() + 1
        pairs = group_of.take(self.starts) * size + group_of.take(self.ends)
        one_way = np.bincount(pairs, self.strengths, size * size).reshape(size, size)
        return np.add(one_way, one_way.T, dtype=float)


def link_rows(matrix: Matrix, seed: int) -> Links:
    # A stream of our own: the plain seed may be the very one that generated the table.
    points = blurred(matrix, np.random.default_rng([seed, 0xC0B7]))
    size = len(points)
    reach = min(NEIGHBOURS, max(2, size // 5), size - 1)
    distances, found = _neighbours(points, reach)
    spacing = distances.mean(axis=1)
    spacing = np.maximum(spacing, spacing.mean() * 1e-3 or 1.0)
    strengths = np.exp(-(distances**2) / (spacing[:, None] * spacing[found])) + 1e-9
    starts, ends = np.repeat(np.arange(size), reach), found.ravel()
    one_way = sparse.csr_array((strengths.ravel(), (starts, ends)), shape=(size, size))
    _, first, equal = np.unique(matrix.values, axis=0, return_index=True, return_inverse=True)
    return Links(points, one_way + one_way.T, starts, ends, strengths.ravel(), first[equal])


def _neighbours(points: Floats, reach: int) -> tuple[Floats, Ints]:
    if points.shape[1] <= 12 or len(points) < 500:
        distances, found = KDTree(points).query(points, reach + 1, workers=-1 if len(points) > 2_000 else 1)
        return distances[:, 1:], found[:, 1:]
    # In many columns a tree prunes nothing, and matrix products are faster.
    centred = points - points.mean(axis=0)
    weights = np.vstack([-2 * centred.T, np.einsum("rd,rd->r", centred, centred)])
    lifted = np.column_stack([centred, np.ones(len(centred))])
    found = np.empty((len(points), reach), dtype=np.intp)
    distances = np.empty(found.shape)
    for start in range(0, len(points), 64):
        rows = np.arange(start, min(start + 64, len(points)))
        ranks = lifted[rows] @ weights
        ranks[rows - start, rows] = np.inf
        found[rows] = np.argpartition(ranks, reach - 1, axis=1)[:, :reach]
        distances[rows] = np.linalg.norm(points[found[rows]] - points[rows, None], axis=2)
    return distances, found
