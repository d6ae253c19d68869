"""Mixture models for tables of mixed type: Gaussians for the numbers, and multinomials for categories and ratings."""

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
    """The rows as the mixture sees them."""

    numbers: Floats
    levels: Any  # rows × levels, one-hot, dense or sparse. A missing cell has no level.
    column_of: Ints  # each level's column

    def __len__(self) -> int:
        return len(self.numbers)

    def take(self, rows: Ints) -> "Observations":
        return Observations(self.numbers[rows], self.levels[rows], self.column_of)

    @cached_property
    def pairs(self) -> tuple[Ints, ...]:
        return np.triu_indices(self.numbers.shape[1])

    @cached_property
    def products(self) -> Floats:
        """Of every pair of numbers, so that a round of EM is a few matrix products."""
        one, other = self.pairs
        return self.numbers[:, one] * self.numbers[:, other]

    @cached_property
    def second_moments(self) -> Floats:
        return self.numbers.T @ self.numbers / len(self)

    @cached_property
    def first_levels(self) -> Ints:
        return np.flatnonzero(np.diff(self.column_of, prepend=-1))


@dataclass(frozen=True, eq=False)
class Mixture:
    shares: Floats  # groups × rows: the probability that the row belongs to the group
    log_likelihood: float  # for each row


def observations(matrix: Matrix) -> Observations:
    numeric, one_hot = [], []
    for index in matrix.order:
        rows = np.flatnonzero(matrix.known(index))
        _, codes, counts = np.unique(matrix.values[rows, index], return_inverse=True, return_counts=True)
        if len(counts) < 2:
            continue
        if matrix.columns[index].is_category or len(counts) == 2 or has_few_values(counts):
            places = rows.astype(np.int32), codes.astype(np.int32)
            one_hot.append(sparse.csr_array((np.ones(len(rows), np.float32), places), (len(matrix), len(counts))))
        else:
            numeric.append(index)

    numbers = principal_components(matrix.points[:, np.isin(matrix.sources, numeric)])
    if not one_hot:
        return Observations(numbers, np.zeros((len(matrix), 0)), np.zeros(0, dtype=np.intp))
    column_of = np.repeat(np.arange(len(one_hot)), [block.shape[1] for block in one_hot])
    levels = sparse.hstack(one_hot, "csr")
    is_mostly_zeros = len(column_of) > FEW_VALUES * len(one_hot)  # only then is a sparse product the quicker one
    return Observations(numbers, levels if is_mostly_zeros else levels.toarray(), column_of)


def fit_mixture(rows: Observations, starts: list[Floats], tied: bool, trial_rounds: int) -> Mixture:
    """The likeliest fit from any of these shares. With `tied`, all groups have the same covariance.

    Every start gets `trial_rounds`, and only the best gets the rest.
    """
    trials = [_converged(rows, Mixture(shares, -np.inf), tied, trial_rounds) for shares in starts]
    best = max(trials, key=lambda fit: fit.log_likelihood)
    return _converged(rows, best, tied, ROUNDS - trial_rounds)


def _converged(rows: Observations, fit: Mixture, tied: bool, rounds: int) -> Mixture:
    for _ in range(rounds):
        before, fit = fit, em_round(rows, fit.shares, tied, rows)
        if abs(fit.log_likelihood - before.log_likelihood) * len(rows) < 1:  # too little to tell two fits apart
            break
    return fit


def bic(rows: Observations, tied: Mixture) -> float:
    """The log-likelihood less what the parameters cost, for each row. Higher is better."""
    k, n_rows = tied.shares.shape
    free_levels = len(rows.column_of) - len(rows.first_levels)
    parameters = k * (1 + rows.numbers.shape[1] + free_levels)
    return float(tied.log_likelihood - parameters * np.log(n_rows) / n_rows / 2)


def shrunk_covariance(covariance: Floats, n_rows: float, least_variance: float) -> Floats:
    """Drawn towards a ball, the more so the fewer rows there are for each dimension."""
    width = len(covariance)
    shrinkage = PRIOR_ROWS * width / (n_rows + PRIOR_ROWS * width)
    ball = max(np.trace(covariance) / width, least_variance) * np.eye(width)
    return (1 - shrinkage) * covariance + shrinkage * ball


def em_round(rows: Observations, shares: Floats, tied: bool, asked: Observations) -> Mixture:
    """Estimates the groups from `rows` and their `shares`, and then shares out the rows of `asked` among them."""
    sizes = shares.sum(axis=1) + 1e-9
    if rows.numbers.size:
        scores = _gaussian_scores(rows, shares, sizes, tied, asked)
    else:
        scores = np.zeros((len(sizes), len(asked)))
    if rows.column_of.size:
        scores += _multinomial_scores(rows, shares, asked)
    scores += np.log(sizes / len(rows))[:, None]

    best = scores.max(axis=0)
    # The floor keeps the shares within single precision, below which arithmetic is a hundred times slower.
    scores -= best
    odds = np.exp(np.maximum(scores, -60, out=scores), out=scores)
    totals = odds.sum(axis=0)
    odds /= totals
    return Mixture(odds, float((best + np.log(totals)).mean()))


def _multinomial_scores(rows: Observations, shares: Floats, asked: Observations) -> Floats:
    """Groups × rows: the log-probability of each row's levels."""

    def probabilities(counts: Floats) -> Floats:
        totals = np.add.reduceat(counts, rows.first_levels, axis=-1)
        return counts / totals[..., rows.column_of]

    counts = (shares.astype(np.float32) @ rows.levels).astype(float)
    overall = probabilities(counts.sum(axis=0) + 0.5)
    # Imagined answers keep every level possible in every group.
    logs = np.log(probabilities(counts + PRIOR_ROWS / 2 * overall))
    return np.asarray(logs.astype(np.float32) @ asked.levels.T)


def _gaussian_scores(rows: Observations, shares: Floats, sizes: Floats, tied: bool, asked: Observations) -> Floats:
    """Groups × rows: the log-density of each row's numbers, up to a constant."""
    k, width = len(sizes), rows.numbers.shape[1]
    centres = shares @ rows.numbers / sizes[:, None]
    within = rows.second_moments - centres.T * sizes @ centres / len(rows)
    pooled = shrunk_covariance(within, len(rows), 1e-10 * np.trace(rows.second_moments) + 1e-100)

    one, other = rows.pairs
    if tied:
        covariances = pooled[None]
    else:
        own = np.empty((k, width, width))
        own[:, one, other] = own[:, other, one] = shares @ rows.products / sizes[:, None]
        own -= centres[:, :, None] * centres[:, None, :]
        shrinkage = PRIOR_ROWS * width / (sizes + PRIOR_ROWS * width)
        covariances = own + shrinkage[:, None, None] * (pooled - own)

    # -(x - c)' P (x - c) / 2 is written out as a linear, a constant and a quadratic term.
    precisions = np.linalg.inv(covariances)
    slopes = (precisions @ centres[:, :, None])[:, :, 0]
    scores: Floats = slopes @ asked.numbers.T
    constants = -(np.linalg.slogdet(covariances)[1] + (slopes * centres).sum(axis=1)) / 2
    if tied:  # the quadratic term is the same for every group, so its mean will do
        constants -= np.vdot(precisions, asked.second_moments) / 2
    else:
        scores += (precisions[:, one, other] * np.where(one == other, -0.5, -1)) @ asked.products.T
    scores += constants[:, None]
    return scores
