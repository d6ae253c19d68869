"""The choices that turn a file into a table."""

from dataclasses import dataclass

from cubt_core.common import DataError

WHITESPACE = " "
SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", WHITESPACE: "spaces"}


@dataclass(frozen=True)
class Reading:
    """As a request, None means "guess". As a report, it means "does not apply to this file"."""

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header_row: int | None = None  # rows count from 1; 0 means that there is no header
    last_row: int | None = None
    sheet: str | None = None
    day_first: bool | None = None

    def __post_init__(self) -> None:
        if self.separator is not None and (len(self.separator) != 1 or self.separator in '"\r\n'):
            raise DataError(f"The separator must be one character, such as , or ;. Got {self.separator!r}.")
        if self.decimal not in (None, ".", ","):
            raise DataError(f"The decimal mark must be . or , and not {self.decimal!r}.")
        for name, row in (("header", self.header_row), ("last", self.last_row)):
            if row is not None and (not isinstance(row, int) or row < 0):
                raise DataError(f"The {name} row must be a row number, counted from 1. Got {row!r}.")
