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
SHARED = 1.25  # times one column's variance: a direction with more is one on which several columns agree
SUBSAMPLE = 1_000  # rows: enough to stand for the table in an estimate


@dataclass(frozen=True, eq=False)
class Jittered:
    measured: Floats  # the number columns, with their rounding undone and their missing cells filled
    discrete: Floats  # the coordinates of the columns that no jitter would make smooth
    starts: Ints  # where each of those columns begins in `discrete`
    shared: Floats  # the directions on which several of them agree, blurred
    noise: Floats  # a standard normal draw for each row

    @property
    def points(self) -> Floats:
        return np.column_stack([self.measured, self.discrete])


def jitter(matrix: Matrix, seed: int) -> Jittered:
    # A stream of our own, as the plain seed may be the very one that generated the table.
    rng = np.random.default_rng([seed, 0xC0B7])
    discrete_columns = [index for index in matrix.order if is_discrete(matrix, index)]
    in_discrete = np.isin(matrix.sources, discrete_columns)

    measured = matrix.points[:, ~in_discrete]
    known = np.ones(measured.shape, dtype=bool)
    for place, coordinate in enumerate(np.flatnonzero(~in_discrete).tolist()):
        index = matrix.sources[coordinate]
        known[:, place] = matrix.known(index)
        # A small, far group shows only at its true distance, so the fence of scale="auto" is lifted.
        measured[:, place] += matrix.excess.get(coordinate, 0.0)
        steps = _rounding_steps(matrix.values[:, index], measured[:, place])
        measured[:, place] += steps * rng.uniform(-0.5, 0.5, len(matrix))
    _fill_from_similar_rows(measured, known, rng)

    starts = np.flatnonzero(np.diff(matrix.sources[in_discrete], prepend=-1))
    discrete = matrix.points[:, in_discrete]
    shared = _shared_directions(discrete, starts, rng, keep_one=not measured.size)
    return Jittered(measured, discrete, starts, shared, rng.normal(size=len(matrix)))


def is_discrete(matrix: Matrix, index: int) -> bool:
    """Is it an unordered category, a column with one value in half of its cells, or a few unevenly spaced codes?"""
    if not matrix.columns[index].is_ranked:
        return True
    distinct, counts = np.unique(matrix.values[matrix.known(index), index], return_counts=True)
    if 2 * counts.max(initial=0) >= counts.sum():
        return True
    steps = np.diff(distinct / 2)  # halves cannot overflow
    skips_a_value = steps.max() - steps.min() > steps.min() / 2
    return has_few_values(counts) and bool(skips_a_value)


def has_few_values(counts: Ints) -> bool:
    """Ratings or codes: a few values, with four rows or more to each on average."""
    return bool(len(counts) <= min(FEW_VALUES, counts.sum() / 4))


def _rounding_steps(values: Floats, scaled: Floats) -> Floats:
    """For each row, the step to which the column was rounded there, in scaled units. It is 0 if few values repeat."""
    distinct, first_row, value_of_row = np.unique(values / 2, return_index=True, return_inverse=True)
    if not 1 < len(distinct) <= len(values) / 2:
        return np.zeros(len(values))
    steps = np.diff(distinct)
    # A stretch that is wider than the usual step is a real gap, and stays open.
    usual_step = np.quantile(steps, 0.5, method="lower")
    scaled_steps = np.diff(scaled[first_row]) * (np.minimum(usual_step, steps) / steps)
    step_up, step_down = np.append(scaled_steps, 0), np.append(0, scaled_steps)
    return np.maximum(step_up, step_down)[value_of_row]


def _fill_from_similar_rows(numbers: Floats, known: Bools, rng: np.random.Generator) -> None:
    """Hot-deck imputation: a missing cell takes the value of a donor row that is alike in the other columns."""
    for place in np.flatnonzero(~known.all(axis=0)):
        lacking = np.flatnonzero(~known[:, place])
        donors = numbers[rng.permutation(np.flatnonzero(known[:, place]))[:SUBSAMPLE]]
        compared = known[lacking].astype(float)
        distances = compared @ (donors**2).T - 2 * (numbers[lacking] * compared) @ donors.T
        any_donor = rng.integers(len(donors), size=len(lacking))
        chosen = np.where(compared.any(axis=1), distances.argmin(axis=1), any_donor)
        # Several rows may share a donor, and must not form a clump around it.
        spacing = donors[:, place].std() / np.cbrt(len(donors))
        numbers[lacking, place] = donors[chosen, place] + rng.normal(0, spacing, len(lacking))
        known[:, place] = True


def _shared_directions(discrete: Floats, starts: Ints, rng: np.random.Generator, keep_one: bool) -> Floats:
    """What several discrete columns agree on, under enough noise to hide the two levels of a single flag."""
    if not discrete.any():
        return discrete[:, :0]
    one_column = np.add.reduceat(discrete.var(axis=0), starts).max()
    leading = principal_components(discrete)
    variances, axes = np.linalg.eigh(leading.T @ leading / len(leading))
    is_shared = variances >= SHARED * one_column
    is_shared[-1] |= keep_one
    # The two levels of an even flag lie two standard deviations apart.
    noise = rng.normal(0, BLUR * 2 * np.sqrt(one_column), (len(leading), is_shared.sum()))
    return leading @ axes[:, is_shared] + noise
