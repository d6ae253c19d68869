"""A mixture of mixed type: Gaussians for the numbers, and multinomials for categories and ratings."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import sparse

from cubt_core.common import Floats, Ints
from cubt_core.stages.adaptive.blurring import is_coarse
from cubt_core.stages.adaptive.preparing import Prepared, principal_axes

PRIOR_ROWS = 4  # for each dimension: imagined rows that draw an estimated shape towards a plainer one
_RIDGE = 0.01  # keeps a shape invertible when columns are sums of each other
_PRIOR_ANSWERS = 2  # imagined for each group and column, so that no level is impossible
_ROWS, _ROWS_PER_GROUP = 2_000, 100  # enough to estimate from
ROUNDS = 12  # groups have settled by then; later rounds fit tails and piles
_SETTLED = 0.002  # in log-likelihood per row
_pairs = cache(np.triu_indices)


@dataclass(frozen=True, eq=False)
class Cells:
    numbers: Floats
    products: Floats  # of every pair of numbers, so that a round is two matrix products
    levels: sparse.csr_array  # one-hot; a missing cell has no level
    column_of: Ints  # each level's column

    def take(self, rows: Ints) -> "Cells":
        return Cells(self.numbers[rows], self.products[rows], self.levels[rows], self.column_of)


@dataclass(frozen=True, eq=False)
class Mixture:
    shares: Floats  # rows × groups: the chance that the row belongs to the group
    likelihood: float  # its logarithm, per row


def cells_of(matrix: Prepared) -> Cells:
    smooth, blocks = [], [sparse.csr_array((len(matrix), 0))]
    for index in dict.fromkeys(matrix.sources.tolist()):
        rows = np.flatnonzero(matrix.known(index))
        _, codes, counts = np.unique(matrix.values[rows, index], return_inverse=True, return_counts=True)
        if len(counts) > 1 and (matrix.columns[index].is_category or len(counts) == 2 or is_coarse(counts)):
            blocks.append(sparse.csr_array((np.ones(len(rows)), (rows, codes)), (len(matrix), len(counts))))
        elif len(counts) > 1:
            smooth.append(index)
    numbers = matrix.coordinates[:, np.isin(matrix.sources, smooth)]
    numbers = numbers @ principal_axes(numbers)
    one, other = _pairs(numbers.shape[1])
    column_of = np.repeat(np.arange(len(blocks) - 1), [block.shape[1] for block in blocks[1:]])
    return Cells(numbers, numbers[:, one] * numbers[:, other], sparse.hstack(blocks, "csr"), column_of)


def fit_mixture(cells: Cells, starts: list[Ints], tied: bool) -> Mixture:
    """The likeliest fit from any of these divisions. With `tied`, all groups have one shape."""
    k, size = int(starts[0].max()) + 1, len(starts[0])
    rows = np.sort(np.random.default_rng(0).permutation(size)[: max(_ROWS, _ROWS_PER_GROUP * k)])
    some, fits = cells.take(rows), []
    for start in starts:
        fit = Mixture(np.eye(k)[start[rows]], -np.inf)
        for _ in range(ROUNDS):
            fit, before = _refitted(some, fit.shares, some, tied), fit
            if abs(fit.likelihood - before.likelihood) < _SETTLED:
                break
        fits.append(fit)
    return _refitted(some, max(fits, key=lambda fit: fit.likelihood).shares, cells, tied)


def flat_borders(cells: Cells, labels: Ints) -> Ints:
    """The groups as a linear discriminant draws them."""
    return _refitted(cells, np.eye(labels.max() + 1)[labels], cells, tied=True).shares.argmax(axis=1)


def information(cells: Cells, tied: Mixture) -> float:
    """The likelihood less what its parameters cost (BIC), per row."""
    size, k = tied.shares.shape
    per_group = 1 + cells.numbers.shape[1] + len(cells.column_of) - len(np.unique(cells.column_of))
    return float(tied.likelihood - k * per_group * np.log(size) / size / 2)


def pooled_shape(scatter: Floats, n_rows: float, least: float) -> Floats:
    """A covariance, drawn towards a ball where few rows must fix many dimensions."""
    width = len(scatter)
    doubt = PRIOR_ROWS * width / (n_rows + PRIOR_ROWS * width)
    return (1 - doubt) * scatter + (doubt + _RIDGE) * max(np.trace(scatter) / width, least) * np.eye(width)


def _refitted(cells: Cells, shares: Floats, asked: Cells, tied: bool) -> Mixture:
    """One round of EM: groups are estimated from `cells`, and the rows of `asked` are shared among them."""
    sizes = shares.sum(axis=0) + 1e-9
    scores = np.tile(np.log(sizes / len(shares)), (len(asked.numbers), 1))
    if cells.numbers.size:
        scores += _gaussian_scores(cells, shares, sizes, asked, tied)
    if cells.column_of.size:
        starts = np.flatnonzero(np.diff(cells.column_of, prepend=-1))

        def chances(counts: Floats) -> Floats:
            return counts / np.add.reduceat(counts, starts)[cells.column_of]

        counts = cells.levels.T @ shares
        overall = chances(counts.sum(axis=1, keepdims=True) + 0.5)
        scores += asked.levels @ np.log(chances(counts + _PRIOR_ANSWERS * overall))
    best = scores.max(axis=1, keepdims=True)
    odds = np.exp(scores - best)
    totals = odds.sum(axis=1, keepdims=True)
    return Mixture(odds / totals, float((best + np.log(totals)).mean()))


def _gaussian_scores(cells: Cells, shares: Floats, sizes: Floats, asked: Cells, tied: bool) -> Floats:
    size, width = cells.numbers.shape
    centres, total = shares.T @ cells.numbers / sizes[:, None], cells.numbers.T @ cells.numbers / size
    shapes = pooled_shape(total - centres.T * sizes @ centres / size, size, 1e-10 * np.trace(total) + 1e-100)[None]
    if tied:
        inverses = np.linalg.inv(shapes)
        squares = np.einsum("rd,rd->r", asked.numbers @ inverses[0], asked.numbers)[:, None]
    else:
        one, other = _pairs(width)
        own = np.empty((len(sizes), width, width))
        own[:, one, other] = own[:, other, one] = shares.T @ cells.products / sizes[:, None]
        own -= centres[:, :, None] * centres[:, None, :]
        doubt = PRIOR_ROWS * width / (sizes + PRIOR_ROWS * width)
        shapes = own + doubt[:, None, None] * (shapes - own)
        inverses = np.linalg.inv(shapes)
        squares = asked.products @ (inverses[:, one, other] * np.where(one == other, 1, 2)).T
    pulls = (inverses @ centres[:, :, None])[:, :, 0]
    scores: Floats = asked.numbers @ pulls.T - (squares + np.linalg.slogdet(shapes)[1] + (pulls * centres).sum(1)) / 2
    return scores
