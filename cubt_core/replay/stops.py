"""Finds the values at which the five sliders stop. They come from the tree, so that each step changes something."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from cubt_core.columns.decimals import short_cut
from cubt_core.model.settings import Settings
from cubt_core.model.tree import Tree
from cubt_core.pipeline import Pipeline
from cubt_core.stages.fit import Fit
from cubt_core.stages.grow import Growth, sample_minsize
from cubt_core.stages.method import Method
from cubt_core.stages.prune import Pruning, prune

DELTA_STOPS = (0.0, 0.05, 0.2, 0.4, 0.7, 1.0)  # smaller steps seldom change which groups are joined
LEAVES_FOR_DELTA = 12  # with so many, δ has a say in the join. mindev always has a stop for them.
_LEAF_COUNTS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 24, 32, 48)  # one leaf more matters less, the more there are
_CLUSTER_COUNTS = (*range(1, 11), 12, 15, 20, 30, 50, 100)
_HIGHEST_EPSILON_STOPS = 20  # so many are all kept
_MAX_LOWER_EPSILON_STOPS = 40  # the rest are thinned to so many
_MINSIZE_MANTISSAS = (1, 1.5, 2, 3, 4, 5, 7)
_MINDEV_MANTISSAS = (1, 2, 5)


def minsize_stops(method: Method, chosen: Settings, n_rows: int) -> list[float]:
    """Gives the default, and round numbers over the range in which minsize changes the tree."""
    defaults = method.with_defaults(replace(chosen, minsize=None).resolved(n_rows))
    assert defaults.minsize and defaults.mindev is not None
    min_leaves = chosen.n_clusters or 1
    growth = method.grow(defaults.minsize, defaults.mindev, min_leaves, method.max_leaves)

    # The method's range counts rows of the sample, and minsize counts rows of the whole table.
    sampled_share = len(method.matrix) / n_rows
    lowest_in_sample, highest_in_sample = method.minsize_range(growth, min_leaves)
    lowest = lowest_in_sample / sampled_share
    highest = highest_in_sample / sampled_share
    n_stopped_by_minsize = list(growth.stops.values()).count("minsize")
    if 2 * n_stopped_by_minsize > len(growth.stops):  # then lower values grow more leaves
        lowest = 1

    sizes = [int(size) for size in _round_numbers(lowest + 1, highest, _MINSIZE_MANTISSAS)]
    sizes.append(1)
    if min_leaves == 1:  # a single leaf is allowed, so the slider goes just past the largest size that can be met
        sizes.append(min(n_rows, int(highest) + 1))
    else:
        sizes.append(max(1, int(highest)))

    # In a sample several sizes come to the same thing, and only the smallest of them is offered.
    by_size_in_sample: dict[int, int] = {}
    for size in sorted(sizes):
        by_size_in_sample.setdefault(sample_minsize(size, sampled_share), size)
    return sorted({*by_size_in_sample.values(), defaults.minsize})


def mindev_stops(method: Method, chosen: Settings, n_rows: int) -> list[float]:
    """Gives the default, and one for each of a few numbers of leaves."""
    defaults = method.with_defaults(replace(chosen, minsize=None, mindev=None).resolved(n_rows))
    assert defaults.minsize and defaults.mindev is not None
    # With a mindev of 0, the tree goes through every number of leaves up to the largest that is wanted.
    growth = method.grow(defaults.minsize, 0.0, 1, _LEAF_COUNTS[-1])
    limits = _mindev_limits(growth)

    def n_leaves_under(mindev: float) -> int:
        n_splits = sum(limit >= mindev for limit in limits)
        return n_splits + 1

    stop_by_count = {n_leaves_under(stop): min(stop, 1.0) for stop in _stops_between(limits)}
    default_count = n_leaves_under(defaults.mindev)
    min_leaves = chosen.n_clusters or 1
    counts = {_nearest(stop_by_count, count) for count in _LEAF_COUNTS if count >= min_leaves}
    if method.space.dissimilarity == "ward":  # this join is quick enough to try for every stop
        counts = _counts_that_move_rows(method, growth, sorted(counts), default_count, chosen)

    stops = [stop_by_count[count] for count in counts if count != default_count]
    if "cap" in growth.stops.values():  # the tree would grow further, so smaller values of mindev matter too
        last_limit = limits[-1]
        # A twentieth of the average row's share of the deviance, or a tenth of the last limit.
        smallest = min(0.05 / len(method.matrix), last_limit / 10)
        stops += _round_numbers(smallest, last_limit, _MINDEV_MANTISSAS)
    return sorted({0.0, defaults.mindev, *stops})


def _counts_that_move_rows(
    method: Method, growth: Growth, counts: list[int], default_count: int, chosen: Settings
) -> set[int]:
    """Keeps those of the ascending numbers of leaves that give other clusters than the number before.

    Numbers up to the default always do. The first that is large enough for δ to matter is kept too.
    """
    split_nodes = list(growth.tree.branches)  # in the order of splitting

    def clustered_tree(n_leaves: int) -> Tree:
        later_splits = tuple(split_nodes[n_leaves - 1 :])
        tree = growth.tree.collapsed(later_splits)
        joining = method.join(growth, later_splits, 1.0)  # δ = 1, so that all rows count
        n_groups = chosen.n_clusters or method.automatic_count(joining, Pruning(tree))
        groups = joining.groups(n_groups).tolist()
        return tree.labelled(dict(zip(tree.leaves, groups, strict=True)))

    kept = {count for count in counts if count <= default_count}
    larger_counts = [count for count in counts if count > default_count]
    count_for_delta = next((count for count in counts if count >= LEAVES_FOR_DELTA), None)
    previous_tree = clustered_tree(default_count)
    for count in larger_counts:
        tree = clustered_tree(count)
        if tree != previous_tree or count == count_for_delta:
            kept.add(count)
        previous_tree = tree
    return kept


def _mindev_limits(growth: Growth) -> list[float]:
    """Gives each split, in the order of growing, the highest mindev under which it is made."""
    gains = [growth.gains[branch] for branch in growth.tree.branches]
    return list(np.minimum.accumulate(gains))


def epsilon_stops(tree: Tree, dissimilarities: Mapping[int, float]) -> list[float]:
    """A node is pruned once ε reaches the widest gap at or below it. Only the lower stops are thinned out."""
    widest: dict[int, float] = {}
    for node, branch in reversed(list(tree.branches.items())):  # children before their parents
        widest_left = widest.get(branch.left, 0)
        widest_right = widest.get(branch.right, 0)
        widest[node] = max(dissimilarities[node], widest_left, widest_right)
    stops = _stops_between(list(widest.values()))
    lower = stops[:-_HIGHEST_EPSILON_STOPS]
    highest = stops[-_HIGHEST_EPSILON_STOPS:]
    stride = len(lower) // _MAX_LOWER_EPSILON_STOPS + 1
    return lower[::stride] + highest


def eta_stops(fit: Fit) -> list[float]:
    """Gives a stop for each small number of clusters, and ever fewer among the large ones."""
    joining = fit.joining
    # A merge is made once η passes its height and those of all merges before it.
    thresholds = np.maximum.accumulate(joining.heights).tolist()
    stop_by_count = {}
    for stop in reversed(_stops_between(thresholds)):  # of stops with one result, the lowest is kept
        stop_by_count[joining.groups_left_by(stop)] = stop
    wanted_counts = [*_CLUSTER_COUNTS, joining.n_leaves]
    counts = {_nearest(stop_by_count, count) for count in wanted_counts}
    return sorted(stop_by_count[count] for count in counts)


def resting_eta(fit: Fit) -> float:
    """Gives the stop of η that comes nearest to giving the fit's number of clusters."""
    return min(eta_stops(fit), key=lambda eta: abs(fit.joining.groups_left_by(eta) - fit.n_groups))


def held_in_place(offered: Sequence[float], value: float, before: Sequence[float]) -> list[float]:
    """Gives new stops to a slider that nobody moved. The two sides of its value keep the ratio they had `before`.

    Its thumb then stays where it is. A side that has too many is thinned out, and one that has too few keeps old ones.
    """
    old_below = [stop for stop in before if stop < value]
    old_above = [stop for stop in before if stop > value]
    below = [stop for stop in offered if stop < value]
    above = [stop for stop in offered if stop > value]
    if (below and not old_below) or (above and not old_above):  # the thumb must leave its end, to make room
        return [*below, value, *above]
    if old_below and old_above:  # at an end, the thumb stays anyway
        times = max(1, min(len(below) // len(old_below), len(above) // len(old_above)))
        below = _so_many(times * len(old_below), below[::-1], old_below[::-1])
        above = _so_many(times * len(old_above), above, old_above)
    return sorted([*below, value, *above])


def _so_many(n_stops: int, new: list[float], old: list[float]) -> list[float]:
    """Both lists run away from the slider's value. The furthest new stop is always kept, so that the range is whole."""
    if len(new) < n_stops:
        spare = [stop for stop in reversed(old) if stop not in new]
        return new + spare[: n_stops - len(new)]
    return [new[round(position)] for position in np.linspace(len(new) - 1, 0, n_stops)]


def settings_with_work(pipeline: Pipeline, fit: Fit) -> dict[str, float] | None:
    """Changes to the sliders that grow spare leaves, of which some are pruned and the rest joined, if any can."""
    method = pipeline.method(fit.chosen, fit.aimed_at)
    wanted_leaves = max(LEAVES_FOR_DELTA, 2 * fit.n_groups)
    minsize = fit.settings.minsize or 1
    growth = method.grow(minsize, 0.0, 1, wanted_leaves)
    while len(growth.tree.leaves) < wanted_leaves and minsize > 1:
        minsize //= 2
        growth = method.grow(minsize, 0.0, 1, wanted_leaves)
    if len(growth.tree.leaves) < fit.n_groups + 2:
        return None

    changes = {"minsize": minsize, "mindev": float(f"{0.99 * _mindev_limits(growth)[-1]:.2e}"), "epsilon": 0.0}
    grown = pipeline.fit(replace(fit.chosen, **changes), fit.aimed_at)  # type: ignore[arg-type]
    tree = grown.growth.tree
    dissimilarities = pipeline.dissimilarities(grown)
    n_spare = len(tree.leaves) - fit.n_groups
    for epsilon in epsilon_stops(tree, dissimilarities)[1:]:
        n_pruned = len(prune(tree, dissimilarities, epsilon).pruned)
        if n_pruned >= n_spare:
            break
        changes["epsilon"] = epsilon
        if 3 * n_pruned >= n_spare:
            break
    return changes


def _nearest(counts: Iterable[int], wanted: int) -> int:
    """Of two that are as near, the first wins."""
    return min(counts, key=lambda count: abs(count - wanted))


def _round_numbers(low: float, high: float, mantissas: tuple[float, ...]) -> list[float]:
    """Gives the numbers from `low` to `high` that are one of the mantissas times a power of ten."""
    if not 0 < low <= high:
        return []
    lowest_power = math.floor(math.log10(low))
    highest_power = math.floor(math.log10(high))
    numbers = []
    for power in range(lowest_power, highest_power + 1):
        for mantissa in mantissas:
            number = float(f"{mantissa}e{power}")  # multiplying would add a rounding error
            if low <= number <= high:
                numbers.append(number)
    return numbers


def _stops_between(thresholds: list[float]) -> list[float]:
    """Gives 0, a short number between each two thresholds, and one past the last."""
    # Thresholds that agree to six significant digits count as one.
    edges = sorted({float(f"{value:.6g}") for value in thresholds})
    if not edges:
        return [0.0]
    past_the_last = 1.5 * edges[-1] or 1.0
    stops = [0.0]
    for low, high in pairwise([*edges, past_the_last]):
        stops.append(short_cut(low, high))
    return stops
