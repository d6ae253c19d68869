"""The rows of each split along its column, and what moving its cut would do to them.

A histogram holds sums and round numbers alone, so that a picture gives away no row.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cubt_core.columns.dataset import Dataset
from cubt_core.columns.kinds.base import Column
from cubt_core.columns.kinds.measured import Measured
from cubt_core.common import Bools, Floats, Ints
from cubt_core.model.tree import Split, Tree
from cubt_core.plots.bending import softness_of

MAX_ROWS = 100_000  # a larger table is sampled
_MAX_SPLITS = 40  # the largest ones, as no room holds histograms for more
_FEWEST_BARS = 8
_MOST_BARS = 24
_MAX_LEVEL_BARS = 6  # on each side of a split on levels that have no order
_N_STOPS = 100
_BULK = (0.005, 0.995)  # the quantiles that the scale spans; the outer bars take in the rows beyond them


class Mark(NamedTuple):
    place: float  # from 0 at the left end of the scale to 1 at the right
    text: str


class Stop(NamedTuple):
    """A place to which a cut can be dragged."""

    place: float
    split: Split


@dataclass(frozen=True, eq=False)
class Scale:
    edges: Floats  # the places between the bars, and at both ends
    cut: Mark  # its text is empty between levels
    ticks: list[Mark]  # round values near the ends, or a name for each bar of levels
    is_ordered: bool
    find_stops: Callable[[], list[Stop]]  # only a picture that can be edited needs them


@dataclass(frozen=True, eq=False)
class Histogram:
    scale: Scale
    heights: Floats  # bars × shades, in any unit
    shades: list[int]


@dataclass(frozen=True, eq=False)
class SplitRows:
    """The rows that reach one split, in just the columns that the tree tests."""

    tree: Tree  # with its columns numbered to suit `values`
    node: int
    values: Floats
    weights: Floats
    is_answer: Bools  # the cell in the split's column is not missing

    @property
    def cells(self) -> Floats:
        return self.values[:, self.tree.branches[self.node].split.column]

    def leaf_totals(self, stops: list[Stop], weights: Floats | None = None) -> dict[int, Floats]:
        """Counts the rows, or the weight, of each leaf below the split, with the cut at each of the stops."""
        # The highest value that a stop sends left. Ordered levels are counted from the lowest.
        limits = [stop.split.cut if stop.split.levels is None else max(stop.split.levels) for stop in stops]
        first_stop_to_go_left = np.searchsorted(limits, self.cells)

        branch = self.tree.branches[self.node]
        totals: dict[int, Floats] = {}
        for child in (branch.left, branch.right):
            leaf_of_row = self.tree.apply(self.values, child)
            for leaf in self.tree.leaves_under(child):
                in_leaf = leaf_of_row == leaf
                leaf_weights = None if weights is None else weights[in_leaf]
                by_stop = np.bincount(first_stop_to_go_left[in_leaf], leaf_weights, minlength=len(stops) + 1)
                gone_left = by_stop.cumsum()[:-1]
                totals[leaf] = gone_left if child == branch.left else by_stop.sum() - gone_left
        return totals


def rows_of_splits(tree: Tree, data: Dataset, limit: int = MAX_ROWS) -> Iterator[SplitRows]:
    """Goes through the largest splits, on at most `limit` rows. Weights are scaled to add up to 1."""
    rows = np.arange(len(data))
    if len(data) > limit:
        rows = np.sort(np.random.default_rng(0).choice(len(data), limit, replace=False))
    used = sorted({branch.split.column for branch in tree.branches.values()})
    values = data.values[np.ix_(rows, np.array(used, dtype=np.intp))]
    weights = np.ones(len(rows))
    if data.weights is not None:
        weights = data.weights[rows] / data.weights.max()
    weights /= weights.sum() or 1

    largest = sorted(tree.branches, key=lambda node: -tree.sizes[node])[:_MAX_SPLITS]
    narrow_tree = tree.on_columns(used)
    for node, reached in narrow_tree.descend(values):
        if node in largest and weights[reached].any():
            is_missing = data.missing.get(tree.branches[node].split.column)
            is_answer = np.ones(len(reached), dtype=bool) if is_missing is None else ~is_missing[rows[reached]]
            yield SplitRows(narrow_tree, node, values[reached], weights[reached], is_answer)


def histograms_of(
    tree: Tree, leaf_shades: Mapping[int, int], data: Dataset, limit: int = MAX_ROWS
) -> dict[int, Histogram]:
    """Gives the splits' histograms by node. Each bar is divided by the shades of the leaves in which its rows end."""
    histograms = {}
    for rows in rows_of_splits(tree, data, limit):
        split = tree.branches[rows.node].split
        column = data.columns[split.column]
        if isinstance(column, Measured) and not column.flag:
            bars = _bars_of_values(column, rows.cells, split)
        else:
            bars = _bars_of_levels(column, rows.cells, split)
        weights = rows.weights * rows.is_answer  # or the missing cells would pile up at their stand-in
        if bars is None or not weights.any():
            continue
        scale, bar_of_row = bars

        leaves = tree.leaves_under(rows.node)
        shades = list(dict.fromkeys(leaf_shades[leaf] for leaf in leaves))
        series_of_leaf = {leaf: shades.index(leaf_shades[leaf]) for leaf in leaves}
        series_of_row = tree.by_leaf(series_of_leaf, rows.tree.apply(rows.values, rows.node))
        widths = np.diff(scale.edges)
        sums = np.bincount(bar_of_row * len(shades) + series_of_row, weights, len(widths) * len(shades))
        # Bars may differ in width, so it is their area that counts the rows.
        heights = sums.reshape(len(widths), len(shades)) / widths[:, None]
        histograms[rows.node] = Histogram(scale, heights, shades)
    return histograms


class _Coordinates:
    """Takes a column's values to a bent or straight line, and back. Straight ones are shrunk, so none overflows."""

    def __init__(self, column: Measured, cells: Floats, cut: float) -> None:
        has_bar_for_each_value = column.whole and cells.max() / 2 - cells.min() / 2 < _MOST_BARS / 2
        self.softness = 0.0 if has_bar_for_each_value else softness_of(column, cells)
        self.size = max(float(np.abs(cells).max()), abs(cut)) or 1.0

    def of(self, values: Floats | float) -> Floats:
        if self.softness:
            return np.arcsinh(np.divide(values, self.softness))
        return np.divide(values, self.size)

    def values_at(self, coordinates: Floats) -> Floats:
        if self.softness:
            return np.sinh(coordinates) * self.softness
        limit = 1.7e308 / max(self.size, 1)
        return np.clip(coordinates, -limit, limit) * self.size


def _bars_of_values(column: Measured, cells: Floats, split: Split) -> tuple[Scale, Ints] | None:
    """Gives the scale and each row's bar, or None if floats cannot tell the bars apart."""
    line = _Coordinates(column, cells, split.cut)
    half = 0.5 if column.has_whole_cuts else 0.0  # a border between two whole numbers is drawn midway
    lowest, highest = np.quantile(cells, _BULK, method="nearest")
    if lowest == highest:
        lowest, highest = cells.min(), cells.max()
    low, cut, high = line.of(np.array([lowest - half, split.cut + half, highest + half]))
    step = (max(high, cut) - min(low, cut)) / np.clip(2 * math.sqrt(len(cells)), _FEWEST_BARS, _MOST_BARS)
    if step < 1e-14:
        return None

    # The bars are counted off from the cut, so that none mixes its two sides. Each includes its upper bound.
    n_below = max(1, math.ceil((cut - low) / step - 1e-6))
    n_above = max(1, math.ceil((high - cut) / step - 1e-6))
    bounds = line.values_at(cut + step * np.arange(-n_below, n_above + 1))
    if column.has_whole_cuts:
        bounds = np.floor(bounds)
        bounds[0] = min(bounds[0], split.cut - 1)
        bounds[-1] = max(bounds[-1], split.cut + 1)
    bounds[n_below] = split.cut
    bounds = np.unique(bounds)
    edges = line.of(bounds + half)
    if not edges[0] < cut < edges[-1] or not np.diff(edges).all():
        return None
    start = edges[0]
    span = edges[-1] - start

    def place(value: float) -> float:
        return float((line.of(value) - start) / span)

    def round_values(places: Floats, reach: float) -> list[float]:
        """Gives for each place the shortest value within about that reach of it."""
        lows = line.values_at(start + span * (places - 2 * reach)).tolist()
        highs = line.values_at(start + span * (places + 2 * reach)).tolist()
        return [column.cut_between(*ends) for ends in zip(lows, highs, strict=True)]

    def find_stops() -> list[Stop]:
        values = round_values(np.linspace(0, 1, _N_STOPS), 0.5 / _N_STOPS)
        cuts = sorted({split.cut, *(value for value in values if bounds[0] < value < bounds[-1])})
        return [Stop(place(value + half), Split(split.column, value)) for value in cuts]

    ticks = []
    for places in ([0.03, 0.1], [0.94, 0.88]):
        value, further_in = round_values(np.array(places), 0.06)
        if column.has_whole_cuts and bounds[-1] - bounds[0] <= _MOST_BARS:  # each bar is one number
            value = min(max(value, bounds[0] + 1), bounds[-1])
        elif not -0.01 <= place(value) <= 1.01:
            value = further_in
        ticks.append(Mark(place(value), column.readable(value) if column.is_number else column.rounded(value, 0)))

    cut_mark = Mark(place(split.cut + half), column.readable(split.cut))
    scale = Scale((edges - start) / span, cut_mark, ticks, True, find_stops)
    return scale, np.clip(np.searchsorted(bounds, cells) - 1, 0, len(bounds) - 2)


def _bars_of_levels(column: Column, cells: Floats, split: Split) -> tuple[Scale, Ints] | None:
    """Gives the scale and each row's bar. The levels that go left come first, and the rarest share one bar."""
    levels, level_of_row, sizes = np.unique(cells, return_inverse=True, return_counts=True)
    goes_left = split.goes_left(levels)
    if goes_left.all() or not goes_left.any():
        return None

    bar_of_level = np.zeros(len(levels), dtype=np.intp)
    names: list[str] = []
    for side in (np.flatnonzero(goes_left), np.flatnonzero(~goes_left)):
        rare = side[:0]
        if not column.ordered:
            side = side[np.argsort(-sizes[side], kind="stable")]
            if len(side) > _MAX_LEVEL_BARS:
                side, rare = np.split(side, [_MAX_LEVEL_BARS - 1])
        for level in side:
            bar_of_level[level] = len(names)
            names.append(column.readable(levels[level]))
        if len(rare):
            bar_of_level[rare] = len(names)
            names.append(f"{len(rare)} others")

    n_left_bars = int(bar_of_level[goes_left].max()) + 1
    edges = np.linspace(0, 1, len(names) + 1)
    ticks = [Mark((bar + 0.5) / len(names), name) for bar, name in enumerate(names)]
    stops: list[Stop] = []
    if column.ordered and goes_left[:n_left_bars].all():
        for bar, level in enumerate(levels[:-1], start=1):
            lower_levels = Split(split.column, levels=frozenset(range(int(level) + 1)))
            stops.append(Stop(edges[bar], split if bar == n_left_bars else lower_levels))
    return Scale(edges, Mark(edges[n_left_bars], ""), ticks, column.ordered, stops.copy), bar_of_level[level_of_row]
