"""Reading the source columns of a file as they were read when the steps were chosen."""

from dataclasses import replace

import narwhals.stable.v2 as nw
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.common import DataError, quote, unused_name
from cubt_core.notes import Kind, Note, Quoted, about, add_new, of_kind
from cubt_core.preparing.preparation import Preparation
from cubt_core.preparing.sources import Cells, Source
from cubt_core.preparing.step import Frame
from cubt_core.reading.cells.levels import level_key
from cubt_core.reading.cells.text import Cells as ArrowCells
from cubt_core.reading.converter import Unread, unread_notes
from cubt_core.reading.raw import RawTable
from cubt_core.reading.typed import type_columns


class SourceReader:
    """Takes one file, piece by piece."""

    def __init__(self, preparation: Preparation) -> None:
        self._preparation = preparation
        read_by_steps = {name for step in preparation.steps for name in step.reads}
        self._typed = [
            source for source in preparation.sources if source.kind != "text" and source.name in read_by_steps
        ]
        self._doubts: list[Note] = []
        self._unread: dict[str, Unread] = {}
        taken = [source.name for source in preparation.sources]
        self.row = unused_name("cubt row", taken)  # the column that says where in its piece a row stood

    def read(self, raw: RawTable) -> tuple[Frame, Cells]:
        """A frame of the source columns alone, and their plain values."""
        self._preparation.check_columns(raw.cells.column_names)
        columns = {source.name: _plain(raw.cells[source.name]) for source in self._preparation.sources}
        columns[self.row] = pa.array(np.arange(raw.cells.num_rows))
        sources = [self._with_new_spellings(source, columns[source.name]) for source in self._preparation.sources]
        cells = Cells(nw.from_native(pa.table(columns)), sources)
        for name, values in self._values(raw).items():
            cells.stored_values[name] = unused_name("cubt values", columns)
            columns[cells.stored_values[name]] = values
        identifiers = {name for step in self._preparation.steps for name in step.identifiers}
        for source in self._preparation.sources:
            if source.name in identifiers:
                cells.stored_identifiers[source.name] = unused_name("cubt identifiers", columns)
                columns[cells.stored_identifiers[source.name]] = identifiers_in(raw.cells, source)
        return nw.from_native(pa.table(columns)), cells

    def _with_new_spellings(self, source: Source, cells: ArrowCells) -> Source:
        """A level that a step names still counts in another case or spacing."""
        levels = [level for step in self._preparation.steps for level in step.named_levels.get(source.name, ())]
        if source.kind != "text" or not levels:
            return source
        known = {*levels, *dict(source.spelling.variants)}
        by_key = {level_key(level): level for level in levels}
        spelt = [cell.strip(" ") for cell in pc.unique(cells.cast(pa.string())).drop_null().to_pylist()]
        new = [(cell, by_key[level_key(cell)]) for cell in spelt if cell not in known and level_key(cell) in by_key]
        for cell, level in new[:1]:
            wording = "{column} has new spellings: {cell} counts as {level}. The model's SQL does not know them."
            facts = {"cell": Quoted([cell]), "level": Quoted([level])}
            add_new(self._doubts, [Note(Kind.DOUBT, wording, [source.name], facts)])
        return replace(source, spelling=replace(source.spelling, variants=(*source.spelling.variants, *new)))

    def _values(self, raw: RawTable) -> dict[str, ArrowCells]:
        """Of the columns of numbers and dates."""
        values = {}
        unread = {}
        for source in self._typed:
            cells = _plain(raw.cells[source.name])
            if source.kind == "date" and (pa.types.is_timestamp(cells.type) or pa.types.is_date(cells.type)):
                values[source.name] = cells.cast(pa.timestamp("us"), safe=False)  # which is in UTC
            elif pa.types.is_temporal(cells.type):
                raise DataError(f"Column {quote(source.name)} should hold {source.kind}s, but holds times.")
            else:
                unread[source.name] = source
        if unread:
            values |= self._read_cells(raw, unread)
        return values

    def _read_cells(self, raw: RawTable, sources: dict[str, Source]) -> dict[str, ArrowCells]:
        kinds = {name: source.kind for name, source in sources.items()}
        spellings = {name: source.spelling for name, source in sources.items()}
        typed = type_columns(replace(raw, cells=raw.cells.select(list(sources))), kinds, spellings)
        # A piece of a long file may be ambiguous where the whole is not. So only the first doubt is told.
        told = {name for note in self._doubts for name in note.columns}
        add_new(self._doubts, about(of_kind(typed.notes, Kind.DOUBT), sources.keys() - told))
        for name, unread in typed.unread.items():
            self._unread[name] = self._unread[name] + unread if name in self._unread else unread

        values = {}
        for name, source in sources.items():
            arrow_type = pa.float64() if source.kind == "number" else pa.timestamp("us")
            values[name] = pa.array(typed.frame[name], from_pandas=True).cast(arrow_type, safe=False)
        return values

    def notes(self) -> list[Note]:
        """Once the whole file is read. A column that held nothing readable is refused here."""
        return [*self._doubts, *unread_notes(self._unread)]


def identifiers_in(cells: pa.Table, source: Source) -> ArrowCells:
    frame = nw.from_native(pa.table({source.name: _plain(cells[source.name])}))
    return frame.select(key=Cells(frame, [source]).identifiers(source.name)).to_native()["key"]


def _plain(cells: ArrowCells) -> ArrowCells:
    """In a type that Arrow can compute with."""
    if pa.types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    if isinstance(cells.type, pa.BaseExtensionType):  # such as UUIDs
        return pa.array([None if cell is None else str(cell) for cell in cells.to_pylist()], pa.string())
    if pa.types.is_null(cells.type) or pa.types.is_string_view(cells.type) or pa.types.is_large_string(cells.type):
        return pc.cast(cells, pa.string())
    return cells
