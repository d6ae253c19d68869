"""The same search as in `splitting`, for many nodes at once. That module explains the formula for the gain.

Searching one small node takes little arithmetic, so most of its time goes on the overhead of NumPy's calls. Here the
rows of many nodes are laid end to end, and each call serves all of them. A column is searched in one of three ways:

- *Listed:* it has so few values that all its splits are listed beforehand. One matrix product scores them all.
- *Sorted:* it is ranked. One sort and one running sum score its cuts in all the nodes.
- *Unordered:* it is a category that is not listed. `splitting.best_levels` searches it node by node.

A column's *position* is its place in `matrix.order`, and its *index* is its place in `matrix.columns`.
In the subscripts of `einsum`, c is a column of the table, r is a row, d is a coordinate, and s is a listed split.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cubt_core.columns.matrix import Matrix
from cubt_core.common import Bools, Floats, Ints
from cubt_core.stages.splitting import TIE, Candidate, best_levels, centre, every_division, split_between

_FEW_VALUES = 12  # a ranked column with no more values has all its splits listed
_FEW_LEVELS = 8  # and so has an unordered column with no more levels
_MAX_LISTED = 50_000_000  # rows × listed splits
_BLOCK = 60_000  # running sums held at once
_LISTED_BLOCK = 4 * _BLOCK  # rows × listed splits that are held as floats at once


class _Nodes:
    """The rows of several nodes, end to end.

    Each node is centred on its own mean and scaled to a deviance of 1, so that one node's rounding errors cannot
    swamp the sums of the next. The gains that this class gives are thus shares of each node's deviance.
    """

    def __init__(self, points: Floats, members: Sequence[Ints]) -> None:
        self.rows = np.concatenate(members)
        self.sizes = np.array([len(rows) for rows in members])
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.node_of = np.repeat(np.arange(len(members)), self.sizes)

        # As in `splitting.centre`, each node's first row is subtracted before its mean.
        centred = points.take(self.rows, axis=0)
        centred -= np.repeat(centred[self.starts], self.sizes, axis=0)
        means = np.add.reduceat(centred, self.starts) / self.sizes[:, None]  # `reduceat` sums each node's rows
        centred -= np.repeat(means, self.sizes, axis=0)

        self.deviances = np.add.reduceat(np.einsum("rd,rd->r", centred, centred), self.starts)
        scales = np.sqrt(np.where(self.deviances, self.deviances, 1))
        centred /= scales[self.node_of, None]
        # An even width lets `cut_gains` add two coordinates at a time, as the parts of a complex number.
        padding = centred.shape[1] % 2
        self.centred = np.pad(centred, [(0, 0), (0, padding)])

        # A cut after a node's first row leaves 1 row on the left, after its second 2, and so on.
        n_left = np.arange(1, len(self.rows) + 1) - self.starts[self.node_of]
        self._cut_factors = _gain_factors(n_left, self.sizes[self.node_of])

    def cut_gains(self, ranks: NDArray[np.int32]) -> tuple[Ints, Floats]:
        """Gives for each column the order that sorts every node's rows, and the gain of a cut after each sorted row.

        `ranks` is columns × rows, and so are both results. The order holds positions in `self.rows`.
        """
        # A row's node, rank and position are packed into one integer, from the high bits to the low ones.
        # A plain sort of those is quicker than an `argsort`, and leaves every node where it was.
        n_rows = len(self.rows)
        position_bits = n_rows.bit_length()
        node_offsets = self.node_of * (int(ranks.max()) + 1)
        keys = ((node_offsets + ranks) << position_bits) + np.arange(n_rows)
        keys.sort(axis=1)
        order = keys & (2**position_bits - 1)

        # A node's rows sum to zero, so one running sum over all the nodes starts afresh at each.
        sums = self.centred.take(order, axis=0)
        paired = sums.view(np.complex128)
        np.cumsum(paired, axis=1, out=paired)
        gains = np.einsum("crd,crd->cr", sums, sums) * self._cut_factors

        # No cut can part two equal values. Without their positions, such neighbours have equal keys.
        keys >>= position_bits
        is_between_values = keys[:, 1:] != keys[:, :-1]
        gains[:, :-1] *= is_between_values
        return order, gains

    def listed_gains(self, goes_left: Bools) -> Floats:
        """Gives the gains as nodes × listed splits. `goes_left` is all the matrix's rows × listed splits."""
        goes_left = goes_left[self.rows]
        n_left = np.add.reduceat(goes_left, self.starts, dtype=np.int32)
        squares = np.zeros(n_left.shape)
        for node, (start, size) in enumerate(zip(self.starts, self.sizes, strict=True)):
            span = slice(start, start + size)
            squares[node] = _squared_left_sums(self.centred[span], goes_left[span])
        return squares * _gain_factors(n_left.astype(float), self.sizes[:, None])


def _squared_left_sums(centred: Floats, goes_left: Bools) -> Floats:
    """Gives |S|² for each listed split of one node, where S sums the rows that go left."""
    n_rows, width = centred.shape
    if n_rows < width:
        # With X for the rows and m for a split's ones and zeros, |S|² = |Xᵀm|² = mᵀ(XXᵀ)m. For few rows, XXᵀ is small.
        indicators = goes_left.astype(float)
        products = centred @ centred.T
        return np.einsum("rs,rs->s", products @ indicators, indicators)

    n_splits = goes_left.shape[1]
    sums = np.zeros((width, n_splits))
    step = _LISTED_BLOCK // n_splits + 1
    for start in range(0, n_rows, step):
        block = slice(start, start + step)
        sums += centred[block].T @ goes_left[block].astype(float)
    return np.einsum("ds,ds->s", sums, sums)


def _gain_factors(n_left: Ints | Floats, n_rows: Ints) -> Floats:
    """Gives n / (n_left × n_right), which turns |S|² into a gain. It is 0 where one side is empty."""
    products = n_left * (n_rows - n_left)
    return n_rows / np.where(products, products, np.inf)


class BatchSearch:
    """Prepares a matrix's columns once, and then searches any sets of its rows."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix
        # Columns × rows: each cell's rank among the distinct values of its column.
        self._ranks = np.empty((len(matrix.order), len(matrix)), dtype=np.int32)
        # The positions of the columns that are searched in each way. A constant column is in none of the lists.
        self._listed: list[int] = []
        self._sorted: list[int] = []
        self._unordered: list[int] = []

        listings = []  # for each listed column, rows × its splits: does the row go left?
        splits_to_spare = _MAX_LISTED // len(matrix)
        for position, index in enumerate(matrix.order):
            values, ranks = np.unique(matrix.values[:, index], return_inverse=True)
            self._ranks[position] = ranks
            if len(values) < 2:
                continue
            is_ranked = matrix.columns[index].is_ranked
            max_values = _FEW_VALUES if is_ranked else _FEW_LEVELS
            if len(values) <= max_values and splits_to_spare > 0:
                splits = _every_split(len(values), is_ranked)
                listings.append(splits[ranks])
                splits_to_spare -= splits.shape[1]
                self._listed.append(position)
            elif is_ranked:
                self._sorted.append(position)
            else:
                self._unordered.append(position)

        # The listings stand side by side, and each column's splits begin at its start.
        self._goes_left = np.hstack(listings) if listings else None
        n_splits = [listing.shape[1] for listing in listings]
        self._listing_starts = np.cumsum([0, *n_splits[:-1]])

    def best_splits(self, members: Sequence[Ints]) -> list[Candidate | None]:
        """Finds for each of these sets of rows the split that `splitting.best_split` would."""
        matrix = self._matrix
        nodes = _Nodes(matrix.points, members)

        # First each node's column is chosen: the first that ties with the best. Then the split in it is found.
        column_gains = self._column_gains(nodes, members)
        enough = column_gains.max(axis=1) * (1 - TIE)
        winners = (column_gains >= enough[:, None]).argmax(axis=1)
        order, cuts = self._lowest_cuts(nodes, winners, enough)

        candidates: list[Candidate | None] = []
        for node, position in enumerate(winners.tolist()):
            share = column_gains[node, position]
            deviance = nodes.deviances[node]
            if share <= TIE or not deviance:
                candidates.append(None)
                continue
            index = matrix.order[position]
            if matrix.columns[index].is_ranked:
                cut = cuts[node]
                neighbours = nodes.rows[order[cut : cut + 2]]
                low, high = matrix.values[neighbours, index].tolist()
                split = split_between(matrix, index, low, high)
            else:
                split = self._level_splits(members[node], [position])[0].split
            candidates.append(Candidate(float(share * deviance), split))
        return candidates

    def _column_gains(self, nodes: _Nodes, members: Sequence[Ints]) -> Floats:
        """Gives the gain of each column's best split as a share of each node's deviance, as nodes × columns."""
        column_gains = np.zeros((len(members), len(self._matrix.order)))

        if self._goes_left is not None:
            gains = nodes.listed_gains(self._goes_left)
            column_gains[:, self._listed] = np.maximum.reduceat(gains, self._listing_starts, axis=1)

        step = _BLOCK // nodes.centred.size + 1
        for start in range(0, len(self._sorted), step):
            block = self._sorted[start : start + step]
            _, gains = nodes.cut_gains(self._ranks[block].take(nodes.rows, axis=1))
            column_gains[:, block] = np.maximum.reduceat(gains, nodes.starts, axis=1).T

        if self._unordered:
            for node in np.flatnonzero(nodes.deviances).tolist():
                candidates = self._level_splits(members[node], self._unordered)
                gains = np.array([candidate.gain for candidate in candidates])
                column_gains[node, self._unordered] = gains / nodes.deviances[node]
        return column_gains

    def _lowest_cuts(self, nodes: _Nodes, winners: Ints, enough: Floats) -> tuple[Ints, list[int]]:
        """Gives the order that sorts each node by its winning column, and where in that order each node is cut.

        The cut is the lowest that gains `enough`. It means nothing if the winning column is not ranked.
        """
        # Each row takes its rank from its own node's winner, so that all the winners are searched as one column.
        ranks = self._ranks[winners[nodes.node_of], nodes.rows]
        (order,), (gains,) = nodes.cut_gains(ranks[np.newaxis])
        # Gains that are worked out again can fall short by a rounding error, but each node's best cut must pass.
        enough = np.minimum(enough, np.maximum.reduceat(gains, nodes.starts))
        good_cuts = np.flatnonzero(gains >= enough[nodes.node_of])
        first_of_each_node = np.searchsorted(good_cuts, nodes.starts)
        return order, good_cuts[first_of_each_node].tolist()

    def _level_splits(self, rows: Ints, positions: list[int]) -> list[Candidate]:
        """Finds one node's best split in each of these unordered columns."""
        matrix = self._matrix
        centred = centre(matrix.points, rows)
        indices = [int(matrix.order[position]) for position in positions]
        return [best_levels(index, matrix.values[rows, index], centred) for index in indices]


def _every_split(n_values: int, is_ranked: bool) -> Bools:
    """Says whether each value goes left in each split, as values × splits."""
    if is_ranked:
        return np.arange(n_values)[:, None] < np.arange(1, n_values)
    return np.ascontiguousarray(every_division(n_values).T, dtype=bool)
