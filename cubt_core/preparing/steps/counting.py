"""Which rows of a log are sales, and for how much. The answers are formulas, so every engine gives the same."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cubt_core.common import DataError, listing, quote
from cubt_core.preparing.formulas.tree import Node, arithmetic, number, test
from cubt_core.preparing.steps.base import Columns
from cubt_core.preparing.table import value_of

FILLED_IN = "filled in"  # the one level of a column of dates, such as "Cancelled at"


@dataclass(frozen=True)
class Level:
    column: str
    level: str

    def __str__(self) -> str:
        return f"{quote(self.column)} is {quote(self.level)}"


@dataclass(frozen=True)
class Rate:
    currency: str
    rate: float  # what one of it is worth. 0 leaves its rows out.


class RowFormulas(NamedTuple):
    """What each row of the log brings."""

    amount: Node  # as the file gives it; without a column of amounts, 1
    signed: Node  # negative for a refund
    lines: Node  # of its order that repeat the amount, if that counts once; or else 1
    refunded: Node  # the row's part of what was paid back
    currency: Node | None
    rate: Node  # missing for a currency that has none
    net: Node
    left_out: dict[Level, Node]
    is_counted: Node
    is_order: Node


@dataclass(frozen=True)
class Counting:
    """The fields are those of the model file. With the defaults, each row is a sale of its amount."""

    of_order: tuple[str, ...] = ()  # columns that are filled in on one line of an order, and hold for all its lines
    once_per_order: bool = False  # the amount is the order's, however many lines repeat it
    refunded: str | None = None  # the column of amounts that were paid back
    refunded_once: bool = False  # those are the order's too
    left_out: tuple[Level, ...] = ()
    negative: tuple[Level, ...] = ()  # these rows are refunds, whatever their sign
    refunds_apart: bool = False  # any row with a negative amount is no order and no visit
    currency: str | None = None  # its column. If that is a column of numbers, the currency is their sign.
    rates: tuple[Rate, ...] = ()  # if there are any, a row in a currency that has none is left out
    listed: tuple[str, ...] = ()  # further columns, whose levels the receipt lists with their sums
    seen: tuple[Level, ...] = ()  # the fitted levels of its statuses. Any other is pointed out.

    def check(self, amount: Sequence[str], order: str | None) -> None:
        if (self.has_order_amounts or self.of_order) and order is None:
            raise DataError("To count a value once for each order, also name the column of order numbers.")
        if not amount and (self.has_order_amounts or self.refunded or self.negative or self.rates):
            raise DataError("Refunds, rates and an order's total need an amount. Name its column.")
        if self.refunded in amount:
            raise DataError(f"{quote(self.refunded)} cannot be both the amount and its refunds.")
        if self.rates and (self.currency is None or not any(rate.rate for rate in self.rates)):
            raise DataError("At least one currency needs a rate above 0.")
        for rate in self.rates:
            if not (math.isfinite(rate.rate) and rate.rate >= 0):
                raise DataError(f"The rate of {quote(rate.currency)} must be a number of at least 0.")

    @property
    def is_plain(self) -> bool:
        """Is each row a sale of its amount?"""
        changes = (self.has_order_amounts, self.refunded, self.left_out, self.negative, self.refunds_apart, self.rates)
        return not any(changes)

    @property
    def has_order_amounts(self) -> bool:
        return self.once_per_order or self.refunded_once

    @property
    def has_refunds_apart(self) -> bool:
        return self.refunds_apart or bool(self.negative)

    @property
    def ticked_columns(self) -> list[str]:
        """Names the columns whose levels the receipt lists."""
        return list(dict.fromkeys([*self.listed, *(level.column for level in (*self.left_out, *self.negative))]))

    def sentences(self) -> list[str]:
        parts = []
        if self.of_order:
            parts.append(f"Given once for each order: {listing(self.of_order)}.")
        if self.once_per_order:
            parts.append("An order's amount counts once.")
        if self.refunded:
            parts.append(f"{quote(self.refunded)} is taken off.")
        for words, levels in (("Left out", self.left_out), ("Refunds", self.negative)):
            for column in dict.fromkeys(level.column for level in levels):
                texts = [level.level for level in levels if level.column == column]
                parts.append(f"{words}: {quote(column)} {listing(texts)}.")
        if self.rates:
            rates = [f"{quote(rate.currency)} at {rate.rate:g}" for rate in self.rates if rate.rate]
            parts.append(f"The currencies that count are {', '.join(rates)}.")
        return parts

    def formulas(self, amount: Sequence[str], by: str, order: str | None, columns: Columns) -> RowFormulas:
        for name in filter(None, (*amount, self.refunded)):
            if not columns[name].is_number:
                raise DataError(f"{quote(name)} holds no numbers, so it cannot be the amount.")
        gross = arithmetic("product", *(_cell(name, columns) for name in amount)) if amount else number(1)
        is_refund = _any(_is(level, columns) for level in self.negative)
        signed = gross
        if self.negative:
            signed = Node("if", "number", (is_refund, arithmetic("negative", arithmetic("absolute", gross)), gross))
        if self.refunds_apart:
            is_refund = _any([is_refund, _surely(test("comparison", gross, number(0), value="<"))])

        left_out = {level: _is(level, columns) for level in self.left_out}
        obstacles = list(left_out.values())
        currency, rate = self._currency(columns), number(1)
        if self.rates and currency:
            cases = [
                node
                for known in self.rates
                if known.rate
                for node in (test("among", currency, value=(known.currency,)), number(known.rate))
            ]
            rate = Node("if", "number", (*cases, Node("constant", "number")))
            # A line without an amount need not say its currency.
            has_nothing = test("and", test("is missing", currency), test("is missing", gross))
            obstacles.append(test("and", test("is missing", rate), test("not", has_nothing)))
        is_counted = test("not", _any(obstacles))

        def lines_with(value: Node) -> Node:
            """Shops may number each customer's orders from 1, so the customer must be the same too."""
            customer = Node("coalesce", "text", (_written(by), Node("constant", "text", value="")))
            comparable = arithmetic("sum", _or_zero(value), number(0))  # Arrow would tell -0.0 from 0.0
            return arithmetic("rows alike", _written(str(order)), customer, comparable, is_counted)

        lines = lines_with(signed) if self.once_per_order else number(1)
        net = arithmetic("quotient", signed, lines) if self.once_per_order else signed
        refunded = number(0)
        if self.refunded:
            refunded = _or_zero(arithmetic("absolute", _cell(self.refunded, columns)))
            if self.refunded_once:
                refunded = arithmetic("quotient", refunded, lines_with(refunded))
            net = arithmetic("sum", _or_zero(net), arithmetic("negative", refunded))
        if self.rates:
            net = arithmetic("product", net, rate)
        is_order = test("not", is_refund)
        return RowFormulas(gross, signed, lines, refunded, currency, rate, net, left_out, is_counted, is_order)

    def _currency(self, columns: Columns) -> Node | None:
        if self.currency is None:
            return None
        if columns[self.currency].cell_type == "text":
            return _cell(self.currency, columns)
        signs = {*columns[self.currency].spelling.currencies, *(rate.currency for rate in self.rates)}
        written = _written(self.currency)
        cases = []
        for sign in sorted(signs, key=lambda sign: (-len(sign), sign)):  # US$ goes before $
            cases += [test("contains", written, value=sign), Node("constant", "text", value=sign)]
        return Node("if", "text", (*cases, Node("constant", "text"))) if cases else None


def _cell(name: str, columns: Columns) -> Node:
    return Node("column", columns[name].cell_type, value=name)


def _written(name: str) -> Node:
    return Node("written", "text", value=name)


def level_in(name: str, columns: Columns) -> Node:
    """Gives each row's level in a column that the receipt lists."""
    cell = _cell(name, columns)
    if cell.cell_type != "date":
        return cell
    return Node(
        "if", "text", (test("is missing", cell), Node("constant", "text"), Node("constant", "text", value=FILLED_IN))
    )


def _is(level: Level, columns: Columns) -> Node:
    column = columns[level.column]
    value = level.level if column.cell_type == "date" else value_of(column, level.level)
    return _surely(test("among", level_in(level.column, columns), value=(value,)))


def _surely(is_met: Node) -> Node:
    return test("coalesce", is_met, _NEVER)


def _any(tests: Iterable[Node]) -> Node:
    listed = [node for node in tests if node is not _NEVER]
    return test("or", *listed) if listed else _NEVER


def _or_zero(value: Node) -> Node:
    return arithmetic("coalesce", value, number(0))


_NEVER = Node("constant", "boolean", value=False)
