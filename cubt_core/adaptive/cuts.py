"""Finds splits that leave enough rows on each side, and that read well: at a round number, and in few words."""

import math
from dataclasses import replace

import numpy as np

from cubt_core.columns.matrix import Matrix
from cubt_core.common import Bools, Ints
from cubt_core.model.tree import Branch, Split, Tree
from cubt_core.stages.splitting import Candidate, at_least, best_split, centre, cut_gains


def find_split(matrix: Matrix, rows: Ints, minsize: int, rounding: float, keep_room: bool = False) -> Candidate | None:
    """Finds the best split of these rows that leaves `minsize` of them on each side, if there is one.

    The share `rounding` of the best gain may be given up for a round cut.
    With `keep_room`, the two sides must have room for as many leaves of `minsize` rows as their parent has.
    """
    # allowed[n] says whether n rows may go left.
    allowed = at_least(minsize, len(rows))
    if keep_room:
        # Room for a leaf is lost if the left side has more rows to spare than the parent has.
        spare_rows = len(rows) % minsize
        left_sizes = np.arange(len(rows) + 1)
        allowed &= left_sizes % minsize <= spare_rows

    best = best_split(matrix, rows, allowed)
    if best is None:
        return None
    if rounding and matrix.columns[best.split.column].is_number:
        return _rounded(matrix, rows, allowed, best, rounding)
    return best


def _rounded(matrix: Matrix, rows: Ints, allowed: Bools, best: Candidate, rounding: float) -> Candidate:
    """Finds the roundest cut on the same column that keeps enough of the best gain, or else the best split as it is."""
    index = best.split.column
    # `cut_gains` works on several columns at once, and here gets just one.
    one_column = matrix.values[rows, index][None]
    (sorted_values,), (gains,) = cut_gains(one_column, centre(matrix.points, rows), allowed)
    least_gain = (1 - rounding) * gains.max()
    magnitude = max(abs(sorted_values[0]), abs(sorted_values[-1]))

    for cut in round_numbers(best.split.cut, magnitude):
        n_left = int(np.searchsorted(sorted_values, cut, side="right"))
        if not 0 < n_left < len(rows):
            continue
        gain = gains[n_left - 1]
        if gain >= least_gain:
            if matrix.columns[index].whole:
                cut = float(math.floor(cut))
            return replace(best, gain=float(gain), split=Split(index, cut))
    return best


def round_numbers(near: float, reach: float) -> list[float]:
    """Gives multiples of …, 100, 50, 10, 5, 1, 0.5, … on either side of `near`: the roundest first, then the nearest.

    `reach` is the largest magnitude in the column, and sets the first step.
    """
    highest_power = math.floor(math.log10(reach))
    # Twelve digits are tried, but no step so small that a float could not hold it.
    end_power = max(highest_power - 12, -300)
    numbers = [0.0]
    for power in range(highest_power, end_power, -1):
        for digit in (5, 1):
            # The numbers are made from text, as 3 * 0.1 is not the float that prints as 0.3.
            step = float(f"{digit}e{power}")
            steps_below = math.floor(near / step)
            below = float(f"{digit * steps_below}e{power}")
            above = float(f"{digit * (steps_below + 1)}e{power}")
            # The difference of two halves cannot overflow.
            numbers += sorted([below, above], key=lambda number: abs(number / 2 - near / 2))
    return numbers


def reworded(tree: Tree, matrix: Matrix) -> Tree:
    """Gives the tree with each split in its briefest form. Every row stays in its leaf."""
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
    """Gives an equivalent split that makes a shorter rule, or else this one."""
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
    """Finds the splits on unordered categories among `columns` that send the same `rows` left."""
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
    """Gives the length of the levels' names, on the side of the split that has fewer levels."""
    column = matrix.columns[split.column]
    left_levels = split.levels or frozenset()
    right_levels = frozenset(range(column.n_levels)) - left_levels
    named_levels = min(left_levels, right_levels, key=len)
    return sum(len(column.show(level)) for level in named_levels)
