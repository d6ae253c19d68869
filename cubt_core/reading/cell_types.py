"""What type of cell a column holds."""

from typing import Literal

import pandas as pd
from pandas.api import types

from cubt_core.common import DataError, quote

# "text", "boolean" and "code" are all categories; SQL spells their levels differently.
CellType = Literal["number", "date", "text", "boolean", "code"]
_NUMERIC = {"integer", "floating", "mixed-integer-float", "decimal", "empty"}


def cell_type_of(cells: pd.Series) -> CellType:
    declared_category = isinstance(cells.dtype, pd.CategoricalDtype)
    found = types.infer_dtype(cells.cat.categories if declared_category else cells, skipna=True)
    if found == "complex":
        raise DataError(f"Complex data not supported: column {quote(cells.name)} holds complex numbers.")
    if found == "boolean":
        return "boolean"
    if found in _NUMERIC:
        return "code" if declared_category else "number"
    if found in ("datetime64", "datetime", "date") and not declared_category:
        return "date"
    if found.startswith("timedelta"):
        raise DataError(f"Column {quote(cells.name)} holds durations. Turn them into numbers, such as days.")
    return "text"
