"""The cards, the plot and the tree. Picking a card or a node opens the editor beside them."""

from collections.abc import Callable
from functools import partial

import graphviz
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

_TREE_WIDTH = 590  # pixels, while the editor is closed
_MAX_CARDS = 12
_MAX_CARDS_IN_ONE_ROW = 4


def draw(document: Document, description: Description) -> None:
    fit = description.fit
    picked = document.picked
    node = None  # the node that is being edited
    if document.selected in fit.tree.sizes:
        node = document.selected

    def pick(clicked: int) -> None:
        """A second click on a node closes the editor."""
        document.selected = None if clicked == node else clicked

    _draw_cards(description, picked, pick)

    has_one_row_of_cards = fit.tree.n_clusters <= _MAX_CARDS_IN_ONE_ROW
    height = 380 if has_one_row_of_cards else 330
    if node is None:
        plot_side, tree_side = st.columns([41, 59], gap="xsmall")
        tree_width = _TREE_WIDTH
    else:
        plot_side, tree_side, editor_side = st.columns([5, 8, 6], gap="xsmall")
        tree_width = 425

    # The tree comes first, because the plot shows whichever stage's tree was chosen there.
    with tree_side:
        tree = _draw_tree(document, fit, node, (tree_width, height), pick)
    with plot_side:
        _draw_plot(document, fit, tree, picked, height)
    if node is not None:
        with editor_side, st.container(border=True, key="editor"):
            editor.draw(document, fit, node)


def _cards_per_row(n_clusters: int) -> int:
    if n_clusters <= _MAX_CARDS_IN_ONE_ROW:
        return n_clusters
    if n_clusters <= 6:  # two rows of three are more even than a row of four and a short one
        return 3
    return _MAX_CARDS_IN_ONE_ROW


def _draw_cards(description: Description, picked: int | None, pick: Callable[[int], None]) -> None:
    fit = description.fit
    n_clusters = fit.tree.n_clusters
    figures = {position: description.figures(position) for position in range(n_clusters)}
    cards = cards_html(fit.model, _cards_per_row(n_clusters), picked, _MAX_CARDS, figures)
    pickable(cards, "cards", pick)
    if n_clusters > _MAX_CARDS:
        st.caption(f"These are the {_MAX_CARDS} largest. The table below has all {n_clusters}.")


def _draw_plot(document: Document, fit: Fit, tree: Tree, picked: int | None, height: int) -> None:
    axes = widgets.choose_view(document, fit)
    figure, caption = overview(fit, axes, height, document.row_names, tree, picked)
    widgets.chart(figure.update_layout(showlegend=False), "partition")
    if caption:
        widgets.folded("About this plot", caption)


def _draw_tree(document: Document, fit: Fit, node: int | None, size: Size, pick: Callable[[int], None]) -> Tree:
    """Draws the tree of the stage that the user chooses, and returns that tree."""
    trees = {"Grown": fit.growth.tree, "Pruned": fit.pruning.tree, "Joined": fit.tree}
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        stage = st.segmented_control(
            "Tree", list(trees), default="Joined", required=True, label_visibility="collapsed", key="stage"
        )
        tree = trees[stage]
        is_editable = tree is fit.tree
        marked: list[int] = []
        open_nodes: list[int] = []  # these are never folded away
        if is_editable and node is not None:
            marked = _nodes_to_mark(document, tree, node)
            open_nodes = tree.path(node)

        titles = document.titles
        shades = fit.clusters_of(tree)
        build_graph = partial(
            tree_graph, fit.data.columns, tree, shades, titles, marked=marked, compact=True, noun=fit.model.noun
        )
        direction, depth = _full_width_layout(tree, build_graph, size[1])
        if node is not None:  # the editor takes some of the room, but the tree does not turn
            depth = readable_depth(tree, build_graph, size, open_nodes, direction)
        depth = _choose_depth(tree, depth)
        if node is None:
            leaf_counts = [str(len(stage_tree.leaves)) for stage_tree in trees.values()]
            st.caption("Leaves: " + " → ".join(leaf_counts))

    graph = build_graph(below_depth(tree, depth, open_nodes))
    fit_into(graph, size, direction)
    with st.container(height=size[1] + 10, border=False, key="tree"):
        drawing = inline_svg(graph)
        if not is_editable:
            # Only boxes whose id starts with "node-" can be picked.
            drawing = drawing.replace('<g id="node-', '<g id="stage-')
        pickable(drawing, "picture", pick)
    st.caption(f"A solid arrow is yes, and a dashed one no. {_tree_hint(fit, is_editable)}")
    return tree


def _full_width_layout(
    tree: Tree, build_graph: Callable[[list[int]], graphviz.Digraph], height: int
) -> tuple[str, int]:
    """The direction that suits the tree while the editor is closed, and the depth that can then be read."""
    room = (_TREE_WIDTH, height)
    depth = readable_depth(tree, build_graph, room)
    graph = build_graph(below_depth(tree, depth))
    fit_into(graph, room)
    return str(graph.graph_attr["rankdir"]), depth


def _nodes_to_mark(document: Document, tree: Tree, node: int) -> list[int]:
    """A split is marked alone. A leaf is marked together with the other leaves of its cluster."""
    if document.picked is None:
        return [node]
    return [leaf for leaf, cluster in tree.clusters.items() if cluster == tree.clusters[node]]


def _choose_depth(tree: Tree, readable: int) -> int:
    """The choice is offered only if the whole tree is too large to read."""
    deepest = depth_of(tree)
    if readable >= deepest:
        return readable
    return st.selectbox(
        "Depth",
        range(1, deepest + 1),
        index=readable - 1,
        format_func=lambda depth: f"Depth {depth} of {deepest}",
        label_visibility="collapsed",
        width=150,
    )


def _tree_hint(fit: Fit, is_editable: bool) -> str:
    if is_editable:
        return "Click a box or a card to rename or edit it."
    return fit.stage_sizes
