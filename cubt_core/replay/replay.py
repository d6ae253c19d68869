"""Replays a fit step by step, from the history that its stages kept."""

import itertools
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn.metrics.cluster import contingency_matrix

from cubt_core.common import count, quote
from cubt_core.model.rules import side_of
from cubt_core.model.tree import ROOT, Branch, Tree
from cubt_core.stages.fit import Fit

SceneKind = Literal["start", "split", "grown", "prune", "pruned", "merge", "joined"]
Rank = tuple[int, int]  # of a node: how long its colour lasts, then a size to break ties

_MAX_RULE_LENGTH = 90  # characters
_DEVIANCE = "the deviance, which is the rows' spread: their squared distances from their mean"
STAGE_OF: dict[SceneKind, str] = {
    "start": "Grow",
    "split": "Grow",
    "grown": "Grow",
    "prune": "Prune",
    "pruned": "Prune",
    "merge": "Join",
    "joined": "Join",
}
_PLACED = {
    "columns": "",
    "components": " Distances are measured along the table's main directions of variation (its principal components).",
    "memberships": " Distances are measured between the rows' probabilities of belonging to each group that was found.",
}
_AUTOMATIC_STOP = {
    "columns": "the heights jump most here",
    "components": "a continuum gets a handy number",
    "memberships": "the table has so many groups",
}
STOP_REASONS = {
    "minsize": "too few rows for minsize",
    "mindev": "best gain below mindev",
    "alike": "all rows equal",
    "cap": "the cap on leaves",
}


@dataclass(frozen=True, eq=False)
class Scene:
    """A scene is the state after a step, or just before it if it prunes. Users' text stands between “ and ”."""

    kind: SceneKind
    sentence: str
    tree: Tree
    shades: Mapping[int, int]  # each leaf's colour number
    marked: tuple[int, ...] = ()  # the nodes to highlight
    node: int | None = None  # the split that the step is about
    merges: int = 0  # how many have been made so far


class Replay:
    """A replay has a `Scene` for each step, which is built when it is asked for."""

    def __init__(self, fit: Fit, dissimilarities: Mapping[int, float]) -> None:
        self.fit = fit
        self.dissimilarities = dissimilarities  # by branch: the dissimilarity of its two sides
        self.leaves = fit.pruning.tree.leaves
        self.kinds: list[SceneKind] = ["start"]
        self.kinds += ["split"] * len(fit.growth.tree.branches)
        self.kinds.append("grown")
        self.kinds += ["prune"] * len(fit.pruning.pruned)
        self.kinds.append("pruned")
        self.kinds += ["merge"] * _n_merges(fit)
        self.kinds.append("joined")
        self._shades, self._ranks = _steady_shades(fit)

    def __len__(self) -> int:
        return len(self.kinds)

    def __getitem__(self, position: int) -> Scene:
        kind = self.kinds[position]
        if position < 0:
            position += len(self)
        number = position - self.kinds.index(kind) + 1  # among the steps of its kind, from 1
        match kind:
            case "start":
                return self._start()
            case "split":
                return self._split(number)
            case "grown":
                return self._grown()
            case "prune":
                return self._prune(number)
            case "pruned":
                return self._pruned()
            case "merge":
                return self._merge(number)
            case "joined":
                return self._joined()

    @property
    def stage_starts(self) -> dict[str, int]:
        """Gives the position of each stage's first step."""
        starts: dict[str, int] = {}
        for position, kind in enumerate(self.kinds):
            starts.setdefault(STAGE_OF[kind], position)
        return starts

    def _leaf_shades(self, tree: Tree) -> dict[int, int]:
        return {leaf: self._shades[leaf] for leaf in tree.leaves}

    def group_shades(self, n_groups: int) -> dict[int, int]:
        """Colours the leaves when so many groups are left. A group has the colour of its highest-ranking leaf."""
        groups = self.fit.joining.groups(n_groups).tolist()
        group_of = dict(zip(self.leaves, groups, strict=True))
        shade_of_group = {}
        for leaf in sorted(self.leaves, key=lambda leaf: self._ranks[leaf]):  # higher ranks overwrite lower ones
            shade_of_group[group_of[leaf]] = self._shades[leaf]
        return {leaf: shade_of_group[group] for leaf, group in group_of.items()}

    def _start(self) -> Scene:
        tree = self.fit.growth.tree.collapsed([ROOT])
        sentence = f"All {count(len(self.fit.matrix), 'row')} start in one leaf, which holds all of {_DEVIANCE}."
        sentence += _PLACED[self.fit.space.coordinates]
        return Scene("start", sentence, tree, self._leaf_shades(tree), (ROOT,), ROOT)

    def _split(self, number: int) -> Scene:
        growth = self.fit.growth
        split_nodes = list(growth.tree.branches)  # in the order of splitting
        node = split_nodes[number - 1]
        tree = growth.tree.collapsed(split_nodes[number:])
        branch = growth.tree.branches[node]

        test = quote(side_of(self.fit.data.columns, branch.split), _MAX_RULE_LENGTH)
        deviance = _DEVIANCE if number == 1 else "the deviance"
        sentence = (
            f"Split {number}: {test} parts {tree.sizes[node]:,} rows into "
            f"{tree.sizes[branch.left]:,} and {tree.sizes[branch.right]:,}, "
            f"and removes {growth.gains[node]:.3g} of {deviance} (mindev is {growth.mindev:.3g})."
        )
        marked = (node, branch.left, branch.right)
        return Scene("split", sentence, tree, self._leaf_shades(tree), marked, node)

    def _grown(self) -> Scene:
        growth = self.fit.growth
        stop_counts = Counter(growth.stops.values()).most_common()
        reasons = ", ".join(f"{n_leaves} ({STOP_REASONS[stop]})" for stop, n_leaves in stop_counts)
        sentence = f"Growing ends with {_leaves(len(growth.stops))}. Leaves by what stopped them: {reasons}."
        return Scene("grown", sentence, growth.tree, self._leaf_shades(growth.tree))

    def _siblings(self, node: int) -> str:
        """Gives the part of a sentence that gives the sizes of the node's children, and the gap between them."""
        grown = self.fit.growth.tree
        branch = grown.branches[node]
        left_size = grown.sizes[branch.left]
        right_size = grown.sizes[branch.right]
        return f"of {left_size:,} and {right_size:,} rows, are {self.dissimilarities[node]:.3g} apart"

    def _prune(self, number: int) -> Scene:
        pruned = self.fit.pruning.pruned[:number]
        node = pruned[-1]
        tree = self.fit.growth.tree.collapsed(pruned[:-1])  # it still has the cut that is about to go
        branch = tree.branches[node]
        epsilon = self.fit.settings.epsilon
        sentence = f"Prune {number}: two siblings, {self._siblings(node)}, within ε = {epsilon:g}, so their cut goes."
        return Scene("prune", sentence, tree, self._leaf_shades(tree), (node, branch.left, branch.right), node)

    def _pruned(self) -> Scene:
        pruning = self.fit.pruning
        epsilon = self.fit.settings.epsilon
        tree = pruning.tree
        shades = self._leaf_shades(tree)
        prunable = [node for node, branch in tree.branches.items() if _has_two_leaves(tree, branch)]
        if not prunable:
            return Scene("pruned", "One leaf is left, so there are no siblings to prune.", tree, shades)

        closest = min(prunable, key=lambda node: self.dissimilarities[node])
        opening = "ε = 0 skips pruning"
        if epsilon:
            opening = f"Pruning ends with {_leaves(len(tree.leaves))}"
        reason = f"more than ε = {epsilon:g}"
        if pruning.stopped_early:
            reason = "but the clusters need every leaf"
        sentence = f"{opening}: the closest siblings, {self._siblings(closest)}, {reason}."
        branch = tree.branches[closest]
        return Scene("pruned", sentence, tree, shades, (branch.left, branch.right), closest)

    def _merge(self, number: int) -> Scene:
        joining = self.fit.joining
        tree = self.fit.pruning.tree
        n_groups = joining.n_leaves - number  # after this merge
        groups_before = joining.groups(n_groups + 1)

        def leaves_of(group: int) -> list[int]:
            return [self.leaves[position] for position in np.flatnonzero(groups_before == group)]

        def n_rows(leaves: list[int]) -> int:
            return sum(tree.sizes[leaf] for leaf in leaves)

        kept, absorbed = joining.pairs[number - 1]
        smaller, larger = sorted([leaves_of(kept), leaves_of(absorbed)], key=n_rows)
        sentence = (
            f"Join {number}: groups of {n_rows(smaller):,} and {n_rows(larger):,} rows merge at a dissimilarity of "
            f"{joining.heights[number - 1]:.3g}, which leaves {count(n_groups, 'group')}."
        )
        return Scene("merge", sentence, tree, self.group_shades(n_groups), (*smaller, *larger), merges=number)

    def _joined(self) -> Scene:
        fit = self.fit
        n_merges = _n_merges(fit)
        tree = fit.pruning.tree.folded(self.group_shades(fit.n_groups))

        sentence = f"Joining stops at {count(fit.n_groups, 'group')}"
        if fit.n_groups > 1:
            next_height = fit.joining.heights[n_merges]
            sentence += f": the next merge is at {next_height:.3g}, and {_why_joining_stopped(fit)}"
            if n_merges and next_height < fit.joining.heights[n_merges - 1]:
                sentence += " (a merged group can be closer to a third than its parts were)"
        sentence += f". A split within one cluster is dropped, which leaves {count(len(tree.leaves), 'rule')}."
        return Scene("joined", sentence, tree, tree.clusters, merges=n_merges)


def _n_merges(fit: Fit) -> int:
    return fit.joining.n_leaves - fit.n_groups


def _has_two_leaves(tree: Tree, branch: Branch) -> bool:
    return branch.left not in tree.branches and branch.right not in tree.branches


def _why_joining_stopped(fit: Fit) -> str:
    settings = fit.settings
    if settings.n_clusters:
        return f"{settings.n_clusters} were asked for"
    if settings.eta is not None:
        return f"η is {settings.eta:g}"
    if settings.eta_quantile is not None:
        return f"η is the {settings.eta_quantile:g} quantile"
    if _n_merges(fit) == 0:
        return "each leaf is a cluster"
    return _AUTOMATIC_STOP[fit.space.coordinates]


def _leaves(number: int) -> str:
    return "1 leaf" if number == 1 else f"{number:,} leaves"


# Colours


def _steady_shades(fit: Fit) -> tuple[dict[int, int], dict[int, Rank]]:
    """Gives each node's colour number and rank.

    Colours are handed out from the end backwards, so that each cluster has its own from the start.
    A node ranks by how long its colour lasts, and takes the colour of its higher-ranking child.
    """
    grown = fit.growth.tree
    ranks = {leaf: (0, grown.sizes[leaf]) for leaf in grown.leaves}
    source_leaf = {leaf: leaf for leaf in grown.leaves}  # by node: the grown leaf whose colour it has

    def inherit_from_children(nodes: Iterable[int]) -> None:
        for node in nodes:
            branch = grown.branches[node]
            child = max(branch.left, branch.right, key=lambda child: ranks[child])
            ranks[node] = ranks[child]
            source_leaf[node] = source_leaf[child]

    inherit_from_children(fit.pruning.pruned)
    joining_ranks, leaders = _ranks_in_joining(fit)
    ranks.update(joining_ranks)
    inherit_from_children(reversed(list(fit.pruning.tree.branches)))

    # A colour that lasts to the end is its cluster's own. The others take those that no cluster has.
    shade_of_source = {}
    for group, cluster in _clusters_of_groups(fit).items():
        shade_of_source[source_leaf[leaders[group]]] = fit.model.shades[cluster]
    spare_shades = (shade for shade in itertools.count() if shade not in fit.model.shades)
    shades = {}
    for node in sorted(source_leaf):
        source = source_leaf[node]
        if source not in shade_of_source:
            shade_of_source[source] = next(spare_shades)
        shades[node] = shade_of_source[source]
    return shades, ranks


def _ranks_in_joining(fit: Fit) -> tuple[dict[int, Rank], list[int]]:
    """Gives the rank of each leaf of the pruned tree, and each group's leader: the leaf whose colour the group has.

    In a merge, the larger group's colour survives.
    """
    leaves = fit.pruning.tree.leaves
    leaf_sizes = fit.growth.tree.sizes
    leaders = list(leaves)
    group_sizes = [leaf_sizes[leaf] for leaf in leaves]
    after_last_merge = len(leaves) + 1
    ranks = {leaf: (after_last_merge, leaf_sizes[leaf]) for leaf in leaves}

    merges = fit.joining.pairs[: _n_merges(fit)]
    for number, (kept, absorbed) in enumerate(merges, start=1):
        if group_sizes[kept] >= group_sizes[absorbed]:
            ranks[leaders[absorbed]] = (number, 0)
        else:
            ranks[leaders[kept]] = (number, 0)
            leaders[kept] = leaders[absorbed]
        group_sizes[kept] += group_sizes[absorbed]
    return ranks, leaders


def _clusters_of_groups(fit: Fit) -> dict[int, int]:
    """Matches the groups that joining ended with to the fit's clusters, one to one, by the rows that they share."""
    group_of_leaf = fit.joining.groups(fit.n_groups)
    group_of_row = group_of_leaf[fit.pruning.tree.positions(fit.matrix.values)]
    shared_rows = contingency_matrix(group_of_row, fit.labels[fit.matrix.rows])
    positions, clusters = linear_sum_assignment(shared_rows, maximize=True)
    groups = np.unique(group_of_leaf)[positions]
    return dict(zip(groups.tolist(), clusters.tolist(), strict=True))
