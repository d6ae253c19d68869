"""Finds columns that were computed from others. They go by the values, and never by the names.

A total is the number of orders times the average order, so it jumps with each further order. And who ordered once has
a first order that is the last, so those rows lie on one line. Both would pass for groups.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from cubt_core.columns.dataset import Dataset
from cubt_core.columns.matrix import sample_rows
from cubt_core.common import Floats

_MAX_ROWS = 500
_MAX_COLUMNS = 60  # the time grows with their cube, and a wider table does not hang on one relation
_MIN_VALUES = 13  # of a computed column. Among ratings and flags, sums match by chance.
_TOLERANCE = 1e-3  # of a product, whose factors may have been rounded for a file
_NEARLY_ALL = 0.98
_MIN_TIES = 0.05  # of the rows


class Computed(NamedTuple):
    results: list[int]  # the columns that others determine, in all rows or in a good part of them
    operands: frozenset[int]  # the columns that were added or multiplied, and so are no codes


def computed_columns(data: Dataset) -> Computed:
    numbers = [index for index, column in enumerate(data.columns) if column.is_number]
    if not 2 <= len(numbers) <= _MAX_COLUMNS:
        return Computed([], frozenset())
    sample = data.take(sample_rows(len(data), _MAX_ROWS, seed=0))
    cells = {index: np.where(sample.missing.get(index, False), np.nan, sample.values[:, index]) for index in numbers}
    varied = [index for index in numbers if len(np.unique(sample.values[:, index])) >= _MIN_VALUES]

    computed: list[int] = []
    operands: set[int] = set()
    with np.errstate(all="ignore"):
        for index in varied:
            others = [other for other in numbers if other != index and other not in computed]
            pair = _operands_of(cells[index], np.array([cells[other] for other in others]))
            if pair:
                computed.append(index)
                operands.update(others[position] for position in pair)
        for pair in combinations([index for index in varied if index not in computed], 2):
            for upper, lower in (pair, pair[::-1]):
                if not {upper, lower} & set(computed) and _rests_on(cells[upper], cells[lower]):
                    computed.append(upper)
    return Computed(computed, frozenset(operands))


def _operands_of(cells: Floats, others: Floats) -> tuple[int, int] | None:
    """Gives the two rows of `others` whose product or sum the cells are, if there are such."""
    if len(others) < 2:
        return None
    first, second = np.triu_indices(len(others), 1)
    for combine, tolerance in ((np.multiply, _TOLERANCE), (np.add, 1e-9)):
        pairs = first, second
        for rows in (slice(8), slice(None)):  # a few rows rule out nearly all pairs
            result = combine(others[pairs[0], rows], others[pairs[1], rows])
            is_known = ~np.isnan(result + cells[rows])
            n_wrong = (is_known & (abs(result - cells[rows]) > tolerance * abs(cells[rows]))).sum(axis=1)
            holds = n_wrong <= 1 + (1 - _NEARLY_ALL) * is_known.sum(axis=1)
            pairs = pairs[0][holds], pairs[1][holds]
        n_telling = (is_known & (cells != 0))[holds].sum(axis=1)
        for position in np.flatnonzero(n_telling > len(cells) / 2):
            return int(pairs[0][position]), int(pairs[1][position])
    return None


def _rests_on(upper: Floats, lower: Floats) -> bool:
    """Is it never below the other, and equal to it in many rows, at many values?"""
    ties = upper[upper == lower]
    return (
        not (upper < lower).any() and len(ties) >= _MIN_TIES * len(upper) and len(np.unique(ties)) > len(ties) / 10 + 3
    )
