"""The last step: the smallest tree that says what the groups say. Its rules then define the clusters."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from cubt_core.columns.matrix import Matrix
from cubt_core.common import Floats, Ints
from cubt_core.stages.grow import grow
from cubt_core.stages.tree import ROOT, Tree

MAX_RULES = 400
# The share of rows that a rule must set right to earn its place. An arbitrary border is worth fewer rules.
RULE_PRICE = {"gaps": 0.002, "continuum": 0.005}


@dataclass(frozen=True, eq=False)
class Tidying:
    """A tree that reproduces the groups, and its best pruning of every size."""

    full: Tree
    counts: Mapping[int, Floats]  # by node: its rows in each group
    errors: Mapping[int, Floats]  # by node: the fewest rows mislabelled below it with 1, 2, … leaves

    def agreement(self) -> Floats:
        """The share of rows that keep their group with 1, 2, … rules."""
        return 1 - self.errors[ROOT] / self.full.sizes[ROOT]

    def tree(self, price: float, minsize: int, max_rules: int | None) -> Tree:
        n_groups = len(self.counts[ROOT])
        agreement = self.agreement()[:max_rules]
        fewest = min(n_groups, len(agreement))
        worth = (agreement - price * np.arange(len(agreement)))[fewest - 1 :]
        preferred = fewest + int(np.argmax(worth))
        floor = np.minimum(self.counts[ROOT], minsize)
        # A small cluster is worth its rules even when they cost more than they set right.
        for n_rules in range(preferred, len(agreement) + 1):
            pruned = self._pruned(n_rules)
            counts = np.array([self.counts[leaf] for leaf in pruned.leaves])
            groups = counts.argmax(axis=1)
            if (np.bincount(groups, counts.sum(axis=1), n_groups) >= floor).all():
                break
        else:
            pruned = self._pruned(preferred)
            counts = np.array([self.counts[leaf] for leaf in pruned.leaves])
            groups = counts.argmax(axis=1)
            leaves, owed = linear_sum_assignment(counts.max(axis=1, keepdims=True) - counts)
            groups[leaves] = owed
        return pruned.labelled(dict(zip(pruned.leaves, groups.tolist(), strict=True)))

    def _pruned(self, n_rules: int) -> Tree:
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
        return self.full.collapsed(leaves)


def tidy(matrix: Matrix, groups: Ints) -> Tidying:
    # The deviance of one-hot groups is their Gini impurity, so the same grower makes a classification tree.
    one_hot = np.eye(groups.max() + 1)[groups]
    full = grow(replace(matrix, points=one_hot), 2, 0.0, MAX_RULES).tree
    counts = {
        node: np.bincount(groups[rows], minlength=one_hot.shape[1]).astype(float)
        for node, rows in full.descend(matrix.values)
    }
    errors = {node: np.array([rows.sum() - rows.max()]) for node, rows in counts.items()}
    for node, branch in reversed(list(full.branches.items())):
        short, long = sorted((errors[branch.left], errors[branch.right]), key=len)
        best = np.append(errors[node], np.full(len(short) + len(long) - 1, np.inf))
        for spent, error in enumerate(short, start=1):
            window = best[spent : spent + len(long)]
            np.minimum(window, error + long, out=window)
        errors[node] = best
    return Tidying(full, counts, errors)
