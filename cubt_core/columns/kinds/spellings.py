"""Matching a new file's or frame's words with the levels that a model knows."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
import pandas as pd

from cubt_core.columns.kinds.base import NewCells
from cubt_core.columns.kinds.category import Category
from cubt_core.columns.levels import factorize
from cubt_core.reading.cells.text import as_strings, as_text, trimmed


def with_known_levels(column: Category, new: NewCells) -> pd.Series:
    """A cell that the model knows counts as it did then, even if this file's reader took it for a missing one."""
    level_of = dict(column.spelling.variants) | {level: level for level in column.levels}
    written = as_text(new.written)
    cells = as_strings(new.read)
    for text in (trimmed(written).to_pandas(), written.to_pandas()):
        cells = cells.mask(text.isin(list(level_of)), text.map(level_of))
    return cells


def respelt(column: Category, cells: pd.Series, key: Callable[[str], str]) -> tuple[pd.Series, dict[str, str]]:
    """A new spelling becomes the one level that has the same `key`. Also gives those spellings, with their levels."""
    levels_by_key = defaultdict(set)
    for level in column.levels:
        levels_by_key[key(level)].add(level)
    for cell, read_as in column.spelling.variants:
        if read_as is not None:
            levels_by_key[key(cell)].add(read_as)

    _, distinct = factorize(cells)
    known = column.positions
    changes = {}
    for cell in distinct:
        alike = levels_by_key[key(cell)]
        if cell not in known and len(alike) == 1:
            changes[cell] = min(alike)
    return with_cells_replaced(cells, changes), changes


def with_cells_replaced(cells: pd.Series, changes: dict[str, str]) -> pd.Series:
    """The cells as text, if any of them changes."""
    if not changes:
        return cells
    codes, distinct = factorize(cells)
    # A missing cell has the code -1, and so takes the last entry.
    lookup = np.array([*(changes.get(cell, cell) for cell in distinct), None], dtype=object)
    return as_strings(pd.Series(lookup[codes], index=cells.index, name=cells.name))
