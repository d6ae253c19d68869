"""New cells, from a file or a frame, read as the model's own were."""

from dataclasses import replace

import pandas as pd
import pyarrow as pa

from cubt_core.columns.kinds.base import Column, NewCells
from cubt_core.model.model import Model
from cubt_core.notes import Kind, Note, about, add_new, of_kind
from cubt_core.reading.choices import Reading
from cubt_core.reading.converter import Unread, unread_notes
from cubt_core.reading.frames import as_raw, holds_strings
from cubt_core.reading.origin import Origin, origins_of
from cubt_core.reading.raw import RawTable
from cubt_core.reading.rewriting import rewritten
from cubt_core.reading.spelling import Spelling
from cubt_core.reading.typed import Typed, type_columns


class Conformer:
    """Takes one frame, or one file piece by piece, and gives the columns that the model needs."""

    def __init__(self, model: Model, every_column: bool = False) -> None:
        self.model = model
        columns = model.columns if every_column else model.used_columns
        self.needed = {column.name: column for column in columns}
        self.reading: Reading | None = None  # of the first piece
        self.notes: list[Note] = []
        self.unread: dict[str, Unread] = {}
        self._spellings = {name: column.spelling for name, column in self.needed.items()}
        self._assumed: set[str] = set()  # the columns that have read both ways

    @property
    def doubts(self) -> list[Note]:
        """Why a row might not get the label that it had when fitted."""
        return of_kind(self.notes, Kind.DOUBT)

    def from_file(self, raw: RawTable) -> pd.DataFrame:
        """Those of the needed columns that `raw` has."""
        present = [name for name in self.needed if name in raw.cells.column_names]
        if self.reading is not None:  # only in the first piece may other columns prove the file's decimal mark
            raw = replace(raw, cells=raw.cells.select(present))
        typed = self._typed(raw, present)

        notes = about(typed.notes, present)
        if self.reading is not None and typed.assumed.keys() <= self._assumed:
            notes = of_kind(notes, Kind.CELLS)  # the doubts were told with an earlier piece
        self.reading = self.reading or typed.reading
        cells = {}
        for name in present:
            self._count_unread(name, typed)
            self._carry_over(name, typed, notes)
            new = NewCells(raw.cells[name], typed.frame[name], typed.spellings[name])
            cells[name] = self._match_file_cells(self.needed[name], new, raw.cells.schema.field(name), notes)
        self._assumed |= typed.assumed.keys()
        add_new(self.notes, notes)
        return pd.DataFrame(cells, index=pd.RangeIndex(raw.cells.num_rows))

    def _typed(self, raw: RawTable, names: list[str]) -> Typed:
        return type_columns(raw, {name: self.needed[name].cell_type for name in names}, self._spellings)

    def _count_unread(self, name: str, typed: Typed) -> None:
        if name in self.unread and name in typed.unread:
            self.unread[name] += typed.unread[name]
        elif name in typed.unread:
            self.unread[name] = typed.unread[name]

    def _carry_over(self, name: str, typed: Typed, notes: list[Note]) -> None:
        """Later pieces follow this one, and may yet prove it wrong."""
        before, found = self._spellings[name], typed.spellings[name]
        if name in self._assumed and before.conflicts_with(found):
            wording = (
                "Later rows of {column} prove that its first rows were misread. "
                "Label the file again, and choose the decimal mark or date order."
            )
            notes.append(Note(Kind.DOUBT, wording, [name]))
        self._spellings[name] = replace(before, decimal=found.decimal, day_first=found.day_first, apart=True)

    def _match_file_cells(self, column: Column, new: NewCells, field: pa.Field, notes: list[Note]) -> pd.Series:
        return column.from_file(new, self.model.cuts_on(column.name), notes)

    def from_frame(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Typed cells stay. Strings are read like a file's, and so are the cells that `read_table` had to guess at."""
        present = [name for name in self.needed if (frame.columns == name).sum() == 1]
        origins = origins_of(frame, present)
        matched = {}
        strings = []
        for name in present:
            column, cells, origin = self.needed[name], frame[name], origins.get(name)
            if origin and self._reads_otherwise(column, origin.spelling, cells):
                matched[name] = self._read_again(column, origin, cells)
            elif self._must_read_strings(column, cells):
                strings.append(name)
            elif column.is_category or not origin:  # the unit of a number from `read_table` is known to agree
                matched[name] = self._match_frame_cells(column, cells)
        if strings:
            matched |= dict(self._read_strings(frame, strings).items())

        frame = frame.copy(deep=False)
        for name, cells in matched.items():
            frame[name] = cells.set_axis(frame.index)
        return frame

    def _reads_otherwise(self, column: Column, read: Spelling, cells: pd.Series) -> bool:
        return column.reads_otherwise(read, cells)

    def _must_read_strings(self, column: Column, cells: pd.Series) -> bool:
        return column.cell_type not in ("text", "boolean") and holds_strings(cells)

    def _match_frame_cells(self, column: Column, cells: pd.Series) -> pd.Series:
        return column.from_frame(cells, self.notes)

    def _read_again(self, column: Column, origin: Origin, cells: pd.Series) -> pd.Series:
        levels = column.levels if column.cell_type == "text" else ()
        raw = rewritten(cells, origin, levels)
        self.notes += raw.notes
        again = self._for_another_file()
        matched = again.from_file(replace(raw, reading=self.model.reading_for(raw.reading)))
        self.notes += about(again.doubts, [column.name])
        return matched[column.name]

    def _read_strings(self, frame: pd.DataFrame, names: list[str]) -> pd.DataFrame:
        reader = self._for_another_file()
        matched = reader.from_file(as_raw(frame, names))
        for name, unread in reader.unread.items():
            # Where the fitted cells were typed, words are a mistake. Where they were text, words are missing cells.
            column = self.needed[name]
            if unread.cells and not column.is_category and column.spelling == Spelling():
                raise unread.refusal(name)
        self.notes += reader.doubts
        self.notes += [replace(note, kind=Kind.DOUBT) for note in unread_notes(reader.unread)]
        return matched

    def _for_another_file(self) -> "Conformer":
        return type(self)(self.model, every_column=True)
