"""The columns that steps read, and how each is turned into plain numbers, dates or text."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import narwhals.stable.v2 as nw
import pandas as pd

from cubt_core.columns.decimals import is_float32
from cubt_core.columns.storage_types import stored_value
from cubt_core.common import DataError, quote
from cubt_core.reading.cell_types import cell_type_of
from cubt_core.reading.cells.codes import numeric_codes
from cubt_core.reading.cells.levels import level_key
from cubt_core.reading.cells.text import MISSING_IN_NUMBERS
from cubt_core.reading.spelling import Spelling

SourceKind = Literal["number", "date", "text"]
# These identify nobody. "NA" is not among them, as it may stand for Namibia.
_NO_IDENTIFIER = ("", "NULL", "null", "N/A", "n/a", "NaN", "nan", "None", "?", "-")
_MAX_LEVELS = 300  # a column with more holds names or codes, which a model file must not give away
_FLAG_SPELLINGS = {"true": ("True", "TRUE", "1", "1.0"), "false": ("False", "FALSE", "0", "0.0")}


@dataclass(frozen=True)
class Source:
    """A column of the user's file, as it was spelt when the model was fitted."""

    name: str
    kind: SourceKind
    spelling: Spelling = field(default_factory=Spelling)

    @classmethod
    def of(cls, name: str, cells: pd.Series, spelling: Spelling, is_category: bool) -> "Source":
        """`cells` are those that the reader gave."""
        cell_type = cell_type_of(cells)
        if cell_type == "date":
            return cls(name, "date", spelling)
        if cell_type in ("number", "code"):
            return cls(name, "number", replace(spelling, float32=spelling.float32 or is_float32(cells)))

        variants = {cell.strip(" "): level for cell, level in spelling.variants if is_category or level is None}
        if cell_type == "boolean":
            for level, spellings in _FLAG_SPELLINGS.items():
                variants |= dict.fromkeys(spellings, level)
        elif is_category:
            variants = _as_retyped(cells.dropna().unique()[:_MAX_LEVELS]) | variants
        changes = tuple((cell, level) for cell, level in variants.items() if cell != level)
        if is_category:  # levels that look alike, such as a and A, must not be taken later for each other's spellings
            levels = [str(level) for level in cells.dropna().unique()]
            n_alike = Counter(map(level_key, levels))
            changes += tuple((level, level) for level in levels if n_alike[level_key(level)] > 1)
        return cls(name, "text", replace(spelling, variants=changes))

    @property
    def no_identifier(self) -> list[str]:
        """The cells that identify nobody, if the column is used as an identifier."""
        marks = [cell for cell, level in self.spelling.variants if level is None]
        codes = [spelt for code in self.spelling.missing for spelt in (code, f"{code}.0")]
        if self.kind == "number":
            marks.append("NA")
        return list(dict.fromkeys([*_NO_IDENTIFIER, *marks, *codes]))

    @property
    def cells_by_level(self) -> dict[str | None, list[str]]:
        """For text: the cells that count as another level, or under None as missing."""
        by_level: dict[str | None, list[str]] = {None: ["", *self.spelling.missing]}
        for cell, level in self.spelling.variants:
            by_level.setdefault(level, []).append(cell)
        return by_level


def _as_retyped(levels: Iterable[object]) -> dict[str, str | None]:
    """How levels print once another library has loaded Yes as a boolean, or 01 as a number."""
    texts = [str(level) for level in levels]
    variants: dict[str, str | None] = {}
    for text in texts:
        number = stored_value(text, "integer")
        flag = stored_value(text, "boolean")
        if number is not None:
            variants |= {f"{number}": text, f"{number}.0": text}
        elif flag is not None:
            variants[str(flag).lower()] = text
    return {cell: level for cell, level in variants.items() if cell not in texts}


class Cells:
    """Expressions for the plain values of a frame's columns. A column that is no source was added by a step."""

    def __init__(self, frame: Any, sources: Iterable[Source]) -> None:
        self._schema = frame.collect_schema()
        self._sources = {source.name: source for source in sources}
        # By source: the frame's column that holds its values, or its identifiers, if they have been read already.
        self.stored_values: dict[str, str] = {}
        self.stored_identifiers: dict[str, str] = {}
        self._is_spark = frame.implementation.is_spark_like()

    def kind(self, name: str) -> SourceKind | None:
        source = self._sources.get(name)
        return source.kind if source else None

    def as_it_is(self, name: str) -> nw.Expr:
        if self._is_spark:  # it would take a dot in a name for a field
            return nw.col(f"`{name.replace('`', '``')}`")
        return nw.col(name)

    def __getitem__(self, name: str) -> nw.Expr:
        if name in self.stored_values:
            return nw.col(self.stored_values[name])
        match self.kind(name):
            case "number":
                return self._numbers(name)
            case "date":
                return self._dates(name)
            case "text":
                return self._levels(name)
        return self.as_it_is(name)

    def identifiers(self, name: str) -> nw.Expr:
        """They keep their type, so that the result can be joined to other tables."""
        if name in self.stored_identifiers:
            return nw.col(self.stored_identifiers[name])
        return self.as_identifiers(name, self.as_it_is(name))

    def holds_text(self, name: str) -> bool:
        return self._schema[name] in (nw.String, nw.Categorical, nw.Enum)

    def as_identifiers(self, name: str, cells: nw.Expr) -> nw.Expr:
        """`cells` are those of the source of this name."""
        dtype = self._schema[name]
        source = self._sources[name]
        if self.holds_text(name):
            cells = cells.cast(nw.String).str.strip_chars(" ")
            if source.kind == "number":  # one export writes 12 where another writes 12.0
                cells = cells.str.replace_all(r"\.0$", "")
            return nw.when(~cells.is_in(source.no_identifier)).then(cells)
        if dtype.is_float():
            cells = cells.fill_nan(None)
        if dtype.is_numeric() and source.spelling.missing:
            return nw.when(~cells.cast(nw.Float64).is_in(numeric_codes(source.spelling.missing))).then(cells)
        return cells

    def _text(self, name: str) -> nw.Expr:
        return self.as_it_is(name).cast(nw.String).str.strip_chars(" ")

    def _levels(self, name: str) -> nw.Expr:
        text = self._text(name)
        by_level = self._sources[name].cells_by_level
        levels: nw.Expr = nw.when(~text.is_in(by_level.pop(None))).then(text)
        for level, cells in by_level.items():
            levels = nw.when(text.is_in(cells)).then(nw.lit(level)).otherwise(levels)
        return levels

    def _numbers(self, name: str) -> nw.Expr:
        dtype = self._schema[name]
        codes = self._sources[name].spelling.missing
        if dtype.is_temporal():
            raise DataError(f"Column {quote(name)} holds dates or times, but numbers are needed.")
        cells = self.as_it_is(name)
        if dtype == nw.Float32:  # by way of text, so that a 32-bit 0.8 is 0.8
            cells = cells.cast(nw.String)
        elif not dtype.is_numeric() and dtype != nw.Boolean:
            text = self._text(name)
            marks = [*MISSING_IN_NUMBERS, *(code.lower() for code in codes)]
            cells = nw.when(~text.str.to_lowercase().is_in(marks)).then(text)
        numbers = cells.cast(nw.Float64).fill_nan(None)
        if numeric_codes(codes):
            return nw.when(~numbers.is_in(numeric_codes(codes))).then(numbers)
        return numbers

    def _dates(self, name: str) -> nw.Expr:
        dtype = self._schema[name]
        if dtype == nw.String:  # in ISO 8601, whose first ten characters are the day
            text = self._text(name)
            days = nw.when(~text.str.to_lowercase().is_in(MISSING_IN_NUMBERS)).then(text.str.slice(0, 10))
            return days.str.to_date("%Y-%m-%d")
        if dtype not in (nw.Date, nw.Datetime):
            raise DataError(f"Column {quote(name)} should hold dates. Convert it to a date type first.")
        # Spark gives every time a zone, and its days are those of the session.
        if getattr(dtype, "time_zone", None) and not self._is_spark:
            return self.as_it_is(name).dt.convert_time_zone("UTC")
        return self.as_it_is(name)
