"""The adaptive method compares two groups by Ward's cost, measured between the parts that face each other.

Of each group, take the share δ of its rows that lie nearest the other's centre. The cost is the squared distance
between those two parts' means, weighted by the groups' sizes. At δ = 1 that is the deviance that a merge brings
back. The dissimilarity is the square root of the cost, as a share of the whole table's deviance.
"""

import numpy as np
from scipy.spatial.distance import cdist

from cubt_core.common import Floats, Ints, group_means
from cubt_core.model.tree import Tree
from cubt_core.stages.dissimilarity import share_size
from cubt_core.stages.join import Joining, merge_all
from cubt_core.stages.splitting import deviance_of


def facing_means(points: Floats, centres: Floats, delta: float) -> Floats:
    """Gives, for each centre, the mean of the share δ of `points` that lie nearest to it."""
    n_nearest = int(share_size(delta, len(points)))
    if n_nearest == len(points):
        return np.tile(points.mean(axis=0), (len(centres), 1))
    distances = cdist(centres, points, "sqeuclidean")
    # For each centre, the distance of the last row that is within the share.
    last = n_nearest - 1
    limits = np.partition(distances, last, axis=1)[:, [last]]
    is_nearer = distances < limits
    is_tied = distances == limits

    # Rows that tie with the last of the share divide the remaining places, so the rows' order plays no part.
    places_left = n_nearest - is_nearer.sum(axis=1, keepdims=True)
    tied_weights = places_left / is_tied.sum(axis=1, keepdims=True)
    weights = np.where(is_tied, tied_weights, is_nearer)  # a nearer row weighs 1, and a farther one 0
    return np.asarray(weights @ points / n_nearest)


def _dissimilarity(offsets: Floats, one_size: float, other_size: Floats | float, deviance: float) -> Floats:
    """`offsets` run between the means of the facing parts, and `deviance` is that of the whole table."""
    squared_distances = (offsets**2).sum(axis=-1)
    costs = squared_distances * one_size * other_size / (one_size + other_size)
    return np.asarray(np.sqrt(costs / (deviance or 1.0)))


def siblings_by_ward(points: Floats, values: Floats, tree: Tree, delta: float) -> dict[int, float]:
    """Gives the dissimilarity of each branch's two sides."""
    rows_of_node = dict(tree.descend(values))
    deviance = deviance_of(points)
    dissimilarities = {}
    for node, branch in tree.branches.items():
        left = points[rows_of_node[branch.left]]
        right = points[rows_of_node[branch.right]]
        left_part = facing_means(left, right.mean(axis=0, keepdims=True), delta)
        right_part = facing_means(right, left.mean(axis=0, keepdims=True), delta)
        dissimilarities[node] = _dissimilarity(left_part - right_part, len(left), len(right), deviance).item()
    return dissimilarities


def join_by_ward(points: Floats, leaf_of: Ints, delta: float) -> Joining:
    """Merges the leaves, the least dissimilar first, until one group is left. Each union is measured afresh."""
    deviance = deviance_of(points)
    sizes = np.bincount(leaf_of).astype(float)
    centres = group_means(points, leaf_of)
    points_of = {leaf: points[leaf_of == leaf] for leaf in range(len(sizes))}
    # facing[a, b] is the mean of the part of group a that faces group b.
    facing = np.array([facing_means(leaf_points, centres, delta) for leaf_points in points_of.values()])

    def dissimilarities(group: int) -> Floats:
        offsets = facing[group] - facing[:, group]
        return _dissimilarity(offsets, sizes[group], sizes, deviance)

    def merge(kept: int, absorbed: int) -> Floats:
        union = np.vstack([points_of[kept], points_of.pop(absorbed)])
        points_of[kept] = union
        sizes[kept] = len(union)
        centres[kept] = union.mean(axis=0)

        groups = list(points_of)
        facing[kept, groups] = facing_means(union, centres[groups], delta)
        # The others now face a new centre. At δ = 1 that changes nothing, as their parts are the whole groups.
        if delta < 1:
            for group in groups:
                facing[group, kept] = facing_means(points_of[group], centres[[kept]], delta)[0]
        return dissimilarities(kept)

    between_leaves = np.array([dissimilarities(leaf) for leaf in points_of])
    return merge_all(between_leaves, merge)
