"""Where a table ends: before its totals and notes."""

import re
from dataclasses import dataclass
from statistics import median

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.common import Bools, Floats
from cubt_core.reading.cells.numbers import digits_of, looks_numeric
from cubt_core.reading.cells.text import Cells, count_true, matches, trimmed
from cubt_core.reading.layout.rows import (
    SAMPLE_ROWS,
    Row,
    count_filled,
    filled_counts,
    first_filled_column,
    rows_of,
    value_flag,
    value_flags,
)

TOTAL = re.compile(r"(?i)(grand |sub-?)?(totals?|totale|totaal|summe|gesamt|insgesamt|合計|合计|итого) ?:?")
# The label of a summary row: anything that starts with a word for a total, or the name of a statistic.
_SUMMARY = re.compile(
    rf"{TOTAL.pattern}(\b.*)?|(sum|all|overall|mean|average|avg|median|sd|std|st\.? ?dev|min|max)(imum)?[.: ]*"
)
# How notes start. The first kind is enough by itself, and the second counts only in a sparse row.
_SURE_NOTE = re.compile(r"(?i)(sources?|notes?|quelle|generated|exported|last updated?)( \w+)? ?:|©|```")
_LIKELY_NOTE = re.compile(r"(?i)[#*†]|\(?\d+ (rows?|records?)|(sources?|notes?|quelle|generated|exported|last up\w+)\b")
_NOTES_HEADING = re.compile(r"(?i)(foot)?notes?|remarks?|sources?|definitions?|key|legend|.*:")
_FIGURE = r"\W{0,3}\d[\d.,: ]*\S{0,3}"  # digits, perhaps with a sign or currency before them and a unit after
_MAX_NOTE_LINES = 2_000
_MIN_NOTE_LINES = 8  # Shorter notes are left to `find_end`.
_FIGURE_COLUMNS = 50  # how many columns are searched for figures
_LABEL_COLUMNS = 3  # how many columns are searched for the label of a summary row
_CHECKED_COLUMNS = 3  # how many of a summary row's numbers are checked against the data
_BLANK_ROW_REACH = 6  # A row is set apart from the table if one of this many rows above it is blank.


def before_long_notes(grid: pa.Table) -> int:
    """Finds where many lines of prose start below the figures, or else gives the grid's length.

    Such notes are cut off before anything else is looked for, as they would pass for the table itself.
    """
    figure_rows = _last_figure_rows(grid)
    if len(figure_rows) < 3:
        return grid.num_rows
    figures_end = figure_rows[-1] + 1
    if grid.num_rows - figures_end < _MIN_NOTE_LINES:
        return grid.num_rows

    data = rows_of(grid, figure_rows[0], figures_end)
    usual_words = max(3, median(_words_in_longest_cell(row) for row in data))
    below = rows_of(grid, figures_end, grid.num_rows)
    is_prose = [_is_prose(row, usual_words) for row in below]
    n_used = sum(1 for row in below if any(row))
    if sum(is_prose) < max(4, n_used / 3):
        return grid.num_rows

    # Data rows whose figures are missing may come before the notes.
    for index, row in enumerate(below):
        if is_prose[index] or not any(row) or _NOTES_HEADING.fullmatch("".join(row)):
            return figures_end + index
    return grid.num_rows


def _last_figure_rows(grid: pa.Table) -> list[int]:
    """Finds the last rows that hold a figure and another cell. It gives none if figures run to the grid's end."""
    start = max(0, grid.num_rows - _MAX_NOTE_LINES)
    has_figures = np.zeros(grid.num_rows - start, dtype=bool)
    for column in grid.columns[:_FIGURE_COLUMNS]:
        has_figures |= np.asarray(matches(column[start:], _FIGURE).fill_null(False))
    if has_figures[-3:].all():
        return []
    has_several_cells = filled_counts(grid[start:]) > 1
    positions = start + np.flatnonzero(has_figures & has_several_cells)
    return positions[-SAMPLE_ROWS:].tolist()


def _words_in_longest_cell(row: Row) -> int:
    return max(len(cell.split()) for cell in row)


def _is_prose(row: Row, usual_words: float) -> bool:
    """Does the row have few cells, and clearly more words than a cell of the data?

    A note may be cut up by its commas, so the words of adjacent cells are added up. The count stops at
    the first gap, because a remark that stands apart from its row's name is data.
    """
    if count_filled(row) >= 4:
        return False
    n_words = 0
    has_started = False
    for cell in row:
        if cell:
            has_started = True
            n_words += len(cell.split())
        elif has_started:
            break
    return n_words > usual_words + 2


@dataclass(frozen=True)
class _Tail:
    """The last rows of a grid, and what a data row looks like among them."""

    grid: pa.Table
    start: int  # the position in the grid of the first of `rows`
    rows: list[Row]
    body: list[Row]  # the first half of the rows that are not blank, which is taken to be data
    typical_filled: float  # the median number of filled cells in the body
    lead_column: int  # the first column that the body uses
    lead_is_numeric: bool
    lead_words: int  # the most words that a cell of the body has in that column, but at least 3
    has_many_blank_rows: bool  # if so, a blank row sets nothing apart

    def is_note(self, index: int) -> bool:
        row = self.rows[index]
        text = row[self.lead_column]
        if not text or value_flag(text) is not False:
            return False
        if _SURE_NOTE.match(text) and not self._data_starts_like_notes():
            return True

        starts_like_note = bool(_LIKELY_NOTE.match(text))
        is_wordy = len(text.split()) > self.lead_words + 1
        if self.typical_filled == 1:  # In a table of one column, a lone cell is no sign of a note.
            return starts_like_note or (self.lead_is_numeric and is_wordy)

        n_filled = count_filled(row)
        is_set_apart = self._is_set_apart(index)
        if n_filled == 1:
            is_bare_phrase = " " in text and self._ends_after_lead(index)
            if self.lead_is_numeric or is_set_apart or is_wordy or is_bare_phrase:
                return True
        is_sparse = n_filled <= max(1, self.typical_filled / 2)
        return is_sparse and (starts_like_note or (is_set_apart and self.lead_is_numeric))

    def _data_starts_like_notes(self) -> bool:
        return any(_SURE_NOTE.match(row[self.lead_column]) for row in self.body)

    def _is_set_apart(self, index: int) -> bool:
        if self.has_many_blank_rows:
            return False
        rows_above = self.rows[max(0, index - _BLANK_ROW_REACH) : index]
        return any(not any(row) for row in rows_above)

    def _ends_after_lead(self, index: int) -> bool:
        """Does the line stop there, without the separators that a data row has even for empty cells?"""
        next_column = self.lead_column + 1
        if next_column >= self.grid.num_columns:
            return False
        return not self.grid.column(next_column)[self.start + index].is_valid


def _describe_tail(grid: pa.Table, start: int) -> _Tail | None:
    """Describes the rows from `start` on, or gives None if they are all blank."""
    rows = rows_of(grid, start, grid.num_rows)
    used = [row for row in rows if any(row)]
    if not used:
        return None
    body = used[: (len(used) + 1) // 2]
    lead_column = min(first_filled_column(row) for row in body)
    lead_cells = [row[lead_column] for row in body]
    lead_flags = value_flags([lead_cells])[0]
    return _Tail(
        grid=grid,
        start=start,
        rows=rows,
        body=body,
        typical_filled=median(count_filled(row) for row in body),
        lead_column=lead_column,
        lead_is_numeric=all(flag is not False for flag in lead_flags),
        lead_words=max(3, _words_in_longest_cell(lead_cells)),
        has_many_blank_rows=len(used) < 0.7 * len(rows),
    )


def find_end(grid: pa.Table, first: int) -> int:
    """Finds the position after the last data row, dropping blank rows, notes and summaries from the bottom up."""
    start = max(first, grid.num_rows - SAMPLE_ROWS)
    tail = _describe_tail(grid, start)
    if tail is None:
        return grid.num_rows

    end = len(tail.rows)
    for index in reversed(range(len(tail.body), len(tail.rows))):
        row = tail.rows[index]
        if any(row) and not tail.is_note(index):
            n_data_rows = start + _start_of_summaries(tail.rows, index) - first
            position = start + index - first
            if not _is_summary(grid[first:], n_data_rows, position, row):
                break
        end = index
    return start + end


def _start_of_summaries(rows: list[Row], index: int) -> int:
    """Steps up from `index` past blank rows and other summaries, which a total would not include."""
    while index > 1:
        above = rows[index - 1]
        if any(above) and _summary_label_column(above) is None:
            break
        index -= 1
    return index


def _summary_label_column(row: Row) -> int | None:
    for column, cell in enumerate(row[:_LABEL_COLUMNS]):
        if _SUMMARY.fullmatch(cell):
            return column
    return None


def _is_summary(grid: pa.Table, n_data_rows: int, position: int, row: Row) -> bool:
    """Is `row`, which is at `position` in the grid, a total, mean or the like of the first `n_data_rows`?"""
    label_column = _summary_label_column(row)
    if label_column is not None:
        label = row[label_column]
        n_occurrences = count_true(pc.equal(trimmed(grid.column(label_column)), label))
        if n_occurrences > 1:
            return False  # It is a level, as in Poor, Average, Good.
        opens_the_row = not any(row[:label_column])
        if TOTAL.fullmatch(label) and opens_the_row:
            return True

    # "Total Energies" may be a company, and a total may have any label, so the figures decide.
    has_label = label_column is not None
    numeric_columns = [column for column, flag in enumerate(looks_numeric(row)) if flag]
    if not numeric_columns or n_data_rows < 2:
        return False
    if not has_label and (n_data_rows < 5 or len(numeric_columns) < 2):
        return False  # So few numbers could add up by chance.

    agreements = []
    for column in numeric_columns[:_CHECKED_COLUMNS]:
        numbers = as_numbers(grid.column(column)[: position + 1])
        figure = numbers[-1]
        data = numbers[:n_data_rows]
        data = data[np.isfinite(data)]
        if len(data) < 2 or not np.isfinite(figure):
            return False
        agrees = _agreeing_statistics(data, figure, has_label)
        if not agrees.any():
            return False
        agreements.append(agrees)
    # It must be the same statistic in every column.
    return bool(np.all(agreements, axis=0).any())


def as_numbers(cells: Cells) -> Floats:
    digits = digits_of(trimmed(cells))
    decimal = "," if digits.own_decimal() == "," else "."
    return digits.numbers(decimal).to_numpy(zero_copy_only=False)


def _agreeing_statistics(data: Floats, figure: float, has_label: bool) -> Bools:
    """Says for each statistic that a summary row may hold whether `figure` equals it, allowing for rounding.

    A row without a label can only be a sum. It must also agree more closely, and exceed every number above it.
    """
    with np.errstate(all="ignore"):
        if not has_label:
            is_sum = np.isclose([data.sum()], figure, rtol=1e-3, atol=0)
            return is_sum & (figure > data.max())
        statistics = [data.sum(), data.mean(), np.median(data), data.std(ddof=1), data.min(), data.max()]
        return np.isclose(statistics, figure, rtol=2e-2, atol=0)
