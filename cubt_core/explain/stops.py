"""The stops of the five sliders. They are taken from the tree, so that a notch does something."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cubt_core.columns.decimals import short_cut
from cubt_core.model.settings import Settings
from cubt_core.model.tree import Tree
from cubt_core.stages.fit import Fit
from cubt_core.stages.grow import Growth, sample_minsize
from cubt_core.stages.method import Method
from cubt_core.stages.prune import Pruning

DELTA_STOPS = (0.0, 0.05, 0.2, 0.4, 0.7, 1.0)  # smaller steps seldom change which groups are joined
LEAVES_FOR_DELTA = 12  # with so many, δ has a say in the join. mindev always has a stop for them.
_LEAF_COUNTS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 24, 32, 48)  # one leaf more matters less, the more there are
_CLUSTER_COUNTS = (*range(1, 11), 12, 15, 20, 30, 50, 100)
_EPSILON_STOPS = 40


def minsize_stops(method: Method, chosen: Settings, n_rows: int) -> list[float]:
    """The default, and round numbers over the range in which minsize changes the tree."""
    usual = method.with_defaults(replace(chosen, minsize=None).resolved(n_rows))
    assert usual.minsize and usual.mindev is not None
    k = chosen.n_clusters or 1
    growth = method.grow(usual.minsize, usual.mindev, k, method.max_leaves)
    sampled_share = len(method.matrix) / n_rows
    lowest, highest = (rows / sampled_share for rows in method.minsize_range(growth, k))
    if 2 * list(growth.stops.values()).count("minsize") > len(growth.stops):  # then lower values grow more leaves
        lowest = 1

    sizes = [int(size) for size in _ladder(lowest + 1, highest, (1, 1.5, 2, 3, 4, 5, 7))]
    sizes += [1, min(n_rows, int(highest) + 1) if k == 1 else max(1, int(highest))]
    # In a sample several sizes come to the same thing, and only the smallest of them is offered.
    distinct = {sample_minsize(size, sampled_share): size for size in sorted(sizes, reverse=True)}
    return sorted({*distinct.values(), usual.minsize})


def mindev_stops(method: Method, chosen: Settings, n_rows: int) -> list[float]:
    """The default, and one for each of a few numbers of leaves."""
    usual = method.with_defaults(replace(chosen, minsize=None, mindev=None).resolved(n_rows))
    assert usual.minsize and usual.mindev is not None
    growth = method.grow(usual.minsize, 0.0, 1, _LEAF_COUNTS[-1])
    limits = _mindev_limits(growth)

    def leaves_under(mindev: float) -> int:
        return 1 + sum(limit >= mindev for limit in limits)

    by_leaves = {leaves_under(stop): min(stop, 1.0) for stop in _between(limits)}
    wanted = [count for count in _LEAF_COUNTS if count >= (chosen.n_clusters or 1)]
    chosen_counts = {min(by_leaves, key=lambda leaves: abs(leaves - count)) for count in wanted}
    if method.space.dissimilarity == "ward":  # this join is quick enough to try for every stop
        chosen_counts = _that_move_rows(method, growth, sorted(chosen_counts), leaves_under(usual.mindev), chosen)
    stops = [by_leaves[leaves] for leaves in chosen_counts - {leaves_under(usual.mindev)}]
    if "cap" in growth.stops.values():  # the tree goes on below the last of those
        stops += _ladder(min(0.05 / len(method.matrix), limits[-1] / 10), limits[-1], (1, 2, 5))
    return sorted({0.0, usual.mindev, *stops})


def _that_move_rows(method: Method, growth: Growth, counts: list[int], usual: int, chosen: Settings) -> set[int]:
    """Of these numbers of leaves, those that give other clusters than the number before. Few leaves always do."""
    branches = list(growth.tree.branches)

    def clustered(n_leaves: int) -> Tree:
        undone = tuple(branches[n_leaves - 1 :])
        tree, joining = growth.tree.collapsed(undone), method.join(growth, undone, 1.0)
        groups = joining.groups(chosen.n_clusters or method.automatic_count(joining, Pruning(tree)))
        return tree.labelled(dict(zip(tree.leaves, groups.tolist(), strict=True)))

    kept = {count for count in counts if count <= usual}
    for_delta = next((count for count in counts if count >= LEAVES_FOR_DELTA), None)
    before = clustered(usual)
    for count in counts[len(kept) :]:
        now = clustered(count)
        if now != before or count == for_delta:
            kept.add(count)
        before = now
    return kept


def _mindev_limits(growth: Growth) -> list[float]:
    """For each split, in the order of growing: the highest mindev under which it is made."""
    gains = [growth.gains[branch] for branch in growth.tree.branches]
    return list(np.minimum.accumulate(gains))


def epsilon_stops(tree: Tree, gaps: Mapping[int, float]) -> list[float]:
    """A node is pruned once ε reaches the widest gap at or below it. The highest stops all stay."""
    widest: dict[int, float] = {}
    for node, branch in reversed(list(tree.branches.items())):
        widest[node] = max(gaps[node], widest.get(branch.left, 0), widest.get(branch.right, 0))
    stops = _between(list(widest.values()))
    lower, highest = stops[: -_EPSILON_STOPS // 2], stops[-_EPSILON_STOPS // 2 :]
    return [*lower[:: len(lower) // _EPSILON_STOPS + 1], *highest]


def eta_stops(fit: Fit) -> list[float]:
    """One for each small number of clusters, and ever fewer among the large ones."""
    joining = fit.joining
    stops = _between(np.maximum.accumulate(joining.heights).tolist())
    by_count = {joining.groups_left_by(stop): stop for stop in reversed(stops)}
    wanted = [*_CLUSTER_COUNTS, joining.n_leaves]
    return sorted({by_count[min(by_count, key=lambda left: abs(left - k))] for k in wanted})


def _ladder(low: float, high: float, rungs: tuple[float, ...]) -> list[float]:
    """Round numbers on a logarithmic scale."""
    if not 0 < low <= high:
        return []
    powers = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1)
    numbers = [float(f"{rung}e{power}") for power in powers for rung in rungs]
    return [number for number in numbers if low <= number <= high]


def _between(thresholds: list[float]) -> list[float]:
    """0, a short number between each two thresholds, and one past the last."""
    edges = sorted({float(f"{value:.6g}") for value in thresholds})
    if not edges:
        return [0.0]
    ends = [*edges[1:], 1.5 * edges[-1] or 1.0]
    return [0.0, *(short_cut(low, high) for low, high in zip(edges, ends, strict=True))]
