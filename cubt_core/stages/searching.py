"""Searching one matrix again and again: for many nodes, and for many settings."""

import numpy as np

from cubt_core.columns.matrix import Matrix
from cubt_core.common import Bools, Floats, Ints
from cubt_core.stages.dissimilarity import mean_of_nearest, nearest
from cubt_core.stages.splitting import Candidate, Sides, ranked_splits
from cubt_core.stages.tree import Tree

_FEW_VALUES, _FEW_LEVELS = 12, 5
_MAX_CELLS = 50_000_000


def _key(rows: Ints) -> tuple[int, int]:
    return len(rows), hash(rows.tobytes())


class Searcher:
    """A node has the same rows under any minsize or mindev, so what was found for it is kept."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix, self._sides = matrix, _listed_sides(matrix)
        self._splits: dict[tuple[int, int], Candidate | None] = {}
        self._nearest: dict[tuple[int, int], tuple[Floats, Floats]] = {}

    def best_split(self, _matrix: Matrix, rows: Ints) -> Candidate | None:
        if (key := _key(rows)) not in self._splits:
            self._splits[key] = next(ranked_splits(self._matrix, rows, sides=self._sides), None)
        return self._splits[key]

    def sibling_gaps(self, tree: Tree, delta: float) -> dict[int, float]:
        """The dissimilarity of the two sides of every split. It does not depend on ε."""
        matrix, gaps = self._matrix, {}
        for node, rows in tree.descend(matrix.values):
            if branch := tree.branches.get(node):
                if (key := _key(rows)) not in self._nearest:
                    left = branch.split.goes_left(matrix.values[rows, branch.split.column])
                    one, other = matrix.points[rows[left]], matrix.points[rows[~left]]
                    self._nearest[key] = nearest(one, other)[0], nearest(other, one)[0]
                gaps[node] = float(max(mean_of_nearest(each, delta) for each in self._nearest[key])) * matrix.unit
        return gaps


def _listed_sides(matrix: Matrix) -> Sides | None:
    listed: dict[int, Bools] = {}
    room = _MAX_CELLS // len(matrix)
    for index in matrix.order:
        cells, is_ranked = matrix.values[:, index], matrix.columns[index].is_ranked
        few = _FEW_VALUES if is_ranked else _FEW_LEVELS
        if room > 2**few // few and len(np.unique(cells[:100])) <= few and 1 < len(values := np.unique(cells)) <= few:
            subsets = (np.arange(1, 2 ** (len(values) - 1)) >> np.arange(len(values))[:, None]) & 1 > 0
            listed[index] = cells[:, None] <= values[:-1] if is_ranked else subsets[np.searchsorted(values, cells)]
            room -= listed[index].shape[1]
    starts = np.cumsum([0, *(sides.shape[1] for sides in listed.values())])[:-1]
    return Sides(list(listed), starts, np.hstack(list(listed.values()))) if listed else None
