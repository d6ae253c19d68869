"""Dates in their common spellings."""

import warnings
from dataclasses import dataclass

import pandas as pd

from cubt_core.reading.cells.text import Cells, count_true, matches, spread_sample

_TIME = r"(?:[T, ]+\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[AaPp][Mm]|Z|UTC|[+-]\d\d(?::?\d\d)?)?)?"
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-zA-Z]*\.?"
_YEAR_FIRST = rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?{_TIME}|(?:19|20)\d\d-[01]\d"
_YEAR_LAST = rf"(?:\d\d?[-/.]\d\d?[-/.]\d{{4}}|\d\d?/\d\d?/\d\d|\d\d[-.]\d\d[-.]\d\d){_TIME}"
_NAMED = (
    rf"(?:[A-Z][a-z]+,? )?(?:\d\d?(?:st|nd|rd|th|\.)?[- /]?{_MONTH},?[- /]?(?:\d\d)?\d\d"
    rf"|{_MONTH} \d\d?(?:st|nd|rd|th)?,? \d{{4}}|{_MONTH}[- ]\d{{4}}){_TIME}"
)
ANY_DATE = f"{_YEAR_FIRST}|{_YEAR_LAST}|{_NAMED}"


@dataclass(frozen=True)
class Dates:
    values: pd.Series
    day_first: bool | None = None  # None when the spelling has no such question
    two_way_example: str | None = None


def looks_like_dates(cells: Cells) -> bool:
    sample = spread_sample(cells)
    return count_true(matches(sample, ANY_DATE)) >= 0.75 * max(1, len(sample))


def read_dates(cells: Cells, day_first: bool | None) -> Dates:
    """`day_first` settles only what the column leaves open. Times with an offset become UTC."""
    codes, distinct = pd.factorize(cells.to_pandas())
    text = pd.Series(distinct, dtype="str")
    text = text.where(text.str.fullmatch(ANY_DATE))
    year_last = text.str.fullmatch(_YEAR_LAST).fillna(False)
    example = None
    if year_last.any():
        parts = text[year_last].str.extract(r"^(\d+)(\D)(\d+)\D(\d+)(.*)")
        first, second, year = (parts[index].astype(int) for index in (0, 2, 3))
        if (first > 12).any() or (second > 12).any():
            day_first = bool((first > 12).sum() >= (second > 12).sum())
        elif day_first is None:
            day_first = bool((parts[1] != "/").all())
            example = next(iter(text[year_last][first != second]), None)
        day, month = (first, second) if day_first else (second, first)
        year = year.where(year > 99, year + 1900 + 100 * (year < 69))
        text[year_last] = year.astype(str) + "-" + month.astype(str) + "-" + day.astype(str) + parts[4]
    moments = _parse(text, "ISO8601")
    if (rest := moments.isna() & text.notna()).any():
        moments[rest] = _parse(text[rest], "mixed")
    values = moments.reindex(codes).reset_index(drop=True)
    return Dates(values, day_first if year_last.any() else None, example)


def _parse(text: pd.Series, spelling: str) -> pd.Series:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        moments = pd.to_datetime(text, format=spelling, errors="coerce", utc=True)
    return moments.dt.tz_localize(None).dt.as_unit("us")
