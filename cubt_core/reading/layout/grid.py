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
from cubt_core.reading.layout.rows import LOOK, filled_rows, rows_of, widths
from cubt_core.reading.layout.stacked import FOOTNOTE, stacked
from cubt_core.reading.roles import FOOTNOTE_ENDING

NO_ROWS = "The file has no data rows. Check that it is the right file, and its header row, last row and sheet."


def choose_top(grid: pa.Table, request: Reading, notes: list[Note]) -> Header:
    header_row = request.header_row
    if header_row is not None and header_row > grid.num_rows:
        raise DataError(f"The header cannot be row {header_row:,}: the file has {count(grid.num_rows, 'row')}.")
    top = Header(header_row - 1, header_row) if header_row else find_top(grid)
    if header_row == 0 and top.header is not None:
        top = Header(None, top.header)
    elif header_row is None and request.guesses.report_layout:
        top = stacked(grid, top)
    if top.header is None:
        notes.append(Note(Kind.LAYOUT, "No header row was used, so the columns are numbered."))
        notes += left_out(grid, 0, top.first, "above")
    elif top.names:
        notes += left_out(grid, 0, top.header, "above")
        if top.first > top.header + 1:
            notes.append(
                Note(Kind.LAYOUT, f"The column names were composed from rows {top.header + 1} to {top.first}.")
            )
    else:
        notes += left_out(grid, 0, top.header, "above") + left_out(
            grid, top.header + 1, top.first, "between the header and"
        )
    if top.first < grid.num_rows and TOTAL.fullmatch(rows_of(grid, top.first, top.first + 1)[0][0]):
        notes.append(
            Note(
                Kind.LAYOUT, f"Row {top.first + 1:,} is called a total, but was kept. Remove it if it sums the others."
            )
        )
    return top


def left_out(grid: pa.Table, start: int, stop: int, where: str) -> list[Note]:
    if start >= stop or not (filled := np.flatnonzero(filled_rows(grid[start:stop]))).size:
        return []
    example = " ".join(rows_of(grid, start + int(filled[0]), start + int(filled[0]) + 1)[0])
    facts = {"rows": count(len(filled), "row"), "where": where, "start": Quoted([example], max_length=40)}
    return [Note(Kind.LAYOUT, "Left out {rows} {where} the data, starting {start}.", facts=facts)]


def header_names(grid: pa.Table, top: Header, with_footnotes: bool, notes: list[Note]) -> list[str | None]:
    """A name for each column of the grid; None for one that is not part of the table."""
    body = grid[top.first :]
    if not body.num_rows:
        raise DataError(NO_ROWS)
    if top.header is None:
        lengths = widths(body[:1_000])
        header = [""] * int(np.bincount(lengths[lengths > 0], minlength=1).argmax())
    elif top.names:
        header = list(top.names[: widths(grid[top.header : top.first]).max()])
    else:
        header = rows_of(grid, top.header, top.header + 1)[0][: widths(grid[top.header : top.header + 1])[0]]
        sample = body[:20]
        if sample.num_columns == len(header) + 1 and filled_rows(sample.select([len(header)])).mean() > 0.5:
            header = ["", *header] if len(pc.unique(sample.column(0))) == len(sample) else header  # as R writes
        elif header[0] == "#" and widths(sample).max() < len(header):  # as NumPy writes
            header = header[1:]
    header = [re.sub(r"\s*[^\S ]\s*", " ", name) for name in header]
    for index in range(1, min(len(header), body.num_columns)):
        if with_footnotes and header[index - 1] and not header[index] and _holds_footnotes(body, index):
            header[index] = f"{header[index - 1]} {FOOTNOTE_ENDING}"
    kept = [i for i, name in enumerate(header) if name or filled_rows(body.select([i])).any()]
    names = dict(zip(kept, distinct_names([header[index] for index in kept], notes), strict=True))
    return [names.get(index) for index in range(len(header))]


def _holds_footnotes(body: pa.Table, index: int) -> bool:
    rows = rows_of(body.select([index - 1, index]), 0, 10 * LOOK)
    marks = [mark for _, mark in rows if mark]
    after_figures = any(looks_numeric([figure for figure, _ in rows]))
    return after_figures and 0 < len(marks) < 0.8 * len(rows) and all(map(FOOTNOTE.fullmatch, marks))


def distinct_names(header: list[str], notes: list[Note]) -> list[str]:
    taken, seen, names, renamed = set(header), set(), [], []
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
    """The data rows under their names. A row that does not fit the header is refused or reported."""
    kept = [index for index, name in enumerate(names) if name is not None]
    spare = grid.select(sorted(set(range(grid.num_columns)) - set(kept)))
    if (overflowing := np.flatnonzero(filled_rows(spare))).size:
        raise DataError(
            f"Row {offset + overflowing[0] + 1:,} has more cells than the table's {count(len(kept), 'column')}. "
            "Put quotes around text that holds the separator, or choose another separator or header row."
        )
    filled = filled_rows(grid)
    short = filled & (widths(grid) <= max(kept, default=0))
    if open_ended and short.size and short[-1] and short.sum() == 1:
        raise DataError(
            f"The file ends in the middle of row {offset + grid.num_rows:,}, so it seems cut short. "
            "Save or download it again, or set the last row to the one before."
        )
    if short.any():
        rows, first = count(int(short.sum()), "row"), offset + short.argmax() + 1
        wording = f"{rows} had too few cells (first: row {first:,}); the last columns count as missing there."
        notes.append(Note(Kind.LAYOUT, wording))
    if not filled.all():
        notes.append(Note(Kind.LAYOUT, f"Left out {count(int((~filled).sum()), 'empty row')}."))
        grid = grid.filter(pa.array(filled))
    absent = pa.nulls(grid.num_rows, pa.string())
    return pa.table({names[index]: grid.column(index) if index < grid.num_columns else absent for index in kept})
