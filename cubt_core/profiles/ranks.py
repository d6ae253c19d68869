"""Ranks of weighted cells, on which profiles and names compare clusters."""

import numpy as np

from cubt_core.common import Floats


def middle_ranks(cells: Floats, weights: Floats) -> Floats:
    """For each cell, the weight of the cells below it. Half of the equal cells count as below."""
    _, value_of_row = np.unique(cells, return_inverse=True)
    by_value = np.bincount(value_of_row, weights)
    ranks: Floats = (by_value.cumsum() - by_value / 2)[value_of_row]
    return ranks
