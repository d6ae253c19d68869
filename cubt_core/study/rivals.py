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
_MAX_COMPONENTS = 12
_MAX_FULL_COLUMNS = 60  # a wider table gets no full covariance matrices
_PATIENCE = 4  # the search for k stops after this many more components have not improved the BIC


def kmeans(points: Floats, k: int, starts: int, seed: int = 0) -> Ints:
    """Runs k-means from random rows, as in the paper. Modern seeding would hide what restarts are for."""
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        model = KMeans(k, init="random", n_init=starts, random_state=seed)
        return np.asarray(model.fit_predict(points))


def mixture(points: Floats, k: int | None, seed: int = 0) -> Ints:
    """Fits a Gaussian mixture, in place of MCLUST. BIC chooses its type of covariance, and k if none is given."""
    largest_spread = points.std(axis=0).max() or 1.0
    points = (points - points.mean(axis=0)) / largest_spread
    if k:
        candidates = [k]
    else:
        largest_k = min(_MAX_COMPONENTS, len(points) // 2)
        candidates = list(range(1, largest_k + 1))

    best_labels = np.zeros(len(points), dtype=np.intp)
    best_bic = np.inf
    best_k = 0
    for n_components in candidates:
        for covariance_type in _covariance_types(points, n_components):
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                model = GaussianMixture(n_components, covariance_type=covariance_type, random_state=seed).fit(points)
            bic = model.bic(points)
            if bic < best_bic:
                best_labels = model.predict(points)
                best_bic = bic
                best_k = n_components
        if n_components >= best_k + _PATIENCE:
            break
    return best_labels


def _covariance_types(points: Floats, n_components: int) -> list[str]:
    n_rows, n_columns = points.shape
    # A full covariance matrix needs more rows than columns in each group, or it fits them perfectly.
    has_enough_rows = n_rows > n_components * (n_columns + 1)
    if has_enough_rows and n_columns <= _MAX_FULL_COLUMNS:
        return ["spherical", "diag", "tied", "full"]
    return ["spherical", "diag"]


def dbscan(points: Floats) -> Ints:
    """Runs DBSCAN with the knee of the sorted distances to the fifth-nearest row as its radius. Noise is -1."""
    min_samples = min(_MIN_SAMPLES, len(points))
    to_neighbours, _ = NearestNeighbors(n_neighbors=min_samples).fit(points).kneighbors(points)
    distances = np.sort(to_neighbours[:, -1])
    # The knee is where the curve lies furthest below the straight line between its ends.
    chord = np.linspace(distances[0], distances[-1], len(distances))
    knee = distances[np.argmax(chord - distances)]
    # The radius must be positive, and must take in the row at the knee in spite of rounding.
    radius = max(knee * (1 + 1e-9), 1e-12)
    return np.asarray(DBSCAN(radius, min_samples=min_samples).fit_predict(points))


def recoloured(labels: Ints, like: Ints) -> Ints:
    """Renumbers clusters after their best match in `like`, so that colours can be compared. Noise stays -1."""
    is_clustered = labels >= 0
    if not is_clustered.any():
        return labels
    clusters = np.unique(labels[is_clustered])
    targets = np.unique(like[is_clustered])
    shared_rows = contingency_matrix(labels[is_clustered], like[is_clustered])
    cluster_positions, target_positions = linear_sum_assignment(shared_rows, maximize=True)
    matched = clusters[cluster_positions]
    unmatched = np.setdiff1d(clusters, matched)

    new_numbers = np.zeros(labels.max() + 1, dtype=np.intp)
    new_numbers[matched] = targets[target_positions]
    # Clusters without a match get numbers that `like` does not use.
    new_numbers[unmatched] = like.max() + 1 + np.arange(len(unmatched))
    return np.where(is_clustered, new_numbers[labels], -1)
