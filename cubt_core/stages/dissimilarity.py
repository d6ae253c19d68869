"""The paper's dissimilarity between two sets of rows, exactly and without an n-by-n matrix.

Each row of A has a distance to its `nearest` row of B, and `mean_of_nearest` averages the smallest δ share of those.
d(A, B) is the larger of that figure and the one from B to A. `leaf_distances` holds the distances for all leaves.

Distances are measured from *sources* to *targets*. Most are found by matrix products, which are fast, through

    |s − t|² = |s|² − 2 s·t + |t|²

That sum loses digits where a distance is tiny beside |s| and |t|. So the rows are first moved near the origin, and
distances that are still too small to trust are found in another way.
"""

import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

from cubt_core.common import Floats, Ints, overlaps

_BLOCK = 65_536  # distances held at once
_MIN_BLOCK_SOURCES = 16  # however many targets there are, a product takes this many sources at once
_PROBES = 32  # targets that every source tries first, to learn how far away its nearest can be
_FEW_TARGETS = 8 * _PROBES  # with no more, it does not pay to work out which to skip
_LARGE_LEAF = 16 * _PROBES  # rows
_WHOLE_PAIR = 8_000_000  # distances; between smaller leaves, trying all beats working out which to skip
_FEW_COORDINATES = 3  # with no more, so many targets can be skipped that trying all never wins
_MIN_TRUSTED_DISTANCE = 1e-4  # as a share of the targets' extent
_MIN_TRUSTED_SQUARE = 1e-3  # a squared distance, as a share of the largest squared length
_THREADED_ROWS = 10_000
_MAX_THREADS = 4
_ONE_AT_A_TIME = threading.Lock()  # the BLAS limit is the whole process's, so its uses must not overlap


def share_size(delta: float, size: int | Ints) -> Ints:
    """Counts the rows that the δ share holds. The nudge keeps 0.29 × 100 from rounding down to 28."""
    rounded_down = np.floor(delta * np.asarray(size) + 1e-9)
    return np.maximum(1, rounded_down).astype(np.intp)


def mean_of_nearest(distances: Floats, delta: float) -> Floats:
    """Gives the mean of the smallest δ share, along the last axis."""
    n_nearest = int(share_size(delta, distances.shape[-1]))
    smallest_first = np.partition(distances, n_nearest - 1, axis=-1)
    return smallest_first[..., :n_nearest].mean(axis=-1)


def nearest(sources: Floats, targets: Floats) -> tuple[Floats, Ints]:
    """Gives each source's distance to its nearest target, and that target's position."""
    width = sources.shape[1]
    is_small = len(sources) * len(targets) * width <= 2 * _BLOCK
    if is_small:
        distances = cdist(sources, targets)
        return distances.min(axis=1), distances.argmin(axis=1)

    origin = targets.mean(axis=0)
    moved_sources = sources - origin
    moved_targets = targets - origin
    order, n_to_try = _targets_to_try(moved_sources, moved_targets)
    # What a k-d tree costs for one source, counted in targets tried. It about doubles with each coordinate.
    tree_cost = 128 * 2 ** min(width, 20)
    if n_to_try.mean() > tree_cost:
        return _nearest_by_tree(sources, targets)

    candidates = moved_targets[order[: n_to_try.max()]]
    positions = order[_nearest_by_products(moved_sources, candidates, n_to_try)]
    distances = _lengths(sources - targets.take(positions, axis=0))

    # A matrix product cannot rank distances that are tiny beside the targets' extent.
    is_unsure = distances < _MIN_TRUSTED_DISTANCE * np.abs(moved_targets).max()
    if is_unsure.any():
        distances[is_unsure], positions[is_unsure] = _nearest_by_tree(sources[is_unsure], targets)
    return distances, positions


def _nearest_by_tree(sources: Floats, targets: Floats) -> tuple[Floats, Ints]:
    # A k-d tree cannot split equal rows, and would compare every source with all of them.
    distinct, first_positions = np.unique(targets, axis=0, return_index=True)
    distances, among_distinct = KDTree(distinct).query(sources)
    return distances, first_positions[among_distinct]


def _squared_lengths(vectors: Floats) -> Floats:
    return np.einsum("rd,rd->r", vectors, vectors)


def _lengths(vectors: Floats) -> Floats:
    return np.sqrt(_squared_lengths(vectors))


def _targets_to_try(sources: Floats, targets: Floats) -> tuple[Ints, Ints]:
    """Orders the targets along the line between the two sets, and counts how many of them each source must try.

    Distance along a line never exceeds true distance. So once a source knows of a target at distance r, it can skip
    all that lie more than r further along the line. Of a far group, that leaves only the near side.
    The targets' mean must be at the origin.
    """
    direction = -sources.mean(axis=0)
    length = np.linalg.norm(direction)
    if len(targets) <= _FEW_TARGETS or not length:
        return np.arange(len(targets)), np.full(len(sources), len(targets))
    direction /= length
    targets_along = targets @ direction
    order = np.argsort(targets_along)

    # The first targets along the line face the sources, so the nearest of those gives a small r.
    probes = targets[order[:_PROBES]]
    nearest_probes = _nearest_by_products(sources, probes, np.full(len(sources), _PROBES))
    radii = _lengths(sources - probes.take(nearest_probes, axis=0))

    furthest_along = sources @ direction + radii * (1 + 1e-9)  # with a margin for rounding
    n_to_try = np.searchsorted(targets_along[order], furthest_along, side="right")
    return order, np.maximum(_PROBES, n_to_try)


def _nearest_by_products(sources: Floats, targets: Floats, n_to_try: Ints) -> Ints:
    """Finds the position of each source's nearest among its first `n_to_try` targets (or a few more)."""
    # Sources that try about as many targets share a block. The first in a block needs the most, and sets the number.
    order = np.argsort(-n_to_try, kind="stable")

    # (s, 1) · (−2t, |t|²) is |s − t|² less |s|². That is the same for all targets, so the nearest has the least.
    source_terms = np.ones((len(sources), sources.shape[1] + 1))
    source_terms[:, :-1] = sources.take(order, axis=0)
    target_terms = np.column_stack([-2 * targets, _squared_lengths(targets)])

    positions = np.empty(len(sources), dtype=np.intp)
    start = 0
    while start < len(sources):
        n_targets = int(n_to_try[order[start]])
        stop = start + max(_MIN_BLOCK_SOURCES, _BLOCK // n_targets)
        block = slice(start, stop)
        positions[order[block]] = (source_terms[block] @ target_terms[:n_targets].T).argmin(axis=1)
        start = stop
    return positions


def _both_ways(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Gives the distance from each row of `first` to its nearest in `second`, and the same from `second`."""
    distances = _both_ways_by_product(first, second)
    if distances is not None:
        return distances
    from_first, _ = nearest(first, second)
    from_second, _ = nearest(second, first)
    return from_first, from_second


def _both_ways_by_product(first: Floats, second: Floats) -> tuple[Floats, Floats] | None:
    """Does as `_both_ways` does with one matrix product over every pair. Gives None where that is too inexact."""
    # The origin need only be roughly midway, so every 32nd row is enough to place it.
    origin = first[::32].mean(axis=0) / 2 + second[::32].mean(axis=0) / 2
    first = first - origin
    second = second - origin
    first_squares = _squared_lengths(first)
    second_squares = _squared_lengths(second)

    # (s, |s|², 1) · (−2t, 1, |t|²) is |s − t|².
    first_terms = np.column_stack([first, first_squares, np.ones(len(first))])
    second_terms = np.ascontiguousarray(np.vstack([-2 * second.T, np.ones(len(second)), second_squares]))

    least_from_first = np.empty(len(first))
    least_from_second = np.full(len(second), np.inf)
    step = _BLOCK // len(second) + 1
    buffer = np.empty((step, len(second)))  # every block is written here, so it stays in the processor's cache
    for start in range(0, len(first), step):
        block = first_terms[start : start + step]
        squared_distances = np.matmul(block, second_terms, out=buffer[: len(block)])
        least_from_first[start : start + step] = squared_distances.min(axis=1)
        np.minimum(least_from_second, squared_distances.min(axis=0), out=least_from_second)

    largest_square = max(first_squares.max(), second_squares.max())
    if least_from_first.min() > _MIN_TRUSTED_SQUARE * largest_square:
        return np.sqrt(least_from_first), np.sqrt(least_from_second)
    return None


class _LeafDistances:
    """Fills in the table of `leaf_distances`, leaf by leaf. No two leaves write to one cell, so threads can share it.

    Large leaves are searched pair by pair, which lets far pairs skip most rows. All small leaves are searched at once.
    """

    def __init__(self, points: Floats, leaf_of: Ints) -> None:
        n_leaves = leaf_of.max() + 1
        self.table = np.zeros((n_leaves, len(points)))
        self._width = points.shape[1]
        self._rows = [np.flatnonzero(leaf_of == leaf) for leaf in range(n_leaves)]
        self._points = [points[rows] for rows in self._rows]
        self._large_leaves = [leaf for leaf, rows in enumerate(self._rows) if len(rows) > _LARGE_LEAF]
        # The rows of all the small leaves, together.
        self._small_rows = np.flatnonzero(~np.isin(leaf_of, self._large_leaves))
        self._small_points = points[self._small_rows]
        self._small_leaf_of = leaf_of[self._small_rows]

    def measure(self, leaf: int) -> None:
        """Measures from the rows of the other leaves to this one."""
        for other in self._large_leaves:
            if other != leaf:
                self._measure_from_large(other, leaf)
        self._measure_from_small(leaf)

    def _measure_from_large(self, other: int, leaf: int) -> None:
        sources = self._points[other]
        targets = self._points[leaf]
        are_both_large = len(targets) > _LARGE_LEAF
        has_few_pairs = len(sources) * len(targets) <= _WHOLE_PAIR
        if are_both_large and has_few_pairs and self._width > _FEW_COORDINATES:
            # One product gives both directions, so only the earlier leaf of the two does the work.
            if leaf < other:
                to_leaf, to_other = _both_ways(sources, targets)
                self.table[leaf, self._rows[other]] = to_leaf
                self.table[other, self._rows[leaf]] = to_other
        else:
            distances, _ = nearest(sources, targets)
            self.table[leaf, self._rows[other]] = distances

    def _measure_from_small(self, leaf: int) -> None:
        rows = self._small_rows
        sources = self._small_points
        is_outside = self._small_leaf_of != leaf
        if not is_outside.any():
            return
        if not is_outside.all():
            rows = rows[is_outside]
            sources = sources[is_outside]
        distances, _ = nearest(sources, self._points[leaf])
        self.table[leaf, rows] = distances


def leaf_distances(points: Floats, leaf_of: Ints) -> Floats:
    """Gives each row's distance to the nearest row of each other leaf, and 0 for its own, as leaves × rows."""
    distances = _LeafDistances(points, leaf_of)
    leaves = range(len(distances.table))
    if len(points) < _THREADED_ROWS:
        for leaf in leaves:
            distances.measure(leaf)
    else:
        n_threads = min(_MAX_THREADS, os.cpu_count() or 1)
        # The products are too small for BLAS to share out, and its idle threads would crowd ours.
        with _ONE_AT_A_TIME, threadpool_limits(1, "blas"), ThreadPoolExecutor(n_threads) as pool:
            list(pool.map(distances.measure, leaves))  # reading the results raises any thread's error
    return distances.table


def updated_distances(points: Floats, leaf_of: Ints, old_table: Floats, old_leaf_of: Ints) -> Floats:
    """Works out the table of `leaf_distances` from its table for other leaves of the same rows.

    A slider mostly splits or merges a few leaves, and only those that were split must be measured again.
    The distance to a union of old leaves is the least of the distances to them.
    """
    shared = overlaps(leaf_of, old_leaf_of)  # new leaves × old leaves
    old_sizes = shared.sum(axis=0)
    holds_none_or_all = (shared == 0) | (shared == old_sizes)
    is_union = holds_none_or_all.all(axis=1)
    share_of_rows_in_unions = is_union[leaf_of].mean()
    if share_of_rows_in_unions < 0.5:  # then measuring all leaves at once is quicker
        return leaf_distances(points, leaf_of)

    table = np.zeros((len(shared), len(points)))
    for leaf in range(len(shared)):
        if is_union[leaf]:
            table[leaf] = old_table[shared[leaf] > 0].min(axis=0)
        else:
            is_outside = leaf_of != leaf
            distances, _ = nearest(points[is_outside], points[~is_outside])
            table[leaf, is_outside] = distances
    return table


def merged_distances(table: Floats, group_of_leaf: Ints) -> Floats:
    """Gives the table of `leaf_distances` after runs of neighbouring leaves have become one."""
    run_starts = np.flatnonzero(np.diff(group_of_leaf, prepend=-1))
    if len(run_starts) == len(table):
        return table
    runs = np.split(table, run_starts[1:])
    return np.array([run.min(axis=0) for run in runs])
