"""Stage 2: undo splits whose two sides are at most ε apart, which the paper calls mindist."""

import heapq
from collections.abc import Mapping
from dataclasses import dataclass

from cubt_core.common import Floats, Ints
from cubt_core.model.tree import Tree
from cubt_core.stages.dissimilarity import mean_of_nearest
from cubt_core.stages.splitting import TIE


@dataclass(frozen=True)
class Pruning:
    tree: Tree
    pruned: tuple[int, ...] = ()  # the nodes that became leaves, in order
    held_back: bool = False  # pruning stopped to keep enough leaves
    widest: float | None = None  # the largest dissimilarity that was pruned


def sibling_gaps_from(table: Floats, leaf_of: Ints, tree: Tree, delta: float, unit: float) -> dict[int, float]:
    """The dissimilarity of the two sides of every split, read off the table of `leaf_distances`."""
    place = {leaf: index for index, leaf in enumerate(tree.leaves)}

    def one_way(sources: list[int], targets: list[int]) -> float:
        rows = (leaf_of >= place[sources[0]]) & (leaf_of <= place[sources[-1]])
        return float(mean_of_nearest(table[place[targets[0]] : place[targets[-1]] + 1].min(axis=0)[rows], delta))

    sides = {
        node: (tree.leaves_under(fork.left), tree.leaves_under(fork.right)) for node, fork in tree.branches.items()
    }
    return {node: max(one_way(left, right), one_way(right, left)) * unit for node, (left, right) in sides.items()}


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
    return Pruning(tree.collapsed(pruned), tuple(pruned), bool(ready), max(map(gaps.__getitem__, pruned), default=None))
