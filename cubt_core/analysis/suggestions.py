"""The offer for a file. It is tried before it is made, so that taking it cannot fail."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from cubt_core.analysis.inputs import FileAnalysis
from cubt_core.analysis.recipe import Recipe
from cubt_core.analysis.reshaping import table_after, with_steps
from cubt_core.common import DataError, listing, quote
from cubt_core.preparing.offers import Offer, offers_for
from cubt_core.preparing.offers.joins import best_match, join_of, most_detailed
from cubt_core.preparing.other_tables import Keys, OtherTable, table_name
from cubt_core.preparing.preparation import Preparation
from cubt_core.preparing.steps import Steps, with_added
from cubt_core.preparing.steps.base import Step
from cubt_core.preparing.steps.join import Join

_MAX_TABLES = 8  # that are read to see whether their keys match
_MIN_ROWS = 8  # that an offer must leave


def offer_for(analysis: FileAnalysis, recipe: Recipe) -> Offer | None:
    steps = recipe.table.steps
    preparation = Preparation(steps)
    others = _readable(analysis, recipe)
    trial = analysis.trial()
    if others and not preparation.grouping and not preparation.joins:
        own = Keys.of(
            table_name(trial.guessed_reading(recipe.table.reading).sheet or trial.name), trial.source(recipe).table
        )
        finest = most_detailed(own, (other.keys for other in others))
        if finest is not own:
            reason = f"{quote(finest.table)} has several rows for each of these, and can look this table up."
            return Offer(reason, "Start from that table", start_from=finest.table)

    joins = likely_joins(trial, recipe, steps, others)
    offers: list[Offer] = []
    if not preparation.grouping:
        looked_up = [name for join in Join.among((*steps, *joins)) for name in join.adds]
        with suppress(DataError):
            offers += offers_for(table_after(trial, recipe, (*steps, *joins)), looked_up)
    slots = {step.slot for step in steps}
    offers = [_with_joins(offer, joins) for offer in offers if not all(step.slot in slots for step in offer.steps)]
    if joins:
        offers.append(Offer(_on_joins(joins), "Look it up" if len(joins) == 1 else "Look them up", joins))
    return next((offer for offer in offers if _works(offer, trial, recipe)), None)


def _readable(analysis: FileAnalysis, recipe: Recipe) -> list[OtherTable]:
    """Gives the tables that are not joined yet."""
    joined = analysis.joined(Preparation(recipe.table.steps), recipe.table.reading).values()
    tables = []
    for other in analysis.tables(recipe.table.reading)[:_MAX_TABLES]:
        with suppress(DataError):  # such as a sheet of notes
            if other not in joined and other.keys.columns:
                tables.append(other)
    return tables


def likely_joins(trial: FileAnalysis, recipe: Recipe, steps: Sequence[Step], others: Sequence[OtherTable]) -> Steps:
    """Goes on through the tables that were joined, from lines to orders to customers."""
    joins: Steps = ()
    rest = list(others)
    while rest:
        table = table_after(trial, recipe, (*steps, *joins)).table
        own = Keys.of("", table)
        matches = {other: match for other in rest if (match := best_match(own, other.keys))}
        if not matches:
            break
        other = max(matches, key=lambda other: matches[other][:3])
        rest.remove(other)
        taken = [*table.roles, *trial.names(recipe.table.reading)]
        join = join_of(other, matches[other].key, matches[other].other_key, taken)
        with suppress(DataError):
            table_after(trial, recipe, (*steps, *joins, join))
            joins += (join,)
    return joins


def _on_joins(joins: Steps) -> str:
    return f"Its keys match those of {listing(join.table for join in Join.among(joins))}."


def _with_joins(offer: Offer, joins: Steps) -> Offer:
    if not joins:
        return offer
    action = f"Join, and {offer.action[0].lower()}{offer.action[1:]}"
    return replace(offer, reason=f"{offer.reason} {_on_joins(joins)}", action=action, steps=(*joins, *offer.steps))


def _works(offer: Offer, trial: FileAnalysis, recipe: Recipe) -> bool:
    try:
        changed = with_steps(trial, recipe, with_added(recipe.all_steps, offer.steps), required=offer.steps)
        return len(trial.data(changed)) >= _MIN_ROWS
    except DataError:
        return False
