"""A category whose levels are text."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from cubt_core.columns.kinds.base import NewCells
from cubt_core.columns.kinds.category import Category
from cubt_core.columns.kinds.spellings import respelt, with_known_levels
from cubt_core.notes import Kind, Note, Quoted
from cubt_core.reading.cell_types import cell_type_of
from cubt_core.reading.cells.levels import level_key
from cubt_core.reading.spelling import Spelling

if TYPE_CHECKING:
    from cubt_core.columns.dialect import Dialect


class TextColumn(Category):
    kind = "text"
    cell_type = "text"

    def from_file(self, new: NewCells, cuts: Sequence[float], notes: list[Note]) -> pd.Series:
        return self._respelt(with_known_levels(self, new), Kind.CELLS, notes)

    def from_frame(self, cells: pd.Series, notes: list[Note]) -> pd.Series:
        # No reader has told the user how these cells are spelt, so here a new spelling is a doubt.
        return self._respelt(cells, Kind.DOUBT, notes)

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

    def sql_operands(self, cells: list[str], dialect: "Dialect") -> tuple[str, list[str]]:
        return dialect.identifier(self.name), [dialect.text(cell) for cell in cells]


def _key(text: str) -> str:
    """Other readers take the code 01 for the number 1."""
    return re.sub(r"^0+(?=\d+$)", "", level_key(text))
