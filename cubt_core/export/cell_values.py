"""Which cells a workbook may hold as numbers, dates or yes/no values without changing what they say."""

import re
from collections.abc import Iterator
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.reading.cells.text import Cells, as_text, count_true, matches, trimmed
from cubt_core.reading.formats.workbook import stored_as
from cubt_core.reading.words import has_word

Value = tuple[object, str]  # with its number format, if it needs one
_NUMBER = r"[-+]?[\d.,' ]*\d([eE][-+]?\d+)?"
_DATE = r"(19|2\d)\d\d-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,3}0*)?)?)?"
_TIME = r"\d+:\d\d:\d\d(\.\d+)?"
_FIRST_DAY = pd.Timestamp(1900, 3, 1)  # spreadsheets count a 29 February 1900, and disagree on the days before
_BLOCK = 10_000


def cell_values(field: pa.Field, cells: Cells, typed: pd.Series, file_is_typed: bool) -> Iterator[Value]:
    """`typed` is the column as the reader takes it."""
    text = as_text(cells).fill_null("")
    is_text = file_is_typed and not (pa.types.is_temporal(field.type) or pa.types.is_decimal(field.type))
    kind, bare = _kind(field, "text" if is_text else stored_as(field), trimmed(text), typed)
    for start in range(0, len(text), _BLOCK):
        part = slice(start, start + _BLOCK)
        for own, value, is_bare in zip(text[part].to_pylist(), typed[part].tolist(), bare[part], strict=True):
            yield _value(kind, own, value) if is_bare else (own, "")


def _kind(field: pa.Field, stored: str | None, text: Cells, typed: pd.Series) -> tuple[str, np.ndarray]:
    """The column's type, and the cells that are of it."""

    def like(pattern: str) -> np.ndarray:
        return np.asarray(matches(text, pattern))

    if pa.types.is_boolean(field.type) or stored == "boolean":
        return "boolean", like("[Tt]rue|[Ff]alse")
    if stored in ("percent", "time"):
        return stored, like(r"-?\d+(\.\d+)?%?" if stored == "percent" else _TIME)
    if stored == "number" or pa.types.is_integer(field.type) or pa.types.is_floating(field.type):
        return "plain", like(r"-?(0|[1-9]\d{0,14}|(0|[1-9]\d*)\.\d+)(e[-+]\d+)?")
    if stored != "text" and typed.dtype.kind == "M":
        return "date", like(_DATE) & (typed >= _FIRST_DAY).to_numpy()
    is_number = stored is None and typed.dtype.kind in "iuf"
    if is_number and (pa.types.is_decimal(field.type) or not _are_codes(field.name, text.filter(like(_NUMBER)))):
        return "number", like(_NUMBER) & typed.notna().to_numpy() & ~like(r"-?\d{16,}|-?(\d\.?){18,}")
    return "text", np.zeros(len(text), dtype=bool)


def _are_codes(name: str, text: Cells) -> bool:
    """Would a number lose something: a phone's +, the zeros of 008.45, the E of 2E2, or version 1.10's last 0?"""
    if count_true(matches(text, r"[-+]?0\d.*|\d+[eE]\d+|\d+(\.\d{3}){3}")) or has_word(
        name, {"version", "release", "ver"}
    ):
        return True
    if count_true(matches(text, r"\+\d[\d ]{5,}")) or (
        count_true(matches(text, r"\+.*")) > 0 == count_true(matches(text, "-.*"))
    ):
        return True
    fractions = pc.struct_field(pc.extract_regex(text, r"^\d{1,2}\.(?P<digits>\d+)$"), 0).drop_null()
    is_padded = count_true(matches(fractions, r"\d+0"))
    return bool(is_padded and len(pc.unique(pc.binary_length(fractions))) > 1)


def _value(kind: str, own: str, typed: object) -> Value:
    own = own.strip()
    if kind == "boolean":
        return own.lower() == "true", ""
    if kind == "time":
        hours, minutes, seconds = map(float, own.split(":"))
        return (hours * 3_600 + minutes * 60 + seconds) / 86_400, "hh:mm:ss" if hours < 24 else "[h]:mm:ss"
    if kind == "percent" and own.endswith("%"):
        return float(Decimal(own[:-1]).scaleb(-2)), "0.00%" if "." in own else "0%"
    if isinstance(typed, pd.Timestamp) and kind == "date":
        return typed.to_pydatetime(), "yyyy-mm-dd" if typed == typed.normalize() else "yyyy-mm-dd hh:mm:ss"
    if kind != "number":
        return float(own), ""
    padded = re.search(r"[.,](\d*0)$", own) if float(re.sub(r"\D", "", own)) != abs(typed) else None  # type: ignore[arg-type]
    if re.fullmatch(r"\d{12,}", own):  # or a spreadsheet shows it as 4.9E+12
        return typed, "0"
    return typed, f"0.{'0' * len(padded[1])}" if padded else ""
