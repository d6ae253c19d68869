"""Numbers that stand for "no answer", such as an age of 999."""

import math
import re
from collections.abc import Iterable

import numpy as np

from cubt_core.common import Floats

_CUSTOMARY = re.compile(r"9+[6-9]|-9*[1-9]|-?9{3,}\.9+|-99\.9|-?(7{3,}|8{3,})|9")


def numeric_codes(codes: Iterable[str]) -> list[float]:
    numbers = [float(code) for code in codes if re.fullmatch(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?", code, re.ASCII)]
    return [number for number in numbers if math.isfinite(number)]


def likely_codes(values: Floats) -> list[float]:
    """Customary codes that recur at one end of the column, far from the rest or alone below zero."""
    for side, end in ((1, np.fmax.reduce(values)), (-1, np.fmin.reduce(values))):
        if not _CUSTOMARY.fullmatch(f"{end:.10g}"):
            continue
        distinct, counts = (each[::-side] for each in np.unique(values[~np.isnan(values)], return_counts=True))
        for taken in range(1, min(4, len(distinct) - 2)):
            code, rest, rows = distinct[taken - 1], distinct[taken:], counts[:taken].sum()
            if not _CUSTOMARY.fullmatch(f"{code:.10g}"):
                break
            gap, span = abs(code - rest[0]), abs(rest[0] / 2 - rest[-1] / 2)
            is_far = gap >= span + 2 if abs(code) < 10 else gap / 2 > span
            if rows > 1 and (is_far or (code < 0 <= rest.min() and len(rest) > 10 and rows > 2 * counts[taken])):
                return sorted(distinct[:taken].tolist())
    return []
