"""Does the table have groups, and how many?

There are two kinds of evidence for k groups. Either the rows thin out between the groups of the candidate division
(`valleys`), or almost no edge of the neighbour graph runs between the graph's own k groups (`shapes`).

`GroupSearch._accepted` collects each k that has evidence for it, and `n_groups` takes the largest, if any of that
evidence is firm. `groups` then shares the rows out, and `structure` judges the clusters that the rules gave.
"""

from dataclasses import dataclass, field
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
ALWAYS_TRIED = 6  # every k up to this is tried; a larger one is tried only if something points to it
# Two divisions that agree this well, as an adjusted Rand index or a share of rows, differ only along their borders.
ALIKE = 0.9
DEEP = 0.45  # flags, long tails and odd shapes make valleys up to this deep without any groups
# A k is worth trying if Ward's merge from k groups costs this many times the one before. In a continuum it costs less.
ELBOW = 1.22


@dataclass(frozen=True, eq=False)
class Groups:
    """Holds the rows' memberships of k groups, and what sets those groups apart."""

    memberships: Floats  # rows × groups
    kind: Literal["shapes", "gaps", "overlap"]  # curved borders, nearly empty valleys, or neither
    is_certain: bool  # there is next to no doubt about any row, so even a few are worth a rule


@dataclass(eq=False)
class _Evidence:
    """Holds what the search has learnt from the values of k tried so far. Each larger k is held against it."""

    best_bic: float  # of a single group, or of any accepted k
    gap_labels: Ints  # each row's group in the finest division that has gaps in the graph; at first, all are in one
    deepest_valley: float = 0.0  # of any accepted k. A gap in the graph counts as the greatest depth, which is 1.
    last_promising_k: int = 1  # the next two values after it are tried too
    accepted: dict[int, Valleys | None] = field(default_factory=dict)


class GroupSearch:
    """Weighs the evidence for groups in the rows of one matrix."""

    def __init__(self, matrix: Matrix, smallest_group: int, seed: int) -> None:
        """`smallest_group` is the fewest rows that count as a group, and not as outliers."""
        rows = jitter(matrix, seed)
        graph = neighbour_graph(rows)
        self.has_discrete_columns = bool(rows.discrete.any())
        self._smallest_group = smallest_group
        self._can_show_shapes = can_show_shapes(rows)
        self._hierarchy = hierarchy(graph, smallest_group, by_density=self._can_show_shapes)
        self._max_groups = min(MAX_GROUPS, self._hierarchy.joining.n_leaves, len(matrix) // smallest_group)
        # Where the graph cannot be trusted alone, it is allowed one group, and so finds no gaps or curved borders.
        max_shapes = self._max_groups if self._can_show_shapes else 1
        self._shapes = Shapes(self._hierarchy, smallest_group, max_shapes)
        self._candidates = Candidates(matrix, self._hierarchy)
        self._density = Density(rows, graph)

    # The answers

    @cached_property
    def n_groups(self) -> int:
        """Gives the largest k that is believed, or 1 for a continuum."""
        believed = 1
        if self._is_firm(self._accepted):
            believed = max(self._accepted)
        if any(self._shapes.has_gaps(k) for k in self._accepted):
            return believed
        return max(believed, self._shapes.touching_groups())

    def groups(self, k: int) -> Groups | None:
        """Gives the rows' memberships of k groups, or None if the table is better divided as a continuum."""
        if not 1 < k <= self._max_groups:
            return None
        if self.n_groups == 1 and not self._has_weak_evidence(k):
            return None

        # Where the mixtures find the same groups as the graph, they draw the finer borders.
        has_valleys = self._accepted.get(k) is not None
        mixtures_agree = self._candidates[k].agreement >= ALIKE
        if has_valleys and mixtures_agree:
            return self._groups_by_vote(k)
        return self._groups_by_graph(k) or self._groups_by_vote(k)

    def _groups_by_graph(self, k: int) -> Groups | None:
        """Gives the graph's own k groups, if their borders are curved or are gaps. Each row belongs wholly to one."""
        memberships = one_hot(self._hierarchy.labels(k), k)
        if self._shapes.is_curved(k):
            return Groups(memberships, "shapes", is_certain=True)
        if self._shapes.has_gaps(k):
            return Groups(memberships, "gaps", is_certain=True)
        return None

    def _groups_by_vote(self, k: int) -> Groups | None:
        """Gives the candidate division, unless one of its groups has no rows."""
        candidate = self._candidates[k]
        if k not in self._accepted:
            retried = self._candidates.with_more_starts(k)
            if retried.sizes.all():
                candidate = retried
        if not candidate.sizes.all():
            return None
        if self._density.valleys(candidate.labels).are_gaps:
            is_certain = candidate.agreement >= 1 - MAX_CONDUCTANCE
            return Groups(candidate.memberships, "gaps", is_certain)
        return Groups(candidate.memberships, "overlap", is_certain=False)

    def structure(self, labels: Ints, groups: Ints) -> Structure:
        """Tells what the weakest border between the clusters is like.

        `labels` has each row's cluster under the rules, and `groups` has its group in the table.
        """
        # A cluster may have no row among those searched, so the others are numbered afresh.
        _, labels = np.unique(labels, return_inverse=True)
        k = labels.max() + 1
        if k == 1:
            return "continuum"
        valleys = self._density.valleys(labels)
        kept_whole = _share_kept_whole(groups, labels)

        # A gap between two groups lies between their clusters only if the rules follow it.
        # A curved one has no valley along a straight line, so there the graph is asked.
        rules_follow_groups = kept_whole >= 1 - 2 * MAX_CONDUCTANCE
        if rules_follow_groups and (valleys.are_gaps or self._shapes.has_gaps(self.n_groups)):
            return "gaps"
        if kept_whole >= ALIKE and self._shapes.is_curved(self.n_groups):
            return "overlap"

        # For a k that the search did not accept, the valleys must be clearer and deeper to count.
        if k in self._accepted and valleys.are_possible:
            return "overlap"
        if valleys.are_likely and valleys.depth >= DEEP:
            return "overlap"
        return "continuum"

    # Which values of k have evidence for them

    @cached_property
    def _accepted(self) -> dict[int, Valleys | None]:
        """Gives each k that has evidence for it, with its valleys, or None if the evidence is a gap in the graph.

        The values are tried from 2 upwards, as a finer division must build on the coarser ones: it must fit better,
        and keep their gaps.
        """
        evidence = _Evidence(best_bic=self._candidates[1].bic, gap_labels=self._hierarchy.labels(1))
        elbows = self._elbows()
        for k in range(2, self._max_groups + 1):
            if not self._is_worth_trying(k, elbows, evidence):
                continue
            if self._improves_on_coarser(k, evidence):
                self._test_valleys(k, evidence)
            if self._shapes.has_gaps(k):
                self._accept_gaps(k, evidence)
            if k in evidence.accepted:
                self._build_on(k, evidence)
        return evidence.accepted

    def _elbows(self) -> list[int]:
        """Gives the values past ALWAYS_TRIED to which Ward's clustering points. Among shapes, however faintly."""
        sharpness = 0 if self._can_show_shapes else ELBOW
        return self._candidates.elbows(ALWAYS_TRIED + 1, self._max_groups, sharpness)

    def _is_worth_trying(self, k: int, elbows: list[int], evidence: _Evidence) -> bool:
        """A candidate takes time to fit, so a large k needs a reason."""
        follows_promising_k = k <= evidence.last_promising_k + 2
        return k <= ALWAYS_TRIED or follows_promising_k or k in elbows or self._shapes.has_gaps(k)

    def _improves_on_coarser(self, k: int, evidence: _Evidence) -> bool:
        """Are the candidate's groups large enough, and does it fit better while keeping the gaps found so far?"""
        candidate = self._candidates[k]
        is_large_enough = candidate.sizes.min() >= self._smallest_group
        # A few rows in many columns show a valley in some direction by chance, but do not improve the BIC.
        fits_better = candidate.bic > evidence.best_bic
        return is_large_enough and fits_better and _refines(candidate.labels, evidence.gap_labels)

    def _test_valleys(self, k: int, evidence: _Evidence) -> None:
        """Accepts k if the rows thin out between the candidate's groups, or else notes whether it came close."""
        candidate = self._candidates[k]
        valleys = self._density.valleys(candidate.labels)
        # Two weaker signs count only while gaps have not divided the table, beyond cutting off a small part of it.
        is_undivided = is_lopsided(evidence.gap_labels)
        # In a small table, a faint valley will do if the graph finds the same groups by itself.
        is_confirmed_by_graph = valleys.are_possible and candidate.agreement >= ALIKE

        if self._are_deep_enough(valleys, evidence) or (is_undivided and is_confirmed_by_graph):
            evidence.accepted[k] = valleys
            evidence.deepest_valley = max(evidence.deepest_valley, valleys.depth)
        elif is_undivided and self._can_show_shapes and valleys.pooled_z >= SURE:
            # Some of the borders are real, so there may be more groups than k.
            evidence.last_promising_k = k

    def _are_deep_enough(self, valleys: Valleys, evidence: _Evidence) -> bool:
        """Are these valleys evidence by themselves?"""
        is_deep = valleys.are_likely and valleys.depth >= self._least_depth(evidence)
        # A straight line between two parts of a ring leaves the ring, and so finds a valley all too easily.
        if any(self._shapes.is_curved(coarser) for coarser in evidence.accepted):
            return is_deep and valleys.z_score >= SURE
        return is_deep

    def _least_depth(self, evidence: _Evidence) -> float:
        """Says how deep a valley must be to count."""
        if self._can_show_shapes:
            # A bar or a ring has faint dips of its own, so a new valley is compared with those already found.
            return DEEP * evidence.deepest_valley
        if self.has_discrete_columns:
            return DEEP
        return 0.0

    def _accept_gaps(self, k: int, evidence: _Evidence) -> None:
        """Accepts k for its gaps in the graph. If its valleys were accepted too, they stay on record."""
        evidence.accepted.setdefault(k, None)
        evidence.gap_labels = self._hierarchy.labels(k)
        evidence.deepest_valley = 1.0

    def _build_on(self, k: int, evidence: _Evidence) -> None:
        """Once k is accepted, a larger one must fit better, and the next ones may be worth trying."""
        evidence.best_bic = max(evidence.best_bic, self._candidates[k].bic)
        if self._can_show_shapes or self._is_firm(evidence.accepted):
            evidence.last_promising_k = k

    # How strong the evidence is

    def _has_weak_evidence(self, k: int) -> bool:
        """Evidence too weak to claim k groups is still worth following for someone who asks for k clusters."""
        candidate = self._candidates[k]
        if candidate.sizes.min() < self._smallest_group:
            return False
        if candidate.bic <= self._candidates[1].bic:
            return False
        return self._density.valleys(candidate.labels).are_possible

    def _is_firm(self, accepted: dict[int, Valleys | None]) -> bool:
        """Is any of this evidence enough to believe that the table has groups? Weaker evidence then refines it."""
        for k, valleys in accepted.items():
            if valleys is None or self._shapes.has_gaps(k):
                return True
            if self._are_firm(valleys, self._candidates[k]):
                return True
        return False

    def _are_firm(self, valleys: Valleys, candidate: Division) -> bool:
        """Are these valleys too clear for chance, and too deep to come from the shape of a single cloud?"""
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
    shared_rows = overlaps(fine, coarse)
    coarse_sizes = shared_rows.sum(axis=0)
    # Each fine group belongs to the coarse one that holds most of its rows, and covers that many rows of it.
    parents = shared_rows.argmax(axis=1)
    covered = np.bincount(parents, weights=shared_rows.max(axis=1), minlength=len(coarse_sizes))
    return bool((covered >= ALIKE * coarse_sizes).all())


def _share_kept_whole(groups: Ints, clusters: Ints) -> float:
    """Gives the share of rows in the same cluster as most of their group. It is 0 if a cluster has no group."""
    shared_rows = overlaps(groups, clusters)
    n_clusters = shared_rows.shape[1]
    main_clusters = set(shared_rows.argmax(axis=1).tolist())
    if len(main_clusters) < n_clusters:
        return 0.0
    return float(shared_rows.max(axis=1).sum() / len(groups))
