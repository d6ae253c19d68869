"""Each row linked to its nearest neighbours. Few links cross a real gap."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree
from sklearn.neighbors import NearestNeighbors

from cubt_core.common import Floats, Ints, overlaps

NEIGHBOURS = 10  # fewer break a thin shape by chance, and more reach across a narrow gap
SPARSE_POWER = 2.0  # a link weakens as the area around its rows grows, so that strays bridge no gap


@dataclass(frozen=True, eq=False)
class Links:
    weights: sparse.csr_array  # symmetric
    starts: Ints  # the same links as lists, once each
    ends: Ints
    strengths: Floats
    fullness: Floats  # of each link's surroundings, from 0 to 1

    def between(self, group_of: Ints, by_density: bool = False) -> Floats:
        """Groups × groups: the weight that links them. A row sums to the group's volume."""
        size = group_of.max() + 1
        pairs = group_of.take(self.starts) * size + group_of.take(self.ends)
        one_way = np.bincount(
            pairs, self.strengths * self.fullness if by_density else self.strengths, size * size
        ).reshape(size, size)
        return np.add(one_way, one_way.T, dtype=float)

    def rehomed(self, leaf_of: Ints) -> Ints:
        """A box may reach across a thin gap. Its rows on the far side go to the nearest leaf on their own."""
        piece_of = connected_components(self.weights, directed=False)[1]
        at_home = overlaps(leaf_of, piece_of).argmax(axis=1)[leaf_of] == piece_of
        if at_home.all():
            return leaf_of
        homes = np.flatnonzero(at_home)
        nearest = dijkstra(self.weights, indices=homes, unweighted=True, min_only=True, return_predecessors=True)[2]
        return np.where(nearest >= 0, leaf_of[nearest.clip(0)], leaf_of)


def leaks(between: Floats, extra: float = 0.0) -> Floats:
    """For each pair of groups, the shares of their two volumes that cross their border, added."""
    inverse = 1 / between.sum(axis=1)
    pairwise: Floats = (between + extra) * (inverse[:, None] + inverse)
    np.fill_diagonal(pairwise, 0)
    return pairwise


def mean_cut(between: Floats) -> float:
    """The normalised cut: the mean share of a group's links that leave it."""
    return float((1 - np.diag(between) / between.sum(axis=1)).mean())


def link_rows(points: Floats) -> Links:
    size = len(points)
    reach = min(NEIGHBOURS, max(4, size // 5), size - 1)
    distances, found = _neighbours(points, reach)
    spacing = distances.mean(axis=1)
    spacing = np.maximum(spacing, np.median(spacing) * 1e-3 or 1.0)
    strengths = np.exp(-(distances**2) / (spacing[:, None] * spacing[found])) + 1e-9
    sparseness = np.maximum(np.maximum(spacing[:, None], spacing[found]) / np.median(spacing), 1)
    starts, ends = np.repeat(np.arange(size), reach), found.ravel()
    places = starts.astype(np.int32), ends.astype(np.int32)  # all that the graph routines of SciPy 1.13 take
    one_way = sparse.csr_array((strengths.ravel(), places), shape=(size, size))
    return Links(one_way + one_way.T, starts, ends, strengths.ravel(), sparseness.ravel() ** -SPARSE_POWER)


def _neighbours(points: Floats, reach: int) -> tuple[Floats, Ints]:
    if points.shape[1] <= 12 or len(points) < 500:
        distances, found = KDTree(points).query(points, reach + 1, workers=-1 if len(points) > 2_000 else 1)
        return distances[:, 1:], found[:, 1:]
    # In many columns a tree prunes nothing. Trying every pair is faster, though its distances are rough.
    found = NearestNeighbors(algorithm="brute").fit(points - points.mean(axis=0)).kneighbors(None, reach, False)
    return np.linalg.norm(points[found] - points[:, None], axis=2), found
