"""What are my clusters, and how do I make them mine?"""

import numpy as np
import streamlit as st

from cubt_core.explain.importance import leading_columns
from cubt_core.explain.profiles import means_table
from cubt_core.export.html_tables import cluster_table_html
from pages.parts.common import downloads, navigation, widgets
from pages.parts.compare import attempts
from pages.parts.explore import choices, pictures, steer, summary

workspace = navigation.enter()
document = workspace.document
heading = st.container(horizontal=True, vertical_alignment="center", horizontal_alignment="distribute")
title = heading.container(width="content")
with heading:
    steer.draw(document)  # first, as it is the way out when nothing can be clustered
fit = document.fit()
with title:
    summary.headline(fit)
summary.notes(workspace, fit)
pictures.draw(document, fit)

titles = document.short_titles
table_tab, means_tab, rows_tab, count_tab, rules_tab = st.tabs(
    ["Clusters", "All means", "Rows", "How many clusters?", "Fewer rules"], key="explore_tab", on_change="rerun"
)
if table_tab.open:
    table_tab.html(cluster_table_html(fit, max_rules=6))
if means_tab.open:
    indices = sorted(leading_columns(fit.model)[: widgets.MAX_COLUMNS])
    means_tab.dataframe(means_table(fit, indices).set_axis(list(titles.values())))
    if len(indices) < len(fit.data.columns):
        means_tab.caption(f"The {len(indices)} columns that matter most.")
if rows_tab.open:
    with rows_tab:
        cluster = st.selectbox("Cluster", titles, format_func=titles.__getitem__, width=300)
        widgets.show_rows(document, np.flatnonzero(fit.numbered_labels == cluster))
if count_tab.open:
    with count_tab:
        choices.cluster_count(document, document.method_fit())
if rules_tab.open:
    with rules_tab:
        choices.rule_count(workspace, document.method_fit())
with st.container(horizontal=True):
    downloads.labelled_csv("Download the labelled table", document, fit)
    downloads.saved_work("Save this work", document, fit)
    with st.container(width=420):
        attempts.keep(document)
