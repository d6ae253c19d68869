"""The one panel that says what each column is used for. Its browser side is in assets/columns_panel.js."""

import hashlib
from collections.abc import Mapping
from typing import Any, get_args

import streamlit as st

from cubt_core.analysis.recipe import DESCRIBABLE, Use
from cubt_core.reading.roles import CLUSTERED, Role
from pages.parts.common.widgets import attempt, popover, show_problem
from pages.parts.state.document import Document
from pages.parts.state.samples import ASSETS

_KEY = "columns_box"
_WIDTH = 640  # pixels


def draw(document: Document) -> None:
    label = f"Columns: {len(document.features):,} of {len(document.table.roles):,}"
    popover(label, _KEY, lambda: _draw_panel(document))


def apply_choices(document: Document, uses: Mapping[str, Use], weights: Mapping[str, float]) -> None:
    """Applies the choices in one step, for one Undo. Any that leave no table to cluster raise, and change nothing."""
    recipe = document.recipe.using(document.table.roles, uses)
    all_weights = dict(recipe.fit.settings.weights or ()) | dict(weights)
    recipe = recipe.tuned(weights={name: weight for name, weight in all_weights.items() if weight != 1})
    document.analysis.data(recipe)
    document.analysis.outcome(recipe)
    document.choose(recipe)


def _allowed_uses(role: Role) -> list[Use]:
    uses: list[Use] = ["ignored"]
    if role != "constant":
        uses.append("defines")
    if role in DESCRIBABLE:
        uses.append("describes")
    if role in (*DESCRIBABLE, "text"):
        uses.append("outcome")
    if role in ("number", "weight"):
        uses.append("row weight")
    return uses


def _columns(document: Document) -> list[dict[str, Any]]:
    """Gives what the browser is told of each column."""
    roles = document.table.roles
    weights = dict(document.settings.weights or ())
    display_names = document.display_names
    columns = []
    for name, use in document.recipe.uses(roles).items():
        column = {
            "name": name,
            "label": display_names.get(name, name),
            "use": use,
            "weight": weights.get(name, 1),
            "allowed": [use, *_allowed_uses(roles[name])],
            "isClustered": roles[name] in CLUSTERED,
        }
        columns.append(column)
    return columns


def _draw_panel(document: Document) -> None:
    columns = _columns(document)
    signature = hashlib.sha256(repr([document.version, columns]).encode()).hexdigest()

    def apply(choices: list[dict[str, Any]]) -> None:
        uses = {}
        weights = {}
        for column, choice in zip(columns, choices, strict=True):
            if choice["use"] != column["use"] and choice["use"] in column["allowed"]:
                uses[column["name"]] = choice["use"]
            weights[column["name"]] = choice["weight"]
        apply_choices(document, uses, weights)
        st.session_state[_KEY] = False  # closes the panel

    def on_apply() -> None:
        applied = st.session_state["columns_panel"].applied
        if applied and applied["signature"] == signature:
            attempt("uses", lambda: apply(applied["choices"]))

    parts = {kind: (ASSETS / f"columns_panel.{kind}").read_text(encoding="utf-8") for kind in ("html", "css", "js")}
    show = st.components.v2.component("cubt_columns", html=parts["html"], css=parts["css"], js=parts["js"])
    data = {"columns": columns, "uses": get_args(Use), "signature": signature}
    show(data=data, key="columns_panel", on_applied_change=on_apply, width=_WIDTH)
    show_problem("uses")
    st.caption(
        "Rules test only the columns that define; weight 2 counts one double. Those that describe are profiled. "
        "The outcome is compared between the clusters. A row weight says how much each row counts.",
        width=_WIDTH,
    )
