"""The cards, the plot and the tree. Picking a card or a node opens the editor beside them."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from cubt_core.export.html_tables import cards_html
from cubt_core.plots.partition import Projection, rows_to_draw
from cubt_core.plots.tree_graph import tree_graph
from cubt_core.plots.tree_layout import Size, below_depth, depth_of, fit_into, readable_depth, svg
from cubt_core.stages.fit import Fit
from cubt_core.stages.tree import Tree
from pages.parts.common import widgets
from pages.parts.common.pickable import pickable
from pages.parts.explore import editor
from pages.parts.state.document import Document

_HEIGHT, _MAX_CARDS = 350, 12


def draw(document: Document, fit: Fit) -> None:
    node = document.selected if document.selected in fit.tree.sizes else None

    def pick(picked: int) -> None:
        document.selected = None if picked == node else picked

    cluster = fit.model.numbered_tree.clusters.get(-1 if node is None else node)
    pickable(cards_html(fit.model, cluster, _MAX_CARDS), "cards", pick)
    plot_side, tree_side, *editing = st.columns([1, 1] if node is None else [6, 7, 6])
    with tree_side:
        tree = _tree(document, fit, node, (500 if node is None else 360, _HEIGHT), pick)
    with plot_side:
        rows = rows_to_draw(fit.labels)
        view = Projection(fit.data, rows, *widgets.choose_axes(document, fit), document.row_names)
        traces = view.cells(tree, fit.clusters_of(tree)) + view.points(fit.numbered_labels[rows], document.short_titles)
        widgets.chart(view.figure(traces, _HEIGHT).update_layout(showlegend=False), "partition")
        if caveats := view.caveats(tree):
            st.caption(caveats)
    if node is not None:
        with editing[0], st.container(border=True, key="editor"):
            editor.draw(document, fit, node)


def _tree(document: Document, fit: Fit, node: int | None, room: Size, pick: Callable[[int], None]) -> Tree:
    trees = {"Grown": fit.growth.tree, "Pruned": fit.pruning.tree, "Joined": fit.tree}
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        stage = st.segmented_control(
            "Tree", list(trees), default="Joined", required=True, label_visibility="collapsed", key="stage"
        )
        tree = trees[stage]
        marked = [node] if node is not None and tree is fit.tree else []
        way_down = [above for each in marked for above in tree.path(each)]
        graph = partial(tree_graph, fit.data.columns, tree, fit.clusters_of(tree), document.short_titles, marked=marked)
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
    fit_into(drawn := graph(below_depth(tree, depth, way_down)), room)
    with st.container(height=room[1] + 10, border=False, key="tree"):
        drawing = svg(drawn)
        drawing = drawing[drawing.index("<svg") :]
        pickable(drawing if tree is fit.tree else drawing.replace('<g id="node-', '<g id="stage-'), "picture", pick)
    grown, pruned, joined = (len(each.leaves) for each in trees.values())
    sample = " Sizes count the sampled rows." if fit.sampled and tree is not fit.tree else ""
    hint = " Click a box to edit it." if tree is fit.tree else sample
    st.caption(
        f"Leaves: {grown} grown, {pruned} after pruning, {joined} {'now' if fit.method_fit else 'after joining'}.{hint}"
    )
    return tree
