"""From a log of orders to one row for each customer."""

import operator
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from typing import Self

import narwhals.stable.v2 as nw
import pandas as pd

from cubt_core.common import DataError, count, listing, quote
from cubt_core.notes import Kind, Note, add_new
from cubt_core.preparing.steps.aggregates import KEY, Aggregate, summary_of_pieces
from cubt_core.preparing.steps.base import Columns
from cubt_core.preparing.steps.days_ago import far_latest_date, later_dates, rows_by_day
from cubt_core.preparing.steps.figures import (
    MAX_DECIMALS,
    ColumnFigure,
    Count,
    DaysSince,
    Figure,
    Ratio,
    Total,
    decimals_of,
)
from cubt_core.preparing.steps.grouping import Grouping, check_has_levels
from cubt_core.preparing.table import Frame, TypedTable, date_of, day_of, days, text_of

_MAX_MIX_LEVELS = 8
_MIN_MIX_SHARE = 0.02  # of the rows
_FEWEST_ORDERS = 10  # of several lines, to tell whether an amount repeats on each
_SAMPLE = 200_000  # rows


@dataclass(frozen=True)
class RollUp(Grouping):
    date: str | None = None
    amount: tuple[str, ...] = ()  # one column, or two to multiply. Returns are negative, and so net off.
    order: str | None = None  # without it, each row is an order
    mix: str | None = None
    levels: tuple[str, ...] = ()  # of `mix`. Each gets its share of the total, or without an amount of the rows.
    as_of: str | None = None  # such as 2020-12-31. None takes the table's latest date.
    decimals: int = MAX_DECIMALS  # to which totals are rounded
    figures: tuple[ColumnFigure, ...] = ()  # further ones

    kind = "roll up"

    def check(self) -> None:
        if len(self.amount) > 2:
            raise DataError(f"The amount is one column, or two to multiply. Got {listing(self.amount)}.")
        if self.as_of is not None:
            day_of(self.as_of)
            if self.date is None:
                raise DataError("To count days from a given date, also name the column of dates.")
        if self.by in (self.date, self.mix, *self.amount):
            raise DataError(f"{quote(self.by)} identifies the rows, so it cannot be their date, amount or mix too.")
        if bool(self.levels) != (self.mix is not None):
            raise DataError(f"{quote(self.mix)} has no levels to take shares of.")
        decimals = [self.decimals, *(figure.decimals for figure in self.figures)]
        if min(decimals) < 0 or max(decimals) > MAX_DECIMALS:
            raise DataError(f"Totals are rounded to at most {MAX_DECIMALS} decimals.")

    def sentence(self) -> str:
        parts = [f"Roll up to one row for each {quote(self.by)}."]
        if self.date:
            parts.append(f"Days run from {quote(self.date)} to {self.as_of or 'the latest date'}.")
        parts.append(f"Each {quote(self.order) if self.order else 'row'} is an order.")
        if self.amount:
            parts.append(f"The amount is {' × '.join(map(quote, self.amount))}.")
        if self.mix:
            parts.append(f"The main levels of {quote(self.mix)} each get a share.")
        if self.figures:
            parts.append(f"Further figures: {listing(figure.title for figure in self.figures)}.")
        return " ".join(parts)

    @property
    def named_levels(self) -> dict[str, tuple[str, ...]]:
        return {self.mix: self.levels} if self.mix else {}

    @property
    def reads(self) -> tuple[str, ...]:
        names = (self.date, *self.amount, self.mix, *(figure.column for figure in self.figures), *self.carried)
        return tuple(name for name in names if name is not None)

    @property
    def identifiers(self) -> tuple[str, ...]:
        return (self.by,) if self.order is None else (self.by, self.order)

    def _wanted(self) -> list[tuple[str, Figure]]:
        wanted: list[tuple[str, Figure]] = []
        if self.date:
            last, first = Aggregate("max", (self.date,)), Aggregate("min", (self.date,))
            wanted.append(("days_since_last", DaysSince(last, self.as_of, "Days since last order")))
            wanted.append(("days_since_first", DaysSince(first, self.as_of, "Days since first order")))

        counted = Aggregate("distinct", (self.order,), of_identifiers=True) if self.order else Aggregate("count")
        orders = Count(counted, "Orders")
        wanted.append(("orders", orders))
        total = Total(Aggregate("sum", self.amount), self.decimals, "Total")
        if self.amount:
            wanted += [("total", total), ("average_order", Ratio(total, orders, "Average order"))]
        for level in self.levels:
            part = Total(Aggregate("sum", self.amount, only=(str(self.mix), level)), self.decimals)
            wanted.append((f"share_{level}", Ratio(part, total, f"{level} share")))
        return wanted + [(f"{figure.kind}_{figure.column}", figure) for figure in self.figures]

    def columns_after(self, columns: Columns) -> Columns:
        for name in self.amount:
            if not columns[name].is_number:
                raise DataError(f"{quote(name)} holds no numbers, so it cannot be the amount.")
        return super().columns_after(columns)

    def with_levels(self, frame: pd.DataFrame) -> Self:
        figures = tuple(figure.planned(frame) for figure in self.figures)
        step = replace(self, decimals=decimals_of(frame, list(self.amount)), figures=figures)
        if not self.mix:
            return step
        check_has_levels(frame[self.mix])
        return step.with_mix(frame[self.mix].value_counts())

    def with_mix(self, counts: pd.Series) -> Self:
        """Takes the commonest levels, and always at least two. `counts` has each level's number of rows."""
        ranked = sorted((-n_rows, text_of(level)) for level, n_rows in counts.items() if n_rows)
        n_main = int((counts >= _MIN_MIX_SHARE * counts.sum()).sum())
        return replace(self, levels=tuple(level for _, level in ranked[: min(_MAX_MIX_LEVELS, max(2, n_main))]))

    def counted_from(self, as_of: str) -> Self | None:
        return replace(self, as_of=as_of) if self.date else None

    def flags(self) -> list[str]:
        words = ["--per", self.by]
        for flag, names in (("--date", [self.date]), ("--amount", self.amount), ("--order", [self.order])):
            if any(names):
                words += [flag, *map(str, names)]
        return words

    def python_call(self) -> tuple[str, dict[str, object]] | None:
        if self.figures:
            return None
        amount = self.amount[0] if len(self.amount) == 1 else self.amount
        arguments = {"by": self.by, "date": self.date, "amount": amount, "order": self.order, "mix": self.mix}
        return "roll_up", {name: value for name, value in (arguments | {"as_of": self.as_of}).items() if value}

    def doubts(self, frame: pd.DataFrame) -> list[Note]:
        if len(self.amount) != 1 or not self.order or not {self.order, *self.amount} <= set(frame):
            return []
        (amount,) = self.amount
        by_order = frame[:_SAMPLE].groupby(self.order, observed=True)[amount].agg(["count", "nunique"])
        several = by_order[by_order["count"] > 1]
        if len(several) < _FEWEST_ORDERS or (several["nunique"] > 1).any() or frame[amount].nunique() < 2:
            return []
        wording = (
            "{column} is the same on every line of an order, so it may be the order's total, added once for each line."
        )
        return [Note(Kind.WARNING, wording, self.amount)]

    def _grouped(self, tables: Iterator[TypedTable], first: TypedTable, notes: list[Note]) -> tuple[Frame, list[str]]:
        figures, aggregates = self._expressions(first.columns, self._figures())
        summary = summary_of_pieces(((table, {KEY: table.identifiers(self.by)}) for table in tables), aggregates)
        remarks = []
        if self.date:
            last_days = rows_by_day(summary, days(nw.col(aggregates[Aggregate("max", (self.date,))])))
            remarks.append(f"Days are counted back from {self.as_of or date_of(max(last_days, default=0))}.")
            if self.as_of is None:
                add_new(notes, far_latest_date(last_days))
        return self._finished(summary, figures), remarks

    def _tests(self, table: TypedTable) -> dict[str, nw.Expr]:
        tests = super()._tests(table)
        counts = ~tests["anonymous"]
        if self.amount:
            amounts = reduce(operator.mul, (table[name] for name in self.amount))
            tests["returns"] = counts & (amounts < 0)
            tests["no amount"] = counts & amounts.is_null()
        if self.date:
            tests["no date"] = counts & table[self.date].is_null()
        if self.date and self.as_of:
            tests["later"] = counts & (table.comparable(self.date) > day_of(self.as_of))
        if self.order:
            tests["no order"] = counts & table.identifiers(self.order).is_null()
        return tests

    def _notes(self, tallies: Counter[str]) -> list[Note]:
        remarks = {
            "returns": "Negative amounts, such as returns, were taken off the totals: {rows}.",
            "no amount": "Counted as 0, as they have no amount: {rows}.",
            "no date": "Counted in orders and totals, though they have no date: {rows}.",
            "no order": "Counted as no order, as they have no order number: {rows}.",
        }
        notes = super()._notes(tallies)
        for name, wording in remarks.items():
            if tallies[name]:
                notes.append(Note(Kind.PREPARED, wording, facts={"rows": count(tallies[name], "row")}))
        return notes + later_dates(tallies["later"], self.as_of)
