"""Which columns count, as what, and on which scale."""

from dataclasses import replace
from typing import Any, get_args

import pandas as pd
import streamlit as st

from cubt_core.columns.overview import long_tailed, overview
from cubt_core.common import DataError, listing, quote
from cubt_core.reading.roles import ROLES
from cubt_core.recipe import Use
from pages.parts.common.text import safe
from pages.parts.common.widgets import bound, edited_grid, select
from pages.parts.data import answer_order
from pages.parts.explore.steer import set_uses
from pages.parts.state.document import Document

_SCALES = {
    "auto": "Auto: by what each column is",
    "none": "None: the columns' own units",
    "standard": "Standard: equal spread",
    "robust": "Robust: equal middle half",
    "log": "Log, then standard",
}


def _facts(document: Document) -> pd.DataFrame:
    return document.cached(overview, document.table)


def choose_known(document: Document) -> None:
    roles = document.table.roles
    offered = [name for name, n in _facts(document)["Distinct"].items() if 1 < n <= 100 or roles[name] == "number"]
    recipe, known = document.recipe, document.recipe.known
    offered += [known] * (known not in (None, *offered))

    def choose(name: str | None) -> None:
        chosen = replace(recipe, known=name)
        document.choose(chosen if chosen.defining(roles) == recipe.defining(roles) else recipe.refit(known=name))

    select(
        "Outcome or known labels, set aside to compare with",
        [None, *offered],
        format_func=lambda name: "(none)" if name is None else name,
        placeholder="(none)",
        **bound("known", known, choose),
    )


def _rescale(document: Document, scale: str) -> None:
    recipe = document.recipe
    said = "ε and η start afresh, as they were distances on the old scale."
    was_set = recipe.settings.epsilon or recipe.settings.eta is not None
    document.choose(recipe.tuned(scale=scale, epsilon=0.0, eta=None), said if was_set else "")
    if was_set:
        st.toast(said)


def draw(document: Document) -> None:
    table, features = document.table, document.features
    facts = _facts(document)
    with st.container(horizontal=True):
        choose_known(document)
        select(
            "Scaling",
            list(_SCALES),
            format_func=_SCALES.__getitem__,
            help="How columns are made comparable. Rules stay in your own units.",
            **bound(
                "scale",
                scale := document.settings.resolved(len(table.frame)).scale,
                lambda new: _rescale(document, new),
            ),
        )
    weights = dict(document.settings.weights or ())
    tails = [name for name in long_tailed(facts) if name in features and weights.get(name, 1)]
    if tails and scale not in ("auto", "log"):
        st.info(
            f"Long tails in {safe(listing(tails, 4))} let a few large values steer the clusters. Try the auto scaling."
        )
    _grid(document, facts)
    answer_order.draw(document, facts["Distinct"])


def _show_as(document: Document, name: str, text: str) -> None:
    recipe, names = document.recipe, document.table.roles
    shown = recipe.display_names(names)
    if text in (shown.get(other, other) for other in names if other != name):
        raise DataError(f"Another column is shown as {listing([text])} already.")
    others = {other: old for other, old in recipe.shown_as.items() if other != name}
    document.choose(replace(recipe, shown_as=others | ({name: text} if text else {})))


def _set_adds_up(document: Document, name: str, adds_up: bool) -> None:
    if document.table.roles[name] != "number":
        raise DataError(f"{quote(name)} holds no numbers, so it has no total.")
    recipe = document.recipe
    document.choose(replace(recipe, adds_up={**recipe.adds_up, name: adds_up}))


def _grid(document: Document, facts: pd.DataFrame) -> None:
    roles = document.table.roles
    names = list(roles)
    grid = pd.DataFrame(
        {"Column": names, "Use": list(document.recipe.uses(roles).values()), "Role": list(roles.values())}
    )
    shown = document.recipe.display_names(names)
    grid["Shown as"] = [shown.get(name, "") for name in names]
    adding_up = document.analysis.adding_up(document.recipe)
    grid["Adds up"] = [name in adding_up for name in names]
    grid = grid.join(facts.drop(columns="Skew").reset_index(drop=True))

    def apply(row: int, change: dict[str, Any]) -> None:
        if "Role" in change:
            document.choose(document.recipe.with_role(names[row], change["Role"], roles))
        if "Shown as" in change:
            _show_as(document, names[row], (change["Shown as"] or "").strip())
        if "Adds up" in change:
            _set_adds_up(document, names[row], change["Adds up"])
        if "Use" in change:
            set_uses(document, {names[row]: change["Use"]})

    config = {
        "Use": st.column_config.SelectboxColumn(options=get_args(Use), required=True, help="Double-click to change"),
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
    edited_grid(grid, "data", apply, config)
