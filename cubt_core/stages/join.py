"""Stage 3 as published: merge the least dissimilar groups, siblings or not."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cubt_core.common import Floats, Ints
from cubt_core.stages.dissimilarity import mean_of_nearest, share_size
from cubt_core.stages.splitting import TIE

_LARGE = 300  # rows in a group, past which one call for each group beats one for all


@dataclass(frozen=True, eq=False)
class Joining:
    """Every merge down to one group, so that choosing k or η costs nothing.

    Leaves are counted from the left, and a group goes by the number of its leftmost leaf.
    """

    pairs: tuple[tuple[int, int], ...]
    heights: Floats
    between_leaves: Floats  # the dissimilarities before any merge

    @property
    def n_leaves(self) -> int:
        return len(self.pairs) + 1

    def groups(self, n_groups: int) -> Ints:
        """Each leaf's group when `n_groups` are left."""
        group_of = list(range(self.n_leaves))
        for kept, absorbed in reversed(self.pairs[: max(0, self.n_leaves - n_groups)]):
            group_of[absorbed] = group_of[kept]
        return np.array(group_of)

    def numbered_groups(self, n_groups: int) -> Ints:
        """The same groups, numbered from 0."""
        return np.unique(self.groups(n_groups), return_inverse=True)[1]

    def groups_left_by(self, eta: float) -> int:
        """Merging stops at the first height that is not below η."""
        too_high = np.flatnonzero(self.heights >= eta * (1 - TIE))
        return self.n_leaves - int(too_high[0]) if too_high.size else 1

    def groups_before_largest_jump(self, pruned_at: float | None) -> int:
        """Pruning is merging too. If it left just the true groups, the largest jump is the one up from it."""
        if self.n_leaves < 3:
            return self.n_leaves
        jumps = np.diff(self.heights, prepend=np.inf if pruned_at is None else pruned_at)
        return self.n_leaves - int(np.argmax(jumps >= jumps.max() - TIE * self.heights.max()))

    def quantile(self, share: float) -> float:
        pairwise = self.between_leaves[np.triu_indices(self.n_leaves, 1)]
        return float(np.quantile(pairwise, share)) if pairwise.size else 0.0


def merge_all(between_leaves: Floats, merge: Callable[[int, int], Floats]) -> Joining:
    """Merges the least dissimilar pair of groups until one is left. Among equal pairs the leftmost goes first.

    `merge` is told which group is kept and which is absorbed, and gives the union's dissimilarity to every group.
    """
    n_leaves = len(between_leaves)
    current = between_leaves + np.diag(np.full(n_leaves, np.inf))
    is_absorbed = np.zeros(n_leaves, dtype=bool)
    pairs, heights = [], []
    for _ in range(n_leaves - 1):
        least = current.min(axis=1)
        low_enough = least.min() * (1 + TIE)
        kept = int(np.argmax(least <= low_enough))
        absorbed = int(np.argmax(current[kept] <= low_enough))
        pairs.append((kept, absorbed))
        heights.append(current[kept, absorbed])
        is_absorbed[absorbed] = True
        current[kept] = current[:, kept] = np.where(is_absorbed, np.inf, merge(kept, absorbed))
        current[absorbed] = current[:, absorbed] = current[kept, kept] = np.inf
    return Joining(tuple(pairs), np.array(heights), between_leaves)


def join(distances: Floats, leaf_of: Ints, delta: float, unit: float = 1.0) -> Joining:
    """With the paper's dissimilarity. `distances` is the table of `leaf_distances`."""
    n_leaves = len(distances)
    to_group = distances.copy()  # by group and row: the distance from that row to the nearest row of that group
    group_of = leaf_of.copy()
    alive = np.ones(n_leaves, dtype=bool)

    def merge(kept: int, absorbed: int) -> Floats:
        group_of[group_of == absorbed] = kept
        alive[absorbed] = False
        np.minimum(to_group[kept], to_group[absorbed], out=to_group[kept])
        outward = _mean_of_nearest_to_groups(to_group, np.flatnonzero(group_of == kept), np.flatnonzero(alive), delta)
        inward = _mean_of_nearest_by_group(to_group[kept], group_of, delta)
        to_union = np.zeros(n_leaves)
        to_union[alive] = np.maximum(outward, inward)
        return to_union * unit

    one_way = np.array([mean_of_nearest(to_group[:, leaf_of == leaf], delta) for leaf in range(n_leaves)])
    return merge_all(np.maximum(one_way, one_way.T) * unit, merge)


def _mean_of_nearest_to_groups(to_group: Floats, rows: Ints, groups: Ints, delta: float) -> Floats:
    if len(rows) > _LARGE:
        return np.array([mean_of_nearest(to_group[group].take(rows), delta) for group in groups])
    return mean_of_nearest(to_group[groups[:, None], rows], delta)


def _mean_of_nearest_by_group(distances: Floats, group_of: Ints, delta: float) -> Floats:
    """One figure for each group that has rows, in the order of their numbers."""
    sizes = np.bincount(group_of)
    sizes = sizes[sizes > 0]
    if sizes.mean() > _LARGE:
        by_group = distances[np.argsort(group_of.astype(np.int16), kind="stable")]
        return np.array([mean_of_nearest(own, delta) for own in np.split(by_group, sizes.cumsum()[:-1])])
    by_distance = np.argsort(distances)
    order = by_distance[np.argsort(group_of[by_distance].astype(np.int16), kind="stable")]
    starts, shares = np.cumsum(sizes) - sizes, share_size(delta, sizes)
    bounds = np.column_stack([starts, starts + shares]).ravel()
    return np.add.reduceat(np.append(distances[order], 0.0), bounds)[::2] / shares
