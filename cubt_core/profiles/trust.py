"""Measures how well the clusters fit, and whether they survive a change of rows."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from sklearn.metrics import silhouette_score
from sklearn.metrics.cluster import contingency_matrix

from cubt_core.columns.matrix import Matrix, build_matrix, counted_sample
from cubt_core.common import Floats, Ints
from cubt_core.model.settings import MAX_CLUSTERS, Settings
from cubt_core.pipeline import Pipeline
from cubt_core.stages.fit import Fit
from cubt_core.stages.grow import sample_minsize
from cubt_core.stages.splitting import explained

MAX_ROWS = 5_000
RUNS = 20  # the number of refits that measure stability
KEPT = 0.8  # the share of the rows in each refit


@dataclass(frozen=True)
class Quality:
    silhouette: float | None  # undefined for one cluster, or one row to a cluster
    explained: float  # the share of deviance that lies between the clusters


def scored_matrix(fit: Fit) -> Matrix:
    """Gives the rows on which every page takes its scores, so that all pages agree. Each counts once."""
    settings = fit.settings
    rows = counted_sample(fit.data, MAX_ROWS, settings.random_state)
    return build_matrix(fit.data, str(settings.scale), rows, settings.weights)


def quality(points: Floats, labels: Ints) -> Quality:
    n_clusters = len(np.unique(labels))
    silhouette = None
    if 1 < n_clusters < len(labels):
        silhouette = float(silhouette_score(points, labels))
    return Quality(silhouette, explained(points, labels))


def silhouette_reading(score: float) -> str:
    if score >= 0.5:
        return "Rows are much nearer to their own cluster than to the next, with or without a gap between them."
    if score >= 0.25:
        return "Clusters are distinguishable, but many rows lie near a border."
    return "Many rows are about as near to another cluster as to their own, as in long or curved groups too."


def refit_size(fit: Fit, max_rows: int = MAX_ROWS) -> int:
    """Counts the rows in each refit."""
    return max(1, min(max_rows, int(KEPT * fit.data.n_counted)))


def stability(fit: Fit, progress: Callable[[float], object], runs: int = RUNS, max_rows: int = MAX_ROWS) -> Floats:
    """Gives each cluster's mean overlap (Jaccard) with its best match in refits on most of the rows.

    Rows are drawn without replacement, because repeated rows would be each other's nearest neighbours.
    """
    rng = np.random.default_rng([fit.settings.random_state, RUNS])
    size = refit_size(fit, max_rows)
    settings = _refit_settings(fit, size)
    labels = fit.labels[fit.matrix.rows]
    overlaps = []
    for run in range(runs):
        progress(run / runs)
        rows = np.sort(rng.choice(fit.data.counted_rows, size, replace=False))
        outcome = fit.aiming.outcome.take(rows) if fit.aiming else None
        refit = Pipeline(fit.data.take(rows)).fit(settings, outcome)
        refit_labels = refit.tree.predict(fit.matrix.values)
        overlaps.append(_best_overlaps(labels, refit_labels))
    return np.mean(overlaps, axis=0)


def _refit_settings(fit: Fit, n_rows: int) -> Settings:
    """Gives the chosen settings, but with the fit's number of clusters, and minsize scaled down to so many rows."""
    minsize = fit.chosen.minsize
    if minsize:
        minsize = sample_minsize(minsize, n_rows / len(fit.data))
    n_clusters = min(fit.tree.n_clusters, MAX_CLUSTERS)
    return replace(fit.chosen, n_clusters=n_clusters, eta=None, eta_quantile=None, minsize=minsize)


def _best_overlaps(labels: Ints, refit_labels: Ints) -> Floats:
    """Gives each cluster of `labels` its largest Jaccard index with a cluster of the refit."""
    in_both = contingency_matrix(labels, refit_labels)
    sizes = in_both.sum(axis=1, keepdims=True)
    refit_sizes = in_both.sum(axis=0)
    in_either = sizes + refit_sizes - in_both
    return (in_both / in_either).max(axis=1)


def stability_reading(overlap: float) -> str:
    if overlap >= 0.85:
        return "Stable: it comes back almost unchanged."
    if overlap >= 0.6:
        return "Fairly stable: its core comes back, but its border moves."
    return "Unstable: other rows would give another cluster."
