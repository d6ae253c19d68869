"""Two attempts in words: which choices differ, and which of them fits better."""

from operator import attrgetter

from cubt_core.columns.dataset import Dataset
from cubt_core.columns.matrix import Matrix, build_matrix, counted_sample
from cubt_core.common import count, listing, quote
from cubt_core.profiles.answers import Answers
from cubt_core.profiles.outcome import outcome_of
from cubt_core.profiles.trust import MAX_ROWS, Quality, quality
from cubt_core.reading.table import select
from cubt_core.stages.splitting import explained
from pages.parts.state.document import Attempt, Document

_SILHOUETTE_ROWS = 2_000  # its time grows with their square
_MAX_LISTED = 4  # columns
_ABOUT_EQUAL = 0.01  # a difference in either score
_SETTINGS = ("method", "minsize", "mindev", "delta", "epsilon", "eta", "scale", "min_share", "max_rules", "aim")
_OTHER_CHOICES = {
    "table.reading": "how the file is read",
    "table.steps": "the preparing steps",
    "table.roles": "the columns' roles",
    "table.orders": "the order of answers",
    "fit.row_weight": "the row weight",
    "fit.outcome": "the outcome",
}


def _defining(attempt: Attempt) -> list[str]:
    return [column.name for column in attempt.model.columns]


def _shown(value: object) -> str:
    if value is None:
        return "auto"
    if isinstance(value, float):
        return f"{value:g}"
    return "published" if value == "paper" else str(value)


def of_choices(left: Attempt, right: Attempt) -> str:
    one = left.revision.recipe
    other = right.revision.recipe
    parts = []
    if left.model.tree.n_clusters != right.model.tree.n_clusters:
        parts.append(f"{count(left.model.tree.n_clusters, 'cluster')} against {right.model.tree.n_clusters}")
    for side, attempt, rival in (("left", left, right), ("right", right, left)):
        own = [name for name in _defining(attempt) if name not in _defining(rival)]
        if own:
            parts.append(f"only the {side} is defined by {listing(own, _MAX_LISTED)}")
    for name in _SETTINGS:
        values = [getattr(recipe.fit.settings, name) for recipe in (one, other)]
        if values[0] != values[1]:
            parts.append(f"{name} {_shown(values[0])} against {_shown(values[1])}")
    if one.fit.settings.weights != other.fit.settings.weights:
        parts.append("the columns' weights")
    for field, words in _OTHER_CHOICES.items():
        choice_of = attrgetter(field)
        if choice_of(one) != choice_of(other):
            parts.append(words)
    if one.fit.edits != other.fit.edits:
        parts.append(f"{count(len(one.fit.edits), 'edit')} by hand against {len(other.fit.edits)}")
    if left.revision.file is not right.revision.file:
        parts.append("the rows")
    if not parts:
        return "Nothing that shapes the clusters."
    return f"Left against right: {'; '.join(parts)}."


def _scores(matrix: Matrix, attempt: Attempt) -> Quality:
    labels = attempt.labels[matrix.rows].astype(int)
    step = len(labels) // _SILHOUETTE_ROWS + 1
    return Quality(quality(matrix.points[::step], labels[::step]).silhouette, explained(matrix.points, labels))


def better_fit(document: Document, left: Attempt, right: Attempt) -> str:
    """Says which of two attempts on the present rows fits better, scoring both on all the columns that either uses."""
    table = document.table
    used = {*left.revision.recipe.defining(table.roles), *right.revision.recipe.defining(table.roles)}
    names = [name for name in table.roles if name in used]
    data = Dataset.from_frame(select(table, names, document.analysis.orders(document.recipe)))
    rows = counted_sample(data, MAX_ROWS, seed=0)
    matrix = build_matrix(data, str(right.model.settings.scale), rows)
    one = _scores(matrix, left)
    other = _scores(matrix, right)

    ground = "their columns" if _defining(left) == _defining(right) else "the columns that either uses"
    figures = (
        f"The left explains {one.explained:.0%} of the variation in {ground}, and the right {other.explained:.0%}."
    )
    lead = one.explained - other.explained
    has_same_count = left.model.tree.n_clusters == right.model.tree.n_clusters
    if not has_same_count and one.silhouette is not None and other.silhouette is not None:
        lead = one.silhouette - other.silhouette
        figures += (
            " More clusters nearly always explain more, so the silhouette decides, which is higher where clusters lie "
            f"further apart: {one.silhouette:.2f} against {other.silhouette:.2f}."
        )
    if abs(lead) < _ABOUT_EQUAL:
        return f"They are about equal. {figures}"
    return f"The {'left' if lead > 0 else 'right'} one. {figures}"


def outcome_spans(document: Document, left: Attempt, right: Attempt) -> str:
    """Says how far the outcome differs between each side's clusters, or nothing if it has no single figure."""
    outcome = document.analysis.outcome(document.recipe)
    if outcome is None:
        return ""
    spans = []
    for side, attempt in (("left", left), ("right", right)):
        (answers,) = Answers.of(outcome, attempt.labels.astype(int), attempt.model.tree.n_clusters, defines=False)
        found = outcome_of(answers)
        if found is None:
            return ""
        aimed = " (aimed at it, which may flatter it)" if attempt.model.settings.aim else ""
        spans.append(f"from {found.span} on the {side}{aimed}")
        label = found.trait.label
    return f"{quote(label)} runs {', and '.join(spans)}."
