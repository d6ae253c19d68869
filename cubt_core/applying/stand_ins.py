"""Cells that a model has no place for, and so counts as a column's stand-in."""

from collections import Counter, defaultdict

import pandas as pd

from cubt_core.columns.kinds.base import Column
from cubt_core.columns.kinds.category import Category
from cubt_core.columns.levels import factorize
from cubt_core.common import count
from cubt_core.notes import Kind, Note, Quoted

_MAX_EXAMPLES = 50  # of a column's unseen levels
_FEWEST_TO_JUDGE = 20  # cells. Fewer may all be rare levels by chance.
# What pandas loads as missing unless it is told otherwise.
_MISSING_IN_PANDAS = {"None", "NA", "N/A", "n/a", "NULL", "null", "NaN", "nan", "<NA>", "#N/A", "#NA"}


class UnseenLevels:
    """Counts them over all the pieces of a table."""

    def __init__(self) -> None:
        self._rows: Counter[str] = Counter()
        self._filled: Counter[str] = Counter()
        self._examples: dict[str, set[str]] = defaultdict(set)

    def add(self, column: Column, cells: pd.Series) -> None:
        if not isinstance(column, Category):
            return
        unseen = cells[column.unseen_cells(cells)]
        self._rows[column.name] += len(unseen)
        self._filled[column.name] += int(cells.count())
        if len(self._examples[column.name]) < _MAX_EXAMPLES:
            self._examples[column.name].update(factorize(unseen)[1][:_MAX_EXAMPLES])

    def notes(self, column: Column, kind: Kind) -> list[Note]:
        n_rows = self._rows[column.name]
        if not n_rows or not isinstance(column, Category):
            return []
        # Where rare levels were pooled, new ones are expected, unless there is nothing else.
        if column.pooled and n_rows < max(self._filled[column.name], _FEWEST_TO_JUDGE):
            return []
        facts = {
            "rows": count(n_rows, "row"),
            "levels": Quoted(sorted(self._examples[column.name]), 4),
            "stand_in": Quoted([column.show(column.unseen)]),
        }
        return [
            Note(kind, "{column} has unseen levels in {rows} ({levels}), counted as {stand_in}.", [column.name], facts)
        ]


def with_levels_that_pandas_drops(column: Column, cells: pd.Series, notes: list[Note]) -> pd.Series:
    """Restores a level such as "None", where a pandas frame has missing cells in its place."""
    dropped = [level for level in column.levels if level in _MISSING_IN_PANDAS]
    n_missing = int(cells.isna().sum())
    if not dropped or not n_missing or cells.isin(dropped).any():
        return cells

    # Only if the fitted column had no missing cells is it clear what these were.
    is_clear = len(dropped) == 1 and not column.has_missing
    counted_as = dropped[0] if is_clear else column.show(column.fill)
    wording = (
        "{column} is missing in {rows}, counted as {counted_as}. pandas loads its level {levels} as missing, "
        "unless it is given keep_default_na=False."
    )
    facts = {"rows": count(n_missing, "row"), "counted_as": Quoted([counted_as]), "levels": Quoted(dropped)}
    notes.append(Note(Kind.DOUBT, wording, [column.name], facts))
    if not is_clear:
        return cells
    return cells.astype(object).where(cells.notna(), counted_as)
