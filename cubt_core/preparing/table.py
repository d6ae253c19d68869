"""The typed table that steps take and give, as a frame and as SQL.

Its cells are plain: floats, moments without a zone, booleans or trimmed text, with null for a missing cell.
They were read before the first step, so no step knows how a file spelt them.
"""

import datetime
import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw

from cubt_core.columns.dialect import Dialect
from cubt_core.columns.kinds.base import Column
from cubt_core.columns.levels import level_text
from cubt_core.common import DataError, quote
from cubt_core.reading.cells.codes import numeric_codes
from cubt_core.reading.raw import RawTable

Frame = Any  # of Narwhals, eager or lazy
ROW = "cubt_row"  # in a piece of a file: where each row stood
_EPOCH = datetime.date(1970, 1, 1)
_PADDING = " \t\r\n\xa0\u202f\u3000\u200b\ufeff"  # around identifiers
# These identify nobody. "NA" is not among them, as it may stand for Namibia.
_NO_IDENTIFIER = ("", "NULL", "null", "N/A", "n/a", "NaN", "nan", "None", "?", "-")


def alias(name: str, use: str = "values") -> str:
    """Names the frame's column for a column's values. Each engine gives some character in a name a meaning."""
    return f"cubt_{use}_{hashlib.blake2s(name.encode(errors='surrogatepass'), digest_size=8).hexdigest()}"


class Sources(NamedTuple):
    """The columns that steps take from one table."""

    values: Sequence[Column]
    keys: Sequence[Column]  # whose cells are only told apart

    @property
    def by_name(self) -> dict[str, Column]:
        return {column.name: column for column in (*self.keys, *self.values)}


@dataclass(frozen=True)
class TypedTable:
    """The frame holds each of `columns` under its `alias`. An engine's frame may keep the user's own columns too."""

    frame: Frame
    columns: Mapping[str, Column]
    # A column that only tells rows apart keeps the user's own type, so that the result can be joined to other tables.
    keys: Mapping[str, nw.Expr] = field(default_factory=dict)
    untrimmed_keys: Mapping[str, nw.Expr] = field(default_factory=dict)  # of an engine's keys that are text
    piece: RawTable | None = None  # of a file, while the rows are still that file's
    others: Mapping[str, "TypedTable"] = field(default_factory=dict)  # that joins look up, by name

    def __getitem__(self, name: str) -> nw.Expr:
        return nw.col(alias(name))

    def identifiers(self, name: str) -> nw.Expr:
        return self.keys.get(name, self[name])

    def comparable(self, name: str) -> nw.Expr:
        """Gives the values as a step compares them: a date counts by its day."""
        return days(self[name]) if self.columns[name].cell_type == "date" else self[name]

    def is_among(self, name: str, texts: Iterable[str]) -> nw.Expr:
        """The test is false for a missing cell."""
        values = [value_of(self.columns[name], text) for text in texts]
        return self.comparable(name).is_in(values).fill_null(False)

    def file_rows(self) -> RawTable | None:
        """Gives the rows that are left, as the file spelt them."""
        if self.piece is None or len(self.frame) == len(self.piece.cells):
            return self.piece
        return replace(self.piece, cells=self.piece.cells.take(self.frame[ROW].to_arrow()))


@dataclass(frozen=True)
class SqlTable:
    """The same in a query. The user's own columns are read wherever a step uses them."""

    name: str
    columns: Mapping[str, Column]
    unread: frozenset[str]  # the user's own columns; steps made the others
    dialect: Dialect
    told_apart: frozenset[str] = frozenset()  # the columns that some step takes as identifiers
    # Where a step has put a column's values, or its identifiers, under another name: that name.
    values: Mapping[str, str] = field(default_factory=dict)
    keys: Mapping[str, str] = field(default_factory=dict)

    def __getitem__(self, name: str) -> str:
        if name in self.values:
            return self.values[name]
        if name in self.unread:
            return self.columns[name].sql_plain(self.dialect)
        return self.dialect.identifier(name)

    def identifiers(self, name: str) -> str:
        if name in self.keys:
            return self.keys[name]
        cell = self.dialect.identifier(name)
        if name not in self.unread:
            return cell
        column = self.columns[name]
        text = self.dialect.trimmed(self.dialect.as_text(cell), _PADDING)
        identifier = cell if column.is_number else text
        checked = f"WHEN {text} NOT IN ({self.dialect.texts(_no_identifier(column))}) THEN {identifier}"
        if self.dialect.name != "duckdb":
            return f"CASE {checked} END"
        written = self.dialect.as_text(cell)
        return f"CASE WHEN {duckdb_is_tidy(written, column)} THEN {cell if column.is_number else written} {checked} END"

    def comparable(self, name: str) -> str:
        return self.dialect.days(self[name]) if self.columns[name].cell_type == "date" else self[name]

    def literals(self, name: str, texts: Iterable[str]) -> str:
        return ", ".join(self.dialect.literal(value_of(self.columns[name], text)) for text in texts)


def with_group_values(frame: Frame, keys: list[nw.Expr], aggregates: dict[str, nw.Expr]) -> Frame:
    """Gives each row the aggregates of its group. They are missing for a row that lacks a key."""
    named = {f"cubt_group_{position}": key for position, key in enumerate(keys)}
    keyed = frame.with_columns(**named)
    groups = keyed.drop_nulls(list(named)).group_by(*named).agg(**aggregates)
    return keyed.join(groups, on=list(named), how="left").drop(*named)


def value_of(column: Column, text: str) -> float | bool | str:
    """Gives the value that a step names by this text."""
    if column.cell_type == "date":
        return day_of(text)
    if column.cell_type == "boolean":
        if text.lower() not in ("true", "false", "yes", "no"):
            raise DataError(f"{quote(column.name)} holds yes or no, and {quote(text)} is neither.")
        return text.lower() in ("true", "yes")
    if not column.is_number:
        return text.strip(" ")
    try:
        (number,) = numeric_codes([str(float(text))])
    except ValueError as error:
        raise DataError(
            f"{quote(column.name)} holds numbers, and {quote(text)} is none. Write it like 1234.5."
        ) from error
    return number


def text_of(value: object) -> str:
    """Gives the text by which a step names this value."""
    return str(value.date()) if isinstance(value, datetime.datetime) else level_text(value)


def as_identifiers(cells: nw.Expr, column: Column, dtype: Any) -> nw.Expr:
    """Trims a column's cells, and blanks those that identify nobody."""
    if dtype in (nw.String, nw.Categorical, nw.Enum):
        cells = cells.cast(nw.String).str.strip_chars(_PADDING)
        if column.is_number:  # one export writes 12 where another writes 12.0
            cells = cells.str.replace_all(r"\.0$", "")
        return nw.when(~cells.is_in(_no_identifier(column))).then(cells)
    if dtype.is_float():
        cells = cells.fill_nan(None)
    if dtype.is_numeric() and column.spelling.missing:
        return nw.when(~cells.cast(nw.Float64).is_in(numeric_codes(column.spelling.missing))).then(cells)
    return cells


def duckdb_is_tidy(text: str, column: Column) -> str:
    """Tests that an identifier needs no trimming, and is no mark for nobody. That is far quicker than the trimming."""
    longest_mark = max(len(mark.encode()) for mark in _no_identifier(column))
    ends = f"{text} BETWEEN '#' AND 'zz' AND ({text})[-1] BETWEEN '0' AND 'z'"
    return f"({ends} AND strlen({text}) > {longest_mark} AND NOT suffix({text}, '.0'))"


def _no_identifier(column: Column) -> list[str]:
    marks = [cell for cell, level in column.spelling.variants if level is None]
    codes = [spelt for code in column.spelling.missing for spelt in (code, f"{code}.0")]
    if column.is_number:
        marks.append("NA")
    return list(dict.fromkeys([*_NO_IDENTIFIER, *marks, *codes]))


def day_of(text: str) -> int:
    """Counts the days from 1970 to a date such as 2020-12-31."""
    try:
        return (datetime.date.fromisoformat(text) - _EPOCH).days
    except ValueError as error:
        raise DataError(f"{quote(text)} is no date. Write it like 2020-12-31.") from error


def date_of(day: int) -> str:
    return str(_EPOCH + datetime.timedelta(days=day))


def days(dates: nw.Expr) -> nw.Expr:
    """Counts days since 1970. Engines differ in what subtracting dates gives, but all know the year and its day."""
    years = dates.dt.year().cast(nw.Int64) - 1
    leap_days = years // 4 - years // 100 + years // 400
    ordinal = years * 365 + leap_days + dates.dt.ordinal_day().cast(nw.Int64)
    return (ordinal - _EPOCH.toordinal()).cast(nw.Int64)
