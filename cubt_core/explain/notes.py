"""What a user should know about a fit, and which setting to move when it disappoints."""

from collections.abc import Iterator
from dataclasses import dataclass

from cubt_core.common import count, listing
from cubt_core.stages.adaptive.preparing import Prepared
from cubt_core.stages.fit import Fit


@dataclass(frozen=True)
class Note:
    text: str
    warning: bool = False


def fit_notes(fit: Fit) -> list[Note]:
    settings, growth = fit.settings, fit.growth
    notes = []
    if advice := _too_few(fit):
        notes.append(Note(advice, warning=True))
    if is_lump_and_outliers(fit):
        sizes = "/".join(f"{size:,}" for size in sorted(fit.model.cluster_sizes, reverse=True)[:6])
        advice = "The published join does this on tables without clean gaps; try the adaptive method."
        notes.append(Note(f"This is one lump and a few outliers ({sizes}). {advice}", warning=True))
    if fit.adaptive and min(fit.model.cluster_sizes) < (settings.minsize or 1) <= len(fit.data):
        notes.append(Note("The number of clusters or of rules forced a cluster below minsize."))
    notes += map(Note, _preparation(fit))
    if growth.mindev != settings.mindev:
        notes.append(Note(f"mindev was lowered to {growth.mindev:.3g} to grow enough leaves."))
    if fit.pruning.held_back:
        notes.append(Note(f"Pruning stopped early, to keep {settings.n_clusters} leaves."))
    # The adaptive method grows up to its cap by design, so that is news only to someone who asked for more.
    if "cap" in growth.stops.values() and (not fit.adaptive or (settings.minsize or 1) < 5):
        notes.append(
            Note(f"Growing stopped at the cap of {len(growth.tree.leaves):,} leaves. Raise mindev or minsize.")
        )
    if gappy := [column.name for column in fit.data.columns if column.has_missing]:
        notes.append(Note(f"Missing cells in {listing(gappy, 3)} count as the column's median or commonest level."))
    return notes


def _preparation(fit: Fit) -> Iterator[str]:
    matrix = fit.matrix
    is_thinned = isinstance(matrix, Prepared) and matrix.is_thinned
    if fit.sampled:
        source = (
            f"{len(matrix):,} rows, leaving out repeats" if is_thinned else f"a seeded sample of {len(matrix):,} rows"
        )
        yield f"The tree was learnt from {source}; its rules then labelled all {len(fit.data):,}."
    if isinstance(matrix, Prepared) and matrix.tamed:
        yield f"Extreme values in {listing(matrix.tamed, 3)} were kept from steering the clusters."
    if isinstance(matrix, Prepared) and matrix.is_reduced:
        yield f"Distances use the table's {matrix.points.shape[1]} leading principal components."


def is_lump_and_outliers(fit: Fit) -> bool:
    sizes = fit.model.cluster_sizes
    return fit.settings.method == "paper" and len(sizes) > 1 and max(sizes) >= 0.9 * sum(sizes)


def structure(fit: Fit) -> Note | None:
    """Are the clusters real groups? Only the adaptive method measures this."""
    if fit.adaptive is None or (k := fit.tree.n_clusters) == 1:
        return None
    survey = fit.adaptive.survey
    real, finest = survey.real_groups(k), survey.real_groups(len(fit.data))
    if real > 1 and fit.agreement < 0.9:
        return Note(
            f"The table has real gaps, but these rules miss them for {1 - fit.agreement:.0%} of the rows.", True
        )
    if real == k:
        return Note("Real gaps separate these clusters.")
    if finest > k:
        return Note(f"Real gaps separate {finest} groups, so some of these clusters hold more than one.")
    if k in survey.scores and survey.scores[k].elbow >= 1:
        return Note("These clusters are dense spots that touch: not every border is a gap.")
    if real > 1:
        return Note(f"Real gaps separate only {real} groups; the other borders divide a continuum.")
    return Note("No real gaps were found: these clusters are a convenient division of a continuum.", warning=True)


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
    if fit.adaptive and not asked and not fit.adaptive.survey.scores:
        return f"{outcome}: no division leaves minsize rows in every cluster. Lower minsize."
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
