"""What to offer for a table whose rows are not the things to cluster."""

from dataclasses import dataclass

from cubt_core.common import count, listing, plural, quote
from cubt_core.preparing.offers.logs import likely_amount, likely_customer, likely_date, likely_order
from cubt_core.preparing.offers.long_tables import likely_pivot
from cubt_core.preparing.steps import Steps
from cubt_core.preparing.steps.grouping import Grouping
from cubt_core.preparing.steps.pivot import Pivot
from cubt_core.preparing.steps.roll_up import RollUp
from cubt_core.preparing.steps.tick_all import SplitAnswers, likely_split
from cubt_core.reading.table import Table


@dataclass(frozen=True)
class Offer:
    reason: str  # a sentence
    action: str  # the text of a button
    steps: Steps  # a grouping among them is not planned yet


def offer_for(table: Table) -> Offer | None:
    return _offer_to_pivot(table) or _offer_to_roll_up(table)


def _offer_to_pivot(table: Table) -> Offer | None:
    found = likely_pivot(table)
    if found is None:
        return None
    by, names, values, filters = found
    step = Pivot(by, names=names, values=values)
    action = _action(step)
    reason = (
        f"This table is long: each row is one {quote(names)} of one {quote(by)}, "
        f"so these clusters are of single figures, and not of {plural(step.noun)}."
    )
    if filters:
        tests = [f"{keep.column}={keep.values[0]}" for keep in filters]
        reason += f" One row for each needs a choice, such as {listing(tests)}."
    return Offer(reason, action, (*filters, step))


def _offer_to_roll_up(table: Table) -> Offer | None:
    by = likely_customer(table)
    if by is None:
        return None
    step = RollUp(by, date=likely_date(table, by), amount=likely_amount(table, by), order=likely_order(table, by))
    customers = count(table.frame[by].nunique(), step.noun)
    reason = (
        f"This looks like a log: its {count(len(table.frame), 'row')} belong to {customers} ({quote(by)}). "
        f"These clusters are of rows, and not of {plural(step.noun)}."
    )
    return Offer(reason, _action(step), (step,))


def _action(step: Grouping) -> str:
    return f"Make one row for each {step.noun}"


def likely_splits(table: Table) -> tuple[SplitAnswers, ...]:
    """Gives a step for each column of tick-all answers."""
    texts = [name for name, role in table.roles.items() if role in ("category", "identifier", "text")]
    steps = [likely_split(name, table.frame[name]) for name in texts]
    return tuple(step for step in steps if step and table.roles.keys().isdisjoint(step.adds))
