"""A file's named columns of untyped cells, whole or in chunks."""

import io
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.common import Bools, DataError, count, listing, quote, unused_name
from cubt_core.tables import limits, parquet, workbook
from cubt_core.tables.delimited import find_separator, grid_blocks
from cubt_core.tables.encoding import check_is_text, find_encoding
from cubt_core.tables.layout import Top, find_end, find_top, rows_of
from cubt_core.tables.reading import Reading
from cubt_core.tables.text_cells import trimmed

_NO_ROWS = "The file has no data rows. Check that it is the right file, and its header row, last row and sheet."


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
            names = _distinct_names(cells.column_names, notes)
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
        raise DataError(_NO_ROWS)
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
                top = _top(grid, request.header_row, notes)
                first, names = top.first, _header_names(grid, top, notes)
                reading = replace(reading, header_row=0 if top.header is None else top.header + 1)
            end = grid.num_rows
            if request.last_row is not None:
                end = min(end, max(0, request.last_row - offset))
            elif is_last:
                end = find_end(grid, first)
            if not offset and end <= first:
                raise DataError(_NO_ROWS)
            notes += _left_out(grid, end, grid.num_rows, "below")
            open_ended = is_last and end == grid.num_rows and not ends_in_newline
            cells = _body(grid[first:end], names, offset + first, open_ended, notes)
            if cells.num_rows:
                yield RawTable(cells, replace(reading, last_row=offset + end), tuple(notes))
            elif not offset:
                raise DataError(_NO_ROWS)
            offset += grid.num_rows
            notes = []
    except UnicodeError as error:
        raise DataError(
            f"The file is not valid {encoding} text. It may be cut short; if not, choose another encoding."
        ) from error
    finally:
        if not file.closed:
            text.detach()


def _top(grid: pa.Table, header_row: int | None, notes: list[str]) -> Top:
    if header_row is not None and header_row > grid.num_rows:
        raise DataError(f"The header cannot be row {header_row:,}: the file has {count(grid.num_rows, 'row')}.")
    top = Top(header_row - 1, header_row) if header_row else find_top(grid)
    if header_row == 0 and top.header is not None:
        top = Top(None, top.header)
    if top.header is None:
        notes.append("No header row was used, so the columns are numbered.")
        notes += _left_out(grid, 0, top.first, "above")
    else:
        notes += _left_out(grid, 0, top.header, "above") + _left_out(
            grid, top.header + 1, top.first, "between the header and"
        )
    return top


def _left_out(grid: pa.Table, start: int, stop: int, where: str) -> list[str]:
    if start >= stop or not (filled := np.flatnonzero(_filled_rows(grid[start:stop]))).size:
        return []
    example = " ".join(rows_of(grid, start + int(filled[0]), start + int(filled[0]) + 1)[0])
    return [f"Left out {count(len(filled), 'row')} {where} the data, starting {quote(example, 40)}."]


def _filled_rows(grid: pa.Table) -> Bools:
    filled = np.zeros(grid.num_rows, dtype=bool)
    for column in grid.columns:
        filled |= pc.not_equal(trimmed(column), "").fill_null(False).to_numpy()
        if filled.all():
            break
    return filled


def _header_names(grid: pa.Table, top: Top, notes: list[str]) -> list[str | None]:
    """A name for each column of the grid; None for one that is not part of the table."""
    body = grid[top.first :]
    if top.header is None:
        widths = _widths(body[:1_000])
        header = [""] * int(np.bincount(widths[widths > 0], minlength=1).argmax())
    else:
        header = rows_of(grid, top.header, top.header + 1)[0][: _widths(grid[top.header : top.header + 1])[0]]
        spare = body[:20].columns[len(header) :]
        if len(spare) == 1 and spare[0].null_count == 0 and _filled_rows(pa.table(spare, ["last"])).any():
            header = ["", *header]  # R writes no name above its row names
    header = [" ".join(name.split()) for name in header]
    kept = [i for i, name in enumerate(header) if name or _filled_rows(body.select([i])).any()]
    names = dict(zip(kept, _distinct_names([header[index] for index in kept], notes), strict=True))
    return [names.get(index) for index in range(len(header))]


def _distinct_names(header: list[str], notes: list[str]) -> list[str]:
    taken, seen, names, renamed = set(header), set(), [], []
    for position, name in enumerate(header, start=1):
        if not name or name in seen:
            name = unused_name(name or f"column_{position}", taken)
            renamed.append(name)
        seen.add(name)
        taken.add(name)
        names.append(name)
    if renamed and any(header):
        notes.append(f"Blank or repeated column names were replaced by {listing(renamed)}.")
    return names


def _widths(grid: pa.Table) -> np.ndarray:
    widths = np.zeros(grid.num_rows, dtype=int)
    for column in grid.columns:
        widths += column.is_valid().to_numpy() if column.null_count else 1
    return widths


def _body(grid: pa.Table, names: list[str | None], offset: int, open_ended: bool, notes: list[str]) -> pa.Table:
    """The data rows under their names. A row that does not fit the header is refused or reported."""
    kept = [index for index, name in enumerate(names) if name is not None]
    spare = grid.select(sorted(set(range(grid.num_columns)) - set(kept)))
    if (overflowing := np.flatnonzero(_filled_rows(spare))).size:
        raise DataError(
            f"Row {offset + overflowing[0] + 1:,} has more cells than the table's {count(len(kept), 'column')}. "
            "Put quotes around text that holds the separator, or choose another separator or header row."
        )
    filled, widths = _filled_rows(grid), _widths(grid)
    short = filled & (widths <= max(kept, default=0))
    if open_ended and short.size and short[-1] and short.sum() == 1:
        raise DataError(
            f"The file ends in the middle of row {offset + grid.num_rows:,}, so it seems cut short. "
            "Save or download it again, or set the last row to the one before."
        )
    if short.any():
        notes.append(
            f"{count(int(short.sum()), 'row')} had too few cells (first: row {offset + short.argmax() + 1:,}); "
            "the last columns count as missing there."
        )
    if not filled.all():
        notes.append(f"Left out {count(int((~filled).sum()), 'empty row')}.")
        grid = grid.filter(pa.array(filled))
    absent = pa.nulls(grid.num_rows, pa.string())
    return pa.table({names[index]: grid.column(index) if index < grid.num_columns else absent for index in kept})
