"""Cleaning cells, and the marks that mean "missing"."""

from typing import TypeAlias

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

Cells: TypeAlias = pa.Array | pa.ChunkedArray

# What a spreadsheet shows for a formula that failed, in English and then in other languages.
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
# Besides ordinary white space: NUL, the end-of-file mark of DOS, special spaces and the byte order mark.
_BLANKS = " \t\r\n\x00\x1a\xa0\u2009\u202f\u3000\u200b\ufeff"
# These are short and in capitals, but they are words and not codes.
_CAPITAL_ANSWERS = {"YES", "NO", "TRUE", "FALSE", "MALE", "LOW", "HIGH", "PASS", "FAIL"}


def number_or_text(cells: Cells) -> Cells:
    """Keeps a typed file's numbers, and turns all else into text, to be handled like the cells of any other file."""
    if pa.types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
        return cells
    try:
        return cells.cast(pa.string())
    except pa.ArrowException:
        texts = [None if cell is None else str(cell) for cell in cells.to_pylist()]
        return pa.array(texts, pa.string())


def as_text(cells: Cells) -> Cells:
    return number_or_text(cells).cast(pa.string())


def trimmed(cells: Cells) -> Cells:
    return pc.utf8_trim(cells, _BLANKS)


def without(cells: Cells, marks: tuple[str, ...]) -> Cells:
    """Makes null each cell that is one of these marks, in upper or lower case."""
    is_mark = pc.is_in(pc.utf8_lower(cells), pa.array(marks))
    # With a single None, Arrow 17 garbles text that is a slice of a longer column.
    return pc.if_else(is_mark, pa.nulls(len(cells), cells.type), cells)


def matches(cells: Cells, pattern: str) -> Cells:
    """Says for each cell whether the whole of it matches. A missing cell gives null."""
    return pc.match_substring_regex(cells, f"^(?:{pattern})$")


def any_match(cells: Cells, pattern: str) -> bool:
    return count_true(matches(cells, pattern)) > 0


def all_match(cells: Cells, pattern: str) -> bool:
    """Do all cells match? Missing cells are skipped, and the answer is False if there are no others."""
    return all_true(matches(cells, pattern))


def all_true(flags: Cells) -> bool:
    """Are all flags true? Nulls are skipped, and the answer is False if there is nothing else."""
    return bool(pc.all(flags).as_py())


def count_true(flags: Cells) -> int:
    return int(pc.sum(flags).as_py() or 0)


def count_present(cells: Cells) -> int:
    return len(cells) - int(cells.null_count)


def spread_sample(cells: Cells, size: int = 1_000) -> Cells:
    """Takes filled cells from all over the column."""
    present = cells.drop_null()
    step = max(1, len(present) // size)
    rows = pa.array(range(0, len(present), step), pa.int64())
    return present.take(rows)


def labels(cells: Cells) -> tuple[Cells, bool]:
    """Makes the missing cells of a text column null, and says whether NA was kept as a value.

    NA is a value among other short capital codes (EU, APAC), and missing among anything else.
    """
    marks: tuple[str, ...] = MISSING_IN_TEXT
    if count_true(pc.equal(cells, "+")):  # beside "+", a "-" is an answer
        marks = tuple(mark for mark in marks if mark != "-")
    cells = without(cells, marks)

    is_na = pc.equal(cells, "NA")
    if not count_true(is_na):
        return cells, False
    other_levels = pc.unique(cells.filter(pc.invert(is_na))).to_pylist()
    if _are_mostly_short_codes(other_levels):
        return cells, True
    return pc.if_else(is_na, None, cells), False


def _are_mostly_short_codes(levels: list[str]) -> bool:
    in_capitals = [level for level in levels if level.isupper() and level.isalpha()]
    codes = {level for level in in_capitals if 2 <= len(level) <= 5}
    if len(codes) <= len(levels) / 2:
        return False
    shortest = min(map(len, codes))
    return shortest <= 4 and codes.isdisjoint(_CAPITAL_ANSWERS)


def as_strings(cells: pd.Series) -> pd.Series:
    """Turns cells into strings, but leaves missing ones missing. Before pandas 3, `astype` would spell them "None"."""
    return cells.astype("str").where(cells.notna())


def as_doubles(numbers: Cells) -> Cells:
    """Widens numbers so that a 32-bit 0.8 stays 0.8. A plain cast would give 0.800000012, which fails `x <= 0.8`."""
    if pa.types.is_float32(numbers.type):
        numbers = numbers.cast(pa.string())  # the shortest decimal that reads back as the same 32 bits
    return numbers.cast(pa.float64(), safe=False)
