"""Tells what an edit does to a result, in words and figures, and which other splits a node could have."""

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from cubt_core.common import count, quote
from cubt_core.model.edits import Edit, Hand, Merge, Prune, Resplit, SplitLeaf, edited, facing
from cubt_core.model.model import Model
from cubt_core.model.rules import rule, side_of
from cubt_core.model.tree import Split, Tree
from cubt_core.stages.fit import Fit
from cubt_core.stages.splitting import explained, ranked_splits

_MAX_OTHER_SPLITS = 6
_MAX_SEARCHED_ROWS = 10_000
_MAX_RULE_LENGTH = 90  # characters


def fit_of(fit: Fit, tree: Tree) -> float:
    """Gives the share of the deviance that this tree's clusters explain."""
    labels = tree.predict(fit.matrix.values)
    return explained(fit.matrix.points, labels)


def described(model: Model, edit: Edit) -> str:
    """Puts the edit into words. `model` is as it was before the edit."""
    tree = model.numbered_tree

    def quoted(split: Split) -> str:
        return quote(side_of(model.columns, split).test, _MAX_RULE_LENGTH)

    def named(cluster: int) -> str:
        if not model.names:
            return f"cluster {cluster}"
        return quote(model.title_by_number[cluster])

    match edit:
        case Resplit(node, split, _):
            old_split = tree.branches[node].split
            return f"Changed {quoted(old_split)} to {quoted(split)}"
        case SplitLeaf(node, split):
            return f"Split {named(tree.clusters[node])} at {quoted(split)}"
        case Prune(node):
            return f"Pruned the split at {quoted(tree.branches[node].split)}"
        case Hand(node, to):
            leaf_rule = quote(rule(model.columns, tree, node), _MAX_RULE_LENGTH)
            return f"Handed {leaf_rule} to {named(to)}"
        case Merge(cluster, into):
            return f"Merged {named(cluster)} into {named(into)}"


@dataclass(frozen=True)
class EditResult:
    tree: Tree  # with the clusters' own numbers
    touched: frozenset[int]  # the clusters that gained or lost rows
    sentence: str


def result_of(fit: Fit, edit: Edit) -> EditResult:
    values = fit.data.values
    old_tree = fit.model.numbered_tree
    new_tree = edited(old_tree, edit, values)

    old_labels = old_tree.predict(values)
    new_labels = new_tree.predict(values)
    has_moved = old_labels != new_labels
    touched = np.union1d(old_labels[has_moved], new_labels[has_moved])

    moved_rows = count(int(has_moved.sum()), "row")
    change = _change_in_words(fit_of(fit, old_tree), fit_of(fit, new_tree))
    sentence = f"{described(fit.model, edit)}: {moved_rows} moved, and the fit {change}."
    n_emptied = len(old_tree.leaves) - len(new_tree.leaves)
    if isinstance(edit, Resplit) and n_emptied:
        sentence += f" That emptied and removed {count(n_emptied, 'rule')}."
    return EditResult(new_tree, frozenset(touched.tolist()), sentence)


def _change_in_words(before: float, after: float) -> str:
    """A change too small to show in the printed percentages counts as none."""
    before_text = f"{before:.1%}"
    after_text = f"{after:.1%}"
    if before_text == after_text:
        return f"stayed at {after_text}"
    if after > before:
        return f"rose from {before_text} to {after_text}"
    return f"fell from {before_text} to {after_text}"


@dataclass(frozen=True)
class OtherSplit:
    edit: Resplit | SplitLeaf
    gain: float  # in the share of deviance explained
    empties_a_rule: bool


def other_splits(fit: Fit, node: int, column: int | None = None) -> list[OtherSplit]:
    """Gives a node's best split on each of the best columns, or on the given one. The largest gain comes first.

    The column that the node is split on now is left out, unless it is the given one.
    """
    tree = fit.model.numbered_tree
    matrix = fit.matrix
    rows = tree.rows_at(node, matrix.values)
    stride = len(rows) // _MAX_SEARCHED_ROWS + 1
    rows = rows[::stride]
    if len(rows) < 2:
        return []

    branch = tree.branches.get(node)
    if column is not None:
        searched_columns = [column]
    elif branch is not None:
        searched_columns = [index for index in matrix.order if index != branch.split.column]
    else:
        searched_columns = list(matrix.order)
    candidates = ranked_splits(replace(matrix, order=searched_columns), rows)

    current_fit = fit_of(fit, tree)
    results = []
    for candidate in islice(candidates, _MAX_OTHER_SPLITS):
        edit: Resplit | SplitLeaf
        if branch is None:
            edit = SplitLeaf(node, candidate.split)
        else:
            edit = facing(tree, node, candidate.split, matrix.values[rows])
        new_tree = edited(tree, edit, fit.data.values)
        empties_a_rule = len(new_tree.leaves) < len(tree.leaves)
        results.append(OtherSplit(edit, fit_of(fit, new_tree) - current_fit, empties_a_rule))
    return sorted(results, key=lambda other: -other.gain)
