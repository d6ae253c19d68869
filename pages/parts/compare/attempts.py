"""Attempts that the user kept, two side by side."""

import itertools

import numpy as np
import pandas as pd
import streamlit as st

from cubt_core.common import count, overlaps, quote
from cubt_core.explain.agreement import rows_moved
from cubt_core.export.html_tables import cards_html
from cubt_core.plots.flows import flow_diagram
from pages.parts.common import widgets
from pages.parts.state.document import MAX_ATTEMPTS, Attempt, Document

_PRESENT = ""  # stands for the present result among the attempts' names, none of which is empty


def _default_name(document: Document) -> str:
    names = (f"Attempt {number}" for number in itertools.count(len(document.attempts) + 1))
    return next(name for name in names if name not in document.attempts)


def keep(document: Document) -> None:
    """A form that keeps the present result under a name."""

    def store() -> None:
        name = st.session_state["attempt_name"].strip() or _default_name(document)
        if name in document.attempts:
            st.toast("An attempt has that name already. Choose another.")
        elif len(document.attempts) >= MAX_ATTEMPTS:
            st.toast(f"Only {MAX_ATTEMPTS} attempts can be kept. Drop one on the Compare page.")
        else:
            document.attempts[name] = document.attempt()
            st.toast("Kept. The Compare page shows it beside others.")

    with st.form("keep", clear_on_submit=True, border=False), st.container(horizontal=True, wrap=False):
        st.text_input(
            "Name of this attempt",
            key="attempt_name",
            max_chars=80,
            placeholder=_default_name(document),
            label_visibility="collapsed",
        )
        st.form_submit_button("Keep this attempt", on_click=store)


def draw(document: Document) -> None:
    keep(document)
    if not document.attempts:
        st.markdown("Keep the present result under a name. Then try other choices, and see here who moved where.")
        return

    # At first, the latest attempt is on the left and the present result is on the right.
    attempts = document.attempts | {_PRESENT: document.attempt()}
    left_side, right_side = st.columns(2)
    with left_side:
        left = _choose_attempt(document, attempts, "left", default_index=len(attempts) - 2)
    with right_side:
        right = _choose_attempt(document, attempts, "right", default_index=len(attempts) - 1)
    _draw_moves(left, right)


def _choose_attempt(document: Document, attempts: dict[str, Attempt], side: str, default_index: int) -> Attempt:
    """Draws one side: the choice of an attempt, its buttons and its cards."""
    with st.container(horizontal=True, wrap=False, gap="xsmall"):
        name = st.selectbox(
            f"Attempt on the {side}",
            list(attempts),
            index=default_index,
            format_func=lambda name: name or "The present result",
            key=f"attempt_{side}_{document.version}_{len(attempts)}",
            label_visibility="collapsed",
        )
        is_present = name == _PRESENT
        st.button("Go back to it", key=f"back_{side}", disabled=is_present, on_click=_go_back, args=(document, name))
        st.button("Drop", key=f"drop_{side}", disabled=is_present, on_click=_drop, args=(document, name))
    st.html(cards_html(attempts[name].model, 2))
    return attempts[name]


def _go_back(document: Document, name: str) -> None:
    revision = document.attempts[name].revision
    other_file = None
    if revision.file is not document.file:
        other_file = revision.file
    document.choose(revision.recipe, f"Went back to {quote(name)}.", other_file)


def _drop(document: Document, name: str) -> None:
    del document.attempts[name]


def _row_steps(attempt: Attempt) -> list[object]:
    """What decides which rows the table has."""
    preparation = attempt.model.preparation
    filters: list[object] = [step for step in preparation.steps if not step.adds]
    return [*filters, preparation.grouping and preparation.grouping.by]


def _have_same_rows(left: Attempt, right: Attempt) -> bool:
    left_reading = left.revision.recipe.reading
    right_reading = right.revision.recipe.reading
    return (
        left.revision.file is right.revision.file
        and left_reading.sheet == right_reading.sheet
        and left_reading.transpose == right_reading.transpose
        and _row_steps(left) == _row_steps(right)
        and len(left.labels) == len(right.labels)
    )


def _draw_moves(left: Attempt, right: Attempt) -> None:
    if not _have_same_rows(left, right):
        st.markdown("These two have different rows, so nobody can be followed from one to the other.")
        return

    left_labels = left.labels.astype(np.intp)
    right_labels = right.labels.astype(np.intp)
    n_rows = len(left_labels)
    n_moved = rows_moved(left_labels, right_labels)
    st.subheader("Who moved where", anchor=False)
    st.markdown(
        f"With each cluster matched to its closest on the other side, {count(n_moved, 'row')} of {n_rows:,} moved."
    )

    shared_rows = overlaps(left_labels, right_labels).astype(int)
    widgets.chart(flow_diagram(shared_rows, left.model, right.model), "flows")
    left_titles = pd.Series(left.model.titles, name="From the left")
    counts = pd.DataFrame(shared_rows, columns=[f"→ {title}" for title in right.model.titles])
    widgets.table(pd.concat([left_titles, counts], axis=1))
