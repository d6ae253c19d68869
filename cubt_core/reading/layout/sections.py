"""Rows that only head a section of a report, such as NORTH above the northern towns."""

import re
from collections import Counter

import numpy as np
import pyarrow as pa

from cubt_core.common import count
from cubt_core.notes import Kind, Note, Quoted
from cubt_core.reading.layout.rows import filled_counts, first_filled_column, has_values, row_of, rows_of, value_flag

# A larger table is no printed report.
_MAX_ROWS = 10_000
_MAX_COLUMNS = 200
_MIN_SECTION_ROWS = 4  # with its heading, if that looks like any other label
_MAX_ABBREVIATION_LENGTH = 3  # A label such as UAE is in capitals, but is no heading.


def without_sections(cells: pa.Table, notes: list[Note]) -> pa.Table:
    """Drops the section headings. Other rows that hold only a name are kept, with a note."""
    if not 3 < cells.num_rows <= _MAX_ROWS or cells.num_columns > _MAX_COLUMNS:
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
