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
from cubt_core.reading.formats import archive, parquet, records, statistical, weka, workbook
from cubt_core.reading.formats.delimited import find_separator, grid_blocks
from cubt_core.reading.formats.encoding import check_is_text, codec_of, find_encoding
from cubt_core.reading.layout.grid import NO_ROWS, distinct_names
from cubt_core.reading.layout.sheet import SheetLayout
from cubt_core.reading.layout.turning import as_grid, turned

_HEAD_BYTES = 4_096  # enough to recognise a format
_HEAD_CHARACTERS = 262_144  # enough to recognise JSON or ARFF, or to guess a separator


@dataclass(frozen=True)
class RawTable:
    cells: pa.Table  # as the file spells them
    reading: Reading
    notes: tuple[Note, ...] = ()
    sheets: tuple[str, ...] = ()  # of a workbook, or the tables of an archive, or the lists of a JSON file


def raw_tables(file: BinaryIO, request: Reading, chunk_cells: int | None = None) -> Iterator[RawTable]:
    """Gives one table within the limits, or with `chunk_cells` any number of rows in pieces of about that size."""
    if request.transpose:
        chunk_cells = None  # Each row of the result needs every row of the file.
    if chunk_cells is None:
        _check_size(file)

    unpacked = archive.unpacked(file, _head(file), request.sheet)
    if unpacked is None:
        yield from _tables(file, request, chunk_cells)
    elif unpacked.name is None:
        yield from _tables(unpacked.file, request, chunk_cells)
    else:
        # The archive has several tables, so `sheet` names one of those, and not a sheet within it.
        facts = {"count": len(unpacked.all_names), "name": Quoted([unpacked.name])}
        note = Note(Kind.LAYOUT, "The archive has {count} tables; {name} was read.", facts=facts)
        for table in _tables(unpacked.file, replace(request, sheet=None), chunk_cells):
            reading = replace(table.reading, sheet=unpacked.name)
            yield RawTable(table.cells, reading, (note, *table.notes), unpacked.all_names)


def _size(file: BinaryIO) -> int:
    return file.seek(0, io.SEEK_END)


def _check_size(file: BinaryIO) -> None:
    """Refuses a file that is too large to be read whole, and rewinds any other."""
    limits.check_file_size(_size(file))
    file.seek(0)


def _head(file: BinaryIO) -> bytes:
    """Gives the first bytes. The file is left at its start."""
    if not _size(file):
        raise DataError("The file is empty.")
    file.seek(0)
    head = file.read(_HEAD_BYTES)
    file.seek(0)
    return head


def _read_whole(file: BinaryIO) -> bytes:
    _check_size(file)
    return file.read()


def _tables(file: BinaryIO, request: Reading, chunk_cells: int | None) -> Iterator[RawTable]:
    """Recognises the format by the file's first bytes, and reads the file in that format."""
    head = _head(file)
    notes: list[Note] = []
    program = statistical.program_of(head)
    # A text file could start with Parquet's signature too, but would hold no zero byte.
    is_parquet = head.startswith(parquet.SIGNATURE) and b"\0" in head

    if is_parquet:
        blocks = parquet.parquet_blocks(file, whole=chunk_cells is None)
        yield from _typed_tables(blocks, request, chunk_cells, notes)
    elif program:
        cells, encoding = statistical.labelled_table(_read_whole(file), program, request.encoding, notes)
        for table in _typed_tables([cells], request, None, notes):
            yield replace(table, reading=replace(table.reading, encoding=encoding))
    elif head.startswith(workbook.SIGNATURES):
        yield from _workbook_tables(file, request, chunk_cells)
    else:
        check_is_text(head)
        yield from _text_tables(file, request, chunk_cells, notes)


def _workbook_tables(file: BinaryIO, request: Reading, chunk_cells: int | None) -> Iterator[RawTable]:
    """A sheet is turned into CSV, so that its header and its end are found as they are in any CSV file."""
    sheet = workbook.read_sheet(_read_whole(file), request.sheet, not request.legacy, request.skip_hidden)
    csv_request = replace(request, encoding="utf-8", separator=",")
    for table in _delimited_tables(io.BytesIO(sheet.csv), csv_request, chunk_cells, [], sheet.stored):
        reading = replace(table.reading, encoding=None, separator=None, sheet=sheet.name)
        yield RawTable(table.cells, reading, sheet.notes + table.notes, sheet.all_names)


def _text_tables(file: BinaryIO, request: Reading, chunk_cells: int | None, notes: list[Note]) -> Iterator[RawTable]:
    """Reads JSON, ARFF or delimited text."""
    encoding = find_encoding(file, request.encoding, notes)
    with _decoded(file, encoding) as text:
        head = text.read(_HEAD_CHARACTERS)
        is_json = records.START.match(head)
        if is_json or weka.START.match(head):
            _check_size(file)
            text.seek(0)
            sheet = None
            sheets: tuple[str, ...] = ()
            if is_json:
                cells, sheet, sheets = records.json_table(text.read(), request.sheet, notes)
            else:
                cells = weka.arff_table(text.read())
            for table in _typed_tables([cells], request, None, notes):
                reading = replace(table.reading, encoding=encoding, sheet=sheet)
                yield replace(table, reading=reading, sheets=sheets)
            return

    separator = request.separator or find_separator(head)
    csv_request = replace(request, encoding=encoding, separator=separator, sheet=None)
    yield from _delimited_tables(file, csv_request, chunk_cells, notes)


@contextmanager
def _decoded(file: BinaryIO, encoding: str | None) -> Iterator[TextIO]:
    """Gives the file as text, from its start. The file stays open afterwards."""
    file.seek(0)
    codec, errors = codec_of(encoding or "utf-8")
    text = io.TextIOWrapper(file, codec, errors, newline="")
    try:
        yield text
    except UnicodeError as error:
        raise DataError(
            f"The file is not valid {encoding} text. It may be cut short; if not, choose another encoding."
        ) from error
    finally:
        if not file.closed:
            text.detach()  # or else the wrapper would close the file


def _typed_tables(
    blocks: Iterable[pa.Table], request: Reading, chunk_cells: int | None, notes: list[Note]
) -> Iterator[RawTable]:
    """Reads a format that names and types its own columns."""
    reading = replace(request, encoding=None, separator=None, header_row=None, last_row=None, sheet=None)
    for cells, _ in _chunks(blocks, chunk_cells):
        if not cells.num_rows:
            raise DataError(NO_ROWS)
        if request.transpose:
            grid = turned(as_grid(cells), reading, notes)
            cells = SheetLayout(reading).rows(grid, is_last=True, open_ended=False, notes=notes)
        else:
            names = distinct_names(cells.column_names, notes)
            fields = [field.with_name(name) for field, name in zip(cells.schema, names, strict=True)]
            cells = pa.table(cells.columns, schema=pa.schema(fields))
        yield RawTable(cells, reading, tuple(notes))


def _delimited_tables(
    file: BinaryIO, request: Reading, chunk_cells: int | None, notes: list[Note], stored_types: Sequence[str] = ()
) -> Iterator[RawTable]:
    """If the text came from a workbook, `stored_types` says what each of its columns held there."""
    open_ended = not _ends_with_line_break(file)
    layout_request = request
    if request.transpose:
        # The requested rows count in the file as it stands, so `turned` applies them, and the layout must not.
        layout_request = replace(request, header_row=None, last_row=None)
    layout = SheetLayout(layout_request)

    with _decoded(file, request.encoding) as text:
        blocks = grid_blocks(text, str(request.separator))
        for grid, is_last in _chunks(blocks, chunk_cells):
            if request.transpose:
                cells = layout.rows(turned(grid, request, notes), is_last=True, open_ended=False, notes=notes)
                reading = replace(request, header_row=request.header_row or 0)
                yield RawTable(cells, reading, tuple(notes))
            else:
                cells = layout.rows(grid, is_last, open_ended, notes)
                if cells.num_rows:
                    cells = _with_stored_types(cells, layout.names, stored_types)
                    yield RawTable(cells, layout.reading, tuple(notes))
            notes = []


def _ends_with_line_break(file: BinaryIO) -> bool:
    # In UTF-16 and UTF-32, a line break takes up to four bytes, of which the others are zero.
    n_bytes = min(4, _size(file))
    file.seek(-n_bytes, io.SEEK_END)
    ending = file.read().rstrip(b"\0")
    return ending.endswith((b"\n", b"\r"))


def _with_stored_types(cells: pa.Table, names: list[str | None], stored_types: Sequence[str]) -> pa.Table:
    """`names` and `stored_types` both go by the columns of the grid, of which `cells` may lack some."""
    if not stored_types:
        return cells
    type_by_name = dict(zip(names, stored_types, strict=False))
    fields = []
    for field in cells.schema:
        fields.append(workbook.with_stored_type(field, type_by_name.get(field.name, "text")))
    return cells.cast(pa.schema(fields))


def _chunks(blocks: Iterable[pa.Table], chunk_cells: int | None) -> Iterator[tuple[pa.Table, bool]]:
    """Joins blocks into chunks, and yields each with whether it is the last.

    Two blocks are always held back. So a short last block never stands alone, and the notes at the end
    of a file arrive together with rows of their table.
    """
    pending: list[pa.Table] = []
    for block in blocks:
        pending.append(block)
        n_rows = sum(part.num_rows for part in pending)
        n_columns = max(part.num_columns for part in pending)
        if chunk_cells is None:
            limits.check_shape(n_rows, n_columns)
        elif len(pending) > 2 and n_rows * n_columns > chunk_cells:
            yield _concatenated(pending[:-2]), False
            pending = pending[-2:]
    if not pending:
        raise DataError(NO_ROWS)
    yield _concatenated(pending), True


def _concatenated(blocks: list[pa.Table]) -> pa.Table:
    """Blocks of text can differ in width. The narrower ones are then padded with nulls."""
    if all(block.schema == blocks[0].schema for block in blocks):
        return pa.concat_tables(blocks, promote_options="none")
    return pa.concat_tables(blocks, promote_options="default")
