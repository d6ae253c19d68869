"""What numbers and dates share: a rule cuts them at a threshold."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from cubt_core.columns.kinds.base import Column, Condition
from cubt_core.columns.storage_types import StorageType
from cubt_core.common import Bools, DataError, Floats, count, quote
from cubt_core.notes import Note
from cubt_core.reading.cells.codes import numeric_codes
from cubt_core.reading.spelling import Spelling


class Measured(Column):
    is_category = False
    storage_types: ClassVar[tuple[StorageType, ...]]  # in which an engine may hold it, besides text
    side_words: ClassVar[tuple[str, str]] = ("up to", "over")  # on the branches of a tree

    @classmethod
    @abstractmethod
    def converted(cls, cells: pd.Series) -> pd.Series:
        """Gives the cells as numbers. One that cannot be converted becomes missing."""

    @classmethod
    def values_of(cls, cells: pd.Series) -> Floats:
        """Gives floats, with NaN for missing cells. A cell of another kind is refused."""
        converted = cls.converted(cells)
        values: Floats = np.ascontiguousarray(converted.to_numpy(dtype=np.float64, na_value=np.nan))
        if converted is not cells:
            unread = cells[np.isnan(values) & cells.notna()]
            if unread.size:
                raise DataError(
                    f"Column {quote(cells.name)} should hold {cls.kind}s but holds {quote(unread.iloc[0])}. "
                    "Correct the cell, or leave it empty."
                )
        n_infinite = int(np.isinf(values).sum())
        if n_infinite:
            raise DataError(
                f"Column {quote(cells.name)} holds {count(n_infinite, 'infinite value')} (inf). "
                "Replace infinity with a number or a missing value."
            )
        return values

    @classmethod
    def describe(cls, name: str, cells: pd.Series, spelling: Spelling) -> Self:
        values = cls.values_of(cells)
        present = values[~np.isnan(values)]
        ends = tuple((cell, number) for cell, number in spelling.variants if number and numeric_codes([number]))
        column = cls(name, has_missing=present.size < values.size, spelling=replace(spelling, variants=ends))
        if not present.size:
            return column
        # The lower of two middle values, so that the stand-in is one of the column's own.
        middle = (present.size - 1) // 2
        present.partition(middle)
        return replace(column, fill=float(present[middle]))._with_details(cells, present)

    @abstractmethod
    def _with_details(self, cells: pd.Series, present: Floats) -> Self:
        """Adds whatever else this kind learns. `present` are the values that are not missing."""

    def _missing(self, values: Floats) -> Bools:
        return np.isnan(values)

    def encode(self, cells: pd.Series) -> tuple[Floats, Bools]:
        values = self.values_of(cells)
        missing = self._missing(values)
        if missing.any():
            values = np.where(missing, self.fill, values)
        return values, missing

    def fault(self) -> str | None:
        if self.n_levels or self.ordered:
            return f"a {self.kind} column has levels"
        if (self.whole or self.flag) and not self.is_number:
            return "only numbers can be whole"
        if not self.admits(self.fill):
            return f"a {self.kind} is out of range"
        return None

    @property
    def is_ranked(self) -> bool:
        return True

    @property
    @abstractmethod
    def has_whole_cuts(self) -> bool: ...

    @abstractmethod
    def cut_between(self, low: float, high: float) -> float:
        """Gives a cut that reads well, with low <= cut < high."""

    def cut_at(self, value: float) -> float:
        """Gives the cut that parts the same rows as `value`."""
        return float(math.floor(value) if self.has_whole_cuts else value)

    def meets(self, condition: Condition, value: float) -> bool:
        return condition.low < value <= condition.high

    def worded(self, condition: Condition) -> str:
        return self._inequality(condition, self.show, "<=")

    def worded_for_people(self, condition: Condition) -> str:
        if self.flag:
            return self.worded(condition)
        return self._inequality(condition, self.readable, "≤")

    def worded_on_branch(self, side: Condition, arriving: Condition, is_brief: bool) -> str:
        is_lower_side = side.low == -math.inf
        if self.flag:
            return f"= {self.show(side.high if is_lower_side else side.low + 1)}"
        at_most, above = ("≤", ">") if is_brief else self.side_words
        if is_lower_side:
            return f"{at_most} {self.readable(side.high)}"
        return f"{above} {self.readable(side.low)}"

    def _inequality(self, condition: Condition, show: Callable[[float], str], at_most: str) -> str:
        if condition.low == -math.inf:
            return f"{self.name} {at_most} {show(condition.high)}"
        if condition.high == math.inf:
            return f"{self.name} > {show(condition.low)}"
        return f"{show(condition.low)} < {self.name} {at_most} {show(condition.high)}"

    def parse(self, text: str) -> float:
        """Gives the value that a person typed."""
        try:
            (value,) = self.values_of(pd.Series([text.strip()]))
        except DataError:
            value = math.nan
        if math.isnan(value):
            raise DataError(f"{quote(text)} is no {self.kind}. Write it like {self.show(self.fill)}.")
        return float(value)

    def stored_as(self, storage: StorageType, notes: list[Note]) -> Column:
        if storage != "text" and storage not in self.storage_types:
            raise DataError(f"Column {quote(self.name)} holds {storage}s, but the model expects {self.kind}s.")
        return self

    def polars_test(self, condition: Condition, cells: Any, dtype: Any) -> Any:
        values = self.polars_values(cells, dtype).fill_null(self.fill)
        test = values <= condition.high
        if math.isfinite(condition.low):
            test &= values > condition.low
        return test
