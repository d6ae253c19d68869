"""A file's named columns of untyped cells, whole or in chunks."""

import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import BinaryIO, TextIO

import pyarrow as pa

from cubt_core.common import DataError
from cubt_core.notes import Kind, Note, Quoted
from cubt_core.reading import limits
from cubt_core.reading.choices import Reading
from cubt_core.reading.formats import archive, parquet, records, statistical, workbook
from cubt_core.reading.formats.delimited import find_separator, grid_blocks
from cubt_core.reading.formats.encoding import check_is_text, find_encoding
from cubt_core.reading.layout.grid import NO_ROWS, distinct_names
from cubt_core.reading.layout.sheet import Layout
from cubt_core.reading.layout.turning import as_grid, turned


@dataclass(frozen=True)
class RawTable:
    cells: pa.Table  # as the file spells them
    reading: Reading
    notes: tuple[Note, ...] = ()
    sheets: tuple[str, ...] = ()  # of a workbook, or the tables of an archive


def raw_tables(file: BinaryIO, request: Reading, chunk_cells: int | None = None) -> Iterator[RawTable]:
    """One table within the limits, or with `chunk_cells` any number of rows in pieces of about that size."""
    chunk_cells = None if request.transpose else chunk_cells
    packed = archive.unpacked(file, _head(file, whole=chunk_cells is None), request.sheet)
    if packed is None or packed.name is None:
        yield from _tables(packed.file if packed else file, request, chunk_cells)
        return
    chosen = Note(
        Kind.LAYOUT,
        "The archive has {count} tables; {name} was read.",
        facts={"count": len(packed.all_names), "name": Quoted([packed.name])},
    )
    for table in _tables(packed.file, replace(request, sheet=None), chunk_cells):
        reading = replace(table.reading, sheet=packed.name)
        yield RawTable(table.cells, reading, (chosen, *table.notes), packed.all_names)


def _head(file: BinaryIO, whole: bool) -> bytes:
    if not (size := file.seek(0, io.SEEK_END)):
        raise DataError("The file is empty.")
    if whole:
        limits.check_file_size(size)
    file.seek(0)
    head = file.read(4_096)
    file.seek(0)
    return head


def _whole(file: BinaryIO) -> bytes:
    _head(file, whole=True)
    return file.read()


def _tables(file: BinaryIO, request: Reading, chunk_cells: int | None) -> Iterator[RawTable]:
    head = _head(file, whole=False)
    notes: list[Note] = []
    if head.startswith(parquet.SIGNATURE) and b"\0" in head:
        yield from _typed_tables(parquet.parquet_blocks(file, whole=chunk_cells is None), request, chunk_cells, notes)
    elif program := statistical.program_of(head):
        yield from _typed_tables([statistical.labelled_table(_whole(file), program, notes)], request, None, notes)
    elif head.startswith(workbook.SIGNATURES):
        sheet = workbook.read_sheet(_whole(file), request.sheet, as_shown=request.guesses.workbook_formats)
        as_csv = replace(request, encoding="utf-8", separator=",")
        for table in _text_tables(io.BytesIO(sheet.csv), as_csv, chunk_cells, [], sheet.stored):
            reading = replace(table.reading, encoding=None, separator=None, sheet=sheet.name)
            yield RawTable(table.cells, reading, sheet.notes + table.notes, sheet.all_names)
    else:
        check_is_text(head)
        encoding = find_encoding(file, request.encoding, notes)
        with _decoded(file, encoding) as text:
            start = text.read(262_144)
            parsers = {records.START: records.json_table, statistical.ARFF_START: statistical.arff_table}
            if parse := next((parse for pattern, parse in parsers.items() if pattern.match(start)), None):
                _head(file, whole=True)
                text.seek(0)
                for table in _typed_tables([parse(text.read())], request, None, notes):
                    yield replace(table, reading=replace(table.reading, encoding=encoding))
                return
        found = replace(request, encoding=encoding, separator=request.separator or find_separator(start), sheet=None)
        yield from _text_tables(file, found, chunk_cells, notes)


@contextmanager
def _decoded(file: BinaryIO, encoding: str | None) -> Iterator[TextIO]:
    file.seek(0)
    text = io.TextIOWrapper(file, "utf-8-sig" if encoding == "utf-8" else encoding, newline="")
    try:
        yield text
    except UnicodeError as error:
        raise DataError(
            f"The file is not valid {encoding} text. It may be cut short; if not, choose another encoding."
        ) from error
    finally:
        if not file.closed:
            text.detach()


def _typed_tables(
    blocks: Iterable[pa.Table], request: Reading, chunk_cells: int | None, notes: list[Note]
) -> Iterator[RawTable]:
    """For formats that name and type their own columns."""
    reading = replace(request, encoding=None, separator=None, header_row=None, last_row=None, sheet=None)
    for cells, _ in _chunks(blocks, chunk_cells):
        if not cells.num_rows:
            raise DataError(NO_ROWS)
        if request.transpose:
            cells = Layout(reading).rows(turned(as_grid(cells), reading, notes), True, False, notes)
        else:
            cells = cells.rename_columns(distinct_names(cells.column_names, notes))
        yield RawTable(cells, reading, tuple(notes))


def _text_tables(
    file: BinaryIO, request: Reading, chunk_cells: int | None, notes: list[Note], stored: Sequence[str] = ()
) -> Iterator[RawTable]:
    file.seek(-min(4, file.seek(0, io.SEEK_END)), io.SEEK_END)
    open_ended = not file.read().rstrip(b"\0").endswith((b"\n", b"\r"))
    layout = Layout(replace(request, header_row=None, last_row=None) if request.transpose else request)
    with _decoded(file, request.encoding) as text:
        for grid, is_last in _chunks(grid_blocks(text, str(request.separator)), chunk_cells):
            if request.transpose:
                cells = layout.rows(turned(grid, request, notes), True, False, notes)
                yield RawTable(cells, replace(request, header_row=request.header_row or 0), tuple(notes))
            elif (cells := layout.rows(grid, is_last, open_ended, notes)).num_rows:
                kinds = dict(zip(layout.names, stored, strict=False))
                fields = [workbook.marked(field, kinds.get(field.name, "text")) for field in cells.schema if stored]
                yield RawTable(cells.cast(pa.schema(fields)) if stored else cells, layout.reading, tuple(notes))
            notes = []


def _chunks(blocks: Iterable[pa.Table], chunk_cells: int | None) -> Iterator[tuple[pa.Table, bool]]:
    """(chunk, whether it is the last). A short last block stays with its chunk, and so notes with their table."""
    held: list[pa.Table] = []
    for block in blocks:
        held.append(block)
        n_rows, width = sum(part.num_rows for part in held), max(part.num_columns for part in held)
        if chunk_cells is None:
            limits.check_shape(n_rows, width)
        elif len(held) > 2 and n_rows * width > chunk_cells:
            yield _stack(held[:-2]), False
            held = held[-2:]
    if not held:
        raise DataError(NO_ROWS)
    yield _stack(held), True


def _stack(blocks: list[pa.Table]) -> pa.Table:
    even = all(block.schema == blocks[0].schema for block in blocks)
    return pa.concat_tables(blocks, promote_options="none" if even else "default")
