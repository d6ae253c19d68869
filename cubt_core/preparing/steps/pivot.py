"""From a long table, with a row for each figure, to one row for each thing."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.common import DataError, count, quote
from cubt_core.notes import Kind, Note
from cubt_core.preparing.steps.aggregates import KEY, merged, summary_of_pieces
from cubt_core.preparing.steps.base import Columns, Output
from cubt_core.preparing.steps.figures import Figure, OnlyValue
from cubt_core.preparing.steps.grouping import Grouping, check_has_levels
from cubt_core.preparing.steps.keep import KeepRows
from cubt_core.preparing.table import Frame, TypedTable, alias, text_of, value_of
from cubt_core.reading.cell_types import cell_type_of
from cubt_core.reading.table import parsed
from cubt_core.reading.words import has_word

MAX_LEVELS = 500  # PostgreSQL allows a query about three times as many columns
_TOTAL_WORDS = {"total", "tot", "t", "all", "both", "btsx"}  # as statistical offices write them
_MAX_FILTERS = 2


class SeveralValuesError(DataError):
    def __init__(self, message: str, remedy: list[KeepRows]) -> None:
        super().__init__(message)
        self.remedy = remedy  # steps after which each cell has one value. There may be none.


@dataclass(frozen=True)
class Pivot(Grouping):
    """A cell that would have several values is refused in a file. An engine or a database gives it no value."""

    names: str = ""  # the column whose levels become the columns
    values: str = ""
    levels: tuple[str, ...] = ()  # of `names`
    absent_is_zero: bool = False  # as for amounts: who has no row for a level has spent nothing on it

    kind = "pivot"

    def check(self) -> None:
        if len({self.by, self.names, self.values}) < 3:
            raise DataError("A pivot needs three different columns: the things, the names, and the values.")
        if not 0 < len(self.levels) <= MAX_LEVELS:
            raise DataError(
                f"{quote(self.names)} would give {count(len(self.levels), 'column')}; a pivot makes 1 to {MAX_LEVELS}."
            )

    def sentence(self) -> str:
        parts = [
            f"Pivot to one row for each {quote(self.by)}, "
            f"with a column of {quote(self.values)} for each {quote(self.names)}.",
            *self._on_identifiers(),
        ]
        if self.absent_is_zero:
            parts.append("An absent cell is 0.")
        return " ".join(parts)

    @property
    def named_levels(self) -> dict[str, tuple[str, ...]]:
        return {self.names: self.levels}

    @property
    def reads(self) -> tuple[str, ...]:
        return (self.names, self.values, *self.carried)

    def _wanted(self) -> list[tuple[str, Figure]]:
        return [(level, OnlyValue(self.values, (self.names, level), self.absent_is_zero)) for level in self.levels]

    def outputs(self, columns: Columns) -> list[Output]:
        """In a long survey, ages and answers share one column of text. Only here do they come apart."""
        values = columns[self.values]
        if self.absent_is_zero and not values.is_number:
            raise DataError(f"{quote(self.values)} holds no numbers, so an absent cell cannot be 0.")
        is_unread = values.cell_type == "text" and not values.ordered
        return [output._replace(is_unread=is_unread) for output in super().outputs(columns)]

    def with_levels(self, frame: pd.DataFrame) -> Self:
        check_has_levels(frame[self.names])
        levels = frame.loc[frame[self.values].notna(), self.names].dropna().unique()
        return replace(self, levels=tuple(map(text_of, levels)))

    def flags(self) -> list[str]:
        words = ["--per", self.by, "--pivot", self.names, self.values]
        return [*words, "--absent-is-zero"] if self.absent_is_zero else words

    def _grouped(
        self, tables: Iterator[TypedTable], first: TypedTable, tallies: Counter[str], notes: list[Note]
    ) -> tuple[Frame, list[str]]:
        """The summary has a row for each cell. Testing each row for each level would be slow for many levels."""
        cell = OnlyValue(self.values)
        carried, aggregates = self._expressions(first.columns, {name: OnlyValue(name) for name in self.carried})
        aggregates = {**aggregates, **dict(zip(cell.extremes, ("low", "high"), strict=True))}

        def keys_of(table: TypedTable) -> dict[str, nw.Expr]:
            level = nw.when(table.is_among(self.names, self.levels)).then(table[self.names])
            return {KEY: self.keys_in(table), "level": level}

        summary = summary_of_pieces(((table, keys_of(table)) for table in tables), aggregates)
        cells = summary.drop_nulls([KEY, "level"])
        clashes = cells.filter(nw.col("low") != nw.col("high"))
        if len(clashes):
            thing, level = clashes.sort("level", KEY).select(KEY, "level").row(0)
            raise self._several_values(thing, level, first)

        things = self._finished(merged(summary, aggregates), carried).to_native()
        cells = cells.to_native()
        levels = pa.array([value_of(first.columns[self.names], level) for level in self.levels])
        levels_in_use = pc.unique(levels)
        # By level and thing: the row of `cells` that holds the value.
        rows = np.full((len(levels_in_use), len(things)), -1)
        of_level = pc.index_in(cells["level"], levels_in_use).to_numpy()
        of_thing = pc.index_in(cells[KEY], things[alias(self.by)].combine_chunks()).to_numpy()
        rows[of_level, of_thing] = np.arange(len(cells))

        values = cells["low"].combine_chunks()
        columns = dict(zip(things.column_names, things.columns, strict=True))
        for name, level in zip(self.adds, pc.index_in(levels, levels_in_use).to_pylist(), strict=True):
            taken = values.take(pa.array(rows[level], mask=rows[level] < 0))
            columns[alias(name)] = taken.fill_null(0.0) if self.absent_is_zero else taken
        return nw.from_native(pa.table(columns)), []

    def _several_values(self, thing: object, level: object, first: TypedTable) -> SeveralValuesError:
        message = f"{quote(thing)} has several values for {quote(text_of(level))}."
        rows = first.file_rows()
        remedy = None
        if rows and len(rows.cells) and set(self.carrying(()).inputs) <= set(rows.cells.column_names):
            remedy = filters_for(parsed(rows, {}).table.frame, self.by, self.names, self.values)
        if not remedy:
            advice = "No column tells them apart. Remove the repeats, or roll up instead."
            return SeveralValuesError(f"{message} {advice}", [])
        columns = " and ".join(quote(keep.column) for keep in remedy)
        tests = " and ".join(quote(f"{keep.column}={keep.values[0]}") for keep in remedy)
        return SeveralValuesError(f"{message} They differ in {columns}. Keep only some rows, such as {tests}.", remedy)

    def _tests(self, table: TypedTable) -> dict[str, nw.Expr]:
        return super()._tests(table) | {"unknown": ~table.is_among(self.names, self.levels)}

    def _notes(self, tallies: Counter[str]) -> list[Note]:
        notes = []
        if tallies["anonymous"]:
            wording = f"Left out, as they have no {{column}}: {count(tallies['anonymous'], 'row')}."
            notes.append(Note(Kind.DROPPED, wording, [self.by]))
        if tallies["unknown"]:
            wording = f"Left out, as their {{column}} is empty or has no column: {count(tallies['unknown'], 'row')}."
            notes.append(Note(Kind.DROPPED, wording, [self.names]))
        return notes


def filters_for(frame: pd.DataFrame, by: str, names: str, values: str) -> list[KeepRows] | None:
    """Gives the fewest steps that leave each cell of the pivot one value, or None if a few are not enough."""
    filters: list[KeepRows] = []
    frame = frame.dropna(subset=[by, names, values])
    n_rows = len(frame)
    # A column that differs in nearly every row, such as a row number, would tell any rows apart.
    others = [name for name in frame if name not in (by, names, values) and 1 < frame[name].nunique() <= n_rows / 4]
    while _count_clashes(frame, [by, names], values):
        if not others or len(filters) == _MAX_FILTERS:
            return None
        merit = {name: (_count_clashes(frame, [by, names, name], values), *plainness(frame[name])) for name in others}
        column = min(others, key=lambda name: merit[name])
        if merit[column][0] == _count_clashes(frame, [by, names], values):
            return None
        level = _fullest_level(frame[column])
        filters.append(KeepRows(column, "=", (text_of(level),)))
        frame = frame[frame[column] == level]
    return filters


def _count_clashes(frame: pd.DataFrame, keys: list[str], values: str) -> int:
    return int(frame.drop_duplicates([*keys, values]).duplicated(keys).sum())


def plainness(cells: pd.Series) -> tuple[int, float]:
    """It is lowest for few levels. Of a code and its name, it is lower for the name."""
    levels = cells.dropna().unique()
    return len(levels), -float(np.mean([len(str(level)) for level in levels[:100]]))


def _fullest_level(cells: pd.Series) -> object:
    """Of years or dates that are about equally full, it takes the latest."""
    counts = cells.value_counts()
    if cell_type_of(cells) in ("number", "date"):
        return counts[counts >= 0.9 * counts.max()].index.max()
    totals = [level for level in counts.index if has_word(str(level), _TOTAL_WORDS)]
    return totals[0] if totals else counts.index[0]
