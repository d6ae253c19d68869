"""From a log of orders to one row for each customer."""

import operator
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Self

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from cubt_core.columns.dialect import Dialect
from cubt_core.columns.kinds.boolean import BooleanColumn
from cubt_core.columns.kinds.number import NumberColumn
from cubt_core.common import DataError, count, listing, quote
from cubt_core.notes import Kind, Note, Quoted, Remedy
from cubt_core.preparing.formulas.tree import Node, sql_of, with_nodes
from cubt_core.preparing.steps.aggregates import KEY, Aggregate, summary_of_pieces
from cubt_core.preparing.steps.base import Columns
from cubt_core.preparing.steps.counting import Counting, RowFormulas, level_in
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
from cubt_core.preparing.steps.orders import with_whole_orders
from cubt_core.preparing.steps.receipt import ReceiptSums, Rows
from cubt_core.preparing.table import Frame, SqlTable, TypedTable, alias, date_of, day_of, days, text_of
from cubt_core.reading.origin import count_decimals
from cubt_core.reading.spelling import Spelling
from cubt_core.reading.table import Input

FIGURE_NAMES = ("days_since_last", "days_since_first", "orders", "total", "average_order")
_OUTSIZED = 5  # An identifier with so many times the orders of any other is suspect,
_MANY_ORDERS = 20  # if it has so many at all.
_MAX_MIX_LEVELS = 8
_MIN_MIX_SHARE = 0.02  # of the rows
# Unless each row is simply a sale, the figures are made of these two columns.
_NET = "cubt net amount"
_IS_ORDER = "cubt is order"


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
    counting: Counting = field(default_factory=Counting)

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
        self.counting.check(self.amount, self.order)
        decimals = [self.decimals, *(figure.decimals for figure in self.figures)]
        if min(decimals) < 0 or max(decimals) > MAX_DECIMALS:
            raise DataError(f"Totals are rounded to at most {MAX_DECIMALS} decimals.")

    def sentence(self) -> str:
        parts = [f"Roll up to one row for each {quote(self.by)}.", *self._on_identifiers()]
        if self.date:
            parts.append(f"Days run from {quote(self.date)} to {self.as_of or 'the latest date'}.")
        parts.append(f"Each {quote(self.order) if self.order else 'row'} is an order.")
        if self.amount:
            parts.append(f"The amount is {' × '.join(map(quote, self.amount))}.")
        parts += self.counting.sentences()
        if self.mix:
            parts.append(f"The main levels of {quote(self.mix)} each get a share.")
        if self.figures:
            parts.append(f"Further figures: {listing(figure.title for figure in self.figures)}.")
        return " ".join(parts)

    @property
    def named_levels(self) -> dict[str, tuple[str, ...]]:
        levels = {self.mix: self.levels} if self.mix else {}
        for one in (*self.counting.left_out, *self.counting.negative):
            levels[one.column] = (*levels.get(one.column, ()), one.level)
        if self.counting.currency and self.counting.rates:
            levels[self.counting.currency] = tuple(rate.currency for rate in self.counting.rates)
        return levels

    @property
    def reads(self) -> tuple[str, ...]:
        counting = self.counting
        names = [self.date, *self.amount, self.mix, *(figure.column for figure in self.figures), *self.carried]
        names += [counting.refunded, counting.currency, *counting.ticked_columns]
        return tuple(name for name in names if name is not None)

    @property
    def identifiers(self) -> tuple[str, ...]:
        names = [self.by, self.order]
        if self.counting.currency in self.amount:  # its sign is in the cells as they were written
            names.append(self.counting.currency)
        return tuple(name for name in names if name is not None)

    def carrying(self, names: Collection[str]) -> Self:
        """The receipt can do without the columns that it only lists."""
        counting = replace(self.counting, listed=tuple(name for name in self.counting.listed if name in names))
        if not counting.rates and counting.currency not in names:
            counting = replace(counting, currency=None)
        return replace(super().carrying(names), counting=counting)

    def _wanted(self) -> list[tuple[str, Figure]]:
        amount = self.amount if self.counting.is_plain or not self.amount else (_NET,)
        sales = (_IS_ORDER, "true") if self.counting.has_refunds_apart else None
        wanted: list[tuple[str, Figure]] = []
        if self.date:
            last, first = Aggregate("max", (self.date,), sales), Aggregate("min", (self.date,), sales)
            wanted.append(("days_since_last", DaysSince(last, self.as_of, "Days since last order")))
            wanted.append(("days_since_first", DaysSince(first, self.as_of, "Days since first order")))

        counted = Aggregate("count", only=sales)
        if self.order:
            counted = Aggregate("distinct", (self.order,), sales, of_identifiers=True)
        orders = Count(counted, "Orders")
        wanted.append(("orders", orders))
        total = Total(Aggregate("sum", amount), self.decimals, "Total")
        if self.amount:
            wanted += [("total", total), ("average_order", Ratio(total, orders, "Average order"))]
        for level in self.levels:
            part = Total(Aggregate("sum", amount, only=(str(self.mix), level)), self.decimals)
            wanted.append((f"share_{level}", Ratio(part, total, f"{level} share")))
        return wanted + [(f"{figure.kind}_{figure.column}", figure) for figure in self.figures]

    def _row_columns(self, columns: Columns) -> Columns:
        self._row_formulas(columns)  # refuses columns of the wrong kind
        net = Total(Aggregate("sum", self.amount), self.decimals).output(_NET, columns).column
        if self.counting.rates:
            main = next((rate.currency for rate in self.counting.rates if rate.rate == 1), None)
            net = NumberColumn(_NET, spelling=Spelling(unit=Spelling(unit=main).currency))
        return {**columns, _NET: net, _IS_ORDER: BooleanColumn(_IS_ORDER)}

    def with_levels(self, frame: pd.DataFrame) -> Self:
        counting = self.counting
        decimals = decimals_of(frame, list(self.amount))
        if counting.refunded:
            decimals = max(decimals, decimals_of(frame, [counting.refunded]))
        if counting.rates:
            of_rates = count_decimals(np.array([rate.rate for rate in counting.rates]))
            decimals += MAX_DECIMALS if of_rates is None else of_rates
        if counting.has_order_amounts and self.mix:  # an order's amount is then shared among its lines
            decimals += 3
        figures = tuple(figure.planned(frame) for figure in self.figures)
        step = replace(self, decimals=min(decimals, MAX_DECIMALS), figures=figures)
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
        if self.mix:
            words += ["--mix", self.mix]
        return [*words, "--once-per-order"] if self.counting.once_per_order else words

    def python_call(self) -> tuple[str, dict[str, object]] | None:
        is_plain = self.counting.is_plain and not self.counting.of_order
        if self.figures or self.placeholders or self.any_case or self.legacy or not is_plain:
            return None
        amount = self.amount[0] if len(self.amount) == 1 else self.amount
        arguments = {"by": self.by, "date": self.date, "amount": amount, "order": self.order, "mix": self.mix}
        return "roll_up", {name: value for name, value in (arguments | {"as_of": self.as_of}).items() if value}

    def doubts(self, found: Input) -> list[Note]:
        if not self.mix or set(self.amount).isdisjoint(self.counting.of_order):
            return []
        wording = "{columns} stands on one line of each order, so all of it counts towards the share of that line."
        return [Note(Kind.WARNING, wording, self.amount)]

    # Running it

    def _row_formulas(self, columns: Columns) -> RowFormulas:
        return self.counting.formulas(self.amount, self.by, self.order, columns)

    def _counted_rows(self, table: TypedTable) -> TypedTable:
        if self.counting.is_plain:
            return table
        formulas = self._row_formulas(table.columns)
        nodes = [formulas.net, formulas.is_counted, formulas.is_order]
        return self._as_counted(table, formulas, *with_nodes(table, nodes))

    def _as_counted(self, table: TypedTable, formulas: RowFormulas, frame: Frame, names: dict[Node, str]) -> TypedTable:
        own = {alias(_NET): nw.col(names[formulas.net]), alias(_IS_ORDER): nw.col(names[formulas.is_order])}
        counted = replace(table, frame=frame.with_columns(**own), columns=self._row_columns(table.columns))
        if not (self.counting.left_out or self.counting.rates):
            return counted
        # These rows stay without a customer, as they may hold the table's latest date.
        if_counted = nw.when(nw.col(names[formulas.is_counted]))
        keys = {**table.keys, self.by: if_counted.then(table.identifiers(self.by))}
        untrimmed = {name: if_counted.then(cells) for name, cells in table.untrimmed_keys.items()}
        return replace(counted, keys=keys, untrimmed_keys=untrimmed)

    def _sql_rows(self, table: SqlTable, group: str) -> tuple[str, dict[str, str]]:
        if self.counting.is_plain:
            return group, {}
        formulas = self._row_formulas(table.columns)
        if self.counting.left_out or self.counting.rates:
            group = f"CASE WHEN {sql_of(formulas.is_counted, table)} THEN {group} END"
        return group, {_NET: sql_of(formulas.net, table), _IS_ORDER: sql_of(formulas.is_order, table)}

    def sql_caveats(self, dialect: Dialect) -> list[str]:
        currencies = [rate.currency for rate in self.counting.rates if rate.rate]
        on_rates = [f"The query leaves out rows in any currency but {listing(currencies)}."] if currencies else []
        return super().sql_caveats(dialect) + on_rates

    def _grouped(
        self, tables: Iterator[TypedTable], first: TypedTable, tallies: Counter[str], notes: list[Note]
    ) -> tuple[Frame, list[str]]:
        columns = self._row_columns(first.columns)
        receipt = ReceiptSums(self.counting, columns[_NET] if self.amount else None)
        if self.counting.has_order_amounts:
            tables = with_whole_orders(tables, str(self.order))
        counted = (self._with_receipt(table, receipt, tallies) for table in tables)

        figures, aggregates = self._expressions(columns, self._figures())
        summary = summary_of_pieces(((table, {KEY: self.keys_in(table)}) for table in counted), aggregates)
        notes += receipt.notes()
        remarks = []
        if self.date:
            last_days = {}
            if self.as_of is None:
                last_days = rows_by_day(summary, days(nw.col(aggregates[Aggregate("max", (self.date,))])))
            remarks.append(f"Days are counted back from {self.as_of or date_of(max(last_days, default=0))}.")
            notes += far_latest_date(last_days)
        customers = self._finished(summary, figures)
        notes += self._on_outsized(customers)
        return customers, remarks

    def _on_outsized(self, customers: Frame) -> list[Note]:
        orders = alias(self.adds[[name for name, _ in self._wanted()].index("orders")])
        most = customers.select(alias(self.by), orders).top_k(2, by=orders).sort(orders, descending=True)
        if not is_outsized(most[orders].to_numpy()):
            return []
        identifier, n_orders = most.row(0)
        wording = f"{{who}} has {n_orders:,} orders, far more than any other {{column}}. It may stand for guests."
        return [Note(Kind.WARNING, wording, [self.by], {"who": Quoted([text_of(identifier)])}, remedy=Remedy.NOBODY)]

    def _with_receipt(self, table: TypedTable, receipt: ReceiptSums, tallies: Counter[str]) -> TypedTable:
        """Does what `_counted_rows` does, and adds the piece to the receipt."""
        formulas = self._row_formulas(table.columns)
        amounts = [formulas.amount, formulas.signed, formulas.refunded, formulas.rate, formulas.lines]
        levels = {name: level_in(name, table.columns) for name in self.counting.ticked_columns}
        needed = [*amounts, *levels.values(), formulas.currency, formulas.net, formulas.is_counted, formulas.is_order]
        frame, names = with_nodes(table, filter(None, needed))

        def cells(expression: nw.Expr) -> pd.Series:
            return frame.select(cells=expression)["cells"].to_pandas()

        def of(node: Node) -> pd.Series:
            return cells(nw.col(names[node]))

        is_anonymous = cells(self.keys_in(table).is_null()).to_numpy(bool)
        is_counted = of(formulas.is_counted).to_numpy(bool)
        tallies["left out"] += int((~is_counted & ~is_anonymous).sum())
        left_out = {
            (f"Left out, as {level}", Kind.PREPARED): of(node).to_numpy(bool)
            for level, node in formulas.left_out.items()
        }
        is_blank = cells(table.identifiers(self.by).is_null()).to_numpy(bool)
        reasons = {
            **left_out,
            (f"Left out, as they have no {quote(self.by)}", Kind.DROPPED): is_blank,
            (f"Left out, as {listing(self.placeholders)} is no {self.noun}", Kind.DROPPED): is_anonymous,
        }
        amount, signed, refunded, rate, lines = (of(node).fillna(0).to_numpy(float) for node in amounts)
        has_rate = (rate > 0) | is_counted
        currency = formulas.currency and of(formulas.currency)
        by_level = {name: of(node) for name, node in levels.items()}
        receipt.add(Rows(amount, signed, refunded, rate, 1 / lines, has_rate, reasons, currency, by_level))

        counted = self._as_counted(table, formulas, frame, names)
        for name, is_met in self._gaps(counted).items():
            tallies[name] += len(counted.frame.select(is_met=is_met).filter(nw.col("is_met")))
        return counted

    def _gaps(self, table: TypedTable) -> dict[str, nw.Expr]:
        """Tests the rows that count for what they lack."""
        tests = {}
        counts = ~self.keys_in(table).is_null()
        if self.amount and set(self.amount).isdisjoint(self.counting.of_order):
            tests["no amount"] = counts & reduce(operator.mul, (table[name] for name in self.amount)).is_null()
        if self.date:
            tests["no date"] = counts & table[self.date].is_null()
        if self.date and self.as_of:
            tests["later"] = counts & (table.comparable(self.date) > day_of(self.as_of))
        if self.order:
            tests["no order"] = counts & table.identifiers(self.order).is_null()
        return tests

    def _notes(self, tallies: Counter[str]) -> list[Note]:
        remarks = {
            "no amount": "Counted as 0, as they have no amount: {rows}.",
            "no date": "Counted in orders and totals, though they have no date: {rows}.",
            "no order": "Counted as no order, as they have no order number: {rows}.",
        }
        notes = []
        for name, wording in remarks.items():
            if tallies[name]:
                notes.append(Note(Kind.PREPARED, wording, facts={"rows": count(tallies[name], "row")}))
        return notes + later_dates(tallies["later"], self.as_of)


def is_outsized(counts: np.ndarray) -> bool:
    """Is the first far above the second? The greatest come first."""
    return len(counts) > 1 and bool(counts[0] >= max(_MANY_ORDERS, _OUTSIZED * counts[1]))
