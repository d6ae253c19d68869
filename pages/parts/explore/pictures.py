"""The cards, the plot, the tree and the chart of cluster counts. Picking a card or a box opens the editor."""

from functools import partial

import streamlit as st

from cubt_core.model.edits import Resplit
from cubt_core.model.tree import Split
from cubt_core.plots.overview import overview
from cubt_core.plots.tree.layout import Size
from cubt_core.plots.tree.picture import Picture
from cubt_core.plots.workings import heights_chart
from cubt_core.profiles.description import Description
from cubt_core.stages.fit import Fit
from pages.parts.common import widgets
from pages.parts.common.plot_view import plot_view
from pages.parts.common.tree_view import Editing, tree_view
from pages.parts.common.widgets import chart
from pages.parts.explore import cards
from pages.parts.state.document import Document

_PLOT_HEIGHT = 430
_TREE_ROOM = Size(620, 480)
_HINT = "Point at a box to find its rows. Click it to rename or edit it. Drag a cut to move it."

# What Auto does depends on the coordinates in which the rows were placed.
_AUTO_EXPLANATIONS = {
    "columns": "Auto stops where the bars drop most.",
    "components": "With no separate groups, Auto makes four clusters, or more if one would hold most rows.",
    "memberships": "Auto takes as many clusters as the table has groups.",
}


def draw(document: Document, description: Description) -> None:
    fit = description.fit
    tree = fit.tree
    node = document.edited_node
    pick = partial(_pick, document)

    # A split is marked alone, and a leaf together with the other leaves of its cluster.
    marked: list[int] = []
    if node is not None and node in tree.branches:
        marked = [node]
    elif node is not None:
        marked = [leaf for leaf, cluster in tree.clusters.items() if cluster == tree.clusters[node]]

    def move(split_node: int, split: Split) -> None:
        widgets.attempt("edit", lambda: document.edit(Resplit(split_node, split)))

    cards.draw(document.summary, document.picked, pick)
    plot_side, tree_side = st.container(key="pictures").columns([39, 61], gap="small")
    with plot_side:
        axes = widgets.choose_view(document, fit)
        figure, caption = overview(fit, axes, _PLOT_HEIGHT, document.row_names, shows_stages=True)
        lit_leaves = [leaf for top in marked for leaf in tree.leaves_under(top)]
        plot_view(figure, widgets.view_of(document, fit, axes), lit_leaves or None)
        if caption:
            widgets.folded("About this plot", caption)
    with tree_side:
        picture = document.cached(Picture.of_fit, fit)
        tree_view(picture, "tree", _TREE_ROOM, marked, marked[:1], Editing(fit.data, pick, move))
        hint = _HINT
        if tree.n_clusters > cards.MAX_CARDS:
            hint += f" The {cards.MAX_CARDS} largest clusters have cards; the table below has all {tree.n_clusters}."
        st.caption(hint, text_alignment="center")


def _pick(document: Document, node: int) -> None:
    """Selects a node, or closes the editor on a second click. Picking a split turns the plot to its column."""
    if node == document.selected:
        document.selected = None
        return
    document.selected = node
    branch = document.fit().tree.branches.get(node)
    if branch:
        document.turn_plot_to(branch.split.column)


def cluster_count(document: Document, fit: Fit) -> None:
    """Draws the chart of merge heights, which shows the numbers of clusters that stand out."""
    n_clusters = fit.tree.n_clusters
    if document.fit().is_edited:
        st.markdown("**This is about the method's own result, not about your tree.**")
    if fit.joining.n_leaves == 1:
        st.markdown("There is nothing to choose from: the sliders leave no division.")
        return
    chart(heights_chart(fit.joining, n_clusters), "counts")
    st.caption(
        f"{_AUTO_EXPLANATIONS[fit.space.coordinates]} Each cluster needs a leaf; lower mindev for more leaves. "
        "Choose the number under Clusters, in the sidebar."
    )
