"""Stage 2: undo splits whose two sides touch."""

import heapq
from collections.abc import Mapping
from dataclasses import dataclass

from cubt_core.stages.dissimilarity import dissimilarity
from cubt_core.stages.splitting import TIE
from cubt_core.stages.tree import Tree
from cubt_core.tables.matrix import Matrix


@dataclass(frozen=True)
class Pruning:
    tree: Tree
    pruned: tuple[int, ...] = ()  # the nodes that became leaves, in order
    held_back: bool = False  # pruning stopped to keep enough leaves


def sibling_gaps(matrix: Matrix, tree: Tree, delta: float) -> dict[int, float]:
    """The dissimilarity of the two sides of every split. It does not depend on ε."""
    gaps = {}
    for node, rows in tree.descend(matrix.values):
        if branch := tree.branches.get(node):
            left = branch.split.goes_left(matrix.values[rows, branch.split.column])
            sides = matrix.points[rows[left]], matrix.points[rows[~left]]
            gaps[node] = dissimilarity(*sides, delta) * matrix.unit
    return gaps


def prune(tree: Tree, gaps: Mapping[int, float], epsilon: float, min_leaves: int = 1) -> Pruning:
    """The closest siblings go first. The order matters only when `min_leaves` ends the stage early."""
    leaves = set(tree.leaves)
    place = {node: index for index, (node, _) in enumerate(tree.walk())}
    ready: list[tuple[float, int, int]] = []
    pruned: list[int] = []

    def offer(node: int) -> None:
        branch = tree.branches[node]
        if {branch.left, branch.right} <= leaves and gaps[node] <= epsilon * (1 + TIE):
            heapq.heappush(ready, (float(f"{gaps[node]:.10e}"), place[node], node))

    for node in tree.branches:
        offer(node)
    while ready and len(tree.leaves) - len(pruned) > min_leaves:
        node = heapq.heappop(ready)[2]
        pruned.append(node)
        leaves.add(node)
        if node in tree.parents:
            offer(tree.parents[node])
    return Pruning(tree.collapsed(pruned), tuple(pruned), held_back=bool(ready))
