"""Numbers as short decimals that lose nothing."""

import numpy as np


def number_text(value: float) -> str:
    """The shortest text that reads back as exactly this number."""
    if 1e-4 <= abs(value) < 1e16:  # the usual case, in which Python's own way is the same and far quicker
        return repr(float(value)).removesuffix(".0")
    if value == 0 or 1e-9 <= abs(value) < 1e16:
        return np.format_float_positional(value + 0.0, trim="-")  # adding 0.0 turns -0.0 into 0.0
    return repr(float(value))


def short_cut(low: float, high: float) -> float:
    """The decimal with the fewest digits in the middle half of the gap; low <= cut < high."""
    # Dividing before adding keeps the largest floats from overflowing.
    middle = low / 2 + high / 2
    margin = high / 4 - low / 4
    if abs(middle) <= margin and low < 0 < high:
        return 0.0
    for digits in range(17):  # 17 significant digits tell any two floats apart
        cut = float(f"{middle:.{digits}e}")
        if low < cut < high and abs(cut - middle) <= margin:
            return cut
    return low
