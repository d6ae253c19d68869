"""Editing the picked node of the tree, and its cluster."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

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


def node_title(fit: Fit, node: int) -> str:
    tree, columns = fit.tree, fit.data.columns
    if branch := tree.branches.get(node):
        return f"Split {side_of(columns, branch.split).test} ({count(tree.sizes[node], 'row')})"
    return f"Cluster {fit.model.numbered_tree.clusters[node]}: {rule(columns, tree, node)}"


def draw(document: Document, fit: Fit, node: int) -> None:
    with st.container(horizontal=True, vertical_alignment="center", wrap=False, gap="xsmall"):
        select(
            "Node to edit",
            [each for each, _ in fit.tree.walk()],
            format_func=partial(node_title, fit),
            label_visibility="collapsed",
            **bound("node", node, partial(setattr, document, "selected")),
        )
        st.button("Done", on_click=setattr, args=(document, "selected", None))
    show_problem("edit")
    (_branch if node in fit.tree.branches else _leaf)(document, fit, node)


def _editing(document: Document, key: str, value: object, edit_for: Callable[[Any], Edit]) -> dict[str, Any]:
    return bound(key, value, lambda new: attempt("edit", lambda: document.edit(edit_for(new))))


def _branch(document: Document, fit: Fit, node: int) -> None:
    split = fit.tree.branches[node].split
    column = fit.data.columns[split.column]
    rows = fit.tree.rows_at(node, fit.data.values)
    cells = fit.data.values[rows, split.column]
    stops = cut_stops(column, cells, split.cut) if isinstance(column, Measured) else []
    chart(cut_histogram(column, cells, fit.numbered_labels[rows], split, stops), "histogram")
    if split.levels is not None:
        select(
            "Levels on the yes side",
            range(column.n_levels),
            many=True,
            format_func=column.show,
            **_editing(
                document,
                "levels",
                sorted(split.levels),
                lambda new: Resplit(node, Split(split.column, levels=frozenset(new))),
            ),
        )
    elif isinstance(column, Measured) and not column.flag:

        def move(value: float) -> Edit:
            return Resplit(node, cut_at(fit.data.columns, split.column, value))

        if len(stops) > 1:
            sliding = _editing(document, "cut_slider", split.cut, move)
            st.select_slider("Slide the cut", stops, format_func=column.show, label_visibility="collapsed", **sliding)
        typing = _editing(document, "cut", column.show(split.cut), lambda text: move(column.parse(text)))
        st.text_input(f"Yes if {code(column.name)} is at most", **typing)
    _choose_offer(
        document, fit, "Swap for another column", "swap", document.cached(offers, document.displayed_fit(), node)
    )
    st.button(
        "Prune: make this one leaf", on_click=attempt, args=("edit", lambda: document.edit(Prune(node))), key="prune"
    )


def _choose_offer(document: Document, fit: Fit, label: str, key: str, found: list[Offer]) -> None:
    def text(place: int) -> str:
        gain, test = found[place].gain, side_of(fit.data.columns, found[place].edit.split).test
        return f"{'empties a rule' if gain is None else f'fit {gain:+.1%}'} · {test}"

    select(
        label,
        range(len(found)),
        index=None,
        format_func=text,
        placeholder="Choose a split" if found else "No split parts these rows",
        disabled=not found,
        **_editing(document, key, None, lambda place: found[place].edit),
    )


def _leaf(document: Document, fit: Fit, node: int) -> None:
    model, at = fit.model, fit.tree.clusters[node]
    cluster = model.numbers[at]
    others = {number: title for number, title in model.title_by_number.items() if number != cluster}
    st.text_input("Name", max_chars=200, **bound("cluster_name", model.names[at], partial(document.rename, cluster)))
    choices: dict[str, tuple[str, Callable[[int], Edit]]] = {
        "merge": ("Merge another cluster into this one", lambda other: Merge(other, cluster))
    }
    if list(fit.tree.clusters.values()).count(at) > 1:
        choices["hand"] = ("Hand this rule alone to", partial(Hand, node))
    for key, (label, edit_for) in choices.items() if others else ():
        editing = _editing(document, key, None, edit_for)
        select(label, others, index=None, format_func=others.__getitem__, placeholder="Choose a cluster", **editing)
    columns = fit.data.columns
    index = st.selectbox(
        "Split this rule on",
        [-1, *range(len(columns))],
        format_func=lambda index: "The best columns" if index < 0 else columns[index].name,
        key=f"split_column_{document.version}",
    )
    found = document.cached(offers, document.displayed_fit(), node, None if index < 0 else index)
    _choose_offer(document, fit, "At", "split", found)
