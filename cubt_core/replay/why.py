"""Tells why one row is in its cluster, and what would move it."""

from dataclasses import dataclass

import numpy as np

from cubt_core.common import Floats
from cubt_core.stages.fit import Fit

_LEVEL_DISTANCE = 2.0  # a change of level counts as so many standard deviations


@dataclass(frozen=True)
class Move:
    column: int
    change: str  # what the column would have to be
    cluster: int
    distance: float  # in the column's standard deviations


@dataclass(frozen=True)
class _Change:
    """Holds another value to try in one of the row's cells."""

    value: float
    wording: str
    distance: float


def moves(fit: Fit, row: Floats) -> list[Move]:
    """Finds the least change in each column that alone can move the row to another cluster. The nearest comes first."""
    current_cluster = fit.tree.predict(row[None])[0]
    nearest_moves = []
    for index in fit.model.used:
        changes = _changes_to_try(fit, index, row[index])
        changed_rows = np.tile(row, (len(changes), 1))
        changed_rows[:, index] = [change.value for change in changes]
        clusters = fit.tree.predict(changed_rows).tolist()
        column_moves = []
        for change, cluster in zip(changes, clusters, strict=True):
            if cluster != current_cluster:
                column_moves.append(Move(index, change.wording, cluster, change.distance))
        if column_moves:
            nearest_moves.append(min(column_moves, key=lambda move: move.distance))
    return sorted(nearest_moves, key=lambda move: move.distance)


def _changes_to_try(fit: Fit, index: int, value: float) -> list[_Change]:
    column = fit.data.columns[index]
    if not column.is_category:
        return _changes_across_cuts(fit, index, value)
    changes = []
    for level in range(column.n_levels):
        changes.append(_Change(float(level), f"is {column.show(level)}", _LEVEL_DISTANCE))
    return changes


def _changes_across_cuts(fit: Fit, index: int, value: float) -> list[_Change]:
    """Gives the nearest value on the other side of each of the tree's cuts on this column."""
    column = fit.data.columns[index]
    cells = fit.matrix.values[:, index]
    scale = np.abs(cells).max()
    spread = (cells / scale).std() * scale  # scaled, so that the squares cannot overflow

    splits = [branch.split for branch in fit.tree.branches.values()]
    cuts = {split.cut for split in splits if split.column == index}
    changes = []
    for cut in sorted(cuts):
        if value <= cut:
            just_above = np.nextafter(cut, np.inf)
            change = _Change(just_above, f"> {column.show(cut)}", (cut - value) / spread)
        else:
            change = _Change(cut, f"<= {column.show(cut)}", (value - cut) / spread)
        changes.append(change)
    return changes
