"""A column of numbers."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api import types

from cubt_core.columns.cleaning import polars_cleaned_number, sql_cleaned_number
from cubt_core.columns.decimals import as_if_float32, float32_near, is_float32, number_text, short_cut, widened
from cubt_core.columns.dialect import Dialect
from cubt_core.columns.kinds.base import Column, Condition, NewCells
from cubt_core.columns.kinds.measured import Measured
from cubt_core.columns.storage_types import NUMERIC, StorageType
from cubt_core.common import Bools, DataError, Floats, quote
from cubt_core.notes import Kind, Note, Quoted
from cubt_core.reading.cells.amounts import same_unit
from cubt_core.reading.cells.codes import numeric_codes
from cubt_core.reading.cells.numbered_dates import DATE_UNITS
from cubt_core.reading.cells.text import MISSING_IN_NUMBERS
from cubt_core.reading.spelling import SECONDS

_LARGE = ("million", "billion", "trillion")


class NumberColumn(Measured):
    kind = "number"
    cell_type = "number"
    role = "number"
    is_number = True
    storage_types = (*NUMERIC, "boolean")

    @classmethod
    def converted(cls, cells: pd.Series) -> pd.Series:
        if types.is_datetime64_any_dtype(cells):
            raise DataError(f"Column {quote(cells.name)} holds dates, but the model expects numbers.")
        if types.is_numeric_dtype(cells):
            return widened(cells)
        return widened(pd.to_numeric(cells, errors="coerce"))

    def _with_details(self, cells: pd.Series, present: Floats) -> Self:
        column = self._in_single_precision() if is_float32(cells) else self
        # Looking at a few values first saves a pass over most columns.
        has_fractions = (present[:100] % 1).any() or (present % 1).any()
        if has_fractions:
            return column
        is_one_apart = present.max() / 2 - present.min() / 2 == 0.5  # halves cannot overflow
        return replace(column, whole=True, flag=bool(is_one_apart and abs(self.fill) < 2**52))

    def _in_single_precision(self) -> Self:
        return replace(self, spelling=replace(self.spelling, float32=True))

    def encode(self, cells: pd.Series) -> tuple[Floats, Bools]:
        if self.spelling.float32 and cells.dtype.kind == "f":
            cells = as_if_float32(cells)
        return super().encode(cells)

    def _missing(self, values: Floats) -> Bools:
        missing = np.isnan(values)
        if self.spelling.missing:
            missing |= np.isin(values, numeric_codes(self.spelling.missing))
        return missing

    @property
    def has_whole_cuts(self) -> bool:
        return self.whole

    def cut_between(self, low: float, high: float) -> float:
        return self.cut_at(short_cut(low, high))

    def show(self, value: float) -> str:
        return number_text(value)

    def readable(self, value: float) -> str:
        text = self.show(value)
        is_year = self.is_year(value) and self.is_year(self.fill)
        if re.fullmatch(r"-?[\d.]+", text) and not is_year:
            text = f"{Decimal(text):,}"
        return self.with_unit(text)

    def with_unit(self, number: str) -> str:
        unit = self.spelling.unit
        if not unit or unit in DATE_UNITS:
            return number
        if unit == SECONDS:
            return f"{number} s"
        if unit == "%":
            return f"{number}%"
        if self.spelling.currency:  # a currency's sign goes first, but after a minus
            return f"-{unit}{number[1:]}" if number.startswith("-") else f"{unit}{number}"
        return f"{number} {unit}"

    def parse(self, text: str) -> float:
        if re.fullmatch(r" *-?[1-9]\d{0,2}(,\d{3})+(\.\d*)? *", text):  # as the cards write it
            text = text.replace(",", "")
        super().parse(text)
        return float(text)  # pandas can read a long decimal one bit off

    def rounded(self, value: float, spread: float) -> str:
        if not value:
            return "0"
        size = abs(value)
        # Three digits of `detail` are shown: of the value itself, unless the clusters differ by much less or more.
        detail = size
        if spread:
            detail = min(max(size, spread / 10), spread * 10)
        if min(size, detail) >= 1e7 and size < 1e15:
            return _in_words(value)
        if not detail or not 1e-4 <= max(size, spread) < 1e12:
            return f"{value:.3g}"

        decimals = min(12, max(0, 2 - int(np.floor(np.log10(detail)))))
        if self.whole and value.is_integer():
            decimals = 0
        if self.is_year(value) and spread < 100:
            return f"{value:z.{decimals}f}"
        return f"{value:z,.{decimals}f}"

    def is_year(self, value: float) -> bool:
        return self.whole and 1_800 < value < 2_100

    def worded(self, condition: Condition) -> str:
        if not self.flag:
            return super().worded(condition)
        value = condition.high if condition.low == -math.inf else condition.low + 1
        return f"{self.name} = {self.show(value)}"

    def from_file(self, new: NewCells, cuts: Sequence[float] | None, notes: list[Note]) -> pd.Series:
        unit, fitted_unit = new.spelling.unit, self.spelling.unit
        if unit is None:
            self._check_percent(new.read, notes)
            return new.read
        if new.spelling.is_percent and fitted_unit is None:
            were_fractions = cuts is not None and not self.whole and max(map(abs, (*cuts, self.fill))) <= 1
            wording = "{column} is in %, but was fitted without. Going by the rules, 12% was read as {value}."
            notes.append(Note(Kind.DOUBT, wording, [self.name], {"value": 0.12 if were_fractions else 12}))
            if were_fractions:
                return hundredths(new.read)
        elif fitted_unit and not same_unit(unit, fitted_unit):
            wording = "{column} is in {unit}, but was fitted in {fitted}. It was not converted."
            facts = {"unit": Quoted([unit]), "fitted": Quoted([fitted_unit])}
            notes.append(Note(Kind.DOUBT, wording, [self.name], facts))
        return new.read

    def from_frame(self, cells: pd.Series, notes: list[Note]) -> pd.Series:
        if cells.dtype.kind in "if":
            self._check_percent(cells, notes)
        return cells

    def _check_percent(self, cells: pd.Series, notes: list[Note]) -> None:
        may_be_fractions = self.spelling.is_percent and cells.count()
        if may_be_fractions and cells.abs().median() <= max(1, abs(self.fill) / 10):
            wording = (
                "{column} was fitted in %, where 12% is 12, but its values look like fractions. "
                "They were not converted."
            )
            notes.append(Note(Kind.DOUBT, wording, [self.name]))

    def stored_as(self, storage: StorageType, notes: list[Note]) -> Column:
        super().stored_as(storage, notes)
        if storage == "text" and not self.spelling.unclean:
            return _NumbersAsText(**vars(self))
        return self._in_single_precision() if storage == "float32" else self

    def arrow_plain(self, cells: pd.Series) -> pa.Array:
        return pa.array(cells, from_pandas=True).cast(pa.float64(), safe=False)

    def sql_plain(self, dialect: Dialect) -> str:
        if self.spelling.float32:  # by way of text, so that a 32-bit 0.8 is 0.8
            dialect = replace(dialect, computed={self.name: dialect.float32_as_text(dialect.identifier(self.name))})
        value = self.sql_number(dialect)
        return value if self.spelling.unclean else dialect.finite(value)

    def polars_plain(self, cells: Any, dtype: Any) -> Any:
        return _polars_finite(self.polars_values(cells, dtype))

    def sql_number(self, dialect: Dialect) -> str:
        """Gives the cell as a double, or NULL if it is missing."""
        cell = self._sql_cell(dialect)
        if self.spelling.unclean:
            value = dialect.finite(sql_cleaned_number(self.name, self.spelling, self.whole, dialect))
        elif dialect.name == "sqlite":  # it imports an empty cell as ''
            value = f"CAST(NULLIF({cell}, '') AS REAL)"
        else:
            value = f"CAST({cell} AS {dialect.double_type})"
        if dialect.name != "sqlite":  # the others sort NaN above every number
            value = f"NULLIF({value}, 'NaN')"
        for code in numeric_codes(self.spelling.missing):
            value = f"NULLIF({value}, {dialect.number(code)})"
            stored, meant = float32_near(code)
            if self.spelling.float32 and meant == code and stored != code:
                value = f"NULLIF({value}, {dialect.number(stored)})"
        return value

    def sql_tests(self, condition: Condition, dialect: Dialect) -> list[str]:
        value = f"COALESCE({self.sql_number(dialect)}, {dialect.number(self.fill)})"
        tests = []
        if math.isfinite(condition.low):
            tests.append(f"{self._beside(condition.low, value, dialect)} > {dialect.number(condition.low)}")
        if math.isfinite(condition.high):
            tests.append(f"{self._beside(condition.high, value, dialect)} <= {dialect.number(condition.high)}")
        return tests

    def _beside(self, cut: float, value: str, dialect: Dialect) -> str:
        """Gives the SQL to compare with a cut. A 32-bit 0.8 is 0.800000012 to a database, and must count as 0.8."""
        stored, meant = float32_near(cut)
        if not self.spelling.float32 or (stored <= cut) == (meant <= cut):
            return value
        return f"COALESCE(NULLIF({value}, {dialect.number(stored)}), {dialect.number(meant)})"

    def sql_caveats(self, dialect: Dialect) -> list[str]:
        caveats = super().sql_caveats(dialect)
        if self.spelling.is_percent:
            caveats.append(f"If {quote(self.name)} holds numbers, 12% must be 12 there, and not 0.12.")
        return caveats

    def polars_values(self, cells: Any, dtype: Any) -> Any:
        import polars as pl  # it is optional, and is there if its frames are

        if self.spelling.unclean:
            if dtype in (pl.String, pl.Categorical, pl.Enum):
                cells = polars_cleaned_number(cells, self.spelling)
            cells = _polars_finite(cells.cast(pl.Float64))
        if self.spelling.float32:
            cells = cells.cast(pl.Float64)
            singles = cells.cast(pl.Float32)
            as_printed = singles.cast(pl.String).cast(pl.Float64)
            cells = pl.when(singles.cast(pl.Float64) == cells).then(as_printed).otherwise(cells)
        return polars_numbers(cells, self.spelling.missing)


class _NumbersAsText(NumberColumn):
    """In a lazy frame. One blank or "n/a" among the numbers makes an engine load them all as text."""

    def _sql_cell(self, dialect: Dialect) -> str:
        text = f"trim({dialect.identifier(self.name)})"
        return f"CASE WHEN lower({text}) NOT IN ({dialect.texts(self._marks)}) THEN {text} END"

    def polars_values(self, cells: Any, dtype: Any) -> Any:
        import polars as pl

        text = cells.cast(pl.String).str.strip_chars()
        return super().polars_values(pl.when(~text.str.to_lowercase().is_in(self._marks)).then(text), dtype)

    @property
    def _marks(self) -> list[str]:
        return [*MISSING_IN_NUMBERS, *(code.lower() for code in self.spelling.missing)]


def polars_numbers(cells: Any, codes_for_missing: Sequence[str]) -> Any:
    import polars as pl  # it is optional, and is there if its frames are

    numbers = cells.cast(pl.Float64).fill_nan(None)
    return pl.when(~numbers.is_in(numeric_codes(codes_for_missing))).then(numbers)


def _polars_finite(numbers: Any) -> Any:
    return numbers.replace([math.inf, -math.inf], None)


def hundredths(cells: pd.Series) -> pd.Series:
    """Divides by moving the point: 12.3 / 100 is not 0.123, and a cut may lie between them."""
    values = cells.dropna().unique().tolist()
    return cells.map({value: float(Decimal(repr(value)).scaleb(-2)) for value in values})


def _in_words(value: float) -> str:
    """Writes a large number as in "12.5 million"."""
    thousands = min(4, int(np.log10(abs(value))) // 3)
    decimals = 0 if abs(value) >= 100 * 1e3**thousands else 1
    return f"{value / 1e3**thousands:,.{decimals}f} {_LARGE[thousands - 2]}"
