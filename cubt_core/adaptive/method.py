"""The adaptive method's part in the three stages, and the defaults that it takes from the table."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from cubt_core.adaptive.cuts import find_split
from cubt_core.adaptive.placement import Placer
from cubt_core.adaptive.rewording import reworded
from cubt_core.adaptive.shapes import LARGEST_SHARE
from cubt_core.adaptive.ward import join_by_ward, sibling_dissimilarities
from cubt_core.columns.decimals import short_cut
from cubt_core.columns.matrix import Matrix
from cubt_core.common import Ints
from cubt_core.model.settings import MAX_CLUSTERS, Settings
from cubt_core.stages.grow import Growth, grow
from cubt_core.stages.join import Joining
from cubt_core.stages.method import Verdict
from cubt_core.stages.prune import Pruning
from cubt_core.stages.searching import key_of
from cubt_core.stages.splitting import Candidate


class AdaptiveMethod:
    max_leaves = MAX_CLUSTERS

    def __init__(self, placer: Placer, k: int | None, n_rows: int) -> None:
        """`k` is the number of clusters, if it was given. `n_rows` counts the whole table."""
        self._placer = placer
        self._placement = placer.place(k)
        self._is_k_given = k is not None
        self._n_rows = n_rows
        self._splits: dict[object, Candidate | None] = {}
        self.matrix = placer.matrix
        self.space = self._placement.space

    def with_defaults(self, settings: Settings) -> Settings:
        minsize, mindev, _ = self._defaults
        return replace(
            settings,
            minsize=settings.minsize or minsize,
            mindev=mindev if settings.mindev is None else settings.mindev,
        )

    def automatic_count(self, joining: Joining, pruning: Pruning) -> int:
        return self._defaults[2]

    def verdict(self, labels: Ints) -> Verdict:
        return self._placer.verdict(labels)

    def sibling_gaps(self, growth: Growth, delta: float) -> dict[int, float]:
        placed = self.space.matrix
        return sibling_dissimilarities(placed.points, placed.values, growth.tree, delta)

    def join(self, growth: Growth, pruned: tuple[int, ...], delta: float) -> Joining:
        placed = self.space.matrix
        return join_by_ward(placed.points, growth.tree.collapsed(pruned).positions(placed.values), delta)

    def grow(self, minsize: int, mindev: float, min_leaves: int, max_leaves: int) -> Growth:
        """No leaf has fewer than `minsize` rows, unless there would then be fewer than `min_leaves`."""
        asked = self._in_sample(minsize)
        growth = self._grow(asked, mindev, min_leaves, max_leaves)
        least = min(asked, len(self.matrix) // min_leaves)
        while len(growth.tree.leaves) < min_leaves and least >= 1:
            growth = self._grow(least, mindev, min_leaves, max_leaves, keep_room=True)
            least //= 2
        if len(growth.tree.leaves) < min_leaves:  # there may be fewer rows than clusters
            growth = self._grow(1, mindev, min_leaves, max_leaves)
        return replace(growth, tree=reworded(growth.tree, self.matrix), is_minsize_lowered=growth.least_leaf < asked)

    def minsize_range(self, growth: Growth, min_leaves: int) -> tuple[int, int]:
        leaf_sizes = [growth.tree.sizes[leaf] for leaf in growth.tree.leaves]
        return min(leaf_sizes), len(self.matrix) // max(2, min_leaves)

    def _grow(self, least: int, mindev: float, min_leaves: int, max_leaves: int, keep_room: bool = False) -> Growth:
        def search(placed: Matrix, rows: Ints) -> Candidate | None:
            # A node has the same split under any mindev, so a move of that slider searches only the new nodes.
            key = least, keep_room, key_of(rows)
            if key not in self._splits:
                self._splits[key] = find_split(placed, rows, least, self._placement.rounding, keep_room)
            return self._splits[key]

        growth = grow(self.space.matrix, 2 * least, mindev, max_leaves, min_leaves, search)
        # Where no split was found, the rows may well differ, but too few of them do.
        rows_at, stops = dict(growth.tree.descend(self.matrix.values)), dict(growth.stops)
        for leaf, stop in stops.items():
            if stop == "alike" and least > 1 and np.ptp(self.matrix.values[rows_at[leaf]], axis=0).any():
                stops[leaf] = "minsize"
        return replace(growth, stops=stops, least_leaf=least)

    def _in_sample(self, minsize: int) -> int:
        """So many sampled rows that the whole table has `minsize`, with three standard errors to spare."""
        share, sampled = min(1, minsize / self._n_rows), len(self.matrix)
        variance = sampled * share * (1 - share) * (1 - sampled / self._n_rows)
        return max(1, math.ceil(sampled * share + 3 * math.sqrt(variance) - 1e-9))

    @cached_property
    def _defaults(self) -> tuple[int, float, int]:
        """minsize, mindev and the number of clusters. They depend on the table and on k, but on no slider."""
        placement = self._placement
        minsize = max(1, math.ceil(placement.leaf_share * self._n_rows - 1e-9))
        k = placement.n_clusters

        def first_leaves(count: int) -> Growth:
            return self._grow(self._in_sample(minsize), placement.mindev, count, placement.most_leaves)

        # A table of a few kinds of row may have no split that leaves so many on each side.
        while minsize > 1 and len(first_leaves(k).tree.leaves) < (k if self._is_k_given else 2):
            minsize //= 2
        growth = first_leaves(k)
        if self.space.coordinates == "components" and not self._is_k_given:
            while k < 2 * placement.n_clusters and _largest_share(growth) > LARGEST_SHARE:
                k += 1
                growth = first_leaves(k)
        return minsize, _round_mindev(growth, placement.mindev), k


def _largest_share(growth: Growth) -> float:
    sizes = [growth.tree.sizes[leaf] for leaf in growth.tree.leaves]
    return max(sizes) / sum(sizes)


def _round_mindev(growth: Growth, usual: float) -> float:
    """A short number under which the same tree is grown, or as much of it as any mindev can single out."""
    made = [growth.gains[branch] for branch in growth.tree.branches]
    best_left = max((gain for node, gain in growth.gains.items() if node in growth.stops), default=0.0)
    least_made = min(made, default=0.0)
    if best_left < usual <= least_made:
        return usual
    if best_left >= least_made:  # a weak split has opened the way to a better one, which was not wanted
        return float(np.format_float_scientific(least_made * 0.99, precision=2))
    return short_cut(best_left, least_made)
