"""The choices that matter most: which columns, how many clusters, how small, and how many rules."""

import math
from functools import partial
from typing import Any, get_args

import pandas as pd
import streamlit as st

from cubt_core.common import DataError, count, quote
from cubt_core.model.settings import MAX_WEIGHT
from cubt_core.recipe import Use
from pages.parts.common.widgets import bound, cluster_count, edited_grid, popover, select, show_problem
from pages.parts.state.document import Document

_MAX_LISTED_COLUMNS = 60
_COLUMNS_BOX_WIDTH = 520
_SHARES = (0.01, 0.02, 0.03, 0.05, 0.1, 0.15, 0.2, 0.25)
_RULE_LIMITS = (*range(2, 21), 25, 30, 40, 50, 100)


def draw(document: Document) -> None:
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", width="content"):
        label = f"Columns: {len(document.features):,} of {len(document.table.roles):,}"
        popover(label, "columns_box", lambda: _columns(document))
        cluster_count(
            document, "steer_k", lambda choice: f"Clusters: {choice}", label_visibility="collapsed", width=150
        )
        if document.settings.method != "paper":
            _choose_min_share(document)
            _choose_max_rules(document)


def _choose_min_share(document: Document) -> None:
    """The option 0 stands for Auto, which is None in the settings."""
    current = document.settings.min_share
    shares = set(_SHARES)
    if current:
        shares.add(current)

    def describe(share: float) -> str:
        if not share:
            return "Smallest: Auto"
        return f"Smallest: {share * 100:g}%"

    select(
        "Smallest share",
        [0.0, *sorted(shares)],
        format_func=describe,
        width=155,
        label_visibility="collapsed",
        **bound("min_share", current or 0.0, lambda share: document.change(min_share=share or None)),
    )


def _choose_max_rules(document: Document) -> None:
    """The option 0 stands for Auto, which is None in the settings."""
    current = document.settings.max_rules
    limits = set(_RULE_LIMITS)
    if current:
        limits.add(current)

    def describe(limit: int) -> str:
        if not limit:
            return "Rules: Auto"
        return f"Rules: up to {limit}"

    select(
        "Most rules",
        [0, *sorted(limits)],
        format_func=describe,
        width=150,
        label_visibility="collapsed",
        **bound("max_rules", current or 0, lambda limit: document.change(max_rules=limit or None)),
    )


def waiting_limits(document: Document) -> list[str]:
    """A sentence on each of the user's limits that cannot hold just now. They are kept, and apply when they can."""
    asked = document.settings
    used = document.fit().settings
    if asked.method == "paper":
        if asked.min_share or asked.max_rules:
            return ["The published method has no limit on shares or rules."]
        return []
    if document.recipe.kept:
        return []

    clusters = count(asked.n_clusters or 1, "cluster")
    sentences = []
    if asked.max_rules != used.max_rules:
        sentences.append(f"{clusters} need as many rules, so your limit of {asked.max_rules} waits.")
    if asked.min_share != used.min_share:
        sentences.append(f"{clusters} cannot each hold {asked.min_share or 0:.0%}, so that limit waits.")
    return sentences


def set_uses(document: Document, uses: dict[str, Use]) -> None:
    """Sets what the named columns are used for. A use that a column cannot have raises, and changes nothing."""
    roles = document.table.roles
    for name, use in uses.items():
        if use == "defines" and roles[name] == "constant":
            raise DataError(f"{quote(name)} does not vary, so it cannot be clustered.")

    recipe = document.recipe.using(roles, uses)
    actual_uses = recipe.uses(roles)
    for name, use in uses.items():
        if actual_uses[name] != use:
            raise DataError(f"{quote(name)} has no levels or amounts to describe. Change its role on the Data page.")
    document.choose(recipe)


def _columns(document: Document) -> None:
    _choose_defining_columns(document)
    _uses_grid(document)


def _choose_defining_columns(document: Document) -> None:
    roles = document.table.roles
    features = document.features
    usable = [name for name, role in roles.items() if role != "constant" or name in features]
    if len(usable) > _MAX_LISTED_COLUMNS:
        return

    def use_only(chosen: list[str]) -> None:
        in_table_order = [name for name in roles if name in chosen]
        document.choose(document.recipe.defined_by(in_table_order))

    binding = bound("features", features, use_only)
    select("Columns that define the clusters", usable, many=True, width=_COLUMNS_BOX_WIDTH, **binding)


def _uses_grid(document: Document) -> None:
    """A row for each column of the table, with its use and its weight."""
    roles = document.table.roles
    names = list(roles)
    features = document.features
    uses = document.recipe.uses(roles)
    weights = dict(document.settings.weights or ())
    grid = pd.DataFrame({"Column": names, "Use": list(uses.values())})
    grid["Weight"] = [weights.get(name, 1.0) if name in features else math.nan for name in names]

    config = {
        "Use": st.column_config.SelectboxColumn(options=get_args(Use), required=True),
        "Weight": st.column_config.NumberColumn(min_value=0, max_value=MAX_WEIGHT, format="%g"),
    }
    show_problem("uses")
    apply = partial(_apply_grid_edit, document, names)
    edited_grid(grid, "uses", apply, config, width=_COLUMNS_BOX_WIDTH, placeholder="")
    st.caption(
        "Double-click to change. A column that only describes is profiled, but makes no rule. Weight 2 counts double.",
        width=_COLUMNS_BOX_WIDTH,
    )


def _apply_grid_edit(document: Document, names: list[str], row: int, change: dict[str, Any]) -> None:
    name = names[row]
    if "Use" in change:
        set_uses(document, {name: change["Use"]})
    if "Weight" in change:
        _set_weight(document, name, change["Weight"])


def _set_weight(document: Document, name: str, new_weight: float | None) -> None:
    if name not in document.features:
        raise DataError(f"{quote(name)} does not define the clusters, so it has no weight.")
    weights: dict[str, float | None] = dict(document.settings.weights or ())
    weights[name] = new_weight
    # A weight of 1 is the default, and so is an emptied cell. Neither is stored.
    document.change(weights={column: weight for column, weight in weights.items() if weight not in (1, None)})
