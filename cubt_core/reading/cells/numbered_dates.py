"""Dates that are written as numbers: 20240131, Unix time, or a spreadsheet's count of days."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.reading.cells.text import (
    MISSING_IN_NUMBERS,
    Cells,
    as_text,
    count_true,
    matches,
    spread_sample,
    trimmed,
    without,
)
from cubt_core.reading.words import has_word, words_of

# By the value of `Spelling.unit`.
_PATTERNS = {"yyyymmdd": "%Y%m%d", "yyyymmddhhmmss": "%Y%m%d%H%M%S"}
_SPREADSHEET_DAYS = "spreadsheet day numbers"
# Each of these counts up evenly. It has so many ticks in a day, and had so many at the start of 1970.
COUNTED_DATES = {"Unix seconds": (86_400, 0), "Unix milliseconds": (86_400_000, 0), _SPREADSHEET_DAYS: (1, 25_569)}
DATE_UNITS = (*_PATTERNS, *COUNTED_DATES)
_DAY_NUMBER = r"[1-6]\d{4}(\.\d+)?"  # from 1927 to 2091; a fraction is the time of day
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
    """Tells how the cells count dates, if they do. `is_date` says that the column is known to hold dates."""
    sample = _digits(spread_sample(cells, 500)).drop_null()
    are_day_numbers = count_true(matches(sample, _DAY_NUMBER)) >= _MIN_VALID * max(1, len(sample))
    if are_day_numbers and (is_date or _names_a_date(name)):
        return _SPREADSHEET_DAYS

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


def _names_a_date(name: str) -> bool:
    """Five digits may be any amount, so only a plain word will do. "Sales to date" is no date."""
    words = words_of(name)
    ends_in_date = words[-1] in ("date", "datetime", "timestamp", "datum", "dob") and words[-2:-1] != ["to"]
    return ends_in_date or words[:2] == ["date", "of"]


def _digits(cells: Cells) -> Cells:
    """A column with a missing cell is often saved with .0 after each number."""
    if pa.types.is_floating(cells.type):
        # Large floats would be written with an exponent.
        whole = as_text(pc.if_else(pc.equal(pc.floor(cells), cells), cells, None).cast(pa.int64(), safe=False))
        cells = pc.coalesce(whole, as_text(cells))
    text = without(trimmed(as_text(cells)), MISSING_IN_NUMBERS)
    return pc.replace_substring_regex(text, r"\.0+$", "")


def moments_of(cells: Cells, unit: str) -> pd.Series:
    """A cell that is no such date becomes missing."""
    text = _digits(cells)
    if unit in _PATTERNS:
        text = pc.if_else(pc.equal(pc.binary_length(text), len(unit)), text, None)
        return pd.to_datetime(text.to_pandas(), format=_PATTERNS[unit], errors="coerce").dt.as_unit("us")
    pattern = _DAY_NUMBER if unit == _SPREADSHEET_DAYS else r"[1-9]\d{0,12}"
    ticks = pc.if_else(matches(text, pattern), text, None).cast(pa.float64())
    ticks_per_day, ticks_at_1970 = COUNTED_DATES[unit]
    milliseconds = pc.round(pc.multiply(pc.subtract(ticks, ticks_at_1970), 86_400_000 / ticks_per_day))
    return milliseconds.cast(pa.int64()).cast(pa.timestamp("ms")).to_pandas().dt.as_unit("us")


def as_number(moment: pd.Timestamp, unit: str) -> str:
    """Gives the cell that the moment was read from."""
    if unit in _PATTERNS:
        return moment.strftime(_PATTERNS[unit])
    ticks_per_day, ticks_at_1970 = COUNTED_DATES[unit]
    ticks = ticks_at_1970 + moment.timestamp() * ticks_per_day / 86_400
    return str(round(ticks, 8 if unit == _SPREADSHEET_DAYS else None)).removesuffix(".0")
