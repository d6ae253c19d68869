"""The report is one HTML file for a manager. It needs no network, and prints up to eight clusters on four pages of A4.

The summary, the profile, the rules and the checks each get up to a page. What does not fit is left to the workbook.
"""

import math

from plotly.offline import get_plotlyjs

from cubt_core.analysis.recipe import Recipe
from cubt_core.common import count, quote
from cubt_core.export import html_tables as html
from cubt_core.export.html_profile import MARKS_KEY, profile_html, setting_apart, shortened
from cubt_core.export.provenance import joined, provenance_of, title_of
from cubt_core.export.summary import MAX_FACTS, Cluster, Summary, as_sentence
from cubt_core.notes import Kind, sentences
from cubt_core.plots.overview import overview
from cubt_core.plots.tree.layout import Size
from cubt_core.plots.tree.picture import Picture
from cubt_core.profiles import trust
from cubt_core.profiles.description import Description
from cubt_core.profiles.importance import leading_axes
from cubt_core.profiles.notes import all_notes
from cubt_core.profiles.traits import Trait
from cubt_core.reading.table import Parsed, row_names
from cubt_core.stages.fit import Fit

# Heights are in pixels. The lengths of lines are in characters, and allow for a wide font.
_PAGE_WIDTH = 690
_PAGE_HEIGHT = 1_000
_HEADING_HEIGHT = 90  # with the line or two under it
_LINE_HEIGHT = 20
_LINE_LENGTH = 90
_CHART_LINE_HEIGHT = 17
_CHART_LINE_LENGTH = 52  # in its column of words
_CHART_ROW_PADDING = 14
_MIN_CHART_ROW_HEIGHT = 66  # which the bars need
_SMALL_LINE_HEIGHT = 15.5  # in a table
_RULE_LINE_LENGTH = 56
_NAME_LINE_LENGTH = 20
_LABEL_LINE_LENGTH = 22  # in the profile
_FIGURES_LINE_LENGTH = 80  # of all its clusters together
_PROFILE_HEAD_HEIGHT = 190
_MIN_TREE_HEIGHT = 250
_MAX_TREE_HEIGHT = 700
_PLOT_HEIGHT = 370

_CLUSTERS_PER_TABLE = 8
_MAX_PROFILE_LINES = 30
_MAX_RULES = 12  # of one cluster
_MAX_POINTS = 1_500
_MAX_NOTES_LENGTH = 500  # characters
_MAX_PROVENANCE_LENGTH = 230

# The check of stability is small enough for a download to wait for.
_STABILITY_RUNS = 5
_STABILITY_ROWS = 2_000


def report_html(file_name: str, found: Parsed, recipe: Recipe, description: Description) -> str:
    fit = description.fit
    plot, caption = _plot(fit, found, recipe)
    summary = Summary.of(description)
    provenance = provenance_of(file_name, found, recipe, description, with_cells=recipe.presentation.row_names)
    return html.TEMPLATES.get_template("report.html").render(
        **_first_page(title_of(file_name, recipe), recipe.presentation.note, description, summary),
        profile_key=MARKS_KEY,
        profiles=_profile_tables(description, summary),
        **_rules_page(fit, summary),
        plotly_js=get_plotlyjs(),
        plot=plot,
        caption=caption,
        trust=_trust_lines(fit),
        provenance={label: _cut_short(items, _MAX_PROVENANCE_LENGTH) for label, items in provenance.items()},
    )


def _count_lines(text: str, line_length: int) -> int:
    return sum(len(line) // line_length + 1 for line in text.splitlines())


def _cut_short(items: list[str], max_length: int) -> str:
    """Gives as many whole items as fit, and the number of the others."""
    kept: list[str] = []
    for item in items:
        if len(joined([*kept, item])) <= max_length:
            kept.append(item)
    n_left = len(items) - len(kept)
    if not kept:
        return "See the workbook."
    if n_left:
        return f"{joined(kept)} ({n_left:,} more in the workbook.)"
    return joined(kept)


def _first_page(title: str, note: str, description: Description, summary: Summary) -> dict[str, object]:
    findings = []
    if description.aim_effect:
        findings.append(description.aim_effect.summary)
    elif description.outcome:
        sentence = description.outcome.sentence(description.fit.model.titles)
        findings.append(f"{sentence} Under each figure is its 95% confidence interval.")

    n_lines = 2 * _count_lines(title, _LINE_LENGTH // 2)
    n_lines += sum(_count_lines(text, _LINE_LENGTH) + 1 for text in (note, summary.introduction, *findings) if text)
    chart = _chart(summary, _PAGE_HEIGHT - _HEADING_HEIGHT - n_lines * _LINE_HEIGHT)
    return {"title": title, "note": note, "summary": summary.introduction, "chart": chart, "findings": findings}


def _chart(summary: Summary, height: float) -> str:
    """Shows each cluster with bars for its size and its outcome, and as many facts as fit into `height`."""
    for n_facts in range(MAX_FACTS, -1, -1):
        rows = [(cluster, _chart_words(cluster, n_facts)) for cluster in summary.clusters]
        if sum(_chart_row_height(words) for _, words in rows) <= height:
            break
    largest_share = max(cluster.share for cluster in summary.clusters)
    template = html.TEMPLATES.get_template("first_page.html")
    return template.render(summary=summary, rows=rows, largest_share=largest_share)


def _chart_words(cluster: Cluster, n_facts: int) -> dict[str, str]:
    with_own_bar = cluster.outcome.figure if cluster.outcome else None
    figures = [figure for figure in cluster.figures if figure != with_own_bar]
    return {"title": cluster.title, "figures": " · ".join(figures), "facts": as_sentence(cluster.facts[:n_facts])}


def _chart_row_height(words: dict[str, str]) -> int:
    n_lines = sum(len(text) // _CHART_LINE_LENGTH + 1 for text in words.values() if text)
    return max(_MIN_CHART_ROW_HEIGHT, n_lines * _CHART_LINE_HEIGHT + _CHART_ROW_PADDING)


def _profile_tables(description: Description, summary: Summary) -> list[str]:
    """One table holds up to eight clusters. More are spread evenly: ten make two tables of five."""
    all_traits = setting_apart(description)
    for max_lines in range(_MAX_PROFILE_LINES, 0, -3):
        traits = shortened(all_traits, description.fit.model, max_lines)
        n_lines = sum(map(_profile_lines, traits))
        if n_lines * _SMALL_LINE_HEIGHT <= _PAGE_HEIGHT - _HEADING_HEIGHT - _PROFILE_HEAD_HEIGHT:
            break
    if not traits:
        return []

    n_clusters = description.fit.tree.n_clusters
    n_tables = math.ceil(n_clusters / _CLUSTERS_PER_TABLE)
    per_table = math.ceil(n_clusters / n_tables)
    tables = []
    for start in range(0, n_clusters, per_table):
        clusters = summary.clusters[start : start + per_table]
        tables.append(profile_html(description, traits, clusters, is_brief=True))
    return tables


def _profile_lines(trait: Trait) -> float:
    """Gives the height of the trait's row, with its padding."""
    cell_length = _FIGURES_LINE_LENGTH // min(len(trait.values), _CLUSTERS_PER_TABLE)
    cell_lines = [_count_lines(f"▲ {trait.cell(position)}", cell_length) for position in range(len(trait.values))]
    return max(_count_lines(f"{trait.label} {trait.measure}", _LABEL_LINE_LENGTH), *cell_lines) + 0.5


def _rules_page(fit: Fit, summary: Summary) -> dict[str, str]:
    """Shows as many rules of each cluster as fit, and the tree if room is left."""
    room = _PAGE_HEIGHT - _HEADING_HEIGHT
    for max_rules in range(_MAX_RULES, 0, -1):
        n_lines = 2.0
        for cluster in summary.clusters:
            rule_lines = sum(
                _count_lines(f"or {rule} · 1,000 rows", _RULE_LINE_LENGTH) + 0.3 for rule in cluster.rules[:max_rules]
            )
            if len(cluster.rules) > max_rules:
                rule_lines += 1
            n_lines += max(rule_lines, _count_lines(cluster.title, _NAME_LINE_LENGTH)) + 0.7
        free_height = int(room - n_lines * _SMALL_LINE_HEIGHT)
        if free_height >= 0:
            break
    tree = ""
    if free_height >= _MIN_TREE_HEIGHT and len(fit.tree.leaves) > 1:
        tree = html.tree_html(Picture.of_fit(fit), Size(_PAGE_WIDTH, min(free_height, _MAX_TREE_HEIGHT)))
    return {"rules": html.cluster_table_html(summary, max_rules), "tree": tree}


def _plot(fit: Fit, parsed: Parsed, recipe: Recipe) -> tuple[str, str]:
    """Gives the overview as HTML, and its caption."""
    names = None
    if recipe.presentation.row_names:
        names = row_names(parsed.table)
    axes = None  # gives the map, for rules that use too many columns to be seen on two of them
    if len(fit.model.used) <= 3:
        axes = leading_axes(fit)

    figure, caption = overview(fit, axes, _PLOT_HEIGHT, names, limit=_MAX_POINTS)
    figure.update_layout(template="plotly_white", font={"size": 12, "family": "Helvetica, Arial, sans-serif"})
    config = {"displayModeBar": False, "showSendToCloud": False}
    return figure.to_html(full_html=False, include_plotlyjs=False, config=config), caption


def _trust_lines(fit: Fit) -> list[str]:
    notes = [note for note in all_notes(fit) if note.kind is not Kind.VERDICT]  # the first page has the verdict
    notes.sort(key=lambda note: note.kind is not Kind.WARNING)
    remarks = [_cut_short(sentences(notes), _MAX_NOTES_LENGTH)] if notes else []
    if fit.tree.n_clusters == 1:
        return remarks

    matrix = trust.scored_matrix(fit)
    scores = trust.quality(matrix.points, fit.labels[matrix.rows])
    fit_line = f"The clusters account for {scores.explained:.0%} of the differences between rows."
    if scores.silhouette is not None:
        fit_line += f" {trust.silhouette_reading(scores.silhouette)} (The silhouette is {scores.silhouette:.2f}.)"
    lines = [fit_line, *remarks]
    if fit.is_edited:  # no fresh fit would repeat the edits
        return lines

    overlaps = trust.stability(fit, lambda _: None, _STABILITY_RUNS, _STABILITY_ROWS)
    n_rows = trust.refit_size(fit, _STABILITY_ROWS)
    shares = [f"{overlap:.0%} of {quote(title)}" for title, overlap in zip(fit.model.titles, overlaps, strict=True)]
    stability = (
        f"In {_STABILITY_RUNS} fresh fits, each on {count(n_rows, 'row')}, this much came back: {', '.join(shares)}."
    )
    lines.insert(1, f"{stability} Above 85% a cluster is stable; below 60%, other rows would give another one.")
    return lines
