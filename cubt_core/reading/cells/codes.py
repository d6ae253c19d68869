"""The ways of writing that there is no answer: words such as "Refused", and codes such as an age of 999."""

import math
import re
from collections.abc import Iterable

import numpy as np

from cubt_core.common import Floats

_NO_ANSWER = re.compile(
    r"(i )?(don t|do not|dont|can t|cannot) (know|say|choose|remember)( .*)?|dk( .*)?|not sure|unsure|no opinion"
    r"|refus(ed|al)( .*)?|declined( to \w+)?|(i )?(would )?(prefer|rather) not( to)? (say|answer|disclose)"
    r"|no (answer|response|data)|not (available|applicable|answered|asked|stated|reported|provided|recorded|known)"
    r"|does not apply|inapplicable|unknown|missing|skipped|n a"
)

# Such as 99 and 998; -1 and -99; 999.9; -99.9; 777 and 888; and 9.
_CUSTOMARY = re.compile(r"9+[6-9]|-9*[1-9]|-?9{3,}\.9+|-99\.9|-?(7{3,}|8{3,})|9")
_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?", re.ASCII)
_MAX_CODES = 3  # in one column, as with 97, 98 and 99
_MIN_REAL_VALUES = 3  # distinct ones, which must remain beside the codes


def words_in(cell: str) -> str:
    """Gives the cell's words in lower case, less the number of "4 - Agree" or the remark of "Agree (fully)"."""
    text = re.sub(r"^-?\d+\s*[-.:=)]|\(.*\)", " ", cell.casefold())
    return " ".join(re.findall(r"[^\W_]+", text))


def is_no_answer(cell: str) -> bool:
    """Does the cell say that there is no answer? It may have a code, as in "99 - Refused" and "99 (Refused)"."""
    without_code = re.sub(r"^-?\d+\s*\((.*)\)$", r"\1", cell)
    return bool(_NO_ANSWER.fullmatch(words_in(without_code)))


def numeric_codes(codes: Iterable[str]) -> list[float]:
    numbers = [float(code) for code in codes if _NUMBER.fullmatch(code)]
    return [number for number in numbers if math.isfinite(number)]


def likely_codes(values: Floats) -> list[float]:
    """Finds customary codes that recur at one end of the column, far from the rest or alone below zero."""
    # The extremes are cheap to find, and they spare most columns the sorting. `fmax` and `fmin` skip NaN.
    check_top = _is_customary(np.fmax.reduce(values))
    check_bottom = _is_customary(np.fmin.reduce(values))
    if not check_top and not check_bottom:
        return []

    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    if check_top:
        codes = _leading_codes(np.flip(distinct), np.flip(counts))
        if codes:
            return codes
    if check_bottom:
        return _leading_codes(distinct, counts)
    return []


def _is_customary(value: float) -> bool:
    return bool(_CUSTOMARY.fullmatch(f"{value:.10g}"))


def _leading_codes(distinct: Floats, counts: np.ndarray) -> list[float]:
    """Finds the codes at the start of `distinct`, which runs from one end of the column inwards, with its `counts`."""
    max_codes = min(_MAX_CODES, len(distinct) - _MIN_REAL_VALUES)
    for n_codes in range(1, max_codes + 1):
        innermost_code = distinct[n_codes - 1]
        if not _is_customary(innermost_code):
            break
        n_coded_cells = counts[:n_codes].sum()
        if n_coded_cells <= 1:
            continue

        rest = distinct[n_codes:]
        is_alone_below_zero = innermost_code < 0 <= rest.min() and len(rest) > 10
        outnumbers_neighbour = n_coded_cells > 2 * counts[n_codes]
        if _is_far(innermost_code, rest) or (is_alone_below_zero and outnumbers_neighbour):
            return sorted(distinct[:n_codes].tolist())
    return []


def _is_far(code: float, rest: Floats) -> bool:
    """Is the code far from the `rest` of the values, which begin with the one that is nearest to it?"""
    gap = abs(code - rest[0])
    half_range = abs(rest[0] / 2 - rest[-1] / 2)  # halving first cannot overflow
    if abs(code) < 10:  # such as 9 beside a scale from 1 to 5
        return bool(gap >= half_range + 2)
    return bool(gap / 2 > half_range)
