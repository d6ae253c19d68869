"""A category whose levels are text."""

import datetime
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from cubt_core.columns.dialect import Dialect
from cubt_core.columns.kinds.base import Column, NewCells
from cubt_core.columns.kinds.category import Category, respelt, with_cells_replaced, with_known_levels
from cubt_core.columns.levels import factorize
from cubt_core.columns.storage_types import StorageType, storage_of_cells, stored_value
from cubt_core.notes import Kind, Note, Quoted, add_new
from cubt_core.reading.cell_types import cell_type_of
from cubt_core.reading.cells.levels import level_key
from cubt_core.reading.spelling import Spelling


class TextColumn(Category):
    kind = "text"
    cell_type = "text"

    def from_file(self, new: NewCells, cuts: Sequence[float] | None, notes: list[Note]) -> pd.Series:
        return self._respelt(with_known_levels(self, new), Kind.CELLS, notes)

    def from_frame(self, cells: pd.Series, notes: list[Note]) -> pd.Series:
        storage = storage_of_cells(cells)
        if storage != "text":
            cells = self._as_text_again(cells, storage, notes)
        # No reader has told the user how these cells are spelt, so here a new spelling is a doubt.
        return self._respelt(cells, Kind.DOUBT, notes)

    def _cells_by_value(self, storage: StorageType, notes: list[Note]) -> dict[Hashable, str]:
        """Gives the known cells, by what they become in a column of this type."""
        positions = self.positions
        cell_of: dict[Hashable, str] = {}
        for cell in [*self.levels, *positions]:
            value = stored_value(cell, storage)
            if value is None:
                continue
            first = cell_of.setdefault(value, cell)
            if positions[first] != positions[cell]:
                wording = "{column} holds {type}s here, so it cannot tell {cells} apart. Load it as text."
                add_new(
                    notes, [Note(Kind.DOUBT, wording, [self.name], {"type": storage, "cells": Quoted([first, cell])})]
                )
        return cell_of

    def _as_text_again(self, cells: pd.Series, storage: StorageType, notes: list[Note]) -> pd.Series:
        cell_of = self._cells_by_value(storage, notes)
        changes = {}
        for text in factorize(cells)[1]:
            value = stored_value(text, storage)
            if value in cell_of:
                changes[text] = cell_of[value]
        return with_cells_replaced(cells, changes)

    def _respelt(self, cells: pd.Series, kind_of_note: Kind, notes: list[Note]) -> pd.Series:
        cells, changes = respelt(self, cells, _key)
        if changes:
            cell, level = next(iter(changes.items()))
            wording = (
                "{column} has new spellings of its levels: {cell} counts as {level}. "
                "The model's SQL does not know them."
            )
            notes.append(Note(kind_of_note, wording, [self.name], {"cell": Quoted([cell]), "level": Quoted([level])}))
        return cells

    def reads_otherwise(self, read: Spelling, cells: pd.Series) -> bool:
        return cell_type_of(cells) != "text" or read.variants != self.spelling.variants

    def stored_as(self, storage: StorageType, notes: list[Note]) -> Column:
        if storage == "text":
            return self
        cell_of = self._cells_by_value(storage, notes)
        if not cell_of:
            wording = "{column} holds {type}s here, which match none of its levels ({levels}). All count as {unseen}."
            facts = {"type": storage, "levels": Quoted(self.levels, 4), "unseen": Quoted([self.show(self.unseen)])}
            notes.append(Note(Kind.DOUBT, wording, [self.name], facts))
        return _RetypedText(**vars(self), cell_of=tuple(cell_of.items()))

    def sql_operands(self, cells: list[str], dialect: Dialect) -> tuple[str, list[str]]:
        return self._sql_cell(dialect), [dialect.text(cell) for cell in cells]


@dataclass(frozen=True)
class _RetypedText(TextColumn):
    """Text that an engine holds as booleans, numbers, times or dates. It is turned back into text there."""

    cell_of: tuple[tuple[Any, str], ...] = ()  # pairs of a typed value and the known cell that it was

    def _sql_cell(self, dialect: Dialect) -> str:
        name = dialect.identifier(self.name)
        otherwise = f"CAST({name} AS {dialect.text_type})"
        if not self.cell_of:
            return otherwise
        if any(isinstance(value, float) for value, _ in self.cell_of):
            name = f"CAST({otherwise} AS DOUBLE)"  # by way of text, so that a 32-bit 0.8 is 0.8
        cases = [f"WHEN {name} = {_literal(value, dialect)} THEN {dialect.text(cell)}" for value, cell in self.cell_of]
        return f"CASE {' '.join(cases)} ELSE {otherwise} END"

    def polars_values(self, cells: Any, dtype: Any) -> Any:
        import polars as pl  # it is optional, and is there if its frames are

        text = cells.cast(pl.String)
        if dtype.is_float() or dtype.is_decimal():
            cells = text.cast(pl.Float64)
        elif dtype == pl.Datetime and dtype.time_zone:
            cells = cells.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        chain: Any = pl.when(False).then(text)
        for value, cell in self.cell_of:
            chain = chain.when(cells == value).then(pl.lit(cell))
        return chain.otherwise(text)


def _literal(value: Any, dialect: Dialect) -> str:
    if isinstance(value, datetime.time):
        return f"TIME '{value}'"
    if isinstance(value, datetime.datetime):
        return f"TIMESTAMP '{value}'"
    if isinstance(value, float):
        return dialect.number(value)
    return str(value).upper()  # a whole number, TRUE or FALSE


def _key(text: str) -> str:
    """Other readers take the code 01 for the number 1."""
    return re.sub(r"^0+(?=\d+$)", "", level_key(text))
