"""From a log of orders to one row for each customer."""

from collections.abc import Mapping
from dataclasses import dataclass

import narwhals.stable.v2 as nw

from cubt_core.common import DataError, count, listing, quote, unused_name
from cubt_core.notes import Kind, Note
from cubt_core.preparing.days_ago import later_dates
from cubt_core.preparing.grouping import KEY, Aggregate, Grouping
from cubt_core.preparing.sources import Cells
from cubt_core.preparing.sql_cells import SqlCells
from cubt_core.preparing.step import Frame, day_of, days, is_among, sql_levels

ORDERS = "orders"  # in a summary too
MAX_DECIMALS = 9
# A float of this size has no fraction, so adding it and taking it off rounds. Narwhals' `round` fails on Spark 3.5.
_NO_FRACTIONS = 1.5 * 2**52


@dataclass(frozen=True)
class RollUp(Grouping):
    date: str | None = None
    amount: tuple[str, ...] = ()  # one column, or two to multiply. Returns are negative, and so net off.
    order: str | None = None  # without it, each row is an order
    mix: str | None = None
    levels: tuple[str, ...] = ()  # of `mix`. Each gets its share of the total, or without an amount of the rows.
    as_of: str | None = None  # such as 2020-12-31. None takes the table's latest date.
    # Sums are rounded to these. Their last bits depend on the order of adding, and must not move a row past a cut.
    decimals: int = MAX_DECIMALS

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
        if bool(self.levels) != (self.mix is not None) or not 0 <= self.decimals <= MAX_DECIMALS:
            raise DataError(f"{quote(self.mix)} has no levels to take shares of.")

    def sentence(self) -> str:
        parts = [f"Roll up to one row for each {quote(self.by)}."]
        if self.date:
            parts.append(f"Days run from {quote(self.date)} to {self.as_of or 'the latest date'}.")
        parts.append(f"Each {quote(self.order) if self.order else 'row'} is an order.")
        if self.amount:
            parts.append(f"The amount is {' × '.join(map(quote, self.amount))}.")
        if self.mix:
            parts.append(f"The main levels of {quote(self.mix)} each get a share.")
        return " ".join(parts)

    @property
    def named_levels(self) -> dict[str, tuple[str, ...]]:
        return {self.mix: self.levels} if self.mix else {}

    @property
    def reads(self) -> tuple[str, ...]:
        return tuple(name for name in (self.date, *self.amount, self.mix, *self.carried) if name is not None)

    @property
    def identifiers(self) -> tuple[str, ...]:
        return (self.by,) if self.order is None else (self.by, self.order)

    @property
    def adds(self) -> tuple[str, ...]:
        wanted = []
        if self.date:
            wanted += ["days_since_last", "days_since_first"]
        wanted.append(ORDERS)
        if self.amount:
            wanted += ["total", "average_order"]
        wanted += [f"share_{level}" for level in self.levels]
        names: list[str] = []
        for name in wanted:
            names.append(unused_name(name, [self.by, *names]))
        return tuple(names)

    def _amounts(self, cells: Cells) -> nw.Expr:
        """Of each row. Without an amount, each counts as 1."""
        for name in self.amount:
            if cells.kind(name) != "number":
                raise DataError(f"{quote(name)} holds no numbers, so it cannot be the amount.")
        if not self.amount:
            return self._ones(cells).cast(nw.Float64)
        amounts = cells[self.amount[0]]
        for name in self.amount[1:]:
            amounts = amounts * cells[name]
        return amounts

    def _ones(self, cells: Cells) -> nw.Expr:
        """From a column, as Narwhals cannot add up a constant."""
        return cells.as_it_is(self.by).is_null().cast(nw.Int64) * 0 + 1

    def _aggregates(self, cells: Cells) -> dict[str, Aggregate]:
        amounts = self._amounts(cells).fill_null(0.0)
        aggregates = {"total": Aggregate(amounts, "sum")}
        if self.order is None:
            aggregates[ORDERS] = Aggregate(self._ones(cells), "sum")
        if self.date:
            if cells.kind(self.date) != "date":
                raise DataError(f"{quote(self.date)} holds no dates. If it does, give it the role date first.")
            aggregates["first"] = Aggregate(cells[self.date], "min")
            aggregates["last"] = Aggregate(cells[self.date], "max")
        for position, level in enumerate(self.levels):
            part = nw.when(is_among(cells, str(self.mix), [level])).then(amounts).otherwise(0.0)
            aggregates[f"part_{position}"] = Aggregate(part, "sum")
        return aggregates

    def apply(self, frame: Frame, cells: Cells) -> Frame:
        """Distinct orders cannot be merged from summaries. For a file in pieces, `Preparer` counts them apart."""
        if self.order is None:
            return super().apply(frame, cells)
        values = {name: aggregate.values for name, aggregate in self._all_aggregates(cells).items()}
        orders = cells.identifiers(self.order)
        rows = frame.select(
            **{KEY: cells.identifiers(self.by), ORDERS: orders}, lacks_order=orders.is_null().cast(nw.Int64), **values
        )
        functions = [*self._functions(cells), nw.col(ORDERS).n_unique(), nw.col("lacks_order").max()]
        summary = rows.group_by(KEY).agg(functions)
        # Narwhals counts a missing cell as one more distinct value.
        return self.finished(summary.with_columns(nw.col(ORDERS).cast(nw.Int64) - nw.col("lacks_order")))

    def _rounded(self, name: str) -> nw.Expr:
        sums = nw.col(name)
        # Polars would multiply by the inverse of a constant, which is a bit off. So the divisor is a column.
        scale = sums * 0 + 10.0**self.decimals
        return (sums * scale + _NO_FRACTIONS - _NO_FRACTIONS) / scale

    def _figures(self) -> list[nw.Expr]:
        figures = []
        if self.date:
            today = days(nw.col("last")).max() if self.as_of is None else nw.lit(day_of(self.as_of))
            figures += [today - days(nw.col("last")), today - days(nw.col("first"))]
        orders = nw.col(ORDERS).cast(nw.Int64)
        figures.append(orders)
        total = self._rounded("total")
        if self.amount:
            figures += [total, total / nw.when(orders > 0).then(orders)]
        for position in range(len(self.levels)):
            figures.append(self._rounded(f"part_{position}") / nw.when(total > 0).then(total))
        return figures

    def sql(self, table: str, cells: SqlCells) -> str:
        def rounded_sum(amounts: str) -> str:
            scale = 10**self.decimals
            return f"ROUND(CAST(COALESCE(SUM({amounts}), 0) AS {cells.dialect.double_type}) * {scale}) / {scale}"

        values = {"row_amount": " * ".join(cells[name] for name in self.amount) or "1"}
        figures = []
        if self.date:
            values["row_day"] = cells.days(self.date)
            today = "MAX(MAX(row_day)) OVER ()" if self.as_of is None else day_of(self.as_of)
            figures += [f"{today} - MAX(row_day)", f"{today} - MIN(row_day)"]
        orders = "COUNT(*)"
        if self.order:
            values["row_order"] = cells.identifiers(self.order)
            orders = "COUNT(DISTINCT row_order)"
        figures.append(orders)
        total = rounded_sum("row_amount")
        if self.amount:
            figures += [total, f"{total} / NULLIF({orders}, 0)"]
        if self.mix:
            values["row_level"] = cells[self.mix]
            for level in self.levels:
                literal = sql_levels(cells, self.mix, [level])
                part = rounded_sum(f"CASE WHEN row_level = {literal} THEN row_amount END")
                figures.append(f"CASE WHEN {total} > 0 THEN {part} / ({total}) END")
        return self._sql_grouped(table, values, figures, cells)

    def tallies(self, cells: Cells) -> dict[str, nw.Expr]:
        tallies = super().tallies(cells)
        counts = ~tallies["anonymous"]
        if self.amount:
            tallies["returns"] = counts & (self._amounts(cells) < 0)
            tallies["no amount"] = counts & self._amounts(cells).is_null()
        if self.date:
            tallies["no date"] = counts & cells[self.date].is_null()
        if self.date and self.as_of:
            tallies["later"] = counts & (days(cells[self.date]) > day_of(self.as_of))
        if self.order:
            tallies["no order"] = counts & cells.identifiers(self.order).is_null()
        return tallies

    def notes(self, tallies: Mapping[str, int]) -> list[Note]:
        remarks = {
            "returns": "Negative amounts, such as returns, were taken off the totals: {rows}.",
            "no amount": "Counted as 0, as they have no amount: {rows}.",
            "no date": "Counted in orders and totals, though they have no date: {rows}.",
            "no order": "Counted as no order, as they have no order number: {rows}.",
        }
        notes = super().notes(tallies)
        for name, wording in remarks.items():
            if tallies.get(name):
                notes.append(Note(Kind.PREPARED, wording, facts={"rows": count(tallies[name], "row")}))
        return notes + later_dates(tallies, self.as_of)
