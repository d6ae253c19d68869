"""Numbers as people write them. One spelling is chosen for a whole column, never cell by cell."""

import re
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.reading.cells.text import (
    MISSING_IN_NUMBERS,
    Cells,
    count_present,
    count_true,
    matches,
    trimmed,
    without,
)
from cubt_core.reading.spelling import PERCENT, SECONDS

CURRENCY = r"(?:US|[ACR]|NZ|HK)?\p{Sc}|USD|EUR|GBP|CHF|JPY|CAD|AUD|SEK|NOK|DKK|PLN|INR|kr\.?|zł|Kč"
_SIGN = rf"{CURRENCY}|[%‰]"
FLAG = r"[bcdefinprsuz]{1,3}"  # as Eurostat and others put after a figure
_UNIT = r"\d ?(?P<unit>[\pL°µ][\pL°/]{0,7}[23]?\.?)$"
_INFINITE = r"(?i:[+-]?inf(inity)?)"
_THREE_DECIMALS = r"[+-]?(\d+|[1-9]\d{0,2}[.,]\d{3})"


def _pattern(decimal: str) -> str:
    point, group = re.escape(decimal), re.escape("," if decimal == "." else ".")
    whole = rf"\d+|[1-9]\d{{0,2}}([{group} '’]\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}}"
    return rf"[+-]?(({whole})({point}\d*)?|{point}\d+)([eE][+-]?\d+)?|{_INFINITE}"


@dataclass(frozen=True)
class Digits:
    """A column with everything but its digits, signs and marks removed."""

    text: Cells  # null where the cell is missing
    removed: tuple[str, ...] = ()
    plain: Cells | None = None  # the numbers, when they need no decimal mark but a point
    unit: str | None = None
    scaled: bool = False

    @property
    def readable_share(self) -> float:
        if not (filled := count_present(self.text)):
            return 1.0
        return (count_present(self.plain) if self.plain is not None else max(map(self.readable, ".,"))) / filled

    def obstacle(self, written: Cells, decimal: str, n_read: int) -> str | None:
        """What keeps a database from reading the cells as we did."""
        if self.unit == SECONDS:
            return "durations, which count in seconds"
        if self.scaled:
            return "amounts in K or M"
        if self.removed:
            return f"numbers with {self.removed[0]}" + " (12% counts as 12)" * (self.unit == PERCENT)
        filled = trimmed(written.filter(pc.not_equal(written, "")))
        if len(filled) > n_read:
            return "words or marks for missing"
        if self.plain is not None and decimal == "." and pc.all(pc.string_is_ascii(written)).as_py():
            return None
        is_plain = pc.all(matches(filled, r"[-+]?\d+" if decimal == "," else r"[-+]?\d*\.?\d*([eE][-+]?\d+)?"))
        return None if is_plain.as_py() is not False else "thousands marks, decimal commas or the like"

    def readable(self, decimal: str) -> int:
        return count_true(matches(self.text, _pattern(decimal)))

    def own_decimal(self) -> str | None:
        """The mark that the cells prove, "?" if it could be either, or None if they hold no mark."""
        if self.unit == SECONDS:
            return None
        if self.plain is not None and not self.scaled:
            if count_true(pc.invert(matches(self.text[:200], _THREE_DECIMALS))):
                return "." if count_true(pc.match_substring(self.text, ".")) else None
        elif (points := self.readable(".")) != (commas := self.readable(",")):
            return "." if points > commas else ","
        if not self.ambiguous_example():
            return None
        is_plain = self.plain is not None and not self.scaled
        return "." if is_plain and not pc.all(matches(self.text, _THREE_DECIMALS)).as_py() else "?"

    def ambiguous_example(self) -> str | None:
        found = self.text.filter(matches(self.text, r"[+-]?\d*[.,]\d+" + r"(e\+\d)?" * self.scaled))
        return str(found[0]) if len(found) else None

    def numbers(self, decimal: str) -> Cells:
        """Floats, null where a cell is missing or is no number in this spelling."""
        if self.plain is not None and decimal == ".":
            return self.plain
        text = pc.if_else(matches(self.text, _pattern(decimal)), self.text, None)
        text = pc.replace_substring_regex(text, "[, '’]" if decimal == "." else "[. '’]", "")
        return pc.replace_substring(text, ",", ".").cast(pa.float64())


def digits_of(cells: Cells) -> Digits:
    """`cells` are trimmed text."""
    if (plain := _plain(cells)) is not None:
        return Digits(cells, plain=plain)
    text = without(cells, MISSING_IN_NUMBERS)
    if (plain := _plain(text)) is not None:
        return Digits(text, plain=plain)
    if not pc.all(pc.string_is_ascii(text)).as_py():
        text = pc.replace_substring_regex(pc.utf8_normalize(text, "NFKC"), "[−–]", "-")
        text = pc.replace_substring(text, "∞", "inf")
    text = pc.if_else(matches(text, rf": ?{FLAG}|[=']?#+"), None, text)
    removed = _distinct(text, f"(?P<sign>{_SIGN})")
    if removed:
        text = pc.if_else(matches(text, rf"({CURRENCY}) *-|- *({CURRENCY})"), "0", text)  # as accountants write it
        text = pc.replace_substring_regex(text, rf"^([+(-]?) *(?:{_SIGN}) *| *(?:{_SIGN})(\)?)$", r"\1\2")
    text, suffixes = _without_suffix(text)
    text = pc.replace_substring_regex(text, r"^\((\d[\d., ]*(?:e\+\d)?)\)$|^(\d[\d., ]*)-$", r"-\1\2")
    units = [*removed, *(suffix for suffix in suffixes if not re.fullmatch(FLAG, suffix))]
    return Digits(text, (*removed, *suffixes), unit=PERCENT if PERCENT in units else min(units, default=None))


def _plain(text: Cells) -> Cells | None:
    try:
        text[:200].cast(pa.float64())  # failing on a whole column is slow
        return text.cast(pa.float64())
    except pa.ArrowInvalid:
        return None


def _distinct(text: Cells, pattern: str) -> list[str]:
    return sorted(pc.unique(pc.struct_field(pc.extract_regex(text, pattern), 0).drop_null()).to_pylist())


def _without_suffix(text: Cells) -> tuple[Cells, list[str]]:
    """Drop one unit that all cells share, or footnote letters. Mixed units (5 kg, 300 g) are left unread."""
    suffixed = pc.and_not(matches(text, r"[+-]?[\d., ]*" + _UNIT), matches(text, r".*\d[eE][23]"))
    units = _distinct(text.filter(suffixed), _UNIT)
    share = count_true(suffixed) / max(1, count_present(text))
    spaced = count_true(matches(text, r".*\d \pL+")) == count_true(suffixed)
    flags = spaced and share < 1 and all(re.fullmatch(FLAG, unit) and unit != "bn" for unit in units)
    # A lone capital, as in 12A, is part of a name; a stray k or m would change one cell's size.
    unit = len(units) == 1 and (share == 1 or units[0].lower() not in ("k", "m", "b", "bn", "mn", "mio", "million"))
    if units and (flags or (unit and (spaced or not re.fullmatch("[A-Z]", units[0])))):
        return pc.if_else(suffixed, pc.replace_substring_regex(text, " ?" + _UNIT[4:], ""), text), units
    return text, []


def looks_numeric(cells: list[str]) -> list[bool | None]:
    """For each cell alone: is it a number in some spelling? None for a missing cell."""
    text = digits_of(pa.array(cells, pa.string())).text
    return list(matches(text, rf"({_pattern('.')}|{_pattern(',')})( {FLAG})?").to_pylist())
