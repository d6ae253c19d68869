"""Links each row to its nearest neighbours. Few edges of that graph cross a real gap, whatever shape the groups have.

A group's *volume* is the weight of all edges at its rows. To divide the graph, the rows are first gathered into small
patches, and those are then joined pair by pair, the best connected first.
"""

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
PATCHES = 300  # about the most that are made. So few can be joined one pair after another in next to no time.


@dataclass(frozen=True, eq=False)
class Graph:
    """An edge runs from each row to each of its nearest neighbours, and weighs the more the shorter it is."""

    points: Floats
    starts: Ints  # by edge: the row that it leaves
    ends: Ints  # by edge: the neighbour that it reaches
    weights: Floats
    densities: Floats  # around each edge, from 0 to 1

    def between(self, labels: Ints, weights: Floats | None = None) -> Floats:
        """Gives the weight of the edges between each two groups. A group's line sums to its volume."""
        if weights is None:
            weights = self.weights
        k = labels.max() + 1
        # Each edge's position in the flattened k × k table.
        positions = labels[self.starts] * k + labels[self.ends]
        one_way = np.bincount(positions, weights, minlength=k * k).reshape(k, k)
        return np.add(one_way, one_way.T, dtype=float)

    def smoothed(self, labels: Ints) -> Ints:
        """Each row takes the label that its edges weigh most for, until none moves or a group would vanish."""
        n_rows = len(labels)
        k = labels.max() + 1
        for _ in range(ROUNDS // 2):
            # In a flattened table of rows × groups, each end of an edge votes for the label of the other end.
            votes = np.bincount(self.starts * k + labels[self.ends], self.weights, minlength=n_rows * k)
            votes += np.bincount(self.ends * k + labels[self.starts], self.weights, minlength=n_rows * k)
            new_labels = votes.reshape(n_rows, k).argmax(axis=1)
            if np.array_equal(new_labels, labels):
                break
            new_sizes = np.bincount(new_labels, minlength=k)
            if not new_sizes.all():
                break
            labels = new_labels
        return labels


def neighbour_graph(rows: Jittered) -> Graph:
    """A flag or category that agrees with no other column is left out, as each of its levels would be an island."""
    points = principal_components(np.column_stack([rows.measured, rows.shared]))
    distances, neighbours = _nearest_neighbours(points)
    n_rows, n_neighbours = neighbours.shape
    starts = np.repeat(np.arange(n_rows), n_neighbours)
    ends = neighbours.ravel()

    # Distances are measured against the local spacing of the rows, after Zelnik-Manor and Perona.
    # The two small numbers keep every spacing and every weight above zero.
    spacing = distances.mean(axis=1)
    least_spacing = np.median(spacing) * 1e-3 or 1.0
    spacing = np.maximum(spacing, least_spacing)
    squared_lengths = distances.ravel() ** 2
    weights = np.exp(-squared_lengths / (spacing[starts] * spacing[ends])) + 1e-9

    # An edge has the full density of 1 unless one of its rows is more widely spaced than the median row.
    sparseness = np.maximum(spacing[starts], spacing[ends]) / np.median(spacing)
    densities = 1 / np.maximum(sparseness, 1) ** 2
    return Graph(points, starts, ends, weights, densities)


def _nearest_neighbours(points: Floats) -> tuple[Floats, Ints]:
    """Gives two arrays of rows × neighbours: the distances, and the neighbours' positions."""
    n_rows, n_dimensions = points.shape
    # The groups of a tiny table have fewer rows to offer.
    n_neighbours = min(NEIGHBOURS, max(4, n_rows // 5), n_rows - 1)
    algorithm = "kd_tree" if n_dimensions <= 3 else "brute"  # in more columns a tree saves little
    finder = NearestNeighbors(algorithm=algorithm).fit(points - points.mean(axis=0))
    return finder.kneighbors(n_neighbors=n_neighbours)


def conductances(between: Floats) -> Floats:
    """Gives, for each two groups, the share of each one's volume that crosses their border, added for the two."""
    volumes = between.sum(axis=1)
    crossing = between / volumes
    both_ways: Floats = crossing + crossing.T
    np.fill_diagonal(both_ways, 0)
    return both_ways


def normalised_cut(between: Floats) -> float:
    """Gives the mean share of a group's volume that leaves it."""
    staying = np.diag(between) / between.sum(axis=1)
    return float((1 - staying).mean())


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """Divides the graph into any number of groups."""

    graph: Graph
    patch_of: Ints  # by row
    joining: Joining  # its leaves are the patches
    _labels: dict[int, Ints] = field(default_factory=dict)

    def labels(self, k: int) -> Ints:
        """Gives each row's group, when the patches have been joined into k."""
        if k not in self._labels:
            group_of_patch = self.joining.numbered_groups(k)
            self._labels[k] = self.graph.smoothed(group_of_patch[self.patch_of])
        return self._labels[k]


def hierarchy(graph: Graph, smallest_group: int, by_density: bool) -> Hierarchy:
    """Joins the best connected patches first. With `by_density`, stray rows in a gap hardly connect its two sides."""
    weights = graph.weights
    if by_density:
        weights = weights * graph.densities
    patch_of = _patches(graph, weights)
    groups = _PatchGroups(graph, weights, patch_of, smallest_group)
    first_costs = np.array([groups.costs(patch) for patch in range(patch_of.max() + 1)])
    return Hierarchy(graph, patch_of, merge_all(first_costs, groups.merge))


class _PatchGroups:
    """Holds the groups while they are being joined. At first, each patch is one."""

    def __init__(self, graph: Graph, weights: Floats, patch_of: Ints, smallest_group: int) -> None:
        self._smallest_group = smallest_group
        self._between = graph.between(patch_of, weights)
        self._sizes = np.bincount(patch_of)
        self._volumes = self._between.sum(axis=1)
        # Two groups are as far apart as the centres of their nearest patches, on a scale from 0 to 1.
        centres = group_means(graph.points, patch_of)
        self._distances = cdist(centres, centres)
        self._distances /= self._distances.max() or 1.0

    def costs(self, group: int) -> Floats:
        """Gives what it costs to join this group with each other one.

        That is the smaller group's volume for each unit of edge between them, raised for large pairs so that small
        groups go first. The huge and tiny factors sort the pairs into tiers.
        """
        volumes = self._volumes
        edge_weights = self._between[group]
        smaller_sizes = np.minimum(self._sizes[group], self._sizes)
        raised_volumes = np.minimum(volumes[group], volumes) * np.sqrt(volumes[group] + volumes)

        # Groups with no edge between them come after all others: the small and near ones first.
        costs = 1e30 * (1 + self._distances[group] * smaller_sizes)
        is_connected = edge_weights > 1e-30 * raised_volumes
        np.divide(raised_volumes, edge_weights, out=costs, where=is_connected)
        # Before all of that, whatever is too small to be a group finds a partner.
        return np.where(smaller_sizes < self._smallest_group, costs * 1e-60, costs)

    def merge(self, kept: int, absorbed: int) -> Floats:
        """Joins two groups, and gives the costs of their union."""
        self._sizes[kept] += self._sizes[absorbed]
        self._volumes[kept] += self._volumes[absorbed]
        self._between[kept] += self._between[absorbed]
        self._between[:, kept] = self._between[kept]
        distances = np.minimum(self._distances[kept], self._distances[absorbed])
        self._distances[kept] = distances
        self._distances[:, kept] = distances
        return self.costs(kept)


def _patches(graph: Graph, weights: Floats) -> Ints:
    """Gives each row's patch. At first, every row is a patch of its own.

    In each round, every patch that is still too small joins its best connected neighbour.
    """
    n_rows = len(graph.points)
    patch_of = np.arange(n_rows)
    while True:
        n_patches = patch_of.max() + 1
        is_small = np.bincount(patch_of) <= n_rows // PATCHES
        start_patches = patch_of[graph.starts]
        end_patches = patch_of[graph.ends]
        # The edges that lead out of a small patch.
        leads_out = (start_patches != end_patches) & is_small[start_patches]
        if not leads_out.any():
            return patch_of

        # The sparse matrix adds up the edges that connect the same two patches.
        links = _sparse(weights[leads_out], start_patches[leads_out], end_patches[leads_out], n_patches).tocoo()
        # In this order, the first link of each small patch is its strongest.
        strongest_first = np.argsort(-links.data, kind="stable")
        small_patches, first_links = np.unique(links.row[strongest_first], return_index=True)
        partners = links.col[strongest_first[first_links]]

        joins = _sparse(np.ones(len(small_patches)), small_patches, partners, n_patches)
        _, new_patches = connected_components(joins, directed=False)
        patch_of = new_patches.astype(np.intp)[patch_of]


def _sparse(weights: Floats, starts: Ints, ends: Ints, size: int) -> sparse.csr_array:
    # The graph routines of SciPy 1.13 take only 32-bit positions.
    positions = (starts.astype(np.int32), ends.astype(np.int32))
    return sparse.csr_array((weights, positions), shape=(size, size))
