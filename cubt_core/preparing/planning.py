"""Making a step for a table. A step holds the levels and columns that it found there, so it does the same later."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cubt_core.common import DataError, listing, quote
from cubt_core.preparing.grouping import Grouping
from cubt_core.preparing.keep import TESTS, KeepRows
from cubt_core.preparing.long_tables import level_text
from cubt_core.preparing.pivot import Pivot
from cubt_core.preparing.preparation import Preparation
from cubt_core.preparing.roll_up import MAX_DECIMALS, RollUp
from cubt_core.reading.cell_types import cell_type_of
from cubt_core.reading.origin import count_decimals
from cubt_core.reading.table import Table, check_names

MAX_MIX_LEVELS = 8
_MIN_MIX_SHARE = 0.02  # of the rows
_MIN_DECIMALS = 4  # so that whole amounts may have cents next month
_MAX_CARRIED = 100
_SAMPLE = 200_000  # rows, for finding the columns that come along


def main_levels(counts: pd.Series) -> tuple[str, ...]:
    """The commonest, and always at least two. `counts` has each level's number of rows."""
    ranked = sorted((-n_rows, level_text(level)) for level, n_rows in counts.items() if n_rows)
    n_main = int((counts >= _MIN_MIX_SHARE * counts.sum()).sum())
    return tuple(level for _, level in ranked[: min(MAX_MIX_LEVELS, max(2, n_main))])


def planned_roll_up(frame: pd.DataFrame, step: RollUp) -> RollUp:
    """With the main levels of its mix, and the decimals of its amounts."""
    if step.mix:
        _check_has_levels(frame[step.mix])
        step = replace(step, levels=main_levels(frame[step.mix].value_counts()))
    decimals = 0
    for name in step.amount:
        if cell_type_of(frame[name]) == "number":
            found = count_decimals(frame[name].dropna().to_numpy(np.float64))
            decimals += MAX_DECIMALS if found is None else found
    return replace(step, decimals=min(MAX_DECIMALS, max(_MIN_DECIMALS, decimals)))


def planned_pivot(frame: pd.DataFrame, by: str, names: str, values: str) -> Pivot:
    check_names([by, names, values], frame.columns)
    _check_has_levels(frame[names])
    levels = frame.loc[frame[values].notna(), names].dropna().unique()
    return Pivot(by, names=names, values=values, levels=tuple(map(level_text, levels)))


def _check_has_levels(cells: pd.Series) -> None:
    if cell_type_of(cells) == "date":
        raise DataError(f"{quote(cells.name)} holds dates, where a category is needed.")


def with_carried(step: Grouping, table: Table) -> Grouping:
    """With the columns that have only one value for each identifier."""
    taken = {name.casefold() for name in (*step.identifiers, *step.reads, *step.adds)}
    others = [name for name, role in table.roles.items() if role != "constant" and name.casefold() not in taken]
    frame = table.frame[:_SAMPLE]
    if not others:
        return step
    most_values = frame.groupby(step.by, observed=True)[others].nunique().max()
    return replace(step, carried=tuple(name for name in others if most_values[name] == 1)[:_MAX_CARRIED])


def keep_steps(texts: Sequence[str], frame: pd.DataFrame) -> list[KeepRows]:
    """From what a person types, such as `Year=2015` or `Quantity>0`. Several levels of one column add up."""
    steps: list[KeepRows] = []
    for text in texts:
        step = _keep_step(text, frame)
        same = [old for old in steps if (old.column, old.test) == (step.column, step.test)]
        if same and step.test in ("=", "!="):
            steps[steps.index(same[0])] = replace(step, values=same[0].values + step.values)
        else:
            steps.append(step)
    return steps


def other_filters(texts: Sequence[str], preparation: Preparation) -> Preparation:
    """The same for a saved model, which can only test the columns that it was filtered by."""
    if not preparation.filters:
        raise DataError("The model keeps all rows, so it has no test to change.")
    return preparation.keeping(
        keep_steps(texts, pd.DataFrame(columns=list({step.column for step in preparation.filters})))
    )


def _keep_step(text: str, frame: pd.DataFrame) -> KeepRows:
    # A name may hold a sign itself, so the table's names are tried, the longest first.
    for name in sorted(frame.columns, key=len, reverse=True):
        rest = text.removeprefix(name).strip().replace("==", "=", 1)
        tests = [test for test in TESTS if text.startswith(name) and rest.startswith(test)]
        if tests:
            test = max(tests, key=len)
            return KeepRows(name, test, _values(rest.removeprefix(test).strip(), test, frame[name]))
    raise DataError(
        f"{quote(text)} is no test of a column, such as Year=2015 or Quantity>0. "
        f"The columns are {listing(frame.columns, 12)}."
    )


def _values(text: str, test: str, cells: pd.Series) -> tuple[str, ...]:
    """A text with commas is a list, unless it is a level as it stands."""
    if test not in ("=", "!="):
        return (text,)
    parts = tuple(part.strip() for part in text.split(","))
    if cells.empty:  # there are no levels to go by
        return tuple(dict.fromkeys(parts))
    if cell_type_of(cells) in ("number", "date"):
        return parts
    levels = [level_text(level) for level in cells.value_counts().index]
    by_lower_case = {level.casefold(): level for level in reversed(levels)}
    known = set(levels)
    for values in ((text,), parts):
        if all(value.casefold() in by_lower_case for value in values):
            return tuple(value if value in known else by_lower_case[value.casefold()] for value in values)
    raise DataError(f"{quote(cells.name)} has no level {quote(text)}. Its levels are {listing(levels, 12)}.")
