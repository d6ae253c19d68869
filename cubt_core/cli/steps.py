"""The flags that prepare a table, as steps; and steps, as flags to suggest."""

import argparse
import shlex
from collections.abc import Collection
from dataclasses import replace

from cubt_core.analysis.inputs import FileAnalysis
from cubt_core.analysis.recipe import Recipe
from cubt_core.analysis.reshaping import with_steps
from cubt_core.columns.names import name_among
from cubt_core.common import DataError, listing, quote
from cubt_core.preparing.offers import likely_splits, offer_for
from cubt_core.preparing.offers.logs import likely_amount, likely_date, likely_order
from cubt_core.preparing.offers.long_tables import likely_things
from cubt_core.preparing.preparation import Preparation
from cubt_core.preparing.steps.base import Step
from cubt_core.preparing.steps.days_ago import DaysAgo
from cubt_core.preparing.steps.figures import COLUMN_FIGURES, ColumnFigure
from cubt_core.preparing.steps.keep import KeepRows, tested_column, typed_filters
from cubt_core.preparing.steps.pivot import Pivot, SeveralValuesError
from cubt_core.preparing.steps.roll_up import RollUp
from cubt_core.preparing.steps.tick_all import SplitAnswers, split_of
from cubt_core.preparing.table import text_of
from cubt_core.reading.cell_types import cell_type_of
from cubt_core.reading.table import Table, check_names

_ROLL_UP_FLAGS = ("date", "amount", "order", "mix", "figure")


def check_flags(options: argparse.Namespace) -> None:
    for flag in _ROLL_UP_FLAGS:
        if getattr(options, flag) and (options.pivot or not options.per):
            raise DataError(f"--{flag} is for rolling up. It needs --per, and does not go with --pivot.")
    if options.as_of and not (options.days_ago or options.like or (options.per and not options.pivot)):
        raise DataError("--as-of needs --per or --days-ago, which count days back from it.")


def with_flagged_steps(options: argparse.Namespace, analysis: FileAnalysis, recipe: Recipe) -> tuple[Recipe, list[str]]:
    """Gives the recipe, and notes on what was guessed or could be done."""
    recipe = _with_date_roles(options, analysis, recipe)
    table = analysis.source(recipe).table
    notes: list[str] = []
    grouping: list[Step] = []
    if options.pivot:
        grouping = [_pivot(options, table, notes)]
    elif options.per:
        grouping = [_roll_up(options, table, notes)]
    made = [name for step in (*grouping, *recipe.table.steps) if step.changes_rows for name in step.adds]
    steps, later = _row_steps(options, table, made)
    steps += grouping
    if not grouping and not options.like:
        steps += _guessed_splits(options, table)
        notes += _offer(table)

    saved = recipe.table.steps
    if any(step.kind not in {old.kind for old in saved} for step in grouping):  # it makes other columns
        saved = tuple(step for step in saved if not step.after_grouping)
    recipe = _with_steps(analysis, recipe, steps, saved)
    if later.keep or later.days_ago or later.split:  # their columns exist only now
        steps, _ = _row_steps(later, analysis.input(recipe).table, made_later=None)
        is_grouped = analysis.preparation(recipe).grouping is not None
        steps = [replace(step, after_grouping=is_grouped) for step in steps]
        recipe = _with_steps(analysis, recipe, steps, recipe.table.steps)
    if options.as_of and options.like:
        recipe = recipe.with_table(steps=analysis.preparation(recipe).counted_from(options.as_of).steps)
    _check_days_come_along(analysis.preparation(recipe))
    return recipe, notes


def _with_steps(analysis: FileAnalysis, recipe: Recipe, flagged: list[Step], saved: Collection[Step]) -> Recipe:
    """A flagged step replaces the saved ones of its kind, on the same side of a roll-up or a pivot."""
    if not flagged:
        return recipe
    places = {(step.rank, step.after_grouping) for step in flagged}
    others = [step for step in saved if (step.rank, step.after_grouping) not in places]
    try:
        return with_steps(analysis, recipe, [*flagged, *others])
    except SeveralValuesError as error:
        advice = f" Add: {flags_for(error.remedy)}" if error.remedy else ""
        raise DataError(f"{error}{advice}") from error


def _with_date_roles(options: argparse.Namespace, analysis: FileAnalysis, recipe: Recipe) -> Recipe:
    """A column that is named as a date or an amount is read as one, whatever the guess."""
    guessed = analysis.source(recipe).table.roles
    wanted = dict.fromkeys(options.amount or (), "number")
    wanted |= {name: "date" for name in options.days_ago or () if name in guessed}
    if options.date:
        wanted[options.date] = "date"
    check_names(wanted, list(guessed))
    roles = {name: role for name, role in wanted.items() if guessed[name] != role}
    return recipe.with_table(roles={**recipe.table.roles, **roles})


def _row_steps(
    options: argparse.Namespace, table: Table, made_later: list[str] | None
) -> tuple[list[Step], argparse.Namespace]:
    """Gives the steps whose columns the table has, and the flags for the others. With None, no table follows."""
    later = argparse.Namespace(as_of=options.as_of)
    now = {}
    for flag in ("days_ago", "split"):
        names = dict.fromkeys(name_among(name, table.roles) for name in getattr(options, flag) or ())
        if made_later is None:
            check_names(names, table.frame.columns)
        now[flag] = tuple(name for name in names if name in table.roles)
        setattr(later, flag, [name for name in names if name not in table.roles])
    steps: list[Step] = [split_of(name, table.frame[name]) for name in now["split"]]
    if now["days_ago"]:
        steps.append(DaysAgo(now["days_ago"], options.as_of))

    names = dict.fromkeys([*table.roles, *(name for step in steps for name in step.adds)])
    later.keep = []
    tests = []
    for text in options.keep or ():
        tested = tested_column(text, dict.fromkeys([*names, *(made_later or ())]))
        if made_later is None or (tested and tested[0] in names):
            tests.append(text)
        else:
            later.keep.append(text)
    return [*_filters(tests, names, table), *steps], later


def _filters(texts: list[str], names: Collection[str], table: Table) -> list[KeepRows]:
    def levels_of(name: str) -> list[str]:
        if name not in table.roles or cell_type_of(table.frame[name]) != "text":
            return []
        return [text_of(level) for level in table.frame[name].value_counts().index]

    filters = typed_filters(texts, names, levels_of)
    for step in filters:
        levels = levels_of(step.column)
        unknown = [value for value in step.values if levels and value not in levels]
        if unknown and step.test in ("=", "!="):
            raise DataError(
                f"{quote(step.column)} has no level {listing(unknown)}. Its levels are {listing(levels, 12)}."
            )
    return filters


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
    step = RollUp(options.per, date=date, amount=amount, order=options.order, mix=options.mix, as_of=options.as_of)
    return replace(step, figures=tuple(dict.fromkeys(_figure(text, table) for text in options.figure or ())))


def _figure(text: str, table: Table) -> ColumnFigure:
    kind, _, name = text.partition(":")
    if kind.lower() not in COLUMN_FIGURES or not name:
        raise DataError(f"{quote(text)} is no figure, such as mean:Price. The kinds are {', '.join(COLUMN_FIGURES)}.")
    return COLUMN_FIGURES[kind.lower()](name_among(name, table.roles))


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


def _check_days_come_along(preparation: Preparation) -> None:
    """A step before a grouping is of no use if its columns are left behind."""
    grouping = preparation.grouping
    used = {*preparation.outputs(), *(name for step in preparation.steps for name in step.inputs)}
    lost = [name for step in preparation.steps for name in step.adds if name not in used]
    if grouping and lost:
        raise DataError(
            f"Only a column with one value for each {quote(grouping.by)} can come along. Not {listing(lost)}."
        )


def _offer(table: Table) -> list[str]:
    offer = offer_for(table)
    if offer is None:
        return []
    return [f"{offer.reason} To {offer.action.lower()}, add: {flags_for(offer.steps)}"]


def flags_for(steps: Collection[Step]) -> str:
    words = [word for step in steps for word in step.flags()]
    # A name may hold a line break, and a note is one line.
    return " ".join(shlex.join(words).splitlines())
