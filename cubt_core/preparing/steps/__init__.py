"""The kinds of step, and the order in which steps run. `base.Step` lists all that a kind must know."""

from collections.abc import Iterable
from dataclasses import replace

from cubt_core.preparing.steps.base import Step
from cubt_core.preparing.steps.compute import Compute
from cubt_core.preparing.steps.days_ago import DaysAgo
from cubt_core.preparing.steps.grouping import Grouping
from cubt_core.preparing.steps.join import Join
from cubt_core.preparing.steps.keep import KeepRows
from cubt_core.preparing.steps.pivot import Pivot
from cubt_core.preparing.steps.roll_up import RollUp
from cubt_core.preparing.steps.tick_all import SplitAnswers

Steps = tuple[Step, ...]
KINDS: tuple[type[Step], ...] = (KeepRows, Join, Compute, DaysAgo, SplitAnswers, RollUp, Pivot)


def in_order(steps: Iterable[Step]) -> Steps:
    """Each step runs as soon as its columns exist. Filters go first where they can, and a grouping goes last."""
    waiting = sorted(_with_late_joins(list(steps)), key=lambda step: (step.after_grouping, step.rank))
    ordered = []
    while waiting:
        ready = next((step for step in waiting if not _waits(step, waiting)), waiting[0])
        waiting.remove(ready)
        ordered.append(ready)
    return tuple(ordered)


def _with_late_joins(steps: list[Step]) -> list[Step]:
    """A table of the customers is looked up after the roll-up, unless an earlier step needs it. That is far quicker."""
    groupings = Grouping.among(steps)
    joins = [replace(join, after_grouping=False) for join in Join.among(steps)]
    others = [step for step in steps if not isinstance(step, Join)]
    if not joins or not groupings:
        return [*others, *joins]

    grouping = groupings[0]
    early = [replace(step, carried=()) if isinstance(step, Grouping) else step for step in others]
    needed = {name for step in early if not step.after_grouping for name in step.inputs}
    for _ in joins:  # a join that is needed early needs its own key early
        needed |= {join.key for join in joins if needed.intersection(join.adds)}
    keys = {grouping.by, *grouping.adds, *(name for step in others if step.after_grouping for name in step.adds)}
    late: list[Join] = []
    for _ in joins:
        late = [join for join in joins if join.key in keys and needed.isdisjoint(join.adds)]
        keys.update(name for join in late for name in join.adds)
    moved = [replace(join, after_grouping=True, any_case=join.any_case or grouping.any_case) for join in late]
    return [*others, *(join for join in joins if join not in late), *moved]


def _waits(step: Step, waiting: list[Step]) -> bool:
    """Does another step on the same table make one of its columns?"""
    others = [other for other in waiting if other is not step and other.after_grouping == step.after_grouping]
    return any(name in other.adds for other in others if not other.changes_rows for name in step.inputs)


def with_added(steps: Steps, added: Iterable[Step]) -> Steps:
    return in_order({step.slot: step for step in (*steps, *added)}.values())
