"""What marks each cluster, and which columns matter."""

import streamlit as st

from cubt_core.common import count
from cubt_core.export.html_profile import MARKS_KEY, profile_html, telling
from cubt_core.export.html_tables import cluster_table_html
from cubt_core.plots.profiles import distribution, importance_chart
from cubt_core.profiles.description import Description
from cubt_core.profiles.traits import typical_rows
from cubt_core.replay import surrogates
from cubt_core.stages.fit import Fit
from pages.parts.common import widgets
from pages.parts.state.document import Document

_KEY = (
    "Orange is above the whole table and blue below. In brackets is the index: all rows make 100. "
    "Medians stand where a few large values would pull the mean. Only answers count, never missing cells."
)
_MAX_CLUSTERS = 24  # that get a profile
_CLUSTERS_PER_TABLE = 8
_FIRST_COLUMNS = 20  # that a profile shows until the user asks for all
_MAX_TRAITS = 600  # lines of a profile that shows all columns
_CHARTS_PER_ROW = 2
_FIRST_CHARTS = 4
_MAX_CHARTS = 12


def _draw_table(document: Document, description: Description) -> None:
    """Draws the profiles, with a line for each trait and a column for each cluster."""
    n_clusters = description.fit.tree.n_clusters
    n_columns = len({trait.answers for trait in description.traits})
    tables_slot = st.container()  # keeps the tables above the toggle, which must be read first
    if n_columns > _FIRST_COLUMNS and st.toggle(f"Show all {n_columns:,} columns, and every level"):
        traits = description.traits[:_MAX_TRAITS]
    else:
        traits = telling(description.traits, _FIRST_COLUMNS)

    for start in range(0, min(n_clusters, _MAX_CLUSTERS), _CLUSTERS_PER_TABLE):
        clusters = document.summary.clusters[start : start + _CLUSTERS_PER_TABLE]
        tables_slot.html(profile_html(description, traits, clusters, document.picked))

    if n_clusters > _MAX_CLUSTERS or len(traits) < len(description.traits):
        st.caption("The workbook holds the rest.")
    with st.expander("How to read this table"):
        st.markdown(f"{MARKS_KEY} {_KEY}")


def choose_cluster(document: Document, fit: Fit) -> int:
    """Returns the number of the picked cluster, or of the first if none is picked."""
    titles = fit.model.title_by_number
    number = document.picked
    if number is None:
        number = fit.model.numbers[0]
    binding = widgets.bound("shown_cluster", number, document.pick)
    widgets.select("Cluster", titles, format_func=titles.__getitem__, width=420, **binding)
    return number


def overview(document: Document, fit: Fit) -> None:
    description = document.description
    _draw_table(document, description)
    _draw_distributions(description, fit)


def _draw_distributions(description: Description, fit: Fit) -> None:
    st.subheader("Distributions", anchor=False)
    answers_by_column = {trait.column.name: trait.answers for trait in description.traits}
    chosen = st.multiselect(
        "Columns to show",
        answers_by_column,
        default=list(answers_by_column)[:_FIRST_CHARTS],
        max_selections=_MAX_CHARTS,
        label_visibility="collapsed",
    )
    for position, name in enumerate(chosen):
        if position % _CHARTS_PER_ROW == 0:
            slots = st.columns(_CHARTS_PER_ROW)
        with slots[position % _CHARTS_PER_ROW]:
            widgets.chart(distribution(fit.model, answers_by_column[name]), f"distribution_{position}")
    st.caption("A box holds the middle half of the rows; its whiskers run from 5% to 95%.")


def one_cluster(document: Document, fit: Fit) -> None:
    number = choose_cluster(document, fit)
    position = fit.model.numbers.index(number)
    st.text(document.summary.clusters[position].portrait)
    st.html(cluster_table_html(document.summary, picked=number))

    st.subheader("Most typical rows", anchor=False)
    widgets.show_rows(document, typical_rows(fit, position))
    if fit.sampled:
        st.caption("The rows nearest to the cluster's centre, among those sampled.")
    else:
        st.caption("The rows nearest to the cluster's centre.")


def columns(document: Document, fit: Fit) -> None:
    if not fit.model.used:
        st.markdown("With a single cluster there is no split, so no column matters.")
        return
    widgets.chart(importance_chart(fit.model), "importance")
    _draw_surrogates(document, fit)


def _draw_surrogates(document: Document, fit: Fit) -> None:
    st.subheader("What could have stood in", anchor=False)
    n_unused = len(fit.data.columns) - len(fit.model.used)
    if not n_unused:
        st.markdown("The rules use every clustered column, so none is left to stand in.")
        return
    surrogate_splits = document.cached(surrogates.surrogates, document.description.unnamed_fit)
    if surrogate_splits.empty:
        st.markdown(f"The rules leave out {count(n_unused, 'column')}, and none of those can imitate a split.")
        return

    widgets.table(surrogate_splits, {"Rows sent alike": "{:.0%}", "By guessing": "{:.0%}"})
    caption = "A column that no rule uses may still matter: it can say the same as one that is used."
    if len(fit.data) > surrogates.MAX_ROWS:
        caption += f" Measured on {surrogates.MAX_ROWS:,} sampled rows."
    st.caption(caption)
