"""Decides which cells a workbook may hold as numbers, dates or yes/no values without changing what they say."""

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.reading.cells.text import Cells, as_text, count_true, matches, trimmed
from cubt_core.reading.formats.workbook import stored_as
from cubt_core.reading.words import has_word

Value = tuple[object, str]  # a cell's value and its number format, which is empty if it needs none

_NUMBER = r"[-+]?[\d.,' ]*\d([eE][-+]?\d+)?"  # with any decimal or thousands marks, but no unit
_PLAIN_NUMBER = r"-?(0|[1-9]\d{0,14}|(0|[1-9]\d*)\.\d+)(e[-+]\d+)?"  # as a program writes it
_TOO_MANY_DIGITS = r"-?\d{16,}|-?(\d\.?){18,}"  # a spreadsheet would round these
_PERCENT = r"-?\d+(\.\d+)?%?"
_DATE = r"(19|2\d)\d\d-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,3}0*)?)?)?"  # ISO, to the millisecond at most
_TIME = r"\d+:\d\d:\d\d(\.\d+)?"
_FIRST_DAY = pd.Timestamp(1900, 3, 1)  # spreadsheets count a 29 February 1900, and disagree on the days before
_SECONDS_IN_DAY = 86_400
_BLOCK_ROWS = 10_000  # turned into Python objects at a time


def cell_values(field: pa.Field, cells: Cells, typed: pd.Series, file_is_typed: bool) -> Iterator[Value]:
    """Decides what to write for each cell of one column. `typed` is the same column as the reader takes it."""
    texts = as_text(cells).fill_null("")
    is_date_or_decimal = pa.types.is_temporal(field.type) or pa.types.is_decimal(field.type)
    stored_type: str | None = "text"
    if is_date_or_decimal or not file_is_typed:
        stored_type = stored_as(field)
    kind, convertible = _column_kind(field, stored_type, trimmed(texts), typed)

    for start in range(0, len(texts), _BLOCK_ROWS):
        block = slice(start, start + _BLOCK_ROWS)
        rows = zip(texts[block].to_pylist(), typed[block].tolist(), convertible[block], strict=True)
        for text, typed_value, is_convertible in rows:
            if is_convertible:
                yield _converted(kind, text.strip(), typed_value)
            else:
                yield text, ""


def _column_kind(field: pa.Field, stored_type: str | None, texts: Cells, typed: pd.Series) -> tuple[str, np.ndarray]:
    """Gives the column's kind, and a mask of the cells that can be written as that kind. The others stay text."""

    def like(pattern: str) -> np.ndarray:
        return np.asarray(matches(texts, pattern))

    if pa.types.is_boolean(field.type) or stored_type == "boolean":
        return "boolean", like("[Tt]rue|[Ff]alse")
    if stored_type == "percent":
        return "percent", like(_PERCENT)
    if stored_type == "time":
        return "time", like(_TIME)
    if stored_type == "number" or pa.types.is_integer(field.type) or pa.types.is_floating(field.type):
        return "plain", like(_PLAIN_NUMBER)
    if stored_type != "text" and typed.dtype.kind == "M":
        return "date", like(_DATE) & (typed >= _FIRST_DAY).to_numpy()

    is_read_as_number = stored_type is None and typed.dtype.kind in "iuf"
    if is_read_as_number:
        looks_like_number = like(_NUMBER)
        if pa.types.is_decimal(field.type) or not _are_codes(field.name, texts.filter(looks_like_number)):
            return "number", looks_like_number & typed.notna().to_numpy() & ~like(_TOO_MANY_DIGITS)
    return "text", np.zeros(len(texts), dtype=bool)


def _are_codes(name: str, texts: Cells) -> bool:
    """Would these cells lose something if they were written as numbers?"""

    def any_like(pattern: str) -> bool:
        return count_true(matches(texts, pattern)) > 0

    # The zeros of 008.45, the E of 2E2, or the dots of an address such as 192.168.100.200.
    if any_like(r"[-+]?0\d.*|\d+[eE]\d+|\d+(\.\d{3}){3}"):
        return True
    if has_word(name, {"version", "release", "ver"}):
        return True
    # The + of a phone number. Where no cell has a minus, a plus is unlikely to be a sign.
    if any_like(r"\+\d[\d ]{5,}"):
        return True
    if any_like(r"\+.*") and not any_like("-.*"):
        return True
    # The last 0 of version 1.10. Amounts that are padded with zeros all have the same number of decimals.
    fractions = pc.struct_field(pc.extract_regex(texts, r"^\d{1,2}\.(?P<digits>\d+)$"), 0).drop_null()
    if not count_true(matches(fractions, r"\d+0")):
        return False
    return len(pc.unique(pc.binary_length(fractions))) > 1


def _converted(kind: str, text: str, typed: Any) -> Value:
    if kind == "boolean":
        return text.lower() == "true", ""
    if kind == "time":
        return _time(text)
    if kind == "percent" and text.endswith("%"):
        return _percent(text)
    if kind == "date" and isinstance(typed, pd.Timestamp):
        return _date(typed)
    if kind == "number":
        return typed, _number_format(text, typed)
    return float(text), ""


def _time(text: str) -> Value:
    """A spreadsheet holds a time as a fraction of a day."""
    hours, minutes, seconds = map(float, text.split(":"))
    days = (hours * 3_600 + minutes * 60 + seconds) / _SECONDS_IN_DAY
    if hours < 24:
        return days, "hh:mm:ss"
    return days, "[h]:mm:ss"


def _percent(text: str) -> Value:
    fraction = float(Decimal(text.removesuffix("%")).scaleb(-2))
    if "." in text:
        return fraction, "0.00%"
    return fraction, "0%"


def _date(moment: pd.Timestamp) -> Value:
    is_midnight = moment == moment.normalize()
    if is_midnight:
        return moment.to_pydatetime(), "yyyy-mm-dd"
    return moment.to_pydatetime(), "yyyy-mm-dd hh:mm:ss"


def _number_format(text: str, number: float) -> str:
    """Gives the format that keeps all digits in sight, such as the last zero of 2.50."""
    if re.fullmatch(r"\d{12,}", text):  # without a format, a spreadsheet shows it as 4.9E+12
        return "0"
    # If the digits alone give the number, as in 1,000, then no mark among them is a decimal mark.
    digits = re.sub(r"\D", "", text)
    if float(digits) == abs(number):
        return ""
    padded_decimals = re.search(r"[.,](\d*0)$", text)
    if not padded_decimals:
        return ""
    return "0." + "0" * len(padded_decimals[1])
