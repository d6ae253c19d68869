"""A fit as a sequence of steps, rebuilt from the history that its stages kept."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Literal

import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn.metrics.cluster import contingency_matrix

from cubt_core.common import count, quote
from cubt_core.model.rules import side_of
from cubt_core.model.tree import ROOT, Tree
from cubt_core.stages.fit import Fit

Kind = Literal["start", "split", "grown", "prune", "pruned", "merge", "joined"]
_DEVIANCE = "the deviance, which is the rows' spread: their squared distances from their mean"
STAGE_OF: dict[Kind, str] = {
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
    "components": " The rows are placed by the table's leading principal components.",
    "shares": " The rows are placed by their shares in the groups that were found.",
}
_AUTOMATIC_STOP = {
    "columns": "the heights jump most here",
    "components": "a continuum gets a handy number",
    "shares": "the table has so many groups",
}
STOP_REASONS = {
    "minsize": "too few rows for minsize",
    "mindev": "best gain below mindev",
    "alike": "all rows equal",
    "cap": "the cap on leaves",
}


@dataclass(frozen=True, eq=False)
class Step:
    """The state after the step. Sentences put users' text between “ and ”."""

    kind: Kind
    sentence: str
    tree: Tree
    shades: Mapping[int, int]  # each leaf's colour number
    marked: tuple[int, ...] = ()
    node: int | None = None  # the split that the step is about
    merges: int = 0


class Replay:
    def __init__(self, fit: Fit, gaps: Mapping[int, float]) -> None:
        self.fit, self.gaps = fit, gaps
        repeats = {"split": len(fit.growth.tree.branches), "prune": len(fit.pruning.pruned)}
        repeats["merge"] = fit.joining.n_leaves - fit.n_groups
        self.kinds = [kind for kind in STAGE_OF for _ in range(repeats.get(kind, 1))]
        self.leaves = fit.pruning.tree.leaves
        self._shade, self._rank = self._steady_shades()

    def __len__(self) -> int:
        return len(self.kinds)

    def __getitem__(self, position: int) -> Step:
        kind = self.kinds[position]
        done = position % len(self) - self.kinds.index(kind) + 1
        builders = {"split": self._split, "prune": self._prune, "merge": self._merge}
        closers = {"start": self._start, "grown": self._grown, "pruned": self._pruned, "joined": self._joined}
        if kind in builders:
            return builders[kind](done)
        return closers[kind]()

    @property
    def stage_starts(self) -> dict[str, int]:
        stages = [STAGE_OF[kind] for kind in self.kinds]
        return {stage: stages.index(stage) for stage in dict.fromkeys(stages)}

    def _steady_shades(self) -> tuple[dict[int, int], dict[int, tuple[int, int]]]:
        """Colours are handed out from the end backwards, so that each cluster has its own from the start.

        A node ranks by how long its colour lasts, and takes the colour of its higher-ranking child.
        """
        fit, grown = self.fit, self.fit.growth.tree
        rank = {leaf: (0, grown.sizes[leaf]) for leaf in grown.leaves}
        heir = {leaf: leaf for leaf in grown.leaves}

        def inherit(nodes: list[int]) -> None:
            for node in nodes:
                child = max(grown.branches[node].left, grown.branches[node].right, key=rank.__getitem__)
                rank[node], heir[node] = rank[child], heir[child]

        inherit(list(fit.pruning.pruned))
        leaders, sizes = list(self.leaves), [grown.sizes[leaf] for leaf in self.leaves]
        rank |= {leaf: (len(leaders) + 1, grown.sizes[leaf]) for leaf in leaders}
        for merge, (kept, absorbed) in enumerate(fit.joining.pairs[: len(leaders) - fit.n_groups], start=1):
            larger, smaller = (kept, absorbed) if sizes[kept] >= sizes[absorbed] else (absorbed, kept)
            rank[leaders[smaller]] = (merge, 0)
            leaders[kept], sizes[kept] = leaders[larger], sizes[kept] + sizes[absorbed]
        inherit(list(fit.pruning.tree.branches)[::-1])
        groups = fit.joining.groups(fit.n_groups)
        shared = contingency_matrix(groups[fit.pruning.tree.positions(fit.matrix.values)], fit.labels[fit.matrix.rows])
        matched = zip(*linear_sum_assignment(shared, maximize=True), strict=True)
        shade = {heir[leaders[np.unique(groups)[group]]]: int(cluster) for group, cluster in matched}
        return {node: shade.setdefault(heir[node], len(shade)) for node in sorted(heir)}, rank

    def _own_shades(self, tree: Tree) -> dict[int, int]:
        return {leaf: self._shade[leaf] for leaf in tree.leaves}

    def group_shades(self, n_groups: int) -> dict[int, int]:
        groups = dict(zip(self.leaves, self.fit.joining.groups(n_groups).tolist(), strict=True))
        leader = {groups[leaf]: leaf for leaf in sorted(self.leaves, key=self._rank.__getitem__)}
        return {leaf: self._shade[leader[group]] for leaf, group in groups.items()}

    def _start(self) -> Step:
        tree = self.fit.growth.tree.collapsed([ROOT])
        sentence = f"All {count(len(self.fit.matrix), 'row')} start in one leaf, which holds all of {_DEVIANCE}."
        sentence += _PLACED[self.fit.space.coordinates]
        return Step("start", sentence, tree, self._own_shades(tree), (ROOT,), ROOT)

    def _split(self, done: int) -> Step:
        growth = self.fit.growth
        node, *later = islice(growth.tree.branches, done - 1, None)
        tree, fork = growth.tree.collapsed(later), growth.tree.branches[node]
        test = quote(side_of(self.fit.data.columns, fork.split), 90)
        sentence = (
            f"Split {done}: {test} parts {tree.sizes[node]:,} rows into "
            f"{tree.sizes[fork.left]:,} and {tree.sizes[fork.right]:,}, and removes {growth.gains[node]:.3g} of "
            f"{_DEVIANCE if done == 1 else 'the deviance'} (mindev is {growth.mindev:.3g})."
        )
        return Step("split", sentence, tree, self._own_shades(tree), (node, fork.left, fork.right), node)

    def _grown(self) -> Step:
        growth = self.fit.growth
        reasons = ", ".join(f"{n} ({STOP_REASONS[stop]})" for stop, n in Counter(growth.stops.values()).most_common())
        sentence = f"Growing ends with {_leaves(len(growth.stops))}. Leaves by what stopped them: {reasons}."
        return Step("grown", sentence, growth.tree, self._own_shades(growth.tree))

    def _siblings(self, node: int) -> str:
        grown = self.fit.growth.tree
        fork = grown.branches[node]
        return f"of {grown.sizes[fork.left]:,} and {grown.sizes[fork.right]:,} rows, are {self.gaps[node]:.3g} apart"

    def _prune(self, done: int) -> Step:
        pruned = self.fit.pruning.pruned[:done]
        tree, node = self.fit.growth.tree.collapsed(pruned), pruned[-1]
        epsilon = self.fit.settings.epsilon
        sentence = f"Prune {done}: two siblings, {self._siblings(node)}, within ε = {epsilon:g}, and become one leaf."
        return Step("prune", sentence, tree, self._own_shades(tree), (node,), node)

    def _pruned(self) -> Step:
        pruning, epsilon = self.fit.pruning, self.fit.settings.epsilon
        tree = pruning.tree
        twigs = [node for node, fork in tree.branches.items() if not {fork.left, fork.right} & tree.branches.keys()]
        if not twigs:
            return Step("pruned", "One leaf is left, so there are no siblings to prune.", tree, self._own_shades(tree))
        node = min(twigs, key=self.gaps.__getitem__)
        why = "but the clusters need every leaf" if pruning.held_back else f"more than ε = {epsilon:g}"
        opening = f"Pruning ends with {_leaves(len(tree.leaves))}" if epsilon else "ε = 0 skips pruning"
        sentence = f"{opening}: the closest siblings, {self._siblings(node)}, {why}."
        fork = tree.branches[node]
        return Step("pruned", sentence, tree, self._own_shades(tree), (fork.left, fork.right), node)

    def _merge(self, done: int) -> Step:
        joining, tree = self.fit.joining, self.fit.pruning.tree
        left = joining.n_leaves - done
        groups = joining.groups(left + 1)
        parts = [[self.leaves[at] for at in np.flatnonzero(groups == group)] for group in joining.pairs[done - 1]]
        parts.sort(key=lambda leaves: sum(map(tree.sizes.__getitem__, leaves)))
        small, large = (sum(map(tree.sizes.__getitem__, leaves)) for leaves in parts)
        sentence = (
            f"Join {done}: groups of {small:,} and {large:,} rows merge at a dissimilarity of "
            f"{joining.heights[done - 1]:.3g}, which leaves {count(left, 'group')}."
        )
        return Step("merge", sentence, tree, self.group_shades(left), (*parts[0], *parts[1]), merges=done)

    def _joined(self) -> Step:
        fit, settings = self.fit, self.fit.settings
        done, tree, shades = fit.joining.n_leaves - fit.n_groups, fit.pruning.tree, self.group_shades(fit.n_groups)
        if settings.n_clusters:
            why = f"{settings.n_clusters} were asked for"
        elif settings.eta is not None:
            why = f"η is {settings.eta:g}"
        elif settings.eta_quantile is not None:
            why = f"η is the {settings.eta_quantile:g} quantile"
        elif not done:
            why = "each leaf is a cluster"
        else:
            why = _AUTOMATIC_STOP[fit.space.coordinates]
        sentence = f"Joining stops at {count(fit.n_groups, 'group')}"
        sentence += f": the next merge is at {fit.joining.heights[done]:.3g}, and {why}." if fit.n_groups > 1 else "."
        tree = tree.labelled(shades)
        sentence += f" Siblings of one cluster fold, to give {count(len(tree.leaves), 'rule')}."
        return Step("joined", sentence, tree, tree.clusters, merges=done)


def _leaves(number: int) -> str:
    return "1 leaf" if number == 1 else f"{number:,} leaves"
