"""Does the table have groups, and how many?

`GroupSearch._accepted` collects each k that has evidence for it, and `n_groups` takes the largest, if any of that
evidence is firm. `groups` then shares the rows out, and `structure` judges the clusters that the rules gave.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from cubt_core.adaptive.candidates import Candidates, Division
from cubt_core.adaptive.jitter import jitter
from cubt_core.adaptive.neighbours import hierarchy, neighbour_graph
from cubt_core.adaptive.shapes import MAX_CONDUCTANCE, Shapes, can_show_shapes, is_lopsided
from cubt_core.adaptive.valleys import SURE, Density, Valleys
from cubt_core.columns.matrix import Matrix
from cubt_core.common import Floats, Ints, one_hot, overlaps
from cubt_core.stages.method import Structure

MAX_GROUPS = 50  # more are of no use as segments, and each k takes time
ALWAYS_TRIED = 6  # past this k, only the numbers that something points to are tried
ALIKE = 0.9  # as an adjusted Rand index or a share of rows: two divisions differ only along their borders
DEEP = 0.45  # flags, long tails and odd shapes make valleys up to this deep without any groups
ELBOW = 1.22  # times Ward's cost rises past a number of groups that is worth trying. In a continuum it rises less.


@dataclass(frozen=True, eq=False)
class Groups:
    shares: Floats  # rows × groups
    kind: Literal["shapes", "gaps", "overlap"]
    is_certain: bool  # there is next to no doubt about any row, so even a few are worth a rule


class GroupSearch:
    def __init__(self, matrix: Matrix, smallest_group: int, seed: int) -> None:
        """`smallest_group` is the fewest rows that count as a group, and not as outliers."""
        rows = jitter(matrix, seed)
        graph = neighbour_graph(rows)
        self.has_discrete_columns = bool(rows.discrete.any())
        self._smallest_group = smallest_group
        self._can_show_shapes = can_show_shapes(rows)
        self._hierarchy = hierarchy(graph, smallest_group, by_density=self._can_show_shapes)
        self._max_groups = min(MAX_GROUPS, self._hierarchy.joining.n_leaves, len(matrix) // smallest_group)
        self._shapes = Shapes(self._hierarchy, smallest_group, self._max_groups if self._can_show_shapes else 1)
        self._candidates = Candidates(matrix, self._hierarchy)
        self._density = Density(rows, graph)

    @cached_property
    def n_groups(self) -> int:
        """The finest division that is believed, or 1 for a continuum."""
        believed = max(self._accepted) if self._is_firm(self._accepted) else 1
        if any(self._shapes.has_gaps(k) for k in self._accepted):
            return believed
        return max(believed, self._shapes.touching_groups())

    def groups(self, k: int) -> Groups | None:
        """The rows' shares in k groups, or None if the table is better divided as a continuum."""
        if not 1 < k <= self._max_groups or not (self.n_groups > 1 or self._are_possible(k)):
            return None
        candidate = self._candidates[k]
        # Where the mixtures find the same groups as the graph, they draw the finer borders.
        mixtures_concur = self._accepted.get(k) is not None and candidate.agreement >= ALIKE
        if not mixtures_concur:
            by_graph = one_hot(self._hierarchy.labels(k), k)
            if self._shapes.is_curved(k):
                return Groups(by_graph, "shapes", is_certain=True)
            if self._shapes.has_gaps(k):
                return Groups(by_graph, "gaps", is_certain=True)
        if k not in self._accepted:
            better = self._candidates.with_more_starts(k)
            candidate = better if better.sizes.all() else candidate
        if not candidate.sizes.all():
            return None
        if self._density.valleys(candidate.labels).are_gaps:
            return Groups(candidate.shares, "gaps", is_certain=candidate.agreement >= 1 - MAX_CONDUCTANCE)
        return Groups(candidate.shares, "overlap", is_certain=False)

    def structure(self, labels: Ints, groups: Ints) -> Structure:
        """What the weakest border between the clusters in `labels` is like. `groups` are the table's own."""
        labels = np.unique(labels, return_inverse=True)[1]
        k = labels.max() + 1
        if k == 1:
            return "continuum"
        valleys = self._density.valleys(labels)
        kept_whole = _share_kept_whole(groups, labels)
        # A gap between two groups lies between their clusters only if the rules follow it.
        # A curved one has no valley along a straight line, so there the graph is asked.
        if kept_whole >= 1 - 2 * MAX_CONDUCTANCE and (valleys.are_gaps or self._shapes.has_gaps(self.n_groups)):
            return "gaps"
        if kept_whole >= ALIKE and self._shapes.is_curved(self.n_groups):
            return "overlap"
        if k in self._accepted:
            return "overlap" if valleys.are_possible else "continuum"
        return "overlap" if valleys.are_likely and valleys.depth >= DEEP else "continuum"

    @cached_property
    def _accepted(self) -> dict[int, Valleys | None]:
        """Each k that has evidence for it, with its valleys. They are None where a gap in the graph is the evidence.

        A finer division must build on the coarser ones: it must fit better, and keep their gaps.
        """
        accepted: dict[int, Valleys | None] = {}
        best_bic = self._candidates[1].bic
        by_gaps = self._hierarchy.labels(1)
        deepest = 0.0
        last_promising = 1
        elbows = self._candidates.elbows(ALWAYS_TRIED + 1, self._max_groups, 0 if self._can_show_shapes else ELBOW)

        for k in range(2, self._max_groups + 1):
            has_gaps = self._shapes.has_gaps(k)
            if not (k <= ALWAYS_TRIED or k <= last_promising + 2 or k in elbows or has_gaps):
                continue
            candidate = self._candidates[k]
            is_large_enough = candidate.sizes.min() >= self._smallest_group
            # A few rows in many columns show a valley in some direction by chance, but do not improve the BIC.
            if is_large_enough and candidate.bic > best_bic and _refines(candidate.labels, by_gaps):
                valleys = self._density.valleys(candidate.labels)
                is_deep = valleys.are_likely and valleys.depth >= self._least_depth(deepest)
                # A straight line between two parts of a ring leaves the ring, and finds a valley with little help.
                if any(self._shapes.is_curved(coarser) for coarser in accepted):
                    is_deep = is_deep and valleys.z_score >= SURE
                # In a small table, a faint valley will do if the graph finds the same groups by itself.
                is_seconded = valleys.are_possible and candidate.agreement >= ALIKE and is_lopsided(by_gaps)
                if is_deep or is_seconded:
                    accepted[k] = valleys
                    deepest = max(deepest, valleys.depth)
                elif valleys.pooled_z >= SURE and self._can_show_shapes and is_lopsided(by_gaps):
                    last_promising = k  # some of the borders are real, so there may be more groups than k
            if has_gaps:
                by_gaps = self._hierarchy.labels(k)
                accepted.setdefault(k, None)
                deepest = 1.0
            if k in accepted:
                best_bic = max(best_bic, candidate.bic)
                if self._can_show_shapes or self._is_firm(accepted):
                    last_promising = k
        return accepted

    def _are_possible(self, k: int) -> bool:
        """Evidence too weak to claim k groups is still worth following for someone who asks for k clusters."""
        candidate = self._candidates[k]
        if candidate.sizes.min() < self._smallest_group or candidate.bic <= self._candidates[1].bic:
            return False
        return self._density.valleys(candidate.labels).are_possible

    def _least_depth(self, deepest: float) -> float:
        """For the valleys of a finer division, given the `deepest` of the coarser ones."""
        if self._can_show_shapes:  # a bar or a ring has faint dips of its own
            return DEEP * deepest
        return DEEP if self.has_discrete_columns else 0.0

    def _is_firm(self, accepted: dict[int, Valleys | None]) -> bool:
        """Is any of this evidence enough to believe that the table has groups? Weaker evidence then refines it."""
        return any(
            valleys is None or self._shapes.has_gaps(k) or self._are_firm(valleys, self._candidates[k])
            for k, valleys in accepted.items()
        )

    def _are_firm(self, valleys: Valleys, candidate: Division) -> bool:
        if valleys.z_score < SURE:
            return False
        # A valley counts for as much as the graph agrees with it.
        strength = valleys.depth * candidate.agreement
        # The graph misses long, thin groups. So an emptier middle counts too, where no flags could have made it.
        if not self.has_discrete_columns:
            strength += max(0.0, valleys.emptiness)
        return strength >= DEEP or valleys.are_gaps


def _refines(fine: Ints, coarse: Ints) -> bool:
    """Is each coarse group made up of fine ones? Otherwise the mixture has cut across a ring or a spiral."""
    shared = overlaps(fine, coarse)
    kept = np.bincount(shared.argmax(axis=1), shared.max(axis=1), shared.shape[1])
    return bool((kept >= ALIKE * shared.sum(axis=0)).all())


def _share_kept_whole(groups: Ints, clusters: Ints) -> float:
    """The share of rows that are in the same cluster as most of their group. It is 0 if a cluster has no group."""
    shared = overlaps(groups, clusters)
    if len(set(shared.argmax(axis=1).tolist())) < shared.shape[1]:
        return 0.0
    return float(shared.max(axis=1).sum() / len(groups))
