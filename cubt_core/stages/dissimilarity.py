"""The paper's dissimilarity between two sets of rows, exactly and without an n-by-n matrix."""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from cubt_core.common import Floats, Ints

_BLOCK = 131_072  # distances held at once
_PROBES = 32


def share_size(delta: float, size: int | Ints) -> Ints:
    """How many rows the δ share holds. The nudge keeps 0.29 × 100 from rounding down to 28."""
    return np.maximum(1, np.floor(delta * np.asarray(size) + 1e-9)).astype(np.intp)


def mean_of_nearest(distances: Floats, delta: float) -> Floats:
    """The mean of the smallest δ share, along the last axis."""
    share = int(share_size(delta, distances.shape[-1]))
    return np.partition(distances, share - 1, axis=-1)[..., :share].mean(axis=-1)


def nearest(sources: Floats, targets: Floats) -> tuple[Floats, Ints]:
    """For each source, the distance to its nearest target and that target's position."""
    if len(sources) * len(targets) * sources.shape[1] <= _BLOCK:
        distances = cdist(sources, targets)
        return distances.min(axis=1), distances.argmin(axis=1)
    candidates = _within_reach(sources, targets)
    targets = targets[candidates]
    if len(targets) > 128 * 2 ** min(sources.shape[1], 20):
        distances, found = KDTree(targets).query(sources)
        return distances, candidates[found]
    distances, found = _search_all(sources, targets)
    return distances, candidates[found]


def _within_reach(sources: Floats, targets: Floats) -> Ints:
    """The targets that can be nearest to some source. Distance along a line never exceeds true distance,
    so of a far group only the side that faces the sources is left."""
    direction = targets.mean(axis=0) - sources.mean(axis=0)
    if len(targets) <= 8 * _PROBES or not (length := np.linalg.norm(direction)):
        return np.arange(len(targets))
    direction /= length
    along = targets @ direction
    probes = np.argpartition(along, _PROBES)[:_PROBES]
    reach = (sources @ direction + _search_all(sources, targets[probes])[0]).max()
    return np.union1d(probes, np.flatnonzero(along <= reach + 1e-9 * np.abs(along).max()))


def _search_all(sources: Floats, targets: Floats) -> tuple[Floats, Ints]:
    """A matrix product finds each nearest target; its distance is then measured directly."""
    origin = targets[0]
    shifted = targets - origin
    weights = np.vstack([-2 * shifted.T, np.einsum("rd,rd->r", shifted, shifted)])
    lifted = np.column_stack([sources - origin, np.ones(len(sources))])
    found = np.empty(len(sources), dtype=np.intp)
    step = max(16, _BLOCK // len(targets))
    for start in range(0, len(sources), step):
        (lifted[start : start + step] @ weights).argmin(axis=1, out=found[start : start + step])
    offsets = sources - targets.take(found, axis=0)
    distances = np.sqrt(np.einsum("rd,rd->r", offsets, offsets))
    # The product cannot rank distances that are tiny beside the targets' extent.
    if (unsure := distances**2 < 1e-9 * weights[-1].max()).any():
        distances[unsure], found[unsure] = KDTree(targets).query(sources[unsure])
    return distances, found


def dissimilarity(first: Floats, second: Floats, delta: float) -> float:
    there, back = nearest(first, second)[0], nearest(second, first)[0]
    return float(max(mean_of_nearest(there, delta), mean_of_nearest(back, delta)))


def leaf_distances(points: Floats, leaf_of: Ints) -> Floats:
    """Leaves × rows: each row's distance to the nearest row of each other leaf."""
    members = [np.flatnonzero(leaf_of == leaf) for leaf in range(leaf_of.max() + 1)]
    table = np.zeros((len(members), len(points)))
    # Large leaves are searched pair by pair, which lets far pairs skip most rows; small ones all at once.
    large = [leaf for leaf, rows in enumerate(members) if len(rows) > 16 * _PROBES]
    batches = [members[leaf] for leaf in large] + [np.flatnonzero(~np.isin(leaf_of, large))]
    parts = [points[rows] for rows in members]
    for batch in batches:
        owners, batch_points = leaf_of[batch], points[batch]
        for leaf, targets in enumerate(parts):
            if (outside := owners != leaf).all():
                table[leaf, batch] = nearest(batch_points, targets)[0]
            elif outside.any():
                table[leaf, batch[outside]] = nearest(batch_points[outside], targets)[0]
    return table
