"""What a user should know about a fit, and which setting to move when it disappoints."""

from collections.abc import Iterator

import numpy as np

from cubt_core.columns.scaling import WILD
from cubt_core.common import Bools, count
from cubt_core.notes import Kind, Note, Remedy
from cubt_core.stages.fit import Fit

_FEW_OUTLIERS = 0.02  # of the rows; more are a tail or a group
_MANY_MISPLACED = 0.1
_LISTED_FAMILIES = 5


def all_notes(fit: Fit) -> list[Note]:
    """The verdict comes first, if there is one."""
    notes = []
    verdict = structure(fit)
    if verdict:
        notes.append(verdict)
    if not fit.is_edited:
        notes += _about_settings(fit)
    notes += _about_preparation(fit)
    incomplete = [column.name for column in fit.data.columns if column.has_missing]
    if incomplete:
        wording = "Missing cells in {columns} follow the column's median or commonest level."
        notes.append(Note(Kind.FIT, wording, incomplete, max_listed=3))
    return notes


def structure(fit: Fit) -> Note | None:
    """Are the borders between these clusters real gaps, overlaps, or lines through a continuum?"""
    if fit.is_edited:
        made = "is the saved one, not a new fit"
        if fit.edits:
            made = f"was edited by hand ({count(len(fit.edits), 'edit')})"
        return Note(Kind.VERDICT, f"This tree {made}, so the method gives no verdict on its borders.")
    verdict, k = fit.verdict, fit.tree.n_clusters
    if verdict is None or k == 1:
        return None

    n_groups = verdict.n_groups
    if verdict.structure != "continuum":
        text = "Real gaps separate these clusters."
        if verdict.structure == "overlap":
            text = "These clusters are groups that overlap: the rows thin out between them, but not always to a gap."
        if verdict.misplaced > _MANY_MISPLACED:
            setting = "mindev" if "mindev" in fit.growth.stops.values() else "minsize"
            text += (
                f" The rules put {verdict.misplaced:.0%} of the rows outside their group; lower {setting} for fewer."
            )
        if k < n_groups:
            text += f" The table has {n_groups} groups, so some clusters hold more than one."
        return Note(Kind.VERDICT, text)
    if n_groups == 1:
        limit = " between groups as large as you asked for" if fit.settings.min_share else ""
        return Note(
            Kind.VERDICT, f"No real gaps were found{limit}: these clusters are a convenient division of a continuum."
        )
    if verdict.has_main_group and k > n_groups:
        others = count(n_groups - 1, "smaller group")
        return Note(
            Kind.VERDICT,
            f"The table has {others} apart from the rest. The rest is a continuum, which the clusters divide.",
        )
    if k > n_groups:
        return Note(Kind.VERDICT, f"The table has only {n_groups} groups, so some of these borders divide a continuum.")
    return Note(Kind.VERDICT, f"The table has {n_groups} groups, but some of these borders cut through a group.")


def _is_lump_and_outliers(fit: Fit) -> bool:
    """Joining by nearest rows chains through groups that touch, and then peels off the outliers."""
    sizes = fit.model.cluster_sizes
    may_chain = fit.space.dissimilarity == "nearest rows" and not fit.is_edited
    return may_chain and len(sizes) > 1 and max(sizes) >= 0.9 * sum(sizes)


def _about_settings(fit: Fit) -> Iterator[Note]:
    settings, growth, smallest = fit.settings, fit.growth, min(fit.model.cluster_sizes)
    advice = _too_few(fit)
    if advice:
        yield Note(Kind.WARNING, advice)
    if _is_lump_and_outliers(fit):
        sizes = "/".join(f"{size:,}" for size in sorted(fit.model.cluster_sizes, reverse=True)[:6])
        advice = "The published join does this on tables without clean gaps; try the adaptive method."
        yield Note(
            Kind.WARNING, f"This is one lump and a few outliers ({sizes}). {advice}", remedy=Remedy.ADAPTIVE_METHOD
        )
    if growth.is_minsize_lowered and smallest < (settings.minsize or 1):
        yield Note(Kind.FIT, "The number of clusters forced a cluster below minsize.")
    if smallest < (settings.min_share or 0) * len(fit.data) - 1e-9:
        yield Note(Kind.WARNING, "The rules cannot give so many clusters min_share of the rows each. Ask for fewer.")
    if growth.mindev != settings.mindev:
        yield Note(Kind.FIT, f"mindev was lowered to {growth.mindev:.3g} to grow enough leaves.")
    if fit.pruning.held_back:
        yield Note(Kind.FIT, f"Pruning stopped early, to keep {settings.n_clusters} leaves.")
    if "cap" in growth.stops.values():
        n_leaves = len(growth.tree.leaves)
        if fit.is_cut_to_max_rules:
            leaves = "1 leaf" if n_leaves == 1 else f"{n_leaves:,} leaves"
            yield Note(Kind.FIT, f"Growing stopped at {leaves}, to keep to {count(settings.max_rules or 1, 'rule')}.")
        else:
            yield Note(Kind.FIT, f"Growing stopped at the cap of {n_leaves:,} leaves. Raise mindev or minsize.")


def _about_preparation(fit: Fit) -> Iterator[Note]:
    matrix = fit.matrix
    if fit.sampled:
        source = f"a seeded sample of {len(matrix):,} rows"
        if matrix.is_thinned:
            source = f"{len(matrix):,} rows, leaving out repeats"
        yield Note(Kind.FIT, f"The tree was learnt from {source}; its rules then labelled all {len(fit.data):,}.")
    for family in matrix.families[:_LISTED_FAMILIES]:
        names = [matrix.columns[index].name for index in sorted(family)]
        yield Note(Kind.FIT, "The columns {columns} say one thing, so they count once.", names, is_joint=True)
    if len(matrix.families) > _LISTED_FAMILIES:
        yield Note(
            Kind.FIT,
            f"Of the other columns, {count(len(matrix.families) - _LISTED_FAMILIES, 'more set')} also count once.",
        )
    outliers = _outliers(fit)
    if outliers:
        n_rows = int(np.any(list(outliers.values()), axis=0).sum())
        rows = count(n_rows, "sampled row" if fit.sampled else "row")
        names = [matrix.columns[index].name for index in sorted(outliers)]
        wording = "Extreme values in {columns} ({rows}) were kept from steering the clusters."
        yield Note(Kind.FIT, wording, names, {"rows": rows}, max_listed=3)


def _outliers(fit: Fit) -> dict[int, Bools]:
    """By column: the few rows that lie twice as far out as the fence of scale="auto".

    Those that make up a cluster of their own are left out.
    """
    matrix, found = fit.matrix, {}
    labels = fit.labels[matrix.rows]
    for coordinate, excess in matrix.excess.items():
        index = int(matrix.sources[coordinate])
        is_far = np.abs(excess) > WILD
        is_mostly_one_value = np.mean(matrix.values[:, index] == matrix.columns[index].fill) >= 0.5
        if is_mostly_one_value or is_far.sum() > max(1, _FEW_OUTLIERS * len(matrix)):
            continue
        is_their_cluster = 2 * np.bincount(labels, is_far) > np.bincount(labels)
        strays = is_far & ~is_their_cluster[labels]
        if strays.any():
            found[index] = strays
    return found


def _too_few(fit: Fit) -> str | None:
    settings, found = fit.settings, fit.tree.n_clusters
    asked = settings.n_clusters
    if found >= (asked or 2):
        return None
    outcome = f"Only {count(found, 'cluster')} of the {asked} asked for" if asked else "A single cluster"
    stops = set(fit.growth.stops.values())
    if settings.max_rules == found:
        return f"{outcome}: each cluster needs a rule. Raise max_rules."
    if len(fit.growth.tree.leaves) > found and not asked:
        if len(fit.pruning.tree.leaves) == found:
            return f"{outcome}: pruning undid every split. Lower epsilon."
        return f"{outcome}: every leaf was joined. Lower eta, or choose a number of clusters."
    if "mindev" in stops:
        return f"{outcome}: no split gains enough. Lower mindev."
    if "minsize" in stops:
        is_by_share = (settings.min_share or 0) * len(fit.data) > (fit.chosen.minsize or 0)
        return f"{outcome}: the leaves are too small to split. Lower {'min_share' if is_by_share else 'minsize'}."
    source = "the sample" if fit.sampled else "the table"
    has_ignored_columns = any(weight == 0 for _, weight in settings.weights or ())
    where = " in the columns that count" if has_ignored_columns else ""
    if found == 1:
        return f"{outcome}: nothing varies, all rows of {source} are equal{where}."
    return f"{outcome}: {source} has only {found} different rows{where}."
