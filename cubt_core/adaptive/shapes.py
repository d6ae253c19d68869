"""Finds groups of any shape, such as rings and spirals: few edges of the neighbour graph cross their borders.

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
# A border is real if this many times more edges cross another one. In noise, it is seldom even twice as many.
CLEARLY = 3.0
LARGEST_SHARE = 0.7  # of the rows: a group with more leaves the table undivided


def can_show_shapes(rows: Jittered) -> bool:
    """Are there two or three measured columns, and at most one other?"""
    n_measured = rows.measured.shape[1]
    n_discrete = len(rows.starts)
    return n_measured in (2, 3) and n_discrete <= 1


def is_lopsided(labels: Ints) -> bool:
    """Does one group hold so many of the rows that the table is hardly divided?"""
    return bool(np.bincount(labels).max() > LARGEST_SHARE * len(labels))


class Shapes:
    """Judges the borders of the graph's own divisions, for each k up to `max_groups`."""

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
        """Counts the groups that touch, but along clearly curved borders. It gives 1 if there are none."""
        curved = [k for k in self._contrasts if self._against_straight(k) > CLEARLY]
        # A cloud with a sparse fringe also has a curved border around its core.
        balanced = [k for k in curved if not is_lopsided(self._hierarchy.labels(k))]
        return max(balanced, key=lambda k: self._contrasts[k], default=1)

    @cached_property
    def _contrasts(self) -> dict[int, float]:
        """Tells, for each k whose borders few edges cross, how many times more cross the borders of k + 1 groups.

        A division is judged by its worst border, which is the one with the highest conductance.
        """
        contrasts = {}
        for k in range(2, self._max_groups + 1):
            labels = self._hierarchy.labels(k)
            between = self._graph.between(labels)
            worst = conductances(between).max()
            if worst > 2 * MAX_CONDUCTANCE:  # finer divisions will not do better
                break
            if worst > MAX_CONDUCTANCE or np.bincount(labels).min() < self._smallest_group:
                continue

            finer_labels = self._hierarchy.labels(k + 1)
            finer_worst = conductances(self._graph.between(finer_labels)).max()
            # One imagined edge on every border keeps a cut that is nearly empty by luck from counting for much.
            contrasts[k] = finer_worst / conductances(between + 1).max()

            # The finest division that no edge crosses has gaps, whatever its contrast.
            has_no_finer_division = finer_labels.max() == labels.max()
            if worst == 0 and (finer_worst > 0 or has_no_finer_division):
                contrasts[k] = max(contrasts[k], CLEARLY)
        return contrasts

    def _against_straight(self, k: int) -> float:
        """Tells how many times more edges cross the straight borders of k-means than cross the graph's own."""
        graph = self._graph
        labels = self._hierarchy.labels(k)
        straight_labels = graph.smoothed(k_means(graph.points, labels))
        straight_cut = normalised_cut(graph.between(straight_labels))
        graph_cut = normalised_cut(graph.between(labels) + 1)  # again with one imagined edge on every border
        return straight_cut / graph_cut
