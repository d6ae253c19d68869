"""Rows among the data that are no data: the header again, and subtotals."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.common import Bools, Floats, Ints, count
from cubt_core.notes import Kind, Note, Quoted
from cubt_core.reading.cells.text import Cells, trimmed
from cubt_core.reading.layout.footer import TOTAL, as_numbers
from cubt_core.reading.layout.rows import Row, count_filled, row_of, rows_of, value_flags

_TOTAL_WORD = rf"(?i)(^|\W)({TOTAL.pattern.removeprefix('(?i)')}|sum|all|zwischensumme)($|\W)"
_LABEL_COLUMNS = 4
_FIGURE_COLUMNS = 6
_MAX_ROWS = 100_000  # a longer table is no report
_MAX_SUBTOTALS = 2_000
_TOLERANCE = 2e-3  # for figures that were rounded after they were added up


def without_repeated_headers(body: pa.Table, header_rows: list[Row], notes: list[Note]) -> pa.Table:
    """Drops the rows of `body` that repeat the header, as when files are joined end to end, or a report has pages."""
    is_header = np.zeros(body.num_rows, dtype=bool)
    for header in header_rows:
        if count_filled(header) > 1:
            is_header |= _rows_equal_to(body, header)
    if not is_header.any():
        return body
    notes.append(Note(Kind.LAYOUT, f"Left out {count(int(is_header.sum()), 'row')} repeating the header."))
    return body.filter(pa.array(~is_header))


def _rows_equal_to(body: pa.Table, row: Row) -> Bools:
    is_equal = np.ones(body.num_rows, dtype=bool)
    for cell, column in sorted(zip(row, body.columns, strict=False), key=lambda pair: not pair[0]):
        is_equal &= np.asarray(pc.equal(trimmed(column).fill_null(""), cell))
        if not is_equal.any():
            break
    return is_equal


def without_subtotals(cells: pa.Table, notes: list[Note]) -> pa.Table:
    """Drops subtotals: rows that add up those beside them, and are called a total or lack a label that others have."""
    if not 4 < cells.num_rows <= _MAX_ROWS:
        return cells
    head = cells.select(range(min(cells.num_columns, 4 * _FIGURE_COLUMNS)))
    flags = np.array(value_flags(rows_of(head, 0, 30)), dtype=float)
    holds_figures = (flags == 1).sum(axis=0) > (flags == 0).sum(axis=0)
    is_called_total, lacks_label = _odd_labels(
        [trimmed(column) for column in head.columns[:_LABEL_COLUMNS]], holds_figures
    )
    candidates = np.flatnonzero(is_called_total | lacks_label)
    figure_columns = np.flatnonzero(holds_figures)[-_FIGURE_COLUMNS:]
    if not 0 < len(candidates) <= min(_MAX_SUBTOTALS, cells.num_rows / 2) or not figure_columns.size:
        return cells

    figures = np.column_stack([as_numbers(head.column(int(column))) for column in figure_columns])
    n_agreeing = _agreeing_columns(figures, candidates)
    # Without the word, more figures must agree, as one may do so by chance.
    subtotals = candidates[n_agreeing >= np.where(is_called_total[candidates], 1, 2)]
    if len(subtotals) < len(candidates) / 2:
        return cells
    first = " ".join(row_of(cells, int(subtotals[0])))
    facts = {"rows": count(len(subtotals), "subtotal"), "first": Quoted([first], max_length=40)}
    wording = "Left out {rows}, starting {first}. To keep every row, set the header row."
    notes.append(Note(Kind.LAYOUT, wording, facts=facts))
    return cells.take(np.setdiff1d(np.arange(cells.num_rows), subtotals))


def _odd_labels(columns: list[Cells], holds_figures: Bools) -> tuple[Bools, Bools]:
    """Says for each row whether one of its labels is a word for a total, and whether it lacks one that most have."""
    is_called_total = np.zeros(len(columns[0]), dtype=bool)
    lacks_label = is_called_total.copy()
    for column, is_figure in zip(columns, holds_figures, strict=False):
        is_called_total |= np.asarray(pc.match_substring_regex(column, _TOTAL_WORD).fill_null(False))
        is_empty = np.asarray(pc.equal(column, "").fill_null(True))
        if not is_figure and is_empty.mean() < 1 / 3:
            lacks_label |= is_empty
    return is_called_total, lacks_label


def _agreeing_columns(figures: Floats, candidates: Ints) -> Ints:
    """Counts the most columns in which each candidate sums the rows from itself to another candidate, or to an end."""
    own = figures[candidates]
    data = np.nan_to_num(figures, posinf=0, neginf=0)
    data[candidates] = 0
    bounds = np.r_[0, candidates, len(figures)]
    with np.errstate(all="ignore"):
        sums_so_far = np.vstack([np.zeros(data.shape[1]), data.cumsum(axis=0)])[bounds]
        n_agreeing = []
        for position, row in enumerate(own, start=1):
            # The sums of the rows above, back to each earlier bound; and of the rows below, to the next one or the end.
            above = sums_so_far[position] - sums_so_far[:position]
            below = sums_so_far[[position + 1, -1]] - sums_so_far[position]
            agrees = np.isclose(np.vstack([above, below]), row, rtol=_TOLERANCE, atol=0) & (row != 0)
            n_agreeing.append(agrees.sum(axis=1).max())
    return np.array(n_agreeing)
