"""One axis of the partition plot.

An axis is "bent" onto a nearly logarithmic scale if its column has a long tail. Rows that would hide each other are
jittered, but never across a cut.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from cubt_core.columns.dataset import Dataset
from cubt_core.columns.decimals import number_text
from cubt_core.columns.kinds.base import Column, Condition
from cubt_core.common import Floats, Ints
from cubt_core.plots.bending import softness_of
from cubt_core.plots.style import literal, titled, wrapped

_FEW_VALUES = 40  # with no more distinct values than this, rows are drawn on top of each other
_PILE_SHARE = 0.1  # if more of the rows than this have the lowest value, they are spread out
_JITTER = 0.35  # how far a row may move either way, as a share of the distance between neighbouring values
_MAX_LABELLED_STEPS = 8


@dataclass(frozen=True)
class Axis:
    """An axis and the rows' places on it. With no column, rows are spread at random so that none hides another."""

    column: Column | None
    cells: Floats  # the values of the drawn rows
    places: Floats  # their coordinates on the axis, after bending and jitter
    low: float = -0.5
    high: float = 0.5
    softness: float = 0.0  # a bent axis is straight below this, and logarithmic above; 0 if it is not bent
    steps: Floats | None = None  # the distinct values of a column that has few

    @classmethod
    def of(cls, data: Dataset, index: int | None, rows: Ints, seed: int) -> "Axis":
        # The arbitrary second seed keeps the jitter independent of data that was simulated from the same seed.
        # Every row of the table gets a draw, so that a row keeps its place whichever others are shown.
        jitter = np.random.default_rng([seed, 0xC0B7]).uniform(-_JITTER, _JITTER, len(data))[rows]
        if index is None:
            return cls(None, jitter, jitter)
        column = data.columns[index]
        cells = data.values[rows, index]
        if column.is_category:
            return cls(column, cells, cells + jitter, -0.5, column.n_levels - 0.5)
        return cls._of_measured(column, cells, jitter)

    @classmethod
    def _of_measured(cls, column: Column, cells: Floats, jitter: Floats) -> "Axis":
        """Makes the axis of a number or a date. Values are divided before they are subtracted, lest one overflow."""
        axis = cls(column, cells, cells, softness=softness_of(column, cells))
        places = axis.plotted(cells)
        distinct = np.unique(cells)

        has_few_values = len(distinct) <= _FEW_VALUES
        values_repeat = 1 < len(distinct) <= len(cells) / 4
        if values_repeat and (column.whole or has_few_values):
            room = axis._room_around(distinct)
            places = places + jitter * room[np.searchsorted(distinct, cells)]
            axis = replace(axis, steps=distinct)

        if not has_few_values:
            is_lowest = cells == distinct[0]
            if is_lowest.mean() > _PILE_SHARE:
                # A pile of rows at the lowest value, often zero, spreads downwards: away from every row and cut.
                pile_width = places.max() / 9 - places.min() / 9
                spread = axis.plotted(cells) - (jitter + _JITTER) * pile_width
                places = np.where(is_lowest, spread, places)

        margin = (places.max() / 25 - places.min() / 25) or 1.0
        return replace(axis, places=places, low=places.min() - margin, high=places.max() + margin)

    def _room_around(self, distinct: Floats) -> Floats:
        """Gives each value's distance on the axis to its nearer neighbour, but no more than a typical step."""
        places = self.plotted(distinct)
        gaps = np.diff(places / 2) * 2
        gap_above = np.append(gaps, gaps[-1])
        gap_below = np.append(gaps[0], gaps)
        nearer_gap = np.minimum(gap_above, gap_below)
        typical_step = np.median(np.diff(distinct / 2)) * 2
        return np.minimum(nearer_gap, places - self.plotted(distinct - typical_step))

    def places_of(self, data: Dataset, index: int | None, wanted: Ints, drawn: Ints) -> Floats:
        """Says where the `wanted` rows are drawn, or would be if they were among the sorted `drawn` ones."""
        positions = np.minimum(np.searchsorted(drawn, wanted), len(drawn) - 1)
        is_drawn = drawn[positions] == wanted
        if index is None:
            return np.where(is_drawn, self.places[positions], 0)
        without_jitter = self.plotted(data.values[wanted, index])
        return np.where(is_drawn, self.places[positions], without_jitter)

    def plotted(self, values: Floats | list[float]) -> Floats:
        """Gives the coordinates of these values on the axis, with no jitter."""
        if self.softness:
            return np.arcsinh(np.asarray(values) / self.softness)
        factor = self.column.plot_factor if self.column else 1
        return np.asarray(values, dtype=float) * factor

    def border(self, cut: float) -> float:
        """Says where a cut is drawn. Between jittered values it stands midway, so that no row crosses it."""
        if self.steps is None:
            place = self.plotted([cut])[0]
            return float(np.clip(place, self.low, self.high))
        above = int(np.searchsorted(self.steps, cut, side="right"))
        if above == 0:
            return self.low
        if above == len(self.steps):
            return self.high
        neighbours = self.plotted(self.steps[above - 1 : above + 1])
        return float((neighbours / 2).sum())

    def spans(self, condition: Condition | None) -> list[tuple[float, float]]:
        """Gives the intervals of the axis in which the condition holds."""
        if condition is None:
            return [(self.low, self.high)]
        if condition.column.is_category:
            return [(level - 0.5, level + 0.5) for level in sorted(condition.levels)]
        return [(self.border(condition.low), self.border(condition.high))]

    def layout(self) -> dict:
        common = {"range": [self.low, self.high], "showgrid": False}
        if self.column is None:
            return {"visible": False, **common}
        name = self.column.name
        if self.softness:
            name += " (bent scale)"
        axis = titled(wrapped(name, width=44, max_lines=2), type=self.column.axis_type, **common)
        if self.column.is_category:
            levels = list(range(self.column.n_levels))
            axis["tickvals"] = levels
            axis["ticktext"] = [wrapped(self.column.show(level), width=14, max_lines=2) for level in levels]
        elif self.softness:
            ticks = self._round_ticks()
            axis["tickvals"] = self.plotted(ticks)
            axis["ticktext"] = [_abbreviated(tick) for tick in ticks]
        elif self.column.is_number and self.steps is not None and len(self.steps) <= _MAX_LABELLED_STEPS:
            axis["tickvals"] = self.steps
            axis["ticktext"] = [literal(number_text(step)) for step in self.steps]
        return axis

    def _round_ticks(self) -> list[float]:
        """Chooses a bent axis's ticks: zero, then powers of ten, then three times those, wherever there is room."""
        lowest_power = math.floor(math.log10(self.softness))
        highest_power = math.ceil(math.log10(np.abs(self.cells).max()))
        candidates = [0.0]
        for digit in (1, 3):
            for power in range(lowest_power, highest_power + 1):
                size = float(f"{digit}e{power}")
                candidates += [size, -size]

        lowest_tick = min(0, self.cells.min())
        min_distance = (self.high - self.low) / 11  # so that labels do not overlap
        ticks: list[float] = []
        for tick in candidates:
            place, *taken = self.plotted([tick, *ticks])
            is_in_range = tick >= lowest_tick and self.low <= place <= self.high
            if is_in_range and all(abs(place - other) > min_distance for other in taken):
                ticks.append(tick)
        return sorted(ticks)


def _abbreviated(value: float) -> str:
    for size, letter in ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:g}{letter}"
    return f"{value:g}"
