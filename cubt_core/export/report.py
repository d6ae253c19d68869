"""One HTML file for a manager, which needs no network and prints on A4."""

import math
import re

import pandas as pd
from plotly.offline import get_plotlyjs

from cubt_core.common import count
from cubt_core.explain import trust
from cubt_core.explain.description import TOLD, Description
from cubt_core.explain.importance import leading_axes
from cubt_core.explain.notes import all_notes
from cubt_core.explain.profiles import Trait
from cubt_core.export import html_tables as html
from cubt_core.export.tree_picture import tree_html
from cubt_core.model.rules import rules_table, stand_ins
from cubt_core.notes import Kind, sentences
from cubt_core.plots.overview import overview
from cubt_core.reading.table import Parsed, row_names
from cubt_core.recipe import Recipe
from cubt_core.stages.fit import Fit

# The room for the cards on the first page, in a wide font.
_LINE_LENGTH = 80
_PAGE_LINES = 52
_CARD_FRAME_LINES = 3  # what a card takes besides its sentence and its rules

_CLUSTERS_PER_TABLE = 4
_MAX_COLUMNS = 80  # in the profiles
_MAX_NAMED_COLUMNS = 4  # in the summary
_MAX_POINTS = 1_500
_PLOT_HEIGHT = 440

# The check of stability is small enough for a download to wait for.
_STABILITY_RUNS = 5
_STABILITY_ROWS = 2_000


def title_of(file_name: str, recipe: Recipe) -> str:
    if recipe.title:
        return recipe.title
    stem = re.sub(r"([.][a-z]{2,7}){1,2}$", "", file_name)  # without one or two endings, such as .csv.gz
    return f"Segments of {stem.replace('_', ' ')}"


def summary_of(description: Description) -> str:
    fit = description.fit
    names = [column.name for column in fit.model.used_columns]
    summary = f"{count(len(fit.data), fit.model.noun)} fall into {count(fit.tree.n_clusters, 'cluster')}"
    if len(names) > _MAX_NAMED_COLUMNS:
        summary += f", told apart by {count(len(names), 'column')}"
    elif names:
        summary += f", told apart by {', '.join(names)}"
    summary += f". Each {fit.model.noun} is in the one whose rule it meets."
    if fit.model.weighting and fit.model.row_weight:
        summary += f" Shares and figures are weighted by {fit.model.row_weight.name}; counts are plain."
    return summary


def report_html(file_name: str, found: Parsed, recipe: Recipe, description: Description) -> str:
    fit = description.fit
    plot, caption = _plot(fit, found, recipe)
    traits = html.telling(description.traits, _MAX_COLUMNS)
    return html.TEMPLATES.get_template("report.html").render(
        title=title_of(file_name, recipe),
        note=recipe.note,
        summary=summary_of(description),
        cards=_cards(description, _PAGE_LINES - _count_lines(recipe.note)),
        profile_key=_profile_key(description),
        profiles=_profile_tables(description, traits),
        **_outcome_section(description),
        tree=tree_html(fit.model),
        cluster_table=html.cluster_table_html(fit.model),
        plotly_js=get_plotlyjs(),
        plot=plot,
        caption=caption,
        **_trust_section(fit),
        facts=_facts(file_name, found, recipe, description),
    )


def _plot(fit: Fit, parsed: Parsed, recipe: Recipe) -> tuple[str, str]:
    """The overview as HTML, and its caption."""
    names = None
    if recipe.row_names:
        names = row_names(parsed.table)
    axes = None  # gives the map, for rules that use too many columns to be seen on two of them
    if len(fit.model.used) <= 3:
        axes = leading_axes(fit)

    figure, caption = overview(fit, axes, _PLOT_HEIGHT, names, limit=_MAX_POINTS)
    figure.update_layout(template="plotly_white", font={"size": 13, "family": "Helvetica, Arial, sans-serif"})
    config = {"displayModeBar": False, "showSendToCloud": False}
    return figure.to_html(full_html=False, include_plotlyjs=False, config=config), caption


def _count_lines(text: str) -> int:
    """How many lines the text takes on the page."""
    return sum(len(line) // _LINE_LENGTH + 1 for line in text.splitlines())


def _cards(description: Description, free_lines: int) -> str:
    """Cards that say as much as fits on one page.

    The sentences are shortened first. If that is not enough, the rules are left out, as a later table has them too.
    """
    model = description.fit.model
    rule_lines = 0
    for _, rules in rules_table(model).groupby("cluster")["rule"]:
        rule_lines += _count_lines(" or ".join(rules.head(3)))  # a card shows at most three

    # Each layout says how many traits a sentence has, and whether the rules are shown. The last is the shortest.
    layouts = [(n_traits, True) for n_traits in range(TOLD, 0, -1)]
    layouts += [(2, False), (1, False)]
    positions = range(len(model.numbers))
    for n_traits, with_rules in layouts:
        texts = {position: description.sentence(position, n_traits) for position in positions}
        n_lines = sum(_count_lines(text) + _CARD_FRAME_LINES for text in texts.values())
        if with_rules:
            n_lines += rule_lines
        if n_lines <= free_lines:
            break
    return html.cards_html(model, 1, sentences=texts, with_rules=with_rules)


def _profile_key(description: Description) -> str:
    n_columns = len({trait.column.name for trait in description.traits})
    if n_columns <= _MAX_COLUMNS:
        return html.PROFILE_KEY
    return f"{html.PROFILE_KEY} The workbook has {n_columns - _MAX_COLUMNS:,} more columns."


def _profile_tables(description: Description, traits: list[Trait]) -> list[str]:
    """The clusters are spread evenly over as few tables as fit the page: five make tables of three and two."""
    n_clusters = description.fit.tree.n_clusters
    n_tables = math.ceil(n_clusters / _CLUSTERS_PER_TABLE)
    per_table = math.ceil(n_clusters / n_tables)
    tables = []
    for start in range(0, n_clusters, per_table):
        positions = range(start, min(start + per_table, n_clusters))
        tables.append(html.profile_html(description, traits, positions))
    return tables


def _outcome_section(description: Description) -> dict[str, object]:
    outcome = description.outcome
    if not outcome:
        return {"outcome": None, "outcome_table": None}
    model = description.fit.model
    return {
        "outcome": outcome.sentence(model.titles),
        "outcome_table": html.table_html(html.outcome_table(model, outcome), {}),
    }


def _trust_section(fit: Fit) -> dict[str, object]:
    lines = sentences(all_notes(fit))
    if fit.tree.n_clusters == 1:
        return {"trust": lines}

    # The scores follow the first note.
    matrix = trust.scored_matrix(fit)
    scores = trust.quality(matrix.points, fit.labels[matrix.rows])
    lines.insert(1, f"The clusters account for {scores.explained:.0%} of the differences between rows.")
    if scores.silhouette is not None:
        lines.insert(2, f"{trust.silhouette_reading(scores.silhouette)} (The silhouette is {scores.silhouette:.2f}.)")
    if fit.is_edited:  # no fresh fit would repeat the edits
        return {"trust": lines}

    overlaps = trust.stability(fit, lambda _: None, _STABILITY_RUNS, _STABILITY_ROWS)
    n_rows = trust.refit_size(fit, _STABILITY_ROWS)
    lines.append(
        f"The table below shows how much of each cluster came back in {_STABILITY_RUNS} fresh fits, "
        f"each on {count(n_rows, 'row')}."
    )
    stability = pd.DataFrame(
        {
            "Cluster": fit.model.titles,
            "Came back": overlaps,
            "Reading": [trust.stability_reading(overlap) for overlap in overlaps],
        }
    )
    return {"trust": lines, "stability": html.table_html(stability, {"Came back": "{:.0%}"})}


def _facts(file_name: str, parsed: Parsed, recipe: Recipe, description: Description) -> list[tuple[str, str]]:
    """How the result was made, as labels with their texts. The page leaves out a label whose text is empty."""
    fit = description.fit
    defining = [answers.column.name for answers in description.columns if answers.defines]
    describing = [answers.column.name for answers in description.columns if not answers.defines]
    reading_notes = [note for note in parsed.notes if note.kind is not Kind.LEFT_OUT]

    uses = recipe.uses(parsed.table.roles)
    renamed = []
    for name, display_name in recipe.display_names(parsed).items():
        if uses[name] != "ignored":
            renamed.append(f"{display_name} is “{name}”")

    settings = []
    for name, value in fit.settings.arguments().items():
        if value is not None:
            settings.append(f"{name} {value}")

    return [
        ("File", file_name),
        ("Prepared", " ".join(step.sentence() for step in recipe.steps)),
        ("Clustered on", ", ".join(defining)),
        ("Describing only", ", ".join(describing)),
        ("Shown under another name", "; ".join(renamed)),
        ("Reading", " ".join(sentences(reading_notes, hide_cells=not recipe.row_names))),
        ("Missing cells", "; ".join(stand_ins(fit.model))),
        ("Edits by hand", " ".join(fit.edits)),
        ("Settings", ", ".join(settings)),
    ]
