"""Rows among the data that are no data: the header again, subtotals, and the headings of a report's sections."""

import re
from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.common import Bools, Floats, Ints, count
from cubt_core.notes import Kind, Note, Quoted
from cubt_core.reading.cells.text import Cells, trimmed
from cubt_core.reading.layout.footer import TOTAL, as_numbers
from cubt_core.reading.layout.rows import (
    Row,
    count_filled,
    filled_counts,
    first_filled_column,
    has_values,
    row_of,
    rows_of,
    value_flag,
    value_flags,
)

_TOTAL_WORD = rf"(?i)(^|\W)({TOTAL.pattern.removeprefix('(?i)')}|sum|all|zwischensumme)($|\W)"
_LABEL_COLUMNS = 4
_FIGURE_COLUMNS = 6
_MAX_ROWS = 100_000  # a longer table is not searched for subtotals
_MAX_SUBTOTALS = 2_000
_TOLERANCE = 2e-3  # for figures that were rounded after they were added up

# A larger table is not searched for section headings.
_MAX_REPORT_ROWS = 10_000
_MAX_REPORT_COLUMNS = 200
_MIN_SECTION_ROWS = 4  # with its heading, if that looks like any other label
_MAX_ABBREVIATION_LENGTH = 3  # A label such as UAE is in capitals, but is no heading.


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


def without_sections(cells: pa.Table, notes: list[Note]) -> pa.Table:
    """Drops headings such as NORTH above the northern towns. Other rows of just a name are kept, with a note."""
    if not 3 < cells.num_rows <= _MAX_REPORT_ROWS or cells.num_columns > _MAX_REPORT_COLUMNS:
        return cells
    counts = filled_counts(cells)
    lone_rows = np.flatnonzero(counts == 1).tolist()
    full_rows = np.flatnonzero(counts > 1).tolist()
    if not lone_rows or np.median(counts) < 3:
        return cells
    if not has_values(row_of(cells, full_rows[0])):
        return cells

    label_column = first_filled_column(row_of(cells, lone_rows[0]))
    labels = [row[0] for row in rows_of(cells.select([label_column]), 0, cells.num_rows)]
    name_rows = [row for row in lone_rows if labels[row] and not value_flag(labels[row])]
    candidates = [row for row in name_rows if row < full_rows[-1]]  # a heading has data below it
    headings = _headings(labels, candidates, full_rows)
    if headings:
        wording = "Left out {rows}: {headings}. To keep every row, set the header row."
        texts = [labels[row] for row in headings]
        facts = {"rows": count(len(headings), "section heading"), "headings": Quoted(texts)}
        notes.append(Note(Kind.LAYOUT, wording, facts=facts))
        return cells.take(np.setdiff1d(np.arange(cells.num_rows), headings))
    if name_rows:
        texts = [labels[row] for row in name_rows]
        facts = {"rows": count(len(name_rows), "row"), "names": Quoted(texts)}
        notes.append(Note(Kind.LAYOUT, "Kept {rows} with nothing but a name: {names}.", facts=facts))
    return cells


def _headings(labels: list[str], candidates: list[int], full_rows: list[int]) -> list[int]:
    """Picks the headings from rows that only hold a name. They must stand out, or else open the table and recur."""
    data_labels = {labels[row] for row in full_rows}
    candidates = [row for row in candidates if labels[row] not in data_labels]
    headings = _headings_by_style(labels, candidates, data_labels)
    if headings:
        return headings
    if _divide_into_sections(labels, candidates, data_labels):
        return candidates
    return []


def _headings_by_style(labels: list[str], candidates: list[int], data_labels: set[str]) -> list[int]:
    """Picks the candidates that are written in a style that few labels of the data share."""
    style_counts = Counter(_style(label) for label in data_labels)
    rare_count = len(data_labels) / 10
    unusual = [row for row in candidates if style_counts[_style(labels[row])] <= rare_count]
    if not unusual:
        return []
    opens_table = unusual[0] <= 1
    recurs = len(unusual) > 1
    are_abbreviations = all(len(labels[row]) <= _MAX_ABBREVIATION_LENGTH for row in unusual)
    if (opens_table or recurs) and not are_abbreviations:
        return unusual
    return []


def _style(label: str) -> tuple[bool, bool, bool]:
    has_letters = any(character.isalpha() for character in label)
    return label.isupper(), label.endswith(":"), has_letters


def _divide_into_sections(labels: list[str], candidates: list[int], data_labels: set[str]) -> bool:
    """Do the candidates open the table and recur, each with several rows below it?"""
    if len(candidates) < 2 or candidates[0] > 1:
        return False
    # Headings would break an alphabetical order, and would not be numbered like the data (Store 7 among Store 8).
    if labels == sorted(labels, key=str.casefold):
        return False
    candidate_stems = {_without_digits(labels[row]) for row in candidates}
    data_stems = {_without_digits(label) for label in data_labels}
    if candidate_stems & data_stems:
        return False
    section_lengths = np.diff([*candidates, len(labels)])
    return bool(section_lengths.min() >= _MIN_SECTION_ROWS)


def _without_digits(label: str) -> str:
    return re.sub(r"\d+", "", label)
