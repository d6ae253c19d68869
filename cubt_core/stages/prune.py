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
    stopped_early: bool = False  # pruning stopped to keep enough leaves
    widest: float | None = None  # the largest dissimilarity that was pruned


def sibling_dissimilarities_from(
    table: Floats, leaf_of: Ints, tree: Tree, delta: float, unit: float
) -> dict[int, float]:
    """Gives the dissimilarity of the two sides of every split, read off the table of `leaf_distances`."""
    position_of = {leaf: position for position, leaf in enumerate(tree.leaves)}

    def span_under(node: int) -> slice:
        """Gives the positions of the leaves under a node, which are always neighbours."""
        leaves = tree.leaves_under(node)
        return slice(position_of[leaves[0]], position_of[leaves[-1]] + 1)

    def one_way(sources: slice, targets: slice) -> float:
        is_source = (leaf_of >= sources.start) & (leaf_of < sources.stop)
        to_targets = table[targets].min(axis=0)
        return float(mean_of_nearest(to_targets[is_source], delta))

    dissimilarities = {}
    for node, branch in tree.branches.items():
        left = span_under(branch.left)
        right = span_under(branch.right)
        dissimilarities[node] = max(one_way(left, right), one_way(right, left)) * unit
    return dissimilarities


def prune(tree: Tree, dissimilarities: Mapping[int, float], epsilon: float, min_leaves: int = 1) -> Pruning:
    """The closest siblings go first. The order matters only when `min_leaves` ends the stage early."""
    leaves = set(tree.leaves)
    position_of = {node: position for position, (node, _) in enumerate(tree.walk())}
    prunable: list[tuple[float, int, int]] = []  # a heap of branches, by gap and then by position
    pruned: list[int] = []

    def add_if_prunable(node: int) -> None:
        branch = tree.branches[node]
        has_two_leaves = branch.left in leaves and branch.right in leaves
        if has_two_leaves and dissimilarities[node] <= epsilon * (1 + TIE):
            # Gaps that differ only by rounding errors should tie, so that the position decides.
            rounded_gap = float(f"{dissimilarities[node]:.10e}")
            heapq.heappush(prunable, (rounded_gap, position_of[node], node))

    for node in tree.branches:
        add_if_prunable(node)
    while prunable and len(tree.leaves) - len(pruned) > min_leaves:
        _, _, node = heapq.heappop(prunable)
        pruned.append(node)
        leaves.add(node)
        if node in tree.parents:
            add_if_prunable(tree.parents[node])

    widest = max((dissimilarities[node] for node in pruned), default=None)
    return Pruning(tree.collapsed(pruned), tuple(pruned), stopped_early=bool(prunable), widest=widest)
