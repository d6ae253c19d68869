"""The methods that the paper compares itself with. Each takes scaled points and gives labels."""

import warnings

import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn.cluster import DBSCAN, KMeans
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics.cluster import contingency_matrix
from sklearn.mixture import GaussianMixture
from sklearn.neighbors import NearestNeighbors

from cubt_core.common import Floats, Ints

_MIN_SAMPLES = 5  # the paper's choice for DBSCAN
_MAX_COMPONENTS, _MAX_FULL_COLUMNS = 12, 60


def kmeans(points: Floats, k: int, starts: int, seed: int = 0) -> Ints:
    """From random rows, as in the paper. Modern seeding would hide what restarts are for."""
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return np.asarray(KMeans(k, init="random", n_init=starts, random_state=seed).fit_predict(points))


def mixture(points: Floats, k: int | None, seed: int = 0) -> Ints:
    """A Gaussian mixture whose shape, and k if not given, BIC chooses. It stands in for MCLUST."""
    points = (points - points.mean(axis=0)) / (points.std(axis=0).max() or 1.0)
    shapes = ["spherical", "diag"] + ["tied", "full"] * (points.shape[1] <= _MAX_FULL_COLUMNS)
    best, least, best_size = np.zeros(len(points), dtype=np.intp), np.inf, 0
    for size in [k] if k else range(1, min(_MAX_COMPONENTS, len(points) // 2) + 1):
        # A full shape needs more rows than columns in each group, or it fits them perfectly.
        for shape in shapes if len(points) > size * (points.shape[1] + 1) else shapes[:2]:
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                model = GaussianMixture(size, covariance_type=shape, random_state=seed).fit(points)
            if (score := model.bic(points)) < least:
                best, least, best_size = model.predict(points), score, size
        if size >= best_size + 4:
            break
    return best


def dbscan(points: Floats) -> Ints:
    """The radius is the knee of the sorted distances to the fifth-nearest row. Noise is -1."""
    reach = min(_MIN_SAMPLES, len(points))
    distances = np.sort(NearestNeighbors(n_neighbors=reach).fit(points).kneighbors(points)[0][:, -1])
    knee = distances[np.argmax(np.linspace(distances[0], distances[-1], len(distances)) - distances)]
    return np.asarray(DBSCAN(max(knee * (1 + 1e-9), 1e-12), min_samples=reach).fit_predict(points))


def recoloured(labels: Ints, like: Ints) -> Ints:
    """Renumber clusters after their best match in `like`, so that colours can be compared. Noise stays -1."""
    clustered = labels >= 0
    if not clustered.any():
        return labels
    own, theirs = np.unique(labels[clustered]), np.unique(like[clustered])
    numbers = like.max() + 1 + np.arange(labels.max() + 1)
    mine, matched = linear_sum_assignment(contingency_matrix(labels[clustered], like[clustered]), maximize=True)
    numbers[np.setdiff1d(own, own[mine])] = numbers[: len(own) - len(mine)].copy()
    numbers[own[mine]] = theirs[matched]
    return np.where(clustered, numbers[labels], -1)
