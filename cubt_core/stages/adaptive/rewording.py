"""Of the splits that part the same rows, choose the one that reads best."""

from dataclasses import replace

import numpy as np

from cubt_core.columns.matrix import Matrix
from cubt_core.stages.splitting import best_split
from cubt_core.stages.tree import Branch, Split, Tree


def plainer(tree: Tree, matrix: Matrix) -> Tree:
    """Where a category from higher up parts a node's rows alike, it is used again, and the rule is shorter."""
    branches = dict(tree.branches)
    for node, rows in tree.descend(matrix.values):
        above = [branches[parent].split.column for parent in tree.path(node)[:-1]]
        if (fork := branches.get(node)) is None or fork.split.column in above:
            continue
        fork = branches[node] = _briefest(fork, matrix)
        part = matrix.take(rows)
        left = fork.split.goes_left(part.values[:, fork.split.column])
        categories = [index for index in above if matrix.columns[index].is_category]
        if twin := best_split(
            replace(part, points=left[:, None].astype(float), order=categories), np.arange(len(rows))
        ):
            alike = twin.split.goes_left(part.values[:, twin.split.column]) == left
            if alike.all():
                branches[node] = Branch(twin.split, fork.left, fork.right)
            elif not alike.any():
                branches[node] = Branch(twin.split, fork.right, fork.left)
    return replace(tree, branches=branches).labelled(tree.clusters)


def _briefest(fork: Branch, matrix: Matrix) -> Branch:
    """A level such as "No internet service" echoes another column, which makes the plainer rule."""
    left, twins = fork.split.goes_left(matrix.values[:, fork.split.column]), []
    echoes = any(level.lower().startswith("no ") for level in matrix.columns[fork.split.column].levels)
    for index in matrix.order if echoes else ():
        if (column := matrix.columns[index]).is_category and not column.ordered:
            sides = [frozenset(np.unique(matrix.values[rows, index]).astype(int).tolist()) for rows in (left, ~left)]
            if not sides[0] & sides[1]:
                words = "".join(column.show(level) for level in sides[len(sides[1]) < len(sides[0])])
                twins.append((len(words), index != fork.split.column, Split(index, levels=sides[0])))
    return replace(fork, split=min(twins, key=lambda twin: twin[:2])[2]) if len(twins) > 1 else fork
