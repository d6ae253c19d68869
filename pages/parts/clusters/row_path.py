"""Why is this row here?"""

import datetime
from itertools import pairwise

import pandas as pd
import streamlit as st

from cubt_core.columns.kinds.base import Column
from cubt_core.columns.kinds.date import DateColumn
from cubt_core.columns.kinds.measured import Measured
from cubt_core.common import DataError, Floats
from cubt_core.model.rules import side_of
from cubt_core.plots.tree.layout import Size
from cubt_core.plots.tree.picture import Picture
from cubt_core.replay.why import moves
from cubt_core.stages.fit import Fit
from pages.parts.common.text import code
from pages.parts.common.tree_view import tree_view
from pages.parts.state.document import Document

_MAX_LISTED_ROWS = 2_000
_MAX_MOVES = 3
_TREE_ROOM = Size(660, 460)
# Without these limits, Streamlit accepts only dates near the one that is shown.
_EARLIEST = datetime.datetime(1, 1, 1)
_LATEST = datetime.datetime(9999, 1, 1)


def draw(document: Document, fit: Fit) -> None:
    tree = fit.tree
    input_side, answer_side = st.columns([1, 2], gap="medium")
    with input_side:
        position = _pick_row(document)
        row = _edit_row(document, fit, position)

    leaf = int(tree.apply(row[None])[0])  # `apply` takes a matrix, which here has one row
    path = tree.path(leaf)
    with answer_side:
        _explain_path(fit, path)
        _nearest_cut(fit, row)
        tree_view(document.cached(Picture.of_fit, fit), "path_tree", _TREE_ROOM, marked=path, in_sight=[leaf])


def _pick_row(document: Document) -> int:
    """Returns the row's position, from 0. The user counts rows from 1."""
    names = document.row_names
    n_rows = len(document.table.frame)
    if names is None or n_rows > _MAX_LISTED_ROWS:
        number = st.number_input("Row", min_value=1, max_value=n_rows, key=f"row_{document.version}")
        return number - 1

    texts = names.astype("string").fillna("")
    options = [f"{number}: {text}" for number, text in enumerate(texts, start=1)]
    choice = st.selectbox("Row", options, key=f"named_row_{document.version}")
    return options.index(choice)


def _edit_row(document: Document, fit: Fit, position: int) -> Floats:
    """Draws a box for each column that the rules use, and returns the row with whatever was typed into them."""
    row = fit.data.values[position].copy()
    st.caption("Type over any value to try another row.")
    for index in fit.model.used:
        is_missing = index in fit.data.missing and fit.data.missing[index][position]
        value = None if is_missing else row[index]
        # The key holds the row and its value, so that the box starts afresh when either changes.
        key = f"why_{document.version}_{position}_{index}_{row[index]}"
        row[index] = _value_box(fit.data.columns[index], value, key)
    return row


def _value_box(column: Column, value: float | None, key: str) -> float:
    """Draws a box for one cell, and gives its value. An empty box is a missing cell, and gives the stand-in."""
    typed: float | None
    if not isinstance(column, Measured):
        typed = _level_box(column, value, key)
    elif isinstance(column, DateColumn):
        typed = _date_box(column, value, key)
    else:
        typed = _text_box(column, value, key)
    if typed is None:
        return column.fill
    return typed


def _placeholder(column: Column) -> str:
    return f"missing: counts as {column.show(column.fill)}"


def _level_box(column: Column, value: float | None, key: str) -> int | None:
    level = None if value is None else int(value)
    return st.selectbox(
        code(column.name),
        range(column.n_levels),
        index=level,
        format_func=column.show,
        key=key,
        placeholder=_placeholder(column),
    )


def _date_box(column: DateColumn, value: float | None, key: str) -> float | None:
    moment = None
    if value is not None:
        moment = pd.Timestamp(value, unit="s").to_pydatetime()
    chosen = st.datetime_input(code(column.name), moment, min_value=_EARLIEST, max_value=_LATEST, key=key)
    if chosen is None:
        return None
    values = column.values_of(pd.Series([chosen]))
    return float(values[0])


def _text_box(column: Measured, value: float | None, key: str) -> float | None:
    shown = "" if value is None else column.show(value)
    text = st.text_input(code(column.name), shown, key=key, placeholder=_placeholder(column))
    try:
        return column.parse(text)
    except DataError:
        if text.strip():
            st.caption(f":red[That is no {column.kind}, so it counts as missing.]")
        return None


def _explain_path(fit: Fit, path: list[int]) -> None:
    """Names the row's cluster, and lists the conditions that it meets from the root down."""
    tree = fit.tree
    leaf = path[-1]
    title = fit.model.titles[tree.clusters[leaf]]
    opening = f"This row is in {code(title)}"
    if len(path) > 1:
        opening += " because"
    st.markdown(opening)

    conditions = []
    for parent, child in pairwise(path):
        branch = tree.branches[parent]
        side = side_of(fit.data.columns, branch.split, child == branch.left)
        conditions.append(f"1. {code(side)}")  # Markdown numbers the items by itself
    st.markdown("\n".join(conditions))


def _nearest_cut(fit: Fit, row: Floats) -> None:
    """Lists the smallest changes to one column that would put the row in another cluster."""
    sentences = []
    for move in moves(fit, row)[:_MAX_MOVES]:
        change = f"{fit.data.columns[move.column].name} {move.change}"
        title = fit.model.titles[move.cluster]
        sentences.append(f"{code(change)} would move it to {code(title)}.")

    if sentences:
        nearest, *further = sentences
        lines = [f"**Nearest cut:** {nearest}"]
        lines += [f"Further off: {sentence}" for sentence in further]
        st.markdown("  \n".join(lines))
    elif fit.model.used:
        st.markdown("No change to a single column would move it to another cluster.")
