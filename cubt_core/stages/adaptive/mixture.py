"""A mixture of mixed type: Gaussians for the numbers, and multinomials for categories and ratings."""

from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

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
_SPARSE = 15  # with fewer marks than one in so many, a sparse product wins
_pairs = cache(np.triu_indices)


@dataclass(frozen=True, eq=False)
class Cells:
    numbers: Floats
    levels: sparse.csr_array  # one-hot; a missing cell has no level
    column_of: Ints  # each level's column
    _samples: dict[int, "Cells"] = field(default_factory=dict)

    @cached_property
    def products(self) -> Floats:
        """Of every pair of numbers, so that a round is two matrix products."""
        one, other = _pairs(self.numbers.shape[1])
        return self.numbers[:, one] * self.numbers[:, other]

    @cached_property
    def marks(self) -> Any:
        """The levels in the form that multiplies fastest."""
        is_full = self.levels.nnz * _SPARSE > self.levels.shape[0] * self.levels.shape[1]
        return self.levels.toarray() if is_full else self.levels

    @cached_property
    def scatter(self) -> Floats:
        return self.numbers.T @ self.numbers / len(self.numbers)

    def sample(self, size: int) -> tuple[Ints, "Cells"]:
        rows = np.sort(np.random.default_rng(0).permutation(len(self.numbers))[:size])
        if len(rows) < len(self.numbers) and size not in self._samples:
            self._samples.clear()
            self._samples[size] = Cells(self.numbers[rows], self.levels[rows], self.column_of)
        return rows, self._samples[size] if len(rows) < len(self.numbers) else self


@dataclass(frozen=True, eq=False)
class Mixture:
    shares: Floats  # rows × groups: the chance that the row belongs to the group
    likelihood: float  # its logarithm, per row


def cells_of(matrix: Prepared) -> Cells:
    smooth, blocks = [], [sparse.csr_array((len(matrix), 0), dtype=np.float32)]
    for index in dict.fromkeys(matrix.sources.tolist()):
        rows = np.flatnonzero(matrix.known(index))
        _, codes, counts = np.unique(matrix.values[rows, index], return_inverse=True, return_counts=True)
        if len(counts) > 1 and (matrix.columns[index].is_category or len(counts) == 2 or is_coarse(counts)):
            blocks.append(
                sparse.csr_array(
                    (np.ones(len(rows), np.float32), (rows.astype(np.int32), codes.astype(np.int32))),
                    (len(matrix), len(counts)),
                )
            )
        elif len(counts) > 1:
            smooth.append(index)
    numbers = matrix.coordinates[:, np.isin(matrix.sources, smooth)]
    numbers = numbers @ principal_axes(numbers)
    column_of = np.repeat(np.arange(len(blocks) - 1), [block.shape[1] for block in blocks[1:]])
    return Cells(numbers, sparse.hstack(blocks, "csr"), column_of)


def fit_mixture(cells: Cells, starts: list[Ints], tied: bool) -> Mixture:
    """The likeliest fit from any of these divisions. With `tied`, all groups have one shape."""
    k = int(starts[0].max()) + 1
    rows, some = cells.sample(max(_ROWS, _ROWS_PER_GROUP * k))
    shares = np.array([start[rows] == np.arange(k)[:, None] for start in starts], dtype=float)
    likelihoods, moving = np.full(len(starts), -np.inf), np.arange(len(starts))
    for _ in range(ROUNDS):
        before = likelihoods[moving]
        shares[moving], likelihoods[moving] = _refitted(some, shares[moving], some, tied)
        if not (moving := moving[np.abs(likelihoods[moving] - before) >= _SETTLED]).size:
            break
    (best,), (likelihood,) = _refitted(some, shares[[likelihoods.argmax()]], cells, tied)
    return Mixture(np.ascontiguousarray(best.T), float(likelihood))


def flat_borders(cells: Cells, labels: Ints) -> Ints:
    """The groups as a linear discriminant draws them."""
    shares = (labels == np.arange(labels.max() + 1)[:, None]).astype(float)
    return _refitted(cells, shares[None], cells, tied=True)[0][0].argmax(axis=0)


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


def _refitted(cells: Cells, shares: Floats, asked: Cells, tied: bool) -> tuple[Floats, Floats]:
    """One round of EM for several fits at once: `shares` is fits × groups × rows.

    Groups are estimated from `cells`, and the rows of `asked` are shared among them. Also gives each fit's likelihood.
    """
    n_fits, k, size = shares.shape
    sizes = shares.sum(axis=2) + 1e-9
    if cells.numbers.size:
        scores = _gaussian_scores(cells, shares.reshape(-1, size), sizes, asked, tied)
    else:
        scores = np.zeros((n_fits, k, len(asked.numbers)))
    scores += np.log(sizes / size)[:, :, None]
    if cells.column_of.size:
        starts = np.flatnonzero(np.diff(cells.column_of, prepend=-1))

        def chances(counts: Floats) -> Floats:
            return counts / np.add.reduceat(counts, starts, axis=2)[:, :, cells.column_of]

        # Shares too small for single precision would slow its arithmetic a hundredfold.
        single = np.maximum(shares.reshape(-1, size), 1e-30).astype(np.float32)
        counts = (single @ cells.marks).reshape(n_fits, k, -1).astype(float)
        overall = chances(counts.sum(axis=1, keepdims=True) + 0.5)
        logs = np.log(chances(counts + _PRIOR_ANSWERS * overall)).reshape(n_fits * k, -1).astype(np.float32)
        scores += (logs @ asked.marks.T).reshape(scores.shape)
    best = scores.max(axis=1, keepdims=True)
    scores -= best
    odds = np.exp(np.maximum(scores, -200, out=scores), out=scores)
    totals = odds.sum(axis=1, keepdims=True)
    odds /= totals
    return odds, (best + np.log(totals)).mean(axis=(1, 2))


def _gaussian_scores(cells: Cells, shares: Floats, sizes: Floats, asked: Cells, tied: bool) -> Floats:
    """`shares` has the groups of all fits in one list."""
    (size, width), (n_fits, k) = cells.numbers.shape, sizes.shape
    centres = (shares @ cells.numbers).reshape(n_fits, k, width) / sizes[:, :, None]
    within = cells.scatter - centres.transpose(0, 2, 1) * sizes[:, None] @ centres / size
    shapes = np.array([pooled_shape(each, size, 1e-10 * np.trace(cells.scatter) + 1e-100) for each in within])[:, None]
    one, other = _pairs(width)
    if not tied:
        own = np.empty((n_fits, k, width, width))
        moments = (shares @ cells.products).reshape(n_fits, k, -1) / sizes[..., None]
        own[..., one, other] = own[..., other, one] = moments
        own -= centres[..., None] * centres[..., None, :]
        doubt = PRIOR_ROWS * width / (sizes + PRIOR_ROWS * width)
        shapes = own + doubt[..., None, None] * (shapes - own)
    inverses = np.linalg.inv(shapes)
    pulls = (inverses @ centres[..., None])[..., 0]
    scores: Floats = (pulls.reshape(-1, width) @ asked.numbers.T).reshape(n_fits, k, -1)
    offsets = -(np.linalg.slogdet(shapes)[1] + (pulls * centres).sum(axis=2)) / 2
    if tied:  # a row's square is the same for every group, so only its mean matters
        offsets -= (inverses * asked.scatter).sum(axis=(2, 3)) / 2
    else:
        bends = inverses[..., one, other] * np.where(one == other, -0.5, -1)
        scores += (bends.reshape(-1, len(one)) @ asked.products.T).reshape(scores.shape)
    scores += offsets[..., None]
    return scores
