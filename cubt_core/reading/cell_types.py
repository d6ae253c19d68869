"""What type of cell a column holds."""

from typing import Literal

import pandas as pd
from pandas.api import types

from cubt_core.common import DataError, quote

# "text", "boolean" and "code" are all categories; SQL spells their levels differently.
CellType = Literal["number", "date", "text", "boolean", "code"]
_NUMERIC = {"integer", "floating", "mixed-integer-float", "decimal", "empty"}


def cell_type_of(cells: pd.Series) -> CellType:
    is_categorical = isinstance(cells.dtype, pd.CategoricalDtype)
    if is_categorical:
        inferred = types.infer_dtype(cells.cat.categories, skipna=True)
    else:
        inferred = types.infer_dtype(cells, skipna=True)

    if inferred == "complex":
        raise DataError(f"Complex data not supported: column {quote(cells.name)} holds complex numbers.")
    if inferred == "boolean":
        return "boolean"
    if inferred in _NUMERIC:
        return "code" if is_categorical else "number"
    if inferred in ("datetime64", "datetime", "date") and not is_categorical:
        return "date"
    if inferred.startswith("timedelta"):
        raise DataError(f"Column {quote(cells.name)} holds durations. Turn them into numbers, such as days.")
    return "text"
