"""Editing the picked node of the tree, and its cluster."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from cubt_core.columns.kinds.base import Column
from cubt_core.columns.kinds.measured import Measured
from cubt_core.common import count
from cubt_core.explain.editing import Offer, offers
from cubt_core.model.edits import Edit, Hand, Merge, Prune, Resplit, cut_at
from cubt_core.model.rules import rule, side_of
from cubt_core.model.tree import Split
from cubt_core.plots.cuts import cut_histogram, cut_stops
from cubt_core.stages.fit import Fit
from pages.parts.common.text import code
from pages.parts.common.widgets import attempt, bound, chart, select, show_problem
from pages.parts.state.document import Document
from pages.parts.state.samples import ASSETS

_BEST_COLUMNS = -1  # an option among the columns' indexes, which stands for no column in particular


def node_title(fit: Fit, node: int) -> str:
    tree = fit.tree
    columns = fit.data.columns
    if node in tree.branches:
        test = side_of(columns, tree.branches[node].split).test
        return f"Split {test} ({count(tree.sizes[node], 'row')})"
    cluster = fit.model.numbered_tree.clusters[node]
    return f"Cluster {cluster}: {rule(columns, tree, node)}"


def draw(document: Document, fit: Fit, node: int) -> None:
    def select_node(chosen: int | None) -> None:
        document.selected = chosen

    all_nodes = [tree_node for tree_node, _ in fit.tree.walk()]
    with st.container(horizontal=True, vertical_alignment="center", wrap=False, gap="xsmall"):
        select(
            "Node to edit",
            all_nodes,
            format_func=partial(node_title, fit),
            label_visibility="collapsed",
            **bound("node", node, select_node),
        )
        st.button("Done", on_click=select_node, args=(None,))
    _manage_focus(node, lambda: select_node(None))
    show_problem("edit")
    if node in fit.tree.branches:
        _edit_branch(document, fit, node)
    else:
        _edit_leaf(document, fit, node)


def _manage_focus(node: int, close: Callable[[], None]) -> None:
    script = (ASSETS / "editor_focus.js").read_text(encoding="utf-8")
    show = st.components.v2.component("cubt_editor_focus", js=script, isolate_styles=False)
    show(data=node, key="editor_focus", on_closed_change=close)


def _bound_to_edit(document: Document, key: str, value: object, edit_for: Callable[[Any], Edit]) -> dict[str, Any]:
    """Arguments for a widget whose new value `edit_for` turns into an edit of the tree."""

    def apply(new_value: Any) -> None:
        # The edit is built inside the attempt, so that text which cannot be parsed is reported too.
        attempt("edit", lambda: document.edit(edit_for(new_value)))

    return bound(key, value, apply)


def _edit_branch(document: Document, fit: Fit, node: int) -> None:
    split = fit.tree.branches[node].split
    column = fit.data.columns[split.column]
    rows = fit.tree.rows_at(node, fit.data.values)
    cells = fit.data.values[rows, split.column]
    stops = []  # the values that the slider offers for the cut
    if isinstance(column, Measured):
        stops = cut_stops(column, cells, split.cut)
    chart(cut_histogram(column, cells, fit.numbered_labels[rows], split, stops), "histogram")

    if split.levels is not None:
        _choose_levels(document, node, column, split.column, split.levels)
    elif isinstance(column, Measured) and not column.flag:
        _move_cut(document, fit, node, column, stops)

    other_splits = document.cached(offers, document.displayed_fit(), node)
    _choose_offer(document, fit, "Swap for another column", "swap", other_splits)

    def prune() -> None:
        attempt("edit", lambda: document.edit(Prune(node)))

    st.button("Prune: make this one leaf", on_click=prune, key="prune")


def _choose_levels(document: Document, node: int, column: Column, column_index: int, levels: frozenset[int]) -> None:
    def split_on(new_levels: list[int]) -> Edit:
        return Resplit(node, Split(column_index, levels=frozenset(new_levels)))

    binding = _bound_to_edit(document, "levels", sorted(levels), split_on)
    select("Levels on the yes side", range(column.n_levels), many=True, format_func=column.show, **binding)


def _move_cut(document: Document, fit: Fit, node: int, column: Measured, stops: list[float]) -> None:
    split = fit.tree.branches[node].split

    def move_to(value: float) -> Edit:
        return Resplit(node, cut_at(fit.data.columns, split.column, value))

    def move_to_typed(text: str) -> Edit:
        return move_to(column.parse(text))

    if len(stops) > 1:
        binding = _bound_to_edit(document, "cut_slider", split.cut, move_to)
        st.select_slider("Slide the cut", stops, format_func=column.show, label_visibility="collapsed", **binding)
    binding = _bound_to_edit(document, "cut", column.show(split.cut), move_to_typed)
    st.text_input(f"Yes if {code(column.name)} is at most", **binding)


def _choose_offer(document: Document, fit: Fit, label: str, key: str, offered: list[Offer]) -> None:
    """A list of possible splits. Choosing one makes its edit."""

    def describe(position: int) -> str:
        offer = offered[position]
        test = side_of(fit.data.columns, offer.edit.split).test
        warning = " · empties a rule" if offer.empties_a_rule else ""
        return f"fit {offer.gain:+.1%} · {test}{warning}"

    select(
        label,
        range(len(offered)),
        index=None,
        format_func=describe,
        placeholder="Choose a split" if offered else "No split parts these rows",
        disabled=not offered,
        **_bound_to_edit(document, key, None, lambda position: offered[position].edit),
    )


def _edit_leaf(document: Document, fit: Fit, node: int) -> None:
    position = fit.tree.clusters[node]
    cluster = fit.model.numbers[position]
    name = fit.model.names[position]
    st.text_input("Name", max_chars=200, **bound("cluster_name", name, partial(document.rename, cluster)))

    other_titles = {number: title for number, title in fit.model.title_by_number.items() if number != cluster}
    if other_titles:
        merging = _bound_to_edit(document, "merge", None, lambda other: Merge(other, cluster))
        _choose_cluster("Merge another cluster into this one", other_titles, merging)
        n_rules = list(fit.tree.clusters.values()).count(position)
        if n_rules > 1:
            handing = _bound_to_edit(document, "hand", None, partial(Hand, node))
            _choose_cluster("Hand this rule alone to", other_titles, handing)

    _split_leaf(document, fit, node)


def _choose_cluster(label: str, titles: dict[int, str], binding: dict[str, Any]) -> None:
    select(label, titles, index=None, format_func=titles.__getitem__, placeholder="Choose a cluster", **binding)


def _split_leaf(document: Document, fit: Fit, node: int) -> None:
    columns = fit.data.columns

    def column_label(index: int) -> str:
        if index == _BEST_COLUMNS:
            return "The best columns"
        return columns[index].name

    choice = st.selectbox(
        "Split this rule on",
        [_BEST_COLUMNS, *range(len(columns))],
        format_func=column_label,
        key=f"split_column_{document.version}",
    )
    column_index = None if choice == _BEST_COLUMNS else choice
    splits = document.cached(offers, document.displayed_fit(), node, column_index)
    _choose_offer(document, fit, "At", "split", splits)
