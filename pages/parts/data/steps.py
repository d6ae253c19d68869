"""The steps from the file to the table that is clustered, and the offer of likely ones."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from cubt_core.common import DataError, quote
from cubt_core.preparing.steps.base import Step
from cubt_core.preparing.steps.pivot import SeveralValuesError
from pages.parts.common import widgets
from pages.parts.common.text import safe
from pages.parts.common.widgets import attempt, show_problem
from pages.parts.data import step_forms
from pages.parts.data.form_fields import Form
from pages.parts.state.document import Document
from pages.parts.state.workspace import current


def draw_offer(document: Document) -> None:
    offer = document.offer
    if offer:
        decline = partial(document.declined.add, offer.action)
        widgets.offer(offer.reason, offer.action, partial(current().take_offer, offer), "offer", decline)
    show_problem("offer")


def draw(document: Document) -> None:
    draw_offer(document)
    # After each change the controls are new, so that any form closes.
    key = f"{document.version}_{id(document.revision)}"
    for position, step in enumerate(document.recipe.all_steps):
        with st.container(horizontal=True, vertical_alignment="center", wrap=False, key=f"step_{position}"):
            waits = " **It waits.**" if step in document.recipe.pending.steps else ""
            st.markdown(f"{position + 1}\\. {safe(step.sentence())}{waits}", width="stretch")
            is_open = st.toggle("Change", key=f"change_step_{position}_{key}")
            remove = partial(document.replace_step, step)
            st.button(
                "Remove", type="tertiary", key=f"remove_step_{position}", on_click=attempt, args=("steps", remove)
            )
        if is_open:
            _draw_form(document, step_forms.form_of(step), f"{position}_{key}", step)
    show_problem("steps")

    kind = st.pills("Add a step", list(step_forms.FORMS), key=f"step_kind_{key}")
    if kind:
        _draw_form(document, step_forms.FORMS[kind][1], key)


def _draw_form(document: Document, form: Form, key: str, old: Step | None = None) -> None:
    """The form starts from the `old` step, and what it gives takes that one's place."""
    change = partial(document.replace_step, old) if old else document.add_steps
    with st.container(border=True):
        try:
            with st.container(horizontal=True, vertical_alignment="bottom"):
                new_steps = form(document, key, old)
        except DataError as error:
            st.info(safe(str(error)))
            return
        if st.button("Apply", type="primary", disabled=not new_steps, key=f"apply_{key}"):
            _apply(change, new_steps)


def _apply(change: Callable[..., object], steps: list[Step]) -> None:
    try:
        change(*steps)
    except SeveralValuesError as error:
        st.warning(safe(str(error)))
        if error.remedy:
            tests = " and ".join(quote(f"{keep.column}={keep.values[0]}") for keep in error.remedy)
            accept = partial(change, *error.remedy, *steps)
            st.button(safe(f"Keep {tests}, and pivot"), on_click=attempt, args=("steps", accept))
    except DataError as error:
        st.error(f"**Nothing was changed.** {safe(str(error))}")
    else:
        st.rerun()
