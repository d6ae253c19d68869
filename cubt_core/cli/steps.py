"""The flags that prepare a table, as steps; and steps, as flags to suggest."""

import argparse
import shlex
from collections.abc import Collection
from dataclasses import replace

from cubt_core.analysis.inputs import FileAnalysis
from cubt_core.analysis.recipe import Recipe
from cubt_core.analysis.reshaping import table_after, with_steps
from cubt_core.analysis.suggestions import offer_for
from cubt_core.cli.grouping import ROLL_UP_FLAGS, pivot_of, roll_up_of
from cubt_core.cli.row_steps import RowFlags, tables_to_join
from cubt_core.columns.names import name_among
from cubt_core.common import DataError, listing, quote
from cubt_core.notes import Note, Remedy
from cubt_core.preparing.offers import Offer, likely_roll_up, likely_splits
from cubt_core.preparing.preparation import Preparation
from cubt_core.preparing.steps import in_order
from cubt_core.preparing.steps.base import Step
from cubt_core.preparing.steps.days_ago import DaysAgo
from cubt_core.preparing.steps.grouping import Grouping
from cubt_core.preparing.steps.join import Join
from cubt_core.preparing.steps.keep import KeepRows
from cubt_core.preparing.steps.pivot import Pivot, SeveralValuesError
from cubt_core.preparing.steps.roll_up import FIGURE_NAMES, RollUp
from cubt_core.reading.roles import Role
from cubt_core.reading.table import Parsed, check_names

_ADVICE = {
    Remedy.ANY_CASE: "To merge them, add: --any-case",
    Remedy.NOBODY: "To leave it out, use --keep with !=.",
    Remedy.RATES: "To convert a currency, add a rate such as --rate JPY=0.006. The rate 0 leaves it out.",
}


def check_flags(options: argparse.Namespace) -> None:
    for flag in ROLL_UP_FLAGS:
        if getattr(options, flag) and (options.pivot or not (options.per or options.suggested)):
            raise DataError(
                f"--{flag.replace('_', '-')} is for rolling up. It needs --per, and does not go with --pivot."
            )
    counts_days = options.days_ago or options.like or options.suggested or (options.per and not options.pivot)
    if options.as_of and not counts_days:
        raise DataError("--as-of needs --per or --days-ago, which count days back from it.")
    needs = {"on": "join", "absent_is_zero": "pivot", "any_case": "pivot" if options.pivot else "per"}
    for flag, needed in needs.items():
        if getattr(options, flag) and not getattr(options, needed) and (flag == "on" or not options.suggested):
            raise DataError(f"--{flag.replace('_', '-')} needs --{needed}.")


def with_flagged_steps(
    options: argparse.Namespace, analysis: FileAnalysis, recipe: Recipe
) -> tuple[Recipe, list[str], Offer | None]:
    """Gives the recipe, notes on what was guessed or could be done, and any offer that was not taken."""
    notes: list[str] = []
    if options.suggested and not (options.sheet or options.like or options.join):
        recipe = _on_finest_sheet(analysis, recipe, notes)
    recipe = _with_named_roles(options, analysis, recipe)
    saved = recipe.table.steps
    joined = analysis.joined(Preparation(saved), recipe.table.reading).values()
    to_join = [other for other in tables_to_join(options, analysis.tables(recipe.table.reading)) if other not in joined]
    flags = RowFlags(options, to_join, notes)

    steps, offer = _first_steps(options, analysis, recipe, flags, notes)
    if any(step.kind not in {old.kind for old in saved} for step in Grouping.among(steps)):  # it makes other columns
        saved = tuple(step for step in saved if not step.after_grouping or step in Join.among(saved))
    recipe = _with_steps(analysis, recipe, steps, saved)

    later: list[Step] = []  # their columns exist only now
    saved = recipe.table.steps
    is_grouped = Preparation(saved).grouping is not None
    while flags:
        table = analysis.input(recipe).table
        added = flags.next_columns(table, (), analysis.names(recipe.table.reading)) or flags.filters(table, ())
        if not added:
            flags.check_none_left(table)
        later += [replace(step, after_grouping=is_grouped) for step in added]
        recipe = _with_steps(analysis, recipe, later, saved)
    if options.as_of and options.like:
        recipe = recipe.with_table(steps=analysis.preparation(recipe).counted_from(options.as_of).steps)
    _check_columns_come_along(analysis.preparation(recipe))
    return recipe, notes, offer


def _first_steps(
    options: argparse.Namespace, analysis: FileAnalysis, recipe: Recipe, flags: RowFlags, notes: list[str]
) -> tuple[list[Step], Offer | None]:
    """Gives the steps up to any roll-up or pivot, and with it."""
    trial = analysis.trial()
    saved = recipe.table.steps
    saved_columns = [step for step in saved if not step.changes_rows and not step.after_grouping]
    made_later = [name for step in Grouping.among(saved) for name in step.adds]
    if options.per or options.suggested:
        made_later += FIGURE_NAMES
    steps: list[Step] = []

    def table() -> Parsed:
        return table_after(trial, recipe, _replacing(saved_columns, steps))

    def add_flagged_columns() -> None:
        while added := flags.next_columns(table().table, made_later, ()):
            steps.extend(added)

    add_flagged_columns()
    offer = None
    is_told_how = options.per or options.pivot
    if not options.like and (options.suggested or not is_told_how):
        offer = offer_for(trial, with_steps(trial, recipe, steps))
    offered = list(offer.steps) if offer and options.suggested else []
    steps += Join.among(offered)
    add_flagged_columns()

    found = table()
    filters = flags.filters(found.table, made_later)
    filtered = {step.column for step in filters}
    grouping = _grouping(options, found, offered, steps, filtered, notes)
    if not is_told_how:
        steps += [step for step in KeepRows.among(offered) if step.column not in filtered]
        steps += [step.counted_from(options.as_of) for step in DaysAgo.among(offered) if not options.days_ago]
    if not grouping and not options.like:
        steps += _guessed_splits(options, analysis.source(recipe), steps)
    steps += [*filters, *grouping]

    if options.suggested:
        taken = [step for step in in_order(steps) if step in grouping or step.slot in {one.slot for one in offered}]
        notes += [f"As suggested: {step.sentence()}" for step in taken]
        return steps, None
    return steps, _noted(offer, analysis, recipe, notes)


def _grouping(
    options: argparse.Namespace,
    found: Parsed,
    offered: list[Step],
    steps: list[Step],
    filtered: Collection[str],
    notes: list[str],
) -> list[Step]:
    if options.pivot:
        return [pivot_of(options, found.table, notes)]
    guess = next(iter(RollUp.among(offered)), None)
    if options.per:
        by = name_among(options.per, found.table.roles)
        check_names([by], found.table.frame.columns)
        offered = [step for step in Pivot.among(offered) if step.by == by and not options.amount]
        if not offered:
            guess = likely_roll_up(found.table, by, [name for join in Join.among(steps) for name in join.adds])
    if guess:
        return [roll_up_of(options, guess, found, filtered, notes)]
    for flag in ROLL_UP_FLAGS:
        if getattr(options, flag):
            raise DataError(f"--{flag.replace('_', '-')} is for rolling up, and no log was recognised. Add --per.")
    pivots = Pivot.among(offered)
    return [
        replace(step, any_case=options.any_case, absent_is_zero=step.absent_is_zero or options.absent_is_zero)
        for step in pivots
    ]


def _on_finest_sheet(analysis: FileAnalysis, recipe: Recipe, notes: list[str]) -> Recipe:
    if not analysis.tables(recipe.table.reading):
        return recipe
    offer = offer_for(analysis, recipe)
    sheet = offer and offer.start_from and analysis.sheet_of(offer.start_from, recipe.table.reading)
    if not sheet:
        return recipe
    notes.append(f"As suggested: start from {quote(sheet)}, which can look up the other tables.")
    return recipe.with_table(reading=replace(recipe.table.reading, sheet=sheet))


def _replacing(saved: Collection[Step], flagged: Collection[Step]) -> list[Step]:
    """A flagged test replaces all saved ones on its side of a roll-up or a pivot, and any other step its like."""

    def place(step: Step) -> object:
        return step.slot if step.kind in ("join", "compute") else (step.rank, step.after_grouping)

    places = set(map(place, flagged))
    return [*(step for step in saved if place(step) not in places), *flagged]


def _with_steps(analysis: FileAnalysis, recipe: Recipe, flagged: list[Step], saved: Collection[Step]) -> Recipe:
    if not flagged:
        return recipe
    try:
        return with_steps(analysis, recipe, _replacing(saved, flagged))
    except SeveralValuesError as error:
        advice = f" Add: {flags_for(error.remedy)}" if error.remedy else ""
        raise DataError(f"{error}{advice}") from error


def _with_named_roles(options: argparse.Namespace, analysis: FileAnalysis, recipe: Recipe) -> Recipe:
    """A column that is named as a date or an amount is read as one, whatever the guess, and in whichever table."""
    wanted: dict[str, Role] = dict.fromkeys(options.amount or (), "number")
    wanted |= dict.fromkeys(filter(None, [options.date, *(options.days_ago or ())]), "date")
    for other in analysis.others:
        other.roles |= {name_among(name, other.names): role for name, role in wanted.items()}
    guessed = analysis.source(recipe).table.roles
    roles = {name: role for name, role in wanted.items() if guessed.get(name, role) != role}
    return recipe.with_table(roles={**recipe.table.roles, **roles})


def _guessed_splits(options: argparse.Namespace, source: Parsed, steps: list[Step]) -> list[Step]:
    """A column that any other flag names stays whole. So do all under the published method, which guesses nothing."""
    if options.split or options.columns or options.method == "paper":
        return []
    named = {*options.categories, *options.ignore, options.known, *dict(options.weights or ())}
    named.update(name for step in steps for name in step.identifiers)
    return [step for step in likely_splits(source.table) if step.column not in named]


def _check_columns_come_along(preparation: Preparation) -> None:
    """A step before a grouping is of no use if its columns are left behind. A join brings many, wanted or not."""
    grouping = preparation.grouping
    used = {*preparation.outputs(), *(name for step in preparation.steps for name in step.inputs)}
    made = [name for step in preparation.steps if step not in preparation.joins for name in step.adds]
    lost = [name for name in made if name not in used]
    if grouping and lost:
        raise DataError(
            f"Only a column with one value for each {quote(grouping.by)} can come along. Not {listing(lost)}. "
            "To sum it up, name it in --amount or --figure."
        )


def _noted(offer: Offer | None, analysis: FileAnalysis, recipe: Recipe, notes: list[str]) -> Offer | None:
    if offer is None:
        return None
    # Flags can say which columns to roll up, but not all that the receipt ticks.
    is_plain = all(step.counting.is_plain and not step.placeholders for step in RollUp.among(offer.steps))
    flags = flags_for(offer.steps) if is_plain and offer.steps else "--suggested"
    if offer.start_from and not analysis.sheet_of(offer.start_from, recipe.table.reading):
        return None
    notes.append(f"{offer.reason} To {offer.action[0].lower()}{offer.action[1:]}, add: {flags}")
    return offer


def flags_for(steps: Collection[Step]) -> str:
    words = [word for step in steps for word in step.flags()]
    # A name may hold a line break, and a note is one line.
    return " ".join(shlex.join(words).splitlines())


def with_advice(note: Note) -> Note:
    """Says which flag does what the app's button would."""
    if note.remedy not in _ADVICE:
        return note
    return replace(note, wording=f"{note.wording} {_ADVICE[note.remedy]}")
