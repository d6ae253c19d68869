"""What each column is for."""

import re
from typing import Literal, get_args

import numpy as np
import pandas as pd
from pandas.api import types

from cubt_core.reading.words import words_of

Role = Literal["number", "category", "date", "identifier", "text", "constant"]
ROLES: tuple[Role, ...] = get_args(Role)
CLUSTERED = ("number", "category")

FOOTNOTE_ENDING = "(footnote)"

_ID_WORDS = {
    "id",
    "uuid",
    "guid",
    "zip",
    "zipcode",
    "postcode",
    "phone",
    "telephone",
    "isbn",
    "ssn",
    "sku",
    "ean",
    "rowid",
}
_MAYBE_ID_WORDS = {"number", "no", "nr", "num", "code", "key", "#"}
_ROW_NUMBER = re.compile(r"(?i)index|idx|rows?(names?)?|n°|#|unnamed: \d+|column_1|obs|case|n[or]\.?|s\.?no\.?")
_SAVED_INDEX = re.compile(r"(?i)#|unnamed: 0(\.\d)*|level_0")
_NUMBERED_THING = re.compile(
    r"(?i)(cust(omer)?|user|order|invoice|product|stock|patient|client|store|emp(loyee)?|account|member|serial|ticket"
    r"|respondent|transaction|phone|post(al)?|zip)[ _.]?(id|number|num|no\.?|nr|code|key|#)|itemid"
)
_CLUSTER_NUMBER = re.compile(r"cluster(_\d+)?")
_MAX_CLUSTER_NUMBER = 1_000
_PROSE_WORDS = {"comment", "comments", "note", "notes", "description", "remarks", "review", "feedback"}


def _named_as_identifier(name: str, distinct: int) -> bool:
    """Not "Has phone" or "Units per SKU", nor any column of two values."""
    words = words_of(name)
    if distinct <= 2 or {"has", "is", "per", "on", "by", "of", "with"} & set(words):
        return False
    postal = words[-1] in _MAYBE_ID_WORDS and words[0] in _ID_WORDS | {"postal"}
    numbered = _NUMBERED_THING.fullmatch(name) and (distinct > 12 or re.search("(?i)id$|^(post|zip)", name))
    return words[0] == "id" or words[-1] in _ID_WORDS or postal or bool(numbered)


def earlier_labels(frame: pd.DataFrame) -> list[str]:
    """The columns that a labelled download adds. Clustering them would only give the earlier clusters back."""
    found = []
    for name in filter(_CLUSTER_NUMBER.fullmatch, frame.columns):
        cells = frame[name].dropna()
        if types.is_numeric_dtype(cells) and cells.isin(range(_MAX_CLUSTER_NUMBER)).all() and cells.nunique() > 1:
            found += [name, *(other for other in frame.columns if re.fullmatch(rf"{name}_name(_\d+)?", other))]
    return found


def guess_role(name: str, cells: pd.Series, leads_others: bool) -> Role:
    """`leads_others` marks the first of several columns, where row numbers are usually kept."""
    present = cells.dropna()
    if present.empty:
        return "constant"
    if name.endswith(FOOTNOTE_ENDING):
        return "text"
    if types.is_numeric_dtype(cells) and not types.is_bool_dtype(cells):
        return _numeric_role(name, present.to_numpy(), leads_others)
    distinct = present.nunique()
    if distinct == 1:
        return "constant"
    if types.is_datetime64_any_dtype(cells):
        return "date"
    if types.is_bool_dtype(cells):
        return "category"
    words = present[:1_000].str.split().str.len().mean()
    repeats = distinct <= len(present) / 2 or (distinct <= 10 and distinct <= 0.8 * len(present))
    if (words > 2 and words_of(name)[-1] in _PROSE_WORDS) or (words > 5 and (distinct > 7 or not repeats)):
        return "text"
    if _named_as_identifier(name, distinct) or not repeats:
        return "identifier"
    return "category" if distinct <= max(60, min(len(present) / 20, 300)) else "identifier"


def _numeric_role(name: str, values: np.ndarray, leads_others: bool) -> Role:
    low, high = values.min(), values.max()
    # A spread of a few rounding errors is no variation, though standardising would blow it up.
    if low == high or (values.dtype.kind == "f" and high / 2 - low / 2 <= np.spacing(abs(high) / 2) * 2):
        return "constant"
    if (values[:200] % 1).any() or (values % 1).any():
        return "number"
    distinct, words = len(pd.unique(values[:50_000])), words_of(name)
    if _named_as_identifier(name, distinct) or (_SAVED_INDEX.fullmatch(name) and distinct > min(20, len(values) / 2)):
        return "identifier"
    if words[-1] in ("date", "datetime", "timestamp") and low > 20_000:  # 20200110, or a spreadsheet's day count
        return "date"
    steps = np.diff(values)
    numbered = _ROW_NUMBER.fullmatch(name) and (steps > 0).all() and (name != "column_1" or (steps == 1).all())
    if leads_others and (numbered or ((len(values) >= 20 or low > 9_999) and (steps == 1).all())):
        return "identifier"
    share = distinct / min(len(values), 50_000)
    if (
        words[-1] in _MAYBE_ID_WORDS
        and len(words) > 1
        and distinct > 5
        and share > (0.9 if words[-1] == "num" else 1 / 3)
    ):
        return "identifier"
    return "number"


def name_column(frame: pd.DataFrame, roles: dict[str, Role]) -> str | None:
    """The identifier that best names the rows: words before numbers, then the most distinct."""
    names = [name for name, role in roles.items() if role == "identifier"]

    def merit(name: str) -> tuple[bool, float]:
        head = frame[name][:5_000]
        distinct = head.nunique() / len(head)
        return (distinct > 0.5 and types.is_string_dtype(head.dropna()), round(distinct, 1))

    return max(names, key=merit, default=None)
