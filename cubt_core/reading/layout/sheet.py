"""The steps from a grid to a table, in order."""

from dataclasses import replace

import pyarrow as pa

from cubt_core.common import DataError
from cubt_core.notes import Note
from cubt_core.reading.choices import Reading
from cubt_core.reading.formats.declared import with_plain_name
from cubt_core.reading.layout.footer import before_long_notes, find_end
from cubt_core.reading.layout.grid import NO_ROWS, choose_top, data_rows, header_names, left_out
from cubt_core.reading.layout.header import Header
from cubt_core.reading.layout.inner_rows import without_repeated_headers, without_sections, without_subtotals
from cubt_core.reading.layout.repair import rejoined
from cubt_core.reading.layout.rows import Row, rows_of


class SheetLayout:
    """Takes a file's grid piece by piece. `reading` reports where the header and the last row were found."""

    def __init__(self, request: Reading) -> None:
        self.request = request
        self.reading = request
        self.names: list[str | None] = []
        self._header_rows: list[Row] = []
        self._plain_names: dict[str, str] = {}
        self._offset = 0  # the number of rows in the pieces so far

    def rows(self, grid: pa.Table, is_last: bool, open_ended: bool, notes: list[Note]) -> pa.Table:
        """Gives the data rows of the next piece. `open_ended` says that the file does not end with a line break."""
        request = self.request
        offset = self._offset
        is_first = offset == 0

        first = 0
        end = self._provisional_end(grid, is_last)
        if is_first:
            first = self._read_header(grid, end, notes)
        if is_last and request.last_row is None:
            end = find_end(grid[:end], first)
        if is_first and end <= first:
            raise DataError(NO_ROWS)
        notes += left_out(grid, end, grid.num_rows, "below")

        body = rejoined(grid[first:end], self.names, request.separator, offset + first, notes)
        is_guessed = request.header_row is None and not request.legacy
        if is_guessed:
            body = without_repeated_headers(body, self._header_rows, notes)
        may_be_cut_short = open_ended and is_last and end == grid.num_rows
        cells = data_rows(body, self.names, offset + first, may_be_cut_short, notes)
        if is_first and not cells.num_rows:
            raise DataError(NO_ROWS)
        self.reading = replace(self.reading, last_row=offset + end)
        self._offset += grid.num_rows

        if is_first and is_last and is_guessed:
            cells = without_subtotals(without_sections(cells, notes), notes)
        if not self._plain_names:
            return cells
        return cells.cast(
            pa.schema(with_plain_name(field, self._plain_names.get(field.name, "")) for field in cells.schema)
        )

    def _provisional_end(self, grid: pa.Table, is_last: bool) -> int:
        """Finds where the data ends in this piece, as far as can be told before the header is known."""
        if self.request.last_row is not None:
            rows_left = max(0, self.request.last_row - self._offset)
            return min(grid.num_rows, rows_left)
        if is_last and not self.request.legacy:
            return before_long_notes(grid)
        return grid.num_rows

    def _read_header(self, grid: pa.Table, end: int, notes: list[Note]) -> int:
        """Records the column names and the header row. Returns the position of the first data row."""
        request = self.request
        may_be_report = not request.legacy
        ends_below_header = end > (request.header_row or 1)
        if may_be_report and ends_below_header:
            grid = grid[:end]  # What follows the data would mislead the search for the header.

        top = choose_top(grid, request, notes)
        self.names = header_names(grid, top, may_be_report, notes)
        if top.header is not None:
            self._header_rows = rows_of(grid, top.header, top.first)
        if top.names and top.header is not None:
            plain = header_names(grid, Header(top.header, top.first), may_be_report, [])
            self._plain_names = {name: other for name, other in zip(self.names, plain, strict=False) if name and other}
        header_row = 0 if top.header is None else top.header + 1
        self.reading = replace(request, header_row=header_row)
        return top.first
