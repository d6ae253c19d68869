"""What the finders share: a few rows of a grid as plain lists, and how full each row is."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.common import Bools, Ints
from cubt_core.reading.cells.dates import ANY_DATE
from cubt_core.reading.cells.numbers import looks_numeric
from cubt_core.reading.cells.text import Cells, trimmed

Row = list[str]
Flags = list[bool | None]
LOOK = 150  # rows examined at each end
_VALUE = re.compile(rf"{ANY_DATE}|-?\d[\d.,]* ?[a-z°]{{1,3}}|[<>≤≥]=? ?\d[\d.,]*")


def rows_of(grid: pa.Table, start: int, stop: int) -> list[Row]:
    columns = [trimmed(column[start:stop]).fill_null("").to_pylist() for column in grid.columns]
    return [list(row) for row in zip(*columns, strict=True)]


def filled(row: Row) -> int:
    return sum(map(bool, row))


def _has_text(column: Cells) -> Bools:
    return np.asarray(pc.not_equal(trimmed(column), "").fill_null(False))


def filled_rows(grid: pa.Table) -> Bools:
    found = np.zeros(grid.num_rows, dtype=bool)
    for column in grid.columns:
        found |= _has_text(column)
        if found.all():
            break
    return found


def filled_counts(grid: pa.Table) -> Ints:
    found = np.zeros(grid.num_rows, dtype=np.intp)
    for column in grid.columns:
        found += _has_text(column)
    return found


def widths(grid: pa.Table) -> Ints:
    """How many fields each row had, empty ones too."""
    found = np.zeros(grid.num_rows, dtype=np.intp)
    for column in grid.columns:
        found += column.is_valid().to_numpy() if column.null_count else 1
    return found


def value_flags(rows: list[Row]) -> list[Flags]:
    """For each cell: is it a number or a date? None if it is missing."""
    cells = [cell for row in rows for cell in row]
    flags = [
        flag if flag is not False else bool(_VALUE.fullmatch(cell))
        for cell, flag in zip(cells, looks_numeric(cells), strict=True)
    ]
    width = len(rows[0])
    return [flags[start : start + width] for start in range(0, len(flags), width)]
