"""Where a table starts: past any titles, at its header if it has one."""

import re
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

import pyarrow as pa

from cubt_core.reading.cells.dates import ANY_DATE
from cubt_core.reading.cells.numbers import looks_numeric
from cubt_core.reading.layout.rows import SAMPLE_ROWS, Flags, Row, count_filled, filled_cells, rows_of, value_flags

# A cell in a row of units: anything in brackets, a sign such as % or °C, a metric unit such as km/h, or a dash.
_UNIT = re.compile(r"[(\[].*[)\]]|units?|[%$€£°µ]\w{0,3}|[kmcdnµ]?[gmlsWVJN][23²³]?(/\w{1,3})?|years?|USD|EUR|-")
_HORIZONTAL_RULE = re.compile(r"[-=+|: ]*[-=]{3}[-=+|: ]*")  # such as ----- or Markdown's :---:
# The first cell of a line about the file itself, such as "Region:" or "Exported by".
_EXPORT_DETAIL = re.compile(r"(?i).*:|(exported|generated|created|report|title|author|source|last updated?)\b.*")
_DIRECTIVE_OR_COMMENT = re.compile(r"(?i)sep=|```|# ")
_YEAR_OR_DATE = f"(18|19|20)[0-9][0-9]|{ANY_DATE}"
_MAX_DETAIL_ROWS = 12
_MAX_ROWS_UNDER_HEADER = 2  # of rules, units or descriptions
# Fewer rows are examined in a very wide grid, to save time.
_WIDE_GRID_COLUMNS = 500
_WIDE_GRID_SAMPLE_ROWS = 30


@dataclass(frozen=True)
class Header:
    """Where a table starts. Positions count from 0."""

    header: int | None  # the position of the header's first row, or None if there is no header
    first: int  # the position of the first data row
    names: tuple[str, ...] = ()  # given only if they are composed of several rows


def find_top(grid: pa.Table) -> Header:
    """Finds the header by contrast: it has words in the columns that hold numbers or dates further down."""
    n_rows = SAMPLE_ROWS
    if grid.num_columns >= _WIDE_GRID_COLUMNS:
        n_rows = _WIDE_GRID_SAMPLE_ROWS
    rows = rows_of(grid, 0, n_rows)
    used = [index for index, row in enumerate(rows) if any(row)]
    if not used:
        return Header(None, 0)

    # The lower half of the sample is taken to be data, and shows what data looks like.
    body = used[len(used) // 2 :]
    flags = value_flags(rows)
    numeric_columns = _numeric_columns([flags[index] for index in body])
    typical_filled = median(count_filled(rows[index]) for index in body)

    table_rows = [index for index in used if not _is_preamble(rows[index], typical_filled)]
    table_rows = _after_export_details(rows, table_rows or used, typical_filled)
    start = table_rows[0]
    if not numeric_columns:
        if _text_has_header(rows, table_rows):
            return _header_at(start, rows, flags, numeric_columns)
        return Header(None, start)

    candidates = _header_candidates(rows, flags, table_rows, body, numeric_columns)
    if candidates:
        return _header_at(_best_header(rows, candidates), rows, flags, numeric_columns)
    if _is_partly_numbered_header(flags[start], numeric_columns):
        return Header(start, start + 1)
    # pandas and R leave the name of their row numbers empty. If those are the only numbers, the text must tell.
    is_unnamed_index = numeric_columns == [0] and not rows[start][0]
    if is_unnamed_index and _text_has_header(rows, table_rows):
        return Header(start, start + 1)

    # With no header, sparse rows of numbers above the first full one are data too.
    while start > 0 and _looks_like_data(flags[start - 1]):
        start -= 1
    return Header(None, start)


def _numeric_columns(body_flags: list[Flags]) -> list[int]:
    """Lists the columns in which numbers and dates outnumber words."""
    columns = []
    for column, flags in enumerate(zip(*body_flags, strict=True)):
        if flags.count(True) > flags.count(False):
            columns.append(column)
    return columns


def _looks_like_data(row_flags: Flags) -> bool:
    starts_with_word = row_flags[0] is False
    return any(row_flags) and not starts_with_word


def _is_horizontal_rule(row: Row) -> bool:
    return any(row) and all(_HORIZONTAL_RULE.fullmatch(cell) for cell in row if cell)


def _is_preamble(row: Row, typical_filled: float) -> bool:
    """Is this row, which is not blank, a rule, a comment or a title?"""
    if _is_horizontal_rule(row):
        return True
    cells = filled_cells(row)
    if _DIRECTIVE_OR_COMMENT.match(cells[0]) and len(cells) < max(typical_filled, 2):
        return True
    is_sparse = len(cells) <= typical_filled / 2
    # In a table of two columns whose first has no name, a lone cell is the header.
    may_be_header = not row[0] and typical_filled <= 2
    return is_sparse and not may_be_header


def _after_export_details(rows: list[Row], table_rows: list[int], typical_filled: float) -> list[int]:
    """Drops opening lines such as "Exported by, Ann", which fill enough of a narrow table to pass for rows of it."""
    n_examined = min(_MAX_DETAIL_ROWS, len(table_rows) - 2)
    has_seen_detail = False
    for position in range(n_examined):
        index = table_rows[position]
        if count_filled(rows[index]) > 2:
            # This is more than a key and a value. If the table is as wide, the narrower lines above are not its own.
            starts_with_key = bool(rows[table_rows[0]][0])
            if typical_filled > 2 and starts_with_key:
                return table_rows[position:]
            return table_rows

        # Otherwise the details must end with a blank line, and a row of words must follow.
        if _EXPORT_DETAIL.fullmatch(rows[index][0]):
            has_seen_detail = True
        is_above_blank_row = not any(rows[index + 1])
        if has_seen_detail and is_above_blank_row:
            next_cells = filled_cells(rows[table_rows[position + 1]])
            if not any(looks_numeric(next_cells)):
                return table_rows[position + 1 :]
    return table_rows


def _header_candidates(
    rows: list[Row], flags: list[Flags], table_rows: list[int], body: list[int], numeric_columns: list[int]
) -> list[int]:
    """Lists the rows above the first row of values that could name the numeric columns."""
    candidates: list[int] = []
    for index in table_rows:
        row = rows[index]
        row_flags = [flags[index][column] for column in numeric_columns]
        below = [rows[other] for other in body if other > index]
        is_mostly_words = row_flags.count(False) > row_flags.count(True)
        if is_mostly_words or (not candidates and _numbers_are_names(row, below, numeric_columns)):
            candidates.append(index)
        elif any(row_flags):
            if _are_years(row, below, numeric_columns):
                candidates.append(index)
            break
    return candidates


def _is_partly_numbered_header(row_flags: Flags, numeric_columns: list[int]) -> bool:
    """Is the row a header such as "age,1,2"? One word among many numbers counts only if it comes first."""
    is_word = [row_flags[column] is False for column in numeric_columns]
    if not any(is_word):
        return False
    return sum(is_word) > 1 or len(numeric_columns) < 4 or is_word[0]


def _best_header(rows: list[Row], candidates: list[int]) -> int:
    """Chooses the row with most distinct names; among equals, the highest that no blank row parts from the data.

    Group names above it repeat or leave gaps, and an early data row of words comes after it.
    """

    def rank(index: int) -> tuple[int, bool, bool, bool]:
        row = rows[index]
        n_distinct_names = len(set(filled_cells(row[1:])))
        adjoins_data = all(any(other) for other in rows[index : candidates[-1]])
        names_first_column = bool(row[0])
        is_export_detail = bool(_EXPORT_DETAIL.fullmatch(row[0]))
        return n_distinct_names, adjoins_data, names_first_column, not is_export_detail

    return max(candidates, key=rank)


def _header_at(header: int, rows: list[Row], flags: list[Flags], numeric_columns: list[int]) -> Header:
    """Places the header at this row, and the data below any rule, row of units, or second line of descriptions."""
    first = header + 1
    latest_first = min(first + _MAX_ROWS_UNDER_HEADER, len(rows) - 1)
    while first < latest_first and _belongs_to_header(rows[first], flags[first], numeric_columns):
        first += 1
    return Header(header, first)


def _belongs_to_header(row: Row, row_flags: Flags, numeric_columns: list[int]) -> bool:
    if any(row_flags):
        return False
    if _is_horizontal_rule(row):
        return True
    if numeric_columns and _is_row_of_units(row):
        return True
    # A line of descriptions has different words over each numeric column.
    descriptions = {row[column] for column in numeric_columns if row_flags[column] is False}
    return len(numeric_columns) > 1 and len(descriptions) == len(numeric_columns)


def _is_row_of_units(row: Row) -> bool:
    # The first of several cells may be a label, such as "Unit".
    cells = row[1:] if len(row) > 1 else row
    units = filled_cells(cells)
    if not units or not all(_UNIT.fullmatch(unit) for unit in units):
        return False
    if set(units) == {"-"}:
        return row[0] in ("", "-")  # "Chad,-,-" is a row whose figures are missing.
    return True


def _share_matching(pattern: str, rows: list[Row], columns: list[int]) -> float:
    """Gives the share of the cells in these rows and columns that match the pattern."""
    cells = [row[column] for row in rows for column in columns]
    n_matching = sum(1 for cell in cells if re.fullmatch(pattern, cell))
    return n_matching / max(1, len(cells))


def _has_repeats(cells: list[str]) -> bool:
    return len(set(cells)) < len(cells)


def _are_years(row: Row, below: list[Row], numeric_columns: list[int]) -> bool:
    """Does the row hold years or dates, perhaps with a total beside them, above values of another kind?"""
    if len(row) < 2 or not below:
        return False
    names = [row[column] for column in numeric_columns if row[column]]
    year_columns = [column for column in numeric_columns if re.fullmatch(_YEAR_OR_DATE, row[column])]
    if not year_columns or _has_repeats(names):
        return False
    other_names = [name for name in names if not re.fullmatch(_YEAR_OR_DATE, name)]
    if other_names and any(looks_numeric(other_names)):
        return False
    return _share_matching(_YEAR_OR_DATE, below, year_columns) < 0.25


def _numbers_are_names(row: Row, below: list[Row], numeric_columns: list[int]) -> bool:
    """Are the row's numbers names, as in 0, 1, 2 or 0h, 6h, 12h: a sequence, or spelt unlike everything below?"""
    names = [row[column] for column in numeric_columns]
    if not below or not all(names) or _has_repeats(names):
        return False
    if all(re.fullmatch("[0-9]{1,9}", name) for name in names):
        return _integers_are_names(row, below, numeric_columns)
    # Other numbers count only if each carries a unit or some other text.
    all_have_text = all(re.search(r"[^\d.,-]", name) for name in names)
    return len(names) > 1 and all_have_text and _is_spelt_differently(row, below, numeric_columns)


def _integers_are_names(row: Row, below: list[Row], numeric_columns: list[int]) -> bool:
    """Are the row's integers names? They must rise, and the fewer they are, the more they must differ from the rest."""
    names = [row[column] for column in numeric_columns]
    has_text_columns = len(names) < len(row)
    min_names = 2 if has_text_columns else 3
    if len(names) < min_names:
        return False
    steps = {int(later) - int(earlier) for earlier, later in pairwise(names)}
    if min(steps) <= 0:
        return False

    is_sequence = len(steps) == 1 and not _recurs(names, below, numeric_columns)
    if is_sequence and len(names) > 5:
        return True
    if is_sequence and names[0] in ("0", "1"):
        # The columns are simply counted, if few cells below are integers as short as these.
        short_integer = f"[0-9]{{1,{len(names[-1])}}}"
        if _share_matching(short_integer, below, numeric_columns) < 0.25:
            return True
    if len(names) > 2 and (has_text_columns or is_sequence):
        return _is_spelt_differently(row, below, numeric_columns)
    return False


def _recurs(cells: list[str], rows: list[Row], columns: list[int]) -> bool:
    """Does any of the rows have just these cells in these columns?"""
    for row in rows:
        row_cells = [row[column] for column in columns]
        if row_cells == cells:
            return True
    return False


def _is_spelt_differently(row: Row, below: list[Row], columns: list[int]) -> bool:
    """Does each of the row's cells in these columns have a shape that no cell below it has?"""
    for column in columns:
        shapes_below = {_shape(other[column]) for other in below}
        if _shape(row[column]) in shapes_below:
            return False
    return True


def _shape(cell: str) -> str:
    """Gives a number's spelling without its sign and digits: -12.50 gives 9.9, and 6h gives 9h."""
    return re.sub(r"\d+", "9", cell.lstrip("-"))


def _text_has_header(rows: list[Row], table_rows: list[int]) -> bool:
    """Does a table of text alone have a header? Its first row is data if its cells recur in columns that repeat."""
    first_row = rows[table_rows[0]]
    other_rows = [rows[index] for index in table_rows[1:] if rows[index] != first_row]
    n_repeating = 0
    n_recurring = 0
    for column, name in enumerate(first_row):
        cells = [row[column] for row in other_rows]
        if name and _has_repeats(cells):
            n_repeating += 1
            if name in cells:
                n_recurring += 1
    return n_recurring == 0 or n_recurring < n_repeating / 2
