"""Why one row is in its cluster, and what would move it."""

from dataclasses import dataclass

import numpy as np

from cubt_core.common import Floats
from cubt_core.stages.fit import Fit


@dataclass(frozen=True)
class Move:
    column: int
    change: str  # what the column would have to be
    cluster: int
    distance: float  # in the column's standard deviations; a change of level counts as two


def moves(fit: Fit, row: Floats) -> list[Move]:
    """For each column that alone can move the row to another cluster, the least change that does; nearest first."""
    tree, found = fit.tree, []
    home = tree.predict(row[None])[0]
    for index in fit.model.used:
        column, value = fit.data.columns[index], row[index]
        if column.is_category:
            options = [(float(level), f"is {column.show(level)}", 2.0) for level in range(column.n_levels)]
        else:
            cells = fit.matrix.values[:, index]
            scale = np.abs(cells).max()
            spread = (cells / scale).std() * scale
            cuts = {branch.split.cut for branch in tree.branches.values() if branch.split.column == index}
            options = [
                (np.nextafter(cut, np.inf), f"> {column.show(cut)}", (cut - value) / spread)
                if value <= cut
                else (cut, f"<= {column.show(cut)}", (value - cut) / spread)
                for cut in sorted(cuts)
            ]
        trials = np.tile(row, (len(options), 1))
        trials[:, index] = [option[0] for option in options]
        outcomes = zip(options, tree.predict(trials).tolist(), strict=True)
        leaving = [Move(index, change, cluster, far) for (_, change, far), cluster in outcomes if cluster != home]
        if leaving:
            found.append(min(leaving, key=lambda move: move.distance))
    return sorted(found, key=lambda move: move.distance)
