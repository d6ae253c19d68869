"""From a grid to named columns of data rows, with a note for every row that is left out."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.common import DataError, count, unused_name
from cubt_core.notes import Kind, Note, Quoted
from cubt_core.reading.cells.numbers import looks_numeric
from cubt_core.reading.choices import Reading
from cubt_core.reading.layout.footer import TOTAL
from cubt_core.reading.layout.header import Header, find_top
from cubt_core.reading.layout.rows import SAMPLE_ROWS, filled_rows, row_of, rows_of, widths
from cubt_core.reading.layout.stacked import FOOTNOTE, stacked
from cubt_core.reading.roles import FOOTNOTE_ENDING

NO_ROWS = "The file has no data rows. Check that it is the right file, and its header row, last row and sheet."
_LINE_BREAK_OR_TAB = re.compile(r"\s*[^\S ]\s*")  # any white space but a plain space, and the spaces around it


def choose_top(grid: pa.Table, request: Reading, notes: list[Note]) -> Header:
    """Gives the header that was asked for, or else the one that is found."""
    top = _locate_header(grid, request)
    notes += _notes_on_header(grid, top)
    if top.first < grid.num_rows:
        first_cell = row_of(grid, top.first)[0]
        if TOTAL.fullmatch(first_cell):
            wording = f"Row {top.first + 1:,} is called a total, but was kept. Remove it if it sums the others."
            notes.append(Note(Kind.LAYOUT, wording))
    return top


def _locate_header(grid: pa.Table, request: Reading) -> Header:
    header_row = request.header_row
    if header_row is None:
        top = find_top(grid)
        if not request.legacy:
            return stacked(grid, top)
        return top

    if header_row > grid.num_rows:
        raise DataError(f"The header cannot be row {header_row:,}: the file has {count(grid.num_rows, 'row')}.")
    if header_row > 0:
        return Header(header_row - 1, header_row)

    # The user says that there is no header. Titles are still skipped, but a row that looks like a header is data.
    top = find_top(grid)
    if top.header is None:
        return top
    return Header(None, top.header)


def _notes_on_header(grid: pa.Table, top: Header) -> list[Note]:
    if top.header is None:
        numbered = Note(Kind.LAYOUT, "No header row was used, so the columns are numbered.")
        return [numbered, *left_out(grid, 0, top.first, "above")]

    notes = left_out(grid, 0, top.header, "above")
    if not top.names:
        notes += left_out(grid, top.header + 1, top.first, "between the header and")
    elif top.first > top.header + 1:
        notes.append(Note(Kind.LAYOUT, f"The column names were composed from rows {top.header + 1} to {top.first}."))
    return notes


def left_out(grid: pa.Table, start: int, stop: int, where: str) -> list[Note]:
    """Makes a note that the rows from `start` to `stop` were left out, unless they are all blank."""
    if start >= stop:
        return []
    filled = np.flatnonzero(filled_rows(grid[start:stop]))
    if not filled.size:
        return []
    example = " ".join(row_of(grid, start + int(filled[0])))
    facts = {"rows": count(len(filled), "row"), "where": where, "start": Quoted([example], max_length=40)}
    return [Note(Kind.LAYOUT, "Left out {rows} {where} the data, starting {start}.", facts=facts)]


def header_names(grid: pa.Table, top: Header, with_footnotes: bool, notes: list[Note]) -> list[str | None]:
    """Gives a name for each column of the grid, and None for one that is not part of the table."""
    body = grid[top.first :]
    if not body.num_rows:
        raise DataError(NO_ROWS)
    header = [_LINE_BREAK_OR_TAB.sub(" ", name) for name in _header_cells(grid, top, body)]
    if with_footnotes:
        _name_footnote_columns(header, body)

    kept = []
    for column, name in enumerate(header):
        if name or filled_rows(body.select([column])).any():
            kept.append(column)
    kept_names = distinct_names([header[column] for column in kept], notes)
    name_by_column = dict(zip(kept, kept_names, strict=True))
    return [name_by_column.get(column) for column in range(len(header))]


def _header_cells(grid: pa.Table, top: Header, body: pa.Table) -> list[str]:
    """Gives what the file calls each column, which may be nothing."""
    if top.header is None:
        row_widths = widths(body[:1_000])
        commonest_width = np.bincount(row_widths[row_widths > 0], minlength=1).argmax()
        return [""] * int(commonest_width)
    if top.names:
        width = widths(grid[top.header : top.first]).max()
        return list(top.names[:width])

    width = widths(grid[top.header : top.header + 1])[0]
    header = row_of(grid, top.header)[:width]
    sample = body[:20]
    if _has_one_more_column(sample, len(header)):
        # R starts each row with its name, and gives that column no cell in the header.
        has_row_names = len(pc.unique(sample.column(0))) == len(sample)
        if has_row_names:
            return ["", *header]
    elif header[:1] == ["#"] and widths(sample).max() < len(header):
        return header[1:]  # NumPy writes the header as a comment.
    return header


def _has_one_more_column(sample: pa.Table, header_width: int) -> bool:
    """Do most rows have a cell just past the header's last?"""
    if sample.num_columns != header_width + 1:
        return False
    last_column = sample.select([header_width])
    return bool(filled_rows(last_column).mean() > 0.5)


def _name_footnote_columns(header: list[str], body: pa.Table) -> None:
    """Names each nameless column of footnote marks after the column to its left, in place."""
    for column in range(1, min(len(header), body.num_columns)):
        left_name = header[column - 1]
        if left_name and not header[column] and _holds_footnotes(body, column):
            header[column] = f"{left_name} {FOOTNOTE_ENDING}"


def _holds_footnotes(body: pa.Table, column: int) -> bool:
    """Does the column hold only marks such as * or (a), in some of its rows, to the right of figures?"""
    rows = rows_of(body.select([column - 1, column]), 0, 10 * SAMPLE_ROWS)
    left_cells = [left_cell for left_cell, _ in rows]
    marks = [mark for _, mark in rows if mark]
    follows_figures = any(looks_numeric(left_cells))
    is_partly_filled = 0 < len(marks) < 0.8 * len(rows)
    return follows_figures and is_partly_filled and all(FOOTNOTE.fullmatch(mark) for mark in marks)


def distinct_names(header: list[str], notes: list[Note]) -> list[str]:
    """Gives the header with a new name in place of each blank or repeated one."""
    taken = set(header)  # A new name must not clash with one further right either.
    seen = set()
    names = []
    renamed = []
    for position, name in enumerate(header, start=1):
        if not name or name in seen:
            name = unused_name(name or f"column_{position}", taken)
            renamed.append(name)
        seen.add(name)
        taken.add(name)
        names.append(name)
    if renamed and any(header):
        notes.append(Note(Kind.LAYOUT, "Blank or repeated column names were replaced by {columns}.", renamed))
    return names


def data_rows(grid: pa.Table, names: list[str | None], offset: int, open_ended: bool, notes: list[Note]) -> pa.Table:
    """Gives the data rows under their names. A row that does not fit the header is refused or reported.

    `offset` is the number of rows above `grid` in the file. `open_ended` says that the file ends with
    the last row of `grid`, and without a line break.
    """
    kept = [column for column, name in enumerate(names) if name is not None]
    _check_no_long_rows(grid, kept, offset)

    is_filled = filled_rows(grid)
    last_column = max(kept, default=0)
    is_short = is_filled & (widths(grid) <= last_column)
    if is_short.any():
        n_short = int(is_short.sum())
        if open_ended and n_short == 1 and is_short[-1]:
            raise DataError(
                f"The file ends in the middle of row {offset + grid.num_rows:,}, so it seems cut short. "
                "Save or download it again, or set the last row to the one before."
            )
        rows = count(n_short, "row")
        first = offset + is_short.argmax() + 1
        wording = f"{rows} had too few cells (first: row {first:,}); the last columns count as missing there."
        notes.append(Note(Kind.LAYOUT, wording))

    if not is_filled.all():
        n_empty = int((~is_filled).sum())
        notes.append(Note(Kind.LAYOUT, f"Left out {count(n_empty, 'empty row')}."))
        grid = grid.filter(pa.array(is_filled))

    all_missing = pa.nulls(grid.num_rows, pa.string())
    columns = {}
    for column in kept:
        if column < grid.num_columns:
            columns[names[column]] = grid.column(column)
        else:
            columns[names[column]] = all_missing
    return pa.table(columns)


def _check_no_long_rows(grid: pa.Table, kept: list[int], offset: int) -> None:
    """Refuses a row that has text outside the `kept` columns."""
    other_columns = sorted(set(range(grid.num_columns)) - set(kept))
    long_rows = np.flatnonzero(filled_rows(grid.select(other_columns)))
    if long_rows.size:
        row_number = offset + long_rows[0] + 1
        raise DataError(
            f"Row {row_number:,} has more cells than the table's {count(len(kept), 'column')}. "
            "Put quotes around text that holds the separator, or choose another separator or header row."
        )
