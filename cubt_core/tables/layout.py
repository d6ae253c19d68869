"""Where the table lies in a grid: titles and a header above it, totals and notes below."""

import re
from dataclasses import dataclass
from statistics import median

import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.tables.date_cells import ANY_DATE
from cubt_core.tables.number_cells import digits_of, looks_numeric
from cubt_core.tables.text_cells import trimmed

Row = list[str]
_LOOK = 150  # rows examined at each end
_UNIT = re.compile(r"[(\[].*[)\]]|units?|[%$€£°µ].{0,3}|[kmcdnµ]?[gmlsWVJN][23²³]?(/\w{1,3})?|years?|USD|EUR")
_TOTAL = re.compile(
    r"(?i)(grand |sub-?)?(totals?|totale|totaal|sum|summe|gesamt|average|mean|合計|合计|итого)\b.{0,12}"
)
_NOTE = re.compile(r"(?i)[#*©†`]|\(?\d+ (rows?|records?)|(sources?|notes?|quelle|generated|exported|last up\w+)\b")


@dataclass(frozen=True)
class Top:
    header: int | None  # positions from 0
    first: int


def rows_of(grid: pa.Table, start: int, stop: int) -> list[Row]:
    columns = [trimmed(column[start:stop]).fill_null("").to_pylist() for column in grid.columns]
    return [list(row) for row in zip(*columns, strict=True)]


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _value_flags(rows: list[Row]) -> list[list[bool | None]]:
    """For each cell: is it a number or a date? None if it is missing."""
    cells = [cell for row in rows for cell in row]
    dates, unit = re.compile(ANY_DATE), re.compile(r"-?\d[\d.,]* ?[a-z°]{1,3}")
    flags = [
        flag if flag is not False else bool(dates.fullmatch(cell) or unit.fullmatch(cell))
        for cell, flag in zip(cells, looks_numeric(cells), strict=True)
    ]
    width = len(rows[0])
    return [flags[start : start + width] for start in range(0, len(flags), width)]


def find_top(grid: pa.Table) -> Top:
    rows = rows_of(grid, 0, _LOOK if grid.num_columns < 500 else 30)
    used = [index for index, row in enumerate(rows) if _filled(row)]
    if not used:
        return Top(None, 0)
    flags = _value_flags(rows)
    body = used[len(used) // 2 :]
    numeric = [
        column
        for column in range(grid.num_columns)
        if sum({True: 1, False: -1, None: 0}[flags[index][column]] for index in body) > 0
    ]
    typical = median(_filled(rows[index]) for index in body)
    wide = [index for index in used if not _is_preamble(rows[index], typical)] or used
    wide = _after_key_value_block(rows, wide, typical)

    def is_names(index: int) -> bool:
        row = [flags[index][column] for column in numeric]
        return row.count(False) > row.count(True) or _names_that_are_numbers(rows, index, numeric, body)

    if not numeric:
        return Top(wide[0], wide[0] + 1) if _heads_text(rows, wide) else Top(None, wide[0])
    # The header is the fullest row of names above the first numbers; the lowest, among equals.
    first_numbers = next((i for i in wide if not is_names(i) and any(flags[i][c] for c in numeric)), len(rows))
    names = [index for index in wide if index < first_numbers and is_names(index)]
    if not names:
        start = wide[0]
        words = [flags[start][column] is False for column in numeric]
        # Some words among numbers, as in "age,2023,2024", or names that look missing, as in "NA,ND".
        labelled = any(words) and (sum(words) > 1 or len(numeric) < 4 or words[0])
        return Top(start, start + 1) if labelled else Top(None, _first_data_row(rows, flags, start))
    if len(names) > 1 and _is_units(rows[names[-1]]):
        names.pop()
    header = max(reversed(names), key=lambda index: _filled(rows[index]))
    has_units = header + 2 < len(rows) and _is_units(rows[header + 1]) and not any(flags[header + 1])
    return Top(header, header + 1 + has_units)


def _is_units(row: Row) -> bool:
    cells = [cell for cell in row[1:] if cell not in ("", "-")]
    return bool(cells) and all(map(_UNIT.fullmatch, cells))


def _is_preamble(row: Row, typical: float) -> bool:
    filled = [cell for cell in row if cell]
    if re.match(r"(?i)sep=|```|# ", filled[0]) and len(filled) < max(typical, 2):
        return True
    # Two columns, the first without a name: the lone cell is the header.
    return len(filled) <= typical / 2 and (bool(row[0]) or typical > 2)


def _after_key_value_block(rows: list[Row], wide: list[int], typical: float) -> list[int]:
    """Export details, as "Exported by, Ann", fill enough of a narrow table to pass for rows of it."""
    for place, index in enumerate(wide[: min(12, len(wide) - 2)]):
        if _filled(rows[index]) > 2:
            return wide[place:] if typical > 2 and place and rows[wide[0]][0] else wide
        if not _filled(rows[index + 1]) and not any(looks_numeric([rows[i][0] for i in wide[: place + 1]])):
            following = rows[wide[place + 1]]
            if not any(looks_numeric([cell for cell in following if cell])):
                return wide[place + 1 :]
    return wide


def _first_data_row(rows: list[Row], flags: list[list[bool | None]], start: int) -> int:
    """With no header, sparse rows of numbers just above the first full one are data too."""
    while start and any(flags[start - 1]) and flags[start - 1][0] is not False:
        start -= 1
    return start


def _names_that_are_numbers(rows: list[Row], index: int, numeric: list[int], body: list[int]) -> bool:
    """Years, dates or 0, 1, 2, … across the top, above values of another kind."""

    names = [rows[index][column] for column in numeric if rows[index][column]]
    below = [rows[other][column] for other in body if other > index for column in numeric]
    if not names or not below or len(set(names)) < len(names):
        return False
    has_labels = len(names) < len(rows[index])

    def unlike_the_rest(pattern: str) -> bool:
        alike = sum(bool(re.fullmatch(pattern, cell)) for cell in below)
        return all(re.fullmatch(pattern, name) for name in names) and alike < len(below) / 4

    if unlike_the_rest(f"(18|19|20)[0-9][0-9]|{ANY_DATE}"):
        return len(names) > 1 or has_labels
    counting = any(names == [str(start + step) for step in range(len(names))] for start in (0, 1))
    return counting and len(names) + has_labels > 2 and unlike_the_rest(f"[0-9]{{1,{len(names[-1])}}}")


def _heads_text(rows: list[Row], wide: list[int]) -> bool:
    """Among text alone, a first row is data if its cells recur in their columns."""
    first, rest = rows[wide[0]], [rows[index] for index in wide[1:]]
    columns = [[row[column] for row in rest if row != first] for column in range(len(first))]
    repeating = [column for column, cells in enumerate(columns) if len(set(cells)) < len(cells) and first[column]]
    recurring = sum(first[column] in columns[column] for column in repeating)
    return not recurring or recurring < len(repeating) / 2


def find_end(grid: pa.Table, first: int) -> int:
    """The position after the last data row."""
    start = max(first, grid.num_rows - _LOOK)
    rows = rows_of(grid, start, grid.num_rows)
    used = [row for row in rows if _filled(row)]
    if not used:
        return grid.num_rows
    body = used[: (len(used) + 1) // 2]
    typical = median(map(_filled, body))
    lead = min(next(column for column, cell in enumerate(row) if cell) for row in body)
    lead_is_numeric = all(flag is not False for (flag,) in _value_flags([[row[lead]] for row in body]))
    longest = max(len(row[lead].split()) for row in body)
    end = len(rows)
    for index in reversed(range(len(body), len(rows))):
        row = rows[index]
        cells = [cell for cell in row if cell]
        is_text = bool(cells) and not _value_flags([cells[:1]])[0][0]
        set_apart = any(not _filled(above) for above in rows[max(0, index - 6) : index])
        short = grid.num_columns > 1 and not grid.column(lead + (lead + 1 < grid.num_columns))[start + index].is_valid
        sparse = is_text and bool(row[lead]) and (len(cells) == 1 or len(cells) <= typical / 2)
        wordy = len(row[lead].split()) > longest + 1
        if typical == 1:
            note = sparse and (bool(_NOTE.match(row[lead])) or (lead_is_numeric and wordy))
        else:
            lone = len(cells) == 1 and (lead_is_numeric or set_apart or wordy or (short and " " in row[lead]))
            note = sparse and (lone or bool(_NOTE.match(row[lead])) or (set_apart and lead_is_numeric))
        if cells and not note and not _is_total(grid, first, start + index, row, body):
            break
        end = index
    return start + end


def _is_total(grid: pa.Table, first: int, position: int, row: Row, body: list[Row]) -> bool:
    label = next((column for column, cell in enumerate(row) if _TOTAL.fullmatch(cell)), None)
    if label is not None:
        recurs = any(_TOTAL.fullmatch(other[label]) for other in body)
        if len(row[label].strip(" :").split()) == 1 and not any(row[:label]) and not recurs:
            return True
    elif row[0] and not looks_numeric(row[:1])[0]:
        return False
    # "Total Energies" may be a company, and a total may have no label: the sums decide.
    columns = [column for column, flag in enumerate(looks_numeric(row)) if flag][:3]
    if not columns or (label is None and (position - first < 5 or len(columns) < 2)):
        return False
    for column in columns:
        digits = digits_of(trimmed(grid.column(column)[first : position + 1]))
        numbers = digits.numbers("," if digits.own_decimal() == "," else ".")
        last, above = numbers[-1].as_py(), numbers[:-1]
        total = pc.sum(above).as_py()
        if not last or not total or last <= pc.max(above).as_py() or abs(last - total) > 1e-3 * abs(total):
            return False
    return True
