"""Attempts that the user kept, two side by side."""

import itertools
from contextlib import suppress

import numpy as np
import pandas as pd
import streamlit as st

from cubt_core.analysis.recipe import Recipe
from cubt_core.common import DataError, count, overlaps, quote
from cubt_core.export.html_tables import cards_html
from cubt_core.plots.flows import flow_diagram
from cubt_core.profiles.agreement import rows_moved
from pages.parts.common import widgets
from pages.parts.common.text import safe
from pages.parts.compare import differences
from pages.parts.state.document import MAX_ATTEMPTS, Attempt, Document

_PRESENT = ""  # stands for the present result among the attempts' names, none of which is empty


def _default_name(document: Document) -> str:
    names = (f"Attempt {number}" for number in itertools.count(len(document.attempts) + 1))
    return next(name for name in names if name not in document.attempts)


def store(document: Document, name: str) -> None:
    """Keeps the present result. An empty `name` gives it a number."""
    name = name.strip() or _default_name(document)
    if name in document.attempts:
        st.toast("An attempt has that name already. Choose another.")
    elif len(document.attempts) >= MAX_ATTEMPTS:
        st.toast(f"Only {MAX_ATTEMPTS} attempts can be kept. Drop one on the Compare page.")
    else:
        document.attempts[name] = document.attempt()
        st.toast("Kept. The Compare page shows it beside others.")


def _keep_under_a_name(document: Document) -> None:
    with st.form("keep", clear_on_submit=True, border=False), st.container(horizontal=True, wrap=False):
        st.text_input(
            "Name of this attempt",
            key="attempt_name",
            max_chars=80,
            placeholder=_default_name(document),
            label_visibility="collapsed",
        )
        st.form_submit_button("Keep this attempt", on_click=lambda: store(document, st.session_state["attempt_name"]))


def draw(document: Document) -> None:
    present = document.attempt()
    attempts = dict(document.attempts)
    if not any(_differ(attempt, present) for attempt in attempts.values()):
        attempts = document.cached(_unkept_attempt, document, document.recipe) | attempts
    attempts[_PRESENT] = present

    # At first, the latest attempt that differs is on the left, and the present result is on the right.
    differing = [index for index, attempt in enumerate(attempts.values()) if _differ(attempt, present)]
    verdict_slot = st.container()
    left_side, right_side = st.columns(2)
    with left_side:
        left = _choose_attempt(document, attempts, "left", default_index=max(differing, default=0))
    with right_side:
        right = _choose_attempt(document, attempts, "right", default_index=len(attempts) - 1)
    with verdict_slot:
        st.markdown(f"**What differs.** {safe(differences.of_choices(left, right))}")
        if _have_same_rows(left, right) and _have_same_rows(left, present):
            verdict = differences.better_fit(document, left, right)
            st.markdown(f"**Which fits better.** {safe(verdict)}")
            spans = differences.outcome_spans(document, left, right)
            if spans:
                st.markdown(f"**The outcome.** {safe(spans)}")
    _keep_under_a_name(document)
    _draw_moves(left, right)


def _differ(one: Attempt, other: Attempt) -> bool:
    return not np.array_equal(one.labels, other.labels)


def _unkept_attempt(document: Document, recipe: Recipe) -> dict[str, Attempt]:
    """Finds an attempt to compare with if none was kept: the result before the last change, or a close one."""
    present = document.attempt()
    n_clusters = present.model.tree.n_clusters
    recipes = {}
    for revision in document.history[: document.position]:
        if revision.file is document.file and not document.has_same_tree(revision.recipe):
            recipes["Before your last change"] = revision.recipe
    for name, k in (("With one more cluster", n_clusters + 1), ("With one cluster fewer", n_clusters - 1)):
        with suppress(DataError):
            recipes[name] = recipe.tuned(n_clusters=k, eta=None, eta_quantile=None)

    for name, other in recipes.items():
        with suppress(DataError):
            attempt = document.attempt(other)
            if _differ(attempt, present):
                return {name: attempt}
    return {}


def _choose_attempt(document: Document, attempts: dict[str, Attempt], side: str, default_index: int) -> Attempt:
    """Draws one side: the choice of an attempt, its buttons and its cards."""
    with st.container(horizontal=True, wrap=False, gap="xsmall"):
        name = st.selectbox(
            f"Attempt on the {side}",
            list(attempts),
            index=default_index,
            format_func=lambda name: name or "The present result",
            key=f"attempt_{side}_{document.version}_{len(attempts)}_{default_index}",
            label_visibility="collapsed",
        )
        attempt = attempts[name]
        st.button(
            "Use this one", key=f"back_{side}", disabled=name == _PRESENT, on_click=_use, args=(document, name, attempt)
        )
        st.button(
            "Drop", key=f"drop_{side}", disabled=name not in document.attempts, on_click=_drop, args=(document, name)
        )
    st.html(cards_html(attempt.model, 2))
    return attempt


def _use(document: Document, name: str, attempt: Attempt) -> None:
    revision = attempt.revision
    other_file = None
    if revision.file is not document.file:
        other_file = revision.file
    document.choose(revision.recipe, f"Now on {quote(name)}.", other_file)


def _drop(document: Document, name: str) -> None:
    del document.attempts[name]


def _row_steps(attempt: Attempt) -> list[object]:
    """Lists the choices that decide which rows the table has."""
    preparation = attempt.model.preparation
    filters: list[object] = [step for step in preparation.steps if not step.adds]
    return [*filters, preparation.grouping and preparation.grouping.by]


def _have_same_rows(left: Attempt, right: Attempt) -> bool:
    left_reading = left.revision.recipe.table.reading
    right_reading = right.revision.recipe.table.reading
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
