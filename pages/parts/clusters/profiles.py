"""What marks each cluster, and which columns matter."""

from functools import partial

import numpy as np
import streamlit as st

from cubt_core.common import count
from cubt_core.explain import surrogates
from cubt_core.explain.importance import leading_columns
from cubt_core.explain.profiles import typical_rows
from cubt_core.export.html_tables import cluster_table_html
from cubt_core.plots.profiles import MAX_TRAITS, distribution, heat_map, importance_chart
from cubt_core.plots.style import colour
from cubt_core.stages.fit import Fit
from pages.parts.common import widgets
from pages.parts.state.document import Document

_PER_LINE, _MAX_NAMED = 3, 24


def _name_box(document: Document, fit: Fit, at: int) -> None:
    size, name, cluster = fit.model.cluster_sizes[at], fit.model.names[at], fit.model.numbers[at]
    st.text_input(
        f':color[■]{{foreground="{colour(cluster)}"}} Cluster {cluster} · {count(size, "row")}',
        max_chars=200,
        **widgets.bound(f"name_{cluster}", name, partial(document.rename, cluster)),
    )


def overview(document: Document, fit: Fit) -> None:
    k = fit.tree.n_clusters
    widgets.chart(heat_map(fit, document.traits, list(document.short_titles.values())), "heat_map")
    limit = f" These are the {MAX_TRAITS} that differ most." if len(document.traits) > MAX_TRAITS else ""
    has_dash = any(np.isnan(trait.values).any() for trait in document.traits[:MAX_TRAITS])
    skipped = " A dash means that most of the cluster left the column unanswered." * has_dash
    st.caption(f"Means and shares in your own units, coloured by their distance from the whole table.{limit}{skipped}")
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
    names = [column.name for column in fit.data.columns]
    leading = [names[index] for index in leading_columns(fit.model)[:4]]
    chosen = st.multiselect("Columns to show", names, leading, max_selections=12, label_visibility="collapsed")
    for position, name in enumerate(chosen):
        if not position % 2:
            pair = st.columns(2)
        with pair[position % 2]:
            widgets.chart(distribution(fit, names.index(name)), f"distribution_{position}")
    st.caption("A box holds the middle half of the rows; its whiskers run from 5% to 95%.")


def one_cluster(document: Document, fit: Fit) -> None:
    left, right = st.columns(2)
    titles = [f"Cluster {cluster}" for cluster in fit.model.numbers]
    cluster = titles.index(left.selectbox("Show", titles, key="shown_cluster"))
    with right:
        _name_box(document, fit, cluster)
    st.html(cluster_table_html(fit, only=cluster))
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
    elif (found := document.about("surrogates", surrogates.surrogates)).empty:
        st.markdown(f"The rules leave out {count(unused, 'column')}, and none of those can imitate a split.")
    else:
        widgets.table(found, {"Rows sent alike": "{:.0%}", "By guessing": "{:.0%}"})
        sample = f" Measured on {surrogates.MAX_ROWS:,} sampled rows." if len(fit.data) > surrogates.MAX_ROWS else ""
        st.caption(f"A column that no rule uses may still matter: it can say the same as one that is used.{sample}")
