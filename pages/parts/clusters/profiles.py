"""What marks each cluster, and which columns matter."""

from functools import partial

import streamlit as st

from cubt_core.common import count
from cubt_core.explain import surrogates
from cubt_core.explain.description import Description
from cubt_core.explain.profiles import typical_rows
from cubt_core.export.html_tables import PROFILE_KEY, cluster_table_html, profile_html, telling
from cubt_core.plots.profiles import distribution, importance_chart
from cubt_core.plots.style import colour
from cubt_core.stages.fit import Fit
from pages.parts.common import widgets
from pages.parts.state.document import Document

_PER_LINE, _MAX_NAMED, _ACROSS = 3, 24, 8
_FIRST, _MAX_LINES = 20, 600  # columns, and lines, of the profile


def _name_box(document: Document, fit: Fit, at: int) -> None:
    size, name, cluster = fit.model.cluster_sizes[at], fit.model.names[at], fit.model.numbers[at]
    st.text_input(
        f':color[■]{{foreground="{colour(cluster)}"}} Cluster {cluster} · {count(size, "row")}',
        max_chars=200,
        **widgets.bound(f"name_{cluster}", name, partial(document.rename, cluster)),
    )


def table(document: Document, description: Description) -> None:
    k, n_columns = description.fit.tree.n_clusters, len({trait.answers for trait in description.traits})
    shown = st.container()
    is_whole = n_columns <= _FIRST or st.toggle(f"Show all {n_columns:,} columns, and every level")
    traits = description.traits[:_MAX_LINES] if is_whole and n_columns > _FIRST else telling(description.traits, _FIRST)
    for start in range(0, min(k, _MAX_NAMED), _ACROSS):
        shown.html(profile_html(description, traits, range(k)[start : start + _ACROSS], document.picked))
    st.caption(
        PROFILE_KEY + " The workbook holds the rest." * (k > _MAX_NAMED or len(traits) < len(description.traits))
    )


def choose_cluster(document: Document, fit: Fit) -> int:
    titles = fit.model.title_by_number
    number = fit.model.numbers[0] if document.picked is None else document.picked
    shown = widgets.bound("shown_cluster", number, document.pick)
    widgets.select("Cluster", titles, format_func=titles.__getitem__, width=420, **shown)
    return number


def overview(document: Document, fit: Fit) -> None:
    k, description = fit.tree.n_clusters, document.description
    table(document, description)
    st.subheader("Names", anchor=False)
    for cluster in range(min(k, _MAX_NAMED)):
        if not cluster % _PER_LINE:
            line = st.columns(_PER_LINE)
        with line[cluster % _PER_LINE]:
            _name_box(document, fit, cluster)
    rest = " The rest are under Each cluster." if k > _MAX_NAMED else ""
    st.caption(
        f"Type over a name, and every export keeps it. It stays with the cluster while most of its rows do.{rest}"
    )
    st.subheader("Distributions", anchor=False)
    columns = {trait.column.name: trait.answers for trait in description.traits}
    chosen = st.multiselect(
        "Columns to show", columns, list(columns)[:4], max_selections=12, label_visibility="collapsed"
    )
    for position, name in enumerate(chosen):
        if not position % 2:
            pair = st.columns(2)
        with pair[position % 2]:
            widgets.chart(distribution(fit.model, columns[name]), f"distribution_{position}")
    st.caption("A box holds the middle half of the rows; its whiskers run from 5% to 95%.")


def one_cluster(document: Document, fit: Fit) -> None:
    left, right = st.columns(2)
    with left:
        cluster = fit.model.numbers.index(choose_cluster(document, fit))
    with right:
        _name_box(document, fit, cluster)
    st.text(document.description.sentence(cluster))
    st.html(cluster_table_html(fit.model, picked=fit.model.numbers[cluster]))
    st.subheader("Most typical rows", anchor=False)
    widgets.show_rows(document, typical_rows(fit, cluster))
    st.caption("The rows nearest to the cluster's centre" + (", among those sampled." if fit.sampled else "."))


def columns(document: Document, fit: Fit) -> None:
    if not fit.model.used:
        st.markdown("With a single cluster there is no split, so no column matters.")
        return
    widgets.chart(importance_chart(fit.model), "importance")
    unused = len(fit.data.columns) - len(fit.model.used)
    st.subheader("What could have stood in", anchor=False)
    if not unused:
        st.markdown("The rules use every clustered column, so none is left to stand in.")
    elif (found := document.cached(surrogates.surrogates, document.displayed_fit())).empty:
        st.markdown(f"The rules leave out {count(unused, 'column')}, and none of those can imitate a split.")
    else:
        widgets.table(found, {"Rows sent alike": "{:.0%}", "By guessing": "{:.0%}"})
        sample = f" Measured on {surrogates.MAX_ROWS:,} sampled rows." if len(fit.data) > surrogates.MAX_ROWS else ""
        st.caption(f"A column that no rule uses may still matter: it can say the same as one that is used.{sample}")
