"""The nearest-neighbour graph of the rows. Few of its edges cross a real gap, whatever shape the groups have."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist
from sklearn.neighbors import NearestNeighbors

from cubt_core.adaptive.jitter import Jittered
from cubt_core.adaptive.mixture import ROUNDS
from cubt_core.columns.components import principal_components
from cubt_core.common import Floats, Ints, group_means
from cubt_core.stages.join import Joining, merge_all

NEIGHBOURS = 10  # fewer break a thin shape by chance, and more reach across a narrow gap
CELLS = 300  # at most so many small patches of rows are joined, which takes no time one pair after another


@dataclass(frozen=True, eq=False)
class Graph:
    """An edge runs from each row to each of its nearest neighbours, and weighs the more the shorter it is."""

    points: Floats
    starts: Ints
    ends: Ints
    weights: Floats
    densities: Floats  # around each edge, from 0 to 1

    def between(self, labels: Ints, weights: Floats | None = None) -> Floats:
        """Groups × groups: the weight of the edges that connect them. A group's line sums to its volume."""
        k = labels.max() + 1
        pairs = labels[self.starts] * k + labels[self.ends]
        one_way = np.bincount(pairs, self.weights if weights is None else weights, k * k).reshape(k, k)
        return np.add(one_way, one_way.T, dtype=float)

    def smoothed(self, labels: Ints) -> Ints:
        """Each row takes the label that its edges weigh most for, until none moves or a group would vanish."""
        n_rows, k = len(labels), labels.max() + 1
        for _ in range(ROUNDS // 2):
            votes = np.bincount(self.starts * k + labels[self.ends], self.weights, n_rows * k)
            votes += np.bincount(self.ends * k + labels[self.starts], self.weights, n_rows * k)
            moved = votes.reshape(n_rows, k).argmax(axis=1)
            if np.array_equal(moved, labels) or not np.bincount(moved, minlength=k).all():
                break
            labels = moved
        return labels


def neighbour_graph(rows: Jittered) -> Graph:
    """A flag or category that agrees with no other column is left out, as each of its levels would be an island."""
    points = principal_components(np.column_stack([rows.measured, rows.shared]))
    n_rows = len(points)
    reach = min(NEIGHBOURS, max(4, n_rows // 5), n_rows - 1)  # the groups of a tiny table have fewer rows to offer
    algorithm = "kd_tree" if points.shape[1] <= 3 else "brute"  # in more columns a tree saves little
    finder = NearestNeighbors(algorithm=algorithm).fit(points - points.mean(axis=0))
    distances, found = finder.kneighbors(n_neighbors=reach)

    # Distances are measured against the local spacing of the rows, after Zelnik-Manor and Perona.
    spacing = distances.mean(axis=1)
    spacing = np.maximum(spacing, np.median(spacing) * 1e-3 or 1.0)
    starts, ends = np.repeat(np.arange(n_rows), reach), found.ravel()
    weights = np.exp(-(distances.ravel() ** 2) / (spacing[starts] * spacing[ends])) + 1e-9
    sparseness = np.maximum(spacing[starts], spacing[ends]) / np.median(spacing)
    return Graph(points, starts, ends, weights, 1 / np.maximum(sparseness, 1) ** 2)


def conductances(between: Floats) -> Floats:
    """Groups × groups: the share of each group's volume that crosses their border, added for the two."""
    crossing = between / between.sum(axis=1)
    both_ways: Floats = crossing + crossing.T
    np.fill_diagonal(both_ways, 0)
    return both_ways


def normalised_cut(between: Floats) -> float:
    """The mean share of a group's volume that leaves it."""
    return float((1 - np.diag(between) / between.sum(axis=1)).mean())


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """The graph's division into any number of groups."""

    graph: Graph
    cell_of: Ints
    joining: Joining
    _labels: dict[int, Ints] = field(default_factory=dict)

    def labels(self, k: int) -> Ints:
        if k not in self._labels:
            self._labels[k] = self.graph.smoothed(self.joining.numbered_groups(k)[self.cell_of])
        return self._labels[k]


def hierarchy(graph: Graph, smallest_group: int, by_density: bool) -> Hierarchy:
    """Joins the best connected cells first. With `by_density`, stray rows in a gap hardly connect its two sides."""
    weights = graph.weights * graph.densities if by_density else graph.weights
    cell_of = _cells(graph, weights)
    between = graph.between(cell_of, weights)
    sizes, volumes = np.bincount(cell_of), between.sum(axis=1)
    centres = group_means(graph.points, cell_of)
    distances = cdist(centres, centres)
    distances /= distances.max() or 1.0

    def costs(group: int) -> Floats:
        """The smaller group's volume for each unit of edge, raised for large pairs so that small groups go first."""
        smaller_size = np.minimum(sizes[group], sizes)
        bulk = np.minimum(volumes[group], volumes) * np.sqrt(volumes[group] + volumes)
        # Groups with no edge between them come after all others: the small and near ones first.
        cost = 1e30 * (1 + distances[group] * smaller_size)
        np.divide(bulk, between[group], out=cost, where=between[group] > 1e-30 * bulk)
        # Before all of that, whatever is too small to be a group finds a partner.
        return np.where(smaller_size < smallest_group, cost * 1e-60, cost)

    def merge(kept: int, absorbed: int) -> Floats:
        sizes[kept] += sizes[absorbed]
        volumes[kept] += volumes[absorbed]
        between[kept] += between[absorbed]
        between[:, kept] = between[kept]
        distances[kept] = distances[:, kept] = np.minimum(distances[kept], distances[absorbed])
        return costs(kept)

    return Hierarchy(graph, cell_of, merge_all(np.array([costs(cell) for cell in range(len(sizes))]), merge))


def _cells(graph: Graph, weights: Floats) -> Ints:
    """Small patches of rows.

    In each round, every patch that is still too small joins its best connected neighbour.
    """
    n_rows = len(graph.points)
    cell_of = np.arange(n_rows)
    while True:
        n_cells = cell_of.max() + 1
        one, other = cell_of[graph.starts], cell_of[graph.ends]
        is_wanted = (one != other) & (np.bincount(cell_of)[one] <= n_rows // CELLS)
        if not is_wanted.any():
            return cell_of
        between = _sparse(weights[is_wanted], one[is_wanted], other[is_wanted], n_cells).tocoo()
        strongest_first = np.argsort(-between.data, kind="stable")
        small, first = np.unique(between.row[strongest_first], return_index=True)
        joins = _sparse(np.ones(len(small)), small, between.col[strongest_first[first]], n_cells)
        cell_of = connected_components(joins, directed=False)[1].astype(np.intp)[cell_of]


def _sparse(weights: Floats, starts: Ints, ends: Ints, size: int) -> sparse.csr_array:
    # The graph routines of SciPy 1.13 take only 32-bit positions.
    return sparse.csr_array((weights, (starts.astype(np.int32), ends.astype(np.int32))), shape=(size, size))
