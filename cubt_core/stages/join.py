"""Stage 3: merge the least dissimilar groups, siblings or not.

`merge_all` and `Joining` serve both methods, and `join` is the published one. Heights that agree within the relative
tolerance `TIE` count as equal.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cubt_core.common import Floats, Ints
from cubt_core.stages.dissimilarity import mean_of_nearest, share_size
from cubt_core.stages.splitting import TIE

_LARGE = 300  # rows in a group, past which a NumPy call for each group is quicker than one call for all


@dataclass(frozen=True, eq=False)
class Joining:
    """Every merge down to one group, so that choosing k or η costs nothing.

    Leaves are counted from the left, and a group goes by the number of its leftmost leaf.
    """

    pairs: tuple[tuple[int, int], ...]  # for each merge: the group that was kept, and the one that it absorbed
    heights: Floats  # for each merge: the dissimilarity of those two
    between_leaves: Floats  # the dissimilarities before any merge

    @property
    def n_leaves(self) -> int:
        return len(self.pairs) + 1

    def groups(self, n_groups: int) -> Ints:
        """Gives each leaf's group when `n_groups` are left."""
        group_of = list(range(self.n_leaves))
        n_merges = max(0, self.n_leaves - n_groups)
        # Going from the last merge to the first, the kept group already knows where it ends up.
        for kept, absorbed in reversed(self.pairs[:n_merges]):
            group_of[absorbed] = group_of[kept]
        return np.array(group_of)

    def numbered_groups(self, n_groups: int) -> Ints:
        """Gives each leaf's group as `groups` does, but with the groups numbered from 0."""
        _, numbers = np.unique(self.groups(n_groups), return_inverse=True)
        return numbers

    def groups_left_by(self, eta: float) -> int:
        """Counts the groups that are left when merging stops at the first height that is not below η."""
        too_high = np.flatnonzero(self.heights >= eta * (1 - TIE))
        if not too_high.size:
            return 1
        n_merges = int(too_high[0])
        return self.n_leaves - n_merges

    def groups_before_largest_jump(self, pruned_at: float | None) -> int:
        """Counts the groups that are left just before the largest rise from one merge's height to the next.

        Pruning is merging too, and `pruned_at` is its greatest height. The step from there to the first merge counts
        as a jump, so that the answer can be to merge nothing.
        """
        if self.n_leaves < 3:  # with one merge, there are no jumps to compare
            return self.n_leaves
        # Without pruning, infinity stands before the first merge. That makes its jump -inf, which is never chosen.
        height_before = np.inf if pruned_at is None else pruned_at
        jumps = np.diff(self.heights, prepend=height_before)
        is_largest = jumps >= jumps.max() - TIE * self.heights.max()
        n_merges = int(np.argmax(is_largest))
        return self.n_leaves - n_merges

    def quantile(self, share: float) -> float:
        """Gives this quantile of the dissimilarities of all pairs of leaves."""
        pairwise = self.between_leaves[np.triu_indices(self.n_leaves, 1)]
        if not pairwise.size:
            return 0.0
        return float(np.quantile(pairwise, share))


def merge_all(between_leaves: Floats, merge: Callable[[int, int], Floats]) -> Joining:
    """Merges the least dissimilar pair of groups until one is left. Among equal pairs the leftmost goes first.

    `merge` is told which group is kept and which is absorbed, and gives the union's dissimilarity to every group.
    """
    n_leaves = len(between_leaves)
    # Infinity marks the pairs that cannot merge: a group with itself, and later any pair with an absorbed group.
    between_groups = between_leaves + np.diag(np.full(n_leaves, np.inf))
    is_absorbed = np.zeros(n_leaves, dtype=bool)
    pairs = []
    heights = []
    for _ in range(n_leaves - 1):
        to_nearest = between_groups.min(axis=1)
        low_enough = to_nearest.min() * (1 + TIE)
        kept = int(np.argmax(to_nearest <= low_enough))
        absorbed = int(np.argmax(between_groups[kept] <= low_enough))
        pairs.append((kept, absorbed))
        heights.append(between_groups[kept, absorbed])

        is_absorbed[absorbed] = True
        to_union = np.where(is_absorbed, np.inf, merge(kept, absorbed))
        to_union[kept] = np.inf
        between_groups[kept, :] = to_union
        between_groups[:, kept] = to_union
        between_groups[absorbed, :] = np.inf
        between_groups[:, absorbed] = np.inf
    return Joining(tuple(pairs), np.array(heights), between_leaves)


def join(distances: Floats, leaf_of: Ints, delta: float, unit: float = 1.0) -> Joining:
    """Merges the leaves by the paper's dissimilarity.

    `distances` is the table of `leaf_distances`, `leaf_of` gives each row's leaf, and `unit` is `Matrix.unit`.
    """
    n_leaves = len(distances)
    to_group = distances.copy()  # by group and row: the distance from that row to the nearest row of that group
    group_of = leaf_of.copy()
    is_remaining = np.ones(n_leaves, dtype=bool)

    def merge(kept: int, absorbed: int) -> Floats:
        group_of[group_of == absorbed] = kept
        is_remaining[absorbed] = False
        # A row's nearest in the union is the nearer of its nearest in each part, so nothing is measured again.
        np.minimum(to_group[kept], to_group[absorbed], out=to_group[kept])

        union_rows = np.flatnonzero(group_of == kept)
        union_to_groups = _mean_of_nearest_to_groups(to_group, union_rows, np.flatnonzero(is_remaining), delta)
        groups_to_union = _mean_of_nearest_by_group(to_group[kept], group_of, delta)
        to_union = np.zeros(n_leaves)
        to_union[is_remaining] = np.maximum(union_to_groups, groups_to_union)
        return to_union * unit

    one_way = np.array([mean_of_nearest(to_group[:, leaf_of == leaf], delta) for leaf in range(n_leaves)])
    between_leaves = np.maximum(one_way, one_way.T) * unit
    return merge_all(between_leaves, merge)


def _mean_of_nearest_to_groups(to_group: Floats, rows: Ints, groups: Ints, delta: float) -> Floats:
    """Gives `mean_of_nearest` from these rows to each of these groups."""
    if len(rows) > _LARGE:
        return np.array([mean_of_nearest(to_group[group].take(rows), delta) for group in groups])
    return mean_of_nearest(to_group[groups[:, None], rows], delta)


def _mean_of_nearest_by_group(distances: Floats, group_of: Ints, delta: float) -> Floats:
    """Gives `mean_of_nearest` of each group's distances, for the groups that have rows, in order of their numbers."""
    sizes = np.bincount(group_of)
    sizes = sizes[sizes > 0]
    ends = np.cumsum(sizes)
    # NumPy's stable sort of 16-bit integers is a quick radix sort. No tree has over 1,000 leaves, so they all fit.
    short_group_of = group_of.astype(np.int16)

    if sizes.mean() > _LARGE:
        order = np.argsort(short_group_of, kind="stable")
        by_group = np.split(distances[order], ends[:-1])
        return np.array([mean_of_nearest(part, delta) for part in by_group])

    # Sorted by group, and by distance within each, every group's nearest rows stand at its start.
    by_distance = np.argsort(distances)
    order = by_distance[np.argsort(short_group_of[by_distance], kind="stable")]
    starts = ends - sizes
    n_nearest = share_size(delta, sizes)
    # `reduceat` sums from each bound to the next, so every other sum is of a group's nearest rows.
    # A bound must lie inside the array, and the appended zero lets the last one be the end of the distances.
    bounds = np.column_stack([starts, starts + n_nearest]).ravel()
    sums = np.add.reduceat(np.append(distances[order], 0.0), bounds)
    return sums[::2] / n_nearest
