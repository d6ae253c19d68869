"""Which columns add up. A cluster's share of all spend means something, and its share of all ages does not."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cubt_core.common import Floats
from cubt_core.reading.roles import Role
from cubt_core.reading.words import has_word

_MAX_ROWS = 10_000
_LONG_TAIL = 1.5  # as a skewness
_TOP_OF_SCALE = 10
_FEW_VALUES = 20  # a column with no more distinct values has no tail

# Words in a column's name. Amounts add up, and the other kinds do not.
_AMOUNTS = {"spend", "spending", "spent", "amount", "amt", "mnt", "revenue", "sales", "total", "purchase", "paid"}
_AMOUNTS |= {"charge", "profit", "orders", "monetary"}
_RATIOS = {"rate", "ratio", "frequency", "freq", "percent", "percentage", "prc", "pct", "share", "per", "density"}
_RATIOS |= {"average", "avg", "mean", "median", "mortality", "change", "chng", "chg", "growth"}
_RATIOS |= {"concentration", "cholesterol", "protein", "bilirubin", "dioxide"}  # laboratories call these "total" too
_SCORES = {"rating", "score", "index", "rank", "ranking"}
_TIMES = {"age", "year", "days", "hours", "time", "recency", "tenure"}


def has_long_tail(values: Floats) -> bool:
    """Do a few large values pull the mean? `values` must be small enough to be cubed."""
    standard = (values - values.mean()) / (values.std() or 1.0)
    skewness = np.mean(standard * standard * standard)
    return bool(skewness > _LONG_TAIL and len(np.unique(values)) > _FEW_VALUES)


def columns_that_add_up(frame: pd.DataFrame, roles: Mapping[str, Role]) -> frozenset[str]:
    """Makes a guess, which the user can overrule."""
    numbers = [name for name, role in roles.items() if role == "number"]
    return frozenset(name for name in numbers if _adds_up(name, frame[name]))


def _adds_up(name: str, cells: pd.Series) -> bool:
    """A column adds up if it is named or spread like an amount.

    It never does if it has a negative value, or is named as a ratio, a score or a time.
    """
    if "%" in name or "/" in name or has_word(name, _RATIOS | _SCORES | _TIMES):
        return False
    values = cells.dropna().to_numpy(float)
    if not values.size or values.min() < 0 or values.max() == 0:
        return False
    is_question = "?" in name or len(name.split()) > 5
    if is_question and values.max() <= _TOP_OF_SCALE:  # a rating, whatever it asks about
        return False
    if has_word(name, _AMOUNTS):
        return True
    # Amounts are spread far more widely than measurements: a few rows hold much of the sum.
    step = len(values) // _MAX_ROWS + 1
    sample = values[::step] / values.max()
    return has_long_tail(sample) and bool(sample.std() > sample.mean())
