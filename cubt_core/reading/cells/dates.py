"""Dates in their common spellings."""

import warnings

import pandas as pd
import pyarrow.compute as pc

from cubt_core.reading.ambiguity import Ambiguity
from cubt_core.reading.cells.text import Cells, count_present, count_true, matches, spread_sample

_TIME = r"(?:[T, ]+\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[AaPp][Mm]|Z|UTC|[+-]\d\d(?::?\d\d)?)?)?"
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-zA-Z]*\.?"
_YEAR_FIRST = rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?{_TIME}|(?:19|20)\d\d-[01]\d"
YEAR_LAST = rf"(?:\d\d?[-/.]\d\d?[-/.]\d{{4}}|\d\d?/\d\d?/\d\d|\d\d[-.]\d\d[-.]\d\d){_TIME}"
_NAMED = (
    rf"(?:[A-Z][a-z]+,? )?(?:\d\d?(?:st|nd|rd|th|\.)?[- /]?{_MONTH},?[- /]?(?:\d\d)?\d\d"
    rf"|{_MONTH} \d\d?(?:st|nd|rd|th)?,? \d{{4}}|{_MONTH}[- ]\d{{4}}){_TIME}"
)
_IN_DATABASES = r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)?)?"
ANY_DATE = f"{_YEAR_FIRST}|{YEAR_LAST}|{_NAMED}"


def looks_like_dates(cells: Cells) -> bool:
    sample = spread_sample(cells)
    return count_true(matches(sample, ANY_DATE)) >= 0.75 * max(1, len(sample))


class Dates:
    """A column of dates. `filled` is `cells` without the marks for missing."""

    def __init__(self, filled: Cells, cells: Cells) -> None:
        self.filled = filled
        self._codes, distinct = pd.factorize(filled.to_pandas())
        written = pd.Series(distinct, dtype="str")
        self._text = text = written.where(written.str.fullmatch(ANY_DATE))
        year_last = text[text.str.fullmatch(YEAR_LAST, na=False)]
        self._parts = parts = year_last.str.extract(r"^(\d+)(\D)(\d+)\D(\d+)(.*)")
        first, second = (parts[index].astype(int) for index in (0, 2))
        self.ambiguity: Ambiguity[bool] = Ambiguity()
        if (first > 12).any() or (second > 12).any():
            self.ambiguity = Ambiguity(proven=bool((first > 12).sum() >= (second > 12).sum()))
        elif len(parts):
            example = next(iter(year_last[first != second]), None)
            self.ambiguity = Ambiguity(example=example, customary=bool((parts[1] != "/").all()))
        self.zoned = bool(text.str.contains(r":\d\d(?:\.\d+)? ?(?:Z|UTC|[+-]\d)", na=False).any())
        marked = count_true(pc.not_equal(cells, "")) > count_present(filled)
        self.obstacle = None
        if marked or not written.str.fullmatch(_IN_DATABASES).all():
            self.obstacle = "words or marks for missing" if marked else "dates that are not written as 2020-12-31"

    def values(self, day_first: bool | None) -> pd.Series:
        """Times with an offset become UTC."""
        text, parts = self._text.copy(), self._parts
        if len(parts):
            first, second, year = (parts[index].astype(int) for index in (0, 2, 3))
            day, month = (first, second) if day_first else (second, first)
            year = year.where(year > 99, year + 1900 + 100 * (year < 69))
            text[parts.index] = year.astype(str) + "-" + month.astype(str) + "-" + day.astype(str) + parts[4]
        moments = _parse(text, "ISO8601")
        if (rest := moments.isna() & text.notna()).any():
            moments = moments.mask(rest, _parse(text[rest], "mixed"))
        return moments.reindex(self._codes).reset_index(drop=True)


def _parse(text: pd.Series, spelling: str) -> pd.Series:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        moments = pd.to_datetime(text, format=spelling, errors="coerce", utc=True)
    return moments.dt.tz_localize(None).dt.as_unit("us")
