"""The adaptive method does its part in the three stages here, and takes its defaults from the table."""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cubt_core.adaptive.aiming import aimed_space
from cubt_core.adaptive.cuts import find_split, reworded
from cubt_core.adaptive.placement import SEGMENTS, Placement, Placer
from cubt_core.adaptive.shapes import LARGEST_SHARE
from cubt_core.adaptive.ward import join_by_ward, siblings_by_ward
from cubt_core.columns.dataset import Dataset
from cubt_core.columns.decimals import short_cut
from cubt_core.columns.matrix import Matrix
from cubt_core.common import Bools, Ints
from cubt_core.model.settings import MAX_CLUSTERS, Settings
from cubt_core.stages.grow import Growth, Stop, grow
from cubt_core.stages.join import Joining
from cubt_core.stages.method import Verdict
from cubt_core.stages.prune import Pruning
from cubt_core.stages.searching import key_of
from cubt_core.stages.splitting import Candidate

IDLE = 0.15  # A last split that gains no more than this share of any other only takes a chip off a segment.


class _Defaults(NamedTuple):
    minsize: int
    mindev: float
    n_clusters: int


class AdaptiveMethod:
    """This `Method` measures deviance and dissimilarity on the placed rows."""

    max_leaves = MAX_CLUSTERS

    def __init__(self, placer: Placer, placement: Placement, is_k_given: bool, n_rows: int) -> None:
        """`n_rows` counts the whole table."""
        self._placer = placer
        self._placement = placement
        self._is_k_given = is_k_given
        self._n_rows = n_rows
        self._splits: dict[object, Candidate | None] = {}
        self.matrix = placer.matrix
        self.space = self._placement.space

    def aimed(self, outcome: Dataset, aim: float, is_held_back: Bools) -> "AdaptiveMethod":
        """Leans the method towards an outcome. That moves the borders, and keeps the number of clusters."""
        space = aimed_space(self.space, outcome, aim, is_held_back)
        placement = self._placer.in_segments(space, self._defaults.n_clusters)
        return AdaptiveMethod(self._placer, placement, is_k_given=True, n_rows=self._n_rows)

    def with_defaults(self, settings: Settings) -> Settings:
        defaults = self._defaults
        mindev = settings.mindev
        if mindev is None:
            mindev = defaults.mindev
        return replace(settings, minsize=settings.minsize or defaults.minsize, mindev=mindev)

    def automatic_count(self, joining: Joining, pruning: Pruning) -> int:
        return self._defaults.n_clusters

    def verdict(self, labels: Ints) -> Verdict:
        return self._placer.verdict(labels)

    def sibling_dissimilarities(self, growth: Growth, delta: float) -> dict[int, float]:
        placed = self.space.matrix
        return siblings_by_ward(placed.points, placed.values, growth.tree, delta)

    def join(self, growth: Growth, pruned: tuple[int, ...], delta: float) -> Joining:
        placed = self.space.matrix
        leaf_of = growth.tree.collapsed(pruned).positions(placed.values)
        return join_by_ward(placed.points, leaf_of, delta)

    def grow(self, minsize: int, mindev: float, min_leaves: int, max_leaves: int) -> Growth:
        """No leaf has fewer than `minsize` rows, unless there would then be fewer than `min_leaves`."""
        asked_size = self._in_sample(minsize)
        growth = self._grow(asked_size, mindev, min_leaves, max_leaves)

        # If there are too few leaves, try splits that keep room for more, and then ever smaller leaves.
        least_leaf = min(asked_size, len(self.matrix) // min_leaves)
        while len(growth.tree.leaves) < min_leaves and least_leaf >= 1:
            growth = self._grow(least_leaf, mindev, min_leaves, max_leaves, keep_room=True)
            least_leaf //= 2
        if len(growth.tree.leaves) < min_leaves:  # there may be fewer rows than clusters
            growth = self._grow(1, mindev, min_leaves, max_leaves)

        tree = reworded(growth.tree, self.matrix)
        return replace(growth, tree=tree, is_minsize_lowered=growth.least_leaf < asked_size)

    def minsize_range(self, growth: Growth, min_leaves: int) -> tuple[int, int]:
        largest_possible = len(self.matrix) // max(2, min_leaves)
        return min(_leaf_sizes(growth)), largest_possible

    def _grow(
        self, least_leaf: int, mindev: float, min_leaves: int, max_leaves: int, keep_room: bool = False
    ) -> Growth:
        """Grows one tree, in which every leaf has at least `least_leaf` of the matrix's rows."""

        def search(placed: Matrix, rows: Ints) -> Candidate | None:
            # A node has the same split under any mindev, so a move of that slider searches only the new nodes.
            key = (least_leaf, keep_room, key_of(rows))
            if key not in self._splits:
                self._splits[key] = find_split(placed, rows, least_leaf, self._placement.rounding, keep_room)
            return self._splits[key]

        least_to_split = 2 * least_leaf
        growth = grow(self.space.matrix, least_to_split, mindev, max_leaves, min_leaves, search)
        return replace(growth, stops=self._corrected_stops(growth, least_leaf), least_leaf=least_leaf)

    def _corrected_stops(self, growth: Growth, least_leaf: int) -> dict[int, Stop]:
        """`grow` calls a leaf "alike" if no split was found. Its rows may well differ, but too few of them do."""
        rows_of_node = dict(growth.tree.descend(self.matrix.values))
        stops = dict(growth.stops)
        for leaf, stop in growth.stops.items():
            if stop == "alike" and least_leaf > 1:
                ranges = np.ptp(self.matrix.values[rows_of_node[leaf]], axis=0)
                if ranges.any():
                    stops[leaf] = "minsize"
        return stops

    def _in_sample(self, minsize: int) -> int:
        """Counts the sampled rows that give a leaf `minsize` in the whole table, with three standard errors spare."""
        share = min(1, minsize / self._n_rows)
        n_sampled = len(self.matrix)
        expected = n_sampled * share
        # The count is hypergeometric, so it has no variance if every row is in the sample.
        variance = expected * (1 - share) * max(0, 1 - n_sampled / self._n_rows)
        return _whole_rows(expected + 3 * math.sqrt(variance))

    @cached_property
    def _defaults(self) -> _Defaults:
        """They depend on the table and on k, but on no slider."""
        placement = self._placement
        k = placement.n_clusters
        minsize = self._default_minsize()
        growth = self._trial_growth(minsize, k)

        # Nothing says how many segments a continuum has. So more are added, up to twice as many, while one of them
        # holds most of the rows.
        if self.space.coordinates == "components" and not self._is_k_given:
            while k < 2 * placement.n_clusters and _largest_share(growth) > LARGEST_SHARE:
                k += 1
                growth = self._trial_growth(minsize, k)
            if k == SEGMENTS and _is_last_split_idle(growth):
                k -= 1
                growth = self._trial_growth(minsize, k)
        return _Defaults(minsize, _round_mindev(growth, placement.mindev), k)

    def _default_minsize(self) -> int:
        k = self._placement.n_clusters
        needed_leaves = k if self._is_k_given else 2
        minsize = _whole_rows(self._placement.leaf_share * self._n_rows)
        # A table of a few kinds of row may have no split that leaves so many on each side.
        while minsize > 1 and len(self._trial_growth(minsize, k).tree.leaves) < needed_leaves:
            minsize //= 2
        return minsize

    def _trial_growth(self, minsize: int, k: int) -> Growth:
        """Grows the tree for k clusters, under the mindev and the cap on leaves that suit the placement."""
        return self._grow(self._in_sample(minsize), self._placement.mindev, k, self._placement.most_leaves)


def _whole_rows(n_rows: float) -> int:
    """Rounds up, to 1 at least. A rounding error in a whole number must not add a row."""
    return max(1, math.ceil(n_rows - 1e-9))


def _leaf_sizes(growth: Growth) -> list[int]:
    return [growth.tree.sizes[leaf] for leaf in growth.tree.leaves]


def _largest_share(growth: Growth) -> float:
    sizes = _leaf_sizes(growth)
    return max(sizes) / sum(sizes)


def _is_last_split_idle(growth: Growth) -> bool:
    gains = sorted(growth.gains[branch] for branch in growth.tree.branches)
    return len(gains) == SEGMENTS - 1 and gains[0] <= IDLE * gains[1]


def _round_mindev(growth: Growth, usual: float) -> float:
    """Finds a short number under which the same tree is grown, or as much of it as any mindev can single out.

    That is a number between the gains of the splits that were refused and the gains of those that were made.
    """
    made_gains = [growth.gains[branch] for branch in growth.tree.branches]
    refused_gains = [gain for node, gain in growth.gains.items() if node in growth.stops]
    least_made = min(made_gains, default=0.0)
    best_refused = max(refused_gains, default=0.0)
    if best_refused < usual <= least_made:
        return usual
    if best_refused >= least_made:
        # A weak split has opened the way to a better one, which was not wanted. No number lies between the two,
        # so take one of three digits just under the weak split's gain.
        return float(np.format_float_scientific(least_made * 0.99, precision=2))
    return short_cut(best_refused, least_made)
