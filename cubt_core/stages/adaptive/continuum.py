"""Where there are no groups to imitate, a small tree is grown afresh: one leaf, and one rule, for each cluster."""

import math
from collections.abc import Hashable
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from cubt_core.columns.matrix import Matrix
from cubt_core.common import Ints
from cubt_core.stages.adaptive.preparing import principal_axes
from cubt_core.stages.grow import grow
from cubt_core.stages.searching import key_of
from cubt_core.stages.splitting import Candidate, at_least, best_split, centre, cut_gains
from cubt_core.stages.tree import Split, Tree

SMALLEST = 0.04  # of the rows: a smaller segment of a continuum is not worth a name
LARGEST = 0.7  # of the rows: a larger one leaves the table undivided
ROUNDING = 0.03  # of a split's gain may be given up for a round cut
HANDY = range(4, 9)  # segments. Nothing in a continuum says how many; four are the steadiest on real tables.
THEMES = 6  # principal components: a split must speak for what columns share, not just for its own column
# For as long as a matrix lives: its themes, and each node's split, which every k and most sliders ask for again.
_SEARCHED: WeakKeyDictionary[Matrix, tuple[Matrix, dict[Hashable, Candidate | None]]] = WeakKeyDictionary()


def divide(matrix: Matrix, k: int, floor: int, share: float) -> Tree:
    """The first k leaves, of `floor` rows each if that can be done, and of `share` of the rows if that can too."""
    least = max(floor, math.ceil(share * len(matrix)))
    attempts = [(least, False), (max(floor, least // 2), False), (floor, False)]
    room = min(floor, len(matrix) // k)
    attempts += [(room >> halvings, True) for halvings in range(room.bit_length())]
    for size, keep_room in [*attempts, (1, False)]:
        if len((tree := _grown(matrix, k, size, keep_room)).leaves) == k:
            break
    return tree.labelled({leaf: leaf for leaf in tree.leaves})


def handy_count(matrix: Matrix, floor: int, share: float) -> int:
    """The fewest segments that leave none too large, as far as there is room for them."""
    for k in HANDY:
        tree = _grown(matrix, k, max(floor, math.ceil(share * len(matrix))))
        if len(tree.leaves) < k or max(tree.sizes[leaf] for leaf in tree.leaves) <= LARGEST * len(matrix):
            break
    return handy_count(matrix, floor, 0.0) if len(tree.leaves) == 1 and share else len(tree.leaves)


def _grown(matrix: Matrix, k: int, least: int, keep_room: bool = False) -> Tree:
    """With `keep_room`, the two sides of a split must have room for as many leaves as their parent."""

    if matrix not in _SEARCHED:
        _SEARCHED[matrix] = replace(matrix, points=matrix.points @ principal_axes(matrix.points, THEMES)), {}
    themes, found = _SEARCHED[matrix]

    def remembered(matrix: Matrix, rows: Ints) -> Candidate | None:
        if (key := (least, keep_room, key_of(rows))) not in found:
            found[key] = search(matrix, rows)
        return found[key]

    def search(matrix: Matrix, rows: Ints) -> Candidate | None:
        allowed = at_least(least, len(rows))
        if keep_room:
            allowed &= np.arange(len(rows) + 1) % least <= len(rows) % least
        best = best_split(matrix, rows, allowed)
        if best is None or matrix.columns[best.split.column].kind != "number":
            return best
        index = best.split.column
        (cells,), (gains,) = cut_gains(matrix.values[rows, index][None], centre(matrix.points, rows), allowed)
        # A cut below the first row, or from the last on, parts nothing.
        affordable = np.concatenate([[False], gains >= (1 - ROUNDING) * gains.max(), [False]])
        cuts = round_numbers(best.split.cut, max(abs(cells[0]), abs(cells[-1])))
        cut = next((cut for cut in cuts if affordable[np.searchsorted(cells, cut, side="right")]), best.split.cut)
        return replace(best, split=Split(index, float(math.floor(cut)) if matrix.columns[index].whole else cut))

    return grow(themes, 2, 0.0, k, search=remembered).tree


def round_numbers(near: float, reach: float) -> list[float]:
    """The multiples of …, 100, 50, 10, 5, 1, 0.5, … on either side of `near`: the roundest first, then the nearest."""
    top, numbers = math.floor(math.log10(reach)), [0.0]
    for power in range(top, max(top - 12, -300), -1):
        for digit in (5, 1):
            below = math.floor(near / float(f"{digit}e{power}"))
            pair = [float(f"{digit * multiple}e{power}") for multiple in (below, below + 1)]
            numbers += sorted(pair, key=lambda number: abs(number / 2 - near / 2))
    return numbers
