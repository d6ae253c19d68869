"""Rounding, flags, codes and filled-in cells put many rows on one spot, without making them a group.

So the evidence for groups is taken from jittered rows. Cuts and deviance use the rows as they are.
"""

from dataclasses import dataclass

import numpy as np

from cubt_core.columns.components import principal_components
from cubt_core.columns.matrix import Matrix
from cubt_core.common import Bools, Floats, Ints

FEW_VALUES = 12  # a number with no more values is a rating or a code, such as 0 to 10 and 99
BLUR = 0.45  # of the distance between two levels: noise this wide leaves next to no dip between them
SHARED = 1.25  # a direction with this many times one column's variance is one on which several columns agree
SUBSAMPLE = 1_000  # rows: enough to stand for the table in an estimate


@dataclass(frozen=True, eq=False)
class Jittered:
    """Holds the rows' scaled coordinates in two parts: the columns that jitter makes smooth, and the discrete ones."""

    measured: Floats  # the number columns, with their rounding undone and their missing cells filled
    discrete: Floats  # the coordinates of the columns that no jitter would make smooth; a category has several
    starts: Ints  # where each of those columns begins in `discrete`
    shared: Floats  # the directions on which several of them agree, blurred
    noise: Floats  # a standard normal draw for each row

    @property
    def points(self) -> Floats:
        return np.column_stack([self.measured, self.discrete])


def jitter(matrix: Matrix, seed: int) -> Jittered:
    # The constant gives a random stream of our own, as the plain seed may be the very one that generated the table.
    rng = np.random.default_rng([seed, 0xC0B7])
    discrete_columns = [index for index in matrix.order if is_discrete(matrix, index)]
    is_discrete_coordinate = np.isin(matrix.sources, discrete_columns)
    measured = _jittered_numbers(matrix, ~is_discrete_coordinate, rng)

    discrete = matrix.points[:, is_discrete_coordinate]
    # A column's coordinates lie side by side, so a new column starts wherever the source changes.
    discrete_sources = matrix.sources[is_discrete_coordinate]
    starts = np.flatnonzero(np.diff(discrete_sources, prepend=-1))
    shared = _shared_directions(discrete, starts, rng, keep_one=not measured.size)
    noise = rng.normal(size=len(matrix))
    return Jittered(measured, discrete, starts, shared, noise)


def is_discrete(matrix: Matrix, index: int) -> bool:
    """Is it an unordered category, a column with one value in half of its cells, or a few unevenly spaced codes?"""
    if not matrix.columns[index].is_ranked:
        return True
    known_values = matrix.values[matrix.known(index), index]
    distinct, counts = np.unique(known_values, return_counts=True)
    is_mostly_one_value = 2 * counts.max(initial=0) >= counts.sum()
    if is_mostly_one_value:
        return True
    if index in matrix.quantities:
        return False
    steps = np.diff(distinct / 2)  # the difference of two halves cannot overflow
    # A long rating scale may have single points that nobody chose, and is no set of codes for that.
    widest_step = 2.5 if len(distinct) > FEW_VALUES / 2 else 1.5
    return has_few_values(counts) and bool(steps.max() / widest_step > steps.min())


def has_few_values(counts: Ints) -> bool:
    """Ratings or codes: a few values, with four rows or more to each on average."""
    return bool(len(counts) <= min(FEW_VALUES, counts.sum() / 4))


def _jittered_numbers(matrix: Matrix, is_measured: Bools, rng: np.random.Generator) -> Floats:
    """Copies these coordinates, with each value spread over its rounding step and each missing cell filled."""
    numbers = matrix.points[:, is_measured]
    known = np.ones(numbers.shape, dtype=bool)
    coordinates = np.flatnonzero(is_measured).tolist()
    for position, coordinate in enumerate(coordinates):
        index = matrix.sources[coordinate]
        known[:, position] = matrix.known(index)
        # A small, far group shows only at its true distance, so the fence of scale="auto" is lifted.
        numbers[:, position] += matrix.excess.get(coordinate, 0.0)
        steps = _rounding_steps(matrix.values[:, index], numbers[:, position])
        numbers[:, position] += steps * rng.uniform(-0.5, 0.5, len(matrix))
    _fill_from_similar_rows(numbers, known, rng)
    return numbers


def _rounding_steps(values: Floats, scaled: Floats) -> Floats:
    """Gives the step to which the column was rounded at each row, in scaled units. It is 0 if few values repeat."""
    # The values are halved, so that their differences cannot overflow.
    distinct, first_rows, value_of_row = np.unique(values / 2, return_index=True, return_inverse=True)
    is_rounded = 1 < len(distinct) <= len(values) / 2
    if not is_rounded:
        return np.zeros(len(values))

    # A stretch that is wider than the usual step is a real gap, and stays open: only a usual step of it is filled.
    steps = np.diff(distinct)
    usual_step = np.quantile(steps, 0.5, method="lower")
    filled_shares = np.minimum(usual_step, steps) / steps
    scaled_steps = np.diff(scaled[first_rows]) * filled_shares

    step_up = np.append(scaled_steps, 0)
    step_down = np.append(0, scaled_steps)
    return np.maximum(step_up, step_down)[value_of_row]


def _fill_from_similar_rows(numbers: Floats, known: Bools, rng: np.random.Generator) -> None:
    """Imputes in place, by hot deck: a missing cell takes the value of a donor row that is alike in other columns."""
    for column in np.flatnonzero(~known.all(axis=0)):
        missing_rows = np.flatnonzero(~known[:, column])
        known_rows = np.flatnonzero(known[:, column])
        donors = numbers[rng.permutation(known_rows)[:SUBSAMPLE]]

        # Squared distances over the cells that each row has. The row's own square is the same for every donor,
        # and is left out.
        compared = known[missing_rows].astype(float)
        distances = compared @ (donors**2).T - 2 * (numbers[missing_rows] * compared) @ donors.T
        # A row that has no cell to compare takes a donor at random.
        random_donors = rng.integers(len(donors), size=len(missing_rows))
        chosen = np.where(compared.any(axis=1), distances.argmin(axis=1), random_donors)

        # Several rows may share a donor, and must not form a clump around it.
        spacing = donors[:, column].std() / np.cbrt(len(donors))
        noise = rng.normal(0, spacing, len(missing_rows))
        numbers[missing_rows, column] = donors[chosen, column] + noise
        known[:, column] = True


def _shared_directions(discrete: Floats, starts: Ints, rng: np.random.Generator, keep_one: bool) -> Floats:
    """Finds what several discrete columns agree on, under enough noise to hide the two levels of a single flag.

    With `keep_one`, the direction of most variance is kept in any case, so that the rows have some coordinate.
    """
    if not discrete.any():
        return discrete[:, :0]  # the same rows, with no columns
    column_variances = np.add.reduceat(discrete.var(axis=0), starts)
    largest_variance = column_variances.max()

    leading = principal_components(discrete)
    variances, axes = np.linalg.eigh(leading.T @ leading / len(leading))  # the largest comes last
    is_shared = variances >= SHARED * largest_variance
    if keep_one:
        is_shared[-1] = True

    # The two levels of an even flag lie two standard deviations apart.
    noise_width = BLUR * 2 * np.sqrt(largest_variance)
    noise = rng.normal(0, noise_width, (len(leading), is_shared.sum()))
    return leading @ axes[:, is_shared] + noise
