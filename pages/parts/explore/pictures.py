"""The cards, the plot and the tree. Picking a card or a node opens the editor beside them."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from cubt_core.explain.description import Description
from cubt_core.export.html_tables import cards_html
from cubt_core.model.tree import Tree
from cubt_core.plots.overview import overview
from cubt_core.plots.tree_graph import tree_graph
from cubt_core.plots.tree_layout import Size, below_depth, depth_of, fit_into, inline_svg, readable_depth
from cubt_core.stages.fit import Fit
from pages.parts.common import widgets
from pages.parts.common.pickable import pickable
from pages.parts.explore import editor
from pages.parts.state.document import Document

_MAX_CARDS = 12


def draw(document: Document, description: Description) -> None:
    fit, picked = description.fit, document.picked
    node, k = document.selected if document.selected in fit.tree.sizes else None, fit.tree.n_clusters

    def pick(clicked: int) -> None:
        document.selected = None if clicked == node else clicked

    figures = {at: description.figures(at) for at in range(k)} if k <= 4 else None
    pickable(cards_html(fit.model, k if k <= 4 else 3 if k <= 6 else 4, picked, _MAX_CARDS, figures), "cards", pick)
    if k > _MAX_CARDS:
        st.caption(f"These are the {_MAX_CARDS} largest. The table below has all {k}.")
    height = 380 if k <= 4 else 355
    plot_side, tree_side, *editing = st.columns([41, 59] if node is None else [6, 7, 6], gap="xsmall")
    with tree_side:
        tree = _tree(document, fit, node, (590 if node is None else 365, height), pick)
    with plot_side:
        axes = widgets.choose_view(document, fit)
        chart, caption = overview(fit, axes, height, document.row_names, tree, picked)
        widgets.chart(chart.update_layout(showlegend=False), "partition")
        if caption:
            st.caption(caption)
    if node is not None:
        with editing[0], st.container(border=True, key="editor"):
            editor.draw(document, fit, node)


def _tree(document: Document, fit: Fit, node: int | None, room: Size, pick: Callable[[int], None]) -> Tree:
    trees = {"Grown": fit.growth.tree, "Pruned": fit.pruning.tree, "Joined": fit.tree}
    with st.container(horizontal=True, vertical_alignment="center", wrap=False, gap="xsmall"):
        stage = st.segmented_control(
            "Tree", list(trees), default="Joined", required=True, label_visibility="collapsed", key="stage"
        )
        tree = trees[stage]
        marked = [node] if node is not None and tree is fit.tree else []
        if marked and document.picked is not None:
            marked = [leaf for leaf, at in tree.clusters.items() if at == tree.clusters[marked[0]]]
        way_down = tree.path(node) if node is not None and marked else []
        titles = document.short_titles
        graph = partial(tree_graph, fit.data.columns, tree, fit.clusters_of(tree), titles, marked=marked, compact=True)
        depth, deepest = readable_depth(tree, graph, room, way_down), depth_of(tree)
        if depth < deepest:
            depth = st.selectbox(
                "Depth",
                range(1, deepest + 1),
                index=depth - 1,
                format_func=lambda level: f"Depth {level} of {deepest}",
                label_visibility="collapsed",
                width=150,
            )
        if node is None:
            st.caption("Leaves: " + " → ".join(str(len(each.leaves)) for each in trees.values()))
    fit_into(drawn := graph(below_depth(tree, depth, way_down)), room)
    with st.container(height=room[1] + 10, border=False, key="tree"):
        drawing = inline_svg(drawn)
        pickable(drawing if tree is fit.tree else drawing.replace('<g id="node-', '<g id="stage-'), "picture", pick)
    hint = "Click a box or a card to edit it." if tree is fit.tree else "Sizes count the sampled rows." * fit.sampled
    st.caption(f"A solid arrow is yes, and a dashed one no. {hint}")
    return tree
