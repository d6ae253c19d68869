"""The adaptive method's search for a split: the best one that leaves enough rows on each side, at a round number."""

import math
from dataclasses import replace

import numpy as np

from cubt_core.columns.matrix import Matrix
from cubt_core.common import Bools, Ints
from cubt_core.model.tree import Split
from cubt_core.stages.splitting import Candidate, at_least, best_split, centre, cut_gains


def find_split(matrix: Matrix, rows: Ints, minsize: int, rounding: float, keep_room: bool = False) -> Candidate | None:
    """The share `rounding` of the best gain may be given up for a round cut.

    With `keep_room`, the two sides must have room for as many leaves of `minsize` rows as their parent has.
    """
    allowed = at_least(minsize, len(rows))
    if keep_room:
        allowed &= np.arange(len(rows) + 1) % minsize <= len(rows) % minsize
    best = best_split(matrix, rows, allowed)
    if best is None or not rounding or not matrix.columns[best.split.column].is_number:
        return best
    return _rounded(matrix, rows, allowed, best, rounding)


def _rounded(matrix: Matrix, rows: Ints, allowed: Bools, best: Candidate, rounding: float) -> Candidate:
    index = best.split.column
    (cells,), (gains,) = cut_gains(matrix.values[rows, index][None], centre(matrix.points, rows), allowed)
    for cut in round_numbers(best.split.cut, max(abs(cells[0]), abs(cells[-1]))):
        rows_left = int(np.searchsorted(cells, cut, side="right"))
        if 0 < rows_left < len(rows) and gains[rows_left - 1] >= (1 - rounding) * gains.max():
            if matrix.columns[index].whole:
                cut = float(math.floor(cut))
            return replace(best, gain=float(gains[rows_left - 1]), split=Split(index, cut))
    return best


def round_numbers(near: float, reach: float) -> list[float]:
    """The multiples of …, 100, 50, 10, 5, 1, 0.5, … on either side of `near`: the roundest first, then the nearest."""
    top = math.floor(math.log10(reach))
    numbers = [0.0]
    for power in range(top, max(top - 12, -300), -1):
        for digit in (5, 1):
            below = math.floor(near / float(f"{digit}e{power}"))
            pair = [float(f"{digit * multiple}e{power}") for multiple in (below, below + 1)]
            numbers += sorted(pair, key=lambda number: abs(number / 2 - near / 2))
    return numbers
