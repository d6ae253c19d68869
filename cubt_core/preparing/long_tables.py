"""Recognising a long table, and what tells its rows apart where a pivot would put several in one cell."""

import numpy as np
import pandas as pd

from cubt_core.columns.decimals import number_text
from cubt_core.common import DataError, quote
from cubt_core.preparing.keep import KeepRows
from cubt_core.preparing.logs import identifies_people
from cubt_core.preparing.pivot import MAX_LEVELS, Pivot
from cubt_core.reading.cell_types import cell_type_of
from cubt_core.reading.raw import RawTable
from cubt_core.reading.table import Table, parsed
from cubt_core.reading.words import has_word, words_of

_NAME_WORDS = {"indicator", "variable", "measure", "metric", "series", "attribute", "parameter", "question", "key"}
_VALUE_WORDS = {"value", "val", "answer", "response"}
_TIME_WORDS = {"year", "period", "time", "month", "quarter", "wave"}
_TOTAL_WORDS = {"total", "tot", "t", "all", "both", "btsx"}  # as statistical offices write them
_MAX_FILTERS = 2
_MAX_LABELS = 16  # columns of text. A table with more is wide already.
_MAX_OTHER_NUMBERS = 2  # such as each respondent's number and age
_MIN_THINGS = 10
_MIN_FILLED = 0.5  # of the pivoted table's cells
_SCALE_RATIO = 10  # figures whose sizes differ so much are not of one kind
_SAMPLE = 200_000  # rows


class SeveralValuesError(DataError):
    def __init__(self, message: str, remedy: list[KeepRows]) -> None:
        super().__init__(message)
        self.remedy = remedy  # steps after which each cell has one value. There may be none.


def level_text(level: object) -> str:
    """As a step names a level."""
    if isinstance(level, pd.Timestamp):
        return str(level.date())
    if isinstance(level, bool | np.bool_):
        return str(level).lower()
    if isinstance(level, int | float | np.number):
        return number_text(float(level))
    return str(level)


def several_values(step: Pivot, thing: object, level: str, rows: RawTable) -> SeveralValuesError:
    message = f"{quote(thing)} has several values for {quote(level)}."
    remedy = filters_for(parsed(rows, {}).table.frame, step.by, step.names, step.values) if len(rows.cells) else None
    if not remedy:
        return SeveralValuesError(f"{message} No column tells them apart. Remove the repeats, or roll up instead.", [])
    columns = " and ".join(quote(keep.column) for keep in remedy)
    tests = " and ".join(quote(f"{keep.column}={keep.values[0]}") for keep in remedy)
    return SeveralValuesError(f"{message} They differ in {columns}. Keep only some rows, such as {tests}.", remedy)


def filters_for(frame: pd.DataFrame, by: str, names: str, values: str) -> list[KeepRows] | None:
    """The fewest steps that leave each cell of the pivot one value. None if a few are not enough."""
    filters: list[KeepRows] = []
    frame = frame.dropna(subset=[by, names, values])
    n_rows = len(frame)
    # A column that differs in nearly every row, such as a row number, would tell any rows apart.
    others = [name for name in frame if name not in (by, names, values) and 1 < frame[name].nunique() <= n_rows / 4]
    while _count_clashes(frame, [by, names], values):
        if not others or len(filters) == _MAX_FILTERS:
            return None
        merit = {name: (_count_clashes(frame, [by, names, name], values), *_plainness(frame[name])) for name in others}
        column = min(others, key=lambda name: merit[name])
        if merit[column][0] == _count_clashes(frame, [by, names], values):
            return None
        level = _fullest_level(frame[column])
        filters.append(KeepRows(column, "=", (level_text(level),)))
        frame = frame[frame[column] == level]
    return filters


def _count_clashes(frame: pd.DataFrame, keys: list[str], values: str) -> int:
    return int(frame.drop_duplicates([*keys, values]).duplicated(keys).sum())


def _plainness(cells: pd.Series) -> tuple[int, float]:
    """Lowest for few levels. Of a code and its name, it is lower for the name."""
    levels = cells.dropna().unique()
    return len(levels), -float(np.mean([len(str(level)) for level in levels[:100]]))


def _fullest_level(cells: pd.Series) -> object:
    """Of years or dates that are about equally full, the latest."""
    counts = cells.value_counts()
    if cell_type_of(cells) in ("number", "date"):
        return counts[counts >= 0.9 * counts.max()].index.max()
    totals = [level for level in counts.index if has_word(str(level), _TOTAL_WORDS)]
    return totals[0] if totals else counts.index[0]


def likely_pivot(table: Table) -> tuple[str, str, str, list[KeepRows]] | None:
    """The columns of things, names and values, and any filters, if the table is long.

    It is if one column holds all its figures, and another says which kind each is.
    """
    frame = table.frame[:_SAMPLE]
    values = _likely_values(table)
    if values is None:
        return None
    labels = [
        name
        for name, role in table.roles.items()
        if role in ("category", "identifier", "text") or identifies_people(table, name)
    ]
    labels = [name for name in labels if name != values and 1 < frame[name].nunique() <= len(frame) / 2]
    if len(labels) > _MAX_LABELS:
        return None
    labels.sort(key=lambda name: _plainness(frame[name])[1])
    for names in sorted(labels, key=lambda name: (not has_word(name, _NAME_WORDS), frame[name].nunique() < 3)):
        says_kind = has_word(names, _NAME_WORDS) or _differ_in_scale(frame, names, values)
        if not says_kind or frame[names].nunique() > MAX_LEVELS:
            continue
        by = likely_things(frame, [name for name in labels if name != names], names)
        filters = filters_for(frame, by, names, values) if by else None
        if by and filters is not None and _is_filled(frame, by, names, filters):
            return by, names, values, filters
    return None


def _likely_values(table: Table) -> str | None:
    """A column that is named so, or else the only one with many different numbers."""
    usable = [name for name, role in table.roles.items() if role in ("number", "category")]
    named = [name for name in usable if words_of(name)[-1] in _VALUE_WORDS]
    numbers = [name for name in usable if table.roles[name] == "number" and not has_word(name, _TIME_WORDS | {"code"})]
    varied = [name for name in numbers if table.frame[name][:_SAMPLE].nunique() > _MIN_THINGS]
    if named and len(varied) <= _MAX_OTHER_NUMBERS + 1:
        return named[0]
    return varied[0] if len(varied) == 1 else None


def _is_filled(frame: pd.DataFrame, by: str, names: str, filters: list[KeepRows]) -> bool:
    """Do the filters leave most cells of the pivot a value? One day of an order log does not."""
    kept = frame
    for keep in filters:
        levels = [level for level in frame[keep.column].dropna().unique() if level_text(level) in keep.values]
        kept = kept[kept[keep.column].isin(levels)]
    return bool(len(kept) >= _MIN_FILLED * frame[by].nunique() * frame[names].nunique())


def likely_things(frame: pd.DataFrame, candidates: list[str], names: str) -> str | None:
    """The column with the most levels, of those whose levels each have most of the `names`."""
    things = []
    for name in candidates:
        n_things = frame[name].nunique()
        n_filled = len(frame[[name, names]].drop_duplicates())
        is_crossed = n_filled > n_things and n_filled >= _MIN_FILLED * n_things * frame[names].nunique()
        if n_things >= _MIN_THINGS and is_crossed:
            things.append(name)
    return max(things, key=lambda name: (frame[name].nunique(), -_plainness(frame[name])[1]), default=None)


def _differ_in_scale(frame: pd.DataFrame, names: str, values: str) -> bool:
    """Far more between the levels than within each."""
    if cell_type_of(frame[values]) != "number":
        return False
    sizes = np.log10(frame[values].abs().where(frame[values] != 0))
    by_level = sizes.groupby(frame[names], observed=True)
    between = by_level.median().max() - by_level.median().min()
    return bool(between > np.log10(_SCALE_RATIO) and sizes.std() > 2 * by_level.std().median())
