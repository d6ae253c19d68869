"""The rows that the stages work on, placed in a space where distance means something."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cubt_core.columns.condensing import MAX_CELLS, condensed
from cubt_core.columns.dataset import Dataset
from cubt_core.columns.kinds.base import Column
from cubt_core.columns.scaling import one_hot, safe_unit, scaled
from cubt_core.common import Bools, DataError, Floats, Ints, listing

Weights = Sequence[tuple[str, float]] | None


@dataclass(frozen=True, eq=False)
class Matrix:
    columns: tuple[Column, ...]
    rows: Ints  # positions in the whole table
    values: Floats  # the user's units: cuts are made here
    points: Floats  # scaled, categories one-hot: deviance and distance are measured here
    unit: float  # a distance between points, times this, is a distance on the chosen scale
    missing: dict[int, Bools]
    order: Sequence[int]  # the columns that may be split; of two equal splits the earlier wins
    sources: Ints  # the column that each scaled coordinate comes from
    # By coordinate: how far each row lies beyond the fence of scale="auto".
    excess: dict[int, Floats] = field(default_factory=dict)
    families: tuple[tuple[int, ...], ...] = ()  # columns that say one thing, and count as one in `points`
    is_thinned: bool = False  # repeats of a row were left out

    def __len__(self) -> int:
        return len(self.rows)

    def known(self, index: int) -> Bools:
        """The rows in which this column is not missing."""
        return ~self.missing[index] if index in self.missing else np.ones(len(self), dtype=bool)

    def take(self, rows: Ints) -> "Matrix":
        missing = {index: gaps[rows] for index, gaps in self.missing.items()}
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
    if n_rows <= limit:
        return np.arange(n_rows)
    return np.sort(np.random.default_rng(seed).choice(n_rows, limit, replace=False))


def build_matrix(
    data: Dataset,
    scale: str,
    rows: Ints,
    weights: Weights = None,
    max_cells: int = MAX_CELLS,
) -> Matrix:
    """A missing cell sits in the middle of its column; without "auto", a missing level is the commonest."""
    sample = data if len(rows) == len(data) else data.take(rows)
    factors = column_factors(data.columns, weights)
    order = [index for index in range(len(data.columns)) if factors[index]]
    unordered = [index for index in order if _is_one_hot(data.columns[index], scale)]
    missing = sample.missing
    if scale != "auto":
        sample = replace(sample, missing={index: gaps for index, gaps in missing.items() if index not in unordered})
    places = {index: one_hot(_answers(sample, index), data.columns[index].n_levels) for index in unordered}
    if len(sample) * sum(map(len, places.values())) > max_cells:
        places = condensed(sample, places)
    sources = np.repeat(order, [places[index].shape[1] if index in places else 1 for index in order])
    points, start, excess = np.zeros((len(sample), len(sources))), 0, {}
    for index in order:
        cells, known = _answers(sample, index), ~sample.missing[index] if index in sample.missing else slice(None)
        if index in places:
            points[known, start : (start := start + places[index].shape[1])] = places[index][cells.astype(int)]
            continue
        points[known, start], beyond = _ranked(data.columns[index], cells, scale)
        if beyond is not None:
            excess[start] = np.zeros(len(sample))
            excess[start][known] = beyond * factors[index]
        start += 1
    unit = safe_unit(points)
    points /= unit
    if weights:
        points *= factors[sources]
    return Matrix(data.columns, rows, sample.values, points, unit, missing, order, sources, excess=excess)


def column_factors(columns: Sequence[Column], weights: Weights) -> Floats:
    """What each column's coordinates are multiplied by. Its deviance grows with their square."""
    weight_of = dict(weights or ())
    names = [column.name for column in columns]
    if unknown := weight_of.keys() - set(names):
        raise DataError(f"{listing(sorted(unknown))} has a weight, but the columns clustered are {listing(names, 12)}.")
    factors = np.sqrt([weight_of.get(name, 1.0) for name in names])
    if not factors.any():
        raise DataError("Every column has the weight 0, so nothing is left to cluster. Raise one.")
    return factors


def _is_one_hot(column: Column, scale: str) -> bool:
    return column.is_category and not (column.ordered or (column.is_ranked and scale == "auto"))


def _answers(data: Dataset, index: int) -> Floats:
    return data.values[:, index][~data.missing[index]] if index in data.missing else data.values[:, index]


def _ranked(column: Column, cells: Floats, scale: str) -> tuple[Floats, Floats | None]:
    # Ranks have no unit, and seconds since 1970 would swamp every other column.
    own_scale = scale if column.is_number or scale == "auto" else "standard"
    return scaled(cells, column.fill, own_scale) if cells.size else (cells, None)
