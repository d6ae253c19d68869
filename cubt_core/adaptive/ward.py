"""How the adaptive method compares two groups: Ward's cost, measured between the parts that face each other.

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
    """For each centre, the mean of the share δ of `points` that lie nearest to it."""
    share = int(share_size(delta, len(points)))
    if share == len(points):
        return np.tile(points.mean(axis=0), (len(centres), 1))
    distances = cdist(centres, points, "sqeuclidean")
    # Rows that tie with the last of the share divide the remaining places, so the rows' order plays no part.
    limits = np.partition(distances, share - 1, axis=1)[:, [share - 1]]
    nearer, tied = distances < limits, distances == limits
    places_left = share - nearer.sum(axis=1, keepdims=True)
    weights = nearer + tied * (places_left / tied.sum(axis=1, keepdims=True))
    return np.asarray(weights @ points / share)


def _dissimilarity(offsets: Floats, one_size: float, other_size: Floats | float, deviance: float) -> Floats:
    costs = (offsets**2).sum(axis=-1) * one_size * other_size / (one_size + other_size)
    return np.asarray(np.sqrt(costs / (deviance or 1.0)))


def sibling_dissimilarities(points: Floats, values: Floats, tree: Tree, delta: float) -> dict[int, float]:
    """By branch: the dissimilarity of its two sides."""
    rows_at, deviance, found = dict(tree.descend(values)), deviance_of(points), {}
    for node, branch in tree.branches.items():
        left, right = points[rows_at[branch.left]], points[rows_at[branch.right]]
        left_part = facing_means(left, right.mean(axis=0, keepdims=True), delta)
        right_part = facing_means(right, left.mean(axis=0, keepdims=True), delta)
        found[node] = _dissimilarity(left_part - right_part, len(left), len(right), deviance).item()
    return found


def join_by_ward(points: Floats, leaf_of: Ints, delta: float) -> Joining:
    sizes, deviance = np.bincount(leaf_of).astype(float), deviance_of(points)
    centres = group_means(points, leaf_of)
    members = {leaf: points[leaf_of == leaf] for leaf in range(len(sizes))}
    # facing[a, b] is the mean of the part of group a that faces group b.
    facing = np.array([facing_means(own, centres, delta) for own in members.values()])

    def dissimilarities(group: int) -> Floats:
        return _dissimilarity(facing[group] - facing[:, group], sizes[group], sizes, deviance)

    def merge(kept: int, absorbed: int) -> Floats:
        members[kept] = np.vstack([members[kept], members.pop(absorbed)])
        sizes[kept], centres[kept] = len(members[kept]), members[kept].mean(axis=0)
        groups = list(members)
        facing[kept, groups] = facing_means(members[kept], centres[groups], delta)
        if delta < 1:  # otherwise the other groups' parts are the whole groups, as before
            for group in groups:
                facing[group, kept] = facing_means(members[group], centres[[kept]], delta)[0]
        return dissimilarities(kept)

    return merge_all(np.array([dissimilarities(leaf) for leaf in members]), merge)
