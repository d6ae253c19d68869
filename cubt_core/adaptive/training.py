"""The rows and columns that the adaptive method learns from. Whatever the table repeats counts once."""

import zlib
from dataclasses import dataclass, replace

import numpy as np

from cubt_core.adaptive.jitter import FEW_VALUES
from cubt_core.columns.components import COMPONENTS, principal_components
from cubt_core.columns.dataset import Dataset
from cubt_core.columns.matrix import Matrix, Weights, build_matrix, column_factors, sample_rows
from cubt_core.columns.redundancy import counted_once
from cubt_core.common import Floats, Ints

MAX_ROWS = 10_000  # more rows hardly move a cut


@dataclass(frozen=True, eq=False)
class TrainingRows:
    """Two views of the same rows."""

    matrix: Matrix  # has all of the table's columns, as a rule may test any of them
    counted: Matrix  # has one column for each thing that the table says; groups are looked for in this one


def training_rows(data: Dataset, scale: str, seed: int, weights: Weights) -> TrainingRows:
    sampled = sample_rows(len(data), MAX_ROWS, seed)
    rows = sampled[without_repeats(data.values[sampled])]
    sample = data if len(rows) == len(data) else data.take(rows)

    factors = column_factors(data.columns, weights)
    usable = [index for index in _by_content(sample) if factors[index]]
    weighted = [index for index in usable if factors[index] != 1]
    once = counted_once(sample, usable, exempt=weighted)
    own_weights = [(data.columns[index].name, factors[index] ** 2) for index in weighted]
    counted = build_matrix(once.data, scale, np.arange(len(rows)), own_weights)
    np.subtract(counted.points, counted.points.mean(axis=0), out=counted.points)

    points = counted.points
    if points.shape[1] > 5 * COMPONENTS:  # so that maps and edits stay quick on a very wide table
        points = principal_components(points)
    # Of two equal splits, the one with no missing cells reads better.
    preferred = sorted(usable, key=lambda index: (data.columns[index].has_missing, data.columns[index].name))
    matrix = replace(
        counted,
        columns=data.columns,
        rows=rows,
        values=sample.values,
        points=points,
        missing=sample.missing,
        order=preferred,
        sources=np.array(once.positions)[counted.sources],
        families=once.families,
        is_thinned=len(rows) < len(sampled),
    )
    return TrainingRows(matrix, counted)


def _by_content(data: Dataset) -> list[int]:
    """An order of the columns that depends on their cells, so that moving one changes no result."""

    def content(index: int) -> tuple[float, int]:
        return data.columns[index].fill, zlib.crc32(data.values[:, index].tobytes())

    return sorted(range(len(data.columns)), key=content)


def without_repeats(values: Floats) -> Ints:
    """The rows to keep. Where finely measured rows repeat, as a customer's do on each order, each passes for a group.

    Ratings repeat because they are coarse, and keep their counts. A row far commoner than the rest stays commoner.
    """
    everything = np.arange(len(values))
    as_bytes = np.ascontiguousarray(values + 0.0).view(np.dtype((np.void, values.itemsize * values.shape[1])))
    _, kind_of_row, counts = np.unique(as_bytes.ravel(), return_inverse=True, return_counts=True)
    usual_count = int(np.quantile(counts, 0.9))
    if usual_count < 2 or len(counts) <= FEW_VALUES:
        return everything
    fine_columns = sum(len(np.unique(cells)) > len(counts) / 2 for cells in values.T)
    if fine_columns < 2:
        return everything
    by_kind = np.argsort(kind_of_row, kind="stable")
    nth_of_its_kind = everything - np.repeat(np.cumsum(counts) - counts, counts)
    return np.sort(by_kind[nth_of_its_kind % usual_count == 0])
