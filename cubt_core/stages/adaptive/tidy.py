"""The last step: the smallest tree that says what the groups say. Its rules then define the clusters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from scipy.optimize import linear_sum_assignment

from cubt_core.columns.matrix import Matrix
from cubt_core.common import Floats, Ints
from cubt_core.stages.grow import grow
from cubt_core.stages.splitting import Candidate, at_least, best_split, ranked_splits, split_between
from cubt_core.stages.tree import ROOT, Tree

MAX_RULES = 400
FIRST_SPLITS = 3  # the best first split often leads to a worse tree than the runner-up does
_LOOK_PAST = 4  # a split that gains this many times less than a rule costs may still open the way to a better one


@dataclass(frozen=True)
class Terms:
    """What a rule must do to earn its place."""

    price: float  # the share of rows that it must set right
    crumb: int = 1  # the rows that it must hold, unless it is the main rule of its cluster
    max_rules: int = MAX_RULES
    least: int = 1  # the rows that it must hold in any case


@dataclass(frozen=True, eq=False)
class Tidying:
    tree: Tree
    terms: Terms
    agreement: Floats  # the share of the votes that the best trees of 1, 2, … rules keep


def tidy(matrix: Matrix, votes: Floats, terms: Terms) -> Tidying:
    """`votes` is rows × groups. A row whose votes are divided is worth little to any rule."""
    # The deviance of one-hot groups is their Gini impurity, so the same grower makes a classification tree.
    matrix, k = replace(matrix, points=votes), votes.shape[1]
    least = max(terms.least, min(terms.crumb, math.ceil(votes.sum(axis=0).min() / 2)))
    firsts = islice(ranked_splits(matrix, np.arange(len(matrix)), at_least(least, len(matrix))), FIRST_SPLITS)

    def prunings_from(first: Candidate | None, points: Floats) -> _Prunings:
        def search(matrix: Matrix, rows: Ints) -> Candidate | None:
            return first if first and len(rows) == len(matrix) else best_split(matrix, rows, at_least(least, len(rows)))

        leaves = min(MAX_RULES, max(k, _LOOK_PAST * terms.max_rules))
        growth = grow(replace(matrix, points=points), 2, terms.price / _LOOK_PAST, leaves, k, search)
        return _prunings(growth.tree, matrix, terms.crumb)

    def cost(prunings: _Prunings, n_rules: int) -> tuple[int, float]:
        return max(0, k - n_rules), round(prunings.errors[ROOT][n_rules - 1] / len(matrix) + terms.price * n_rules, 9)

    # In the last tree small groups weigh most, and are set apart before other cuts slice through them.
    trees = [*(prunings_from(first, votes) for first in firsts), prunings_from(None, small_first(votes))]
    choices = [(each, size) for each in trees for size in range(1, min(len(each.full.leaves), terms.max_rules) + 1)]
    best, n_rules = min(choices, key=lambda choice: cost(*choice))
    tree = polished(best.tree(n_rules), matrix, max(least, terms.crumb))
    return Tidying(tree.labelled(tree.clusters), terms, 1 - np.minimum.accumulate(best.errors[ROOT]) / len(matrix))


def small_first(votes: Floats) -> Floats:
    return votes / (votes.sum(axis=0) + 1)


def polished(tree: Tree, matrix: Matrix, least: int) -> Tree:
    """Each cut was chosen before those below it. Move it to where it keeps the most votes, given them."""
    for node in [*reversed(list(tree.branches)), *tree.branches]:
        branch = tree.branches[node]
        index = branch.split.column
        if not matrix.columns[index].is_ranked:
            continue
        rows = tree.rows_at(node, matrix.values)
        rows = rows[np.argsort(matrix.values[rows, index], kind="stable")]
        values = matrix.values[rows]
        cells = values[:, index]
        left, right = (matrix.points[rows, tree.predict(values, side)] for side in (branch.left, branch.right))
        kept = np.where(cells[1:] > cells[:-1], np.cumsum(left - right)[:-1], -np.inf)
        place = int(kept.argmax())
        if kept[place] > kept[branch.split.goes_left(cells).sum() - 1] + 1e-6:
            split = split_between(matrix, index, *cells[place : place + 2].tolist())
            moved = replace(tree, branches={**tree.branches, node: replace(branch, split=split)})
            moved = moved.recounted(moved.apply(matrix.values))
            if all(moved.sizes[leaf] >= min(tree.sizes[leaf], least) for leaf in tree.leaves):
                tree = moved
    return tree


@dataclass(frozen=True, eq=False)
class _Prunings:
    """A tree, and its best pruning of every size."""

    full: Tree
    votes: Mapping[int, Floats]  # by node: its rows' votes for each group
    errors: Mapping[int, Floats]  # by node: the fewest votes lost below it with 1, 2, … leaves

    def tree(self, n_rules: int) -> Tree:
        leaves, stack = [], [(ROOT, n_rules)]
        while stack:
            node, budget = stack.pop()
            if budget == 1:
                leaves.append(node)
                continue
            branch = self.full.branches[node]
            left, right = self.errors[branch.left], self.errors[branch.right]
            shares = np.arange(max(1, budget - len(right)), min(len(left), budget - 1) + 1)
            share = int(shares[np.argmin(left[shares - 1] + right[budget - shares - 1])])
            stack += [(branch.left, share), (branch.right, budget - share)]
        votes = np.array([self.votes[leaf] for leaf in leaves])
        groups = votes.argmax(axis=1)
        # Every group gets a leaf, even one that wins none.
        owed, owners = linear_sum_assignment(votes.max(axis=1, keepdims=True) - votes)
        groups[owed] = owners
        return replace(self.full.collapsed(leaves), clusters=dict(zip(leaves, groups.tolist(), strict=True)))


def _prunings(full: Tree, matrix: Matrix, crumb: int) -> _Prunings:
    votes = {node: matrix.points[rows].sum(axis=0) for node, rows in full.descend(matrix.values)}
    errors = {}
    for node, own in votes.items():
        is_crumb = full.sizes[node] < crumb and own.max() <= votes[ROOT][own.argmax()] / 2
        errors[node] = np.array([len(matrix) if is_crumb else own.sum() - own.max()], dtype=float)
    for node, branch in reversed(list(full.branches.items())):
        short, long = sorted((errors[branch.left], errors[branch.right]), key=len)
        best = np.append(errors[node], np.full(len(short) + len(long) - 1, np.inf))
        for spent, error in enumerate(short, start=1):
            window = best[spent : spent + len(long)]
            np.minimum(window, error + long, out=window)
        errors[node] = best
    return _Prunings(full, votes, errors)
