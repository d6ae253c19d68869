"""Cleaning cells, and the marks that mean "missing"."""

from typing import TypeAlias

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

Cells: TypeAlias = pa.Array | pa.ChunkedArray

_ERRORS = ("#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#spill!", "#calc!")
_LOCAL_ERRORS = ("#nv", "#wert!", "#bezug!", "#zahl!", "#valeur!", "#n/d", "#¡div/0!", "#¡valor!")
_ALWAYS = (
    "",
    "n/a",
    "n.a.",
    "nan",
    "null",
    "<na>",
    "nat",
    "\\n",
    "?",
    "-",
    "--",
    "–",
    "—",
    ".",
    "..",
    "...",
    "…",
    ":",
)
MISSING_IN_TEXT = (*_ALWAYS, *_ERRORS, *_LOCAL_ERRORS)
# Among words these may be real answers; among numbers they cannot be.
MISSING_IN_NUMBERS = (*MISSING_IN_TEXT, "na", "none", "nil", "missing", "unknown", "n.d.", "nd", "---", "*")
_BLANKS = " \t\r\n\x00\x1a\xa0\u2009\u202f\u3000\u200b\ufeff"


def number_or_text(cells: Cells) -> Cells:
    """A typed file's numbers stay numbers. All else becomes text, to be handled like the cells of any other file."""
    if pa.types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
        return cells
    try:
        return cells.cast(pa.string())
    except pa.ArrowException:
        return pa.array([None if cell is None else str(cell) for cell in cells.to_pylist()], pa.string())


def as_text(cells: Cells) -> Cells:
    return number_or_text(cells).cast(pa.string())


def trimmed(cells: Cells) -> Cells:
    return pc.utf8_trim(cells, _BLANKS)


def without(cells: Cells, marks: tuple[str, ...]) -> Cells:
    """The cells with these marks, in any case, made null."""
    return pc.if_else(pc.is_in(pc.utf8_lower(cells), pa.array(marks)), None, cells)


def matches(cells: Cells, pattern: str) -> Cells:
    return pc.match_substring_regex(cells, f"^(?:{pattern})$")


def count_true(flags: Cells) -> int:
    return int(pc.sum(flags).as_py() or 0)


def count_present(cells: Cells) -> int:
    return len(cells) - int(cells.null_count)


def spread_sample(cells: Cells, size: int = 1_000) -> Cells:
    """Filled cells from all over the column."""
    present = cells.drop_null()
    return present.take(pa.array(range(0, len(present), max(1, len(present) // size)), pa.int64()))


def labels(cells: Cells) -> tuple[Cells, bool]:
    """Text with its missing cells null, and whether NA was kept as a value.

    NA is a value among other short capital codes (EU, APAC), and missing among anything else.
    """
    signs = count_true(pc.equal(cells, "+"))
    cells = without(cells, tuple(mark for mark in MISSING_IN_TEXT if not (signs and mark == "-")))
    is_na = pc.equal(cells, "NA")
    if not count_true(is_na):
        return cells, False
    others = pc.unique(cells.filter(pc.invert(is_na))).to_pylist()
    codes = [other for other in others if 2 <= len(other) <= 5 and other.isupper() and other.isalpha()]
    answers = {"YES", "NO", "TRUE", "FALSE", "MALE", "LOW", "HIGH", "PASS", "FAIL"}
    kept = len(codes) > len(others) / 2 and min(map(len, codes)) <= 4 and not answers & set(codes)
    return (cells if kept else pc.if_else(is_na, None, cells)), kept


def as_strings(cells: pd.Series) -> pd.Series:
    """Missing cells stay missing. Before pandas 3, `astype` alone would spell them "None"."""
    return cells.astype("str").where(cells.notna())
