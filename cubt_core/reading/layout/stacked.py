"""Headers of several rows: a survey's questions above their options, or a report's groups above their columns."""

import re

import pyarrow as pa

from cubt_core.reading.cells.dates import ANY_DATE
from cubt_core.reading.layout.header import Header
from cubt_core.reading.layout.rows import LOOK, Row, filled, rows_of, value_flags

FOOTNOTE = re.compile(r"\(?([a-z]{1,2}|[*†‡]+)(, ?[a-z]{1,2})*\)?")
_YEAR = re.compile(rf"(18|19|20)\d\d([.,]0+|[-–/]\d\d(\d\d)?)?|{ANY_DATE}")
_NO_OPTION = re.compile(r"(?i)(open-ended )?response")  # what a survey tool writes under a plain question
_MAX_ROWS = 5


def stacked(grid: pa.Table, top: Header) -> Header:
    """`top` with names composed from the rows around its header, where that row alone does not name every column."""
    rows = rows_of(grid, 0, min(top.first + 40, LOOK + 40))
    if len(rows) < top.first + 3:
        return top
    if top.header is not None and top.header == top.first - 1 and _asks_questions(*rows[top.header :]):
        return Header(top.header, top.first + 1 + rows[top.first + 1][0].startswith('{"'))
    first = top.first
    while first < min(top.first + 3, len(rows) - 2) and _continues_header(rows, first, top.header):
        first += 1
    if top.header is None and first > top.first and all(rows[top.first]):
        return Header(top.first, first)
    used = [any(cells) for cells in zip(*rows[first:], strict=True)]
    last = first - 1
    while last > 0 and _is_title(rows[last]):  # an empty row or the first section's heading
        last -= 1
    start = last + 1
    while start > max(0, last + 1 - _MAX_ROWS) and not _is_title(rows[start - 1]):
        start -= 1
    if start > last or (top.header is not None and not start <= top.header <= last):
        return top
    alone = [""] * len(used) if top.header is None else rows[top.header]
    names = _composed(rows[start : last + 1], used)

    def named(header: Row) -> int:
        return len({name for name, is_used in zip(header, used, strict=True) if is_used and name})

    if first == top.first and (named(names) <= named(alone) or named(names) <= sum(used) / 2):
        return top
    return Header(start, first if top.header is not None else last + 1, tuple(names))


def _asks_questions(header: Row, row: Row, *below: Row) -> bool:
    """A survey tool's second row: under each short name, the question in full."""
    asked = [
        cell
        for cell, *under in zip(row, *below, strict=True)
        if cell.endswith("?") and not any("?" in each for each in under)
    ]
    numbered = [at for at, name in enumerate(header) if re.fullmatch(r"Q\d+(_\w+)?", name)]
    is_unique = (
        len(numbered) > 1 and len(below) > 9 and not any(row[at] == other[at] for at in numbered for other in below)
    )
    repeats = any(len({other[at] for other in below}) < len(below) / 2 for at in numbered)
    return all(row) and (len(asked) > 1 or (is_unique and repeats)) and not any(value_flags([row])[0])


def _is_title(row: Row) -> bool:
    return not filled(row[1:])


def _continues_header(rows: list[Row], index: int, header: int | None) -> bool:
    """Is this a row of years, or of options, that was taken for the first row of data?"""
    row, below = rows[index], rows[index + 1 :]
    if header is not None and not row[0] and not all(rows[header]) and any(map(_NO_OPTION.fullmatch, row)):
        return True
    has_labels = sum(bool(other[0]) for other in below) > 0.75 * len(below)
    flags, *flags_below = value_flags([row, *below])
    figures = [column for column, flag in enumerate(flags) if flag]
    cells = [other[column] for other in below for column in figures if other[column]]
    above = rows[index - 1]
    if index and header in (None, index - 1) and has_labels and not row[0] and above[0] and not _is_title(above):
        gaps = [column for column, name in enumerate(above) if not name and any(each[column] for each in below)]
        if gaps and all(row[gap] for gap in gaps):
            return True
    if not figures:
        if header is None:
            return False
        unnamed = [not any(cells) for cells in zip(*rows[header:index], strict=True)]
        gaps = [column for column, is_gap in enumerate(unnamed) if is_gap and any(other[column] for other in below)]
        over_figures = {cell for cell, *under in zip(row, *flags_below, strict=True) if cell and any(under)}
        stands_out = len(over_figures) > 1 or (not row[0] and not unnamed[0] and has_labels)
        return bool(gaps) and stands_out and (all(row[gap] for gap in gaps) or (gaps[0] == 0 and bool(row[0])))
    are_years = all(_YEAR.fullmatch(row[column]) for column in figures) and len(figures) > 1
    if not are_years or sum(bool(_YEAR.fullmatch(cell)) for cell in cells) >= len(cells) / 4:
        return False
    return header is None or (has_labels and not row[0]) or (row[0] == above[0] and any(flags_below[0]))


def _composed(header: list[Row], used: list[bool]) -> list[str]:
    """A cell also heads the gaps to its right, until another starts in its row or above."""
    names, above = [], [""] * len(header)
    for cells, is_used in zip(zip(*header, strict=True), used, strict=True):
        own = [depth for depth, cell in enumerate(cells) if cell]
        is_mark = len(own) == 1 and own[0] > 0 and FOOTNOTE.fullmatch(cells[own[0]]) and not all(header[own[0]][1:])
        if not own or (is_mark and (not is_used or len(cells[own[0]]) == 1)):
            names.append("")
            continue
        above[own[0] :] = cells[own[0] :]
        names.append(" - ".join(dict.fromkeys(part for part in above if part and not _NO_OPTION.fullmatch(part))))
    return names
