"""What the picture of a tree shows, before it is laid out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from cubt_core.columns.dataset import Dataset
from cubt_core.columns.kinds.base import Column, Condition
from cubt_core.model.model import Model
from cubt_core.model.rules import conditions, narrowed, side_of
from cubt_core.model.tree import ROOT, Tree
from cubt_core.plots.tree.histograms import MAX_ROWS, Histogram, histograms_of
from cubt_core.stages.fit import Fit


@dataclass(frozen=True, eq=False)
class History:
    """How the three stages led to a tree."""

    grown: Tree
    pruned: Tree
    n_groups: int  # that joining left
    is_edited: bool  # since then
    traces: Mapping[int, int]  # for a leaf that was once split further: its node in the grown tree

    @property
    def has_work(self) -> bool:
        """Did pruning or joining do anything?"""
        return len(self.grown.leaves) > self.n_groups


@dataclass(frozen=True, eq=False)
class Picture:
    """All that is shown of a tree. It holds no row, and does not grow with the table."""

    columns: Sequence[Column]
    tree: Tree
    shades: Mapping[int, int]  # by leaf
    titles: Mapping[int, str] = field(default_factory=dict)  # by shade; empty if the leaves have no names
    noun: str = "row"
    weighted_shares: Mapping[int, float] | None = None  # by leaf, if the rows have weights
    histograms: Mapping[int, Histogram] = field(default_factory=dict)
    history: History | None = None

    @classmethod
    def of_model(cls, model: Model) -> "Picture":
        """Makes the picture of a model alone, which knows no rows, so its splits have no histograms."""
        shares = model.leaf_shares if model.weighting else None
        return cls(model.columns, model.tree, model.leaf_shades, model.title_by_shade, model.noun, shares)

    @classmethod
    def of_fit(cls, fit: Fit, max_rows: int = MAX_ROWS) -> "Picture":
        history = History(
            fit.growth.tree, fit.pruning.tree, fit.n_groups, fit.is_edited, _traces(fit.tree, fit.growth.tree)
        )
        return replace(cls.of_model(fit.model), history=history).counted_on(fit.data, max_rows)

    def counted_on(self, data: Dataset, max_rows: int = MAX_ROWS) -> "Picture":
        return replace(self, histograms=histograms_of(self.tree, self.shades, data, max_rows))

    @cached_property
    def mixes(self) -> dict[int, dict[int, float]]:
        """Gives the share of the table that each node holds, by shade, with its leftmost leaf's shade first."""
        tree = self.tree
        shares = self.weighted_shares or {leaf: tree.sizes[leaf] / tree.sizes[ROOT] for leaf in tree.leaves}
        mixes = {leaf: {self.shades[leaf]: shares[leaf]} for leaf in tree.leaves}
        for node, branch in reversed(list(tree.branches.items())):  # children before their parents
            mix = mixes[node] = dict(mixes[branch.left])
            for shade, share in mixes[branch.right].items():
                mix[shade] = mix.get(shade, 0) + share
        return mixes

    def share(self, node: int) -> float:
        return sum(self.mixes[node].values())

    def column_of(self, node: int) -> Column:
        return self.columns[self.tree.branches[node].split.column]

    def branch_label(self, child: int, is_brief: bool) -> str:
        """Words the condition on the branch into `child`, without the column's name, which is in the box above."""
        parent = self.tree.parents[child]
        branch = self.tree.branches[parent]
        split = branch.split
        column = self.column_of(parent)
        is_left = child == branch.left

        # Levels, and missing cells, that a split higher up has sent elsewhere are not mentioned.
        arriving = self._conditions_above[parent].get(split.column) or Condition.anything(column)
        leaving = narrowed(arriving, split, is_left)
        side = replace(side_of(self.columns, split, is_left), levels=leaving.levels)
        label = column.worded_on_branch(side, arriving, is_brief)
        return f"{label} or missing" if leaving.mentions_missing else label

    @cached_property
    def _conditions_above(self) -> dict[int, dict[int, Condition]]:
        return {node: conditions(self.columns, self.tree, node) for node in self.tree.branches}


def _traces(tree: Tree, grown: Tree) -> dict[int, int]:
    """Maps each leaf that was once split further to its node in the grown tree.

    Both trees are walked together, as an edited or reopened one has numbers of its own. A moved cut keeps the traces
    below it, but a split on another column does not.
    """
    traces = {}
    pairs = [(ROOT, ROOT)]
    while pairs:
        node, grown_node = pairs.pop()
        branch = tree.branches.get(node)
        grown_branch = grown.branches.get(grown_node)
        if grown_branch is None:
            continue
        if branch is None:
            traces[node] = grown_node
        elif branch.split.column == grown_branch.split.column:
            pairs += [(branch.left, grown_branch.left), (branch.right, grown_branch.right)]
    return traces
