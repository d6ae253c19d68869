"""One axis of the partition plot: bent for a long tail, and spread out where rows would hide each other."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cubt_core.columns.dataset import Dataset
from cubt_core.columns.decimals import number_text
from cubt_core.columns.kinds.base import Column, Condition
from cubt_core.common import Floats, Ints
from cubt_core.plots.style import literal, titled, wrapped

_STEPS = 40  # a column with no more values than this overprints
_PILE = 0.1  # of the rows
_TAIL = 3.0  # how many times longer than the rest the top tenth must be, to be bent


@dataclass(frozen=True)
class Axis:
    """With no column, rows are spread at random so that they do not hide each other."""

    column: Column | None
    cells: Floats
    places: Floats
    low: float = -0.5
    high: float = 0.5
    softness: float = 0.0  # a bent axis is straight below this, and logarithmic above
    steps: Floats | None = None  # the values of a column that has few

    @classmethod
    def of(cls, data: Dataset, index: int | None, rows: Ints, seed: int) -> "Axis":
        jitter = np.random.default_rng([seed, 0xC0B7]).uniform(-0.35, 0.35, len(rows))
        if index is None:
            return cls(None, jitter, jitter)
        column, cells = data.columns[index], data.values[rows, index]
        if column.is_category:
            return cls(column, cells, cells + jitter, -0.5, column.n_levels - 0.5)
        axis, distinct = cls(column, cells, cells, softness=_softness(column, cells)), np.unique(cells)
        places = axis.plotted(cells)
        if 1 < len(distinct) <= len(cells) / 4 and (column.whole or len(distinct) <= _STEPS):
            step = np.median(np.diff(distinct / 2)) * 2
            gaps = np.diff(axis.plotted(distinct) / 2) * 2
            room = np.minimum(np.append(gaps, gaps[-1]), np.append(gaps[0], gaps))
            room = np.minimum(room, axis.plotted(distinct) - axis.plotted(distinct - step))
            places, axis = places + jitter * room[np.searchsorted(distinct, cells)], replace(axis, steps=distinct)
        if len(distinct) > _STEPS and (pile := cells == distinct[0]).mean() > _PILE:
            # Rows at zero spread away from all others, and so from every cut.
            places = np.where(
                pile, axis.plotted(cells) - (jitter + 0.35) * (places.max() / 9 - places.min() / 9), places
            )
        margin = (places.max() / 25 - places.min() / 25) or 1.0
        return replace(axis, places=places, low=places.min() - margin, high=places.max() + margin)

    def at(self, data: Dataset, index: int | None, wanted: Ints, drawn: Ints) -> Floats:
        """Where these rows are drawn, or would be if they were in the sample."""
        found = np.minimum(np.searchsorted(drawn, wanted), len(drawn) - 1)
        return np.where(
            drawn[found] == wanted, self.places[found], 0 if index is None else self.plotted(data.values[wanted, index])
        )

    def plotted(self, values: Floats | list[float]) -> Floats:
        if self.softness:
            return np.arcsinh(np.asarray(values) / self.softness)
        return np.asarray(values, dtype=float) * (self.column.plot_factor if self.column else 1)

    def border(self, cut: float) -> float:
        """Between few values it stands midway, so that no spread-out row crosses it."""
        if self.steps is None:
            return float(np.clip(self.plotted([cut])[0], self.low, self.high))
        above = int(np.searchsorted(self.steps, cut, side="right"))
        if above in (0, len(self.steps)):
            return self.high if above else self.low
        return float((self.plotted(self.steps[above - 1 : above + 1]) / 2).sum())

    def spans(self, condition: Condition | None) -> list[tuple[float, float]]:
        if condition is None:
            return [(self.low, self.high)]
        if condition.column.is_category:
            return [(level - 0.5, level + 0.5) for level in sorted(condition.levels)]
        return [(self.border(condition.low), self.border(condition.high))]

    def layout(self) -> dict:
        common = {"range": [self.low, self.high], "showgrid": False}
        if self.column is None:
            return {"visible": False, **common}
        name = wrapped(self.column.name + " (bent scale)" * bool(self.softness), 44, 2)
        axis = titled(name, type=self.column.axis_type, **common)
        if self.column.is_category:
            levels = list(range(self.column.n_levels))
            axis |= {"tickvals": levels, "ticktext": [wrapped(self.column.show(at), 14, 2) for at in levels]}
        elif self.softness:
            ticks = self._round_ticks()
            axis |= {"tickvals": self.plotted(ticks), "ticktext": list(map(_short, ticks))}
        elif self.steps is not None and len(self.steps) <= 8 and self.column.is_number:
            axis |= {"tickvals": self.steps, "ticktext": [literal(number_text(step)) for step in self.steps]}
        return axis

    def _round_ticks(self) -> list[float]:
        """Powers of ten first, then threes, wherever there is room."""
        powers = range(math.floor(math.log10(self.softness)), math.ceil(math.log10(np.abs(self.cells).max())) + 1)
        ticks: list[float] = []
        for tick in [
            0.0,
            *(sign * float(f"{digit}e{power}") for digit in (1, 3) for power in powers for sign in (1, -1)),
        ]:
            place, *taken = self.plotted([tick, *ticks])
            if (
                tick >= min(0, self.cells.min())
                and self.low <= place <= self.high
                and all(abs(place - other) > (self.high - self.low) / 11 for other in taken)
            ):
                ticks.append(tick)
        return sorted(ticks)


def _softness(column: Column, cells: Floats) -> float:
    low, middle, high, top = np.quantile(cells, [0, 0.5, 0.9, 1])
    is_long = column.is_number and top < 1e100 and -high < low < high and top - high > _TAIL * (high - low) / 2
    # Far from zero a logarithm is straight anyway.
    if not is_long or low > middle / 2 > 0 or high <= 1e-100 or len(cells) < 30:
        return 0.0
    return float(max(np.quantile(cells[cells > 0], 0.25), top / 1e6))


def _short(value: float) -> str:
    for size, letter in ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:g}{letter}"
    return f"{value:g}"
