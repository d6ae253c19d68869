"""Which rows of a log are sales, and for how much. The answers are formulas, so every engine gives the same."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cubt_core.common import DataError, listing, quote
from cubt_core.preparing.formulas.tree import Node, arithmetic, number, test
from cubt_core.preparing.steps.base import Columns
from cubt_core.preparing.table import value_of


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
    refunded: Node  # the part of it that was paid back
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
    left_out: tuple[Level, ...] = ()
    negative: tuple[Level, ...] = ()  # these rows are refunds, whatever their sign
    refunds_apart: bool = False  # any row with a negative amount is no order and no visit
    currency: str | None = None  # its column. If that is a column of numbers, the currency is their sign.
    rates: tuple[Rate, ...] = ()  # if there are any, a row in a currency that has none is left out
    listed: tuple[str, ...] = ()  # further columns, whose levels the receipt lists with their sums

    def check(self, amount: Sequence[str], order: str | None) -> None:
        if (self.once_per_order or self.of_order) and order is None:
            raise DataError("To count a value once for each order, also name the column of order numbers.")
        if not amount and (self.once_per_order or self.refunded or self.negative or self.rates):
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
        changes = (self.once_per_order, self.refunded, self.left_out, self.negative, self.refunds_apart, self.rates)
        return not any(changes)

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
            parts.append(f"Given once for an order, and so for all its lines: {listing(self.of_order)}.")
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

    def formulas(self, amount: Sequence[str], columns: Columns) -> RowFormulas:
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

        net, refunded = signed, number(0)
        if self.refunded:
            refunded = or_zero(arithmetic("absolute", _cell(self.refunded, columns)))
            net = arithmetic("sum", or_zero(signed), arithmetic("negative", refunded))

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
            net = arithmetic("product", net, rate)
            # A line without an amount need not say its currency.
            has_nothing = test("and", test("is missing", currency), test("is missing", gross))
            obstacles.append(test("and", test("is missing", rate), test("not", has_nothing)))
        is_counted = test("not", _any(obstacles))
        return RowFormulas(gross, signed, refunded, currency, rate, net, left_out, is_counted, test("not", is_refund))

    def _currency(self, columns: Columns) -> Node | None:
        if self.currency is None:
            return None
        if columns[self.currency].cell_type == "text":
            return _cell(self.currency, columns)
        signs = {*columns[self.currency].spelling.currencies, *(rate.currency for rate in self.rates)}
        written = Node("written", "text", value=self.currency)
        cases = []
        for sign in sorted(signs, key=lambda sign: (-len(sign), sign)):  # US$ goes before $
            cases += [test("contains", written, value=sign), Node("constant", "text", value=sign)]
        return Node("if", "text", (*cases, Node("constant", "text"))) if cases else None


def _cell(name: str, columns: Columns) -> Node:
    return Node("column", columns[name].cell_type, value=name)


def _is(level: Level, columns: Columns) -> Node:
    if columns[level.column].cell_type == "date":
        raise DataError(f"{quote(level.column)} holds dates, where a category is needed.")
    return _surely(test("among", _cell(level.column, columns), value=(value_of(columns[level.column], level.level),)))


def _surely(is_met: Node) -> Node:
    return test("coalesce", is_met, _NEVER)


def _any(tests: Iterable[Node]) -> Node:
    listed = [node for node in tests if node is not _NEVER]
    return test("or", *listed) if listed else _NEVER


def or_zero(value: Node) -> Node:
    return arithmetic("coalesce", value, number(0))


_NEVER = Node("constant", "boolean", value=False)
