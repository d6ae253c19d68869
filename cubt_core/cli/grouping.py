"""The flags of a roll-up or a pivot, as its step."""

import argparse
import shlex
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from cubt_core.cli.row_steps import filters_of
from cubt_core.columns.names import name_among
from cubt_core.common import DataError, listing, quote
from cubt_core.preparing.offers.amounts import rival_amounts
from cubt_core.preparing.offers.long_tables import likely_things
from cubt_core.preparing.offers.sales import (
    currencies_of,
    given_once,
    is_of_order,
    with_listed_columns,
    with_usual_ticks,
)
from cubt_core.preparing.steps.counting import Counting, Level, Rate
from cubt_core.preparing.steps.figures import COLUMN_FIGURES, ColumnFigure
from cubt_core.preparing.steps.keep import KeepRows
from cubt_core.preparing.steps.pivot import Pivot
from cubt_core.preparing.steps.roll_up import RollUp
from cubt_core.reading.cell_types import cell_type_of
from cubt_core.reading.table import Parsed, Table, check_names

ROLL_UP_FLAGS = ("date", "amount", "order", "mix", "figure", "once_per_order", "negative", "rate")
_NAMING_FLAGS = ("date", "order", "mix")


def pivot_of(options: argparse.Namespace, table: Table, notes: list[str]) -> Pivot:
    names, values = (name_among(name, table.roles) for name in options.pivot)
    check_names([names, values], table.frame.columns)
    by = options.per and name_among(options.per, table.roles)
    if by is None:
        labels = [name for name, role in table.roles.items() if role in ("category", "identifier") and name != names]
        by = likely_things(table.frame, labels, names)
        if by is None:
            raise DataError("Say with --per which column has the things that each get a row.")
        notes.append(f"Each {quote(by)} gets a row. --per names another column.")
    return Pivot(by, names=names, values=values, absent_is_zero=options.absent_is_zero, any_case=options.any_case)


def roll_up_of(
    options: argparse.Namespace,
    guess: RollUp,
    found: Parsed,
    filtered: Collection[str],
    notes: list[str],
) -> RollUp:
    """Each flag overrules that part of the guess. A test of `--keep` overrules the ticks of the `filtered` columns."""
    table = found.table
    given: dict[str, Any] = {
        flag: name_among(getattr(options, flag), table.roles) for flag in _NAMING_FLAGS if getattr(options, flag)
    }
    amount = tuple(name_among(name, table.roles) for name in options.amount or ()) or guess.amount
    check_names([*given.values(), *amount], table.frame.columns)
    figures = tuple(dict.fromkeys(_figure(text, table) for text in options.figure or ()))
    step = replace(guess, amount=amount, as_of=options.as_of, figures=figures, any_case=options.any_case)
    step = replace(step, counting=Counting(once_per_order=options.once_per_order), **given)
    for name in amount:
        if cell_type_of(table.frame[name]) != "number":
            raise DataError(f"{quote(name)} holds no numbers, so it cannot be the amount.")
    step.counting.check(amount, step.order)
    ticked = with_usual_ticks(step, found)

    if options.suggested:
        step = _without_ticks_of(filtered, ticked)
    else:
        step = _as_flagged(options, step, found, notes)
        notes += _doubts(step, _without_ticks_of(filtered, ticked))
    rivals = [] if options.amount or not amount else rival_amounts(table, amount)
    if rivals:
        notes.append(f"Other columns that look like money are {listing(rivals)}. --amount or --compute can use them.")
    negative = [Level(test.column, level) for test in _refund_tests(options, table) for level in test.values]
    counting = step.counting
    if negative:
        left_out = tuple(level for level in counting.left_out if level not in negative)
        counting = replace(counting, negative=tuple(negative), left_out=left_out)
    if options.rate:
        counting = replace(counting, rates=_rates(options.rate, currencies_of(step, found)))
    return replace(step, counting=counting)


def _as_flagged(options: argparse.Namespace, step: RollUp, found: Parsed, notes: list[str]) -> RollUp:
    """Only the date and the amount are guessed. But an order's total is of no use without the order."""
    if step.date and not options.date:
        notes.append(f"{quote(step.date)} was taken as the date. --date names another.")
    once = options.once_per_order
    if step.amount and not options.amount:
        notes.append(f"{' × '.join(map(quote, step.amount))} was taken as the amount. --amount names another.")
        once = once or (len(step.amount) == 1 and is_of_order(found.table.frame, step.order, step.amount[0]))
    if step.order and not options.order and once:
        notes.append(f"Its amount counts once for each {quote(step.order)}. --order names another column.")
    elif step.order and not options.order:
        order = step.order
        notes.append(
            f"Each row counts as an order. To count each {quote(order)} once, add: --order {shlex.quote(order)}"
        )
        step = replace(step, order=None)
    of_order = given_once(found.table.frame, step.order) if step.order else ()
    step = replace(step, mix=step.mix if options.mix else None, counting=Counting(of_order, once))
    return with_listed_columns(step, found)


def _without_ticks_of(columns: Collection[str], step: RollUp) -> RollUp:
    counting = step.counting
    left_out = tuple(level for level in counting.left_out if level.column not in columns)
    rates = () if counting.currency in columns and counting.currency not in step.amount else counting.rates
    return replace(step, counting=replace(counting, left_out=left_out, rates=rates))


def _doubts(step: RollUp, suggested: RollUp) -> list[str]:
    """Says what `--suggested` would count otherwise."""
    counting = suggested.counting
    doubts = []
    if counting.once_per_order and not step.counting.once_per_order and step.amount[0] not in counting.of_order:
        doubts.append(
            f"{quote(step.amount[0])} is the same on every line of an order, so it may be the order's total, "
            "added once for each line. To count it once, add: --once-per-order"
        )
    kinds = [f"rows where {level}" for level in (*counting.left_out, *counting.negative)]
    if counting.refunded:
        kinds.append(f"what {quote(counting.refunded)} paid back")
    if suggested.placeholders:
        kinds.append(f"the rows of {listing(suggested.placeholders)}, who may be nobody")
    if kinds:
        doubts.append(f"Counted as plain sales: {'; '.join(kinds)}. To count them as a shop would, add: --suggested")
    return doubts


def _refund_tests(options: argparse.Namespace, table: Table) -> list[KeepRows]:
    tests = filters_of(options.negative or [], table)
    if any(test.test != "=" for test in tests):
        raise DataError("--negative takes a column and its level, such as type=refund.")
    return tests


def _rates(texts: list[str], currencies: list[str]) -> tuple[Rate, ...]:
    """The commonest currency that is given no rate is the one to count in, unless another has the rate 1."""
    if not currencies:
        raise DataError("--rate needs a column of currencies, or amounts with several signs, and none was found.")
    given = {}
    for text in texts:
        currency, _, rate = text.rpartition("=")
        currency = name_among(currency.strip(), currencies)
        if currency not in currencies:
            raise DataError(f"{quote(text)} is no rate, such as JPY=0.006. The currencies are {listing(currencies)}.")
        try:
            given[currency] = float(rate)
        except ValueError:
            raise DataError(f"The rate of {quote(currency)} must be a number, such as 0.006.") from None
    main = None if 1 in given.values() else next((name for name in currencies if name not in given), None)
    return tuple(Rate(name, given.get(name, float(name == main))) for name in currencies)


def _figure(text: str, table: Table) -> ColumnFigure:
    kind, _, name = text.partition(":")
    if kind.lower() not in COLUMN_FIGURES or not name:
        raise DataError(f"{quote(text)} is no figure, such as mean:Price. The kinds are {', '.join(COLUMN_FIGURES)}.")
    return COLUMN_FIGURES[kind.lower()](name_among(name, table.roles))
