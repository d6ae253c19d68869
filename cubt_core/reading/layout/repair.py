"""Rows with a cell too many, because a name holds the separator and has no quotes."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from cubt_core.common import Bools, count
from cubt_core.notes import Kind, Note, Quoted
from cubt_core.reading.cells.numbers import looks_numeric
from cubt_core.reading.layout.rows import SAMPLE_ROWS, Flags, Row, filled_rows, rows_of, value_flags, widths

_MAX_REPAIRS = 2_000
# One number with commas in it, perhaps with a currency or a unit, such as $1,200 or 27,5.
_NUMBER_WITH_COMMAS = re.compile(r"\D{0,3}\d[\d.]*(,\d[\d.]*)+\D{0,2}")


@dataclass(frozen=True)
class _Repair:
    row: Row  # with as many cells as the table has columns
    joined_cell: str


def rejoined(
    grid: pa.Table, names: list[str | None], separator: str | None, offset: int, notes: list[Note]
) -> pa.Table:
    """Repairs the grid's long rows, or leaves it unchanged if any of them cannot be repaired.

    A row is repaired only if exactly one way of joining its cells suits the columns.
    """
    width = len(names)
    if grid.num_columns <= width or separator is None:
        return grid
    is_long = filled_rows(grid.select(range(width, grid.num_columns)))
    n_long = is_long.sum()
    # At least two other rows are needed, to show what the columns hold.
    if n_long == 0 or n_long > min(_MAX_REPAIRS, grid.num_rows - 2):
        return grid

    sample = rows_of(grid.filter(pa.array(~is_long)), 0, SAMPLE_ROWS)
    is_numeric = _numeric_columns(sample, width)
    levels = _levels_of_categories(sample, is_numeric)
    long_rows = grid.filter(pa.array(is_long))
    repairs = []
    for record, n_cells in zip(long_rows.to_pylist(), widths(long_rows), strict=True):
        cells = list(record.values())[:n_cells]
        repair = _only_repair(cells, separator, is_numeric, levels)
        if repair is None:
            return grid
        repairs.append(repair)

    wording = "{rows} had the separator inside a cell (first: row {first:,}), which was kept whole: {cell}."
    facts = {
        "rows": count(len(repairs), "row"),
        "first": offset + is_long.argmax() + 1,
        "cell": Quoted([repairs[0].joined_cell]),
    }
    notes.append(Note(Kind.LAYOUT, wording, facts=facts))
    return _with_repairs(grid.select(range(width)), is_long, repairs)


def _numeric_columns(sample: list[Row], width: int) -> Bools:
    """Says for each column whether numbers and dates outnumber words in it."""
    flags = np.array(value_flags(sample), dtype=float)[:, :width]  # a missing cell becomes NaN
    n_values = (flags == 1).sum(axis=0)
    n_words = (flags == 0).sum(axis=0)
    return n_values > n_words


def _levels_of_categories(sample: list[Row], is_numeric: Bools) -> dict[int, set[str]]:
    """Gives the distinct cells of each text column that has few of them."""
    levels = {}
    for column, holds_numbers in enumerate(is_numeric):
        distinct = {row[column] for row in sample}
        if not holds_numbers and len(distinct) <= len(sample) / 3:
            levels[column] = distinct
    return levels


def _only_repair(cells: list[str], separator: str, is_numeric: Bools, levels: dict[int, set[str]]) -> _Repair | None:
    """Tries each column as the one that was split, and gives the repair if exactly one of them suits."""
    n_pieces = len(cells) - len(is_numeric) + 1
    flags = value_flags([[cell.strip() for cell in cells]])[0]
    repairs = []
    for column in range(len(is_numeric)):
        stop = column + n_pieces
        other_flags = [*flags[:column], None, *flags[stop:]]
        if not _suits_columns(other_flags, is_numeric):
            continue
        pieces = cells[column:stop]
        joined = separator.join(pieces)
        if is_numeric[column]:
            if _NUMBER_WITH_COMMAS.fullmatch(joined):
                return None  # A number such as 1,200 or 27,5 may have been split, and a wrong guess would be grave.
        elif not _has_separate_number(pieces):
            row = [*cells[:column], joined, *cells[stop:]]
            repairs.append(_Repair(row, joined))

    if len(repairs) > 1:
        repairs = [repair for repair in repairs if _has_known_levels(repair.row, levels)]
    if len(repairs) == 1:
        return repairs[0]
    return None


def _suits_columns(flags: Flags, is_numeric: Bools) -> bool:
    """Are the values in the numeric columns, and the words in the others? A missing cell suits any column."""
    for flag, holds_numbers in zip(flags, is_numeric, strict=True):
        if flag is not None and flag != holds_numbers:
            return False
    return True


def _has_separate_number(pieces: list[str]) -> bool:
    """Is a piece a number that is a cell of its own? One after a space may be part of a text: "Main Street, 12"."""
    for piece, is_number in zip(pieces, looks_numeric(pieces), strict=True):
        if is_number and not piece.startswith(" "):
            return True
    return False


def _has_known_levels(row: Row, levels: dict[int, set[str]]) -> bool:
    """Does every column of few levels get one of them?"""
    return all(row[column].strip() in known for column, known in levels.items())


def _with_repairs(grid: pa.Table, is_long: Bools, repairs: list[_Repair]) -> pa.Table:
    columns = {}
    for column in range(grid.num_columns):
        cells = [repair.row[column] for repair in repairs]
        columns[str(column)] = pa.array(cells, pa.string())
    # The repaired rows are appended to the grid, and each is then taken in place of its long row.
    extended = pa.concat_tables([grid, pa.table(columns)])
    positions = np.arange(grid.num_rows)
    positions[is_long] = grid.num_rows + np.arange(len(repairs))
    return extended.take(positions)
