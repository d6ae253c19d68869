"""Where a table ends: before its totals and notes."""

import re
from itertools import dropwhile, takewhile
from operator import not_
from statistics import median

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.reading.cells.numbers import digits_of, looks_numeric
from cubt_core.reading.cells.text import count_true, matches, trimmed
from cubt_core.reading.layout.rows import LOOK, Row, filled, filled_counts, rows_of, value_flags

TOTAL = re.compile(r"(?i)(grand |sub-?)?(totals?|totale|totaal|summe|gesamt|insgesamt|合計|合计|итого) ?:?")
_SUMMARY = re.compile(
    rf"{TOTAL.pattern}(\b.*)?|(sum|all|overall|mean|average|avg|median|sd|std|st\.? ?dev|min|max)(imum)?[.: ]*"
)
_SURE_NOTE = re.compile(r"(?i)(sources?|notes?|quelle|generated|exported|last updated?)( \w+)? ?:|©|```")
_NOTE = re.compile(r"(?i)[#*†]|\(?\d+ (rows?|records?)|(sources?|notes?|quelle|generated|exported|last up\w+)\b")
_HEADING = re.compile(r"(?i)(foot)?notes?|remarks?|sources?|definitions?|key|legend|.*:")
_MAX_NOTES = 2_000  # lines


def before_long_notes(grid: pa.Table) -> int:
    """Where many lines of prose start below the figures. They would pass for the table itself."""
    start = max(0, grid.num_rows - _MAX_NOTES)
    has_figures = np.zeros(grid.num_rows - start, dtype=bool)
    for column in grid.columns[:50]:
        has_figures |= np.asarray(matches(column[start:], r"\W{0,3}\d[\d.,: ]*\S{0,3}").fill_null(False))
    if has_figures[-3:].all():
        return grid.num_rows
    full = np.flatnonzero(has_figures & (filled_counts(grid[start:]) > 1))
    if len(full) < 3 or (after := start + int(full[-1]) + 1) > grid.num_rows - 8:
        return grid.num_rows
    figures = rows_of(grid, start + int(full[max(0, len(full) - LOOK)]), after)
    longest = max(3, median(max(len(cell.split()) for cell in row) for row in figures))
    rows = rows_of(grid, after, grid.num_rows)
    is_prose = [filled(row) < 4 and len(" ".join(_opening(row)).split()) > longest + 2 for row in rows]
    if sum(is_prose) < max(4, sum(map(bool, map(filled, rows))) / 3):
        return grid.num_rows
    # Rows whose figures are missing may come first.
    opens = (is_prose[at] or not filled(row) or _HEADING.fullmatch("".join(row)) for at, row in enumerate(rows))
    return after + next(at for at, found in enumerate(opens) if found)


def _opening(row: Row) -> Row:
    """A note may be cut up by its commas. A remark that stands apart from its row's name is data."""
    return list(takewhile(bool, dropwhile(not_, row)))


def find_end(grid: pa.Table, first: int) -> int:
    """The position after the last data row."""
    start = max(first, grid.num_rows - LOOK)
    rows = rows_of(grid, start, grid.num_rows)
    used = [row for row in rows if filled(row)]
    if not used:
        return grid.num_rows
    body = used[: (len(used) + 1) // 2]
    typical = median(map(filled, body))
    lead = min(next(column for column, cell in enumerate(row) if cell) for row in body)
    lead_is_numeric = all(flag is not False for (flag,) in value_flags([[row[lead]] for row in body]))
    longest = max(3, *(len(row[lead].split()) for row in body))
    evenly_spaced = len(used) < 0.7 * len(rows)

    def is_note(index: int) -> bool:
        text, n_cells = rows[index][lead], filled(rows[index])
        if not text or value_flags([[text]])[0][0] is not False:
            return False
        if _SURE_NOTE.match(text) and not any(_SURE_NOTE.match(row[lead]) for row in body):
            return True
        wordy = len(text.split()) > longest + 1
        if typical == 1:
            return bool(_NOTE.match(text)) or (lead_is_numeric and wordy)
        set_apart = not evenly_spaced and any(not filled(above) for above in rows[max(0, index - 6) : index])
        unpadded = lead + 1 < grid.num_columns and not grid.column(lead + 1)[start + index].is_valid
        if n_cells == 1 and (lead_is_numeric or set_apart or wordy or (unpadded and " " in text)):
            return True
        return n_cells <= max(1, typical / 2) and (bool(_NOTE.match(text)) or (set_apart and lead_is_numeric))

    end = len(rows)
    for index in reversed(range(len(body), len(rows))):
        if filled(rows[index]) and not is_note(index):
            above = index
            while above > 1 and (not filled(rows[above - 1]) or any(map(_SUMMARY.fullmatch, rows[above - 1][:3]))):
                above -= 1
            if not _sums_up(grid[first:], start + above - first, start + index - first, rows[index]):
                break
        end = index
    return start + end


def _sums_up(grid: pa.Table, n_data: int, position: int, row: Row) -> bool:
    """Is this row a total, mean or the like of the first `n_data` rows?"""
    label = next((column for column, cell in enumerate(row[:3]) if _SUMMARY.fullmatch(cell)), None)
    if label is not None:
        if count_true(pc.equal(trimmed(grid.column(label)), row[label])) > 1:
            return False  # a level, as in Poor, Average, Good
        if TOTAL.fullmatch(row[label]) and not any(row[:label]):
            return True
    # "Total Energies" may be a company, and a total may have any label: the figures decide.
    columns = [column for column, flag in enumerate(looks_numeric(row)) if flag][:3]
    if not columns or n_data < 2 or (label is None and (n_data < 5 or len(columns) < 2)):
        return False
    verdicts = []
    for column in columns:
        digits = digits_of(trimmed(grid.column(column)[: position + 1]))
        numbers = digits.numbers("," if digits.own_decimal() == "," else ".").to_numpy(zero_copy_only=False)
        last, above = numbers[-1], numbers[:n_data][np.isfinite(numbers[:n_data])]
        if len(above) < 2 or not np.isfinite(last):
            return False
        with np.errstate(all="ignore"):
            figures = [above.sum(), above.mean(), np.median(above), above.std(ddof=1), above.min(), above.max()]
            agrees = np.isclose(figures, last, rtol=1e-3 if label is None else 2e-2, atol=0)
        verdicts.append(agrees if label is not None else agrees[:1] & (last > above.max()))
        if not verdicts[-1].any():
            return False
    return bool(np.all(verdicts, axis=0).any())
