"""Finds columns that were computed from others. They go by the values, and never by the names.

A total is the number of orders times the average order, so it jumps with each further order. And who ordered once has
a first order that is the last, so those rows lie on one line. Both would pass for groups.
"""

from collections.abc import Sequence
from itertools import combinations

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


def computed_columns(data: Dataset, indices: Sequence[int]) -> list[int]:
    """Gives those of these columns that the others determine, in all rows or in a good part of them."""
    numbers = [index for index in indices if data.columns[index].is_number]
    if not 2 <= len(numbers) <= _MAX_COLUMNS:
        return []
    sample = data.take(sample_rows(len(data), _MAX_ROWS, seed=0))
    cells = {index: np.where(sample.missing.get(index, False), np.nan, sample.values[:, index]) for index in numbers}
    varied = [index for index in numbers if len(np.unique(sample.values[:, index])) >= _MIN_VALUES]

    computed = []
    with np.errstate(all="ignore"):
        for index in varied:
            others = [cells[other] for other in numbers if other != index and other not in computed]
            if _is_sum_or_product(cells[index], np.array(others)):
                computed.append(index)
        for pair in combinations([index for index in varied if index not in computed], 2):
            for upper, lower in (pair, pair[::-1]):
                if not {upper, lower} & set(computed) and _rests_on(cells[upper], cells[lower]):
                    computed.append(upper)
    return computed


def _is_sum_or_product(cells: Floats, others: Floats) -> bool:
    """`others` has a row for each other column."""
    if len(others) < 2:
        return False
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
        if (n_telling > len(cells) / 2).any():
            return True
    return False


def _rests_on(upper: Floats, lower: Floats) -> bool:
    """Is it never below the other, and equal to it in many rows, at many values?"""
    ties = upper[upper == lower]
    return (
        not (upper < lower).any() and len(ties) >= _MIN_TIES * len(upper) and len(np.unique(ties)) > len(ties) / 10 + 3
    )
