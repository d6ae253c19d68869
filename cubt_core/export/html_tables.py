"""Cards and small tables as HTML, for the app and the report. Unlike a grid or a chart, they wrap long text."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader

from cubt_core.common import count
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
_LEVELS = 4  # of one column, in a table that is cut short


def _look(number: int, picked: int | None) -> str:
    return "" if picked is None else "picked" if picked == number else "faded"


def _share(model: Model, at: int) -> str:
    share = model.cluster_sizes[at] / sum(model.cluster_sizes)
    return f"{share:.0%}" if share > 0.01 else "<1%"


def cluster_table_html(model: Model, max_rules: int | None = None, picked: int | None = None) -> str:
    table, sizes = rules_table(model), model.cluster_sizes
    rules: dict[int, list[tuple[str, str]]] = {number: [] for number in model.numbers}
    for cluster, rule, rows in table.itertuples(index=False):
        rules[cluster].append((rule, count(rows, "row")))
    clusters = [
        {
            "title": title,
            "colour": colour(number),
            "size": size,
            "share": size / sum(sizes),
            "rules": rules[number][:max_rules],
            "more": len(rules[number][max_rules:]) if max_rules else 0,
            "look": _look(number, picked),
        }
        for number, title, size in zip(model.numbers, model.titles, sizes, strict=True)
    ]
    return TEMPLATES.get_template("cluster_table.html").render(clusters=clusters)


def cards_html(
    model: Model,
    across: int,
    picked: int | None = None,
    limit: int | None = None,
    figures: Mapping[int, list[str]] | None = None,
    sentences: Mapping[int, str] | None = None,
    with_rules: bool = True,
) -> str:
    """A card for each cluster, or for the `limit` largest. Each names its largest leaf."""
    tree, rules, sizes = model.numbered_tree, rules_table(model), model.cluster_sizes
    largest = {tree.clusters[leaf]: leaf for leaf in sorted(tree.leaves, key=tree.sizes.__getitem__)}
    cards = []
    for at in sorted(sorted(range(len(sizes)), key=lambda at: -sizes[at])[:limit]):
        number = model.numbers[at]
        own = rules["rule"][rules["cluster"] == number].tolist() if with_rules else []
        cards.append(
            {
                "title": model.titles[at],
                "colour": colour(number),
                "share": _share(model, at),
                "rows": count(sizes[at], "row"),
                "rules": own if len(own) <= 3 else [*own[:2], f"{len(own) - 2} smaller rules"],
                "leaf": largest[number],
                "look": _look(number, picked),
                "figures": (figures or {}).get(at),
                "sentence": (sentences or {}).get(at),
            }
        )
    return TEMPLATES.get_template("cards.html").render(cards=cards, across=across)


def telling(traits: list[Trait], max_columns: int) -> list[Trait]:
    """Of the first columns, each with only its most telling levels."""
    by_column: dict[str, list[Trait]] = {}
    firsts = {trait.values.tobytes(): trait for trait in reversed(traits)}
    for trait in traits:  # "No internet service" says the same under six columns
        if trait.column.n_levels < 3 or firsts[trait.values.tobytes()] is trait:
            by_column.setdefault(trait.column.name, []).append(trait)
    return [
        trait
        for own in list(by_column.values())[:max_columns]
        for trait in own
        if trait
        in sorted(own, key=lambda each: -each.strength)[: 1 if len(own) == 2 and trait.column.n_levels < 3 else _LEVELS]
    ]


def profile_html(
    description: Description, traits: list[Trait], clusters: Sequence[int], picked: int | None = None
) -> str:
    """`clusters` are positions."""
    model = description.fit.model

    def cell(trait: Trait, at: int) -> dict[str, object]:
        size, answered, deviation = trait.answers.sizes[at], trait.answers.answered[at], trait.deviations[at]
        is_told = trait.answers.is_telling[at]
        more = [] if trait.totals is None else [f"{trait.totals[at]:.0%} of total"]
        return {
            "text": trait.cell(at),
            "index": f"{trait.indices[at]:,.0f}" if is_told and np.isfinite(trait.indices[at]) else "",
            "more": more + [f"{answered:,} answered"] * bool(is_told and answered < 0.98 * size),
            "shade": tint(
                "#E8894A" if deviation > 0 else "#5B9BD0", round(min(0.55, max(0, abs(deviation) - 0.1) / 2.4), 2)
            ),
        }

    heads = [
        {
            "title": model.titles[at],
            "colour": colour(model.numbers[at]),
            "share": f"{_share(model, at)} of rows",
            "look": _look(model.numbers[at], picked),
        }
        for at in clusters
    ]
    rows = [
        {
            "label": trait.label,
            "measure": ", ".join(
                [trait.measure] * (trait.measure != "rate") + ["describes only"] * (not trait.answers.defines)
            ),
            "cells": [cell(trait, at) for at in clusters],
            "overall": trait.text(trait.overall),
        }
        for trait in traits
    ]
    return TEMPLATES.get_template("profile.html").render(heads=heads, rows=rows)


def outcome_table(model: Model, outcome: Outcome) -> pd.DataFrame:
    trait, clusters = outcome.trait, range(len(model.titles))
    columns = {
        "Cluster": model.titles,
        trait.measure.capitalize(): [trait.text(value) for value in trait.values],
        "95% interval": [outcome.interval(at) for at in clusters],
        "Answered": trait.answers.answered,
    }
    return pd.DataFrame(columns)


def table_html(frame: pd.DataFrame, formats: Mapping[str, str]) -> str:
    """`formats` maps column names to patterns for `str.format`."""
    patterns = [formats.get(name, "{:,}" if cells.dtype.kind == "i" else "{}") for name, cells in frame.items()]
    rows = [
        ["–" if pd.isna(cell) else pattern.format(cell) for pattern, cell in zip(patterns, row, strict=True)]
        for row in frame.itertuples(index=False)
    ]
    classes = ["figure" if dtype.kind in "if" else "rule" for dtype in frame.dtypes]
    return TEMPLATES.get_template("table.html").render(names=frame.columns, rows=rows, classes=classes)
