"""Dates that are written as whole numbers: 20240131, or Unix time."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.reading.cells.text import MISSING_IN_NUMBERS, Cells, as_text, matches, spread_sample, trimmed, without
from cubt_core.reading.words import has_word, words_of

# By the value of `Spelling.unit`.
_PATTERNS = {"yyyymmdd": "%Y%m%d", "yyyymmddhhmmss": "%Y%m%d%H%M%S"}
_TICKS_PER_SECOND = {"Unix seconds": 1, "Unix milliseconds": 1_000}
DATE_UNITS = (*_PATTERNS, *_TICKS_PER_SECOND)
_UNIT_BY_DIGITS = {8: "yyyymmdd", 9: "Unix seconds", 10: "Unix seconds", 12: "Unix milliseconds"}
_UNIT_BY_DIGITS |= {13: "Unix milliseconds", 14: "yyyymmddhhmmss"}
_DATE_WORDS = {
    "date",
    "datetime",
    "time",
    "timestamp",
    "ts",
    "epoch",
    "dt",
    "day",
    "dob",
    "created",
    "updated",
    "datum",
}
_OTHER_WORDS = {"id", "no", "nr", "number", "code", "phone", "account", "population", "revenue", "cap", "amount", "gdp"}
_ENOUGH_DATES = 20  # distinct ones. Fewer may look like dates by chance, unless the name says that they are.
_MIN_VALID = 0.95  # the rest may be placeholders, such as 0


def date_unit(name: str, cells: Cells, is_date: bool) -> str | None:
    """How the cells count dates, if they do. `is_date` says that the column is known to hold dates."""
    sample = _digits(spread_sample(cells, 500)).drop_null()
    digits = sample.filter(matches(sample, r"\d{8,14}"))
    if not len(digits) or len(digits) < _MIN_VALID * len(sample):
        return None
    unit = _UNIT_BY_DIGITS.get(int(np.median(pc.binary_length(digits).to_numpy())))
    if unit is None or is_date:
        return unit

    moments = moments_of(digits, unit)
    is_named = has_word(name, _DATE_WORDS) or words_of(name)[-1] in ("at", "on")
    if not is_named and (has_word(name, _OTHER_WORDS) or moments.nunique() < _ENOUGH_DATES):
        return None
    if unit in _PATTERNS:
        # Serial numbers such as 20240101 to 20240125 stay within what looks like one month.
        is_plausible = (moments.dt.year.between(1900, 2100) | (moments.dt.year == 9999)).mean() >= _MIN_VALID
        return unit if is_plausible and (is_named or moments.dt.month.nunique() > 1) else None
    # Any number is some Unix time. Without a name to go by, all must be recent, and span at least a day.
    first_year, last_year = (1980, 2050) if is_named else (2005, 2030)
    is_plausible = moments.dt.year.between(first_year, last_year).all()
    return unit if is_plausible and (is_named or moments.dt.date.nunique() > 2) else None


def _digits(cells: Cells) -> Cells:
    """A column with a missing cell is often saved with .0 after each number."""
    if pa.types.is_floating(cells.type):
        cells = pc.if_else(pc.equal(pc.floor(cells), cells), cells, -1).cast(pa.int64(), safe=False)
    text = without(trimmed(as_text(cells)), MISSING_IN_NUMBERS)
    return pc.replace_substring_regex(text, r"\.0+$", "")


def moments_of(cells: Cells, unit: str) -> pd.Series:
    """A cell that is no such date becomes missing."""
    text = _digits(cells)
    if unit in _PATTERNS:
        text = pc.if_else(pc.equal(pc.binary_length(text), len(unit)), text, None)
        return pd.to_datetime(text.to_pandas(), format=_PATTERNS[unit], errors="coerce").dt.as_unit("us")
    ticks = pc.if_else(matches(text, r"[1-9]\d{0,12}"), text, None).cast(pa.int64())
    microseconds = pc.multiply(ticks, 1_000_000 // _TICKS_PER_SECOND[unit])
    return microseconds.cast(pa.timestamp("us")).to_pandas().dt.as_unit("us")


def as_number(moment: pd.Timestamp, unit: str) -> str:
    """The cell that it was read from."""
    if unit in _PATTERNS:
        return moment.strftime(_PATTERNS[unit])
    return str(round(moment.timestamp() * _TICKS_PER_SECOND[unit]))
