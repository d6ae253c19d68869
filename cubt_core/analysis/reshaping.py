"""Giving a recipe another table: the file is read in another way, or has other preparing steps.

No choice is thrown away. One that does not suit the new table goes into `Recipe.pending`, and returns when it can.
"""

from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from cubt_core.analysis.inputs import FileAnalysis
from cubt_core.analysis.recipe import DESCRIBABLE, ChosenColumns, Recipe, Use
from cubt_core.common import DataError, listing
from cubt_core.preparing.offers import likely_splits
from cubt_core.preparing.preparation import Preparation
from cubt_core.preparing.steps import Steps, in_order
from cubt_core.preparing.steps.base import Step
from cubt_core.reading.choices import Reading
from cubt_core.reading.roles import CLUSTERED
from cubt_core.reading.table import Parsed, Table


def with_steps(
    analysis: FileAnalysis, recipe: Recipe, steps: Iterable[Step], required: Collection[Step] | None = None
) -> Recipe:
    """A `required` step that cannot run raises, and any other waits. By default all are required.

    A roll-up or a pivot is planned afresh, on the rows that the others leave.
    """
    steps = in_order(steps)
    slots = {step.slot for step in (steps if required is None else required)}  # a join may have moved
    running, waiting = _runnable(analysis, recipe, steps, [step for step in steps if step.slot in slots])
    changed = _with_bare_steps(analysis, recipe, running).with_pending(steps=waiting)
    if running == recipe.table.steps:
        changed = changed.with_edits_of(recipe)

    table = analysis.input(changed).table
    return _with_defining_columns(table, _with_uses(table, changed), recipe.table.steps)


def table_after(analysis: FileAnalysis, recipe: Recipe, steps: Iterable[Step]) -> Parsed:
    """Gives the table that these steps make, which need no planning."""
    return analysis.input(_with_bare_steps(analysis, recipe, in_order(steps)))


def with_splits(analysis: FileAnalysis, recipe: Recipe) -> Recipe:
    """Splits every column of tick-all answers. A file starts like this, as a list is no level."""
    return with_steps(analysis, recipe, [*recipe.table.steps, *likely_splits(analysis.source(recipe).table)])


def with_reading(analysis: FileAnalysis, recipe: Recipe, reading: Reading) -> Recipe:
    """Raises if the file cannot be read in this way, or if a new code for missing names no column."""
    if reading == recipe.table.reading:
        return recipe
    old_table = analysis.source(recipe).table
    names = analysis.names(reading)

    old_codes = (*recipe.table.reading.missing, *recipe.pending.missing)
    codes = list(dict.fromkeys((*reading.missing, *recipe.pending.missing)))
    waiting_codes = [code for code in codes if code in old_codes and code[0] not in (None, *names)]
    reading = replace(reading, missing=tuple(code for code in codes if code not in waiting_codes))
    changed = recipe.unedited().with_table(reading=reading).with_pending(missing=tuple(waiting_codes))

    # The splits that nobody asked for follow the file's columns.
    table = analysis.source(_with_bare_steps(analysis, changed, ())).table
    gone = [split for split in likely_splits(old_table) if split.column not in names]
    steps = [step for step in recipe.all_steps if step not in gone]
    slots = {step.slot for step in steps}
    new = [split for split in likely_splits(table) if split.column not in old_table.roles]
    steps += [split for split in new if split.slot not in slots]
    return with_steps(analysis, changed, steps, required=())


def _runnable(
    analysis: FileAnalysis, recipe: Recipe, steps: Steps, required: Collection[Step]
) -> tuple[Steps, dict[Step, str]]:
    """Gives the steps that run, as planned for this table, and those that must wait, each with the reason."""

    def table_of(running: Steps) -> Table:
        return analysis.input(_with_bare_steps(analysis, recipe, running)).table

    def after(running: Steps, added: Steps) -> Steps:
        for step in added:
            running += (step.planned(partial(table_of, running)),)
        table_of(running)  # raises if they cannot run
        return running

    if all(step in required for step in steps):
        return after((), steps), {}
    with suppress(DataError):
        return after((), steps), {}

    running: Steps = ()
    waiting = {}
    for step in steps:
        try:
            running = after(running, (step,))
        except DataError as error:
            if step in required:
                raise
            waiting[step] = str(error)
    return running, waiting


def _with_bare_steps(analysis: FileAnalysis, recipe: Recipe, steps: Steps) -> Recipe:
    """Gives enough to read the table with. The role of a column that is not there waits."""
    names = {*analysis.names(recipe.table.reading), *_added_by(steps)}
    all_roles = {**recipe.pending.roles, **recipe.table.roles}
    roles = {name: role for name, role in all_roles.items() if name in names}
    waiting = {name: role for name, role in all_roles.items() if name not in names}
    return recipe.unedited().with_table(steps=steps, roles=roles).with_pending(roles=waiting)


def _added_by(steps: Steps) -> list[str]:
    return [name for step in steps for name in step.adds]


def _with_uses(table: Table, recipe: Recipe) -> Recipe:
    """The outcome, the row weight and the ignored columns apply where the table has them, and otherwise wait."""
    chosen: dict[str, Use] = dict.fromkeys(recipe.fit.ignored, "ignored")
    if recipe.fit.outcome:
        chosen[recipe.fit.outcome] = "outcome"
    if recipe.fit.row_weight:
        chosen[recipe.fit.row_weight] = "row weight"
    for name, use in recipe.pending.uses.items():
        chosen.setdefault(name, use)

    present: dict[Use, list[str]] = {"ignored": [], "outcome": [], "row weight": []}
    waiting = {}
    for name, use in chosen.items():
        has_room = use == "ignored" or not present[use]  # there is one outcome, and one row weight
        if name in table.roles and has_room:
            present[use].append(name)
        else:
            waiting[name] = use
    return recipe.with_pending(uses=waiting).with_fit(
        ignored=tuple(present["ignored"]),
        outcome=next(iter(present["outcome"]), None),
        row_weight=next(iter(present["row weight"]), None),
    )


def _with_defining_columns(table: Table, recipe: Recipe, old_steps: Steps) -> Recipe:
    """A log and its customers each have their own choice of columns. Those that a step adds join it once."""
    by_identifier = dict(recipe.pending.columns)
    if recipe.fit.columns is not None:
        old_grouping = Preparation(old_steps).grouping
        identifier = old_grouping.by if old_grouping else None
        before = by_identifier.get(identifier, ChosenColumns())
        # A column that was merged or banded defines the clusters again once that step is gone.
        gone = [step for step in old_steps if set(step.adds).isdisjoint(_added_by(recipe.table.steps))]
        in_use = [step for step in gone if set(step.adds) & set(recipe.fit.columns)]
        returning = [name for step in in_use for name in step.describing if name not in step.adds]
        names = tuple(dict.fromkeys((*recipe.fit.columns, *before.names, *returning)))
        by_identifier[identifier] = ChosenColumns(names, before.made | set(_added_by(old_steps)))

    grouping = Preparation(recipe.table.steps).grouping
    identifier = grouping.by if grouping else None
    describing = {name for step in recipe.table.steps for name in step.describing}
    if identifier not in by_identifier and grouping is None:
        by_role = [name for name, role in table.roles.items() if role in CLUSTERED]
        own = tuple(name for name in by_role if name not in describing)
        columns = own if 0 < len(own) < len(by_role) else None
        return recipe.with_fit(columns=columns).with_pending(columns=by_identifier)

    # After a roll-up or a pivot, the columns that came along only describe the clusters.
    chosen = by_identifier.pop(identifier, ChosenColumns())
    added = _added_by(recipe.table.steps[recipe.table.steps.index(grouping) if grouping else 0 :])
    new = [name for name in added if name not in chosen.made and table.roles.get(name) in (*DESCRIBABLE, "constant")]
    replaced = {name for step in recipe.table.steps if set(step.adds) & set(new) for name in step.describing}
    wanted = [name for name in dict.fromkeys((*chosen.names, *new)) if name not in replaced]
    varying = tuple(name for name in wanted if table.roles.get(name, "constant") != "constant")
    if len(varying) < len(wanted):
        waiting = tuple(name for name in wanted if name not in varying)
        by_identifier[identifier] = ChosenColumns(waiting, chosen.made | set(added))

    # If the table has none of them, as under a wrong header row, it goes by its own columns for now.
    has_any = grouping is not None or any(name in table.roles for name in wanted)
    return recipe.with_fit(columns=varying if has_any else None).with_pending(columns=by_identifier)


def waiting_choices(recipe: Recipe, table: Table) -> list[str]:
    """Gives a sentence on each kind of choice that cannot apply to this table."""
    pending = recipe.pending
    sentences = [f"This step waits: {step.sentence()} {reason}" for step, reason in pending.steps.items()]

    grouping = Preparation(recipe.table.steps).grouping
    chosen = pending.columns.get(grouping.by if grouping else None, ChosenColumns())
    constant = [name for name in chosen.names if name in table.roles]
    if constant:
        sentences.append(f"These chosen columns wait until they vary again: {listing(constant)}.")

    # Those that a removed step once made are not missed.
    absent = [name for name in chosen.names if name not in table.roles and name not in chosen.made]
    absent += [name for name, use in pending.uses.items() if use != "ignored" and name not in table.roles]
    absent += [name for name, _ in pending.missing if name]
    absent += [name for name in pending.roles if name not in chosen.made]
    if absent:
        sentences.append(f"Your choices about {listing(dict.fromkeys(absent))} wait until the table has them again.")
    return sentences
