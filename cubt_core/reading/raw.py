"""A file's named columns of untyped cells, whole or in chunks."""

import io
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO

import pyarrow as pa

from cubt_core.common import DataError, quote
from cubt_core.reading import limits
from cubt_core.reading.choices import Reading
from cubt_core.reading.formats import parquet, workbook
from cubt_core.reading.formats.delimited import find_separator, grid_blocks
from cubt_core.reading.formats.encoding import check_is_text, find_encoding
from cubt_core.reading.layout.footer import find_end
from cubt_core.reading.layout.grid import NO_ROWS, choose_top, data_rows, distinct_names, header_names, left_out


@dataclass(frozen=True)
class RawTable:
    cells: pa.Table  # as the file spells them
    reading: Reading
    notes: tuple[str, ...] = ()
    sheets: tuple[str, ...] = ()


def raw_tables(file: BinaryIO, request: Reading, chunk_cells: int | None = None) -> Iterator[RawTable]:
    """One table within the limits, or with `chunk_cells` any number of rows in pieces of about that size."""
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    head = file.read(4_096)
    file.seek(0)
    if not size:
        raise DataError("The file is empty.")
    if chunk_cells is None or head.startswith(workbook.SIGNATURES):
        limits.check_file_size(size)
    if head.startswith(parquet.SIGNATURE) and b"\0" in head:
        blocks = parquet.parquet_blocks(file, whole=chunk_cells is None)
        for cells, _ in _chunks(blocks, chunk_cells):
            notes: list[str] = []
            names = distinct_names(cells.column_names, notes)
            yield RawTable(cells.rename_columns(names), Reading(decimal=request.decimal), tuple(notes))
    elif head.startswith(workbook.SIGNATURES):
        content, sheet, sheets = workbook.sheet_as_csv(file, request.sheet)
        chosen = f"The workbook has {len(sheets)} sheets; {quote(sheet)} was read."
        as_csv = replace(request, encoding="utf-8", separator=",")
        for table in _text_tables(io.BytesIO(content), as_csv, chunk_cells):
            reading = replace(table.reading, encoding=None, separator=None, sheet=sheet)
            yield RawTable(table.cells, reading, (chosen,) * (len(sheets) > 1) + table.notes, sheets)
    else:
        check_is_text(head)
        yield from _text_tables(file, request, chunk_cells)


def _chunks(blocks: Iterator[pa.Table], chunk_cells: int | None) -> Iterator[tuple[pa.Table, bool]]:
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


def _text_tables(file: BinaryIO, request: Reading, chunk_cells: int | None) -> Iterator[RawTable]:
    notes: list[str] = []
    encoding = find_encoding(file, request.encoding, notes)
    file.seek(-min(4, file.seek(0, io.SEEK_END)), io.SEEK_END)
    ends_in_newline = file.read().rstrip(b"\0").endswith((b"\n", b"\r"))
    file.seek(0)
    text = io.TextIOWrapper(file, "utf-8-sig" if encoding == "utf-8" else encoding, newline="")
    try:
        separator = request.separator or find_separator(text.read(262_144))
        text.seek(0)
        reading = replace(request, encoding=encoding, separator=separator, sheet=None)
        names: list[str | None] | None = None
        offset = 0
        for grid, is_last in _chunks(grid_blocks(text, separator), chunk_cells):
            first = 0
            if names is None:
                top = choose_top(grid, request.header_row, notes)
                first, names = top.first, header_names(grid, top, notes)
                reading = replace(reading, header_row=0 if top.header is None else top.header + 1)
            end = grid.num_rows
            if request.last_row is not None:
                end = min(end, max(0, request.last_row - offset))
            elif is_last:
                end = find_end(grid, first)
            if not offset and end <= first:
                raise DataError(NO_ROWS)
            notes += left_out(grid, end, grid.num_rows, "below")
            open_ended = is_last and end == grid.num_rows and not ends_in_newline
            cells = data_rows(grid[first:end], names, offset + first, open_ended, notes)
            if cells.num_rows:
                yield RawTable(cells, replace(reading, last_row=offset + end), tuple(notes))
            elif not offset:
                raise DataError(NO_ROWS)
            offset += grid.num_rows
            notes = []
    except UnicodeError as error:
        raise DataError(
            f"The file is not valid {encoding} text. It may be cut short; if not, choose another encoding."
        ) from error
    finally:
        if not file.closed:
            text.detach()
