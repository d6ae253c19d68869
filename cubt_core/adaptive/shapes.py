"""Groups of any shape, such as rings and spirals: few edges of the neighbour graph cross their borders.

The graph is trusted alone only in two or three measured columns. In more, or among stepped and nested columns,
it falls into islands that are no groups.
"""

from functools import cached_property

import numpy as np

from cubt_core.adaptive.candidates import k_means
from cubt_core.adaptive.jitter import Jittered
from cubt_core.adaptive.neighbours import Hierarchy, conductances, normalised_cut
from cubt_core.common import Ints

MAX_CONDUCTANCE = 0.025  # the share of the edges that may cross a gap
CLEARLY = 3.0  # times fewer edges cross a real border than cross another one. In noise it is seldom half as many.
LARGEST_SHARE = 0.7  # of the rows: a group with more leaves the table undivided


def can_show_shapes(rows: Jittered) -> bool:
    """Two or three measured columns, and at most one other."""
    return rows.measured.shape[1] in (2, 3) and len(rows.starts) <= 1


def is_lopsided(labels: Ints) -> bool:
    return bool(np.bincount(labels).max() > LARGEST_SHARE * len(labels))


class Shapes:
    def __init__(self, hierarchy: Hierarchy, smallest_group: int, max_groups: int) -> None:
        self._hierarchy = hierarchy
        self._graph = hierarchy.graph
        self._smallest_group = smallest_group
        self._max_groups = max_groups

    def has_gaps(self, k: int) -> bool:
        """Do gaps part the graph's k groups? Then dividing them further would cut clearly more edges."""
        return self._contrasts.get(k, 0.0) >= CLEARLY

    def is_curved(self, k: int) -> bool:
        """Do few edges cross the borders of the graph's k groups, and fewer than would cross straight ones?"""
        return k in self._contrasts and self._against_straight(k) > 1

    def touching_groups(self) -> int:
        """The number of groups that touch, but along clearly curved borders. It is 1 if there are none."""
        curved = [k for k in self._contrasts if self._against_straight(k) > CLEARLY]
        # A cloud with a sparse fringe also has a curved border around its core.
        balanced = [k for k in curved if not is_lopsided(self._hierarchy.labels(k))]
        return max(balanced, key=self._contrasts.__getitem__, default=1)

    @cached_property
    def _contrasts(self) -> dict[int, float]:
        """For each k whose borders few edges cross: how many times more cross the borders of k + 1 groups."""
        contrasts = {}
        for k in range(2, self._max_groups + 1):
            labels, finer = self._hierarchy.labels(k), self._hierarchy.labels(k + 1)
            between = self._graph.between(labels)
            worst = conductances(between).max()
            if worst > 2 * MAX_CONDUCTANCE:  # finer divisions will not do better
                break
            if worst > MAX_CONDUCTANCE or np.bincount(labels).min() < self._smallest_group:
                continue
            next_worst = conductances(self._graph.between(finer)).max()
            # One imagined edge on every border keeps a cut that is nearly empty by luck from counting for much.
            contrasts[k] = next_worst / conductances(between + 1).max()
            is_last_with_no_edges = worst == 0 and (next_worst > 0 or finer.max() == labels.max())
            if is_last_with_no_edges:
                contrasts[k] = max(contrasts[k], CLEARLY)
        return contrasts

    def _against_straight(self, k: int) -> float:
        """How many times more edges cross the straight borders of k-means than cross the graph's own."""
        graph, labels = self._graph, self._hierarchy.labels(k)
        straight = graph.smoothed(k_means(graph.points, labels))
        return normalised_cut(graph.between(straight)) / normalised_cut(graph.between(labels) + 1)
