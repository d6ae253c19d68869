"""The stops of each slider, taken from the data so that its whole travel does something."""

import math
from collections.abc import Mapping

import numpy as np

from cubt_core.stages.fit import Fit
from cubt_core.stages.grow import sample_minsize
from cubt_core.stages.splitting import short_cut
from cubt_core.stages.tree import ROOT, Tree

_STOPS = 40


def _ladder(low: float, high: float, rungs: tuple[float, ...]) -> list[float]:
    """Round numbers on a logarithmic scale."""
    powers = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1)
    return [value for power in powers for rung in rungs if low <= (value := float(f"{rung}e{power}")) <= high]


def minsize_stops(fit: Fit) -> list[float]:
    """In a sample several sizes come to the same thing, and only the first is offered."""
    n_rows = len(fit.data)
    sizes = [*(int(size) for size in _ladder(1, max(2, n_rows / 2), (1, 1.5, 2, 3, 4, 5, 7))), n_rows]
    return sorted({sample_minsize(size, len(fit.matrix) / n_rows): size for size in reversed(sizes)}.values())


def mindev_stops(fit: Fit) -> list[float]:
    """From no limit to just past the first split's gain, where nothing is split."""
    first = fit.growth.gains.get(ROOT, 0.5)
    stops = _ladder(min(0.05 / len(fit.matrix), first / 10), 1, (1, 2, 3, 5))
    return [0.0, *stops[: sum(stop <= first for stop in stops) + 1]]


def _between(thresholds: list[float], thinned: bool = True) -> list[float]:
    """0, a short number between each two thresholds, and one past the last; the highest all stay."""
    edges = sorted({float(f"{value:.6g}") for value in thresholds if value > 0})
    if 0 in thresholds:
        edges.insert(0, 0.0)
    ends = [*edges[1:], 1.5 * max(edges, default=0.0) or 1.0]
    stops = [short_cut(low, high) for low, high in zip(edges, ends, strict=False)]
    lower = stops[: -_STOPS // 2] if thinned else []
    return [0.0, *lower[:: len(lower) // _STOPS + 1], *stops[len(lower) :]]


def epsilon_stops(tree: Tree, gaps: Mapping[int, float]) -> list[float]:
    """A node is pruned once ε reaches the widest gap at or below it."""
    widest: dict[int, float] = {}
    for node, branch in reversed(list(tree.branches.items())):
        widest[node] = max(gaps[node], widest.get(branch.left, 0), widest.get(branch.right, 0))
    return _between(list(widest.values()))


def eta_stops(fit: Fit) -> list[float]:
    """One for each small number of clusters, and ever fewer among the large ones."""
    joining = fit.eta_joining
    stops = _between(np.maximum.accumulate(joining.heights).tolist(), thinned=False)
    by_count = {joining.groups_left_by(stop): stop for stop in reversed(stops)}
    wanted = [*range(1, 11), 12, 15, 20, 30, 50, 100, joining.n_leaves]
    return sorted({by_count[min(by_count, key=lambda left: abs(left - k))] for k in wanted})
