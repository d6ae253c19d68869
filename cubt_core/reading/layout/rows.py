"""What the header and footer finders share: a few rows of a grid as plain lists."""

import re

import pyarrow as pa

from cubt_core.reading.cells.dates import ANY_DATE
from cubt_core.reading.cells.numbers import looks_numeric
from cubt_core.reading.cells.text import trimmed

Row = list[str]
Flags = list[bool | None]
LOOK = 150  # rows examined at each end
_VALUE = re.compile(rf"{ANY_DATE}|-?\d[\d.,]* ?[a-z°]{{1,3}}|[<>≤≥]=? ?\d[\d.,]*")


def rows_of(grid: pa.Table, start: int, stop: int) -> list[Row]:
    columns = [trimmed(column[start:stop]).fill_null("").to_pylist() for column in grid.columns]
    return [list(row) for row in zip(*columns, strict=True)]


def filled(row: Row) -> int:
    return sum(map(bool, row))


def value_flags(rows: list[Row]) -> list[Flags]:
    """For each cell: is it a number or a date? None if it is missing."""
    cells = [cell for row in rows for cell in row]
    flags = [
        flag if flag is not False else bool(_VALUE.fullmatch(cell))
        for cell, flag in zip(cells, looks_numeric(cells), strict=True)
    ]
    width = len(rows[0])
    return [flags[start : start + width] for start in range(0, len(flags), width)]
