"""The figures that a grouping gives for each group. Each is made of aggregates, as an expression and as SQL.

A subclass of `ColumnFigure` is all that a further figure needs: `--figure`, the form and the model file find it here.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from cubt_core.columns.dialect import Dialect
from cubt_core.columns.kinds.number import NumberColumn
from cubt_core.common import DataError, quote
from cubt_core.preparing.formulas.tree import NO_FRACTIONS
from cubt_core.preparing.steps.aggregates import Aggregate
from cubt_core.preparing.steps.base import Columns, Output, check_dates
from cubt_core.preparing.table import day_of, days
from cubt_core.reading.cell_types import cell_type_of
from cubt_core.reading.cells.levels import as_yes_or_no
from cubt_core.reading.origin import count_decimals
from cubt_core.reading.spelling import Spelling

MAX_DECIMALS = 9
_MIN_DECIMALS = 4  # so that whole amounts may have cents next month


@dataclass(frozen=True)
class Aggregated:
    """Gives a figure the aggregates that it asks for."""

    columns: Columns
    of: Callable[[Aggregate], nw.Expr]


@dataclass(frozen=True)
class SqlAggregated:
    columns: Columns
    of: Callable[[Aggregate], str]
    dialect: Dialect


class Figure(ABC):
    @abstractmethod
    def output(self, name: str, columns: Columns) -> Output:
        """Says what is known of the figure's column. Raises DataError if an input is of the wrong kind."""

    @abstractmethod
    def expression(self, summary: Aggregated) -> nw.Expr: ...

    @abstractmethod
    def sql(self, summary: SqlAggregated) -> str: ...


# What a roll-up or a pivot gives by itself


@dataclass(frozen=True)
class Count(Figure):
    aggregate: Aggregate
    title: str = ""
    adds_up: bool = True

    def output(self, name: str, columns: Columns) -> Output:
        return Output(NumberColumn(name), self.title, self.adds_up)

    def expression(self, summary: Aggregated) -> nw.Expr:
        return summary.of(self.aggregate).cast(nw.Int64)

    def sql(self, summary: SqlAggregated) -> str:
        return summary.of(self.aggregate)


@dataclass(frozen=True)
class Total(Figure):
    """It is rounded, as a sum's last bits depend on the order of adding, and must not move a row past a cut."""

    aggregate: Aggregate
    decimals: int
    title: str = ""

    def output(self, name: str, columns: Columns) -> Output:
        spellings = [columns[factor].made_into(name).spelling for factor in self.aggregate.columns]
        if len(spellings) > 1 and not any(spelling.is_percent for spelling in spellings):
            spellings = [spelling for spelling in spellings if spelling.currency]  # kilos times a price are money
        spelling = spellings[0] if len(spellings) == 1 else Spelling()
        return Output(NumberColumn(name, spelling=spelling), self.title, adds_up=not spelling.is_percent)

    def expression(self, summary: Aggregated) -> nw.Expr:
        sums = summary.of(self.aggregate)
        # Polars would multiply by the inverse of a constant, which is a bit off. So the divisor is a column.
        scale = sums * 0 + 10.0**self.decimals
        return (sums * scale + NO_FRACTIONS - NO_FRACTIONS) / scale

    def sql(self, summary: SqlAggregated) -> str:
        return f"ROUND({summary.of(self.aggregate)} * {10**self.decimals}) / {10**self.decimals}"


@dataclass(frozen=True)
class Ratio(Figure):
    """It is missing unless the divisor is above 0."""

    dividend: Figure
    divisor: Figure
    title: str

    def output(self, name: str, columns: Columns) -> Output:
        dividend = self.dividend.output(name, columns).column
        divisor = self.divisor.output(name, columns).column
        return Output(NumberColumn(name) if divisor.spelling.unit else dividend, self.title, adds_up=False)

    def expression(self, summary: Aggregated) -> nw.Expr:
        divisor = self.divisor.expression(summary)
        return self.dividend.expression(summary) / nw.when(divisor > 0).then(divisor)

    def sql(self, summary: SqlAggregated) -> str:
        divisor = self.divisor.sql(summary)
        return f"CASE WHEN {divisor} > 0 THEN {self.dividend.sql(summary)} / ({divisor}) END"


@dataclass(frozen=True)
class DaysSince(Figure):
    day: Aggregate  # the group's first or last date
    as_of: str | None  # None takes the table's latest date
    title: str

    def output(self, name: str, columns: Columns) -> Output:
        check_dates(columns[self.day.columns[0]])
        return Output(NumberColumn(name), self.title, adds_up=False)

    def expression(self, summary: Aggregated) -> nw.Expr:
        latest = days(summary.of(replace(self.day, function="max", only=None))).max()
        today = latest if self.as_of is None else nw.lit(day_of(self.as_of))
        return today - days(summary.of(self.day))

    def sql(self, summary: SqlAggregated) -> str:
        last_day = summary.dialect.days(summary.of(replace(self.day, function="max", only=None)))
        today = f"MAX({last_day}) OVER ()" if self.as_of is None else day_of(self.as_of)
        return f"{today} - {summary.dialect.days(summary.of(self.day))}"


@dataclass(frozen=True)
class OnlyValue(Figure):
    """It is missing where a group has several values, so that no engine has to choose."""

    column: str
    only: tuple[str, str] | None = None
    absent_is_zero: bool = False

    @property
    def extremes(self) -> tuple[Aggregate, Aggregate]:
        return Aggregate("min", (self.column,), self.only), Aggregate("max", (self.column,), self.only)

    def output(self, name: str, columns: Columns) -> Output:
        return Output(columns[self.column].made_into(name), adds_up=True if self.absent_is_zero else None)

    def expression(self, summary: Aggregated) -> nw.Expr:
        low, high = map(summary.of, self.extremes)
        value = nw.when(low == high).then(low)
        return nw.when(low.is_null()).then(0.0).otherwise(value) if self.absent_is_zero else value

    def sql(self, summary: SqlAggregated) -> str:
        low, high = map(summary.of, self.extremes)
        absent = f" WHEN {low} IS NULL THEN 0" if self.absent_is_zero else ""
        return f"CASE WHEN {low} = {high} THEN {low}{absent} END"


# What a person can ask for, of any column


@dataclass(frozen=True)
class ColumnFigure(Figure):
    """The fields are those of the model file."""

    column: str
    decimals: int = MAX_DECIMALS  # to which a sum is rounded
    levels: tuple[str, ...] = ()  # no and yes, if the column holds those as words

    kind: ClassVar[str]  # as in `--figure mean:Price`, and in the column's name, `mean_Price`
    word: ClassVar[str]  # as in the title "Mean Price"

    @property
    def title(self) -> str:
        return f"{self.word} {self.column}"

    def planned(self, frame: pd.DataFrame) -> Self:
        cells = frame[self.column]
        words = sorted(cells.dropna().unique()[:3], key=as_yes_or_no) if cell_type_of(cells) == "text" else []
        is_yes_or_no = [as_yes_or_no(word) for word in words] == ["false", "true"]
        return replace(self, decimals=decimals_of(frame, [self.column]), levels=tuple(words) if is_yes_or_no else ())

    def _total(self, columns: Columns) -> Total:
        if self.levels:
            return Total(Aggregate("sum", only=(self.column, self.levels[-1])), self.decimals, self.title)
        if columns[self.column].cell_type not in ("number", "boolean"):
            raise DataError(f"{quote(self.column)} holds no numbers, so it has no {self.kind}.")
        return Total(Aggregate("sum", (self.column,)), self.decimals, self.title)

    @abstractmethod
    def _made_of(self, columns: Columns) -> Figure:
        """Gives the same in terms of the figures above."""

    def output(self, name: str, columns: Columns) -> Output:
        return self._made_of(columns).output(name, columns)

    def expression(self, summary: Aggregated) -> nw.Expr:
        return self._made_of(summary.columns).expression(summary)

    def sql(self, summary: SqlAggregated) -> str:
        return self._made_of(summary.columns).sql(summary)


class Sum(ColumnFigure):
    kind = "sum"
    word = "Total"

    def _made_of(self, columns: Columns) -> Figure:
        return self._total(columns)


class Mean(ColumnFigure):
    kind = "mean"
    word = "Mean"

    def _made_of(self, columns: Columns) -> Figure:
        return Ratio(self._total(columns), Count(Aggregate("count", (self.column,))), self.title)


class Least(ColumnFigure):
    kind = "min"
    word = "Least"

    def _made_of(self, columns: Columns) -> Figure:
        return _Extreme(Aggregate("min", (self.column,)), self.levels, self.title)


class Greatest(ColumnFigure):
    kind = "max"
    word = "Greatest"

    def _made_of(self, columns: Columns) -> Figure:
        return _Extreme(Aggregate("max", (self.column,)), self.levels, self.title)


class Distinct(ColumnFigure):
    kind = "distinct"
    word = "Distinct"

    def _made_of(self, columns: Columns) -> Figure:
        return Count(Aggregate("distinct", (self.column,)), self.title, adds_up=False)


@dataclass(frozen=True)
class _Extreme(Figure):
    """Of ordered levels, it is the lowest or highest that any of the group's rows has."""

    aggregate: Aggregate
    levels: tuple[str, ...]  # lowest first, where the column has no order of its own
    title: str

    def output(self, name: str, columns: Columns) -> Output:
        column = columns[self.aggregate.columns[0]]
        if column.cell_type == "text" and not self._rows_by_level(columns):
            raise DataError(f"{quote(column.name)} holds text without an order, so it has no least or greatest value.")
        return Output(column.made_into(name), self.title, adds_up=False)

    def _rows_by_level(self, columns: Columns) -> dict[str, Aggregate]:
        (name,) = self.aggregate.columns
        levels = columns[name].levels if columns[name].ordered else self.levels
        if self.aggregate.function == "max":
            levels = levels[::-1]
        return {level: Aggregate("count", only=(name, level)) for level in levels}

    def expression(self, summary: Aggregated) -> nw.Expr:
        by_level = self._rows_by_level(summary.columns)
        if not by_level:
            return summary.of(self.aggregate)
        return nw.coalesce(nw.when(summary.of(rows) > 0).then(nw.lit(level)) for level, rows in by_level.items())

    def sql(self, summary: SqlAggregated) -> str:
        by_level = self._rows_by_level(summary.columns)
        if not by_level:
            return summary.of(self.aggregate)
        cases = [f"WHEN {summary.of(rows)} > 0 THEN {summary.dialect.text(level)}" for level, rows in by_level.items()]
        return f"CASE {' '.join(cases)} END"


COLUMN_FIGURES = {figure.kind: figure for figure in ColumnFigure.__subclasses__()}


def decimals_of(frame: pd.DataFrame, factors: list[str]) -> int:
    """Gives the decimals to which a sum of these columns' product is rounded."""
    decimals = 0
    for name in factors:
        if cell_type_of(frame[name]) == "number":
            found = count_decimals(frame[name].dropna().to_numpy(np.float64))
            decimals += MAX_DECIMALS if found is None else found
    return min(MAX_DECIMALS, max(_MIN_DECIMALS, decimals))
