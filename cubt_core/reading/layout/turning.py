"""A table whose things stand in its columns, turned on its side."""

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
    """Named columns as a grid whose first row is their names."""
    columns = [
        pa.chunked_array([[name], *as_text(column).fill_null("").chunks], pa.string())
        for name, column in zip(cells.column_names, cells.columns, strict=True)
    ]
    return pa.table({str(index): column for index, column in enumerate(columns)})


def turned(grid: pa.Table, request: Reading, notes: list[Note]) -> pa.Table:
    """Rows from the header row to the last become columns. Unless those are given, titles and notes stay behind."""
    counts = filled_counts(grid)
    wide = np.flatnonzero(counts > min(2, counts.max() / 2))
    if not wide.size:
        raise DataError(NO_ROWS)
    first = request.header_row - 1 if request.header_row else int(wide[0])
    end = int(wide[-1]) + 1 if request.last_row is None else min(request.last_row, grid.num_rows)
    if end <= first:
        raise DataError(NO_ROWS)
    notes += left_out(grid, 0, first, "above") + left_out(grid, end, grid.num_rows, "below")
    limits.check_shape(grid.num_columns, end - first)
    cells = np.array([column[first:end].fill_null("").to_pylist() for column in grid.columns], dtype=object)
    if len(lengths := widths(grid[first:end])) > 1 and (lengths[1:] == lengths[0] + 1).all():  # as R writes
        cells[:, 0] = np.roll(cells[:, 0], 1)
    return pa.table({str(index): pa.array(row, pa.string()) for index, row in enumerate(cells.T)})
