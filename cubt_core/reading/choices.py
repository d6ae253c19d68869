"""The choices that turn a file into a table."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from cubt_core.common import DataError

Codes = Iterable[float | str] | float | str
Missing = tuple[tuple[str | None, str], ...]  # (column or None for every column, code)


@dataclass(frozen=True)
class Reading:
    """How a file is to be read, or how it was read.

    In a request, None means "guess". In a report, it means "does not apply to this file".
    """

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header_row: int | None = None  # rows count from 1; 0 means that there is no header
    last_row: int | None = None
    sheet: str | None = None
    day_first: bool | None = None
    missing: Missing = ()
    transpose: bool = False
    skip_hidden: bool = False  # of a workbook's rows
    legacy: bool = False  # read as release 0.1 did, which a model of that release asks for

    def __post_init__(self) -> None:
        if self.separator is not None and (len(self.separator) != 1 or self.separator in '"\r\n'):
            raise DataError(f"The separator must be one character, such as , or ;. Got {self.separator!r}.")
        if self.decimal not in (None, ".", ","):
            raise DataError(f"The decimal mark must be . or , and not {self.decimal!r}.")
        _check_row_number("header", self.header_row)
        _check_row_number("last", self.last_row)

    @property
    def is_typed(self) -> bool:
        """Of a report: did the format name and type its own columns?"""
        return self.header_row is None and not self.transpose

    def chosen(self) -> dict[str, Any]:
        """Gives the choices that differ from the defaults."""
        return {name: value for name, value in vars(self).items() if value != getattr(Reading, name)}

    def codes_for(self, name: str | None) -> tuple[str, ...]:
        return tuple(code for column, code in self.missing if column == name)


def _check_row_number(which: str, row: int | None) -> None:
    if row is None:
        return
    if not isinstance(row, int) or row < 0:
        raise DataError(f"The {which} row must be a row number, counted from 1. Got {row!r}.")


def missing_codes(given: Codes | Mapping[str, Codes] | None) -> Missing:
    """Takes the `missing` of `read_table`."""
    if given is None:
        return ()
    if not isinstance(given, Mapping):
        return tuple((None, code) for code in _codes_as_text(given))
    pairs = []
    for name, codes in given.items():
        for code in _codes_as_text(codes):
            pairs.append((name, code))
    return tuple(pairs)


def _codes_as_text(codes: Codes) -> list[str]:
    if isinstance(codes, str) or not isinstance(codes, Iterable):
        codes = [codes]
    texts = []
    for code in codes:
        if isinstance(code, str):
            texts.append(code.strip())
        elif isinstance(code, Real):
            texts.append(str(code).removesuffix(".0"))
        else:
            raise DataError(f"A code for missing must be a number or text, such as 999. Got {code!r}.")
    return texts


def typed_codes(words: Iterable[str]) -> Missing:
    """Takes what a person types: `999` for every column, or `age=999` for one."""
    pairs = []
    for word in words:
        if word.strip():
            name, _, code = word.rpartition("=")
            pairs.append((name.strip() or None, code.strip()))
    return tuple(pairs)
