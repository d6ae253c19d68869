"""The rows that the stages work on, placed in a space where distance means something."""

from dataclasses import dataclass

import numpy as np

from cubt_core.columns.column import Column
from cubt_core.columns.dataset import Dataset
from cubt_core.common import Bools, Floats, Ints

SCALES = ("none", "standard", "robust", "log")


@dataclass(frozen=True, eq=False)
class Matrix:
    columns: tuple[Column, ...]
    rows: Ints  # positions in the whole table
    values: Floats  # the user's units: cuts are made here
    points: Floats  # scaled, categories one-hot: deviance and distance are measured here
    unit: float  # a distance between points, times this, is a distance on the chosen scale
    missing: dict[int, Bools]

    def __len__(self) -> int:
        return len(self.rows)


def sample_rows(n_rows: int, limit: int, seed: int) -> Ints:
    if n_rows <= limit:
        return np.arange(n_rows)
    return np.sort(np.random.default_rng(seed).choice(n_rows, limit, replace=False))


def build_matrix(data: Dataset, scale: str, rows: Ints) -> Matrix:
    values = data.values if len(rows) == len(data) else data.values[rows]
    blocks = []
    for index, column in enumerate(data.columns):
        cells = values[:, index]
        if column.is_category:
            blocks.append(_one_hot(cells, column.n_levels))
        else:
            present = ~data.missing[index][rows] if index in data.missing else slice(None)
            # Seconds since 1970 would swamp every other column, so dates are always standardised.
            blocks.append(_scaled(cells, present, column.fill, scale if column.kind == "number" else "standard"))
    points = np.ascontiguousarray(np.column_stack(blocks))
    # Squares of extreme magnitudes overflow or vanish; dividing by a power of two loses nothing.
    reach = float(max(points.max(), -points.min()))
    unit = 1.0 if reach == 0 or 1e-9 < reach < 1e9 else _power_of_two(reach)
    points /= unit
    return Matrix(data.columns, rows, values, points, unit, {index: gaps[rows] for index, gaps in data.missing.items()})


def _power_of_two(size: float) -> float:
    return float(np.ldexp(1.0, np.frexp(size)[1] - 1))


def _scaled(cells: Floats, present: np.ndarray | slice, median: float, scale: str) -> Floats:
    if scale == "log":
        cells, median = np.sign(cells) * np.log1p(np.abs(cells)), np.sign(median) * np.log1p(abs(median))
    # Subtracting one of the column's own values removes a large offset exactly; halves cannot overflow.
    halves = cells / 2 - median / 2
    if scale == "none":
        return 2 * np.clip(halves, -8e307, 8e307)
    if not (reach := np.abs(halves).max()):
        return halves
    halves /= _power_of_two(reach)
    known = halves[present]
    spread = known.std()
    if scale == "robust":
        low, high = np.quantile(known, [0.25, 0.75])
        spread = high - low if high - low > 1e-100 else spread
    return halves / (spread or 1.0)


def _one_hot(codes: Floats, n_levels: int) -> Floats:
    """Weigh the column like one standardised number, with two guards against rare levels taking over.

    No levels lie further apart than those of an even yes/no column, and a level with under 5% of the
    rows (and under half of an even share) is drawn towards the column's mean.
    """
    levels = codes.astype(int)
    shares = np.bincount(levels, minlength=n_levels) / len(levels)
    reach = np.minimum(1, shares / min(0.05, 0.5 / n_levels))
    places: Floats = reach[:, None] * (np.eye(n_levels) - shares) / np.sqrt(max(1 - float(shares @ shares), 0.5))
    return places[levels]
