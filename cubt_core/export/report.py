"""One HTML file for a manager, which needs no network and prints on A4."""

import re

import pandas as pd
from plotly.offline import get_plotlyjs

from cubt_core.common import count
from cubt_core.explain import trust
from cubt_core.explain.description import TOLD, Description
from cubt_core.explain.importance import leading_axes
from cubt_core.explain.notes import all_notes
from cubt_core.export import html_tables as html
from cubt_core.export.tree_picture import tree_html
from cubt_core.model.rules import rules_table, stand_ins
from cubt_core.notes import Kind, sentences
from cubt_core.plots.overview import overview
from cubt_core.reading.table import Parsed, row_names
from cubt_core.recipe import Recipe
from cubt_core.stages.fit import Fit

_LINE, _LINES = 80, 52  # characters in a line, and lines for the cards, in a wide font
_ACROSS = 4  # clusters in one table of profiles
_MAX_COLUMNS, _MAX_POINTS = 80, 1_500
_RUNS, _REFITTED = 5, 2_000  # few enough for a download to wait for


def title_of(file_name: str, recipe: Recipe) -> str:
    return recipe.title or f"Segments of {re.sub(r'([.][a-z]{2,7}){1,2}$', '', file_name).replace('_', ' ')}"


def summary_of(description: Description) -> str:
    fit, names = description.fit, [description.fit.model.columns[at].name for at in description.fit.model.used]
    told = f", told apart by {', '.join(names) if len(names) <= 4 else count(len(names), 'column')}" * bool(names)
    clusters = count(fit.tree.n_clusters, "cluster")
    return f"{count(len(fit.data), 'row')} fall into {clusters}{told}. Each row is in the one whose rule it meets."


def report_html(file_name: str, found: Parsed, recipe: Recipe, description: Description) -> str:
    fit, model, outcome = description.fit, description.fit.model, description.outcome
    k = fit.tree.n_clusters
    names = row_names(found.table) if recipe.row_names else None
    chart, caption = overview(fit, None if len(model.used) > 3 else leading_axes(fit), 440, names, limit=_MAX_POINTS)
    chart.update_layout(template="plotly_white", font={"size": 13, "family": "Helvetica, Arial, sans-serif"})
    traits = html.telling(description.traits, _MAX_COLUMNS)
    across = -(-k // -(-k // _ACROSS))
    left_out = len({trait.column.name for trait in description.traits}) - _MAX_COLUMNS
    return html.TEMPLATES.get_template("report.html").render(
        title=title_of(file_name, recipe),
        note=recipe.note,
        summary=summary_of(description),
        cards=_cards(description, _LINES - _lines(recipe.note)),
        profile_key=html.PROFILE_KEY + f" The workbook has {left_out:,} more columns." * (left_out > 0),
        profiles=[
            html.profile_html(description, traits, range(k)[start : start + across]) for start in range(0, k, across)
        ],
        outcome=outcome and outcome.sentence(model.titles),
        outcome_table=outcome and html.table_html(html.outcome_table(model, outcome), {}),
        tree=tree_html(model),
        cluster_table=html.cluster_table_html(model),
        plotly_js=get_plotlyjs(),
        plot=chart.to_html(
            full_html=False, include_plotlyjs=False, config={"displayModeBar": False, "showSendToCloud": False}
        ),
        caption=caption,
        **_trust(fit),
        facts=_facts(file_name, found, recipe, description),
    )


def _lines(text: str) -> int:
    return sum(len(line) // _LINE + 1 for line in text.splitlines())


def _cards(description: Description, room: int) -> str:
    """As much as fits one page. The rules go last, as a later table has them too."""
    model = description.fit.model
    rules = rules_table(model).groupby("cluster")["rule"].agg(lambda own: _lines(" or ".join(own[:3]))).sum()
    for told, with_rules in [*((told, True) for told in range(TOLD, 0, -1)), (2, False), (1, False)]:
        texts = {at: description.sentence(at, told) for at in range(len(model.numbers))}
        if sum(_lines(text) + 3 for text in texts.values()) + rules * with_rules <= room:
            break
    return html.cards_html(model, 1, sentences=texts, with_rules=with_rules)


def _trust(fit: Fit) -> dict[str, object]:
    lines = sentences(all_notes(fit))
    if fit.tree.n_clusters == 1:
        return {"trust": lines}
    matrix = trust.scored_matrix(fit)
    scores = trust.quality(matrix.points, fit.labels[matrix.rows])
    lines.insert(1, f"The clusters account for {scores.explained:.0%} of the differences between rows.")
    if scores.silhouette is not None:
        lines.insert(2, f"{trust.silhouette_reading(scores.silhouette)} (The silhouette is {scores.silhouette:.2f}.)")
    if fit.is_edited:
        return {"trust": lines}
    overlaps = trust.stability(fit, lambda _: None, _RUNS, _REFITTED)
    size = trust.refit_size(fit, _REFITTED)
    lines.append(
        f"The table below shows how much of each cluster came back in {_RUNS} fresh fits, each on {count(size, 'row')}."
    )
    found = {"Cluster": fit.model.titles, "Came back": overlaps, "Reading": map(trust.stability_reading, overlaps)}
    return {"trust": lines, "stability": html.table_html(pd.DataFrame(found), {"Came back": "{:.0%}"})}


def _facts(file_name: str, found: Parsed, recipe: Recipe, description: Description) -> list[tuple[str, str]]:
    fit, table = description.fit, found.table
    uses = recipe.uses(table.roles)
    on_reading = [note for note in found.notes if note.kind is not Kind.LEFT_OUT]
    settings = [f"{name} {value}" for name, value in fit.settings.arguments().items() if value is not None]
    renamed = recipe.display_names(table.roles).items()
    return [
        ("File", file_name),
        ("Clustered on", ", ".join(answers.column.name for answers in description.columns if answers.defines)),
        ("Describing only", ", ".join(answers.column.name for answers in description.columns if not answers.defines)),
        (
            "Shown under another name",
            "; ".join(f"{shown} is “{name}”" for name, shown in renamed if uses[name] != "ignored"),
        ),
        ("Reading", " ".join(sentences(on_reading, hide_cells=not recipe.row_names))),
        ("Missing cells", "; ".join(stand_ins(fit.model))),
        ("Edits by hand", " ".join(fit.edits)),
        ("Settings", ", ".join(settings)),
    ]
