"""The one reader of new cells. It reads them as a model's columns say that the fitted file spelt them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import pandas as pd
import pyarrow as pa

from cubt_core.columns.kinds.base import Column, NewCells
from cubt_core.notes import Kind, Note, about, add_new, of_kind
from cubt_core.reading.cells.text import Cells
from cubt_core.reading.choices import Reading
from cubt_core.reading.converter import Unread, unread_notes
from cubt_core.reading.raw import RawTable
from cubt_core.reading.spelling import Spelling
from cubt_core.reading.typed import Typed, type_columns


class ColumnReader:
    """It takes one file, piece by piece, and gives the columns that a rule, a step or a row weight needs."""

    def __init__(self, columns: Iterable[Column], cuts: Mapping[str, Sequence[float]] | None = None) -> None:
        """The rules' `cuts` on a column hint at its scale."""
        self.needed = {column.name: column for column in columns}
        self.reading: Reading | None = None  # of the first piece
        self.notes: list[Note] = []
        self.unread: dict[str, Unread] = {}
        self._cuts = cuts or {}
        self._spellings = {name: column.spelling for name, column in self.needed.items()}
        self._ambiguous: set[str] = set()  # the columns whose cells could be read both ways in an earlier piece

    @property
    def doubts(self) -> list[Note]:
        """Says why a row might not get the label that it had when fitted."""
        return of_kind(self.notes, Kind.DOUBT)

    def findings(self) -> list[Note]:
        """Gives the notes, once the whole file is read. A column that held nothing readable is refused here."""
        warnings = of_kind(self.notes, Kind.WARNING)
        return [*self.doubts, *warnings, *unread_notes(self.unread), *of_kind(self.notes, Kind.CELLS)]

    def from_file(self, raw: RawTable) -> pd.DataFrame:
        """Reads one piece of a file, and gives those of the needed columns that it has."""
        present = [name for name in self.needed if name in raw.cells.column_names]
        dates = {name: raw.cells[name] for name in present if _holds_dates(raw.cells[name], self.needed[name])}
        cells = {}
        for name, moments in dates.items():
            new = NewCells(moments, moments.cast(pa.timestamp("us"), safe=False).to_pandas(), Spelling())
            cells[name] = self.needed[name].from_file(new, None, self.notes)
        index = pd.RangeIndex(raw.cells.num_rows)
        raw = replace(raw, cells=raw.cells.drop_columns(list(dates)))
        present = [name for name in present if name not in dates]

        is_first_piece = self.reading is None
        if not is_first_piece:  # only in the first piece may other columns prove the file's decimal mark
            raw = replace(raw, cells=raw.cells.select(present))
        typed = self._typed(raw, present)

        notes = about(typed.notes, present)
        if is_first_piece:
            self.reading = typed.reading
        elif typed.assumed.keys() <= self._ambiguous:
            notes = [
                note for note in notes if note.kind is not Kind.DOUBT
            ]  # the doubts were told with an earlier piece

        for name in present:
            self._count_unread(name, typed)
            self._carry_spelling_over(name, typed, notes)
            new = NewCells(raw.cells[name], typed.frame[name], typed.spellings[name])
            field = raw.cells.schema.field(name)
            cells[name] = self._match_file_cells(self.needed[name], new, field, notes)
        self._ambiguous |= typed.assumed.keys()
        add_new(self.notes, notes)
        return pd.DataFrame(cells, index=index)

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
        return column.from_file(new, self._cuts.get(column.name), notes)


def _holds_dates(cells: Cells, column: Column) -> bool:
    """A typed file's dates need no reading. Those with a zone are stored in UTC."""
    return column.cell_type == "date" and (pa.types.is_timestamp(cells.type) or pa.types.is_date(cells.type))
