"""The exact search for a node's best split."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cubt_core.columns.column import Column
from cubt_core.common import Floats, Ints
from cubt_core.stages.tree import Split

# Quantities this close, relatively, are equal: rounding must not be what breaks a tie.
TIE = 1e-11
_BLOCK = 250_000  # running sums held at once
_EXHAUSTIVE_LEVELS = 10


@dataclass(frozen=True)
class Candidate:
    gain: float  # fall in the sum of squares
    split: Split


def best_split(columns: Sequence[Column], values: Floats, points: Floats, rows: Ints) -> Candidate | None:
    """The split with the largest gain; among equals, the lowest column, then the lowest cut."""
    centred = centre(points, rows)
    if not centred.any():
        return None
    numbers = [index for index, column in enumerate(columns) if not column.is_category]
    best = np.zeros(len(columns))
    step = max(1, _BLOCK // centred.size)
    for start in range(0, len(numbers), step):
        block = numbers[start : start + step]
        cells, gains = cut_gains(values.T[np.array(block)[:, None], rows], centred)
        best[block] = gains.max(axis=1)
    by_levels = {
        index: best_levels(index, values[rows, index], centred)
        for index, column in enumerate(columns)
        if column.is_category
    }
    for index, candidate in by_levels.items():
        best[index] = candidate.gain
    if best.max() <= TIE * np.vdot(centred, centred):
        return None
    enough = best.max() * (1 - TIE)
    winner = int(np.argmax(best >= enough))
    if winner in by_levels:
        return by_levels[winner]
    if winner not in block:
        block = [winner]
        cells, gains = cut_gains(values.T[np.array(block)[:, None], rows], centred)
    row = block.index(winner)
    place = int(np.argmax(gains[row] >= enough))
    choose = round_moment if columns[winner].kind == "date" else short_cut
    cut = choose(float(cells[row, place]), float(cells[row, place + 1]))
    return Candidate(float(best[winner]), Split(winner, cut))


def centre(points: Floats, rows: Ints) -> Floats:
    """Rows about their mean. Fewer rows than columns are rotated into fewer columns, which keeps distances."""
    centred = points.take(rows, axis=0)
    centred -= points[rows[0]]
    centred -= centred.mean(axis=0)
    if centred.shape[1] > max(len(centred), 64):
        return np.ascontiguousarray(np.transpose(np.linalg.qr(centred.T, mode="r")))
    return centred


def cut_gains(cells: Floats, centred: Floats) -> tuple[Floats, Floats]:
    """For each row of `cells` (a table column): its sorted values, and the gain of cutting after each."""
    size = len(centred)
    order = np.argsort(cells, axis=1)
    ordered = np.take_along_axis(cells, order, axis=1)
    gains = np.empty((len(cells), size - 1))
    carried = np.zeros((len(cells), centred.shape[1]))
    step = max(1, _BLOCK // carried.size)
    for start in range(0, size - 1, step):
        part = slice(start, min(start + step, size - 1))
        sums = centred.take(order[:, part], axis=0)
        sums[:, 0] += carried
        # Adding two columns at a time, as complex numbers, halves the slowest step.
        paired = sums if sums.shape[2] % 2 else sums.view(np.complex128)
        np.cumsum(paired, axis=1, out=paired)
        gains[:, part], carried = np.einsum("crd,crd->cr", sums, sums), sums[:, -1]
    left = np.arange(1.0, size)
    gains *= size / (left * (size - left))
    gains[ordered[:, 1:] == ordered[:, :-1]] = 0
    return ordered, gains


def best_levels(column: int, codes: Floats, centred: Floats) -> Candidate:
    """Try every division of a few levels; order many along their main axis and cut there."""
    levels, member, sizes = np.unique(codes.astype(int), return_inverse=True, return_counts=True)
    if len(levels) < 2:
        return Candidate(0.0, Split(column))
    sums = (member == np.arange(len(levels))[:, None]) @ centred
    if len(levels) <= _EXHAUSTIVE_LEVELS:
        sets = (np.arange(1, 2 ** (len(levels) - 1))[:, None] >> np.arange(len(levels))) & 1
    else:
        axis = np.linalg.svd(sums / np.sqrt(sizes)[:, None], full_matrices=False)[2][0]
        rank = np.argsort(np.argsort(sums @ axis / sizes, kind="stable"))
        sets = np.vstack([rank < np.arange(1, len(levels))[:, None], np.eye(len(levels))])
    left = sets @ sizes
    gains = ((sets @ sums) ** 2).sum(axis=1) * len(codes) / (left * (len(codes) - left))
    winner = int(np.argmax(gains >= gains.max() * (1 - TIE)))
    # The smaller side is named; levels absent from this node follow the majority.
    named = (sets[winner] > 0) == (2 * left[winner] <= len(codes))
    return Candidate(float(gains[winner]), Split(column, levels=frozenset(levels[named].tolist())))


def short_cut(low: float, high: float) -> float:
    """The decimal with the fewest digits in the middle half of the gap; low <= cut < high."""
    middle, margin = low / 2 + high / 2, high / 4 - low / 4
    if abs(middle) <= margin and low < 0 < high:
        return 0.0
    for digits in range(17):
        cut = float(f"{middle:.{digits}e}")
        if low < cut < high and abs(cut - middle) <= margin:
            return cut
    return low


def round_moment(low: float, high: float) -> float:
    """A whole day near the middle of the gap, or else a whole hour, minute or second."""
    for seconds in (86_400, 3_600, 60):
        cut = float(math.floor((low + high) / 2 / seconds) * seconds)
        if low <= cut < high:
            return cut
    return (low + high) // 2
