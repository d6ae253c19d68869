"""Searching one matrix again and again: for many nodes, and for many settings.

Growing asks for one node's split at a time. Two things make that quicker, and neither changes the tree:

- A node has the same rows under any minsize or mindev, so its split is remembered for the next fit.
- `BatchSearch` searches many nodes in little more time than one. So along with the node that is asked for, it is
  given those that growing will probably ask for soon. A wrong guess only wastes a little work.
"""

from typing import NamedTuple

from cubt_core.columns.matrix import Matrix
from cubt_core.common import Ints
from cubt_core.stages.batches import BatchSearch
from cubt_core.stages.splitting import Candidate, best_split

_SOON = 0.5  # growing makes the best split first, so splits with this share of the current one's gain are due soon
_WIDE = 128  # coordinates; past this, a node with fewer rows than coordinates is quicker searched alone
_BATCH = 150_000  # rows × coordinates: as many as stay in the processor's cache
Key = tuple[int, int]


def key_of(rows: Ints) -> Key:
    """Gives a key that stands for a set of rows in a dict, as an array cannot."""
    return len(rows), hash(rows.tobytes())


class _Child(NamedTuple):
    """One side of a split that has been found. Growing asks for its own split if it makes the parent's."""

    parent_gain: float
    rows: Ints


class Searcher:
    def __init__(self, matrix: Matrix) -> None:
        self._batches = BatchSearch(matrix)
        self._splits: dict[Key, Candidate | None] = {}
        self._unsearched: dict[Key, _Child] = {}

    def best_split(self, matrix: Matrix, rows: Ints) -> Candidate | None:
        """Stands in for `splitting.best_split`. `matrix` must be the one that this searcher was made for."""
        key = key_of(rows)
        if key in self._splits:
            return self._splits[key]

        parent_gain = 0.0
        if key in self._unsearched:
            parent_gain = self._unsearched.pop(key).parent_gain

        width = matrix.points.shape[1]
        if width > max(_WIDE, len(rows)):
            self._splits[key] = best_split(matrix, rows)
        else:
            rows_to_spare = _BATCH // width - len(rows)
            due_soon = self._take_due_soon(parent_gain, rows_to_spare)
            self._search_together(matrix, {key: rows, **due_soon})
        return self._splits[key]

    def _take_due_soon(self, current_gain: float, rows_to_spare: int) -> dict[Key, Ints]:
        """Removes and gives the unsearched nodes whose parents gain nearly as much as the split being made."""
        nodes = {}
        for key, child in list(self._unsearched.items()):
            is_due_soon = _SOON * current_gain <= child.parent_gain <= current_gain
            if is_due_soon and len(child.rows) <= rows_to_spare:
                nodes[key] = child.rows
                rows_to_spare -= len(child.rows)
                del self._unsearched[key]
        return nodes

    def _search_together(self, matrix: Matrix, nodes: dict[Key, Ints]) -> None:
        """Remembers each node's best split, and notes the two sides of that split as unsearched."""
        candidates = self._batches.best_splits(list(nodes.values()))
        for (key, rows), best in zip(nodes.items(), candidates, strict=True):
            self._splits[key] = best
            if best is None:
                continue
            goes_left = best.split.goes_left(matrix.values[rows, best.split.column])
            for side in (rows[goes_left], rows[~goes_left]):
                self._unsearched[key_of(side)] = _Child(best.gain, side)
