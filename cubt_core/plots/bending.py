"""A scale is "bent" if its column has a long tail: it is straight near zero, and logarithmic further out."""

import numpy as np

from cubt_core.columns.kinds.base import Column
from cubt_core.common import Floats

_TAIL_RATIO = 1.5  # a scale is bent if the top tenth of the rows spans this many times as much as the rest
_MIN_ROWS_TO_BEND = 30


def softness_of(column: Column, cells: Floats) -> float:
    """Gives the distance from zero past which the scale turns logarithmic, or 0 if it should stay straight."""
    if not column.is_number or len(cells) < _MIN_ROWS_TO_BEND:
        return 0.0
    sizes = np.abs(cells)  # a tail may lie on either side of zero, or on both
    smallest, median, top_decile, largest = np.quantile(sizes, [0, 0.5, 0.9, 1])
    is_safe_to_divide = largest < 1e100 and top_decile > 1e-100
    if not is_safe_to_divide:
        return 0.0
    has_long_tail = largest - top_decile > _TAIL_RATIO * (top_decile - smallest)
    is_far_from_zero = smallest > median / 2 > 0  # where a logarithm is straight anyway
    if not has_long_tail or is_far_from_zero:
        return 0.0
    lower_quartile = np.quantile(sizes[sizes > 0], 0.25)
    return float(max(lower_quartile, largest / 1e6))  # the scale spans at most six powers of ten on each side
