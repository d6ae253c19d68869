"""Chooses the rows and columns that the adaptive method learns from. Whatever the table repeats counts once."""

import zlib
from dataclasses import dataclass, replace

import numpy as np

from cubt_core.adaptive.jitter import FEW_VALUES
from cubt_core.columns.components import COMPONENTS, principal_components
from cubt_core.columns.computed import computed_columns
from cubt_core.columns.dataset import Dataset
from cubt_core.columns.matrix import Matrix, Weights, build_matrix, column_factors, counted_sample
from cubt_core.columns.redundancy import counted_once
from cubt_core.columns.row_weights import repeated_rows
from cubt_core.common import Floats, Ints

MAX_ROWS = 10_000  # more rows hardly move a cut
_USUAL_COPIES = 10  # of a row of average weight, which rounds each row weight by a tenth at most


@dataclass(frozen=True, eq=False)
class TrainingRows:
    """Holds three views of the same rows."""

    matrix: Matrix  # has all of the table's columns, as a rule may test any of them
    counted: Matrix  # has one column for each thing that the table says
    uncomputed: Matrix  # also lacks the columns that were computed from others; groups are looked for in this one
    originals: Ints  # the positions of the rows that are no copy made for a row weight. Copies would pass for groups.


def training_rows(data: Dataset, scale: str, seed: int, weights: Weights) -> TrainingRows:
    if data.uneven_weights is None:
        sampled = counted_sample(data, MAX_ROWS, seed)
        rows = sampled[without_repeats(data.values[sampled])]
    else:
        sampled = rows = repeated_rows(data.uneven_weights, MAX_ROWS, _USUAL_COPIES)
    distinct_rows, originals, distinct_row_of = np.unique(rows, return_index=True, return_inverse=True)
    sample = data
    if len(distinct_rows) < len(data):
        sample = data.take(distinct_rows)

    # A column's factor is the square root of its weight. One of weight 0 is not used at all.
    factors = column_factors(data.columns, weights)
    usable = [index for index in _by_content(sample) if factors[index]]
    weighted = [index for index in usable if factors[index] != 1]

    # Columns that say one thing count once, unless they have a weight of their own.
    reduced = counted_once(sample, usable, exempt=weighted)
    given_weights = [(data.columns[index].name, factors[index] ** 2) for index in weighted]
    counted = build_matrix(reduced.data, scale, distinct_row_of, given_weights)
    # The points are centred in place, as the matrix is frozen.
    np.subtract(counted.points, counted.points.mean(axis=0), out=counted.points)

    computed, operands = computed_columns(reduced.data)
    searched = replace(_without_columns(counted, computed), quantities=operands)

    if len(rows) > len(sample):
        sample = sample.take(distinct_row_of)
    points = counted.points
    if points.shape[1] > 5 * COMPONENTS:  # so that maps and edits stay quick on a very wide table
        points = principal_components(points)
    matrix = replace(
        counted,
        columns=data.columns,
        rows=rows,
        values=sample.values,
        points=points,
        missing=sample.missing,
        order=_by_preference(data, usable, [reduced.positions[position] for position in computed]),
        sources=np.array(reduced.positions)[counted.sources],
        families=reduced.families,
        is_thinned=len(rows) < len(sampled),
    )
    return TrainingRows(matrix, counted, searched, originals)


def _without_columns(matrix: Matrix, indices: list[int]) -> Matrix:
    if not indices:
        return matrix
    coordinates = np.flatnonzero(~np.isin(matrix.sources, indices))
    excess = {new: matrix.excess[old] for new, old in enumerate(coordinates.tolist()) if old in matrix.excess}
    order = [index for index in matrix.order if index not in indices]
    points, sources = matrix.points[:, coordinates], matrix.sources[coordinates]
    return replace(matrix, points=points, sources=sources, order=order, excess=excess)


def _by_content(data: Dataset) -> list[int]:
    """Orders the columns by their cells, so that moving one changes no result."""

    def content(index: int) -> tuple[float, int]:
        checksum = zlib.crc32(data.values[:, index].tobytes())
        return data.columns[index].fill, checksum

    return sorted(range(len(data.columns)), key=content)


def _by_preference(data: Dataset, indices: list[int], computed: list[int]) -> list[int]:
    """Of two equal splits, the one with no missing cells reads better, and then that on no computed column."""

    def preference(index: int) -> tuple[bool, bool, str]:
        column = data.columns[index]
        return column.has_missing, index in computed, column.name

    return sorted(indices, key=preference)


def without_repeats(values: Floats) -> Ints:
    """Picks the rows to keep. Finely measured rows that repeat, as a customer's do on each order, pass for groups.

    Ratings repeat because they are coarse, and keep their counts. A row far commoner than the rest stays commoner.
    """
    all_rows = np.arange(len(values))
    distinct_row_of, counts = _distinct_rows(values)
    usual_count = int(np.quantile(counts, 0.9))
    if usual_count < 2 or len(counts) <= FEW_VALUES:
        return all_rows
    # A column is finely measured if it has over half as many values as there are distinct rows.
    n_fine_columns = sum(len(np.unique(cells)) > len(counts) / 2 for cells in values.T)
    if n_fine_columns < 2:
        return all_rows

    # Put the copies of each row side by side, number them from 0, and keep one in every `usual_count`.
    sorted_rows = np.argsort(distinct_row_of, kind="stable")
    first_copies = np.cumsum(counts) - counts
    copy_numbers = all_rows - np.repeat(first_copies, counts)
    return np.sort(sorted_rows[copy_numbers % usual_count == 0])


def _distinct_rows(values: Floats) -> tuple[Ints, Ints]:
    """Tells which distinct row each row is, and how many copies each distinct row has."""
    # A row is compared as one string of bytes. Adding zero turns -0.0 into 0.0, whose bytes differ.
    row_type = np.dtype((np.void, values.itemsize * values.shape[1]))
    as_bytes = np.ascontiguousarray(values + 0.0).view(row_type)
    _, distinct_row_of, counts = np.unique(as_bytes.ravel(), return_inverse=True, return_counts=True)
    return distinct_row_of, counts
