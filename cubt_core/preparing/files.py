"""The steps on a file: its cells are read once, go through the steps, and come out typed."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
import pyarrow as pa

from cubt_core.columns.kinds import kind_of
from cubt_core.columns.kinds.base import Column, NewCells
from cubt_core.columns.reader import ColumnReader
from cubt_core.common import Ints
from cubt_core.notes import Kind, Note, add_new, sentences
from cubt_core.preparing.other_tables import OtherTable, cells_for, check_has_columns
from cubt_core.preparing.preparation import Preparation, check_is_read
from cubt_core.preparing.steps.base import Output, Step
from cubt_core.preparing.table import ROW, Sources, TypedTable, alias, as_identifiers
from cubt_core.reading.cell_types import cell_type_of
from cubt_core.reading.cells.text import Cells, as_text
from cubt_core.reading.choices import Reading
from cubt_core.reading.raw import RawTable
from cubt_core.reading.roles import Role
from cubt_core.reading.sampling import sample_of
from cubt_core.reading.table import CELL_TYPES, Parsed, Table, check_names, left_out_notes, parsed

Pieces = Callable[[], Iterable[RawTable]]  # gives a file from its start, each time that it is called
Others = Mapping[str, OtherTable]  # by the name under which a join knows each
_ON_STEPS = (Kind.PREPARED, Kind.DROPPED, Kind.WARNING)
_FEW_ROWS = 9


@dataclass(frozen=True, eq=False)
class PreparedPiece:
    file: RawTable | None  # the rows that are kept, as the file spelt them; None after a grouping
    made: pa.Table = field(default_factory=lambda: pa.table({}))  # the columns that steps made, which need no reading
    rows: Ints | None = None  # where the kept rows stood in their piece of the file

    @property
    def cells(self) -> pa.Table:
        """Gives all columns, as a download holds them."""
        if self.file is None:
            return self.made
        cells = self.file.cells
        for name in self.made.column_names:
            cells = cells.append_column(name, self.made[name])
        return cells

    def read_by(self, reader: ColumnReader) -> pd.DataFrame:
        """Gives the reader's columns. Of those that steps made, only text has to be matched with known levels."""
        typed = [name for name in self.made.column_names if not pa.types.is_string(self.made[name].type)]
        to_read = replace(self.file or RawTable(self.made, Reading()), cells=self.cells.drop_columns(typed))
        frame = reader.from_file(to_read)
        for name, cells in _as_frame(self.made.select([name for name in typed if name in reader.needed])).items():
            column = reader.needed[name]
            frame[name] = cells if column.is_number else column.from_frame(cells, reader.notes)
        return frame

    def take(self, rows: Ints) -> "PreparedPiece":
        file = self.file and replace(self.file, cells=self.file.cells.take(rows))
        return PreparedPiece(file, self.made.take(rows) if self.made.num_columns else self.made)


def prepared_pieces(
    preparation: Preparation, pieces: Pieces, notes: list[Note], others: Others | None = None
) -> Iterator[PreparedPiece]:
    """Runs the steps on a new file. Memory grows with the result and the `others`, and not with the file's rows."""
    for table in preparation.run(partial(_typed_pieces, preparation, pieces, notes, others or {}), notes):
        if len(table.frame):
            yield _as_piece(preparation, table)


def groups_of_rows(preparation: Preparation, pieces: Pieces, others: Others) -> Iterator[Cells]:
    """Gives, piece by piece, the customer that each of the file's rows belongs to."""
    needed = preparation.for_lines()
    assert needed.grouping
    for table in _typed_pieces(needed, pieces, [], others):
        for step in needed.running[:-1]:
            table = step.apply(table)
        yield table.frame.sort(ROW).select(key=needed.grouping.keys_in(table)).to_native()["key"]


def _typed_pieces(preparation: Preparation, pieces: Pieces, notes: list[Note], others: Others) -> Iterator[TypedTable]:
    looked_up = _typed_others(preparation, others, notes)
    sources = preparation.own_sources
    reader = ColumnReader(sources.values)
    for raw in pieces():
        preparation.check_columns(raw.cells.column_names)
        add_new(notes, raw.notes)
        yield replace(_typed_table(sources, raw, reader.from_file(raw)), others=looked_up)
    add_new(notes, (note for note in reader.findings() if not _is_on_receipt(note, preparation)))


def _typed_others(preparation: Preparation, others: Others, notes: list[Note]) -> dict[str, TypedTable]:
    tables = {}
    for join in preparation.joins:
        findings: list[Note] = []
        raw = cells_for(join, others[join.table], findings)
        check_has_columns(join, raw.cells.column_names)
        sources = join.sources(preparation.told_apart)
        reader = ColumnReader(sources.values)
        tables[join.table] = _typed_table(sources, raw, reader.from_file(raw))
        # How its signs and marks were read goes without saying, but not what was lost or is in doubt.
        add_new(notes, [*findings, *filter(tells_of_loss, reader.findings())])
    return tables


def _is_on_receipt(note: Note, preparation: Preparation) -> bool:
    """The reader warns of mixed currency signs. But where a roll-up looks at them, it says what became of each."""
    return note.kind is Kind.WARNING and note.columns[0] in preparation.told_apart


def tells_of_loss(note: Note) -> bool:
    """Of the notes on reading, only those that count or quote cells do."""
    return note.kind is not Kind.CELLS or bool(note.facts.keys() & {"cell", "cells"})


def _typed_table(sources: Sources, raw: RawTable, read: Mapping[str, pd.Series]) -> TypedTable:
    cells = {ROW: pa.array(np.arange(raw.cells.num_rows))}
    for column in sources.values:
        cells[alias(column.name)] = column.arrow_plain(read[column.name])
    keys = {}
    for column in sources.keys:
        cells[alias(column.name, "key")] = _identifiers_in(raw.cells, column)
        keys[column.name] = nw.col(alias(column.name, "key"))
    return TypedTable(nw.from_native(pa.table(cells)), sources.by_name, keys, piece=raw)


def _identifiers_in(cells: pa.Table, column: Column) -> Cells:
    written = cells[column.name]
    if pa.types.is_dictionary(written.type):
        written = written.cast(written.type.value_type)
    if isinstance(written.type, pa.BaseExtensionType):  # such as UUIDs
        written = pa.array([None if cell is None else str(cell) for cell in written.to_pylist()], pa.string())
    elif written.type in (pa.null(), pa.string_view(), pa.large_string()):
        written = as_text(written)
    frame = nw.from_native(pa.table({"key": written}))
    return frame.select(key=as_identifiers(nw.col("key"), column, frame.schema["key"])).to_native()["key"]


def _as_piece(preparation: Preparation, table: TypedTable) -> PreparedPiece:
    cells = table.frame.to_native()
    made = pa.table({name: cells[alias(name)] for name in preparation.outputs()})
    file = table.file_rows()
    if file is None:
        return PreparedPiece(None, made)
    # A labelled download has the new columns already. They are made afresh.
    stale = [name for name in made.column_names if name in file.cells.column_names]
    return PreparedPiece(replace(file, cells=file.cells.drop_columns(stale)), made, cells[ROW].to_numpy())


def _as_frame(made: pa.Table) -> pd.DataFrame:
    return made.to_pandas(types_mapper={pa.bool_(): pd.BooleanDtype()}.get)


# The file that is being fitted


@dataclass(frozen=True, eq=False)
class PreparedFile:
    preparation: Preparation
    source: Parsed  # the file's own table
    piece: PreparedPiece
    notes: list[Note]  # on the steps, and on reading their columns
    n_rows: int  # of the whole prepared table, of which the piece may be a sample

    @classmethod
    def whole(cls, preparation: Preparation, source: Parsed, others: Others) -> "PreparedFile":
        """The cells of a file that is held in memory have been read already."""
        notes: list[Note] = []
        read = {}
        for column in preparation.read_sources:
            name = column.name
            cells = NewCells(source.raw.cells[name], source.table.frame[name], source.spellings[name])
            read[name] = column.from_file(cells, None, notes)
        typed = _typed_table(preparation.own_sources, source.raw, read)
        typed = replace(typed, others=_typed_others(preparation, others, notes))
        (table,) = preparation.run(lambda: [typed], notes)
        return cls(preparation, source, _as_piece(preparation, table), notes, len(table.frame))

    @classmethod
    def streamed(
        cls, preparation: Preparation, sample: Parsed, pieces: Pieces, others: Others, seed: int
    ) -> "PreparedFile":
        """The file is too long to hold. Every row is prepared even so, and only then is a sample drawn."""
        notes: list[Note] = []
        prepared = prepared_pieces(preparation, pieces, notes, others)
        if preparation.grouping:
            (piece,) = prepared
            # The sample's notes on cells would count only its own.
            doubts = [note for note in sample.notes if note.kind is Kind.DOUBT]
            notes = [note for note in notes if note.kind is not Kind.DOUBT]
            return cls(preparation, replace(sample, notes=doubts), piece, notes, len(piece.made))

        drawn = sample_of((RawTable(piece.cells, sample.reading) for piece in prepared), seed)
        made = list(preparation.outputs())
        file = replace(drawn.raw, cells=drawn.raw.cells.drop_columns(made))
        piece = PreparedPiece(file, drawn.raw.cells.select(made))
        notes = [note for note in notes if note.kind is not Kind.CELLS]
        return cls(preparation, parsed(file, sample.chosen_roles), piece, notes, drawn.n_rows)

    def table(self, chosen_roles: Mapping[str, Role]) -> Parsed:
        """Gives the table to fit. The user's roles may be of the file's columns, or of those that steps made."""
        source, outputs = self.source, self.preparation.outputs()
        names = self.piece.cells.column_names
        check_names(chosen_roles, list(dict.fromkeys([*names, *source.table.roles])))
        frame = self._frame(outputs)
        spellings = source.spellings | {name: output.column.spelling for name, output in outputs.items()}
        roles = self._roles(frame) | {name: role for name, role in chosen_roles.items() if name in names}
        notes = self._notes()

        unread = [name for name, output in outputs.items() if _needs_reading(output, chosen_roles.get(name))]
        if unread:
            raw = RawTable(self.piece.made.select(unread), Reading())
            read = parsed(raw, {name: role for name, role in chosen_roles.items() if name in unread})
            frame = frame.assign(**dict(read.table.frame.items()))
            retyped = [name for name in unread if outputs[name].is_unread and cell_type_of(frame[name]) != "text"]
            for step in self.preparation.steps:
                check_is_read(step, retyped)
            spellings |= read.spellings
            roles |= {name: "number" if role == "weight" else role for name, role in read.table.roles.items()}
            roles |= read.chosen_roles
            notes += [note for note in read.notes if note.columns and note.kind is not Kind.LEFT_OUT]

        # A column that a step turned into others is not left out.
        used = {name for step in self.preparation.steps if step.adds for name in step.inputs}
        notes += left_out_notes(frame, {name: role for name, role in roles.items() if name not in used}, chosen_roles)
        return replace(
            source,
            table=Table(frame, roles, sentences(notes)),
            notes=notes,
            spellings=spellings,
            titles=self._titles(names, outputs),
            adds_up={name: output.adds_up for name, output in outputs.items() if output.adds_up is not None},
            cells=self.piece.cells,
            reading=Reading() if self.piece.file is None else source.reading,
        )

    def _frame(self, outputs: Mapping[str, Output]) -> pd.DataFrame:
        frame = _as_frame(self.piece.made)
        for name, output in outputs.items():
            # The order of a long file's levels was learnt from a sample, which may have lacked a rare one.
            if output.column.ordered and frame[name].dropna().isin(output.column.levels).all():
                frame[name] = pd.Categorical(frame[name], output.column.levels, ordered=True)
        if self.piece.file is not None:
            own = self.source.table.frame[self.piece.file.cells.column_names]
            if self.piece.rows is not None and len(self.piece.rows) < len(own):
                own = own.take(self.piece.rows).reset_index(drop=True)
            frame = pd.concat([own, frame], axis=1) if outputs else own.copy(deep=False)
        for name in frame.select_dtypes("category"):
            frame[name] = frame[name].cat.remove_unused_categories()
        return frame

    def _roles(self, frame: pd.DataFrame) -> dict[str, Role]:
        """A column that comes along keeps its role. A made one goes by its kind, whatever its name suggests."""
        made = {name for step in self.preparation.steps for name in step.adds}
        given = {name: role for step in self.preparation.steps for name, role in step.roles.items()}
        roles: dict[str, Role] = {}
        for name, cells in frame.items():
            roles[name] = given.get(name) or (kind_of(cells).role if name in made else self.source.table.roles[name])
            if cells[:100].nunique() < 2 and cells.nunique() < 2:
                roles[name] = "constant"
            elif roles[name] == "category" and len(cells) > _FEW_ROWS and cells[:100].is_unique and cells.is_unique:
                roles[name] = "identifier"  # as the countries are, once a single year is kept
        return roles

    def _notes(self) -> list[Note]:
        """The notes on the steps come first. Those on columns that a grouping left behind are dropped."""
        notes = sorted(self.notes, key=lambda note: note.kind not in _ON_STEPS)
        for step in self.preparation.steps:
            notes += step.doubts(self.source)
        names = self.preparation.columns if self.preparation.grouping else self.source.table.roles
        for note in self.source.notes:
            columns = [name for name in note.columns if name in names]
            if note.kind is Kind.LAYOUT:
                add_new(notes, [note])
            elif columns and note.kind is not Kind.LEFT_OUT and not _is_on_receipt(note, self.preparation):
                add_new(notes, [replace(note, columns=columns)])
        return notes

    def _titles(self, names: list[str], outputs: Mapping[str, Output]) -> dict[str, str]:
        """A made column gets its title only if no other column has that title or that name."""
        made = {name for step in self.preparation.steps for name in step.adds}
        titles = {name: title for name, title in self.source.titles.items() if name in names and name not in made}
        wanted = {name: output.title for name, output in outputs.items() if output.title}
        uses = Counter([*wanted.values(), *titles.values(), *names])
        return titles | {name: title for name, title in wanted.items() if uses[title] == 1}


def _needs_reading(output: Output, chosen_role: Role | None) -> bool:
    """Is the column still unread, or has the user given it a role that needs another type of cell?"""
    is_retyped = chosen_role in ("number", "weight", "date") and CELL_TYPES[chosen_role] != output.column.cell_type
    return output.is_unread or is_retyped


def first_rows_after(step: Step, found: Parsed, n_rows: int) -> pd.DataFrame:
    """Gives the columns that the step reads and adds, in the table's first rows."""
    table = replace(found.table, frame=found.table.frame[:n_rows])
    head = replace(found, table=table, raw=RawTable(found.cells[:n_rows], Reading()))
    preparation = Preparation.learnt((replace(step, after_grouping=False),), head)
    made = _as_frame(PreparedFile.whole(preparation, head, {}).piece.made)
    return pd.concat([table.frame[list(step.reads)], made], axis=1)
