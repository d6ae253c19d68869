"""Rows that only head a section of a report, such as NORTH above the northern towns."""

import re

import numpy as np
import pyarrow as pa

from cubt_core.common import count
from cubt_core.notes import Kind, Note, Quoted
from cubt_core.reading.layout.rows import filled_counts, rows_of, value_flags

_MAX_ROWS, _MAX_COLUMNS = 10_000, 200  # a larger table is no printed report


def without_sections(cells: pa.Table, notes: list[Note]) -> pa.Table:
    if not 3 < cells.num_rows <= _MAX_ROWS or cells.num_columns > _MAX_COLUMNS:
        return cells
    counts = filled_counts(cells)
    lone, full = np.flatnonzero(counts == 1).tolist(), np.flatnonzero(counts > 1).tolist()
    if not lone or np.median(counts) < 3 or not any(value_flags(rows_of(cells, full[0], full[0] + 1))[0]):
        return cells
    column = next(index for index, cell in enumerate(rows_of(cells, lone[0], lone[0] + 1)[0]) if cell)
    labels = [label for (label,) in rows_of(cells.select([column]), 0, cells.num_rows)]
    named = [row for row in lone if labels[row] and not value_flags([[labels[row]]])[0][0]]
    if headings := _headings(labels, [row for row in named if row < full[-1]], full):
        wording = "Left out {rows}: {headings}. To keep every row, set the header row."
        facts = {"rows": count(len(headings), "section heading"), "headings": Quoted([labels[row] for row in headings])}
        notes.append(Note(Kind.LAYOUT, wording, facts=facts))
        return cells.take(np.setdiff1d(np.arange(cells.num_rows), headings))
    if named:
        facts = {"rows": count(len(named), "row"), "names": Quoted([labels[row] for row in named])}
        notes.append(Note(Kind.LAYOUT, "Kept {rows} with nothing but a name: {names}.", facts=facts))
    return cells


def _headings(labels: list[str], lone: list[int], full: list[int]) -> list[int]:
    """A heading looks like a row whose figures are missing. It must stand out, or else open the table and recur."""
    others = {labels[row] for row in full}
    lone = [row for row in lone if labels[row] not in others]

    def look(label: str) -> tuple[bool, bool, bool]:
        return label.isupper(), label.endswith(":"), any(map(str.isalpha, label))

    def stem(label: str) -> str:
        return re.sub(r"\d+", "", label)

    usual = [look(label) for label in others]
    rare = {each for each in map(look, (labels[row] for row in lone)) if usual.count(each) <= len(usual) / 10}
    odd = [row for row in lone if look(labels[row]) in rare]
    if odd and (odd[0] <= 1 or len(odd) > 1) and max(len(labels[row]) for row in odd) > 3:  # not UAE
        return odd
    is_in_order = labels == sorted(labels, key=str.casefold)
    like_the_rows = {stem(labels[row]) for row in lone} & set(map(stem, others))
    if len(lone) < 2 or lone[0] > 1 or is_in_order or like_the_rows or np.diff([*lone, len(labels)]).min() < 4:
        return []
    return lone
