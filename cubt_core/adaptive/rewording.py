"""Of the splits that part the same rows, choose the one that reads best."""

from dataclasses import replace

import numpy as np

from cubt_core.columns.matrix import Matrix
from cubt_core.common import Ints
from cubt_core.model.tree import Branch, Split, Tree


def reworded(tree: Tree, matrix: Matrix) -> Tree:
    """Every row stays in its leaf."""
    branches = dict(tree.branches)
    for node, rows in tree.descend(matrix.values):
        if node not in branches:
            continue
        above = [branches[parent].split.column for parent in tree.path(node)[:-1]]
        split = branches[node].split
        if split.column in above:
            continue
        # A column that is tested higher up adds no condition to the rule.
        twins = _twins(split, above, rows, matrix)
        # A level such as "No internet service" echoes another column, which says it more briefly.
        if not twins and any(level.lower().startswith("no ") for level in matrix.columns[split.column].levels):
            twins = _twins(split, list(matrix.order), np.arange(len(matrix)), matrix)
        if twins:
            briefest = min(twins, key=lambda twin: (_letters(twin, matrix), twin.column != split.column))
            branches[node] = Branch(briefest, branches[node].left, branches[node].right)
    return replace(tree, branches=branches)


def _twins(split: Split, columns: list[int], rows: Ints, matrix: Matrix) -> list[Split]:
    """The splits on unordered categories among `columns` that send the same `rows` left."""
    goes_left = split.goes_left(matrix.values[rows, split.column])
    twins = []
    for index in columns:
        if matrix.columns[index].is_category and not matrix.columns[index].ordered:
            levels = matrix.values[rows, index].astype(int)
            on_the_left = frozenset(np.unique(levels[goes_left]).tolist())
            if on_the_left.isdisjoint(np.unique(levels[~goes_left]).tolist()):
                twins.append(Split(index, levels=on_the_left))
    return twins


def _letters(split: Split, matrix: Matrix) -> int:
    """In the names of the levels on the side that has fewer."""
    column, on_the_left = matrix.columns[split.column], split.levels or frozenset()
    named = min(on_the_left, frozenset(range(column.n_levels)) - on_the_left, key=len)
    return sum(len(column.show(level)) for level in named)
