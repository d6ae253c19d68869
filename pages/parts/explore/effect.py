"""What the last move of a slider did, stage by stage. It says so too when no row moved."""

from dataclasses import dataclass

import numpy as np

from cubt_core.columns.dataset import Dataset
from cubt_core.columns.decimals import number_text
from cubt_core.common import Ints, count
from cubt_core.explain.agreement import rows_moved
from cubt_core.model.settings import Settings
from pages.parts.state.document import Document

_SYMBOLS = {"minsize": "minsize", "mindev": "mindev", "delta": "δ", "epsilon": "ε", "eta": "η"}


@dataclass(frozen=True, eq=False)
class _Seen:
    settings: Settings
    sizes: dict[str, int]
    labels: Ints
    sentence: str = ""


def _new_memory(_data: Dataset) -> list[_Seen]:
    """Results on other columns are not compared, so each dataset starts with none."""
    return []


def of_last_move(document: Document) -> str:
    fit = document.method_fit()
    memory = document.cached(_new_memory, fit.data)
    before = memory[0] if memory else None
    if before is None or before.settings != fit.settings:
        sizes = {"grown leaves": len(fit.growth.tree.leaves), "after pruning": len(fit.pruning.tree.leaves)}
        now = _Seen(fit.settings, sizes | {"clusters": fit.tree.n_clusters}, fit.labels.astype(np.int16))
        memory[:] = [_Seen(now.settings, now.sizes, now.labels, _compared(before, now) if before else "")]
    return "" if document.recipe.kept else memory[0].sentence


def _compared(before: _Seen, now: _Seen) -> str:
    moves = [
        f"{symbol} is now {number_text(value)}"
        for name, symbol in _SYMBOLS.items()
        if (value := getattr(now.settings, name)) != getattr(before.settings, name) and value is not None
    ]
    if len(moves) != 1 or before.settings.method != now.settings.method:
        return ""
    stages = [f"{name} {before.sizes[name]} → {size}" for name, size in now.sizes.items() if size != before.sizes[name]]
    moved = rows_moved(before.labels, now.labels)
    rows = f"{count(moved, 'row')} changed cluster" if moved else "no row changed cluster"
    return f"{moves[0]}: {', '.join([*stages, rows])}."
