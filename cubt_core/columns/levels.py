"""A category's cells as the names of its levels."""

import numpy as np
import pandas as pd

from cubt_core.columns.decimals import number_text, widened
from cubt_core.common import DataError, quote

MAX_LEVELS = 40  # the rarer levels share one nameless level


def level_text(value: object) -> str:
    """Gives one spelling for each level, so that 2 and 2.0 are the same code."""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, float | np.floating):
        return number_text(float(value))
    return str(value)


def factorize(cells: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Gives each cell's code, which is -1 if it is missing, and each code's name. Two codes can have the same name."""
    try:
        codes, distinct = pd.factorize(cells)
    except TypeError as error:
        raise DataError(f"Column {quote(cells.name)} holds lists or other nested values. Drop it.") from error
    if isinstance(distinct.dtype, pd.CategoricalDtype):
        distinct = distinct.astype(distinct.categories.dtype)
    if distinct.dtype.kind == "f":
        distinct = widened(pd.Series(distinct))
    return codes, [level_text(value) for value in distinct]


def level_counts(cells: pd.Series) -> pd.Series:
    """Rows per level, commonest first and by name among equals."""
    codes, names = factorize(cells)
    rows_per_code = np.bincount(codes[codes >= 0], minlength=len(names))
    rows_per_name = pd.Series(rows_per_code, index=names).groupby(level=0).sum()
    return rows_per_name.sort_values(ascending=False, kind="stable")
