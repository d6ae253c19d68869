"""Rows with a cell too many, because a name holds the separator and has no quotes."""

import re

import numpy as np
import pyarrow as pa

from cubt_core.common import count
from cubt_core.notes import Kind, Note, Quoted
from cubt_core.reading.cells.numbers import looks_numeric
from cubt_core.reading.layout.rows import LOOK, filled_rows, rows_of, value_flags, widths

_MAX_REPAIRS = 2_000
_SPLIT_NUMBER = re.compile(r"\D{0,3}\d[\d.]*(,\d[\d.]*)+\D{0,2}")


def rejoined(
    grid: pa.Table, names: list[str | None], separator: str | None, offset: int, notes: list[Note]
) -> pa.Table:
    """A row is mended only if exactly one way of joining its cells suits the columns."""
    width = len(names)
    if grid.num_columns <= width or separator is None:
        return grid
    is_long = filled_rows(grid.select(range(width, grid.num_columns)))
    if not 0 < is_long.sum() <= min(_MAX_REPAIRS, grid.num_rows - 2):
        return grid
    sound = rows_of(grid.filter(pa.array(~is_long)), 0, LOOK)
    flags = np.array(value_flags(sound), dtype=float)[:, :width]
    numeric = np.nansum(flags, axis=0) > (flags == 0).sum(axis=0)
    seen = [{row[index] for row in sound} for index in range(width)]
    long = grid.filter(pa.array(is_long))
    mended = []
    for row, length in zip(long.to_pylist(), widths(long), strict=True):
        repair = _only_repair(list(row.values())[:length], separator, numeric, seen, len(sound))
        if repair is None:
            return grid
        mended.append(repair)
    wording = "{rows} had the separator inside a cell (first: row {first:,}), which was kept whole: {cell}."
    facts = {"rows": count(len(mended), "row"), "first": offset + is_long.argmax() + 1, "cell": Quoted([mended[0][1]])}
    notes.append(Note(Kind.LAYOUT, wording, facts=facts))
    cells = {str(index): pa.array([row[index] for row, _ in mended], pa.string()) for index in range(width)}
    places = np.where(is_long, grid.num_rows + is_long.cumsum() - 1, np.arange(grid.num_rows))
    return pa.concat_tables([grid.select(range(width)), pa.table(cells)]).take(places)


def _only_repair(
    cells: list[str], separator: str, numeric: np.ndarray, seen: list[set[str]], n_seen: int
) -> tuple[list[str], str] | None:
    """The mended row and its joined cell."""
    span = len(cells) - len(numeric) + 1
    (flags,) = value_flags([[cell.strip() for cell in cells]])
    fits = []
    for at in range(len(numeric)):
        pieces = cells[at : at + span]
        joined = separator.join(pieces)
        others = [*flags[:at], None, *flags[at + span :]]
        if any(flag is not None and flag != is_number for flag, is_number in zip(others, numeric, strict=True)):
            continue
        if numeric[at] and _SPLIT_NUMBER.fullmatch(joined):
            return None  # as likely 1,200 or 27,5, and too grave to guess
        spare_number = any(flag and piece[:1] != " " for flag, piece in zip(looks_numeric(pieces), pieces, strict=True))
        if not numeric[at] and not spare_number:
            fits.append(([*cells[:at], joined, *cells[at + span :]], joined))
    if len(fits) > 1:  # a column of few levels must get one of them
        few = [index for index, levels in enumerate(seen) if not numeric[index] and len(levels) <= n_seen / 3]
        fits = [fit for fit in fits if all(fit[0][index].strip() in seen[index] for index in few)]
    return fits[0] if len(fits) == 1 else None
