"""A few facts about each column, for checking that a file was read rightly."""

import numpy as np
import pandas as pd

from cubt_core.columns.kinds import kind_of
from cubt_core.columns.kinds.measured import Measured
from cubt_core.columns.levels import level_counts
from cubt_core.reading.table import Table

_BARS = 16


def overview(table: Table) -> pd.DataFrame:
    frame = table.frame
    return pd.DataFrame([_facts(cells) for _, cells in frame.items()], index=frame.columns)


def long_tailed(facts: pd.DataFrame) -> list[str]:
    return list(facts.index[facts["Skew"].abs() > 2])


def _facts(cells: pd.Series) -> dict[str, object]:
    present, kind = cells.dropna(), kind_of(cells)
    distinct = present.nunique()
    bars, values, skew = [], "", 0.0
    if distinct and issubclass(kind, Measured):
        numbers, show = kind.values_of(present), kind("").show
        low, high = numbers.min(), numbers.max()
        places = (numbers / 2 - low / 2) / ((high / 2 - low / 2) or 1)
        bars = np.histogram(places, _BARS, (0, 1))[0].tolist()
        values = f"{show(low)} to {show(high)}" if distinct > 1 else show(low)
        skew = float(pd.Series(places).skew()) if kind.is_number and distinct > 10 else 0.0
    elif distinct:
        counts = level_counts(present[:: len(present) // 50_000 + 1])
        bars, values = counts[:_BARS].tolist(), ", ".join(counts.index[:4])[:80] + ", …" * (distinct > 4)
    return {
        "Missing": len(cells) - len(present),
        "Distinct": distinct,
        "Distribution": bars,
        "Values": values,
        "Skew": skew,
    }
