"""The kinds of step, and the order in which steps run. `base.Step` lists all that a kind must know."""

from collections.abc import Iterable

from cubt_core.preparing.steps.base import Step
from cubt_core.preparing.steps.days_ago import DaysAgo
from cubt_core.preparing.steps.keep import KeepRows
from cubt_core.preparing.steps.pivot import Pivot
from cubt_core.preparing.steps.roll_up import RollUp
from cubt_core.preparing.steps.tick_all import SplitAnswers

Steps = tuple[Step, ...]
KINDS: tuple[type[Step], ...] = (KeepRows, DaysAgo, SplitAnswers, RollUp, Pivot)


def in_order(steps: Iterable[Step]) -> Steps:
    """Each step runs as soon as its columns exist. Filters go first where they can, and a grouping goes last."""
    waiting = sorted(steps, key=lambda step: (step.after_grouping, step.rank))
    ordered = []
    while waiting:
        ready = next((step for step in waiting if not _waits(step, waiting)), waiting[0])
        waiting.remove(ready)
        ordered.append(ready)
    return tuple(ordered)


def _waits(step: Step, waiting: list[Step]) -> bool:
    """Does another step on the same table make one of its columns?"""
    others = [other for other in waiting if other is not step and other.after_grouping == step.after_grouping]
    return any(name in other.adds for other in others if not other.changes_rows for name in step.inputs)


def with_added(steps: Steps, added: Iterable[Step]) -> Steps:
    return in_order({step.slot: step for step in (*steps, *added)}.values())
