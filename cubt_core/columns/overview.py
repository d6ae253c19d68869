"""A few facts about each column, for checking that a file was read rightly."""

import numpy as np
import pandas as pd

from cubt_core.columns.kinds import kind_of
from cubt_core.columns.kinds.measured import Measured
from cubt_core.columns.kinds.number import NumberColumn
from cubt_core.columns.levels import level_counts
from cubt_core.reading.table import Table

_BARS = 16
_LONG_TAIL = 2  # as a skewness
_FEW_VALUES = 10  # a column with no more distinct values is not judged for skew
_MAX_COUNTED_ROWS = 50_000
_LEVELS_SHOWN = 4
_MAX_TEXT = 80  # characters


def overview(table: Table) -> pd.DataFrame:
    frame = table.frame
    return pd.DataFrame([_facts(cells) for _, cells in frame.items()], index=frame.columns)


def long_tailed(facts: pd.DataFrame) -> list[str]:
    return list(facts.index[facts["Skew"].abs() > _LONG_TAIL])


def _facts(cells: pd.Series) -> dict[str, object]:
    present = cells.dropna()
    kind = kind_of(cells)
    n_distinct = present.nunique()
    facts = {
        "Missing": len(cells) - len(present),
        "Distinct": n_distinct,
        "Distribution": [],
        "Values": "",
        "Skew": 0.0,
    }
    if not n_distinct:
        return facts
    if issubclass(kind, Measured):
        return facts | _measured_facts(present, kind, n_distinct)
    return facts | _category_facts(present, n_distinct)


def _measured_facts(present: pd.Series, kind: type[Measured], n_distinct: int) -> dict[str, object]:
    numbers = kind.values_of(present)
    low = numbers.min()
    high = numbers.max()
    # The numbers are mapped to the range from 0 to 1. Halving them first keeps the differences from overflowing.
    half_range = high / 2 - low / 2
    fractions = (numbers / 2 - low / 2) / (half_range or 1)
    bars, _ = np.histogram(fractions, _BARS, (0, 1))

    nameless_column = kind("")
    if issubclass(kind, NumberColumn):  # a computed number, such as an average, has endless digits
        low, high = (end if end.is_integer() else float(f"{end:.8g}") for end in (low, high))
    values = nameless_column.show(low)
    if n_distinct > 1:
        values += f" to {nameless_column.show(high)}"

    skew = 0.0
    if kind.is_number and n_distinct > _FEW_VALUES:
        skew = float(pd.Series(fractions).skew())
    return {"Distribution": bars.tolist(), "Values": values, "Skew": skew}


def _category_facts(present: pd.Series, n_distinct: int) -> dict[str, object]:
    step = len(present) // _MAX_COUNTED_ROWS + 1
    counts = level_counts(present[::step])
    commonest = counts.index[:_LEVELS_SHOWN]
    values = ", ".join(commonest)[:_MAX_TEXT]
    if n_distinct > _LEVELS_SHOWN:
        values += ", …"
    return {"Distribution": counts[:_BARS].tolist(), "Values": values}
