"""Fits mixtures to tables of mixed type: Gaussians for the numbers, and multinomials for categories and ratings.

They are fitted by expectation-maximisation (EM). A mixture is *tied* if all of its groups have the same covariance.
In this module, memberships and scores are held as groups × rows.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from cubt_core.adaptive.jitter import FEW_VALUES, has_few_values
from cubt_core.columns.components import principal_components
from cubt_core.columns.matrix import Matrix
from cubt_core.common import Floats, Ints

PRIOR_ROWS = 4  # imagined rows, for each dimension, that draw an estimate towards a plainer one
ROUNDS = 12  # of any iterative fit. The groups have settled by then, and later rounds only fit tails.


@dataclass(frozen=True, eq=False)
class Observations:
    """Holds the rows as the mixture sees them."""

    numbers: Floats  # rows × principal components of the number columns
    levels: Any  # rows × levels, one-hot, dense or sparse. A missing cell has no level.
    column_of: Ints  # each level's column

    def __len__(self) -> int:
        return len(self.numbers)

    def take(self, rows: Ints) -> "Observations":
        return Observations(self.numbers[rows], self.levels[rows], self.column_of)

    @cached_property
    def pairs(self) -> tuple[Ints, ...]:
        """Gives the first and the second member of every pair of numbers, including that of a number with itself."""
        return np.triu_indices(self.numbers.shape[1])

    @cached_property
    def products(self) -> Floats:
        """Gives the product of each pair of numbers, as rows × pairs. A round of EM is then a few matrix products."""
        first, second = self.pairs
        return self.numbers[:, first] * self.numbers[:, second]

    @cached_property
    def second_moments(self) -> Floats:
        return self.numbers.T @ self.numbers / len(self)

    @cached_property
    def first_levels(self) -> Ints:
        """Tells where each column begins in `levels`."""
        return np.flatnonzero(np.diff(self.column_of, prepend=-1))


@dataclass(frozen=True, eq=False)
class Mixture:
    memberships: Floats  # groups × rows: the probability that the row belongs to the group
    log_likelihood: float  # the mean over the rows


def observations(matrix: Matrix) -> Observations:
    """Categories, flags and ratings become levels, and the other columns numbers. A constant column is left out."""
    number_columns = []
    level_blocks = []
    for index in matrix.order:
        known_rows = np.flatnonzero(matrix.known(index))
        _, codes, counts = np.unique(matrix.values[known_rows, index], return_inverse=True, return_counts=True)
        if len(counts) < 2:
            continue
        is_flag = len(counts) == 2
        if matrix.columns[index].is_category or is_flag or has_few_values(counts):
            level_blocks.append(_sparse_one_hot(known_rows, codes, shape=(len(matrix), len(counts))))
        else:
            number_columns.append(index)

    numbers = principal_components(matrix.points[:, np.isin(matrix.sources, number_columns)])
    if not level_blocks:
        return Observations(numbers, levels=np.zeros((len(matrix), 0)), column_of=np.zeros(0, dtype=np.intp))

    levels_per_column = [block.shape[1] for block in level_blocks]
    column_of = np.repeat(np.arange(len(level_blocks)), levels_per_column)
    levels = sparse.hstack(level_blocks, "csr")
    # A sparse product is the quicker one only if nearly all entries are zeros.
    is_mostly_zeros = len(column_of) > FEW_VALUES * len(level_blocks)
    if not is_mostly_zeros:
        levels = levels.toarray()
    return Observations(numbers, levels, column_of)


def _sparse_one_hot(rows: Ints, codes: Ints, shape: tuple[int, int]) -> sparse.csr_array:
    """Gives rows × levels, with a 1 at the code of each of these rows."""
    ones = np.ones(len(rows), np.float32)
    positions = (rows.astype(np.int32), codes.astype(np.int32))
    return sparse.csr_array((ones, positions), shape)


def fit_mixture(rows: Observations, starts: list[Floats], tied: bool, trial_rounds: int) -> Mixture:
    """Finds the likeliest fit from any of these memberships. With `tied`, all groups have the same covariance.

    Every start gets `trial_rounds`, and only the best gets the rest.
    """
    trials = []
    for memberships in starts:
        start = Mixture(memberships, log_likelihood=-np.inf)
        trials.append(_converged(rows, start, tied, trial_rounds))
    best = max(trials, key=lambda fit: fit.log_likelihood)
    return _converged(rows, best, tied, ROUNDS - trial_rounds)


def _converged(rows: Observations, fit: Mixture, tied: bool, rounds: int) -> Mixture:
    """Gives the fit after so many rounds of EM, or fewer if it settles."""
    for _ in range(rounds):
        previous = fit.log_likelihood
        fit = em_round(rows, fit.memberships, tied, scored_rows=rows)
        total_change = abs(fit.log_likelihood - previous) * len(rows)
        if total_change < 1:  # too little to tell two fits apart
            break
    return fit


def bic(rows: Observations, tied: Mixture) -> float:
    """Gives the log-likelihood less what the parameters cost, for each row. Higher is better."""
    k, n_rows = tied.memberships.shape
    # A column's probabilities sum to 1, so one of its levels is not free.
    free_levels = len(rows.column_of) - len(rows.first_levels)
    # Each group has a size, a centre and those probabilities. The common covariance costs the same for every k.
    n_parameters = k * (1 + rows.numbers.shape[1] + free_levels)
    penalty = n_parameters * np.log(n_rows) / n_rows / 2
    return float(tied.log_likelihood - penalty)


def shrunk_covariance(covariance: Floats, n_rows: float, least_variance: float) -> Floats:
    """Draws the covariance towards a spherical one, the more so the fewer rows there are for each dimension."""
    n_dimensions = len(covariance)
    prior_rows = PRIOR_ROWS * n_dimensions
    shrinkage = prior_rows / (n_rows + prior_rows)
    mean_variance = np.trace(covariance) / n_dimensions
    spherical = max(mean_variance, least_variance) * np.eye(n_dimensions)
    return (1 - shrinkage) * covariance + shrinkage * spherical


def em_round(rows: Observations, memberships: Floats, tied: bool, scored_rows: Observations) -> Mixture:
    """Estimates the groups from `rows` and their `memberships`, and then shares out `scored_rows` among them."""
    sizes = memberships.sum(axis=1) + 1e-9  # an empty group must not cause a division by zero

    # A score is the logarithm of a group's size times its density at a row.
    if rows.numbers.size:
        scores = _gaussian_scores(rows, memberships, sizes, tied, scored_rows)
    else:
        scores = np.zeros((len(sizes), len(scored_rows)))
    if rows.column_of.size:
        scores += _multinomial_scores(rows, memberships, scored_rows)
    scores += np.log(sizes / len(rows))[:, None]

    # The memberships are the softmax of the scores, worked out in place.
    best_scores = scores.max(axis=0)
    scores -= best_scores
    # The floor keeps the memberships within single precision, below which arithmetic is a hundred times slower.
    np.maximum(scores, -60, out=scores)
    new_memberships = np.exp(scores, out=scores)
    totals = new_memberships.sum(axis=0)
    new_memberships /= totals
    log_likelihoods = best_scores + np.log(totals)
    return Mixture(new_memberships, float(log_likelihoods.mean()))


def _multinomial_scores(rows: Observations, memberships: Floats, scored_rows: Observations) -> Floats:
    """Gives the log-probability of each row's levels, as groups × scored rows."""

    def probabilities(counts: Floats) -> Floats:
        """Gives each level's count, as a share of its column's total."""
        totals = np.add.reduceat(counts, rows.first_levels, axis=-1)
        return counts / totals[..., rows.column_of]

    counts = (memberships.astype(np.float32) @ rows.levels).astype(float)  # groups × levels
    overall = probabilities(counts.sum(axis=0) + 0.5)
    # Imagined answers, spread as in the whole table, keep every level possible in every group.
    imagined_counts = PRIOR_ROWS / 2 * overall
    log_probabilities = np.log(probabilities(counts + imagined_counts))
    return np.asarray(log_probabilities.astype(np.float32) @ scored_rows.levels.T)


def _gaussian_scores(
    rows: Observations, memberships: Floats, sizes: Floats, tied: bool, scored_rows: Observations
) -> Floats:
    """Gives the log-density of each row's numbers up to a constant, as groups × scored rows."""
    centres = memberships @ rows.numbers / sizes[:, None]
    pooled = _pooled_covariance(rows, centres, sizes)
    covariances = pooled[None]  # one matrix, which broadcasts over the groups
    if not tied:
        covariances = _group_covariances(rows, memberships, centres, sizes, pooled)

    # For a row x, a centre c and a precision matrix P, the exponent -(x - c)' P (x - c) / 2 is written out as
    # a linear term c' P x, a constant -c' P c / 2, and a quadratic term -x' P x / 2.
    precisions = np.linalg.inv(covariances)
    slopes = (precisions @ centres[:, :, None])[:, :, 0]
    scores: Floats = slopes @ scored_rows.numbers.T
    _, log_determinants = np.linalg.slogdet(covariances)
    constants = -(log_determinants + (slopes * centres).sum(axis=1)) / 2
    if tied:
        # The quadratic term is the same for every group, so its mean over the rows will do.
        constants -= np.vdot(precisions, scored_rows.second_moments) / 2
    else:
        # A pair of two different numbers occurs twice in x' P x, but only once among the products.
        first, second = rows.pairs
        pair_factors = np.where(first == second, -0.5, -1)
        scores += (precisions[:, first, second] * pair_factors) @ scored_rows.products.T
    scores += constants[:, None]
    return scores


def _pooled_covariance(rows: Observations, centres: Floats, sizes: Floats) -> Floats:
    """Gives the covariance of the rows about their own groups' centres."""
    moments_of_centres = (centres.T * sizes) @ centres / len(rows)
    within_groups = rows.second_moments - moments_of_centres
    # The matrix must have an inverse even if all rows sit on their centres.
    least_variance = 1e-10 * np.trace(rows.second_moments) + 1e-100
    return shrunk_covariance(within_groups, len(rows), least_variance)


def _group_covariances(
    rows: Observations, memberships: Floats, centres: Floats, sizes: Floats, pooled: Floats
) -> Floats:
    """Gives each group's own covariance, drawn towards the pooled one, the more so the smaller the group is."""
    k, n_dimensions = centres.shape
    first, second = rows.pairs
    mean_products = memberships @ rows.products / sizes[:, None]
    covariances = np.empty((k, n_dimensions, n_dimensions))
    covariances[:, first, second] = mean_products
    covariances[:, second, first] = mean_products
    covariances -= centres[:, :, None] * centres[:, None, :]

    prior_rows = PRIOR_ROWS * n_dimensions
    shrinkage = prior_rows / (sizes + prior_rows)
    return covariances + shrinkage[:, None, None] * (pooled - covariances)
