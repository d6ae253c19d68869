"""What kind each column is, what it is called, and on which scale it counts."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from cubt_core.columns.overview import long_tailed, overview
from cubt_core.common import DataError, listing, quote
from cubt_core.reading.roles import ROLES
from pages.parts.common import columns_panel
from pages.parts.common.text import safe
from pages.parts.common.widgets import bound, edited_grid, select
from pages.parts.data import answer_order
from pages.parts.state.document import Document

_MAX_LISTED_COLUMNS = 4
_SCALES = {
    "auto": "Auto: by what each column is",
    "none": "None: the columns' own units",
    "standard": "Standard: equal spread",
    "robust": "Robust: equal middle half",
    "log": "Log, then standard",
}


def _column_statistics(document: Document) -> pd.DataFrame:
    return document.cached(overview, document.table)


def draw(document: Document) -> None:
    statistics = _column_statistics(document)
    scale = document.settings.resolved(len(document.table.frame)).scale
    with st.container(horizontal=True, vertical_alignment="bottom"):
        columns_panel.draw(document)
        select(
            "Scaling",
            list(_SCALES),
            format_func=_SCALES.__getitem__,
            help="How columns are made comparable. Rules stay in your own units.",
            **bound("scale", scale, partial(_rescale, document)),
        )
    if scale not in ("auto", "log"):
        _warn_of_long_tails(document, statistics)
    _draw_grid(document, statistics)
    answer_order.draw(document, statistics["Distinct"])


def _rescale(document: Document, scale: str) -> None:
    settings = document.settings
    message = ""
    if settings.epsilon or settings.eta is not None:
        message = "ε and η start afresh, as they were distances on the old scale."
        st.toast(message)
    document.change(message, scale=scale, epsilon=0.0, eta=None)


def _warn_of_long_tails(document: Document, statistics: pd.DataFrame) -> None:
    features = document.features
    weights = dict(document.settings.weights or ())
    names = [name for name in long_tailed(statistics) if name in features and weights.get(name, 1) != 0]
    if names:
        listed = safe(listing(names, _MAX_LISTED_COLUMNS))
        st.info(f"Long tails in {listed} let a few large values steer the clusters. Try the auto scaling.")


def _set_display_name(document: Document, name: str, text: str) -> None:
    """An empty `text` brings the column's own name back."""
    recipe = document.recipe
    roles = document.table.roles
    display_names = document.display_names
    taken = {display_names.get(other, other) for other in roles if other != name}
    if text in taken:
        raise DataError(f"Another column is shown as {listing([text])} already.")

    shown_as = dict(recipe.presentation.shown_as)
    shown_as.pop(name, None)
    if text:
        shown_as[name] = text
    document.choose(recipe.with_presentation(shown_as=shown_as))


def _set_adds_up(document: Document, name: str, adds_up: bool) -> None:
    if document.table.roles[name] != "number":
        raise DataError(f"{quote(name)} holds no numbers, so it has no total.")
    recipe = document.recipe
    document.choose(recipe.with_presentation(adds_up={**recipe.presentation.adds_up, name: adds_up}))


def _grid_frame(document: Document, statistics: pd.DataFrame) -> pd.DataFrame:
    """Gives a row for each column of the table: the choices about it, and then its statistics."""
    recipe = document.recipe
    roles = document.table.roles
    names = list(roles)
    display_names = document.display_names
    adding_up = document.analysis.adding_up(recipe)
    choices = pd.DataFrame(
        {
            "Column": names,
            "Role": list(roles.values()),
            "Shown as": [display_names.get(name, "") for name in names],
            "Adds up": [name in adding_up for name in names],
        }
    )
    return choices.join(statistics.drop(columns="Skew").reset_index(drop=True))


def _draw_grid(document: Document, statistics: pd.DataFrame) -> None:
    roles = document.table.roles
    names = list(roles)

    def apply(row: int, change: dict[str, Any]) -> None:
        name = names[row]
        if "Role" in change:
            document.choose(document.recipe.with_role(name, change["Role"], roles))
        if "Shown as" in change:
            text = change["Shown as"] or ""  # an emptied cell is None
            _set_display_name(document, name, text.strip())
        if "Adds up" in change:
            _set_adds_up(document, name, change["Adds up"])

    config = {
        "Role": st.column_config.SelectboxColumn(options=ROLES, required=True, help="Double-click to change"),
        "Shown as": st.column_config.TextColumn(
            max_chars=80, help="A plainer name for pictures, profiles and the report"
        ),
        "Adds up": st.column_config.CheckboxColumn(
            help="Profiles give each cluster's share of the total. That suits spend, but not age."
        ),
        "Distribution": st.column_config.BarChartColumn(y_min=0, color="blue"),
        "Missing": st.column_config.NumberColumn(format="localized", disabled=True),
        "Distinct": st.column_config.NumberColumn(format="localized", disabled=True),
    }
    edited_grid(_grid_frame(document, statistics), "data", apply, config)
