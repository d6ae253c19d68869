"""What to offer for a table whose rows are not the things to cluster. `analysis/suggestions.py` tries each offer."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

from cubt_core.common import count, listing, plural, quote
from cubt_core.preparing.offers import logs
from cubt_core.preparing.offers.amounts import likely_amount
from cubt_core.preparing.offers.long_tables import fullest_year, likely_panel, likely_pivot, likely_spending
from cubt_core.preparing.offers.sales import with_usual_ticks
from cubt_core.preparing.steps import Steps
from cubt_core.preparing.steps.days_ago import DaysAgo
from cubt_core.preparing.steps.grouping import Grouping
from cubt_core.preparing.steps.pivot import Pivot
from cubt_core.preparing.steps.roll_up import RollUp
from cubt_core.preparing.steps.tick_all import SplitAnswers, likely_split
from cubt_core.reading.table import Parsed, Table
from cubt_core.reading.words import has_word

_RECENCY_WORDS = {"last", "first", "latest", "recent", "signup", "joined", "letzter", "erster", "dernier", "último"}
_MIN_DAYS = 60  # that a column of dates spans. Within fewer, it tells when the data were collected.


@dataclass(frozen=True)
class Offer:
    reason: str  # a sentence
    action: str  # the text of a button
    steps: Steps = ()  # a grouping among them is not planned yet
    start_from: str | None = None  # in place of steps: the table that is better opened than this one

    @property
    def changes_rows(self) -> bool:
        return self.start_from is not None or any(step.changes_rows for step in self.steps)


def offers_for(found: Parsed, looked_up: Collection[str] = ()) -> Iterator[Offer]:
    """The likeliest comes first. `looked_up` are the columns that come from other tables."""
    table = found.table
    for offer_of in (_offer_of_spending, _offer_to_pivot, _offer_of_panel):
        yield from filter(None, [offer_of(table)])
    yield from filter(None, [_offer_to_roll_up(found, looked_up)])
    yield from filter(None, [_offer_of_days(table)])


def _offer_of_spending(table: Table) -> Offer | None:
    step = likely_spending(table)
    if step is None:
        return None
    reason = (
        f"Each row is the {quote(step.values)} of one {quote(step.by)} on one {quote(step.names)}. "
        f"These clusters are of rows, and not of {plural(step.noun)}."
    )
    return Offer(reason, _action(step), (step,))


def _offer_of_panel(table: Table) -> Offer | None:
    found = likely_panel(table)
    if found is None or not found[2]:
        return None
    by, time, figures = found
    pivot = Pivot(by, names=time, values=figures[0])
    reason = f"Each {quote(by)} has a row for each {quote(time)}, so one {pivot.noun} can be in several clusters."
    if len(figures) == 1:
        return Offer(reason, _action(pivot), (pivot,))
    keep = fullest_year(table.frame, time)
    return Offer(reason, f"Keep only {keep.values[0]}", (keep,))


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


def likely_roll_up(table: Table, by: str, looked_up: Collection[str] = ()) -> RollUp:
    """Without an amount, the mix of what each did is all that sets them apart."""
    order = logs.likely_order(table, by)
    amount = likely_amount(table, by, order, logs.codes_in(table), looked_up)
    date = logs.likely_date(table, by)
    step = RollUp(by, date=date, amount=amount, order=order)
    return step if amount and date else replace(step, mix=logs.likely_mix(table, by))


def _offer_to_roll_up(found: Parsed, looked_up: Collection[str]) -> Offer | None:
    table = found.table
    customer = logs.likely_customer(table)
    by = customer or logs.likely_basket(table)
    if by is None:
        return None
    step = likely_roll_up(table, by, looked_up)
    if customer is None:  # a basket has one date, which says nothing of it
        step = replace(step, date=None, order=None, mix=logs.likely_mix(table, by))
    reason = (
        f"This looks like a log, with several rows for each {step.noun} ({quote(by)}). "
        f"These clusters are of its {count(len(table.frame), 'row')}, and not of {plural(step.noun)}."
    )
    return Offer(reason, _action(step), (with_usual_ticks(step, found),))


def _offer_of_days(table: Table) -> Offer | None:
    dates = [name for name, role in table.roles.items() if role == "date" and has_word(name, _RECENCY_WORDS)]
    spans = {name: table.frame[name].max() - table.frame[name].min() for name in dates}
    dates = [name for name in dates if spans[name].days >= _MIN_DAYS]
    if not dates:
        return None
    reason = f"Dates such as {quote(dates[0])} can define the clusters too, if they count as days ago."
    return Offer(reason, "Use the dates", (DaysAgo(tuple(dates)),))


def _action(step: Grouping) -> str:
    return f"Make one row for each {step.noun}"


def likely_splits(table: Table) -> tuple[SplitAnswers, ...]:
    """Gives a step for each column of tick-all answers."""
    texts = [name for name, role in table.roles.items() if role in ("category", "identifier", "text")]
    steps = [likely_split(name, table.frame[name]) for name in texts]
    return tuple(step for step in steps if step and table.roles.keys().isdisjoint(step.adds))
