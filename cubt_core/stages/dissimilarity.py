"""The paper's dissimilarity between two sets of rows, exactly and without an n-by-n matrix.

Each row of A has a distance to its `nearest` row of B, and `mean_of_nearest` averages the smallest δ share of those.
d(A, B) is the larger of that figure and the one from B to A. `leaf_distances` holds the distances for all leaves.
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
_PROBES = 32
_WHOLE_PAIR = 8_000_000  # distances; between smaller leaves, trying all beats working out which to skip
_THREADED_ROWS = 10_000
_ONE_AT_A_TIME = threading.Lock()  # the BLAS limit is the whole process's, so its uses must not overlap


def share_size(delta: float, size: int | Ints) -> Ints:
    """How many rows the δ share holds. The nudge keeps 0.29 × 100 from rounding down to 28."""
    return np.maximum(1, np.floor(delta * np.asarray(size) + 1e-9)).astype(np.intp)


def mean_of_nearest(distances: Floats, delta: float) -> Floats:
    """The mean of the smallest δ share, along the last axis."""
    share = int(share_size(delta, distances.shape[-1]))
    return np.partition(distances, share - 1, axis=-1)[..., :share].mean(axis=-1)


def nearest(sources: Floats, targets: Floats) -> tuple[Floats, Ints]:
    """For each source, the distance to its nearest target and that target's position."""
    if len(sources) * len(targets) * sources.shape[1] <= 2 * _BLOCK:
        distances = cdist(sources, targets)
        return distances.min(axis=1), distances.argmin(axis=1)
    origin = targets.mean(axis=0)
    sources_about, targets_about = sources - origin, targets - origin
    order, needed = _within_reach(sources_about, targets_about)
    if needed.mean() > 128 * 2 ** min(sources.shape[1], 20):
        return _by_tree(sources, targets)
    found = order[_search(sources_about, targets_about[order[: needed.max()]], needed)]
    distances = _lengths(sources - targets.take(found, axis=0))
    # A matrix product cannot rank distances that are tiny beside the targets' extent.
    if (unsure := distances < 1e-4 * np.abs(targets_about).max()).any():
        distances[unsure], found[unsure] = _by_tree(sources[unsure], targets)
    return distances, found


def _by_tree(sources: Floats, targets: Floats) -> tuple[Floats, Ints]:
    # A k-d tree cannot split equal rows, and would compare every source with all of them.
    distinct, first = np.unique(targets, axis=0, return_index=True)
    distances, found = KDTree(distinct).query(sources)
    return distances, first[found]


def _lengths(vectors: Floats) -> Floats:
    return np.sqrt(np.einsum("rd,rd->r", vectors, vectors))


def _within_reach(sources: Floats, targets: Floats) -> tuple[Ints, Ints]:
    """The targets in order along the line between the two sets, and how many of them each source must try.

    Distance along a line never exceeds true distance, so of a far group only the near side is left.
    """
    direction = -sources.mean(axis=0)
    if len(targets) <= 8 * _PROBES or not (length := np.linalg.norm(direction)):
        return np.arange(len(targets)), np.full(len(sources), len(targets))
    direction /= length
    along = targets @ direction
    order = np.argsort(along)
    probes = targets[order[:_PROBES]]
    closest = probes.take(_search(sources, probes, np.full(len(sources), _PROBES)), axis=0)
    bounds = _lengths(sources - closest)
    reach = sources @ direction + bounds * (1 + 1e-9)
    return order, np.maximum(_PROBES, np.searchsorted(along[order], reach, side="right"))


def _search(sources: Floats, targets: Floats, needed: Ints) -> Ints:
    """Each source's nearest among its first `needed` targets (or a few more), by matrix products."""
    weights = np.column_stack([-2 * targets, np.einsum("rd,rd->r", targets, targets)])
    order = np.argsort(-needed, kind="stable")
    lifted = np.ones((len(sources), sources.shape[1] + 1))
    lifted[:, :-1] = sources.take(order, axis=0)
    found = np.empty(len(sources), dtype=np.intp)
    start = 0
    while start < len(sources):
        width = int(needed[order[start]])
        stop = start + max(16, _BLOCK // width)
        found[order[start:stop]] = (lifted[start:stop] @ weights[:width].T).argmin(axis=1)
        start = stop
    return found


def _both_ways(first: Floats, second: Floats) -> tuple[Floats, Floats] | None:
    """Each row's distance to the other set, from one matrix product. None where that would be too inexact."""
    origin = first[::32].mean(axis=0) / 2 + second[::32].mean(axis=0) / 2
    first, second = first - origin, second - origin
    squares = [np.einsum("rd,rd->r", each, each) for each in (first, second)]
    lifted = np.column_stack([first, squares[0], np.ones(len(first))])
    weights = np.ascontiguousarray(np.vstack([-2 * second.T, np.ones(len(second)), squares[1]]))
    there, back = np.empty(len(first)), np.full(len(second), np.inf)
    room = np.empty((step := _BLOCK // len(second) + 1, len(second)))  # one block, which stays in the cache
    for start in range(0, len(first), step):
        block = np.matmul(lifted[start : start + step], weights, out=room[: len(first) - start])
        there[start : start + step] = block.min(axis=1)
        np.minimum(back, block.min(axis=0), out=back)
    return (np.sqrt(there), np.sqrt(back)) if there.min() > 1e-3 * max(map(np.max, squares)) else None


def leaf_distances(points: Floats, leaf_of: Ints) -> Floats:
    """Leaves × rows: each row's distance to the nearest row of each other leaf."""
    members = [np.flatnonzero(leaf_of == leaf) for leaf in range(leaf_of.max() + 1)]
    table = np.zeros((len(members), len(points)))
    # Large leaves are searched pair by pair, which lets far pairs skip most rows; small ones all at once.
    large = [leaf for leaf, rows in enumerate(members) if len(rows) > 16 * _PROBES]
    batches = [members[leaf] for leaf in large] + [np.flatnonzero(~np.isin(leaf_of, large))]
    parts = [points[rows] for rows in members]
    batch_points = [parts[leaf] for leaf in large] + [points[batches[-1]]]

    def measure(leaf: int) -> None:
        for other, batch, sources in zip([*large, -1], batches, batch_points, strict=True):
            if leaf in large and other >= 0 and len(batch) * len(parts[leaf]) <= _WHOLE_PAIR and points.shape[1] > 3:
                if other > leaf:
                    pair = sources, parts[leaf]
                    found = _both_ways(*pair) or (nearest(*pair)[0], nearest(*pair[::-1])[0])
                    table[leaf, batch], table[other, members[leaf]] = found
            elif (outside := leaf_of[batch] != leaf).all():
                table[leaf, batch] = nearest(sources, parts[leaf])[0]
            elif outside.any():
                table[leaf, batch[outside]] = nearest(sources[outside], parts[leaf])[0]

    if len(points) < _THREADED_ROWS:
        for leaf in range(len(members)):
            measure(leaf)
    else:
        # The products are too small for BLAS to share out, and its idle threads would crowd ours.
        with _ONE_AT_A_TIME, threadpool_limits(1, "blas"), ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as pool:
            list(pool.map(measure, range(len(members))))
    return table


def updated_distances(points: Floats, leaf_of: Ints, old_table: Floats, old_leaf_of: Ints) -> Floats:
    """What `leaf_distances` gives, from its table for other leaves of the same rows.

    A slider mostly splits or merges a few leaves, and only those that were split must be measured again.
    """
    shared = overlaps(leaf_of, old_leaf_of)
    is_union = ((shared == 0) | (shared == shared.sum(axis=0))).all(axis=1)
    if is_union[leaf_of].mean() < 0.5:  # then measuring all leaves at once is quicker
        return leaf_distances(points, leaf_of)
    table = np.zeros((len(shared), len(points)))
    for leaf in range(len(shared)):
        if is_union[leaf]:
            table[leaf] = old_table[shared[leaf] > 0].min(axis=0)
        else:
            outside = leaf_of != leaf
            table[leaf, outside] = nearest(points[outside], points[~outside])[0]
    return table


def merged_distances(table: Floats, group_of_leaf: Ints) -> Floats:
    """The table of `leaf_distances` after runs of neighbouring leaves have become one."""
    starts = np.flatnonzero(np.diff(group_of_leaf, prepend=-1))
    if len(starts) == len(table):
        return table
    return np.array([run.min(axis=0) for run in np.split(table, starts[1:])])
