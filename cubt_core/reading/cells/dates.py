"""Dates in their common spellings."""

import re
import warnings

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from cubt_core.reading.ambiguity import Ambiguity
from cubt_core.reading.cells.text import Cells, as_text, count_present, count_true, matches, spread_sample

# An optional time after a date, with AM, PM or a zone.
_HOURS_AHEAD = {"UTC": 0, "GMT": 0, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "AEST": 10, "AEDT": 11, "JST": 9}
_HOURS_AHEAD |= {"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_NAMED_ZONE = rf"(?P<zone>{'|'.join(_HOURS_AHEAD)})(?:(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?"
_ANY_ZONE = rf"Z|[+-]\d\d(?::?\d\d)?|{re.sub('P<[a-z]+>', ':', _NAMED_ZONE)}"
_TIME = rf"(?:[T, ]+\d{{1,2}}:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[AaPp][Mm])? ?(?:{_ANY_ZONE})?)?"
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-zA-Z]*\.?"
# 2020-12-31, 2020/1/5, or just the month 2020-12
_YEAR_FIRST = rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?{_TIME}|(?:19|20)\d\d-[01]\d"
# 31.12.2020, 1/5/20 or 05-01-20. Only these leave open whether the day or the month comes first.
YEAR_LAST = rf"(?:\d\d?[-/.]\d\d?[-/.]\d{{4}}|\d\d?/\d\d?/\d\d|\d\d[-.]\d\d[-.]\d\d){_TIME}"
# "31 Dec 2020", "Thursday, December 31st, 2020" or "Dec-2020"
_NAMED = (
    rf"(?:[A-Z][a-z]+,? )?(?:\d\d?(?:st|nd|rd|th|\.)?[- /]?{_MONTH},?[- /]?(?:\d\d)?\d\d"
    rf"|{_MONTH} \d\d?(?:st|nd|rd|th)?,? \d{{4}}|{_MONTH}[- ]\d{{4}}){_TIME}"
)
# The forms of ISO 8601 that a database reads without help.
_IN_DATABASES = r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)?)?"
ANY_DATE = f"{_YEAR_FIRST}|{YEAR_LAST}|{_NAMED}"
_YEAR_LAST_PARTS = r"^(?P<first>\d+)(?P<separator>\D)(?P<second>\d+)\D(?P<year>\d+)(?P<time>.*)"
_ZONE = r":\d\d(?:\.\d+)? ?(?:[AaPp][Mm] ?)?(?:Z|[+-]\d)"
_OFFSET = r":\d\d(?:\.\d+)? ?(?:[AaPp][Mm] ?)?(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?\s*$"

_MIN_DATE_SHARE = 0.75  # of the filled cells
_DAYS_IN_400_YEARS = 146_097
_PIVOT_YEAR = 69  # as in POSIX, the year 68 is 2068, and 69 is 1969


def looks_like_dates(cells: Cells) -> bool:
    sample = spread_sample(cells)
    n_dates = count_true(matches(sample, ANY_DATE))
    return n_dates >= _MIN_DATE_SHARE * max(1, len(sample))


class Dates:
    """A column of dates. `filled` is `cells` without the marks for missing."""

    def __init__(self, filled: Cells, cells: Cells) -> None:
        self.filled = filled
        # Each distinct cell is parsed only once. `_codes` says which of them each row holds.
        self._codes, distinct = pd.factorize(filled.to_pandas())
        written = pd.Series(distinct, dtype="str")
        self._text = written.where(written.str.fullmatch(ANY_DATE))
        if self._text.str.contains("|".join(_HOURS_AHEAD), na=False).any():
            self._text = self._text.str.replace(re.compile(_NAMED_ZONE), _as_offset, regex=True)

        year_last = self._text[self._text.str.fullmatch(YEAR_LAST, na=False)]
        self._parts = year_last.str.extract(_YEAR_LAST_PARTS)
        self.ambiguity = _day_first_ambiguity(year_last, self._parts)
        self.zoned = bool(self._text.str.contains(_ZONE, na=False).any())
        self.obstacle = _obstacle(filled, cells, written)

    def values(self, day_first: bool | None) -> pd.Series:
        """Times with an offset become UTC."""
        text = self._text.copy()
        if len(self._parts):
            text[self._parts.index] = _with_year_first(self._parts, day_first)
        moments = _parse(text, "ISO8601")
        is_unread = moments.isna() & text.notna()
        if is_unread.any():
            moments = moments.mask(is_unread, _parse(text[is_unread], "mixed"))
        is_unread = moments.isna() & text.str.match(r"[1-9]\d{3}\D", na=False)
        if is_unread.any():
            moments = moments.mask(is_unread, _parse_far(text[is_unread]))
        return moments.reindex(self._codes).reset_index(drop=True)


def offsets_of(written: Cells) -> np.ndarray:
    """Gives the minutes by which each cell's clock is ahead of UTC, and 0 for a cell that does not say."""
    # Only the ends of the cells matter, and few of those differ.
    codes, ends = pd.factorize(pc.replace_substring_regex(as_text(written), r"^[^:]*:\d\d", ":00").to_pandas())
    text = pd.Series(ends, dtype=object).str.replace(re.compile(_NAMED_ZONE), _as_offset, regex=True)
    parts = text.str.extract(_OFFSET)
    minutes = parts["hours"].astype(float).fillna(0) * 60 + parts["minutes"].astype(float).fillna(0)
    signed = np.where(parts["sign"] == "-", -minutes, minutes)
    return np.append(signed, 0).astype(np.int64)[codes]  # a missing cell has the code -1


def _as_offset(zone: re.Match[str]) -> str:
    """GMT+8 is eight hours ahead, as Google Forms means it. The parser would take it for eight hours behind."""
    if zone["sign"]:
        return f"{zone['sign']}{zone['hours']:0>2}:{zone['minutes'] or '00'}"
    return f"{_HOURS_AHEAD[zone['zone']]:+03}:00"


def _day_first_ambiguity(year_last: pd.Series, parts: pd.DataFrame) -> Ambiguity[bool]:
    """Says what the dates that end in the year say of their order. A number above 12 can only be the day."""
    if not len(parts):
        return Ambiguity()
    first = parts["first"].astype(int)
    second = parts["second"].astype(int)
    n_day_first = (first > 12).sum()
    n_month_first = (second > 12).sum()
    if n_day_first or n_month_first:
        return Ambiguity(proven=bool(n_day_first >= n_month_first))

    example = next(iter(year_last[first != second]), None)
    # By custom the month comes first with slashes, and the day with dots or dashes.
    has_no_slashes = bool((parts["separator"] != "/").all())
    return Ambiguity(example=example, customary=has_no_slashes)


def _obstacle(filled: Cells, cells: Cells, distinct: pd.Series) -> str | None:
    """Says what keeps a database from reading the cells as we did."""
    n_not_empty = count_true(pc.not_equal(cells, ""))
    if n_not_empty > count_present(filled):
        return "words or marks for missing"
    if not distinct.str.fullmatch(_IN_DATABASES).all():
        return "dates that are not written as 2020-12-31"
    return None


def _with_year_first(parts: pd.DataFrame, day_first: bool | None) -> pd.Series:
    """Dates such as 31/12/20, written as 2020-12-31."""
    if day_first:
        day = parts["first"].astype(int)
        month = parts["second"].astype(int)
    else:
        month = parts["first"].astype(int)
        day = parts["second"].astype(int)
    year = parts["year"].astype(int)
    century = np.where(year < _PIVOT_YEAR, 2000, 1900)
    year = year.where(year > 99, century + year)
    date = year.astype(str) + "-" + month.astype(str) + "-" + day.astype(str)
    return date + parts["time"]


def _parse(text: pd.Series, spelling: str) -> pd.Series:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        moments = pd.to_datetime(text, format=spelling, errors="coerce", utc=True)
    return moments.dt.tz_localize(None).dt.as_unit("us")


def _parse_far(text: pd.Series) -> pd.Series:
    """Parses dates such as 9999-12-31, as pandas 2 parses only the years 1678 to 2261.

    The calendar repeats every 400 years. So each date is parsed in a nearer cycle, and moved back.
    """
    years = text.str[:4].astype(int)
    n_cycles = (years - 1800) // 400
    nearer = (years - 400 * n_cycles).astype(str) + text.str[4:]
    return _parse(nearer, "ISO8601") + n_cycles.to_numpy() * np.timedelta64(_DAYS_IN_400_YEARS, "D")
