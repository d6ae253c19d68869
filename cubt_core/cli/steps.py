"""The flags that prepare a table, as steps; and steps, as flags to suggest."""

import argparse
import shlex

from cubt_core.analysis.inputs import FileAnalysis
from cubt_core.analysis.recipe import Recipe
from cubt_core.analysis.reshaping import with_steps
from cubt_core.common import DataError, listing, quote
from cubt_core.preparing.days_ago import DaysAgo
from cubt_core.preparing.grouping import Grouping
from cubt_core.preparing.keep import KeepRows
from cubt_core.preparing.logs import likely_amount, likely_date, likely_order
from cubt_core.preparing.long_tables import SeveralValuesError, likely_things
from cubt_core.preparing.offers import likely_splits, offer_for
from cubt_core.preparing.pivot import Pivot
from cubt_core.preparing.planning import keep_steps
from cubt_core.preparing.preparation import Steps
from cubt_core.preparing.roll_up import RollUp
from cubt_core.preparing.step import Step
from cubt_core.preparing.tick_all import SplitAnswers, split_of
from cubt_core.reading.table import Table, check_names

_ROLL_UP_FLAGS = ("date", "amount", "order", "mix")


def check_flags(options: argparse.Namespace) -> None:
    for flag in _ROLL_UP_FLAGS:
        if getattr(options, flag) and (options.pivot or not options.per):
            raise DataError(f"--{flag} is for rolling up. It needs --per, and does not go with --pivot.")
    if options.as_of and not (options.days_ago or options.like or (options.per and not options.pivot)):
        raise DataError("--as-of needs --per or --days-ago, which count days back from it.")


def with_flagged_steps(options: argparse.Namespace, analysis: FileAnalysis, recipe: Recipe) -> tuple[Recipe, list[str]]:
    """The recipe, and notes on what was guessed or could be done. A flag replaces the saved steps of its kind."""
    recipe = _with_date_roles(options, analysis, recipe)
    table = analysis.source(recipe).table
    notes: list[str] = []
    steps = _row_steps(options, table)
    if options.pivot:
        steps.append(_pivot(options, table, notes))
    elif options.per:
        steps.append(_roll_up(options, table, notes))
    elif not options.like:
        steps += _guessed_splits(options, table)
        notes += _offer(table)

    kinds = {Grouping if isinstance(step, Grouping) else type(step) for step in steps}
    steps += [step for step in recipe.table.steps if not isinstance(step, tuple(kinds))]
    if kinds:
        try:
            recipe = with_steps(analysis, recipe, steps)
        except SeveralValuesError as error:
            advice = f" Add: {flags_for(tuple(error.remedy))}" if error.remedy else ""
            raise DataError(f"{error}{advice}") from error
    if options.as_of and options.like:
        recipe = recipe.with_table(steps=analysis.preparation(recipe).counted_from(options.as_of).steps)
    _check_days_come_along(analysis.preparation(recipe).grouping, recipe.table.steps)
    return recipe, notes


def _with_date_roles(options: argparse.Namespace, analysis: FileAnalysis, recipe: Recipe) -> Recipe:
    """A column that is named as a date or an amount is read as one, whatever the guess."""
    wanted = dict.fromkeys(options.amount or (), "number")
    wanted |= {name: "date" for name in (options.date, *(options.days_ago or ())) if name}
    guessed = analysis.source(recipe).table.roles
    check_names(wanted, list(guessed))
    roles = {name: role for name, role in wanted.items() if guessed[name] != role}
    return recipe.with_table(roles={**recipe.table.roles, **roles})


def _row_steps(options: argparse.Namespace, table: Table) -> list[Step]:
    steps: list[Step] = [*keep_steps(options.keep or (), table.frame)]
    if options.days_ago:
        steps.append(DaysAgo(tuple(dict.fromkeys(options.days_ago)), options.as_of))
    check_names(options.split or (), table.frame.columns)
    steps += [split_of(name, table.frame[name]) for name in dict.fromkeys(options.split or ())]
    return steps


def _guessed_splits(options: argparse.Namespace, table: Table) -> list[SplitAnswers]:
    """A column that any other flag names stays whole. So do all under the published method, which guesses nothing."""
    if options.split or options.columns or options.method == "paper":
        return []
    named = {*options.categories, *options.ignore, options.known, *dict(options.weights or ())}
    return [step for step in likely_splits(table) if step.column not in named]


def _roll_up(options: argparse.Namespace, table: Table, notes: list[str]) -> RollUp:
    check_names([options.per], table.frame.columns)
    date = options.date or likely_date(table, options.per)
    amount = tuple(options.amount or likely_amount(table, options.per))
    if date and not options.date:
        notes.append(f"{quote(date)} was taken as the date. --date names another.")
    if amount and not options.amount:
        notes.append(f"{' × '.join(map(quote, amount))} was taken as the amount. --amount names another.")
    order = likely_order(table, options.per)
    if order and not options.order:
        notes.append(
            f"Each row counts as an order. To count each {quote(order)} once, add: --order {shlex.quote(order)}"
        )
    return RollUp(options.per, date=date, amount=amount, order=options.order, mix=options.mix, as_of=options.as_of)


def _pivot(options: argparse.Namespace, table: Table, notes: list[str]) -> Pivot:
    names, values = options.pivot
    check_names(options.pivot, table.frame.columns)
    by = options.per
    if by is None:
        labels = [name for name, role in table.roles.items() if role in ("category", "identifier") and name != names]
        by = likely_things(table.frame, labels, names)
        if by is None:
            raise DataError("Say with --per which column has the things that each get a row.")
        notes.append(f"Each {quote(by)} gets a row. --per names another column.")
    return Pivot(by, names=names, values=values)


def _check_days_come_along(grouping: Grouping | None, steps: Steps) -> None:
    lost = [name for step in steps[:-1] for name in step.adds if grouping and name not in grouping.carried]
    if grouping and lost:
        raise DataError(
            f"Only a column with one value for each {quote(grouping.by)} can come along. Not {listing(lost)}."
        )


def _offer(table: Table) -> list[str]:
    offer = offer_for(table)
    if offer is None:
        return []
    return [f"{offer.reason} To {offer.action.lower()}, add: {flags_for(offer.steps)}"]


def flags_for(steps: Steps) -> str:
    words: list[str] = []
    for step in steps:
        if isinstance(step, KeepRows):
            words += ["--keep", *(f"{step.column}{step.test}{value}" for value in step.values)]
        elif isinstance(step, Pivot):
            words += ["--per", step.by, "--pivot", step.names, step.values]
        elif isinstance(step, RollUp):
            words += ["--per", step.by]
            if step.date:
                words += ["--date", step.date]
            if step.amount:
                words += ["--amount", *step.amount]
            if step.order:
                words += ["--order", step.order]
    # A name may hold a line break, and a note is one line.
    return " ".join(shlex.join(words).splitlines())
