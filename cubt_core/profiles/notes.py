"""Says what a user should know about a fit, and which setting to move when it disappoints."""

from collections.abc import Iterator

import numpy as np

from cubt_core.columns.scaling import WILD
from cubt_core.common import Bools, count
from cubt_core.notes import Kind, Note, Quoted, Remedy
from cubt_core.stages.fit import Fit
from cubt_core.stages.method import Verdict

_FEW_OUTLIERS = 0.02  # a share of the rows; more than this are a tail or a group
_MANY_MISPLACED = 0.1  # a share of the rows
_LUMP_SHARE = 0.9  # a cluster with this share of the rows is nearly the whole table
_FEW_WEIGHTED_ROWS = 5  # among so few, one may well weigh more than the others
_LISTED_FAMILIES = 5
_LISTED_SIZES = 6


def all_notes(fit: Fit) -> list[Note]:
    """The verdict comes first, if there is one."""
    notes = []
    verdict = structure(fit)
    if verdict:
        notes.append(verdict)
    if not fit.is_edited:
        notes += _about_settings(fit)
    notes += _about_preparation(fit)
    notes += _about_empty_rows(fit)
    incomplete = [column.name for column in fit.data.columns if column.has_missing]
    if incomplete:
        wording = "Missing cells in {columns} count as the column's median or commonest level."
        notes.append(Note(Kind.FIT, wording, incomplete, max_listed=3))
    return notes


def _about_empty_rows(fit: Fit) -> Iterator[Note]:
    data = fit.data
    if len(data.columns) < 2 or len(data.missing) < len(data.columns):
        return
    is_empty = np.logical_and.reduce(list(data.missing.values()))
    if is_empty.any():
        position = fit.labels[is_empty.argmax()]
        cluster = Quoted([fit.model.titles[position]]) if fit.model.names else f"cluster {fit.model.numbers[position]}"
        wording = (
            f"No answer at all in the clustered columns: {count(int(is_empty.sum()), fit.model.noun)}. "
            "The rules put such rows in {cluster}, whose size includes them. Its profile does not."
        )
        yield Note(Kind.WARNING, wording, facts={"cluster": cluster})


def structure(fit: Fit) -> Note | None:
    """Are the borders between these clusters real gaps, overlaps, or lines through a continuum?"""
    if fit.is_edited:
        made = "is the saved one, not a new fit"
        if fit.edits:
            made = f"was edited by hand ({count(len(fit.edits), 'edit')})"
        return Note(Kind.VERDICT, f"This tree {made}, so the method gives no verdict on its borders.")
    n_clusters = fit.tree.n_clusters
    if fit.verdict is None or n_clusters == 1:
        return None
    if fit.verdict.structure == "continuum":
        return Note(Kind.VERDICT, _continuum_verdict(fit, fit.verdict))
    return Note(Kind.VERDICT, _groups_verdict(fit, fit.verdict))


def _groups_verdict(fit: Fit, verdict: Verdict) -> str:
    """Words the verdict on clusters whose every border is a gap, or lies where groups overlap."""
    text = "Real gaps separate these clusters."
    if verdict.structure == "overlap":
        text = "These clusters are groups that overlap: the rows thin out between them, but not always to a gap."
    if verdict.misplaced > _MANY_MISPLACED:
        setting = "minsize"
        if "mindev" in fit.growth.stops.values():
            setting = "mindev"
        text += f" The rules put {verdict.misplaced:.0%} of the rows outside their group; lower {setting} for fewer."
    if fit.tree.n_clusters < verdict.n_groups:
        text += f" The table has {verdict.n_groups} groups, so some clusters hold more than one."
    return text


def _continuum_verdict(fit: Fit, verdict: Verdict) -> str:
    """Words the verdict on clusters of which at least one border runs through a continuum."""
    n_groups = verdict.n_groups
    if n_groups == 1:
        limit = ""
        if fit.settings.min_share:
            limit = " between groups as large as you asked for"
        return f"No real gaps were found{limit}: these clusters are a convenient division of a continuum."
    if fit.tree.n_clusters <= n_groups:
        return f"The table has {n_groups} groups, but some of these borders cut through a group."
    if verdict.has_main_group:
        others = count(n_groups - 1, "smaller group")
        return f"The table has {others} apart from the rest. The rest is a continuum, which the clusters divide."
    return f"The table has only {n_groups} groups, so some of these borders divide a continuum."


def _is_lump_and_outliers(fit: Fit) -> bool:
    """Joining by nearest rows chains through groups that touch, and leaves only outliers as the other clusters."""
    if fit.space.dissimilarity != "nearest rows" or fit.is_edited:
        return False
    shares = fit.model.shares
    return len(shares) > 1 and max(shares) >= _LUMP_SHARE


def _about_settings(fit: Fit) -> Iterator[Note]:
    settings = fit.settings
    growth = fit.growth
    advice = _too_few_clusters(fit)
    if advice:
        yield Note(Kind.WARNING, advice)
    if _is_lump_and_outliers(fit):
        yield _lump_warning(fit)

    smallest_size = min(fit.model.cluster_sizes)
    if growth.is_minsize_lowered and smallest_size < (settings.minsize or 1):
        yield Note(Kind.FIT, "The number of clusters forced a cluster below minsize.")
    if min(fit.model.shares) < (settings.min_share or 0) - 1e-9:  # the margin allows for rounding
        yield Note(Kind.WARNING, "The rules cannot give so many clusters min_share of the rows each. Ask for fewer.")
    if growth.mindev != settings.mindev:
        yield Note(Kind.FIT, f"mindev was lowered to {growth.mindev:.3g} to grow enough leaves.")
    if fit.pruning.stopped_early:
        yield Note(Kind.FIT, f"Pruning stopped early, to keep {settings.n_clusters} leaves.")
    if "cap" in growth.stops.values():
        yield _leaf_cap_note(fit)


def _min_share_in_rows(fit: Fit) -> float:
    return (fit.settings.min_share or 0) * len(fit.data)


def _lump_warning(fit: Fit) -> Note:
    largest_first = sorted(fit.model.cluster_sizes, reverse=True)
    sizes = "/".join(f"{size:,}" for size in largest_first[:_LISTED_SIZES])
    wording = (
        f"This is one lump and a few outliers: the clusters have {sizes} rows. "
        "The published method does this when no gaps separate the groups; try the adaptive method."
    )
    return Note(Kind.WARNING, wording, remedy=Remedy.ADAPTIVE_METHOD)


def _leaf_cap_note(fit: Fit) -> Note:
    n_leaves = len(fit.growth.tree.leaves)
    if not fit.is_cut_to_max_rules:
        return Note(Kind.FIT, f"Growing stopped at the cap of {n_leaves:,} leaves. Raise mindev or minsize.")
    leaves = "1 leaf" if n_leaves == 1 else f"{n_leaves:,} leaves"
    rules = count(fit.settings.max_rules or 1, "rule")
    return Note(Kind.FIT, f"Growing stopped at {leaves}, to keep to {rules}.")


def _about_preparation(fit: Fit) -> Iterator[Note]:
    matrix = fit.matrix
    yield from _about_weights(fit)
    if fit.aiming:
        wording = (
            "The clusters lean towards {column}, which no rule tests. "
            "The tree was not told the outcome of a random quarter of the rows, which serve as a check."
        )
        yield Note(Kind.FIT, wording, [fit.aiming.outcome.columns[0].name])
    if fit.sampled:
        source = f"a random, seeded sample of {len(matrix):,} rows"
        if matrix.is_thinned:
            source = f"{len(matrix):,} rows, leaving out repeats"
        yield Note(Kind.FIT, f"The tree was learnt from {source}; its rules then labelled all {len(fit.data):,}.")

    for family in matrix.families[:_LISTED_FAMILIES]:
        names = [matrix.columns[index].name for index in sorted(family)]
        yield Note(
            Kind.FIT,
            "The columns {columns} carry the same information, so they count once.",
            names,
            is_joint=True,
        )
    n_unlisted = len(matrix.families) - _LISTED_FAMILIES
    if n_unlisted > 0:
        yield Note(Kind.FIT, f"Of the other columns, {count(n_unlisted, 'more set')} also count once.")

    outliers = _outliers(fit)
    if outliers:
        is_outlier = np.any(list(outliers.values()), axis=0)
        noun = "sampled row" if fit.sampled else "row"
        rows = count(len(set(matrix.rows[is_outlier])), noun)
        names = [matrix.columns[index].name for index in sorted(outliers)]
        wording = "Extreme values in {columns} ({rows}) were kept from steering the clusters."
        yield Note(Kind.FIT, wording, names, {"rows": rows}, max_listed=3)


def _about_weights(fit: Fit) -> Iterator[Note]:
    model = fit.model
    if model.weighting is None:
        return
    by = " by {column}" if model.row_weight else ""
    wording = (
        f"Rows are weighted{by}, and so are shares and profiles. Counts are plain. "
        f"These {count(len(fit.data), 'row')} are as precise as {count(round(model.effective_rows), 'unweighted one')}."
    )
    n_weightless = len(fit.data) - fit.data.n_counted
    if n_weightless:
        wording += f" Those of weight 0 ({n_weightless:,}) are labelled, and shape nothing."
    yield Note(Kind.FIT, wording, [model.row_weight.name] if model.row_weight else [])

    weights = fit.data.weights
    if weights is not None and fit.data.n_counted > _FEW_WEIGHTED_ROWS and 2 * weights.max() > weights.sum():
        wording = (
            f"One row (row {weights.argmax() + 1:,}) outweighs all the rest together, so the clusters say little "
            "of them. Check its weight."
        )
        yield Note(Kind.WARNING, wording)


def _outliers(fit: Fit) -> dict[int, Bools]:
    """Finds, by column, the few rows that lie twice as far out as the fence of scale="auto".

    Those that make up a cluster of their own are left out.
    """
    matrix = fit.matrix
    labels = fit.labels[matrix.rows]
    max_outliers = max(1, _FEW_OUTLIERS * len(matrix))
    outliers = {}
    for coordinate, excess in matrix.excess.items():
        index = int(matrix.sources[coordinate])
        is_far = np.abs(excess) > WILD
        is_usual_value = matrix.values[:, index] == matrix.columns[index].fill
        is_mostly_one_value = np.mean(is_usual_value) >= 0.5
        if is_mostly_one_value or is_far.sum() > max_outliers:
            continue
        far_rows_by_cluster = np.bincount(labels, weights=is_far)
        is_mostly_far = 2 * far_rows_by_cluster > np.bincount(labels)
        is_outlier = is_far & ~is_mostly_far[labels]
        if is_outlier.any():
            outliers[index] = is_outlier
    return outliers


def _too_few_clusters(fit: Fit) -> str | None:
    """Warns if there are fewer clusters than were asked for, or only one when no number was."""
    n_clusters = fit.tree.n_clusters
    asked = fit.settings.n_clusters
    if n_clusters >= (asked or 2):
        return None
    outcome = "A single cluster"
    if asked:
        outcome = f"Only {count(n_clusters, 'cluster')} of the {asked} asked for"
    return f"{outcome}: {_why_too_few(fit)}"


def _why_too_few(fit: Fit) -> str:
    """Names the cause, and the setting to move if there is one."""
    settings = fit.settings
    n_clusters = fit.tree.n_clusters
    if settings.max_rules == n_clusters:
        return "each cluster needs a rule. Raise max_rules."

    grew_more_leaves = len(fit.growth.tree.leaves) > n_clusters
    if grew_more_leaves and not settings.n_clusters:
        if len(fit.pruning.tree.leaves) == n_clusters:
            return "pruning undid every split. Lower epsilon."
        return "every leaf was joined. Lower eta, or choose a number of clusters."

    stops = set(fit.growth.stops.values())
    if "mindev" in stops:
        return "no split gains enough. Lower mindev."
    if "minsize" in stops:
        setting = "minsize"
        if _min_share_in_rows(fit) > (fit.chosen.minsize or 0):
            setting = "min_share"
        return f"the leaves are too small to split. Lower {setting}."

    source = "the sample" if fit.sampled else "the table"
    if fit.data.weights is not None and len(np.unique(fit.matrix.rows)) < len(fit.data):
        return "the rows that carry nearly all of the weight differ too little. Check the row weights."
    has_ignored_columns = any(weight == 0 for _, weight in settings.weights or ())
    where = ""
    if has_ignored_columns:
        where = " in the columns that count"
    if n_clusters == 1:
        return f"nothing varies, all rows of {source} are equal{where}."
    return f"{source} has only {n_clusters} different rows{where}."
