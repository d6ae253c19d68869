"""Cards and small tables as HTML, for the app and the report. Unlike a grid or a chart, they wrap long text."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader

from cubt_core.common import count, plural
from cubt_core.explain.description import Description
from cubt_core.explain.outcome import Outcome
from cubt_core.explain.profiles import Trait
from cubt_core.model.model import Model
from cubt_core.model.rules import rules_table
from cubt_core.plots.style import colour, tint

TEMPLATES = Environment(loader=PackageLoader("cubt_core.export"), autoescape=True)
TABLE_CSS = TEMPLATES.get_template("table.css").render()
PROFILE_KEY = (
    "Orange is above the whole table and blue below. In brackets is the index: all rows make 100. "
    "Medians stand where a few large values would pull the mean. Only answers count, never missing cells."
)
_MAX_LEVELS = 4  # of one column, in a table that is cut short
_MAX_CARD_RULES = 3
_NEARLY_ALL = 0.98  # if a smaller share of a cluster answered, its cell says how many did
_ORANGE = "#E8894A"
_BLUE = "#5B9BD0"


def _css_class(number: int, picked: int | None) -> str:
    if picked is None:
        return ""
    if picked == number:
        return "picked"
    return "faded"


def _share_text(model: Model, position: int) -> str:
    share = model.shares[position]
    if share > 0.01:
        return f"{share:.0%}"
    return "<1%"


def cluster_table_html(model: Model, max_rules: int | None = None, picked: int | None = None) -> str:
    """A row for each cluster, with its size and its rules."""
    rules_by_cluster: dict[int, list[tuple[str, str]]] = {number: [] for number in model.numbers}
    for number, rule, n_rows, *_ in rules_table(model).itertuples(index=False):
        rules_by_cluster[number].append((rule, count(n_rows, model.noun)))

    sizes = model.cluster_sizes
    clusters = []
    for number, title, size, share in zip(model.numbers, model.titles, sizes, model.shares, strict=True):
        rules = rules_by_cluster[number]
        n_hidden = 0
        if max_rules:
            n_hidden = len(rules[max_rules:])
        clusters.append(
            {
                "title": title,
                "colour": colour(number),
                "size": size,
                "share": share,
                "rules": rules[:max_rules],
                "more": n_hidden,
                "look": _css_class(number, picked),
            }
        )
    return TEMPLATES.get_template("cluster_table.html").render(
        clusters=clusters, things=plural(model.noun), is_weighted=bool(model.weighting)
    )


def cards_html(
    model: Model,
    across: int,
    picked: int | None = None,
    limit: int | None = None,
    figures: Mapping[int, list[str]] | None = None,
    sentences: Mapping[int, str] | None = None,
    with_rules: bool = True,
) -> str:
    """A card for each cluster, or for the `limit` largest, with `across` cards in a row.

    `figures` and `sentences` go by the cluster's position. Each card names its cluster's largest leaf.
    """
    figures = figures or {}
    sentences = sentences or {}
    rules = rules_table(model)
    sizes = model.cluster_sizes
    largest_leaves = _largest_leaves(model)
    largest_first = sorted(range(len(sizes)), key=lambda position: -sizes[position])

    cards = []
    for position in sorted(largest_first[:limit]):
        number = model.numbers[position]
        cards.append(
            {
                "title": model.titles[position],
                "colour": colour(number),
                "share": _share_text(model, position),
                "rows": count(sizes[position], model.noun),
                "rules": _card_rules(rules, number) if with_rules else [],
                "leaf": largest_leaves[number],
                "look": _css_class(number, picked),
                "figures": figures.get(position),
                "sentence": sentences.get(position),
            }
        )
    return TEMPLATES.get_template("cards.html").render(cards=cards, across=across)


def _largest_leaves(model: Model) -> dict[int, int]:
    """Each cluster's largest leaf, by the cluster's number."""
    tree = model.numbered_tree
    largest = {}
    for leaf in sorted(tree.leaves, key=lambda leaf: tree.sizes[leaf]):
        largest[tree.clusters[leaf]] = leaf  # a larger leaf comes later, and replaces this one
    return largest


def _card_rules(rules: pd.DataFrame, number: int) -> list[str]:
    """The cluster's rules. If there are too many, the last line counts those that are left out."""
    lines = rules["rule"][rules["cluster"] == number].tolist()
    if len(lines) <= _MAX_CARD_RULES:
        return lines
    n_shown = _MAX_CARD_RULES - 1
    return [*lines[:n_shown], f"{len(lines) - n_shown} smaller rules"]


def telling(traits: list[Trait], max_columns: int) -> list[Trait]:
    """The traits of the first columns, each with only the levels that differ most between the clusters."""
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
    """The strongest traits of one column, in the order in which they came."""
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
    description: Description, traits: list[Trait], clusters: Sequence[int], picked: int | None = None
) -> str:
    """A row for each trait and a column for each cluster. `clusters` are positions, and `picked` is a number."""
    model = description.fit.model
    heads = [_profile_head(model, position, picked) for position in clusters]
    rows = [_profile_row(trait, clusters) for trait in traits]
    return TEMPLATES.get_template("profile.html").render(heads=heads, rows=rows)


def _profile_head(model: Model, position: int, picked: int | None) -> dict[str, str]:
    number = model.numbers[position]
    return {
        "title": model.titles[position],
        "colour": colour(number),
        "share": f"{_share_text(model, position)} of {plural(model.noun)}",
        "look": _css_class(number, picked),
    }


def _profile_row(trait: Trait, clusters: Sequence[int]) -> dict[str, object]:
    remarks: list[str] = []
    if trait.measure != "rate":
        remarks.append(trait.measure)
    if not trait.answers.defines:
        remarks.append("describes only")
    return {
        "label": trait.label,
        "measure": ", ".join(remarks),
        "cells": [_profile_cell(trait, position) for position in clusters],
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
    """No colour within 0.1 standard deviations of the whole table, and never so much that text is hard to read."""
    strength = max(0, abs(deviation) - 0.1) / 2.4
    strength = round(min(0.55, strength), 2)
    if deviation > 0:
        return tint(_ORANGE, strength)
    return tint(_BLUE, strength)


def outcome_table(model: Model, outcome: Outcome) -> pd.DataFrame:
    trait = outcome.trait
    positions = range(len(model.titles))
    columns = {
        "Cluster": model.titles,
        trait.measure.capitalize(): [trait.text(value) for value in trait.values],
        "95% interval": [outcome.interval(position) for position in positions],
        "Answered": trait.answers.answered,
    }
    if model.weighting:
        columns["Effective"] = trait.answers.effective.round().astype(int)
    return pd.DataFrame(columns)


def table_html(frame: pd.DataFrame, formats: Mapping[str, str]) -> str:
    """`formats` maps column names to patterns for `str.format`."""
    patterns = []
    classes = []
    for name, cells in frame.items():
        default_pattern = "{:,}" if cells.dtype.kind == "i" else "{}"
        patterns.append(formats.get(name, default_pattern))
        classes.append("figure" if cells.dtype.kind in "if" else "rule")

    rows = []
    for row in frame.itertuples(index=False):
        rows.append([_cell_text(cell, pattern) for cell, pattern in zip(row, patterns, strict=True)])
    return TEMPLATES.get_template("table.html").render(names=frame.columns, rows=rows, classes=classes)


def _cell_text(cell: object, pattern: str) -> str:
    if pd.isna(cell):
        return "–"
    return pattern.format(cell)
