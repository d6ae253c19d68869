"""The exact search for a node's best split.

The gain of a split is the fall in the sum of squares, and it takes no squares of single rows to find it. Centre the
node's n rows on their mean, and let S be the sum of those that go left. The others then sum to −S, so

    gain = |S|² / n_left + |S|² / n_right = |S|² × n / (n_left × n_right)

With the rows sorted by a column, one running sum gives S for every cut of that column.

A column is *ranked* if it is cut between neighbouring values. The others are split into two sets of levels.
In the subscripts of `einsum`, c is a column of the table, r is a row, and d is a coordinate of the points.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cubt_core.columns.kinds.measured import Measured
from cubt_core.columns.matrix import Matrix
from cubt_core.common import Bools, Floats, Ints
from cubt_core.model.tree import Split

# Quantities this close, relatively, are equal: rounding must not be what breaks a tie.
TIE = 1e-11
_BLOCK = 250_000  # running sums held at once
_EXHAUSTIVE_LEVELS = 10  # with no more levels than this, every division of them is tried
_MAX_UNROTATED = 64  # coordinates; with no more, rotating the rows into fewer is not worth its cost


@dataclass(frozen=True)
class Candidate:
    gain: float  # fall in the sum of squares
    split: Split


def deviance_of(points: Floats) -> float:
    """Gives the sum of the rows' squared distances to their mean."""
    return float(points.var(axis=0).sum()) * len(points)


def explained(points: Floats, labels: Ints) -> float:
    """Gives the share of all deviance that lies between the clusters."""
    centred = points - points.mean(axis=0)
    total = np.vdot(centred, centred)
    if not total:
        return 0.0
    is_member = labels == np.unique(labels)[:, None]  # clusters × rows
    sums = is_member @ centred
    sizes = is_member.sum(axis=1)
    between = (sums**2).sum(axis=1) @ (1 / sizes)
    return float(between / total)


def at_least(least: int, n_rows: int) -> Bools:
    """Says for 0, 1, … `n_rows` rows on the left whether both sides have at least `least` rows."""
    n_left = np.arange(n_rows + 1)
    return (n_left >= least) & (n_left <= n_rows - least)


def best_split(matrix: Matrix, rows: Ints, allowed: Bools | None = None) -> Candidate | None:
    """Finds the split with the largest gain; among equals, the first column, then the lowest cut."""
    return next(ranked_splits(matrix, rows, allowed), None)


def ranked_splits(matrix: Matrix, rows: Ints, allowed: Bools | None = None) -> Iterator[Candidate]:
    """Gives each column's best split, the largest gain first. Columns that gain nothing are left out.

    `allowed[n]` says whether a split may send n rows left, as `at_least` gives it.
    """
    if allowed is not None and not allowed.any():
        return
    centred = centre(matrix.points, rows)
    if not centred.any():
        return

    column_gains = np.zeros(len(matrix.columns))
    ranked = [index for index in matrix.order if matrix.columns[index].is_ranked]
    block: list[int] = []
    step = max(1, _BLOCK // centred.size)
    for start in range(0, len(ranked), step):
        block = ranked[start : start + step]
        cells, gains = cut_gains(_cells_of(matrix, block, rows), centred, allowed)
        column_gains[block] = gains.max(axis=1)

    level_splits = {}
    for index in matrix.order:
        if not matrix.columns[index].is_ranked:
            level_splits[index] = best_levels(index, matrix.values[rows, index], centred, allowed)
            column_gains[index] = level_splits[index].gain

    negligible = TIE * np.vdot(centred, centred)
    while column_gains.max() > negligible:
        enough = column_gains.max() * (1 - TIE)
        winner = next(index for index in matrix.order if column_gains[index] >= enough)
        if winner in level_splits:
            yield level_splits[winner]
        else:
            # To bound the memory, only the latest block's cuts were kept. Any other column is searched again.
            if winner not in block:
                block = [winner]
                cells, gains = cut_gains(_cells_of(matrix, block, rows), centred, allowed)
            position = block.index(winner)
            low, high = _around_lowest_cut(cells[position], gains[position], enough)
            yield Candidate(float(column_gains[winner]), split_between(matrix, winner, low, high))
        column_gains[winner] = 0


def _cells_of(matrix: Matrix, indices: list[int], rows: Ints) -> Floats:
    """Gives these cells in the user's units, as columns × rows."""
    return matrix.values.T[np.array(indices)[:, None], rows]


def _around_lowest_cut(sorted_cells: Floats, gains: Floats, enough: float) -> tuple[float, float]:
    """Gives the two values on either side of a column's lowest cut that gains `enough`."""
    # A column that was searched again can fall short of its earlier gain by a rounding error.
    enough = min(enough, gains.max())
    cut = int(np.argmax(gains >= enough))
    return float(sorted_cells[cut]), float(sorted_cells[cut + 1])


def split_between(matrix: Matrix, index: int, low: float, high: float) -> Split:
    """Makes the split of a ranked column that sends `low` left and `high` right."""
    column = matrix.columns[index]
    if isinstance(column, Measured):
        return Split(index, column.cut_between(low, high))
    n_left_levels = math.ceil((low + high) / 2)
    return Split(index, levels=frozenset(range(n_left_levels)))


def centre(points: Floats, rows: Ints) -> Floats:
    """Subtracts the rows' mean. A few wide rows are also rotated into fewer coordinates, keeping their distances."""
    centred = points.take(rows, axis=0)
    # Subtracting one of the rows first makes equal rows exactly zero, which a rounded mean would not.
    centred -= points[rows[0]]
    centred -= centred.mean(axis=0)
    n_rows, width = centred.shape
    if width <= max(n_rows, _MAX_UNROTATED):
        return centred
    # n rows span at most n directions. The R of a QR decomposition holds their coordinates along those.
    rotated = np.linalg.qr(centred.T, mode="r")
    return np.ascontiguousarray(np.transpose(rotated))


def cut_gains(cells: Floats, centred: Floats, allowed: Bools | None = None) -> tuple[Floats, Floats]:
    """Sorts each column of `cells` (columns × rows), and gives the gain of cutting after each value but the last."""
    n_rows = len(centred)
    order = np.argsort(cells, axis=1)
    sorted_cells = np.take_along_axis(cells, order, axis=1)

    gains = _squared_left_sums(centred, order)
    n_left = np.arange(1.0, n_rows)
    gains *= n_rows / (n_left * (n_rows - n_left))

    if allowed is not None:
        gains *= allowed[1:-1]  # a cut leaves from 1 to n − 1 rows on the left
    is_between_equals = sorted_cells[:, 1:] == sorted_cells[:, :-1]
    gains[is_between_equals] = 0
    return sorted_cells, gains


def _squared_left_sums(centred: Floats, order: Ints) -> Floats:
    """Gives |S|² as columns × cuts, where S sums the rows up to the cut. `order` sorts the rows by each column."""
    n_columns = len(order)
    n_cuts = len(centred) - 1
    width = centred.shape[1]
    squares = np.empty((n_columns, n_cuts))
    # The rows are summed a block at a time, and each block starts from the sum of those before it.
    carried = np.zeros((n_columns, width))
    step = max(1, _BLOCK // carried.size)
    for start in range(0, n_cuts, step):
        block = slice(start, min(start + step, n_cuts))
        sums = centred.take(order[:, block], axis=0)
        sums[:, 0] += carried
        # Adding two coordinates at a time, as the parts of a complex number, halves the slowest step.
        paired = sums
        if width % 2 == 0:
            paired = sums.view(np.complex128)
        np.cumsum(paired, axis=1, out=paired)
        squares[:, block] = np.einsum("crd,crd->cr", sums, sums)
        carried = sums[:, -1]
    return squares


def best_levels(column: int, codes: Floats, centred: Floats, allowed: Bools | None = None) -> Candidate:
    """Finds the best division of an unordered column's levels. Of many levels, only likely divisions are tried."""
    levels, level_of, sizes = np.unique(codes.astype(int), return_inverse=True, return_counts=True)
    if len(levels) < 2:
        return Candidate(0.0, Split(column))
    is_member = level_of == np.arange(len(levels))[:, None]  # levels × rows
    sums = is_member @ centred
    divisions = _divisions_to_try(sums, sizes)

    n_rows = len(codes)
    n_left = divisions @ sizes
    squared_left_sums = ((divisions @ sums) ** 2).sum(axis=1)
    gains = squared_left_sums * n_rows / (n_left * (n_rows - n_left))
    if allowed is not None:
        gains *= allowed[n_left.astype(int)]
    winner = int(np.argmax(gains >= gains.max() * (1 - TIE)))

    # The split names the smaller side, so that levels that are absent from this node follow the majority.
    is_named = divisions[winner] > 0
    if 2 * n_left[winner] > n_rows:
        is_named = ~is_named
    split = Split(column, levels=frozenset(levels[is_named].tolist()))
    return Candidate(float(gains[winner]), split)


def every_division(n_levels: int) -> np.ndarray:
    """Lists every division of the levels, as divisions × levels, with a 1 where the level goes left.

    The divisions are the binary digits of 1, 2, 3 and so on. The last level always stays on the right, so that no
    division is listed again as its mirror image.
    """
    numbers = np.arange(1, 2 ** (n_levels - 1))
    return (numbers[:, None] >> np.arange(n_levels)) & 1


def _divisions_to_try(sums: Floats, sizes: Ints) -> np.ndarray:
    """Lists the divisions to try. Many levels are only cut in order along their main axis, or split off singly."""
    n_levels = len(sizes)
    if n_levels <= _EXHAUSTIVE_LEVELS:
        return every_division(n_levels)
    # The main axis is the first principal axis of the levels' means, with each mean weighted by its level's size.
    weighted_means = sums / np.sqrt(sizes)[:, None]
    _, _, axes = np.linalg.svd(weighted_means, full_matrices=False)
    means_along_axis = sums @ axes[0] / sizes
    ranks = np.argsort(np.argsort(means_along_axis, kind="stable"))
    cuts = ranks < np.arange(1, n_levels)[:, None]
    return np.vstack([cuts, np.eye(n_levels)])
