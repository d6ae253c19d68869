"""Writes cards and small tables as HTML, for the app, a notebook and the report. Unlike a grid, they wrap text."""

from collections.abc import Mapping

import pandas as pd
from jinja2 import Environment, PackageLoader

from cubt_core.common import count, plural, share_text
from cubt_core.export.summary import Summary
from cubt_core.model.model import Model
from cubt_core.naming.plain_rules import PlainRule
from cubt_core.plots.tree.drawing import drawn_to_fit
from cubt_core.plots.tree.layout import Size
from cubt_core.plots.tree.picture import Picture
from cubt_core.profiles.outcome import Outcome

TEMPLATES = Environment(loader=PackageLoader("cubt_core.export"), autoescape=True)
TABLE_CSS = TEMPLATES.get_template("table.css").render()
_MAX_CARD_RULES = 3
_NOTEBOOK_CARDS = 12
_NOTEBOOK_CARDS_IN_ROW = 3
_NOTEBOOK_RULES = 6  # of one cluster
_NOTEBOOK_TREE_ROOM = Size(860, 620)


def _look(number: int, picked: int | None) -> str:
    """Gives the CSS class of a cluster."""
    if picked is None:
        return ""
    if picked == number:
        return "picked"
    return "faded"


TEMPLATES.globals.update(count=count, plural=plural, share_text=share_text, look=_look)


def tree_html(picture: Picture, room: Size) -> str:
    return f'<div class="cubt-tree">{drawn_to_fit(picture, room).svg}</div>'


def cluster_table_html(
    summary: Summary,
    max_rules: int | None = None,
    picked: int | None = None,
    members: Mapping[int, list[str]] | None = None,
) -> str:
    """Writes a row for each cluster, with its size and its rules. `members` name its rows, by its position."""
    template = TEMPLATES.get_template("cluster_table.html")
    return template.render(summary=summary, max_rules=max_rules, picked=picked, members=members)


def cards_html(summary: Summary, across: int, picked: int | None = None, limit: int | None = None) -> str:
    """Writes a card for each cluster, or for the `limit` largest, with `across` cards in a row."""
    largest = sorted(summary.clusters, key=lambda cluster: -cluster.size)[:limit]
    # They stand in the order of their colours, so that a card stays in its place when the tree changes.
    clusters = sorted(largest, key=lambda cluster: cluster.shade)
    cards = [(cluster, _card_rules(cluster.rules)) for cluster in clusters]
    return TEMPLATES.get_template("cards.html").render(cards=cards, noun=summary.noun, across=across, picked=picked)


def _card_rules(rules: list[PlainRule]) -> list[str]:
    """Words the cluster's rules. If there are too many, the last line counts those that are left out."""
    lines = [str(rule) for rule in rules]
    if len(lines) <= _MAX_CARD_RULES:
        return lines
    n_shown = _MAX_CARD_RULES - 1
    return [*lines[:n_shown], f"{len(lines) - n_shown} smaller rules"]


def notebook_html(model: Model, picture: Picture | None) -> str:
    """Shows a model with no script and no outside request. `picture` is that of the fit, which a loaded model lacks."""
    summary = Summary.of_model(model)
    n_clusters = model.tree.n_clusters
    cards = cards_html(summary, min(n_clusters, _NOTEBOOK_CARDS_IN_ROW), limit=_NOTEBOOK_CARDS)
    tree = tree_html(picture or Picture.of_model(model), _NOTEBOOK_TREE_ROOM)

    # The table of rules is there only if the cards may leave something out. A card holds three rules.
    may_lack_rules = len(model.tree.leaves) > n_clusters + 2
    rules = ""
    if n_clusters > _NOTEBOOK_CARDS or may_lack_rules:
        rules = cluster_table_html(summary, _NOTEBOOK_RULES)
    return TEMPLATES.get_template("notebook.html").render(cards=cards, tree=tree, rules=rules)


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
