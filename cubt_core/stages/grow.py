"""Stage 1: split the rows, best split first."""

import heapq
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from cubt_core.columns.matrix import Matrix
from cubt_core.common import Ints
from cubt_core.model.tree import Branch, Split, Tree
from cubt_core.stages.splitting import TIE, Candidate, best_split, deviance_of

# Why a leaf was not split. "alike" means that no split gains anything, and "cap" that the tree had enough leaves.
Stop = Literal["minsize", "mindev", "alike", "cap"]
_MIN_SAMPLE_MINSIZE = 5


@dataclass(frozen=True, eq=False)
class Growth:
    tree: Tree  # its branches are in the order of splitting
    gains: Mapping[int, float]  # each searched node's best gain, as a share of the root's deviance
    stops: Mapping[int, Stop]  # why each leaf was not split
    mindev: float  # lower than asked when more leaves were needed
    least_leaf: int = 1  # a split had to leave so many of the matrix's rows on each side
    is_minsize_lowered: bool = False  # because more leaves were needed


def sample_minsize(asked: int, sampled_share: float) -> int:
    """Shrinks minsize, which counts rows of the whole table, in step with a sample, but not below 5."""
    lowest = min(asked, _MIN_SAMPLE_MINSIZE)
    return max(lowest, math.ceil(asked * sampled_share))


def grow(
    matrix: Matrix,
    minsize: int,
    mindev: float,
    max_leaves: int,
    min_leaves: int = 1,
    search: Callable[[Matrix, Ints], Candidate | None] = best_split,
) -> Growth:
    """Grows the tree, making the best split first.

    A node stays a leaf below `minsize` rows, or if its best split gains under `mindev` of the root's deviance. The
    paper has no more than that. `max_leaves` bounds the work, and `min_leaves` lowers `mindev` to reach a given k.
    """
    root_deviance = deviance_of(matrix.points)
    branches: dict[int, Branch] = {}
    sizes: dict[int, int] = {}
    gains: dict[int, float] = {}
    stops: dict[int, Stop] = {}
    waiting: list[tuple[float, int, Split, Ints]] = []  # a heap of leaves by negated gain, so the best comes first

    def add_leaf(rows: Ints) -> int:
        node = len(sizes)
        sizes[node] = len(rows)
        if 1 < len(rows) < minsize:  # a single row counts as "alike", since no minsize would split it
            stops[node] = "minsize"
            return node
        best = search(matrix, rows)
        if best is None:
            stops[node] = "alike"
            return node
        gains[node] = best.gain / root_deviance
        heapq.heappush(waiting, (-gains[node], node, best.split, rows))
        return node

    add_leaf(np.arange(len(matrix)))
    while waiting:
        _, node, split, rows = heapq.heappop(waiting)
        n_leaves = len(branches) + 1
        if n_leaves < min_leaves:
            mindev = min(mindev, gains[node])
        if gains[node] < mindev * (1 - TIE):
            stops[node] = "mindev"
        elif n_leaves >= max_leaves:
            stops[node] = "cap"
        else:
            goes_left = split.goes_left(matrix.values[rows, split.column])
            left = add_leaf(rows[goes_left])
            right = add_leaf(rows[~goes_left])
            branches[node] = Branch(split, left, right)
    return Growth(Tree(branches, sizes), gains, stops, mindev)
