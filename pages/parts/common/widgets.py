"""Widgets and displays that several pages share."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from html import escape
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from cubt_core.common import DataError, Ints, Progress
from cubt_core.export.html_tables import table_html
from cubt_core.reading.table import Table
from cubt_core.stages.fit import Fit
from pages.parts.common.text import safe
from pages.parts.state.document import Document

# The limits of any table that is sent to the browser.
MAX_ROWS = 500
MAX_COLUMNS = 60
# A grid or table with more rows than these scrolls.
_SHORT_GRID_ROWS = 12
_SHORT_TABLE_ROWS = 10
_GRID_HEIGHT = 420  # pixels, of a grid that scrolls
_PROGRESS_DELAY = 0.2  # seconds


def bound(key: str, value: object, apply: Callable[[Any], object]) -> dict[str, Any]:
    """Gives arguments for a widget that shows `value`, and hands a new value to `apply`.

    The value is set on every run, so the widget has no state of its own beside the workspace's.

    Draw such a widget only while it is in sight: see `popover`.
    """
    st.session_state[key] = value
    return {"key": key, "on_change": lambda: apply(st.session_state[key])}


def popover(label: str, key: str, draw: Callable[[], object], **options: Any) -> None:
    """Draws a popover whose widgets exist only while it is open.

    The browser does not update a widget that is out of sight. It would send the old value with the next click
    anywhere, and so undo whatever had been chosen since.
    """
    # Streamlit takes a popover with a new label for a new one, which is closed. So a label waits until it closes.
    if not st.session_state.get(key):
        st.session_state[f"{key}_label"] = label
    label = st.session_state.get(f"{key}_label", label)
    box = st.popover(label, key=key, on_change="rerun", **options)
    if box.open:
        with box:
            draw()


def select(
    label: str, options: Iterable[Any], key: str, on_change: Callable[[], object], many: bool = False, **rest: Any
) -> None:
    """Draws a select box, or with `many` a multiselect, that takes the arguments of `bound`.

    If its options change while a click is on its way, Streamlit reports the label that has gone. That is ignored.
    """
    offered = list(options)

    def changed() -> None:
        choices = st.session_state[key]
        if not many:
            choices = [choices]
        if all(choice in offered for choice in choices):
            on_change()

    if many:
        st.multiselect(label, offered, key=key, on_change=changed, **rest)
    else:
        st.selectbox(label, offered, key=key, on_change=changed, **rest)


def attempt(place: str, change: Callable[[], object]) -> None:
    """Tries a change. One that fails leaves all as it was, and `show_problem` with the same `place` says why."""
    try:
        change()
    except DataError as error:
        st.session_state[f"{place}_problem"] = str(error)


def show_problem(place: str) -> None:
    problem = st.session_state.pop(f"{place}_problem", None)
    if problem:
        st.error(f"**Nothing was changed.** {safe(problem)}")


def offer(
    reason: str, action: str, accept: Callable[[], object], key: str, decline: Callable[[], None] | None = None
) -> None:
    """Offers a likely next step, which one click takes."""
    with st.container(horizontal=True, vertical_alignment="center", border=True, wrap=False, key=key):
        st.markdown(safe(reason), width="stretch")
        st.button(action, type="primary", on_click=attempt, args=("offer", accept))
        if decline:
            st.button("No", type="tertiary", on_click=decline)


def generation() -> int:
    """Counts the presses of Forget. It goes into the keys of widgets that hold a visitor's data, to empty them."""
    return int(st.session_state.get("forgotten", 0))


def edited_grid(
    grid: pd.DataFrame,
    name: str,
    apply: Callable[[int, dict[str, Any]], object],
    config: dict[str, Any],
    **options: Any,
) -> None:
    """Draws a grid in which the columns of `config` can be changed, unless it disables them.

    `apply` gets the position of a changed row, and its new cells by column.
    """
    # A new key after each edit drops the widget's own record of it: the document holds it now.
    key = f"{name}_{st.session_state.get('grid_edits', 0)}"

    def changed() -> None:
        st.session_state["grid_edits"] = st.session_state.get("grid_edits", 0) + 1
        for row, new_cells in st.session_state[key]["edited_rows"].items():
            attempt(name, partial(apply, int(row), new_cells))

    read_only = [column for column in grid if column not in config]
    height: Any = "content"
    if len(grid) > _SHORT_GRID_ROWS:
        height = _GRID_HEIGHT
    st.data_editor(
        grid,
        key=key,
        on_change=changed,
        hide_index=True,
        height=height,
        disabled=read_only,
        column_config=config,
        **options,
    )


@contextmanager
def progress_line(shown: bool = True) -> Iterator[Progress]:
    """Gives a line that names the stage of the work. Unless `shown`, it appears only after a moment."""
    line = st.empty()
    start = time.monotonic()

    def progress(stage: str) -> None:
        if shown or time.monotonic() > start + _PROGRESS_DELAY:
            line.info(f"{stage}…", icon="spinner")

    try:
        yield progress
    except DataError:
        line.empty()
        raise
    line.empty()


def asked(label: str, **options: Any) -> bool:
    """Draws a button for long work. Unlike a plain one, its click survives the rerun that routes a deep link."""

    def remember_click() -> None:
        st.session_state["asked"] = label

    st.button(label, type="primary", on_click=remember_click, **options)
    if st.session_state.get("asked") != label:
        return False
    del st.session_state["asked"]
    return True


def chart(figure: go.Figure, key: str, **options: Any) -> None:
    st.plotly_chart(figure, key=key, config={"displayModeBar": False}, **options)


def folded(title: str, text: str) -> None:
    """Draws a long caption, out of the way until it is clicked."""
    st.html(f'<details class="cubt-notes"><summary>{escape(title)}</summary>{escape(text)}</details>')


def table(frame: pd.DataFrame, formats: dict[str, str] | None = None) -> None:
    st.html(table_html(frame, formats or {}))


def choose_view(document: Document, fit: Fit, with_map: bool = True) -> tuple[int, int | None] | None:
    """Lets the user choose what a scatter plot shows: the positions of two columns, or None for the map."""
    # The document knows the columns by their own names, while `fit` may have display names.
    names = [column.name for column in document.fit().data.columns]
    display_names = [column.name for column in fit.data.columns]
    shown_as = dict(zip(names, display_names, strict=True))
    x, y = document.plot_axes()
    if y is None:  # with a single column there is nothing to choose
        return x, y
    x_name = names[x]
    y_name = names[y]
    offers_map = with_map and len(names) > 2
    is_map = offers_map and document.shows_map

    def pick(new_x: str, new_y: str) -> None:
        if new_x == new_y:  # picking the other axis's column swaps the two
            document.axes = (y_name, x_name)
        else:
            document.axes = (new_x, new_y)

    def toggle_map(is_on: bool) -> None:
        document.shows_map = is_on

    with st.container(horizontal=True, vertical_alignment="center", wrap=False, gap="xsmall"):
        options: dict[str, Any] = {"format_func": shown_as.get, "label_visibility": "collapsed", "disabled": is_map}
        select("Across", names, **options, **bound("x", x_name, lambda name: pick(name, y_name)))
        select("Up", names, **options, **bound("y", y_name, lambda name: pick(x_name, name)))
        if offers_map:
            st.toggle("Map", **bound("map", is_map, toggle_map))
    if is_map:
        return None
    return x, y


def choose_axes(document: Document, fit: Fit) -> tuple[int, int | None]:
    """Lets the user choose a scatter plot's columns, as `choose_view` does, but offers no map."""
    return choose_view(document, fit, with_map=False) or (0, None)


def view_of(document: Document, fit: Fit, axes: tuple[int, int | None] | None) -> tuple[object, ...]:
    """Gives a key for what a scatter plot shows. Its zoom lasts until this changes."""
    names = [fit.data.columns[index].name for index in axes or () if index is not None]
    return (document.version, len(fit.data), *names)


def show_rows(document: Document, rows: Ints, other: Table | None = None) -> None:
    """Shows rows of the user's table, or of an `other` one, numbered from 1, with their names first."""
    table = other or document.table
    frame = table.frame
    columns = list(frame.columns)
    row_names = None if other else document.row_names
    if row_names is not None:
        # False sorts first, and the other columns keep their order.
        columns.sort(key=lambda name: name != row_names.name)

    shown: pd.DataFrame = frame.iloc[rows[:MAX_ROWS]][columns[:MAX_COLUMNS]]
    for name in shown.select_dtypes("integer"):
        if table.roles[name] == "identifier":  # the browser would round a long one
            shown = shown.astype({name: "string"})
    height: Any = "content"
    if len(shown) > _SHORT_TABLE_ROWS:
        height = "auto"
    st.dataframe(shown.set_axis(shown.index + 1), height=height, placeholder="")

    n_rows, n_columns = shown.shape
    if n_rows < len(rows) or n_columns < len(columns):
        st.caption(
            f"Showing {n_rows:,} of {len(rows):,} rows and {n_columns:,} of {len(columns):,} columns. "
            "Downloads hold everything."
        )
