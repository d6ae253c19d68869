"""The steps from the file to the table that is clustered, and the offer of likely ones."""

from functools import partial

import streamlit as st

from cubt_core.common import DataError, quote
from cubt_core.preparing.long_tables import SeveralValuesError
from cubt_core.preparing.step import Step
from pages.parts.common import widgets
from pages.parts.common.text import safe
from pages.parts.common.widgets import attempt, show_problem
from pages.parts.data import step_forms
from pages.parts.state.document import Document


def draw_offer(document: Document) -> None:
    offer = document.offer
    if offer:
        widgets.offer(offer.reason, offer.action, partial(document.add_steps, *offer.steps), "offer")
    show_problem("offer")


def draw(document: Document) -> None:
    draw_offer(document)
    steps = document.recipe.steps
    for position, step in enumerate(steps):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"{position + 1}\\. {safe(step.sentence())}", width="content")
            remove = partial(document.prepare, steps[:position] + steps[position + 1 :])
            st.button(
                "Remove", type="tertiary", key=f"remove_step_{position}", on_click=attempt, args=("steps", remove)
            )
    show_problem("steps")

    # After each change the controls are new, so that the form closes.
    key = f"{document.version}_{id(document.revision)}"
    kind = st.pills("Add or change a step", list(step_forms.FORMS), key=f"step_kind_{key}")
    if kind:
        with st.container(border=True):
            _draw_form(document, kind, key)


def _draw_form(document: Document, kind: str, key: str) -> None:
    try:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            new_steps = step_forms.FORMS[kind](document, key)
    except DataError as error:
        st.info(safe(str(error)))
        return
    if st.button("Apply", type="primary", disabled=not new_steps):
        _apply(document, new_steps)


def _apply(document: Document, steps: list[Step]) -> None:
    try:
        document.add_steps(*steps)
    except SeveralValuesError as error:
        st.warning(safe(str(error)))
        if error.remedy:
            tests = " and ".join(quote(f"{keep.column}={keep.values[0]}") for keep in error.remedy)
            accept = partial(document.add_steps, *error.remedy, *steps)
            st.button(safe(f"Keep {tests}, and pivot"), on_click=attempt, args=("steps", accept))
    except DataError as error:
        st.error(f"**Nothing was changed.** {safe(str(error))}")
    else:
        st.rerun()
