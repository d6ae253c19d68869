"""The choices that matter most: which columns, how many clusters, how small, and how many rules."""

import math
from typing import Any, get_args

import pandas as pd
import streamlit as st

from cubt_core.common import DataError, count, quote
from cubt_core.model.settings import MAX_WEIGHT
from cubt_core.recipe import Use
from pages.parts.common.widgets import bound, cluster_count, edited_grid, select, show_problem
from pages.parts.state.document import Document

_MAX_LISTED = 60  # columns
_SHARES = (0.01, 0.02, 0.03, 0.05, 0.1, 0.15, 0.2, 0.25)


def draw(document: Document) -> None:
    settings = document.settings
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", width="content"):
        with st.popover(f"Columns: {len(document.features):,} of {len(document.table.roles):,}", key="columns_box"):
            _columns(document)
        cluster_count(
            document, "steer_k", lambda choice: f"Clusters: {choice}", label_visibility="collapsed", width=150
        )
        if settings.method == "paper":
            return
        select(
            "Smallest share",
            [0.0, *sorted({*_SHARES, settings.min_share or 0.05})],
            format_func=lambda share: f"Smallest: {share * 100:g}%" if share else "Smallest: Auto",
            width=155,
            label_visibility="collapsed",
            **bound("min_share", settings.min_share or 0.0, lambda new: document.change(min_share=new or None)),
        )
        select(
            "Most rules",
            [0, *sorted({*range(2, 21), 25, 30, 40, 50, 100, settings.max_rules or 2})],
            format_func=lambda limit: f"Rules: up to {limit}" if limit else "Rules: Auto",
            width=150,
            label_visibility="collapsed",
            **bound("max_rules", settings.max_rules or 0, lambda new: document.change(max_rules=new or None)),
        )


def waiting_limits(document: Document) -> list[str]:
    """The user's limits that cannot hold just now. They are kept, and apply again when they can."""
    asked, used = document.settings, document.fit().settings
    if asked.method == "paper":
        return ["The published method has no limit on shares or rules."] * bool(asked.min_share or asked.max_rules)
    clusters = count(asked.n_clusters or 1, "cluster")
    lines = {
        f"{clusters} need as many rules, so your limit of {asked.max_rules} waits.": asked.max_rules != used.max_rules,
        f"{clusters} cannot each hold {asked.min_share or 0:.0%}, so that limit waits.": asked.min_share
        != used.min_share,
    }
    return [line for line, holds in lines.items() if holds and not document.recipe.kept]


def set_uses(document: Document, uses: dict[str, Use]) -> None:
    roles = document.table.roles
    if still := [name for name, use in uses.items() if use == "defines" and roles[name] == "constant"]:
        raise DataError(f"{quote(still[0])} does not vary, so it cannot be clustered.")
    recipe = document.recipe.using(roles, uses)
    if idle := [name for name, use in uses.items() if recipe.uses(roles)[name] != use]:
        raise DataError(f"{quote(idle[0])} has no levels or amounts to describe. Change its role on the Data page.")
    document.choose(recipe)


def _columns(document: Document) -> None:
    roles, features = document.table.roles, document.features
    usable = [name for name, role in roles.items() if role != "constant" or name in features]

    def use_only(names: list[str]) -> None:
        document.choose(document.recipe.defined_by([name for name in roles if name in names]))

    if len(usable) <= _MAX_LISTED:
        select(
            "Columns that define the clusters", usable, many=True, width=520, **bound("features", features, use_only)
        )
    weights, names = dict(document.settings.weights or ()), list(roles)
    grid = pd.DataFrame({"Column": names, "Use": list(document.recipe.uses(roles).values())})
    grid["Weight"] = [weights.get(name, 1.0) if name in features else math.nan for name in names]

    def apply(row: int, change: dict[str, Any]) -> None:
        if "Use" in change:
            set_uses(document, {names[row]: change["Use"]})
        if "Weight" in change and names[row] not in document.features:
            raise DataError(f"{quote(names[row])} does not define the clusters, so it has no weight.")
        if "Weight" in change:
            changed = dict(document.settings.weights or ()) | {names[row]: change["Weight"]}
            document.change(weights={name: weight for name, weight in changed.items() if weight not in (1, None)})

    config = {
        "Use": st.column_config.SelectboxColumn(options=get_args(Use), required=True),
        "Weight": st.column_config.NumberColumn(min_value=0, max_value=MAX_WEIGHT, format="%g"),
    }
    show_problem("uses")
    edited_grid(grid, "uses", apply, config, width=520, placeholder="")
    st.caption(
        "Double-click to change. A column that only describes is profiled, but makes no rule. Weight 2 counts double.",
        width=520,
    )
