"""Editing the picked node of the tree, and its cluster."""

from collections.abc import Callable
from functools import partial
from html import escape
from typing import Any

import streamlit as st

from cubt_core.columns.kinds.base import Column
from cubt_core.columns.kinds.measured import Measured
from cubt_core.model.edits import Edit, Hand, Merge, Prune, Resplit, cut_at
from cubt_core.model.rules import side_of
from cubt_core.model.tree import Split
from cubt_core.replay.editing import OtherSplit, other_splits
from cubt_core.stages.fit import Fit
from pages.parts.common.widgets import attempt, bound, select
from pages.parts.state.document import Document
from pages.parts.state.samples import ASSETS

_BEST_COLUMNS = -1  # an option among the columns' indexes, which stands for no column in particular


def draw(document: Document, fit: Fit, node: int) -> None:
    """Draws one row of controls. Their labels are hidden, so each says what it is in its placeholder."""

    def close() -> None:
        document.selected = None

    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="editor"):
        _manage_focus(node, close)
        if node in fit.tree.branches:
            _edit_branch(document, fit, node)
        else:
            _edit_leaf(document, fit, node)
        st.button("Done", type="primary", on_click=close)


def _manage_focus(node: int, close: Callable[[], None]) -> None:
    script = (ASSETS / "editor_focus.js").read_text(encoding="utf-8")
    show = st.components.v2.component("cubt_editor_focus", js=script, isolate_styles=False)
    show(data=node, key="editor_focus", on_closed_change=close)


def _bound_to_edit(document: Document, key: str, value: object, edit_for: Callable[[Any], Edit]) -> dict[str, Any]:
    """Gives arguments for a widget whose new value `edit_for` turns into an edit of the tree."""

    def apply(new_value: Any) -> None:
        # The edit is built inside the attempt, so that text which cannot be parsed is reported too.
        attempt("edit", lambda: document.edit(edit_for(new_value)))

    return bound(key, value, apply)


def _edit_branch(document: Document, fit: Fit, node: int) -> None:
    split = fit.tree.branches[node].split
    column = fit.data.columns[split.column]
    if split.levels is not None:
        _choose_levels(document, node, column, split.column, split.levels)
    elif isinstance(column, Measured) and not column.flag:
        _type_cut(document, fit, node, column)
    else:
        _lead_in(f"Split on {column.name}")

    splits = document.cached(other_splits, document.description.unnamed_fit, node)
    _choose_split(document, fit, "Swap for another column…", "swap", splits)

    def prune() -> None:
        attempt("edit", lambda: document.edit(Prune(node)))

    st.button("Prune: make this one leaf", on_click=prune, key="prune")


def _choose_levels(document: Document, node: int, column: Column, column_index: int, levels: frozenset[int]) -> None:
    def split_on(new_levels: list[int]) -> Edit:
        return Resplit(node, Split(column_index, levels=frozenset(new_levels)))

    binding = _bound_to_edit(document, "levels", sorted(levels), split_on)
    _lead_in(f"First branch: {column.name} is")
    options: dict[str, Any] = {
        "many": True,
        "format_func": column.readable,
        "label_visibility": "collapsed",
        "wrap": False,
    }
    select("Levels on the first branch", range(column.n_levels), **options, **binding)


def _type_cut(document: Document, fit: Fit, node: int, column: Measured) -> None:
    split = fit.tree.branches[node].split

    def move_to(text: str) -> Edit:
        return Resplit(node, cut_at(fit.data.columns, split.column, column.parse(text)))

    _lead_in(f"{column.name} up to")
    binding = _bound_to_edit(document, "cut", column.show(split.cut), move_to)
    st.text_input("The cut", label_visibility="collapsed", width=170, **binding)


def _lead_in(text: str) -> None:
    st.html(f'<div class="cubt-lead-in" title="{escape(text)}">{escape(text)}</div>', width="content")


def _choose_split(document: Document, fit: Fit, label: str, key: str, offered: list[OtherSplit]) -> None:
    """Draws a list of possible splits. Choosing one makes its edit."""

    def describe(position: int) -> str:
        other = offered[position]
        test = side_of(fit.data.columns, other.edit.split).test
        warning = " · empties a rule" if other.empties_a_rule else ""
        return f"fit {other.gain:+.1%} · {test}{warning}"

    select(
        label,
        range(len(offered)),
        index=None,
        format_func=describe,
        placeholder=label if offered else "No other split parts these rows",
        label_visibility="collapsed",
        disabled=not offered,
        **_bound_to_edit(document, key, None, lambda position: offered[position].edit),
    )


def _edit_leaf(document: Document, fit: Fit, node: int) -> None:
    position = fit.tree.clusters[node]
    cluster = fit.model.numbers[position]
    name = fit.model.names[position]
    _lead_in("Name")
    binding = bound("cluster_name", name, partial(document.rename, cluster))
    st.text_input("Name", max_chars=200, label_visibility="collapsed", **binding)

    other_titles = {number: title for number, title in fit.model.title_by_number.items() if number != cluster}
    if other_titles:
        merging = _bound_to_edit(document, "merge", None, lambda other: Merge(other, cluster))
        _choose_cluster("Merge with…", other_titles, merging)
        n_rules = list(fit.tree.clusters.values()).count(position)
        if n_rules > 1:
            handing = _bound_to_edit(document, "hand", None, partial(Hand, node))
            _choose_cluster("Give this rule to…", other_titles, handing)

    _split_leaf(document, fit, node)


def _choose_cluster(label: str, titles: dict[int, str], binding: dict[str, Any]) -> None:
    options: dict[str, Any] = {"format_func": titles.__getitem__, "placeholder": label, "label_visibility": "collapsed"}
    select(label, titles, index=None, **options, **binding)


def _split_leaf(document: Document, fit: Fit, node: int) -> None:
    columns = fit.data.columns

    def column_label(index: int) -> str:
        if index == _BEST_COLUMNS:
            return "Split on the best columns"
        return f"Split on {columns[index].name}"

    choice = st.selectbox(
        "Split this rule on",
        [_BEST_COLUMNS, *range(len(columns))],
        format_func=column_label,
        label_visibility="collapsed",
        key=f"split_column_{document.version}",
    )
    column_index = None if choice == _BEST_COLUMNS else choice
    splits = document.cached(other_splits, document.description.unnamed_fit, node, column_index)
    _choose_split(document, fit, "Split at…", "split", splits)
