"""Transposes a table that has a column for each observation, so that it has a row for each."""

import numpy as np
import pyarrow as pa

from cubt_core.common import DataError
from cubt_core.notes import Note
from cubt_core.reading import limits
from cubt_core.reading.cells.text import as_text
from cubt_core.reading.choices import Reading
from cubt_core.reading.layout.grid import NO_ROWS, left_out
from cubt_core.reading.layout.rows import filled_counts, widths


def as_grid(cells: pa.Table) -> pa.Table:
    """Turns named columns into a grid whose first row is their names."""
    columns = {}
    for index, name in enumerate(cells.column_names):
        texts = as_text(cells.column(index)).fill_null("")
        columns[str(index)] = pa.chunked_array([[name], *texts.chunks], pa.string())
    return pa.table(columns)


def turned(grid: pa.Table, request: Reading, notes: list[Note]) -> pa.Table:
    """Turns the rows from the header to the last into columns. Unless those are given, titles and notes are dropped."""
    first, end = _table_span(grid, request)
    notes += left_out(grid, 0, first, "above")
    notes += left_out(grid, end, grid.num_rows, "below")
    limits.check_shape(grid.num_columns, end - first)
    table = grid[first:end]

    # Each column of the grid becomes a row of this array.
    new_rows = np.array([column.fill_null("").to_pylist() for column in table.columns], dtype=object)
    if _header_is_one_short(table):
        # R gives the row names no cell in the header. The header's empty last cell is moved to its front.
        new_rows[:, 0] = np.roll(new_rows[:, 0], 1)
    columns = {str(index): pa.array(cells, pa.string()) for index, cells in enumerate(new_rows.T)}
    return pa.table(columns)


def _table_span(grid: pa.Table, request: Reading) -> tuple[int, int]:
    """Finds the position of the table's first row, and the position after its last."""
    counts = filled_counts(grid)
    # A title or a note fills two cells at most, and no more than half as many as the fullest row.
    max_title_cells = min(2, counts.max() / 2)
    table_rows = np.flatnonzero(counts > max_title_cells)
    if not table_rows.size:
        raise DataError(NO_ROWS)

    first = int(table_rows[0])
    if request.header_row:
        first = request.header_row - 1
    end = int(table_rows[-1]) + 1
    if request.last_row is not None:
        end = min(request.last_row, grid.num_rows)
    if end <= first:
        raise DataError(NO_ROWS)
    return first, end


def _header_is_one_short(grid: pa.Table) -> bool:
    row_widths = widths(grid)
    if len(row_widths) < 2:
        return False
    return bool((row_widths[1:] == row_widths[0] + 1).all())
