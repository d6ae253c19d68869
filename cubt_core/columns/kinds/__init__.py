"""The kinds of column. `base.Column` lists all that a kind must know, and `KINDS` lists the kinds."""

import pandas as pd

from cubt_core.columns.kinds.base import Column
from cubt_core.columns.kinds.boolean import BooleanColumn
from cubt_core.columns.kinds.code import CodeColumn
from cubt_core.columns.kinds.date import DateColumn
from cubt_core.columns.kinds.number import NumberColumn
from cubt_core.columns.kinds.text import TextColumn
from cubt_core.reading.cell_types import cell_type_of
from cubt_core.reading.spelling import Spelling

# The first that suits a column's cells is its kind.
KINDS: tuple[type[Column], ...] = (NumberColumn, DateColumn, BooleanColumn, CodeColumn, TextColumn)
BY_NAME = {kind.kind: kind for kind in KINDS}


def kind_of(cells: pd.Series) -> type[Column]:
    cell_type = cell_type_of(cells)
    return next(kind for kind in KINDS if kind.cell_type == cell_type and kind.suits(cells))


def describe(name: str, cells: pd.Series, spelling: Spelling | None = None) -> Column:
    """Gives what a model will remember of these cells."""
    kind = kind_of(cells)
    if not issubclass(kind, DateColumn) and cells.isna().all():
        kind = NumberColumn  # a category cannot have no levels
    column = kind.describe(name, cells, spelling or Spelling())
    "".join([name, *column.levels]).encode()  # half a character must fail here, and not when it is printed
    return column
