"""A yes/no column. Its levels are "false" and "true"."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
import pyarrow as pa

from cubt_core.columns.dialect import Dialect
from cubt_core.columns.kinds.base import Column, NewCells
from cubt_core.columns.kinds.category import Category, respelt, with_known_levels
from cubt_core.columns.storage_types import FALSE_WORDS, TRUE_WORDS, StorageType
from cubt_core.common import DataError, quote
from cubt_core.notes import Note
from cubt_core.reading.cells.levels import as_yes_or_no

_AS_TEXT = {"true": ["true", "True", "TRUE", "1", "1.0"], "false": ["false", "False", "FALSE", "0", "0.0"]}


class BooleanColumn(Category):
    kind = "boolean"
    cell_type = "boolean"

    def standard_spelling(self, cell: str) -> str:
        return {"1": "true", "0": "false"}.get(cell, cell.lower())

    def readable(self, value: float) -> str:
        return "yes" if self.show(value) == "true" else "no"

    def fault(self) -> str | None:
        if not set(self.levels) <= {"true", "false"}:  # they go into SQL unquoted
            return "a yes/no level is neither"
        return super().fault()

    def from_file(self, new: NewCells, cuts: Sequence[float] | None, notes: list[Note]) -> pd.Series:
        return self.from_frame(with_known_levels(self, new), notes)

    def from_frame(self, cells: pd.Series, notes: list[Note]) -> pd.Series:
        return respelt(self, cells, as_yes_or_no)[0]

    def stored_as(self, storage: StorageType, notes: list[Note]) -> Column:
        if storage in ("time", "date"):
            raise DataError(f"Column {quote(self.name)} holds {storage}s, but the model expects yes or no.")
        if storage == "boolean":
            return self
        # Any other type is compared as text, which may spell yes and no in several ways.
        variants = list(self.spelling.variants)
        for level, words in (("true", TRUE_WORDS), ("false", FALSE_WORDS)):
            variants += [(spelt, level) for word in words for spelt in (word, word.capitalize(), word.upper())]
        return replace(self, spelling=replace(self.spelling, variants=tuple(variants)))

    def arrow_plain(self, cells: pd.Series) -> pa.Array:
        values, is_missing = self.encode(cells)
        is_unknown = (is_missing | self.unseen_cells(cells)) & (not self.spelling.tick)
        return pa.array(values == self.levels.index("true"), mask=is_unknown)

    def _plain_levels(self) -> dict[str, str | None]:
        return {word: level for level, words in _AS_TEXT.items() for word in words} | super()._plain_levels()

    def sql_plain(self, dialect: Dialect) -> str:
        otherwise = "FALSE" if self.spelling.tick else "NULL"
        return f"CASE {super().sql_plain(dialect)} WHEN 'true' THEN TRUE WHEN 'false' THEN FALSE ELSE {otherwise} END"

    def polars_plain(self, cells: Any, dtype: Any) -> Any:
        otherwise = False if self.spelling.tick else None
        return super().polars_plain(cells, dtype).replace_strict({"true": True, "false": False}, default=otherwise)

    def sql_operands(self, cells: list[str], dialect: Dialect) -> tuple[str, list[str]]:
        name = dialect.identifier(self.name)
        has_marks = any(level for _, level in self.spelling.variants)
        if dialect.name != "sqlite" and not has_marks:
            return name, [cell.upper() for cell in cells if cell in self.levels]
        # SQLite has no boolean type, and tick boxes may be held as their marks or as yes/no.
        return f"CAST({name} AS {dialect.text_type})", [dialect.text(word) for word in _words(cells)]

    def polars_is_in(self, cells: Any, listed: list[str]) -> Any:
        return super().polars_is_in(cells, _words(listed))


def _words(cells: list[str]) -> list[str]:
    """Whatever these cells may become when a database casts them to text."""
    words = [word for cell in cells for word in _AS_TEXT.get(cell, [cell])]
    return list(dict.fromkeys(words))
