"""Numbers as short decimals that lose nothing."""

import numpy as np
import pandas as pd
import pyarrow as pa

from cubt_core.reading.cells.text import as_doubles


def number_text(value: float) -> str:
    """Gives the shortest text that reads back as exactly this number."""
    if 1e-4 <= abs(value) < 1e16:  # the usual case, in which Python's own way is the same and far quicker
        return repr(float(value)).removesuffix(".0")
    if value == 0 or 1e-9 <= abs(value) < 1e16:
        return np.format_float_positional(value + 0.0, trim="-")  # adding 0.0 turns -0.0 into 0.0
    return repr(float(value))


def short_cut(low: float, high: float) -> float:
    """Finds the decimal with the fewest digits in the middle half of the gap, so that low <= cut < high."""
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


def is_float32(cells: pd.Series) -> bool:
    return bool(cells.dtype.kind == "f" and cells.dtype.itemsize == 4)


def widened(cells: pd.Series) -> pd.Series:
    """Turns 32-bit floats into the decimals that they print as. Other cells stay as they are."""
    if not is_float32(cells):
        return cells
    numbers = as_doubles(pa.array(cells.to_numpy(np.float32, na_value=np.nan)))
    return pd.Series(numbers.to_numpy(zero_copy_only=False), index=cells.index, name=cells.name)


def as_if_float32(cells: pd.Series) -> pd.Series:
    """Does as `widened` does, also for 32-bit floats that another program has widened. Other numbers stay."""
    if is_float32(cells):
        return widened(cells)
    doubles = cells.astype(np.float64)
    with np.errstate(over="ignore"):
        singles = doubles.astype(np.float32)
    return doubles.mask(singles == doubles, widened(singles).to_numpy())


def float32_near(value: float) -> tuple[float, float]:
    """Gives the exact value of the nearest 32-bit float, and the decimal that it prints as."""
    with np.errstate(over="ignore"):
        single = np.float32(value)
    return float(single), float(str(single))
