"""How another library holds a column. Each guesses types in its own way, and may take a level for a typed value.

DuckDB loads Yes and No as booleans, Polars loads 01 as the number 1, and Arrow loads 09:00 as a time.
"""

import datetime
import math
import re
from collections.abc import Hashable
from typing import Any, Literal

import narwhals.stable.v2 as nw
import pandas as pd

StorageType = Literal["text", "boolean", "integer", "float", "float32", "time", "date"]
NUMERIC: tuple[StorageType, ...] = ("integer", "float", "float32")
TRUE_WORDS = ("true", "yes", "t", "y")
FALSE_WORDS = ("false", "no", "f", "n")

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_TIME = re.compile(r"\d\d?:\d\d(:\d\d(\.\d+)?)?", re.ASCII)
_DATE = re.compile(r"\d{4}-\d\d", re.ASCII)
_BY_INFERRED_TYPE: dict[str, StorageType] = {
    "boolean": "boolean",
    "integer": "integer",
    "floating": "float",
    "mixed-integer-float": "float",
    "decimal": "float",
    "time": "time",
    "date": "date",
    "datetime": "date",
    "datetime64": "date",
}


def storage_of_cells(cells: pd.Series) -> StorageType:
    if isinstance(cells.dtype, pd.CategoricalDtype):
        cells = cells.cat.categories
    return _BY_INFERRED_TYPE.get(pd.api.types.infer_dtype(cells), "text")


def storage_of_dtype(dtype: Any) -> StorageType:
    """Classifies a Narwhals type. One that is none of the others is compared as text."""
    if dtype == nw.Boolean:
        return "boolean"
    if dtype == nw.Float32:
        return "float32"
    if dtype.is_integer():
        return "integer"
    if dtype.is_numeric():
        return "float"
    if dtype == nw.Time:
        return "time"
    if dtype in (nw.Date, nw.Datetime):
        return "date"
    return "text"


def stored_value(text: str, storage: StorageType) -> Hashable | None:
    """Says what a cell with this text becomes in a column of that type, or None if that cannot hold it."""
    text = text.strip()
    if storage == "boolean":
        return _as_boolean(text.lower())
    if storage in NUMERIC:
        return _as_number(text, must_be_whole=storage == "integer")
    try:
        if storage == "time" and _TIME.fullmatch(text):
            hours, _, rest = text.partition(":")
            return datetime.time.fromisoformat(f"{hours:0>2}:{rest}")
        if storage == "date" and _DATE.match(text):
            return pd.to_datetime(text, format="ISO8601", utc=True).tz_localize(None).to_pydatetime()
    except ValueError:  # such as 25:00
        return None
    return None


def _as_boolean(word: str) -> bool | None:
    if word in (*TRUE_WORDS, "1"):
        return True
    if word in (*FALSE_WORDS, "0"):
        return False
    return None


def _as_number(text: str, must_be_whole: bool) -> float | None:
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        return None
    if text.lstrip("+-").isdecimal():
        return int(text)  # a float would round a long code
    number = float(text)
    if not must_be_whole:
        return number
    return int(number) if number.is_integer() else None
