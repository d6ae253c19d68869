"""Recognising a long table, in which a row is one figure of one thing, or one year of it."""

import numpy as np
import pandas as pd

from cubt_core.preparing.offers.amounts import is_named_as_amount, is_named_as_sum
from cubt_core.preparing.offers.logs import identifies_people
from cubt_core.preparing.steps.keep import KeepRows
from cubt_core.preparing.steps.pivot import MAX_LEVELS, Pivot, filters_for, plainness
from cubt_core.preparing.table import text_of
from cubt_core.reading.cell_types import cell_type_of
from cubt_core.reading.table import Table
from cubt_core.reading.words import has_word, words_of

_NAME_WORDS = {"indicator", "variable", "measure", "metric", "series", "attribute", "parameter", "question", "key"}
_VALUE_WORDS = {"value", "val", "answer", "response"}
_TIME_WORDS = {"year", "period", "time", "month", "quarter", "wave"}
_MAX_LABELS = 16  # columns of text. A table with more is wide already.
_MAX_OTHER_NUMBERS = 2  # such as each respondent's number and age
_MIN_THINGS = 10
_MIN_REPEATS = 1.2  # rows for each thing
_MIN_FILLED = 0.5  # of the pivoted table's cells
_SCALE_RATIO = 10  # figures whose sizes differ so much are not of one kind
_SAMPLE = 200_000  # rows


def likely_pivot(table: Table) -> tuple[str, str, str, list[KeepRows]] | None:
    """Gives the columns of things, names and values, and any filters, if the table is long.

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
    labels.sort(key=lambda name: plainness(frame[name])[1])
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
    """Takes a column that is named so, or else the only one with many different numbers."""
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
        levels = [level for level in frame[keep.column].dropna().unique() if text_of(level) in keep.values]
        kept = kept[kept[keep.column].isin(levels)]
    return bool(len(kept) >= _MIN_FILLED * frame[by].nunique() * frame[names].nunique())


def likely_things(frame: pd.DataFrame, candidates: list[str], names: str) -> str | None:
    """Gives the column with the most levels, of those whose levels each have most of the `names`."""
    things = []
    for name in candidates:
        n_things = frame[name].nunique()
        n_filled = len(frame[[name, names]].drop_duplicates())
        is_crossed = n_filled > n_things and n_filled >= _MIN_FILLED * n_things * frame[names].nunique()
        if n_things >= _MIN_THINGS and is_crossed:
            things.append(name)
    return max(things, key=lambda name: (frame[name].nunique(), -plainness(frame[name])[1]), default=None)


def _differ_in_scale(frame: pd.DataFrame, names: str, values: str) -> bool:
    """Do the values differ far more between the levels than within each?"""
    if cell_type_of(frame[values]) != "number":
        return False
    sizes = np.log10(frame[values].abs().where(frame[values] != 0))
    by_level = sizes.groupby(frame[names], observed=True)
    between = by_level.median().max() - by_level.median().min()
    return bool(between > np.log10(_SCALE_RATIO) and sizes.std() > 2 * by_level.std().median())


def likely_spending(table: Table) -> Pivot | None:
    """Recognises one amount for each customer and category, with no row where nothing was spent."""
    frame = table.frame[:_SAMPLE]
    labels = [name for name, role in table.roles.items() if role in ("category", "identifier")]
    labels += [name for name in table.roles if name not in labels and identifies_people(table, name)]
    numbers = [name for name, role in table.roles.items() if role == "number" and name not in labels]
    if len(labels) < 2 or len(numbers) != 1 or "date" in table.roles.values():
        return None
    (values,) = numbers
    by, *others = sorted(labels, key=lambda name: -frame[name].nunique())
    for names in others:
        n_things, n_levels = frame[by].nunique(), frame[names].nunique()
        is_sparse = len(frame) < _MIN_FILLED * n_things * n_levels and identifies_people(table, by)
        is_amount = is_named_as_sum(values) and words_of(values)[-1] not in _VALUE_WORDS
        has_one_per_cell = len(frame) > _MIN_REPEATS * n_things and not frame.duplicated([by, names]).any()
        is_spending = is_amount or (
            is_sparse and frame[values].nunique() > _MIN_THINGS and not is_named_as_amount(values)
        )
        if is_spending and has_one_per_cell and n_things >= _MIN_THINGS and not has_word(names, _NAME_WORDS):
            return Pivot(by, names=names, values=values, absent_is_zero=True)
    return None


def likely_panel(table: Table) -> tuple[str, str, list[str]] | None:
    """Gives the columns of things, years and figures, if each thing has one row for each year."""
    frame = table.frame[:_SAMPLE]
    numbers = [name for name, role in table.roles.items() if role == "number"]
    times = [name for name in table.roles if _holds_years(name, frame[name])]
    labels = [name for name, role in table.roles.items() if role in ("category", "identifier") and name not in times]
    for time in times:
        by = likely_things(frame, labels, time)
        if by and not frame.dropna(subset=by).duplicated([by, time]).any():
            return by, time, [name for name in numbers if name != time]
    return None


def _holds_years(name: str, cells: pd.Series) -> bool:
    if cell_type_of(cells) != "number" or cells.nunique() < 2:
        return False
    return words_of(name) == ["wave"] or bool(cells.dropna().isin(range(1800, 2101)).all())


def fullest_year(frame: pd.DataFrame, time: str) -> KeepRows:
    """Takes the latest of those that have about as many figures as any."""
    n_figures = frame.notna().sum(axis=1).groupby(frame[time]).sum()
    return KeepRows(time, "=", (text_of(n_figures[n_figures >= 0.9 * n_figures.max()].index.max()),))
