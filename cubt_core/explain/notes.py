"""What a user should know about a fit, and which setting to move when it disappoints."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cubt_core.common import Bools, count, listing
from cubt_core.stages.adaptive.blurring import outliers
from cubt_core.stages.adaptive.preparing import Prepared, is_vast
from cubt_core.stages.adaptive.survey import Sizes
from cubt_core.stages.fit import Fit


@dataclass(frozen=True)
class Note:
    text: str
    warning: bool = False


def fit_notes(fit: Fit) -> list[Note]:
    notes = [] if fit.is_edited else _about_settings(fit)
    notes += map(Note, _preparation(fit))
    if gappy := [column.name for column in fit.data.columns if column.has_missing]:
        notes.append(Note(f"Missing cells in {listing(gappy, 3)} follow the column's median or commonest level."))
    return notes


def _about_settings(fit: Fit) -> list[Note]:
    settings, growth = fit.settings, fit.growth
    notes = []
    if advice := _too_few(fit):
        notes.append(Note(advice, warning=True))
    if is_lump_and_outliers(fit):
        sizes = "/".join(f"{size:,}" for size in sorted(fit.model.cluster_sizes, reverse=True)[:6])
        advice = "The published join does this on tables without clean gaps; try the adaptive method."
        notes.append(Note(f"This is one lump and a few outliers ({sizes}). {advice}", warning=True))
    if fit.adaptive and fit.tree.n_clusters > 1 and min(fit.model.cluster_sizes) < (settings.minsize or 1):
        notes.append(Note("The number of clusters or of rules forced a cluster below minsize."))
    if min(fit.model.cluster_sizes) < (settings.min_share or 0) * len(fit.data) - 1e-9:
        notes.append(Note("The rules cannot give so many clusters min_share of the rows each. Ask for fewer.", True))
    if growth.mindev != settings.mindev:
        notes.append(Note(f"mindev was lowered to {growth.mindev:.3g} to grow enough leaves."))
    if fit.pruning.held_back:
        notes.append(Note(f"Pruning stopped early, to keep {settings.n_clusters} leaves."))
    # The adaptive method grows up to its cap by design, so that is news only to someone who asked for more.
    if "cap" in growth.stops.values() and (not fit.adaptive or (settings.minsize or 1) < 5):
        notes.append(
            Note(f"Growing stopped at the cap of {len(growth.tree.leaves):,} leaves. Raise mindev or minsize.")
        )
    return notes


def _preparation(fit: Fit) -> Iterator[str]:
    matrix = fit.matrix
    is_thinned = isinstance(matrix, Prepared) and matrix.is_thinned
    if fit.sampled:
        source = (
            f"{len(matrix):,} rows, leaving out repeats" if is_thinned else f"a seeded sample of {len(matrix):,} rows"
        )
        yield f"The tree was learnt from {source}; its rules then labelled all {len(fit.data):,}."
    if wild := _strays(fit):
        rows = count(int(np.any(list(wild.values()), axis=0).sum()), "sampled row" if fit.sampled else "row")
        names = listing([matrix.columns[index].name for index in sorted(wild)], 3)
        yield f"Extreme values in {names} ({rows}) were kept from steering the clusters."
    if isinstance(matrix, Prepared) and is_vast(matrix.columns):
        yield f"The table has so many levels that only its {len(matrix.order):,} most telling columns could make rules."
    if isinstance(matrix, Prepared) and matrix.is_reduced:
        yield f"Distances use the table's {matrix.points.shape[1]} leading principal components."


def _strays(fit: Fit) -> dict[int, Bools]:
    """The outliers by column, but for those that make up a cluster of their own."""
    if not isinstance(fit.matrix, Prepared):
        return {}
    labels, strays = fit.labels[fit.matrix.rows], {}
    for index, rows in outliers(fit.matrix).items():
        is_theirs = 2 * np.bincount(labels, rows) > np.bincount(labels)
        if (rest := rows & ~is_theirs[labels]).any():
            strays[index] = rest
    return strays


def is_lump_and_outliers(fit: Fit) -> bool:
    sizes = fit.model.cluster_sizes
    return fit.settings.method == "paper" and not fit.is_edited and len(sizes) > 1 and max(sizes) >= 0.9 * sum(sizes)


def structure(fit: Fit) -> Note | None:
    """Real gaps, overlapping groups or a continuum? Only the adaptive method measures this."""
    if fit.is_edited:
        made = (
            f"was edited by hand ({count(len(fit.edits), 'edit')})" if fit.edits else "is the saved one, not a new fit"
        )
        return Note(f"This tree {made}, so the method gives no verdict on its borders.")
    if fit.adaptive is None or (k := fit.tree.n_clusters) == 1:
        return None
    survey = fit.adaptive.survey
    groups, real, finest = survey.n_groups, survey.gaps_up_to(k), survey.gaps_up_to(len(fit.data))
    if groups == 1 and fit.adaptive.answer.route != "siblings":
        return Note("These clusters may be groups that overlap, but the evidence is weak. No real gaps were found.")
    if groups == 1:
        has_asked = bool(fit.settings.min_share) or (fit.settings.minsize or 1) > 5
        is_limited = has_asked and survey.sizes.group > Sizes.of(len(fit.matrix), 1, has_share=False).group
        limit = " between groups as large as you asked for" * is_limited
        return Note(f"No real gaps were found{limit}: these clusters are a convenient division of a continuum.")
    if fit.adaptive.answer.route == "siblings" and fit.settings.weights:
        return Note(f"The table has {groups} groups, but these clusters follow your weights instead.")
    if fit.adaptive.answer.route == "siblings":
        return Note(f"The table has {groups} groups, but clusters of this number and size cannot follow them.", True)
    if real == k and fit.agreement < 0.9:
        return Note(
            f"The table has real gaps, but these rules miss them for {1 - fit.agreement:.0%} of the rows.", True
        )
    if real == k:
        return Note("Real gaps separate these clusters.")
    if finest > k:
        return Note(f"Real gaps separate {finest} groups, so some of these clusters hold more than one.")
    if k > groups and survey.bulk is not None:
        small = count(groups - 1, "small group")
        return Note(f"The table is {small} apart from the rest, and a continuum that the other clusters divide.")
    if k > groups:
        found = f"Real gaps separate only {groups}" if real == groups else f"There are only {groups} overlapping"
        return Note(f"{found} groups; the other borders divide a continuum.")
    if k < groups:
        return Note(f"There are {groups} overlapping groups, so some of these clusters hold more than one.")
    return Note(
        "These clusters are groups that overlap: the rows thin out between them, but not every border is a gap."
    )


def all_notes(fit: Fit) -> list[str]:
    return [note.text for note in (structure(fit), *fit_notes(fit)) if note]


def _too_few(fit: Fit) -> str | None:
    found, asked = fit.tree.n_clusters, fit.settings.n_clusters
    if found >= (asked or 2):
        return None
    outcome = f"Only {count(found, 'cluster')} of the {asked} asked for" if asked else "A single cluster"
    stops = set(fit.growth.stops.values())
    if fit.adaptive and fit.settings.max_rules == found:
        return f"{outcome}: each cluster needs a rule. Raise max_rules."
    if fit.adaptive and not asked and fit.adaptive.survey.best == 1:
        limit = "min_share" if fit.settings.min_share else "minsize"
        return f"{outcome}: no division leaves every cluster as large as {limit} asks. Lower {limit}."
    if len(fit.growth.tree.leaves) > found and not asked:
        if len(fit.pruning.tree.leaves) == found:
            return f"{outcome}: pruning undid every split. Lower epsilon."
        return f"{outcome}: every leaf was joined. Lower eta, or choose a number of clusters."
    if "mindev" in stops:
        return f"{outcome}: no split gains enough. Lower mindev."
    if "minsize" in stops:
        return f"{outcome}: the leaves are too small to split. Lower minsize."
    if found == 1:
        return f"{outcome}: nothing varies, all rows are equal."
    return f"{outcome}: the table has only {found} different rows."
