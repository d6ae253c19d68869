"""Where a table starts: past any titles, at its header if it has one."""

import re
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

import pyarrow as pa

from cubt_core.reading.cells.dates import ANY_DATE
from cubt_core.reading.cells.numbers import looks_numeric
from cubt_core.reading.layout.rows import LOOK, Flags, Row, filled, rows_of, value_flags

_UNIT = re.compile(r"[(\[].*[)\]]|units?|[%$€£°µ]\w{0,3}|[kmcdnµ]?[gmlsWVJN][23²³]?(/\w{1,3})?|years?|USD|EUR|-")
_RULE = re.compile(r"[-=+|: ]*[-=]{3}[-=+|: ]*")
_DETAIL = re.compile(r"(?i).*:|(exported|generated|created|report|title|author|source|last updated?)\b.*")


@dataclass(frozen=True)
class Header:
    header: int | None  # positions from 0
    first: int
    names: tuple[str, ...] = ()  # if they are composed of several rows


def find_top(grid: pa.Table) -> Header:
    rows = rows_of(grid, 0, LOOK if grid.num_columns < 500 else 30)
    used = [index for index, row in enumerate(rows) if filled(row)]
    if not used:
        return Header(None, 0)
    flags = value_flags(rows)
    body = used[len(used) // 2 :]
    numeric = [
        column
        for column in range(grid.num_columns)
        if sum({True: 1, False: -1, None: 0}[flags[index][column]] for index in body) > 0
    ]
    typical = median(filled(rows[index]) for index in body)
    wide = [index for index in used if not _is_preamble(rows[index], typical)] or used
    wide = _after_export_details(rows, wide, typical)
    if not numeric:
        return _under(wide[0], rows, flags, numeric) if _heads_text(rows, wide) else Header(None, wide[0])

    names: list[int] = []
    for index in wide:
        own = [flags[index][column] for column in numeric]
        below = [rows[other] for other in body if other > index]
        if own.count(False) > own.count(True) or (not names and _numbers_are_names(rows[index], below, numeric)):
            names.append(index)
        elif any(own):
            if _are_years(rows[index], below, numeric):
                names.append(index)
            break
    if names:
        return _under(_best_header(rows, names), rows, flags, numeric)
    start = wide[0]
    words = [flags[start][column] is False for column in numeric]
    if any(words) and (sum(words) > 1 or len(numeric) < 4 or words[0]):  # as in "age,1,2"
        return Header(start, start + 1)
    while start and any(flags[start - 1]) and flags[start - 1][0] is not False:
        start -= 1  # with no header, sparse rows of numbers above the first full one are data too
    return Header(None, start)


def _is_preamble(row: Row, typical: float) -> bool:
    cells = [cell for cell in row if cell]
    if all(map(_RULE.fullmatch, cells)) or (re.match(r"(?i)sep=|```|# ", cells[0]) and len(cells) < max(typical, 2)):
        return True
    # Two columns, the first without a name: the lone cell is the header.
    return len(cells) <= typical / 2 and (bool(row[0]) or typical > 2)


def _after_export_details(rows: list[Row], wide: list[int], typical: float) -> list[int]:
    """Lines such as "Exported by, Ann" fill enough of a narrow table to pass for rows of it."""
    for place, index in enumerate(wide[: min(12, len(wide) - 2)]):
        if filled(rows[index]) > 2:
            return wide[place:] if typical > 2 and place and rows[wide[0]][0] else wide
        keys = [rows[above][0] for above in wide[: place + 1]]
        following = [cell for cell in rows[wide[place + 1]] if cell]
        if not filled(rows[index + 1]) and any(map(_DETAIL.fullmatch, keys)) and not any(looks_numeric(following)):
            return wide[place + 1 :]
    return wide


def _best_header(rows: list[Row], names: list[int]) -> int:
    """The row with the most distinct names; among equals the highest that stands with the data.

    Group names above it repeat or leave gaps, and an early data row of words comes after it.
    """

    def merit(index: int) -> tuple[int, bool, bool, bool]:
        row = rows[index]
        joined = all(map(filled, rows[index : names[-1]]))
        return len({cell for cell in row[1:] if cell}), joined, bool(row[0]), not _DETAIL.fullmatch(row[0])

    return max(names, key=merit)


def _under(header: int, rows: list[Row], flags: list[Flags], numeric: list[int]) -> Header:
    """The data starts below any rule, row of units, or second line of descriptions."""
    first = header + 1
    while first < min(header + 3, len(rows) - 1) and not any(flags[first]):
        row = rows[first]
        units = [cell for cell in row[len(row) > 1 :] if cell]
        words = {row[column] for column in numeric if flags[first][column] is False}
        is_rule = filled(row) and all(_RULE.fullmatch(cell) for cell in row if cell)
        # "Chad,-,-" is a row whose figures are missing.
        is_units = (
            numeric and units and all(map(_UNIT.fullmatch, units)) and (set(units) != {"-"} or row[0] in ("", "-"))
        )
        if not (is_rule or is_units or len(words) == len(numeric) > 1):
            break
        first += 1
    return Header(header, first)


def _share(pattern: str, cells: list[str]) -> float:
    return sum(bool(re.fullmatch(pattern, cell)) for cell in cells) / max(1, len(cells))


def _are_years(row: Row, below: list[Row], numeric: list[int]) -> bool:
    """Years or dates across the top, perhaps with a total beside them, above values of another kind."""
    names = [row[column] for column in numeric if row[column]]
    year = f"(18|19|20)[0-9][0-9]|{ANY_DATE}"
    dated = [column for column in numeric if re.fullmatch(year, row[column])]
    others = [name for name in names if not re.fullmatch(year, name)]
    if not dated or not below or len(set(names)) < len(names) or (others and any(looks_numeric(others))):
        return False
    cells = [other[column] for other in below for column in dated]
    return _share(year, cells) < 0.25 and len(row) > 1


def _numbers_are_names(row: Row, below: list[Row], numeric: list[int]) -> bool:
    """As in 0, 1, 2 or 400, 450, 500 or 0h, 6h, 12h: a sequence, or spelt unlike everything below."""
    names = [row[column] for column in numeric]
    if not below or not all(names) or len(set(names)) < len(names):
        return False
    has_labels = len(names) < len(row)

    def shape(cell: str) -> str:
        return re.sub(r"\d+", "9", cell.lstrip("-"))

    unlike = all(shape(row[column]) not in {shape(other[column]) for other in below} for column in numeric)
    if not all(re.fullmatch("[0-9]{1,9}", name) for name in names):
        return unlike and len(names) > 1 and all(re.search(r"[^\d.,-]", name) for name in names)
    steps = {int(later) - int(earlier) for earlier, later in pairwise(names)}
    if len(names) + has_labels < 3 or not steps or min(steps) <= 0:
        return False
    in_sequence = len(steps) == 1 and not any([other[column] for column in numeric] == names for other in below)
    wider = _share(f"[0-9]{{1,{len(names[-1])}}}", [other[column] for other in below for column in numeric]) < 0.25
    counts = in_sequence and names[0] in ("0", "1")
    return (
        (counts and wider)
        or (len(names) > 2 and unlike and (has_labels or in_sequence))
        or (in_sequence and len(names) > 5)
    )


def _heads_text(rows: list[Row], wide: list[int]) -> bool:
    """Among text alone, a first row is data if its cells recur in their columns."""
    first, rest = rows[wide[0]], [rows[index] for index in wide[1:]]
    columns = [[row[column] for row in rest if row != first] for column in range(len(first))]
    repeating = [column for column, cells in enumerate(columns) if len(set(cells)) < len(cells) and first[column]]
    recurring = sum(first[column] in columns[column] for column in repeating)
    return not recurring or recurring < len(repeating) / 2
