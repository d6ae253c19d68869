"""Giving a recipe other preparing steps. Its choices about columns follow the table that those give."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from cubt_core.inputs import FileAnalysis
from cubt_core.preparing.grouping import Grouping
from cubt_core.preparing.offers import likely_splits
from cubt_core.preparing.pivot import Pivot
from cubt_core.preparing.planning import planned_pivot, planned_roll_up, with_carried
from cubt_core.preparing.preparation import Steps, in_order
from cubt_core.preparing.roll_up import RollUp
from cubt_core.preparing.step import Step
from cubt_core.preparing.tick_all import SplitAnswers
from cubt_core.reading.roles import CLUSTERED
from cubt_core.reading.table import Table, check_names
from cubt_core.recipe import Recipe

_PLAIN_NAMES = {
    "days_since_last": "Days since last order",
    "days_since_first": "Days since first order",
    "orders": "Orders",
    "total": "Total",
    "average_order": "Average order",
}


def with_steps(analysis: FileAnalysis, recipe: Recipe, steps: Iterable[Step]) -> Recipe:
    """A roll-up or a pivot among the steps is planned afresh, on the rows that the others leave."""
    ordered = in_order(steps)
    planned = tuple(step for step in ordered if not isinstance(step, Grouping))
    for step in ordered[len(planned) :]:
        table = analysis.input(_with_bare_steps(analysis, recipe, planned)).table
        planned += (_planned(step, table),)
    if planned == recipe.steps:
        return recipe
    changed = _with_bare_steps(analysis, recipe, planned)
    return _with_columns_of(analysis.input(changed).table, changed, recipe.steps)


def with_splits(analysis: FileAnalysis, recipe: Recipe) -> Recipe:
    """With every column of tick-all answers split. A file starts like this, as a list is no level."""
    return with_steps(analysis, recipe, [*recipe.steps, *likely_splits(analysis.source(recipe).table)])


def _with_bare_steps(analysis: FileAnalysis, recipe: Recipe, steps: Steps) -> Recipe:
    """Enough to read the table with: it has no role for a column that is gone."""
    names = {*analysis.names(recipe.reading), *_added_by(steps)}
    roles = {name: role for name, role in recipe.roles.items() if name in names}
    return replace(recipe, steps=steps, roles=roles, kept=None, edits=())


def _added_by(steps: Steps) -> list[str]:
    return [name for step in steps for name in step.adds]


def _planned(step: Step, table: Table) -> Step:
    assert isinstance(step, Grouping)
    step = replace(step, carried=())
    check_names([*step.identifiers, *step.reads], table.frame.columns)
    if isinstance(step, RollUp):
        step = planned_roll_up(table.frame, step)
    elif isinstance(step, Pivot):
        step = planned_pivot(table.frame, step.by, step.names, step.values)
    step.check()
    return with_carried(step, table)


def _with_columns_of(table: Table, recipe: Recipe, old_steps: Steps) -> Recipe:
    """The recipe without its choices about columns that the table lacks, and with the new columns in use."""
    names = table.roles.keys()
    weights = {name: weight for name, weight in recipe.settings.weights or () if name in names}
    recipe = replace(
        recipe,
        columns=_defining(table, recipe, old_steps),
        ignored=tuple(name for name in recipe.ignored if name in names),
        known=recipe.known if recipe.known in names else None,
        row_weight=recipe.row_weight if recipe.row_weight in names else None,
        settings=replace(recipe.settings, weights=weights or None),  # type: ignore[arg-type]
    )
    adds_up = {}
    for step in recipe.steps:
        if isinstance(step, RollUp):
            adds_up = {name: name in ("orders", "total") for name in step.adds}
    shown_as = _plain_names(recipe.steps, taken={*names, *recipe.shown_as.values()})
    return replace(recipe, shown_as=shown_as | dict(recipe.shown_as), adds_up=adds_up | dict(recipe.adds_up))


def _plain_names(steps: Steps, taken: set[str]) -> dict[str, str]:
    """Display names for the new columns, where those are not ambiguous."""
    plain: dict[str, str] = {}
    for step in steps:
        if isinstance(step, SplitAnswers):
            plain |= zip(step.adds, step.options, strict=True)
        elif isinstance(step, RollUp):
            known = _PLAIN_NAMES | {f"share_{level}": f"{level} share" for level in step.levels}
            plain |= {name: known[name] for name in step.adds if name in known}
    uses = Counter(plain.values())
    return {name: text for name, text in plain.items() if uses[text] == 1 and text not in taken}


def _defining(table: Table, recipe: Recipe, old_steps: Steps) -> tuple[str, ...] | None:
    """After a roll-up or a pivot, the columns that came along only describe the clusters."""
    groupings = [step for step in recipe.steps if isinstance(step, Grouping)]
    old_groupings = [step for step in old_steps if isinstance(step, Grouping)]
    is_same_shape = [step.by for step in groupings] == [step.by for step in old_groupings]
    added = groupings[0].adds if groupings else _added_by(recipe.steps)
    if is_same_shape and recipe.columns is not None:
        wanted = [*recipe.columns, *(name for name in added if name not in _added_by(old_steps))]
    elif groupings:
        wanted = list(added)
    else:
        return None
    usable = (*CLUSTERED, "date")
    return tuple(name for name in dict.fromkeys(wanted) if table.roles.get(name) in usable)
