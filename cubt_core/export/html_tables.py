"""Cards and small tables as HTML, for the app and the report. Unlike a grid or a chart, they wrap long text."""

from collections.abc import Mapping

import pandas as pd
from jinja2 import Environment, PackageLoader

from cubt_core.common import count, plural, share_text
from cubt_core.model.model import Model
from cubt_core.naming.plain_rules import PlainRule, plain_rules
from cubt_core.plots.style import colour
from cubt_core.plots.tree.drawing import drawn_to_fit
from cubt_core.plots.tree.layout import Size
from cubt_core.plots.tree.picture import Picture
from cubt_core.profiles.outcome import Outcome

TEMPLATES = Environment(loader=PackageLoader("cubt_core.export"), autoescape=True)
TABLE_CSS = TEMPLATES.get_template("table.css").render()
_MAX_CARD_RULES = 3


def css_class(number: int, picked: int | None) -> str:
    if picked is None:
        return ""
    if picked == number:
        return "picked"
    return "faded"


def tree_html(picture: Picture, room: Size) -> str:
    return f'<div class="cubt-tree">{drawn_to_fit(picture, room).svg}</div>'


def cluster_table_html(
    model: Model,
    max_rules: int | None = None,
    picked: int | None = None,
    members: Mapping[int, list[str]] | None = None,
) -> str:
    """A row for each cluster, with its size and its rules. `members` are the names of its rows, by its position."""
    by_number = plain_rules(model)
    sizes = model.cluster_sizes
    clusters = []
    for position, (number, title) in enumerate(model.title_by_number.items()):
        rules = [(str(rule), count(rule.n_rows, model.noun)) for rule in by_number[number]]
        n_hidden = 0
        if max_rules:
            n_hidden = len(rules[max_rules:])
        clusters.append(
            {
                "title": title,
                "colour": colour(model.shades[position]),
                "size": sizes[position],
                "share": model.shares[position],
                "members": members[position] if members else [],
                "rules": rules[:max_rules],
                "more": n_hidden,
                "look": css_class(number, picked),
            }
        )
    return TEMPLATES.get_template("cluster_table.html").render(
        clusters=clusters, things=plural(model.noun), is_weighted=bool(model.weighting), has_members=bool(members)
    )


def cards_html(
    model: Model,
    across: int,
    picked: int | None = None,
    limit: int | None = None,
    figures: Mapping[int, list[str]] | None = None,
) -> str:
    """A card for each cluster, or for the `limit` largest, with `across` cards in a row.

    `figures` go by the cluster's position. Each card names its cluster's largest leaf.
    """
    figures = figures or {}
    rules = plain_rules(model)
    sizes = model.cluster_sizes
    largest_leaves = _largest_leaves(model)
    largest_first = sorted(range(len(sizes)), key=lambda position: -sizes[position])

    cards = []
    # In the order of their colours, so that a cluster's card stays in its place when the tree changes.
    for position in sorted(largest_first[:limit], key=model.shades.__getitem__):
        number = model.numbers[position]
        cards.append(
            {
                "title": model.titles[position],
                "colour": colour(model.shades[position]),
                "share": share_text(model.shares[position]),
                "rows": count(sizes[position], model.noun),
                "rules": _card_rules(rules[number]),
                "leaf": largest_leaves[number],
                "look": css_class(number, picked),
                "figures": figures.get(position),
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


def _card_rules(rules: list[PlainRule]) -> list[str]:
    """The cluster's rules. If there are too many, the last line counts those that are left out."""
    lines = [str(rule) for rule in rules]
    if len(lines) <= _MAX_CARD_RULES:
        return lines
    n_shown = _MAX_CARD_RULES - 1
    return [*lines[:n_shown], f"{len(lines) - n_shown} smaller rules"]


def outcome_table(model: Model, outcome: Outcome, held_back: Outcome | None = None) -> pd.DataFrame:
    """For an aimed fit, `held_back` is the outcome of the rows that the tree did not see."""
    trait = outcome.trait
    positions = range(len(model.titles))
    measure = trait.measure.capitalize()
    heading = f"{measure} on all rows" if held_back else measure
    columns = {
        "Cluster": model.titles,
        heading: [trait.text(value) for value in trait.values],
        "95% interval": [outcome.interval(position) for position in positions],
        "Answered": trait.answers.answered,
    }
    if model.weighting:
        columns["Effective"] = trait.answers.effective.round().astype(int)
    if held_back:
        columns[f"{measure} on held-back rows"] = list(map(trait.text, held_back.trait.values))
        columns["Its 95% interval"] = [held_back.interval(position) for position in positions]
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
