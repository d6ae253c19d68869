"""Attempts that the user kept, two side by side: which choices differ, which fits better, and who moved."""

import itertools
from contextlib import suppress
from operator import attrgetter

import numpy as np
import pandas as pd
import streamlit as st

from cubt_core.analysis.recipe import Recipe
from cubt_core.columns.dataset import Dataset
from cubt_core.columns.matrix import Matrix, build_matrix, counted_sample
from cubt_core.common import DataError, count, listing, overlaps, quote
from cubt_core.export.html_tables import cards_html
from cubt_core.export.summary import Summary
from cubt_core.plots.flows import flow_diagram
from cubt_core.profiles.agreement import rows_moved
from cubt_core.profiles.answers import Answers
from cubt_core.profiles.outcome import outcome_of
from cubt_core.profiles.trust import MAX_ROWS, Quality, quality
from cubt_core.reading.table import select
from cubt_core.stages.splitting import explained
from pages.parts.common import widgets
from pages.parts.common.text import safe
from pages.parts.state.document import MAX_ATTEMPTS, Attempt, Document

_PRESENT = ""  # stands for the present result among the attempts' names, none of which is empty

_SILHOUETTE_ROWS = 2_000  # its time grows with their square
_MAX_LISTED = 4  # columns
_ABOUT_EQUAL = 0.01  # a difference in either score
_SETTINGS = ("method", "minsize", "mindev", "delta", "epsilon", "eta", "scale", "min_share", "max_rules", "aim")
_OTHER_CHOICES = {
    "table.reading": "how the file is read",
    "table.steps": "the preparing steps",
    "table.roles": "the columns' roles",
    "table.orders": "the order of answers",
    "fit.row_weight": "the row weight",
    "fit.outcome": "the outcome",
}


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
        st.markdown(f"**What differs.** {safe(_differing_choices(left, right))}")
        if _have_same_rows(left, right) and _have_same_rows(left, present):
            verdict = _better_fit(document, left, right)
            st.markdown(f"**Which fits better.** {safe(verdict)}")
            spans = _outcome_spans(document, left, right)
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
    st.html(cards_html(Summary.of_model(attempt.model), 2))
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


def _defining(attempt: Attempt) -> list[str]:
    return [column.name for column in attempt.model.columns]


def _shown(value: object) -> str:
    if value is None:
        return "auto"
    if isinstance(value, float):
        return f"{value:g}"
    return "published" if value == "paper" else str(value)


def _differing_choices(left: Attempt, right: Attempt) -> str:
    one = left.revision.recipe
    other = right.revision.recipe
    parts = []
    if left.model.tree.n_clusters != right.model.tree.n_clusters:
        parts.append(f"{count(left.model.tree.n_clusters, 'cluster')} against {right.model.tree.n_clusters}")
    for side, attempt, rival in (("left", left, right), ("right", right, left)):
        own = [name for name in _defining(attempt) if name not in _defining(rival)]
        if own:
            parts.append(f"only the {side} is defined by {listing(own, _MAX_LISTED)}")
    for name in _SETTINGS:
        values = [getattr(recipe.fit.settings, name) for recipe in (one, other)]
        if values[0] != values[1]:
            parts.append(f"{name} {_shown(values[0])} against {_shown(values[1])}")
    if one.fit.settings.weights != other.fit.settings.weights:
        parts.append("the columns' weights")
    for field, words in _OTHER_CHOICES.items():
        choice_of = attrgetter(field)
        if choice_of(one) != choice_of(other):
            parts.append(words)
    if one.fit.edits != other.fit.edits:
        parts.append(f"{count(len(one.fit.edits), 'edit')} by hand against {len(other.fit.edits)}")
    if left.revision.file is not right.revision.file:
        parts.append("the rows")
    if not parts:
        return "Nothing that shapes the clusters."
    return f"Left against right: {'; '.join(parts)}."


def _scores(matrix: Matrix, attempt: Attempt) -> Quality:
    labels = attempt.labels[matrix.rows].astype(int)
    step = len(labels) // _SILHOUETTE_ROWS + 1
    return Quality(quality(matrix.points[::step], labels[::step]).silhouette, explained(matrix.points, labels))


def _better_fit(document: Document, left: Attempt, right: Attempt) -> str:
    """Says which of two attempts on the present rows fits better, scoring both on all the columns that either uses."""
    table = document.table
    used = {*left.revision.recipe.defining(table.roles), *right.revision.recipe.defining(table.roles)}
    names = [name for name in table.roles if name in used]
    data = Dataset.from_frame(select(table, names, document.analysis.orders(document.recipe)))
    rows = counted_sample(data, MAX_ROWS, seed=0)
    matrix = build_matrix(data, str(right.model.settings.scale), rows)
    one = _scores(matrix, left)
    other = _scores(matrix, right)

    ground = "their columns" if _defining(left) == _defining(right) else "the columns that either uses"
    figures = (
        f"The left explains {one.explained:.0%} of the variation in {ground}, and the right {other.explained:.0%}."
    )
    lead = one.explained - other.explained
    has_same_count = left.model.tree.n_clusters == right.model.tree.n_clusters
    if not has_same_count and one.silhouette is not None and other.silhouette is not None:
        lead = one.silhouette - other.silhouette
        figures += (
            " More clusters nearly always explain more, so the silhouette decides, which is higher where clusters lie "
            f"further apart: {one.silhouette:.2f} against {other.silhouette:.2f}."
        )
    if abs(lead) < _ABOUT_EQUAL:
        return f"They are about equal. {figures}"
    return f"The {'left' if lead > 0 else 'right'} one. {figures}"


def _outcome_spans(document: Document, left: Attempt, right: Attempt) -> str:
    """Says how far the outcome differs between each side's clusters, or nothing if it has no single figure."""
    outcome = document.analysis.outcome(document.recipe)
    if outcome is None:
        return ""
    spans = []
    for side, attempt in (("left", left), ("right", right)):
        (answers,) = Answers.of(outcome, attempt.labels.astype(int), attempt.model.tree.n_clusters, defines=False)
        found = outcome_of(answers)
        if found is None:
            return ""
        aimed = " (aimed at it, which may flatter it)" if attempt.model.settings.aim else ""
        spans.append(f"from {found.span} on the {side}{aimed}")
        label = found.trait.label
    return f"{quote(label)} runs {', and '.join(spans)}."
