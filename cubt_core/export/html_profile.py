"""Writes the profile as an HTML table: a line for each trait, and a column for each cluster."""

from collections.abc import Sequence

import numpy as np

from cubt_core.common import Ints
from cubt_core.export.html_tables import TEMPLATES
from cubt_core.export.summary import Cluster
from cubt_core.model.model import Model
from cubt_core.plots.style import tint
from cubt_core.profiles.description import Description
from cubt_core.profiles.traits import Trait, directions

MARKS_KEY = (
    "▲ and ▼ mark a figure that is above or below the other rows by more than chance. "
    "Columns that define the clusters differ by construction, so their marks prove nothing."
)
_MARKS = {1: "▲", 0: "", -1: "▼"}
_MAX_LEVELS = 4  # of one column, in a table that is cut short
_MAX_NAMED_HEADS = 5  # on a page. More clusters are headed by their numbers, with a key above.
_NEARLY_ALL = 0.98  # if a smaller share of a cluster answered, its cell says how many did
_WORTH_TELLING = 0.15  # standard deviations. In a large table, far smaller differences are beyond chance too.
_ORANGE = "#E8894A"
_BLUE = "#5B9BD0"


def setting_apart(description: Description) -> list[Trait]:
    """Gives the traits that tell the clusters apart: the rules' own columns, and others that differ beyond chance."""
    used = {column.name for column in description.fit.model.used_columns}
    traits = []
    for trait in description.traits:
        is_on_first_page = description.outcome and trait.answers is description.outcome_column
        if not is_on_first_page and np.abs(trait.deviations).max() > _WORTH_TELLING:
            traits.append(trait)
    traits = telling(traits, len(traits))
    marks = directions(traits, len(description.traits))
    return [trait for trait, mark in zip(traits, marks, strict=True) if mark.any() or trait.column.name in used]


def shortened(traits: list[Trait], model: Model, max_lines: int) -> list[Trait]:
    """Keeps the rules' own columns first, and up to a third that only describe. The order stays as it is."""
    used = {column.name for column in model.used_columns}
    in_rules = [trait for trait in traits if trait.column.name in used]
    describing = [trait for trait in traits if not trait.answers.defines][: max_lines // 3]
    kept = list(dict.fromkeys([*in_rules, *describing, *traits]))[:max_lines]
    return [trait for trait in traits if trait in kept]


def telling(traits: list[Trait], max_columns: int) -> list[Trait]:
    """Gives the traits of the first columns, each with only the levels that differ most between the clusters."""
    by_column: dict[str, list[Trait]] = {}
    seen_values: set[bytes] = set()
    for trait in traits:
        # A level such as "No internet service" may say the same under six columns. It is shown only once.
        values = trait.values.tobytes()
        is_repeated_level = trait.column.n_levels >= 3 and values in seen_values
        seen_values.add(values)
        if not is_repeated_level:
            by_column.setdefault(trait.column.name, []).append(trait)

    shown = []
    for column_traits in list(by_column.values())[:max_columns]:
        shown += _strongest_levels(column_traits)
    return shown


def _strongest_levels(traits: list[Trait]) -> list[Trait]:
    """Gives the strongest traits of one column, in the order in which they came."""
    strongest_first = sorted(traits, key=lambda trait: -trait.strength)
    kept = []
    for trait in traits:
        # If a column has only two levels, the rate of one tells that of the other.
        is_one_of_two = len(traits) == 2 and trait.column.n_levels < 3
        limit = 1 if is_one_of_two else _MAX_LEVELS
        if trait in strongest_first[:limit]:
            kept.append(trait)
    return kept


def profile_html(
    description: Description,
    traits: list[Trait],
    clusters: Sequence[Cluster],
    picked: int | None = None,
    is_brief: bool = False,
) -> str:
    """Writes a row for each trait and a column for each cluster. `picked` is a cluster's number.

    A brief table has one figure in a cell, without its index or share of the total.
    """
    positions = [cluster.position for cluster in clusters]
    marks = directions(traits, len(description.traits))
    rows = [_profile_row(trait, positions, mark) for trait, mark in zip(traits, marks, strict=True)]
    # The lines of defining columns come first.
    sections = {
        "Columns that define the clusters": [row for row in rows if row["defines"]],
        "Columns that only describe them": [row for row in rows if not row["defines"]],
    }
    has_key = is_brief and len(clusters) > _MAX_NAMED_HEADS
    return TEMPLATES.get_template("profile.html").render(
        has_key=has_key, heads=clusters, picked=picked, sections=sections, is_brief=is_brief
    )


def _profile_row(trait: Trait, positions: Sequence[int], marks: Ints) -> dict[str, object]:
    return {
        "label": trait.label,
        "measure": "" if trait.measure == "rate" else trait.measure,
        "defines": trait.answers.defines,
        "cells": [_profile_cell(trait, position) | {"mark": _MARKS[marks[position]]} for position in positions],
        "overall": trait.text(trait.overall),
    }


def _profile_cell(trait: Trait, position: int) -> dict[str, object]:
    size = trait.answers.sizes[position]
    answered = trait.answers.answered[position]
    has_enough_answers = trait.answers.is_telling[position]

    index = ""
    if has_enough_answers and np.isfinite(trait.indices[position]):
        index = f"{trait.indices[position]:,.0f}"

    remarks = []
    if trait.totals is not None:
        remarks.append(f"{trait.totals[position]:.0%} of total")
    if has_enough_answers and answered < _NEARLY_ALL * size:
        remarks.append(f"{answered:,} answered")

    return {
        "text": trait.cell(position),
        "index": index,
        "more": remarks,
        "shade": _shade(trait.deviations[position]),
    }


def _shade(deviation: float) -> str:
    """Gives no colour within 0.1 standard deviations of the whole table, and never so much that it hides the text."""
    strength = max(0, abs(deviation) - 0.1) / 2.4
    strength = round(min(0.45, strength), 2)
    if deviation > 0:
        return tint(_ORANGE, strength)
    return tint(_BLUE, strength)
