"""Headers of several rows: a survey's questions above their options, or a report's groups above their columns."""

import re

import pyarrow as pa

from cubt_core.reading.cells.dates import ANY_DATE
from cubt_core.reading.layout.header import Header
from cubt_core.reading.layout.rows import SAMPLE_ROWS, Flags, Row, filled_cells, has_values, rows_of, value_flags

FOOTNOTE = re.compile(r"\(?([a-z]{1,2}|[*†‡]+)(, ?[a-z]{1,2})*\)?")  # marks such as a, ** or (b, c)
_YEAR = re.compile(rf"(18|19|20)\d\d([.,]0+|[-–/]\d\d(\d\d)?)?|{ANY_DATE}")  # 2020, 2020.0, 2020/21 or a date
_NO_OPTION = re.compile(r"(?i)(open-ended )?response")  # what a survey tool writes under a plain question
_QUESTION_NUMBER = re.compile(r"Q\d+(_\w+)?")
_MAX_HEADER_ROWS = 5
_MAX_CONTINUATION_ROWS = 4  # how many rows that were taken for data can turn out to be part of the header
_DATA_ROWS = 40  # how many rows below the header are examined


def stacked(grid: pa.Table, top: Header) -> Header:
    """Composes names from the rows around the header of `top`, where that row alone does not name every column."""
    rows = rows_of(grid, 0, min(top.first, SAMPLE_ROWS) + _DATA_ROWS)
    if len(rows) < top.first + 3:
        return top
    if top.header == top.first - 1 and _is_row_of_questions(rows, top.first):
        first = top.first + 1
        if rows[first][0].startswith('{"'):  # Qualtrics adds a third row, of identifiers in JSON.
            first += 1
        return Header(top.header, first)

    if top.header == top.first - 1 and _is_row_of_descriptions(rows, top.first):
        return Header(top.header, top.first + 1)

    first = top.first
    latest_first = min(top.first + _MAX_CONTINUATION_ROWS, len(rows) - 2)
    while first < latest_first and _continues_header(rows, first, top.header):
        first += 1
    if top.header is None and first > top.first and all(rows[top.first]):
        return Header(top.first, first)  # That row names every column by itself.
    return _composed_header(rows, top, first)


def _composed_header(rows: list[Row], top: Header, first: int) -> Header:
    """Makes a header of the rows above `first`, or gives `top` if that would be no better."""
    header_rows = _header_rows(rows, first)
    if not header_rows:
        return top
    if top.header is not None and top.header not in header_rows:
        return top

    is_used = [any(cells) for cells in zip(*rows[first:], strict=True)]
    names = _composed_names([rows[index] for index in header_rows], is_used)
    if first == top.first:
        # The data starts where it did, so the new names must cover more columns than the old, and more than half.
        n_named = _count_names(names, is_used)
        if n_named <= sum(is_used) / 2:
            return top
        if top.header is not None and n_named <= _count_names(rows[top.header], is_used):
            return top

    if top.header is None:
        return Header(header_rows.start, header_rows.stop, tuple(names))
    return Header(header_rows.start, first, tuple(names))


def _header_rows(rows: list[Row], first: int) -> range:
    """Finds the last run of rows above `first` that are neither titles nor blank."""
    stop = first
    while stop > 1 and _is_title_or_blank(rows[stop - 1]):  # such as the first section's heading
        stop -= 1
    earliest_start = max(0, stop - _MAX_HEADER_ROWS)
    start = stop
    while start > earliest_start and not _is_title_or_blank(rows[start - 1]):
        start -= 1
    return range(start, stop)


def _is_title_or_blank(row: Row) -> bool:
    return not any(row[1:])


def _count_names(names: Row, is_used: list[bool]) -> int:
    """Counts the distinct names of the columns that have data."""
    used_names = [name for name, has_data in zip(names, is_used, strict=True) if has_data]
    return len(set(filled_cells(used_names)))


def _column(rows: list[Row], column: int) -> list[str]:
    return [row[column] for row in rows]


def _is_row_of_questions(rows: list[Row], index: int) -> bool:
    """Is this a survey tool's second row, which has the question in full under each short name?"""
    header = rows[index - 1]
    row = rows[index]
    below = rows[index + 1 :]
    if not all(row):
        return False
    is_worded_as_questions = _count_questions(row, below) > 1
    if is_worded_as_questions or _differs_from_answers(header, row, below):
        return not has_values(row)
    return False


def _count_questions(row: Row, below: list[Row]) -> int:
    """Counts the cells that end with a question mark, in columns that have none further down."""
    n_questions = 0
    for column, cell in enumerate(row):
        if cell.endswith("?") and not any("?" in answer for answer in _column(below, column)):
            n_questions += 1
    return n_questions


def _differs_from_answers(header: Row, row: Row, below: list[Row]) -> bool:
    """Under names such as Q1 and Q2, do the row's cells never recur, although some column's answers often do?"""
    question_columns = [column for column, name in enumerate(header) if _QUESTION_NUMBER.fullmatch(name)]
    if len(question_columns) < 2 or len(below) < 10:
        return False
    answers_repeat = False
    for column in question_columns:
        answers = set(_column(below, column))
        if row[column] in answers:
            return False
        if len(answers) < len(below) / 2:
            answers_repeat = True
    return answers_repeat


def _continues_header(rows: list[Row], index: int, header: int | None) -> bool:
    """Is this a row of years, or of options, that was taken for the first row of data?"""
    row = rows[index]
    if header is not None and index == header + 1 and _is_row_of_survey_options(row, rows[index + 1 :]):
        return True
    if _fills_gaps_above(rows, index, header):
        return True

    row_flags, *flags_below = value_flags(rows[index:])
    if any(row_flags):
        return _is_row_of_years(rows, index, header, row_flags, flags_below)
    if header is None:
        return False
    lacks_label = _lacks_row_label(row, rows[index + 1 :])
    return (lacks_label and _odd_columns(rows, index) > 0) or _names_unnamed_columns(rows, index, header, flags_below)


def _odd_columns(rows: list[Row], index: int) -> int:
    """Counts the columns in which the row is unlike those below: a word above figures, or above a few other levels.

    It is 0 if the row is like them in any column, by holding a figure or one of those levels.
    """
    below = rows[index + _MAX_CONTINUATION_ROWS :] or rows[index + 1 :]  # the next few may be header rows too
    row_flags, *flags_below = value_flags([rows[index], *below])
    n_odd = 0
    for column, (cell, flag) in enumerate(zip(rows[index], row_flags, strict=True)):
        cells = filled_cells(_column(below, column))
        if flag or (flag is False and cells.count(cell) > 1):
            return 0
        holds_figures = sum(bool(flags[column]) for flags in flags_below) > len(cells) / 2
        holds_levels = len(set(cells)) <= len(cells) / 4
        if flag is False and cells and (holds_figures or holds_levels):
            n_odd += 1
    return n_odd


def _is_row_of_descriptions(rows: list[Row], index: int) -> bool:
    """Does the row hold phrases that explain the columns? One phrase throughout, such as "not yet known", is data."""
    row = rows[index]
    phrases = {cell for cell in row if " " in cell}
    return bool(row[0]) and all(rows[index - 1]) and len(phrases) > len(row) / 2 and _odd_columns(rows, index) > 1


def _is_row_of_survey_options(row: Row, below: list[Row]) -> bool:
    if row[0] and not _NO_OPTION.fullmatch(row[0]):
        return False
    return any(_NO_OPTION.fullmatch(cell) and cell not in _column(below, at) for at, cell in enumerate(row))


def _lacks_row_label(row: Row, below: list[Row]) -> bool:
    """Is the row's first cell empty, although most rows below have a label there?"""
    if row[0]:
        return False
    n_labelled = sum(1 for other in below if other[0])
    return n_labelled > 0.75 * len(below)


def _unnamed_columns(header_rows: list[Row], below: list[Row]) -> list[int]:
    """Lists the columns that have data, but nothing in any of the header's rows."""
    columns = []
    for column, names in enumerate(zip(*header_rows, strict=True)):
        if not any(names) and any(_column(below, column)):
            columns.append(column)
    return columns


def _fills_gaps_above(rows: list[Row], index: int, header: int | None) -> bool:
    """Is this a row without a label, which has a cell under every gap in the row above?"""
    if index == 0 or header not in (None, index - 1):
        return False
    above = rows[index - 1]
    row = rows[index]
    below = rows[index + 1 :]
    if not above[0] or _is_title_or_blank(above) or not _lacks_row_label(row, below):
        return False
    gaps = _unnamed_columns([above], below)
    return bool(gaps) and all(row[column] for column in gaps)


def _names_unnamed_columns(rows: list[Row], index: int, header: int, flags_below: list[Flags]) -> bool:
    """Does this row of words differ from the data, and name columns that the header so far does not?"""
    header_rows = rows[header:index]
    row = rows[index]
    below = rows[index + 1 :]
    gaps = _unnamed_columns(header_rows, below)
    if not gaps:
        return False

    words_over_values = set()
    for column, cell in enumerate(row):
        if cell and any(flags[column] for flags in flags_below):
            words_over_values.add(cell)
    first_column_is_named = any(_column(header_rows, 0))
    lacks_label = first_column_is_named and _lacks_row_label(row, below)
    differs_from_data = len(words_over_values) > 1 or lacks_label

    fills_every_gap = all(row[column] for column in gaps)
    names_first_column = gaps[0] == 0 and bool(row[0])
    return differs_from_data and (fills_every_gap or names_first_column)


def _is_row_of_years(
    rows: list[Row], index: int, header: int | None, row_flags: Flags, flags_below: list[Flags]
) -> bool:
    """Are all of the row's values years, above cells that are mostly not?"""
    row = rows[index]
    below = rows[index + 1 :]
    value_columns = [column for column, flag in enumerate(row_flags) if flag]
    if len(value_columns) < 2 or not all(_YEAR.fullmatch(row[column]) for column in value_columns):
        return False

    cells_below = []
    for column in value_columns:
        cells_below += filled_cells(_column(below, column))
    n_years_below = sum(1 for cell in cells_below if _YEAR.fullmatch(cell))
    if n_years_below >= len(cells_below) / 4:
        return False

    if header is None or _lacks_row_label(row, below):
        return True
    repeats_label_above = row[0] == rows[index - 1][0]
    return repeats_label_above and any(flags_below[0])


def _composed_names(header_rows: list[Row], is_used: list[bool]) -> list[str]:
    """Joins each column's cells from top to bottom, as in "Sales - 2020".

    A cell also heads the gaps to its right, until another starts in its row or above.
    """
    names = []
    headings = [""] * len(header_rows)  # for each row, the cell that heads the current column
    for column, cells in enumerate(zip(*header_rows, strict=True)):
        levels = [level for level, cell in enumerate(cells) if cell]
        if not levels:
            names.append("")
            continue
        level = levels[0]
        is_lone_lower_cell = len(levels) == 1 and level > 0
        if is_lone_lower_cell and _is_footnote_mark(header_rows[level], column, is_used[column]):
            names.append("")
            continue
        headings[level:] = cells[level:]
        parts = [part for part in headings if part and not _NO_OPTION.fullmatch(part)]
        names.append(" - ".join(dict.fromkeys(parts)))  # a part that repeats is written once
    return names


def _is_footnote_mark(header_row: Row, column: int, has_data: bool) -> bool:
    """Is the cell a footnote mark? A short name such as "id" is none if it is above data, or in a row without gaps."""
    cell = header_row[column]
    if not FOOTNOTE.fullmatch(cell) or all(header_row[1:]):
        return False
    return not has_data or len(cell) == 1
