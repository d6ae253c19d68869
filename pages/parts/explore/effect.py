"""What the last move of a slider did, stage by stage. It says so too when no row moved."""

from dataclasses import dataclass, replace

import numpy as np

from cubt_core.columns.dataset import Dataset
from cubt_core.columns.decimals import number_text
from cubt_core.common import Ints, count
from cubt_core.model.settings import Settings
from cubt_core.profiles.agreement import rows_moved
from cubt_core.stages.fit import Fit
from pages.parts.state.document import Document

_SYMBOLS = {"minsize": "minsize", "mindev": "mindev", "delta": "δ", "epsilon": "ε", "eta": "η"}


@dataclass(frozen=True, eq=False)
class _Snapshot:
    """What is kept of a fit, to compare the next one with."""

    settings: Settings  # as chosen: a default that follows another choice is no move of a slider
    sizes: dict[str, int]  # how many leaves or clusters each stage left
    labels: Ints
    sentence: str = ""  # how it differs from the fit before it


@dataclass
class _Memory:
    latest: _Snapshot | None = None


def _new_memory(_data: Dataset) -> _Memory:
    """Gives an empty memory. It is cached by dataset, so that results on other columns are not compared."""
    return _Memory()


def of_last_move(document: Document) -> str:
    fit = document.method_fit()
    memory = document.cached(_new_memory, fit.data)
    if memory.latest is None:
        memory.latest = _snapshot(fit)
    elif memory.latest.settings != fit.chosen:
        now = _snapshot(fit)
        memory.latest = replace(now, sentence=_describe_change(memory.latest, now))

    if document.recipe.fit.edited_tree:  # the tree on show is an edited or reopened one, and not this fit
        return ""
    return memory.latest.sentence


def _snapshot(fit: Fit) -> _Snapshot:
    sizes = {
        "grown leaves": len(fit.growth.tree.leaves),
        "after pruning": len(fit.pruning.tree.leaves),
        "clusters": fit.tree.n_clusters,
    }
    return _Snapshot(fit.chosen, sizes, fit.labels.astype(np.int16))


def _describe_change(before: _Snapshot, now: _Snapshot) -> str:
    """Says what a slider's move did, or nothing unless exactly one slider moved, within one method."""
    moves = []
    for name, symbol in _SYMBOLS.items():
        value = getattr(now.settings, name)
        if value is not None and value != getattr(before.settings, name):
            moves.append(f"{symbol} is now {number_text(value)}")
    if before.settings.eta != now.settings.eta:  # moving η may also fix minsize and mindev where they stood
        moves = [move for move in moves if move.startswith("η")]
    if len(moves) != 1 or before.settings.method != now.settings.method:
        return ""

    effects = []
    for stage, size in now.sizes.items():
        if size != before.sizes[stage]:
            effects.append(f"{stage} {before.sizes[stage]} → {size}")
    n_moved = rows_moved(before.labels, now.labels)
    if n_moved:
        effects.append(f"{count(n_moved, 'row')} changed cluster")
    else:
        effects.append("no row changed cluster")
    return f"{moves[0]}: {', '.join(effects)}."
