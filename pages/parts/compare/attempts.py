"""Attempts that the user kept, two side by side."""

import numpy as np
import pandas as pd
import streamlit as st

from cubt_core.common import count, overlaps, quote
from cubt_core.explain.agreement import rows_moved
from cubt_core.export.html_tables import cards_html
from cubt_core.plots.flows import flow_diagram
from pages.parts.common import widgets
from pages.parts.state.document import MAX_ATTEMPTS, Attempt, Document

_NOW = ""  # no attempt has this name


def keep(document: Document) -> None:
    def store() -> None:
        name = st.session_state["attempt_name"].strip() or f"Attempt {len(document.attempts) + 1}"
        if name not in document.attempts and len(document.attempts) >= MAX_ATTEMPTS:
            st.toast(f"Only {MAX_ATTEMPTS} attempts can be kept. Drop one on the Compare page.")
        elif name in document.attempts:
            st.toast("An attempt has that name already. Choose another.")
        else:
            document.attempts[name] = document.attempt()
            st.toast("Kept. The Compare page shows it beside others.")

    with st.form("keep", clear_on_submit=True, border=False), st.container(horizontal=True, wrap=False):
        placeholder = f"Attempt {len(document.attempts) + 1}"
        st.text_input(
            "Name of this attempt",
            key="attempt_name",
            max_chars=80,
            placeholder=placeholder,
            label_visibility="collapsed",
        )
        st.form_submit_button("Keep this attempt", on_click=store)


def draw(document: Document) -> None:
    keep(document)
    if not document.attempts:
        st.markdown("Keep the present result under a name. Then try other choices, and see here who moved where.")
        return
    attempts = document.attempts | {_NOW: document.attempt()}
    names, pair = list(attempts), []
    for side, start, place in zip(st.columns(2), (len(names) - 2, len(names) - 1), ("left", "right"), strict=True):
        with side:
            with st.container(horizontal=True, wrap=False, gap="xsmall"):
                name = st.selectbox(
                    f"Attempt on the {place}",
                    names,
                    start,
                    lambda name: name or "The present result",
                    key=f"attempt_{place}_{document.version}_{len(names)}",
                    label_visibility="collapsed",
                )
                st.button(
                    "Go back to it", key=f"back_{place}", disabled=not name, on_click=_go_back, args=(document, name)
                )
                st.button(
                    "Drop", key=f"drop_{place}", disabled=not name, on_click=document.attempts.__delitem__, args=(name,)
                )
            st.html(cards_html(attempts[name].model, 2))
        pair.append(attempts[name])
    _moves(*pair)


def _go_back(document: Document, name: str) -> None:
    revision = document.attempts[name].revision
    document.choose(
        revision.recipe, f"Went back to {quote(name)}.", None if revision.file is document.file else revision.file
    )


def _moves(one: Attempt, other: Attempt) -> None:
    readings = [
        (
            each.revision.file,
            each.revision.recipe.reading.sheet,
            each.revision.recipe.reading.transpose,
            len(each.labels),
        )
        for each in (one, other)
    ]
    if readings[0] != readings[1]:
        st.markdown("These two have different rows, so nobody can be followed from one to the other.")
        return
    first, second = one.labels.astype(np.intp), other.labels.astype(np.intp)
    moved = rows_moved(first, second)
    st.subheader("Who moved where", anchor=False)
    st.markdown(
        f"With each cluster matched to its closest on the other side, {count(moved, 'row')} of {len(first):,} moved."
    )
    shared = overlaps(first, second).astype(int)
    widgets.chart(flow_diagram(shared, one.model, other.model), "flows")
    table = pd.DataFrame(shared, columns=[f"→ {title}" for title in other.model.titles])
    widgets.table(pd.concat([pd.Series(one.model.titles, name="From the left"), table], axis=1))
