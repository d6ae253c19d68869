"""Numbers that stand for "no answer", such as an age of 999."""

import math
import re
from collections.abc import Iterable

import numpy as np

from cubt_core.common import Floats

_CUSTOMARY = re.compile(r"9+[6-9](\.9+)?|-9*[1-9](\.9+)?|-?(7{3,}|8{3,})|9")


def numeric_codes(codes: Iterable[str]) -> list[float]:
    numbers = [float(code) for code in codes if re.fullmatch(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?", code, re.ASCII)]
    return [number for number in numbers if math.isfinite(number)]


def likely_code(values: Floats) -> float | None:
    """A customary code that recurs at one end of the column, far from the rest or alone below zero."""
    for end in (np.fmax.reduce(values), np.fmin.reduce(values)):
        if not _CUSTOMARY.fullmatch(f"{end:.10g}") or (values == end).sum() < 2:
            continue
        rest = values[(values != end) & ~np.isnan(values)]
        if len(distinct := np.unique(rest[:50_000])) < 3:
            continue
        low, high = rest.min(), rest.max()
        gap = max(end - high, low - end)
        if gap >= high / 2 - low / 2 + 2 * (abs(end) < 10) and (abs(end) < 10 or gap > high - low):
            return float(end)
        if end < 0 <= low and len(distinct) > 10 and (values == end).sum() > 2 * (rest == low).sum():
            return float(end)
    return None
