"""The same search as in `splitting`, for many nodes at once: one small node is mostly the cost of asking."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cubt_core.columns.matrix import Matrix
from cubt_core.common import Bools, Floats, Ints
from cubt_core.stages.splitting import TIE, Candidate, best_levels, centre, split_between

_FEW_VALUES, _FEW_LEVELS = 12, 8  # a column with no more has all its splits listed
_MAX_LISTED = 50_000_000  # rows × listed splits
_BLOCK = 60_000  # running sums held at once


class _Nodes:
    """The rows of several nodes end to end, each node's about its own mean and with a deviance of 1."""

    def __init__(self, points: Floats, nodes: Sequence[Ints]) -> None:
        self.rows, self.sizes = np.concatenate(nodes), np.array([len(rows) for rows in nodes])
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.node_of = np.repeat(np.arange(len(nodes)), self.sizes)
        self.spans = [slice(start, start + size) for start, size in zip(self.starts, self.sizes, strict=True)]
        centred = points.take(self.rows, axis=0)
        centred -= np.repeat(centred[self.starts], self.sizes, axis=0)
        centred -= np.repeat(np.add.reduceat(centred, self.starts) / self.sizes[:, None], self.sizes, axis=0)
        self.deviances = np.add.reduceat(np.einsum("rd,rd->r", centred, centred), self.starts)
        centred /= np.sqrt(np.where(self.deviances, self.deviances, 1))[self.node_of, None]
        # An even width lets `cut_gains` add two columns at a time, as complex numbers.
        self.centred = np.pad(centred, [(0, 0), (0, centred.shape[1] % 2)])
        self._factors = _factors(np.arange(1, len(self.rows) + 1) - self.starts[self.node_of], self.sizes[self.node_of])

    def cut_gains(self, ranks: NDArray[np.int32]) -> tuple[Ints, Floats]:
        """For each row of `ranks` (a table column): every node's order, and the gain of cutting after each place."""
        bits = len(self.rows).bit_length()
        keys = ((self.node_of * (int(ranks.max()) + 1) + ranks) << bits) + np.arange(len(self.rows))
        keys.sort(axis=1)
        order = keys & (2**bits - 1)
        # A node's rows sum to zero, so the running sum starts afresh at each.
        sums = self.centred.take(order, axis=0)
        np.cumsum(sums.view(np.complex128), axis=1, out=sums.view(np.complex128))
        gains = np.einsum("crd,crd->cr", sums, sums) * self._factors
        keys >>= bits
        gains[:, :-1] *= keys[:, 1:] != keys[:, :-1]
        return order, gains

    def side_gains(self, sides: Bools) -> Floats:
        """Nodes × sides. `sides` is rows × possible left sides."""
        gains = np.zeros((len(self.spans), sides.shape[1]))
        left = np.add.reduceat(members := sides[self.rows], self.starts, dtype=np.int32)
        for node, span in enumerate(self.spans):
            centred, own = self.centred[span], members[span]
            if len(own) < centred.shape[1]:
                own = own.astype(float)
                gains[node] = np.einsum("rs,rs->s", centred @ centred.T @ own, own)
            else:
                step = 4 * _BLOCK // own.shape[1] + 1
                sums = sum(
                    centred[at : at + step].T @ own[at : at + step].astype(float) for at in range(0, len(own), step)
                )
                gains[node] = np.einsum("ds,ds->s", sums, sums)
        return gains * _factors(left.astype(float), self.sizes[:, None])


def _factors(left: Ints | Floats, sizes: Ints) -> Floats:
    """What turns a left side's squared sum into the gain of its split."""
    pairs = left * (sizes - left)
    return sizes / np.where(pairs, pairs, np.inf)


class BatchSearch:
    def __init__(self, matrix: Matrix) -> None:
        self._matrix, self._order = matrix, np.array(matrix.order)
        self._ranks = np.empty((len(matrix.order), len(matrix)), dtype=np.int32)
        self._listed, self._cut, self._unordered = list[int](), list[int](), list[int]()  # places in `order`
        sides, room = [], _MAX_LISTED // len(matrix)
        for place, index in enumerate(matrix.order):
            values, self._ranks[place] = np.unique(matrix.values[:, index], return_inverse=True)
            is_ranked = matrix.columns[index].is_ranked
            if 1 < len(values) <= (_FEW_VALUES if is_ranked else _FEW_LEVELS) and room > 0:
                sides.append(_every_side(len(values), is_ranked)[self._ranks[place]])
                room -= sides[-1].shape[1]
                self._listed.append(place)
            elif len(values) > 1:
                (self._cut if is_ranked else self._unordered).append(place)
        self._sides = np.hstack(sides) if sides else None
        self._side_starts = np.cumsum([0, *(each.shape[1] for each in sides[:-1])])

    def best_splits(self, members: Sequence[Ints]) -> list[Candidate | None]:
        """What `splitting.best_split` gives for each of these sets of rows."""
        matrix, nodes = self._matrix, _Nodes(self._matrix.points, members)
        best = np.zeros((len(members), len(self._order)))
        if self._sides is not None:
            best[:, self._listed] = np.maximum.reduceat(nodes.side_gains(self._sides), self._side_starts, axis=1)
        for start in range(0, len(self._cut), step := _BLOCK // nodes.centred.size + 1):
            block = self._cut[start : start + step]
            gains = nodes.cut_gains(self._ranks[block].take(nodes.rows, axis=1))[1]
            best[:, block] = np.maximum.reduceat(gains, nodes.starts, axis=1).T

        def by_levels(rows: Ints, places: list[int]) -> list[Candidate]:
            centred = centre(matrix.points, rows)
            return [best_levels(index, matrix.values[rows, index], centred) for index in self._order[places].tolist()]

        for node in np.flatnonzero(nodes.deviances).tolist() if self._unordered else ():
            gains = np.array([each.gain for each in by_levels(members[node], self._unordered)])
            best[node, self._unordered] = gains / nodes.deviances[node]
        enough = best.max(axis=1) * (1 - TIE)
        winners = (best >= enough[:, None]).argmax(axis=1)
        (order,), (gains,) = nodes.cut_gains(self._ranks[winners[nodes.node_of], nodes.rows][None])
        enough = np.minimum(enough, np.maximum.reduceat(gains, nodes.starts))
        good = np.flatnonzero(gains >= enough[nodes.node_of])
        lowest = good[np.searchsorted(good, nodes.starts)]
        found: list[Candidate | None] = []
        for node, (place, at) in enumerate(zip(winners.tolist(), lowest.tolist(), strict=True)):
            index = matrix.order[place]
            if best[node, place] <= TIE or not nodes.deviances[node]:
                found.append(None)
                continue
            if matrix.columns[index].is_ranked:
                split = split_between(matrix, index, *matrix.values[nodes.rows[order[at : at + 2]], index].tolist())
            else:
                split = by_levels(members[node], [place])[0].split
            found.append(Candidate(float(best[node, place] * nodes.deviances[node]), split))
        return found


def _every_side(n_values: int, is_ranked: bool) -> Bools:
    """Values × splits: does the value go left?"""
    values = np.arange(n_values)[:, None]
    return values < np.arange(1, n_values) if is_ranked else (np.arange(1, 2 ** (n_values - 1)) >> values) & 1 > 0
