"""Rows that only head a section of a report, such as NORTH above the northern towns."""

import numpy as np
import pyarrow as pa

from cubt_core.common import count, listing
from cubt_core.reading.layout.rows import filled, filled_counts, rows_of, value_flags

_MAX_ROWS = 10_000  # a longer table is no printed report


def without_sections(cells: pa.Table, notes: list[str]) -> pa.Table:
    """A heading looks like a row whose figures are missing. It must open the table, and stand out or recur."""
    if not 3 < cells.num_rows <= _MAX_ROWS or filled(rows_of(cells, 0, 1)[0]) != 1:
        return cells
    counts = filled_counts(cells)
    lone, full = np.flatnonzero(counts == 1).tolist(), np.flatnonzero(counts > 1).tolist()
    if np.median(counts) < 3:
        return cells
    column = next(index for index, cell in enumerate(rows_of(cells, 0, 1)[0]) if cell)
    labels = [label for (label,) in rows_of(cells.select([column]), 0, cells.num_rows)]
    headings = [row for row in lone if labels[row]]
    is_value = [flag for (flag,) in value_flags([[label] for label in labels])]

    def look(row: int) -> tuple[bool, bool, bool | None]:
        return labels[row].isupper(), labels[row].endswith(":"), is_value[row]

    like_the_first = sum(look(row) == look(0) for row in full)
    if like_the_first <= len(full) / 10:
        headings = [row for row in headings if look(row) == look(0) and row < full[-1]]
    else:
        figures = [flag for row in value_flags(rows_of(cells, full[0], full[0] + 1)) for flag in row]
        numbered = any(character.isdigit() for row in headings for character in labels[row])
        if len(headings) < 2 or numbered or not any(figures) or np.diff([*headings, len(labels)]).min() < 3:
            return cells
    notes.append(
        f"Left out {count(len(headings), 'section heading')}: {listing(labels[row] for row in headings)}. "
        "To keep every row, set the header row."
    )
    return cells.take(np.setdiff1d(np.arange(cells.num_rows), headings))
