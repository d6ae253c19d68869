"""The steps from a grid to a table, in order."""

from dataclasses import replace

import pyarrow as pa

from cubt_core.common import DataError
from cubt_core.notes import Note
from cubt_core.reading.choices import Reading
from cubt_core.reading.layout.footer import before_long_notes, find_end
from cubt_core.reading.layout.grid import NO_ROWS, choose_top, data_rows, header_names, left_out
from cubt_core.reading.layout.repair import rejoined
from cubt_core.reading.layout.sections import without_sections


class Layout:
    """Takes a file's grid piece by piece. `reading` reports where the header and the last row were found."""

    def __init__(self, request: Reading) -> None:
        self.request = self.reading = request
        self.names: list[str | None] = []
        self._offset = 0

    def rows(self, grid: pa.Table, is_last: bool, open_ended: bool, notes: list[Note]) -> pa.Table:
        request, offset, first, end = self.request, self._offset, 0, grid.num_rows
        may_be_report = request.guesses.report_layout
        if request.last_row is not None:
            end = min(end, max(0, request.last_row - offset))
        elif is_last and may_be_report:
            end = before_long_notes(grid)
        if not offset:
            table = grid if not may_be_report or end <= (request.header_row or 1) else grid[:end]
            top = choose_top(table, request, notes)
            first, self.names = top.first, header_names(table, top, may_be_report, notes)
            self.reading = replace(request, header_row=0 if top.header is None else top.header + 1)
        if request.last_row is None and is_last:
            end = find_end(grid[:end], first)
        if not offset and end <= first:
            raise DataError(NO_ROWS)
        notes += left_out(grid, end, grid.num_rows, "below")
        body = rejoined(grid[first:end], self.names, request.separator, offset + first, notes)
        cells = data_rows(body, self.names, offset + first, open_ended and is_last and end == grid.num_rows, notes)
        if not offset and not cells.num_rows:
            raise DataError(NO_ROWS)
        self.reading = replace(self.reading, last_row=offset + end)
        self._offset += grid.num_rows
        is_report = not offset and is_last and request.header_row is None and may_be_report
        return without_sections(cells, notes) if is_report else cells
