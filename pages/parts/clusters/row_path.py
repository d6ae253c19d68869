"""Why is this row here?"""

import datetime
from itertools import pairwise

import pandas as pd
import streamlit as st

from cubt_core.columns.kinds.base import Column
from cubt_core.columns.kinds.date import DateColumn
from cubt_core.columns.kinds.measured import Measured
from cubt_core.common import DataError, Floats
from cubt_core.explain.why import moves
from cubt_core.model.rules import side_of
from cubt_core.plots.tree_graph import tree_graph
from cubt_core.stages.fit import Fit
from pages.parts.common import widgets
from pages.parts.common.text import code
from pages.parts.state.document import Document

_MAX_LISTED = 2_000


def draw(document: Document, fit: Fit) -> None:
    tree, columns = fit.tree, fit.data.columns
    inputs, answer = st.columns([1, 2], gap="medium")
    with inputs:
        position = _pick_row(document)
        row = fit.data.values[position].copy()
        st.caption("Type over any value to try another row.")
        for index in fit.model.used:
            is_missing = index in fit.data.missing and fit.data.missing[index][position]
            key = f"why_{document.version}_{position}_{index}_{row[index]}"
            row[index] = _value_box(columns[index], None if is_missing else row[index], key)
    path = tree.path(int(tree.apply(row[None])[0]))
    with answer:
        st.markdown(
            f"This row is in cluster {code(fit.model.titles[tree.clusters[path[-1]]])}" + " because" * (len(path) > 1)
        )
        steps = [(tree.branches[parent], child) for parent, child in pairwise(path)]
        st.markdown("\n".join(f"1. {code(side_of(columns, fork.split, child == fork.left))}" for fork, child in steps))
        _nearest_cut(fit, row)
        off_path = [node for node in tree.branches if node not in path]
        graph = tree_graph(columns, tree, fit.clusters_of(tree), document.short_titles, folded=off_path, marked=path)
        widgets.tree_chart(graph, (640, 340))


def _pick_row(document: Document) -> int:
    names, n_rows = document.row_names, len(document.table.frame)
    if names is None or n_rows > _MAX_LISTED:
        return st.number_input("Row", 1, n_rows, key=f"row_{document.version}") - 1
    labels = [f"{position}: {name}" for position, name in enumerate(names.astype("string").fillna(""), start=1)]
    return labels.index(st.selectbox("Row", labels, key=f"named_row_{document.version}"))


def _value_box(column: Column, value: float | None, key: str) -> float:
    """An empty box is a missing cell, and so the column's stand-in."""
    label, placeholder = code(column.name), f"missing: counts as {column.show(column.fill)}"
    typed: float | None
    if not isinstance(column, Measured):
        levels = range(column.n_levels)
        start = None if value is None else int(value)
        typed = st.selectbox(label, levels, start, column.show, key=key, placeholder=placeholder)
    elif isinstance(column, DateColumn):
        moment = None if value is None else pd.Timestamp(value, unit="s").to_pydatetime()
        chosen = st.datetime_input(label, moment, datetime.datetime(1, 1, 1), datetime.datetime(9999, 1, 1), key=key)
        typed = None if chosen is None else float(column.values_of(pd.Series([chosen]))[0])
    else:
        text = st.text_input(label, "" if value is None else column.show(value), key=key, placeholder=placeholder)
        try:
            typed = column.parse(text)
        except DataError:
            typed = None
            if text.strip():
                st.caption(f":red[That is no {column.kind}, so it counts as missing.]")
    return column.fill if typed is None else typed


def _nearest_cut(fit: Fit, row: Floats) -> None:
    lines = []
    for move in moves(fit, row)[:3]:
        change = f"{fit.data.columns[move.column].name} {move.change}"
        lines.append(f"{code(change)} would move it to {code(fit.model.titles[move.cluster])}")
    if lines:
        st.markdown(f"**Nearest cut:** {lines[0]}." + "".join(f"  \nFurther off: {line}." for line in lines[1:]))
    elif fit.model.used:
        st.markdown("No change to a single column would move it to another cluster.")
