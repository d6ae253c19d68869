"""The rows that the stages work on, placed in a space where distance means something."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cubt_core.columns.components import MAX_CELLS, condensed
from cubt_core.columns.dataset import Dataset
from cubt_core.columns.kinds.base import Column
from cubt_core.columns.scaling import one_hot, safe_unit, scaled
from cubt_core.common import Bools, DataError, Floats, Ints, listing

Weights = Sequence[tuple[str, float]] | None


@dataclass(frozen=True, eq=False)
class Matrix:
    columns: tuple[Column, ...]
    rows: Ints  # positions in the whole table. With row weights, a row stands here as often as it weighs.
    values: Floats  # where cuts are made: the user's numbers, dates as seconds, and levels as their positions
    points: Floats  # scaled, categories one-hot: deviance and distance are measured here
    unit: float  # a power of two that `points` were divided by, lest their squares overflow or vanish; normally 1
    missing: dict[int, Bools]  # for each column that has missing cells: in which rows
    order: Sequence[int]  # the columns that may be split; of two equal splits the earlier wins
    sources: Ints  # the column that each scaled coordinate comes from
    # By coordinate: what scale="auto" clipped off the outliers. Adding it back undoes the clipping.
    excess: dict[int, Floats] = field(default_factory=dict)
    # The adaptive method sets these three, in `adaptive/training.py`.
    families: tuple[tuple[int, ...], ...] = ()  # sets of redundant columns, each of which counts as one in `points`
    is_thinned: bool = False  # repeats of a row were left out
    quantities: frozenset[int] = frozenset()  # columns that are known to be no codes, however few their values

    def __len__(self) -> int:
        return len(self.rows)

    def known(self, index: int) -> Bools:
        """Marks the rows in which this column is not missing."""
        if index in self.missing:
            return ~self.missing[index]
        return np.ones(len(self), dtype=bool)

    def take(self, rows: Ints) -> "Matrix":
        missing = {index: is_missing[rows] for index, is_missing in self.missing.items()}
        excess = {coordinate: beyond[rows] for coordinate, beyond in self.excess.items()}
        return replace(
            self,
            rows=self.rows[rows],
            values=self.values[rows],
            points=self.points[rows],
            missing=missing,
            excess=excess,
        )


def sample_rows(n_rows: int, limit: int, seed: int) -> Ints:
    """Gives the positions of at most `limit` rows, chosen at random and kept in the table's order."""
    if n_rows <= limit:
        return np.arange(n_rows)
    return np.sort(np.random.default_rng(seed).choice(n_rows, limit, replace=False))


def counted_sample(data: Dataset, limit: int, seed: int) -> Ints:
    """Samples as `sample_rows` does, but only among the rows whose weight is above 0."""
    rows = sample_rows(data.n_counted, limit, seed)
    return rows if data.weights is None else data.counted_rows[rows]


def build_matrix(
    data: Dataset,
    scale: str,
    rows: Ints,
    weights: Weights = None,
    max_cells: int = MAX_CELLS,
) -> Matrix:
    """Scales these rows of the dataset.

    A missing cell stays at 0, which is the column's median, or with "auto" its mean. But unless `scale` is "auto", a
    missing cell of a one-hot column counts as the commonest level, just as it does in the rules.
    """
    sample = data
    if len(rows) != len(data) or (np.diff(rows) != 1).any():
        sample = data.take(rows)
    factors = column_factors(data.columns, weights)
    order = [index for index in range(len(data.columns)) if factors[index]]
    one_hot_columns = [index for index in order if _is_one_hot(data.columns[index], scale)]

    missing = sample.missing
    if scale != "auto":
        # Those cells count as known for the scaling alone. The matrix still lists them as missing.
        still_missing = {index: missing[index] for index in missing if index not in one_hot_columns}
        sample = replace(sample, missing=still_missing)
    level_points = _level_points(sample, one_hot_columns, max_cells)

    widths = dict.fromkeys(order, 1)
    for index in level_points:
        widths[index] = level_points[index].shape[1]
    sources = np.repeat(order, list(widths.values()))

    points = np.zeros((len(sample), len(sources)))
    excess = {}
    start = 0
    for index, width in widths.items():
        known = _known_rows(sample, index)
        cells = _known_cells(sample, index)
        if index in level_points:
            points[known, start : start + width] = level_points[index][cells.astype(int)]
        else:
            points[known, start], beyond = _scaled_column(data.columns[index], cells, scale)
            if beyond is not None:
                excess[start] = np.zeros(len(sample))
                excess[start][known] = beyond * factors[index]
        start += width

    unit = safe_unit(points)
    points /= unit
    if weights:
        points *= factors[sources]
    return Matrix(data.columns, rows, sample.values, points, unit, missing, order, sources, excess=excess)


def column_factors(columns: Sequence[Column], weights: Weights) -> Floats:
    """Gives what each column's coordinates are multiplied by. Its deviance grows with their square."""
    weight_of = dict(weights or ())
    names = [column.name for column in columns]
    unknown = weight_of.keys() - set(names)
    if unknown:
        raise DataError(f"{listing(sorted(unknown))} has a weight, but the columns clustered are {listing(names, 12)}.")
    factors = np.sqrt([weight_of.get(name, 1.0) for name in names])
    if not factors.any():
        raise DataError("Every column has the weight 0, so nothing is left to cluster. Raise one.")
    return factors


def _is_one_hot(column: Column, scale: str) -> bool:
    """Does the column get a coordinate for each level? Any other column has a single coordinate."""
    if not column.is_category or column.ordered:
        return False
    # With "auto", a category of two levels is a single 0/1 coordinate.
    return not (column.is_ranked and scale == "auto")


def _level_points(sample: Dataset, indices: list[int], max_cells: int) -> dict[int, Floats]:
    """Gives a levels × coordinates array for each of these one-hot columns: where a row of each level is placed."""
    level_points = {}
    for index in indices:
        level_points[index] = one_hot(_known_cells(sample, index), sample.columns[index].n_levels)
    n_levels = sum(len(points) for points in level_points.values())
    if len(sample) * n_levels > max_cells:
        return condensed(sample, level_points)
    return level_points


def _known_rows(data: Dataset, index: int) -> Bools | slice:
    """Selects the rows in which this column is not missing. If that is all of them, a slice saves a copy."""
    if index in data.missing:
        return ~data.missing[index]
    return slice(None)


def _known_cells(data: Dataset, index: int) -> Floats:
    return data.values[:, index][_known_rows(data, index)]


def _scaled_column(column: Column, cells: Floats, scale: str) -> tuple[Floats, Floats | None]:
    """Scales a column that has a single coordinate, and gives the two results of `scaled`."""
    if not cells.size:
        return cells, None
    # Dates and ordered levels are standardised, even with scale="none". Positions of levels have no unit, and
    # seconds since 1970 would swamp every other column.
    if not column.is_number and scale != "auto":
        scale = "standard"
    return scaled(cells, column.fill, scale)
