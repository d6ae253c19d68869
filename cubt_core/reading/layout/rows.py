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
Flags = list[bool | None]  # for each cell of a row, as `value_flags` gives them
SAMPLE_ROWS = 150  # how many rows are examined at each end of a grid
# Values that are not plain numbers: a date, a number with a short unit (12 kg), or a bound (<5).
_OTHER_VALUE = re.compile(rf"{ANY_DATE}|-?\d[\d.,]* ?[a-z°]{{1,3}}|[<>≤≥]=? ?\d[\d.,]*")


def rows_of(grid: pa.Table, start: int, stop: int) -> list[Row]:
    """Gives these rows as lists of trimmed cells, with "" for a field that a row lacks."""
    columns = [trimmed(column[start:stop]).fill_null("").to_pylist() for column in grid.columns]
    return [list(row) for row in zip(*columns, strict=True)]


def row_of(grid: pa.Table, index: int) -> Row:
    return rows_of(grid, index, index + 1)[0]


def count_filled(row: Row) -> int:
    return sum(map(bool, row))


def filled_cells(row: Row) -> list[str]:
    return [cell for cell in row if cell]


def first_filled_column(row: Row) -> int:
    return next(column for column, cell in enumerate(row) if cell)


def _has_text(column: Cells) -> Bools:
    return np.asarray(pc.not_equal(trimmed(column), "").fill_null(False))


def filled_rows(grid: pa.Table) -> Bools:
    """Says for each row whether any of its cells holds text."""
    is_filled = np.zeros(grid.num_rows, dtype=bool)
    for column in grid.columns:
        is_filled |= _has_text(column)
        if is_filled.all():
            break
    return is_filled


def filled_counts(grid: pa.Table) -> Ints:
    """Counts the cells of each row that hold text."""
    counts = np.zeros(grid.num_rows, dtype=np.intp)
    for column in grid.columns:
        counts += _has_text(column)
    return counts


def widths(grid: pa.Table) -> Ints:
    """Counts the fields that each row had, empty ones too."""
    counts = np.zeros(grid.num_rows, dtype=np.intp)
    for column in grid.columns:
        if column.null_count:
            counts += column.is_valid().to_numpy()
        else:
            counts += 1
    return counts


def value_flags(rows: list[Row]) -> list[Flags]:
    """Gives True for each cell that is a value (a number or a date), False for other text, and None if missing."""
    # The cells of all rows are tested in one call, which is much faster than a call for each row.
    cells = [cell for row in rows for cell in row]
    flags = looks_numeric(cells)
    for position, cell in enumerate(cells):
        if flags[position] is False and _OTHER_VALUE.fullmatch(cell):
            flags[position] = True
    width = len(rows[0])
    return [flags[start : start + width] for start in range(0, len(flags), width)]


def value_flag(cell: str) -> bool | None:
    return value_flags([[cell]])[0][0]


def has_values(row: Row) -> bool:
    return any(value_flags([row])[0])
