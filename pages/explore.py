"""What are my clusters?"""

from functools import partial

import numpy as np
import streamlit as st

from cubt_core.explain.importance import leading_columns
from cubt_core.explain.profiles import means_table
from cubt_core.export.html_tables import cluster_table_html
from cubt_core.plots.partition import Projection, rows_to_draw
from cubt_core.plots.tree_graph import tree_graph
from cubt_core.plots.tree_layout import below_depth, depth_of, readable_depth
from pages.parts import choices, downloads, navigation, summary, widgets

ROOM = (500, 390)

workspace = navigation.enter()
document = workspace.document
fit = document.fit()
titles = document.short_titles
summary.headline(workspace, fit)
summary.notes(workspace, fit)

plot_side, tree_side = st.columns(2, gap="medium")
with tree_side:
    trees = {"Grown": fit.growth.tree, "Pruned": fit.pruning.tree, "Joined": fit.tree}
    with st.container(horizontal=True, vertical_alignment="center"):
        stage = st.segmented_control(
            "Tree", list(trees), default="Joined", required=True, label_visibility="collapsed", key="stage"
        )
        tree = trees[stage]
        shades = fit.clusters_of(tree)
        draw = partial(tree_graph, fit.data.columns, tree, shades, titles)
        depth, deepest = readable_depth(tree, draw, ROOM), depth_of(tree)
        if depth < deepest:
            depth = st.selectbox(
                "Depth",
                range(1, deepest + 1),
                index=depth - 1,
                format_func=lambda level: f"Depth {level} of {deepest}",
                label_visibility="collapsed",
                width=150,
            )
    widgets.tree_chart(draw(below_depth(tree, depth)), ROOM)
    grown, pruned, joined = (len(each.leaves) for each in trees.values())
    sample = " Sizes count the sampled rows." if fit.sampled and tree is not fit.tree else ""
    st.caption(f"Leaves: {grown} grown, {pruned} after pruning, {joined} after joining.{sample}")
with plot_side:
    rows = rows_to_draw(fit.labels)
    view = Projection(fit.data, rows, *widgets.choose_axes(document, fit), document.row_names)
    widgets.chart(view.figure(view.cells(tree, shades) + view.points(fit.labels[rows], titles), 400), "partition")
    if caveats := view.caveats(tree):
        st.caption(caveats)

table_tab, means_tab, rows_tab, count_tab, rules_tab = st.tabs(
    ["Clusters", "All means", "Rows", "How many clusters?", "Fewer rules"], key="explore_tab", on_change="rerun"
)
if table_tab.open:
    table_tab.html(cluster_table_html(fit, max_rules=6))
if means_tab.open:
    indices = sorted(leading_columns(fit.model)[: widgets.MAX_COLUMNS])
    means_tab.dataframe(means_table(fit, indices).set_axis(titles))
    if len(indices) < len(fit.data.columns):
        means_tab.caption(f"The {len(indices)} columns that matter most.")
if rows_tab.open:
    with rows_tab:
        cluster = st.selectbox("Cluster", range(len(titles)), format_func=titles.__getitem__, width=300)
        widgets.show_rows(document, np.flatnonzero(fit.labels == cluster))
if count_tab.open:
    with count_tab:
        choices.cluster_count(document, fit)
if rules_tab.open:
    with rules_tab:
        choices.rule_count(workspace, fit)
downloads.labelled_csv("Download the labelled table", document, fit)
