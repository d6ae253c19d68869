"""What a user should know about a fit, and which setting to move when it disappoints."""

from dataclasses import dataclass

from cubt_core.common import count, listing
from cubt_core.stages.pipeline import Fit


@dataclass(frozen=True)
class Note:
    text: str
    warning: bool = False


def fit_notes(fit: Fit) -> list[Note]:
    settings, growth = fit.settings, fit.growth
    notes = []
    if advice := _too_few(fit):
        notes.append(Note(advice, warning=True))
    if fit.sampled:
        notes.append(
            Note(
                f"The tree was learnt from a seeded sample of {len(fit.matrix):,} rows; "
                f"its rules then labelled all {len(fit.data):,}."
            )
        )
    if growth.mindev != settings.mindev:
        notes.append(Note(f"mindev was lowered to {growth.mindev:.3g} to grow enough leaves."))
    if fit.pruning.held_back:
        notes.append(Note(f"Pruning stopped early, to keep {settings.n_clusters} leaves."))
    if "cap" in growth.stops.values():
        notes.append(
            Note(f"Growing stopped at the cap of {len(growth.tree.leaves):,} leaves. Raise mindev or minsize.")
        )
    if gappy := [column.name for column in fit.data.columns if column.has_missing]:
        notes.append(Note(f"Missing cells in {listing(gappy, 3)} count as the column's median or commonest level."))
    return notes


def _too_few(fit: Fit) -> str | None:
    found, asked = fit.tree.n_clusters, fit.settings.n_clusters
    if found >= (asked or 2):
        return None
    outcome = f"Only {count(found, 'cluster')} of the {asked} asked for" if asked else "A single cluster"
    stops = set(fit.growth.stops.values())
    if len(fit.growth.tree.leaves) > found:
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
