"""New cells, from a file or a frame, read as the model's own were."""

import datetime
from dataclasses import replace

import pandas as pd
import pyarrow as pa

from cubt_core.applying.stand_ins import UnseenLevels, with_levels_that_pandas_drops
from cubt_core.applying.units import doubts_on_units
from cubt_core.columns.kinds.base import Column, NewCells
from cubt_core.columns.kinds.number import NumberColumn
from cubt_core.common import DataError, quote
from cubt_core.model.model import Model
from cubt_core.notes import Kind, Note, about, add_new, of_kind
from cubt_core.reading.choices import Reading
from cubt_core.reading.converter import Unread, unread_notes
from cubt_core.reading.frames import as_raw, holds_strings
from cubt_core.reading.origin import Origin, origins_of
from cubt_core.reading.raw import RawTable
from cubt_core.reading.rewriting import rewritten
from cubt_core.reading.spelling import SECONDS, Spelling
from cubt_core.reading.typed import Typed, type_columns


class Conformer:
    """Takes one frame, or one file piece by piece, and gives the columns that the model needs.

    `release_0_1.py` overrides some of its private methods for the models of that release.
    """

    def __init__(self, model: Model, every_column: bool = False) -> None:
        self.model = model
        columns = model.columns if every_column else model.used_columns
        self.needed = {column.name: column for column in columns}
        self.reading: Reading | None = None  # of the first piece
        self.notes: list[Note] = []
        self.unread: dict[str, Unread] = {}
        self._spellings = {name: column.spelling for name, column in self.needed.items()}
        self._ambiguous: set[str] = set()  # the columns whose cells could be read both ways in an earlier piece

    @property
    def doubts(self) -> list[Note]:
        """Why a row might not get the label that it had when fitted."""
        return of_kind(self.notes, Kind.DOUBT)

    def from_file(self, raw: RawTable) -> pd.DataFrame:
        """Reads one piece of a file, and gives those of the needed columns that it has."""
        present = [name for name in self.needed if name in raw.cells.column_names]
        is_first_piece = self.reading is None
        if not is_first_piece:  # only in the first piece may other columns prove the file's decimal mark
            raw = replace(raw, cells=raw.cells.select(present))
        typed = self._typed(raw, present)

        notes = about(typed.notes, present)
        if is_first_piece:
            self.reading = typed.reading
        elif typed.assumed.keys() <= self._ambiguous:
            notes = of_kind(notes, Kind.CELLS)  # the doubts were told with an earlier piece

        cells = {}
        for name in present:
            self._count_unread(name, typed)
            self._carry_spelling_over(name, typed, notes)
            new = NewCells(raw.cells[name], typed.frame[name], typed.spellings[name])
            field = raw.cells.schema.field(name)
            cells[name] = self._match_file_cells(self.needed[name], new, field, notes)
        self._ambiguous |= typed.assumed.keys()
        add_new(self.notes, notes)
        return pd.DataFrame(cells, index=pd.RangeIndex(raw.cells.num_rows))

    def _typed(self, raw: RawTable, names: list[str]) -> Typed:
        cell_types = {name: self.needed[name].cell_type for name in names}
        return type_columns(raw, cell_types, self._spellings)

    def _count_unread(self, name: str, typed: Typed) -> None:
        if name not in typed.unread:
            return
        if name in self.unread:
            self.unread[name] += typed.unread[name]
        else:
            self.unread[name] = typed.unread[name]

    def _carry_spelling_over(self, name: str, typed: Typed, notes: list[Note]) -> None:
        """Later pieces start from this one's decimal mark and date order, and may yet prove them wrong."""
        before = self._spellings[name]
        now = typed.spellings[name]
        if name in self._ambiguous and before.conflicts_with(now):
            wording = (
                "Later rows of {column} prove that its first rows were misread. "
                "Label the file again, and choose the decimal mark or date order."
            )
            notes.append(Note(Kind.DOUBT, wording, [name]))
        self._spellings[name] = replace(before, decimal=now.decimal, day_first=now.day_first, apart=True)

    def _match_file_cells(self, column: Column, new: NewCells, field: pa.Field, notes: list[Note]) -> pd.Series:
        return column.from_file(new, self.model.cuts_on(column.name), notes)

    def from_frame(self, frame: pd.DataFrame, is_pandas: bool) -> pd.DataFrame:
        """The frame with the needed columns as the model expects them.

        Typed cells stay. Strings are read like a file's, and so are the cells that `read_table` had to guess at.
        `is_pandas` tells whether the user's own frame was one of pandas.
        """
        present = [name for name in self.needed if (frame.columns == name).sum() == 1]
        origins = origins_of(frame, present)
        matched = {}
        string_columns = []
        for name in present:
            column = self.needed[name]
            cells = frame[name]
            origin = origins.get(name)
            _check_durations(column, cells)
            if origin and self._reads_otherwise(column, origin.spelling, cells):
                matched[name] = self._read_again(column, origin, cells)
            elif self._must_read_strings(column, cells):
                string_columns.append(name)
            elif column.is_category or not origin:  # the unit of a number from `read_table` is known to agree
                matched[name] = self._match_frame_cells(column, cells)
        if string_columns:
            matched.update(self._read_strings(frame, string_columns).items())

        frame = frame.copy(deep=False)
        tested = {column.name for column in self.model.used_columns}
        unseen = UnseenLevels()
        for name, cells in matched.items():
            column = self.needed[name]
            if is_pandas and name not in origins:
                cells = with_levels_that_pandas_drops(column, cells, self.notes)
            if name in tested:
                unseen.add(column, cells)
                self.notes += unseen.notes(column, Kind.DOUBT)
            frame[name] = cells.set_axis(frame.index)
        return frame

    def _reads_otherwise(self, column: Column, read: Spelling, cells: pd.Series) -> bool:
        return column.reads_otherwise(read, cells)

    def _must_read_strings(self, column: Column, cells: pd.Series) -> bool:
        return column.cell_type not in ("text", "boolean") and holds_strings(cells)

    def _match_frame_cells(self, column: Column, cells: pd.Series) -> pd.Series:
        notes: list[Note] = []
        cells = column.from_frame(cells, notes)
        if column.is_number and cells.dtype.kind in "if" and not notes:
            notes = doubts_on_units(self.model, column.name, cells)
        self.notes += notes
        return cells

    def _read_again(self, column: Column, origin: Origin, cells: pd.Series) -> pd.Series:
        """Writes the cells out as their file had them, and reads them in the model's way."""
        if cells.dtype.kind == "f":
            NumberColumn.values_of(cells)  # refuses an infinity, which a file would pass off as missing
        levels = column.levels if column.cell_type == "text" else ()
        raw = rewritten(cells, origin, levels)
        self.notes += raw.notes
        reader = self._for_another_file()
        reading = self.model.reading_for(raw.reading)
        matched = reader.from_file(replace(raw, reading=reading))
        self.notes += about(reader.doubts, [column.name])
        unread = reader.unread.get(column.name)
        if unread and unread.cells:
            self.notes.append(unread.note(column.name, Kind.DOUBT))
        return matched[column.name]

    def _read_strings(self, frame: pd.DataFrame, names: list[str]) -> pd.DataFrame:
        reader = self._for_another_file()
        matched = reader.from_file(as_raw(frame, names))
        for name, unread in reader.unread.items():
            # Where the fitted cells were typed, words are a mistake. Where they were text, words are missing cells.
            column = self.needed[name]
            was_typed = not column.is_category and column.spelling.is_typed
            if unread.cells and was_typed:
                raise unread.refusal(name)
        self.notes += reader.doubts
        self.notes += [replace(note, kind=Kind.DOUBT) for note in unread_notes(reader.unread)]
        return matched

    def _for_another_file(self) -> "Conformer":
        return type(self)(self.model, every_column=True)


def _check_durations(column: Column, cells: pd.Series) -> None:
    """Once 01:30 has been loaded as a time of day, nothing tells whether it meant 90 seconds or 90 minutes."""
    if column.spelling.unit != SECONDS or cells.dtype != object:
        return
    if any(isinstance(cell, datetime.time) for cell in cells):
        raise DataError(f"{quote(column.name)} was fitted on durations, but holds times of day here. Load it as text.")
