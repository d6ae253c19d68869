"""All that is special about a model of release 0.1, which must keep labelling every row as it did.

That release made fewer guesses about a file, and its models do not say how their columns were spelt. So they have
new files read with those guesses alone, and with the decimal mark and date order that their user chose.
"""

from dataclasses import replace

import pandas as pd
import pyarrow as pa

from cubt_core.applying.model_reader import ModelReader
from cubt_core.columns.kinds.base import Column, NewCells
from cubt_core.columns.kinds.category import with_known_levels
from cubt_core.columns.kinds.number import hundredths
from cubt_core.columns.kinds.text import TextColumn
from cubt_core.columns.storage_types import storage_of_cells
from cubt_core.model.model import Model
from cubt_core.notes import Kind, Note
from cubt_core.reading.cell_types import cell_type_of
from cubt_core.reading.choices import Reading
from cubt_core.reading.formats.workbook import stored_as
from cubt_core.reading.raw import RawTable
from cubt_core.reading.spelling import Spelling
from cubt_core.reading.typed import Typed, type_columns


def model_reading(fitted: Reading) -> Reading:
    """Gives what a model keeps of how its file was read. Any other model has all that it needs in its columns."""
    if not fitted.legacy:
        return Reading()
    return Reading(decimal=fitted.decimal, day_first=fitted.day_first, legacy=True)


def reader_for(model: Model, every_column: bool = False) -> ModelReader:
    if model.reading.legacy:
        return _OldReader(model, every_column)
    return ModelReader(model, every_column)


class _OldReader(ModelReader):
    def _typed(self, raw: RawTable, names: list[str]) -> Typed:
        """Later pieces are read as the first one was."""
        raw = replace(raw, reading=self.reading or raw.reading)
        cell_types = {name: self.needed[name].cell_type for name in names}
        return type_columns(raw, cell_types)

    def _match_file_cells(self, column: Column, new: NewCells, field: pa.Field, notes: list[Note]) -> pd.Series:
        if isinstance(column, TextColumn):
            return with_known_levels(column, new)
        if column.is_number and stored_as(field) == "percent":  # a workbook's 12% was 0.12
            return hundredths(new.read)
        return new.read

    def _reads_otherwise(self, column: Column, read: Spelling, cells: pd.Series) -> bool:
        is_text_now = cell_type_of(cells) == "text"
        was_text = isinstance(column, TextColumn)
        has_chosen_decimal = self.model.reading.decimal is not None
        if is_text_now != was_text or has_chosen_decimal:
            return True
        return replace(read, decimal=None, apart=False, float32=False) != column.spelling

    def _must_read_strings(self, column: Column, cells: pd.Series) -> bool:
        return False

    def _match_frame_cells(self, column: Column, cells: pd.Series) -> pd.Series:
        if isinstance(column, TextColumn) and storage_of_cells(cells) != "text":  # another library has retyped it
            return column.from_frame(cells, self.notes)
        if _has_become_percentages(column, cells):
            wording = (
                "{column} was fitted on fractions, but its values look like percentages. "
                "A workbook's 12% now reads as 12; cubt predict reads it as this model did."
            )
            self.notes.append(Note(Kind.DOUBT, wording, [column.name]))
        return cells


def _has_become_percentages(column: Column, cells: pd.Series) -> bool:
    """Was the column's median a fraction, while these cells' median is many times that and at most 100?"""
    was_fractions = column.is_number and 0 < column.fill < 1
    if not was_fractions or cells.dtype.kind not in "if":
        return False
    too_large_for_fraction = max(2, 20 * column.fill)
    return bool(cells.min() >= 0 and too_large_for_fraction < cells.median() <= 100)
