"""Searching one matrix again and again: for many nodes, and for many settings."""

from cubt_core.columns.matrix import Matrix
from cubt_core.common import Ints
from cubt_core.stages.batches import BatchSearch
from cubt_core.stages.splitting import Candidate, best_split

_SOON = 0.5  # of a split's gain: growing takes the best first, so splits with this much are about to be made
_WIDE = 128  # coordinates; past this, a node with fewer rows than that is quicker searched alone
_BATCH = 150_000  # rows × coordinates: as many as stay in the processor's cache
Key = tuple[int, int]


def key_of(rows: Ints) -> Key:
    return len(rows), hash(rows.tobytes())


class Searcher:
    """A node has the same rows under any minsize or mindev, so what was found for it is kept.

    Asked for one node's split, it also finds those that growing will soon ask for.
    """

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix
        self._batches = BatchSearch(matrix)
        self._splits: dict[Key, Candidate | None] = {}
        self._children: dict[Key, tuple[float, Ints]] = {}  # not yet searched: their parent's gain, and their rows

    def best_split(self, matrix: Matrix, rows: Ints) -> Candidate | None:
        if (key := key_of(rows)) in self._splits:
            return self._splits[key]
        gain, width = self._children.pop(key, (0.0,))[0], matrix.points.shape[1]
        if width > max(_WIDE, len(rows)):
            return self._splits.setdefault(key, best_split(matrix, rows))
        nodes, room = {key: rows}, _BATCH // width - len(rows)
        for other, (its_gain, members) in list(self._children.items()):
            if _SOON * gain <= its_gain <= gain and len(members) <= room:
                nodes[other], room = self._children.pop(other)[1], room - len(members)
        for (searched, members), best in zip(nodes.items(), self._batches.best_splits([*nodes.values()]), strict=True):
            self._splits[searched] = best
            if best:
                left = best.split.goes_left(matrix.values[members, best.split.column])
                self._children |= {key_of(side): (best.gain, side) for side in (members[left], members[~left])}
        return self._splits[key]
