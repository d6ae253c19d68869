"""The exact search for a node's best split."""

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
_EXHAUSTIVE_LEVELS = 10


@dataclass(frozen=True)
class Candidate:
    gain: float  # fall in the sum of squares
    split: Split


def deviance_of(points: Floats) -> float:
    return float(points.var(axis=0).sum()) * len(points)


def explained(points: Floats, labels: Ints) -> float:
    """The share of all deviance that lies between the clusters."""
    centred = points - points.mean(axis=0)
    members = labels == np.unique(labels)[:, None]
    between = ((members @ centred) ** 2).sum(axis=1) @ (1 / members.sum(axis=1))
    return float(between / total) if (total := np.vdot(centred, centred)) else 0.0


def at_least(least: int, n_rows: int) -> Bools:
    """For 0, 1, … `n_rows` rows on the left: do both sides have `least`?"""
    left = np.arange(n_rows + 1)
    return (left >= least) & (left <= n_rows - least)


def best_split(matrix: Matrix, rows: Ints, allowed: Bools | None = None) -> Candidate | None:
    """The split with the largest gain; among equals, the first column, then the lowest cut."""
    return next(ranked_splits(matrix, rows, allowed), None)


def ranked_splits(matrix: Matrix, rows: Ints, allowed: Bools | None = None) -> Iterator[Candidate]:
    """Each column's best split among the `allowed` sizes of its left side, the largest gain first."""
    columns, values = matrix.columns, matrix.values
    if (allowed is not None and not allowed.any()) or not (centred := centre(matrix.points, rows)).any():
        return
    best, block = np.zeros(len(columns)), []
    ranked = [index for index in matrix.order if columns[index].is_ranked]
    step = max(1, _BLOCK // centred.size)
    for start in range(0, len(ranked), step):
        block = ranked[start : start + step]
        cells, gains = cut_gains(values.T[np.array(block)[:, None], rows], centred, allowed)
        best[block] = gains.max(axis=1)
    by_levels = {
        index: best_levels(index, values[rows, index], centred, allowed)
        for index in matrix.order
        if not columns[index].is_ranked
    }
    for index, candidate in by_levels.items():
        best[index] = candidate.gain
    while best.max() > TIE * np.vdot(centred, centred):
        enough = best.max() * (1 - TIE)
        winner = next(index for index in matrix.order if best[index] >= enough)
        if not columns[winner].is_ranked:
            yield by_levels.get(winner) or best_levels(winner, values[rows, winner], centred, allowed)
        else:
            if winner not in block:
                block = [winner]
                cells, gains = cut_gains(values.T[np.array(block)[:, None], rows], centred, allowed)
            row = block.index(winner)
            place = int(np.argmax(gains[row] >= min(enough, gains[row].max())))
            yield Candidate(float(best[winner]), split_between(matrix, winner, *cells[row, place : place + 2].tolist()))
        best[winner] = 0


def split_between(matrix: Matrix, index: int, low: float, high: float) -> Split:
    """The split of a ranked column that sends `low` left and `high` right."""
    column = matrix.columns[index]
    if isinstance(column, Measured):
        return Split(index, column.cut_between(low, high))
    return Split(index, levels=frozenset(range(math.ceil((low + high) / 2))))


def centre(points: Floats, rows: Ints) -> Floats:
    """Rows about their mean. Fewer rows than columns are rotated into fewer columns, which keeps distances."""
    centred = points.take(rows, axis=0)
    centred -= points[rows[0]]
    centred -= centred.mean(axis=0)
    if centred.shape[1] > max(len(centred), 64):
        return np.ascontiguousarray(np.transpose(np.linalg.qr(centred.T, mode="r")))
    return centred


def cut_gains(cells: Floats, centred: Floats, allowed: Bools | None = None) -> tuple[Floats, Floats]:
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
    if allowed is not None:
        gains *= allowed[1:-1]
    gains[ordered[:, 1:] == ordered[:, :-1]] = 0
    return ordered, gains


def best_levels(column: int, codes: Floats, centred: Floats, allowed: Bools | None = None) -> Candidate:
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
    if allowed is not None:
        gains *= allowed[left.astype(int)]
    winner = int(np.argmax(gains >= gains.max() * (1 - TIE)))
    # The smaller side is named; levels absent from this node follow the majority.
    named = (sets[winner] > 0) == (2 * left[winner] <= len(codes))
    return Candidate(float(gains[winner]), Split(column, levels=frozenset(levels[named].tolist())))
