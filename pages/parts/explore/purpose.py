"""What the segments are for: offers to use a row weight and to set an outcome aside, and aiming at that outcome."""

from functools import partial
from html import escape

import streamlit as st

from cubt_core.common import listing, quote
from cubt_core.profiles.aim_effect import AIMED
from cubt_core.profiles.description import Description
from cubt_core.profiles.likely_outcome import likely_outcome
from cubt_core.reading.survey_weights import likely_weight
from pages.parts.common import columns_panel, widgets
from pages.parts.common.text import safe
from pages.parts.state.document import Document

_AIMS = {0.0: "No aim", 0.5: "Aim", 0.75: "Aim more", 1.0: "Aim fully"}  # by the setting `aim`
_MAX_LISTED = 3  # columns


def draw_offers(document: Document) -> None:
    """Draws the offers of a row weight and an outcome, unless the rows themselves are still in doubt."""
    if document.offer and document.offer.changes_rows:
        return
    recipe = document.recipe
    weight = likely_weight(document.table.roles)
    if weight and not recipe.fit.row_weight and weight not in recipe.fit.ignored:
        reason = (
            f"{quote(weight)} looks like a survey weight. Without it, shares are of the sample, not the population."
        )
        accept = partial(columns_panel.apply_choices, document, {weight: "row weight"}, {})
        widgets.offer(reason, "Weight the rows", accept, "weight_offer")

    outcome = document.cached(likely_outcome, document.table)
    if outcome in document.features and not recipe.fit.outcome and len(document.features) > 1:
        reason = f"{quote(outcome)} looks like an outcome, which nobody knows yet for next month's rows."
        widgets.offer(reason, "Set it aside", partial(_set_aside, document, str(outcome)), "outcome_offer")


def _set_aside(document: Document, name: str) -> None:
    recipe, copies = document.analysis.with_outcome(document.recipe, name)
    document.analysis.data(recipe)  # raises if no column is left
    said = ""
    if copies:
        said = f"Ignored too, for giving the outcome away: {listing(copies, _MAX_LISTED, partial(quote, limit=30))}."
    document.choose(recipe, said)


def draw_aim(document: Document, description: Description) -> None:
    """Shows how the outcome differs between the clusters, the choice of how far to aim at it, and what that did."""
    if description.outcome_column is None or document.settings.method == "paper":
        return
    outcome = description.outcome
    effect = description.aim_effect
    if not (outcome or effect or document.file.is_upload):  # a sample's known groups are there to be found
        return

    text = f"{quote(description.outcome_column.column.name)} is set aside."
    if effect:
        text = f"{effect.gain} {effect.cost} {AIMED}"
    elif outcome:
        text = f"{quote(outcome.trait.label)} runs from {outcome.span}. Aim at it for clusters that differ more."

    aim = document.settings.aim
    aims = {aim: f"Aim {aim:g}"} | _AIMS
    with st.container(horizontal=True, vertical_alignment="center", gap="small", key="aim_bar"):
        st.segmented_control(
            "Aim at the outcome",
            sorted(aims),
            format_func=aims.__getitem__,
            required=True,
            label_visibility="collapsed",
            **widgets.bound("aim", aim, lambda chosen: document.change(aim=chosen)),
        )
        st.html(f'<div class="cubt-notes">{escape(text)}</div>', width="stretch")

    give_aways = document.analysis.give_aways(document.recipe)
    if outcome and give_aways:
        names = listing(give_aways, _MAX_LISTED)
        st.warning(
            safe(f"The outcome can be read off {names}. If that is known only afterwards, ignore it under Columns.")
        )
