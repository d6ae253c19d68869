"""Numbers as people write them. One spelling is chosen for a whole column, never cell by cell."""

import re
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.reading.cells.text import (
    MISSING_IN_NUMBERS,
    Cells,
    all_match,
    all_true,
    count_present,
    count_true,
    matches,
    trimmed,
    without,
)
from cubt_core.reading.spelling import PERCENT, SECONDS

CURRENCY = r"(?:US|[ACR]|NZ|HK)?\p{Sc}|USD|EUR|GBP|CHF|JPY|CAD|AUD|SEK|NOK|DKK|PLN|INR|kr\.?|zł|Kč"
_SIGN = rf"{CURRENCY}|[%‰]"
FLAG = r"[bcdefinprsuz]{1,3}"  # footnote letters, as Eurostat and others put after a figure
EITHER_MARK = "?"  # what `Digits.own_decimal` gives if the cells prove neither mark

_UNIT = r"(?P<unit>[\pL°µ][\pL°/]{0,7}[23]?\.?)$"  # such as kg, °C, km/h, m2 or lbs., at the end of a cell
_UNIT_AFTER_DIGIT = rf"\d ?{_UNIT}"
_SCALE_WORDS = ("k", "m", "b", "bn", "mn", "mio", "million")
_INFINITE = r"(?i:[+-]?inf(inity)?)"
# Numbers that prove no decimal mark: whole ones, and those such as 1.234 whose mark may be a thousands mark.
_PROVES_NO_MARK = r"[+-]?(\d+|[1-9]\d{0,2}[.,]\d{3})"
_HEAD = 200  # cells, which are tried first, as they often settle a question for the whole column


def _pattern(decimal: str) -> str:
    """Gives a number with this decimal mark. The other mark, a space or an apostrophe may group its digits."""
    point = re.escape(decimal)
    group = re.escape("," if decimal == "." else ".")
    in_thousands = rf"[1-9]\d{{0,2}}([{group} '’]\d{{3}})+"  # 1,234,567
    in_lakhs = rf"[1-9]\d?({group}\d\d)+{group}\d{{3}}"  # 12,34,567
    whole = rf"\d+|{in_thousands}|{in_lakhs}"
    return rf"[+-]?(({whole})({point}\d*)?|{point}\d+)([eE][+-]?\d+)?|{_INFINITE}"


@dataclass(frozen=True)
class Digits:
    """A column with everything but its digits, signs and marks removed."""

    text: Cells  # null where the cell is missing
    removed: tuple[str, ...] = ()  # the currencies, units and footnote letters that were dropped
    plain: Cells | None = None  # the numbers, when they need no decimal mark but a point
    unit: str | None = None
    scaled: bool = False  # K, M and the like were turned into exponents
    ends: tuple[tuple[str, str], ...] = ()  # cells such as <5, each with the number that was put in its place
    no_answers: tuple[str, ...] = ()  # cells such as "Refused", which were made missing

    @property
    def readable_share(self) -> float:
        """Gives the share of the filled cells that are numbers, under the decimal mark that reads the most."""
        n_filled = count_present(self.text)
        if not n_filled:
            return 1.0
        if self.plain is not None:
            return count_present(self.plain) / n_filled
        return max(self.count_readable("."), self.count_readable(",")) / n_filled

    def obstacle(self, written: Cells, decimal: str, n_read: int) -> str | None:
        """Says what keeps a database from reading the cells as we did."""
        if self.unit == SECONDS:
            return "durations, which count in seconds"
        if self.scaled:
            return "amounts in K or M"
        if self.ends:
            return "words or signs at the ends of its scale"
        if self.removed:
            if self.unit == PERCENT:
                return f"numbers with {self.removed[0]} (12% counts as 12)"
            return f"numbers with {self.removed[0]}"
        filled = trimmed(written.filter(pc.not_equal(written, "")))
        if len(filled) > n_read:
            return "words or marks for missing"
        if self.plain is not None and decimal == "." and _is_ascii(written):
            return None

        database_number = r"[-+]?\d*\.?\d*([eE][-+]?\d+)?"
        if decimal == ",":
            database_number = r"[-+]?\d+"
        if pc.all(matches(filled, database_number), min_count=0).as_py():
            return None
        return "thousands marks, decimal commas or the like"

    def count_readable(self, decimal: str) -> int:
        return count_true(matches(self.text, _pattern(decimal)))

    def own_decimal(self) -> str | None:
        """Gives the mark that the cells prove, `EITHER_MARK` if it could be either, or None if they hold no mark."""
        if self.unit == SECONDS:
            return None
        if self.plain is not None and not self.scaled:
            return self._decimal_of_plain_numbers()

        n_with_point = self.count_readable(".")
        n_with_comma = self.count_readable(",")
        if n_with_point > n_with_comma:
            return "."
        if n_with_comma > n_with_point:
            return ","
        if self.ambiguous_example():
            return EITHER_MARK
        return None

    def _decimal_of_plain_numbers(self) -> str | None:
        """They all read with a decimal point. But in a column of cells such as 1.234, it may be a thousands mark."""
        proves_mark = pc.invert(matches(self.text[:_HEAD], _PROVES_NO_MARK))
        if count_true(proves_mark):
            has_point = count_true(pc.match_substring(self.text, "."))
            return "." if has_point else None
        if not self.ambiguous_example():
            return None
        if all_match(self.text, _PROVES_NO_MARK):
            return EITHER_MARK
        return "."

    def ambiguous_example(self) -> str | None:
        """Gives the first cell with just one point or comma."""
        pattern = r"[+-]?\d*[.,]\d+"
        if self.scaled:
            pattern += r"(e\+\d)?"
        examples = self.text.filter(matches(self.text, pattern))
        if not len(examples):
            return None
        return str(examples[0])

    def numbers(self, decimal: str) -> Cells:
        """Gives floats, with null where a cell is missing or is no number in this spelling."""
        if self.plain is not None and decimal == ".":
            return self.plain
        is_number = matches(self.text, _pattern(decimal))
        text = pc.if_else(is_number, self.text, None)
        thousands_mark = "[, '’]" if decimal == "." else "[. '’]"
        text = pc.replace_substring_regex(text, thousands_mark, "")
        return pc.replace_substring(text, ",", ".").cast(pa.float64())


def digits_of(cells: Cells) -> Digits:
    """`cells` are trimmed text."""
    plain = plain_numbers(cells)
    if plain is not None:
        return Digits(cells, plain=plain)
    text = without(cells, MISSING_IN_NUMBERS)
    plain = plain_numbers(text)
    if plain is not None:
        return Digits(text, plain=plain)

    if not _is_ascii(text):
        text = pc.utf8_normalize(text, "NFKC")
        text = pc.replace_substring_regex(text, "[−–]", "-")
        text = pc.replace_substring(text, "∞", "inf")
    # Eurostat's ": c" is a missing figure with a footnote. A spreadsheet shows ### in a column that is too narrow.
    is_missing = matches(text, rf": ?{FLAG}|[=']?#+")
    text = pc.if_else(is_missing, None, text)
    text, signs = _without_signs(text)
    text, suffixes = _without_suffix(text)
    # Accountants write -12 as (12) or 12-.
    text = pc.replace_substring_regex(text, r"^\((\d[\d., ]*(?:e\+\d)?)\)$|^(\d[\d., ]*)-$", r"-\1\2")
    return Digits(text, (*signs, *suffixes), unit=_unit_among(signs, suffixes))


def _is_ascii(text: Cells) -> bool:
    return all_true(pc.string_is_ascii(text))


def _unit_among(signs: list[str], suffixes: list[str]) -> str | None:
    units = signs + [suffix for suffix in suffixes if not re.fullmatch(FLAG, suffix)]
    if PERCENT in units:
        return PERCENT
    return min(units, default=None)


def plain_numbers(text: Cells) -> Cells | None:
    """Gives the cells as floats, if every one is a number just as it stands."""
    try:
        text[:_HEAD].cast(pa.float64())  # failing on a whole column is slow
        return text.cast(pa.float64())
    except pa.ArrowInvalid:
        return None


def _distinct_captures(text: Cells, pattern: str) -> list[str]:
    """Gives what the pattern's first group finds in the cells, sorted."""
    captures = pc.struct_field(pc.extract_regex(text, pattern), 0)
    return sorted(pc.unique(captures.drop_null()).to_pylist())


def _without_signs(text: Cells) -> tuple[Cells, list[str]]:
    """Drops a currency or a percent sign from either end of each cell. Also gives the signs that were found."""
    signs = _distinct_captures(text, f"(?P<sign>{_SIGN})")
    if not signs:
        return text, signs
    is_zero = matches(text, rf"({CURRENCY}) *-|- *({CURRENCY})")  # accountants write zero as "$ -"
    text = pc.if_else(is_zero, "0", text)
    # The two groups keep a plus, a minus or a bracket that stands outside the sign, as in -$5 and (5%).
    text = pc.replace_substring_regex(text, rf"^([+(-]?) *(?:{_SIGN}) *| *(?:{_SIGN})(\)?)$", r"\1\2")
    return text, signs


def _without_suffix(text: Cells) -> tuple[Cells, list[str]]:
    """Drops one unit that all cells share, or footnote letters. Mixed units (5 kg, 300 g) are left unread."""
    ends_in_unit = matches(text, rf"[+-]?[\d., ]*{_UNIT_AFTER_DIGIT}")
    ends_in_exponent = matches(text, r".*\d[eE][23]")  # the e3 of 1e3 has the form of m3
    has_suffix = pc.and_not(ends_in_unit, ends_in_exponent)
    suffixes = _distinct_captures(text.filter(has_suffix), _UNIT_AFTER_DIGIT)
    if not suffixes:
        return text, []

    n_suffixed = count_true(has_suffix)
    in_every_cell = n_suffixed == count_present(text)
    after_space = count_true(matches(text, r".*\d \pL+")) == n_suffixed
    are_footnotes = after_space and not in_every_cell and all(map(_is_footnote, suffixes))
    is_one_unit = len(suffixes) == 1 and _is_unit(suffixes[0], in_every_cell, after_space)
    if not are_footnotes and not is_one_unit:
        return text, []
    stripped = pc.replace_substring_regex(text, f" ?{_UNIT}", "")
    return pc.if_else(has_suffix, stripped, text), suffixes


def _is_footnote(suffix: str) -> bool:
    return suffix != "bn" and bool(re.fullmatch(FLAG, suffix))


def _is_unit(suffix: str, in_every_cell: bool, after_space: bool) -> bool:
    if not in_every_cell and suffix.lower() in _SCALE_WORDS:  # dropping a stray k or m would change one cell's size
        return False
    is_part_of_name = not after_space and re.fullmatch("[A-Z]", suffix)  # a lone capital, as in 12A
    return not is_part_of_name


def looks_numeric(cells: list[str]) -> list[bool | None]:
    """For each cell alone: is it a number in some spelling? None for a missing cell."""
    text = digits_of(pa.array(cells, pa.string())).text
    pattern = rf"({_pattern('.')}|{_pattern(',')})( {FLAG})?"
    return list(matches(text, pattern).to_pylist())
