"""What each column is for."""

import math
import re
from typing import Literal, get_args

import numpy as np
import pandas as pd
from pandas.api import types

from cubt_core.reading.personal import is_personal
from cubt_core.reading.survey_weights import is_survey_weight
from cubt_core.reading.words import words_of

Role = Literal["number", "category", "date", "identifier", "text", "constant", "weight"]
ROLES: tuple[Role, ...] = get_args(Role)
CLUSTERED = ("number", "category")

FOOTNOTE_ENDING = "(footnote)"

_ID_WORDS = {
    "id",
    "idno",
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
# These end the names of identifiers, but also those of counts and categories.
_MAYBE_ID_WORDS = {"number", "no", "nr", "num", "code", "key", "#"}
_LINKING_WORDS = {"has", "is", "per", "on", "by", "of", "with"}
_ROW_NUMBER = re.compile(r"(?i)index|idx|rows?(names?)?|n°|#|unnamed: \d+|column_1|obs|case|n[or]\.?|s\.?no\.?")
# What the index of a frame is often called once it has been saved as a column.
_SAVED_INDEX = re.compile(r"(?i)#|unnamed: 0(\.\d)*|level_0")
_NUMBERED_THING = re.compile(
    r"(?i)(cust(omer)?|user|order|invoice|product|stock|patient|client|store|emp(loyee)?|account|member|serial|ticket"
    r"|respondent|transaction|phone|post(al)?|zip)[ _.]?(id|number|num|no\.?|nr|code|key|#)|itemid"
)
_CLUSTER_NUMBER = re.compile(r"cluster(_\d+)?")
_MAX_CLUSTER_NUMBER = 1_000
_PROSE_WORDS = {"comment", "comments", "note", "notes", "description", "remarks", "review", "feedback"}
_FEW_LEVELS = 12
_MAIN_SHARE = 0.7  # of the rows. If a few levels hold so many, the rest are a long tail, however many they are.
_COUNTED_ROWS = 50_000  # distinct numbers are counted among so many of the first rows


def named_as_identifier(name: str, n_distinct: float = math.inf) -> bool:
    """Is it named as one? "Has phone" and "Units per SKU" are not, nor is any column of two values."""
    words = words_of(name)
    is_question = "?" in name or len(words) > 5
    if n_distinct <= 2 or is_question or _LINKING_WORDS.intersection(words):
        return False
    first_word = words[0]
    last_word = words[-1]
    if first_word == "id" or last_word in _ID_WORDS:
        return True
    if last_word in _MAYBE_ID_WORDS and (first_word in _ID_WORDS or first_word == "postal"):  # "Phone number"
        return True
    if not _NUMBERED_THING.fullmatch(name):
        return False
    # With few values, a "Store number" or a "Product code" is worth clustering.
    return n_distinct > 12 or bool(re.search("(?i)id$|^(post|zip)", name))


def earlier_labels(frame: pd.DataFrame) -> list[str]:
    """Gives the columns that a labelled download adds. Clustering them would only give the earlier clusters back."""
    labels = []
    for name in frame.columns:
        if _CLUSTER_NUMBER.fullmatch(name) and _holds_cluster_numbers(frame[name].dropna()):
            labels.append(name)
            labels += [other for other in frame.columns if re.fullmatch(rf"{name}_name(_\d+)?", other)]
    return labels


def _holds_cluster_numbers(cells: pd.Series) -> bool:
    if not types.is_numeric_dtype(cells):
        return False
    return bool(cells.isin(range(_MAX_CLUSTER_NUMBER)).all() and cells.nunique() > 1)


def guess_role(name: str, cells: pd.Series, leads_others: bool) -> Role:
    """`leads_others` marks the first of several columns, where row numbers are usually kept."""
    present = cells.dropna()
    if present.empty:
        return "constant"
    if name.endswith(FOOTNOTE_ENDING):
        return "text"
    if types.is_numeric_dtype(cells) and not types.is_bool_dtype(cells):
        return _numeric_role(name, present.to_numpy(), leads_others)
    n_distinct = present.nunique()
    if n_distinct == 1:
        return "constant"
    if types.is_datetime64_any_dtype(cells):
        return "date"
    if types.is_bool_dtype(cells):
        return "category"
    return _text_role(name, present, n_distinct)


def _text_role(name: str, present: pd.Series, n_distinct: int) -> Role:
    n_rows = len(present)
    # The levels of a category repeat. In a short table they have less room to do so.
    repeats = n_distinct <= n_rows / 2 or n_distinct <= min(10, 0.8 * n_rows)

    word_counts = present[:1_000].str.split().str.len()
    mean_words = word_counts.mean()
    if mean_words > 2 and words_of(name)[-1] in _PROSE_WORDS:
        return "text"
    are_fixed_answers = repeats and n_distinct <= 7  # a survey's answers may be whole sentences
    if mean_words > 5 and not are_fixed_answers:
        return "text"

    # A few repeated words are levels under any name, as with "Android" under Phone.
    are_few_words = n_distinct <= _FEW_LEVELS and not present[:1_000].str.contains(r"\d").any()
    if (named_as_identifier(name, n_distinct) and not are_few_words) or not repeats or is_personal(name, present):
        return "identifier"
    # Any category may have 60 levels. It may have up to 300 if there are 20 rows for each.
    max_levels = max(60, min(n_rows / 20, 300))
    if n_distinct > max_levels and present.value_counts()[:_FEW_LEVELS].sum() < _MAIN_SHARE * n_rows:
        return "identifier"
    return "category"


def _numeric_role(name: str, values: np.ndarray, leads_others: bool) -> Role:
    low = values.min()
    if _is_constant(values, low, values.max()):
        return "constant"
    if is_survey_weight(name, values):
        return "weight"
    # Only whole numbers can be anything else. The first cells are tried alone, as they mostly settle it.
    if (values[:200] % 1).any() or (values % 1).any():
        return "number"

    n_distinct = len(pd.unique(values[:_COUNTED_ROWS]))
    if named_as_identifier(name, n_distinct):
        return "identifier"
    if _SAVED_INDEX.fullmatch(name) and n_distinct > min(20, len(values) / 2):
        return "identifier"
    words = words_of(name)
    if words[-1] in ("date", "datetime", "timestamp") and low > 20_000:  # 20200110, or a spreadsheet's day count
        return "date"
    if leads_others and _are_row_numbers(name, values):
        return "identifier"
    if _are_serial_numbers(words, n_distinct, min(len(values), _COUNTED_ROWS)):
        return "identifier"
    return "number"


def _is_constant(values: np.ndarray, low: float, high: float) -> bool:
    if low == high:
        return True
    if values.dtype.kind != "f":
        return False
    # A spread of a few rounding errors is no variation, though standardising would blow it up.
    half_spread = high / 2 - low / 2  # halving first cannot overflow
    rounding_error = np.spacing(abs(high) / 2)
    return bool(half_spread <= rounding_error * 2)


def _are_row_numbers(name: str, values: np.ndarray) -> bool:
    steps = np.diff(values)
    is_named_so = bool(_ROW_NUMBER.fullmatch(name))
    if (steps == 1).all():
        # A short run of small numbers may count up by chance.
        return is_named_so or len(values) >= 20 or bool(values.min() > 9_999)
    # Under such a name, numbers may be skipped. But "column_1" is only what a column without a header is called.
    return is_named_so and name != "column_1" and bool((steps > 0).all())


def _are_serial_numbers(words: list[str], n_distinct: int, n_rows: int) -> bool:
    """Is it named like "Policy number", with values that seldom repeat?"""
    if len(words) < 2 or words[-1] not in _MAYBE_ID_WORDS or n_distinct <= 5:
        return False
    distinct_share = n_distinct / n_rows
    if words[-1] == "num":  # this often names a count, as in "education_num"
        return distinct_share > 0.9
    return distinct_share > 1 / 3


def name_column(frame: pd.DataFrame, roles: dict[str, Role]) -> str | None:
    """Gives the identifier that best names the rows: words before numbers, then the most distinct."""
    names = [name for name, role in roles.items() if role == "identifier"]

    def merit(name: str) -> tuple[bool, float]:
        head = frame[name][:5_000]
        distinct_share = head.nunique() / len(head)
        holds_names = distinct_share > 0.5 and types.is_string_dtype(head.dropna())
        return holds_names, round(distinct_share, 1)

    return max(names, key=merit, default=None)
