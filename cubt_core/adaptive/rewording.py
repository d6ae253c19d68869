"""Of the splits that part the same rows, choose the one that reads best."""

from dataclasses import replace

import numpy as np

from cubt_core.columns.matrix import Matrix
from cubt_core.common import Ints
from cubt_core.model.tree import Branch, Split, Tree


def reworded(tree: Tree, matrix: Matrix) -> Tree:
    """The tree with each split in its briefest form. Every row stays in its leaf."""
    branches = dict(tree.branches)
    for node, rows in tree.descend(matrix.values):
        if node not in branches:
            continue
        ancestors = tree.path(node)[:-1]
        columns_above = [branches[ancestor].split.column for ancestor in ancestors]
        branch = branches[node]
        if branch.split.column not in columns_above:
            split = _briefest(branch.split, columns_above, rows, matrix)
            branches[node] = Branch(split, branch.left, branch.right)
    return replace(tree, branches=branches)


def _briefest(split: Split, columns_above: list[int], rows: Ints, matrix: Matrix) -> Split:
    """An equivalent split that makes a shorter rule, or else this one."""
    # A column that is tested higher up adds no condition to the rule.
    equivalents = _equivalent_splits(split, columns_above, rows, matrix)

    # A level such as "No internet service" echoes another column, which says it more briefly.
    # That column must then part the whole table in the same way, and not only this node's rows.
    levels = matrix.columns[split.column].levels
    if not equivalents and any(level.lower().startswith("no ") for level in levels):
        all_rows = np.arange(len(matrix))
        equivalents = _equivalent_splits(split, list(matrix.order), all_rows, matrix)

    def preference(equivalent: Split) -> tuple[int, bool]:
        changes_column = equivalent.column != split.column
        return _n_letters(equivalent, matrix), changes_column

    return min(equivalents, key=preference, default=split)


def _equivalent_splits(split: Split, columns: list[int], rows: Ints, matrix: Matrix) -> list[Split]:
    """The splits on unordered categories among `columns` that send the same `rows` left."""
    goes_left = split.goes_left(matrix.values[rows, split.column])
    equivalents = []
    for index in columns:
        column = matrix.columns[index]
        if not column.is_category or column.ordered:
            continue
        levels = matrix.values[rows, index].astype(int)
        left_levels = frozenset(np.unique(levels[goes_left]).tolist())
        right_levels = np.unique(levels[~goes_left]).tolist()
        if left_levels.isdisjoint(right_levels):
            equivalents.append(Split(index, levels=left_levels))
    return equivalents


def _n_letters(split: Split, matrix: Matrix) -> int:
    """The length of the levels' names, on the side of the split that has fewer levels."""
    column = matrix.columns[split.column]
    left_levels = split.levels or frozenset()
    right_levels = frozenset(range(column.n_levels)) - left_levels
    named_levels = min(left_levels, right_levels, key=len)
    return sum(len(column.show(level)) for level in named_levels)
