"""Widgets and displays that several pages share."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import graphviz
import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from cubt_core.common import DataError, Ints, Progress
from cubt_core.explain.importance import leading_axes
from cubt_core.export.html_tables import table_html
from cubt_core.plots.tree_layout import Size, fit_into
from cubt_core.stages.fit import Fit
from pages.parts.common.text import safe
from pages.parts.state.document import Document

MAX_ROWS, MAX_COLUMNS = 500, 60  # of any table that is sent to the browser
_MAX_COUNT = 50  # of clusters, in the list to choose from
_MOMENT = 0.2  # seconds
_AUTO, _BY_ETA = "Auto", "By η"


def bound(key: str, value: object, apply: Callable[[Any], object]) -> dict[str, Any]:
    """Arguments for a widget that shows `value` and reports changes. The workspace stays the one truth."""
    st.session_state[key] = value
    return {"key": key, "on_change": lambda: apply(st.session_state[key])}


def select(
    label: str, options: Iterable[Any], key: str, on_change: Callable[[], object], many: bool = False, **rest: Any
) -> None:
    """A `bound` box. If its options change while a click is on its way, Streamlit reports the label that has gone."""
    offered = list(options)

    def changed() -> None:
        if all(each in offered for each in (st.session_state[key] if many else [st.session_state[key]])):
            on_change()

    box: Any = st.multiselect if many else st.selectbox
    box(label, offered, key=key, on_change=changed, **rest)


def attempt(place: str, change: Callable[[], object]) -> None:
    """A choice that fails leaves all as it was, and `show_problem` says why."""
    try:
        change()
    except DataError as error:
        st.session_state[f"{place}_problem"] = str(error)


def show_problem(place: str) -> None:
    if problem := st.session_state.pop(f"{place}_problem", None):
        st.error(f"**Nothing was changed.** {safe(problem)}")


def generation() -> int:
    """In the keys of widgets that hold a visitor's data, so that forgetting empties them."""
    return int(st.session_state.get("forgotten", 0))


def edited_grid(
    grid: pd.DataFrame,
    name: str,
    apply: Callable[[int, dict[str, Any]], object],
    config: dict[str, Any],
    **options: Any,
) -> None:
    """The columns of `config` can be changed, unless it disables them."""
    # A new key after each edit drops the widget's own record of it: the document holds it now.
    key = f"{name}_{st.session_state.get('grid_edits', 0)}"

    def changed() -> None:
        st.session_state["grid_edits"] = st.session_state.get("grid_edits", 0) + 1
        for row, change in st.session_state[key]["edited_rows"].items():
            attempt(name, partial(apply, int(row), change))

    fixed = [column for column in grid if column not in config]
    height: Any = "content" if len(grid) <= 12 else 420
    st.data_editor(
        grid,
        key=key,
        on_change=changed,
        hide_index=True,
        height=height,
        disabled=fixed,
        column_config=config,
        **options,
    )


def cluster_count(document: Document, key: str, text: Callable[[object], str] = str, **options: Any) -> None:
    settings = document.settings
    counts = sorted({*range(1, min(len(document.table.frame), _MAX_COUNT) + 1), settings.n_clusters or 1})
    by_eta = [_BY_ETA] if settings.eta is not None or settings.eta_quantile is not None else []

    def choose(choice: int | str) -> None:
        if choice != _BY_ETA:
            document.choose_count(choice if isinstance(choice, int) else None)

    shown = bound(key, settings.n_clusters or (by_eta or [_AUTO])[0], choose)
    select("Clusters", [*by_eta, _AUTO, *counts], format_func=text, **shown, **options)


@contextmanager
def progress_line(shown: bool = True) -> Iterator[Progress]:
    """Unless `shown`, it appears only once the work has taken a moment."""
    line, start = st.empty(), time.monotonic()
    yield lambda stage: (shown or time.monotonic() > start + _MOMENT) and line.info(f"{stage}…", icon="spinner")
    line.empty()


def asked(label: str, **options: Any) -> bool:
    """A button for long work. Unlike a plain one, its click survives the rerun that routes a deep link."""
    st.button(label, type="primary", on_click=lambda: st.session_state.update(asked=label), **options)
    return st.session_state.get("asked") == label and bool(st.session_state.pop("asked"))


def chart(figure: go.Figure, key: str, **options: Any) -> None:
    st.plotly_chart(figure, key=key, config={"displayModeBar": False}, **options)


def table(frame: pd.DataFrame, formats: dict[str, str] | None = None) -> None:
    st.html(table_html(frame, formats or {}))


def tree_chart(graph: graphviz.Digraph, room: Size, key: str = "tree") -> None:
    fit_into(graph, room)
    with st.container(height=room[1] + 10, border=False, key=key):
        st.graphviz_chart(graph, width="content")


def choose_view(document: Document, fit: Fit, with_map: bool = True) -> tuple[int, int | None] | None:
    """Starts on the two columns that matter most, and follows them until the user picks. None is the map."""
    names = [column.name for column in document.fit().data.columns]
    shown_as = dict(zip(names, (column.name for column in fit.data.columns), strict=True))
    x, y = leading_axes(fit)
    if y is None:
        return x, y
    if document.axes and set(document.axes) <= set(names):
        x, y = map(names.index, document.axes)
    shown, with_map = (names[x], names[y]), with_map and len(names) > 2
    is_map = with_map and document.shows_map

    def pick(across: str, up: str) -> None:
        document.axes = (across, up) if across != up else shown[::-1]

    with st.container(horizontal=True, vertical_alignment="center", wrap=False, gap="xsmall"):
        alike: dict[str, Any] = {"format_func": shown_as.get, "label_visibility": "collapsed", "disabled": is_map}
        select("Across", names, **alike, **bound("x", names[x], lambda n: pick(n, shown[1])))
        select("Up", names, **alike, **bound("y", names[y], lambda n: pick(shown[0], n)))
        if with_map:
            st.toggle("Map", **bound("map", is_map, partial(setattr, document, "shows_map")))
    return None if is_map else (x, y)


def choose_axes(document: Document, fit: Fit) -> tuple[int, int | None]:
    return choose_view(document, fit, with_map=False) or (0, None)


def show_rows(document: Document, rows: Ints) -> None:
    """Rows of the user's table, numbered from 1, with their names first."""
    frame, names = document.table.frame, document.row_names
    order = sorted(frame.columns, key=lambda name: names is None or name != names.name)
    shown: pd.DataFrame = frame.iloc[rows[:MAX_ROWS]][order[:MAX_COLUMNS]]
    for name in shown.select_dtypes("integer"):
        if document.table.roles[name] == "identifier":  # the browser would round a long one
            shown = shown.astype({name: "string"})
    st.dataframe(shown.set_axis(shown.index + 1), height="auto" if len(shown) > 10 else "content", placeholder="")
    if shown.shape != (len(rows), frame.shape[1]):
        st.caption(
            f"Showing {len(shown):,} of {len(rows):,} rows and {shown.shape[1]:,} of {frame.shape[1]:,} columns. "
            "Downloads hold everything."
        )
