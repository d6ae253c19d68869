"""Every method on one table."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cubt_core.columns.matrix import Matrix
from cubt_core.common import Ints, Progress
from cubt_core.explain.agreement import Agreement, agreement
from cubt_core.explain.trust import quality
from cubt_core.stages.adaptive.tidy import Terms, tidy
from cubt_core.stages.fit import Fit
from cubt_core.stages.pipeline import Pipeline
from cubt_core.stages.settings import MAX_CLUSTERS, Settings
from cubt_core.stages.tree import Tree
from cubt_core.study import rivals

CART = "CART, given the labels"


@dataclass(frozen=True, eq=False)
class Entry:
    title: str
    labels: Ints
    seconds: float
    silhouette: float | None
    known: Agreement | None

    @property
    def n_clusters(self) -> int:
        return len(np.unique(self.labels[self.labels >= 0]))


def supervised_tree(matrix: Matrix, known: pd.Series) -> tuple[Tree, list[str]]:
    """CART: Gini splits, pruned by cost and complexity. Also the known label of each of its classes."""
    codes, names = pd.factorize(known, sort=True)
    has = codes >= 0
    tree = tidy(matrix.take(np.flatnonzero(has)), np.eye(len(names))[codes[has]], Terms(price=0.002)).tree
    found = tree.predict(matrix.values[has])
    return tree, [str(names[np.bincount(codes[has][found == at]).argmax()]) for at in range(tree.n_clusters)]


def compare(fit: Fit, matrix: Matrix, known: pd.Series | None, progress: Progress) -> list[Entry]:
    """All run on the rows of `matrix`, with one scaling. `known` holds those rows' labels."""
    points, settings, shown = matrix.points, fit.settings, fit.numbered_labels[matrix.rows]
    k = min(fit.tree.n_clusters, len(matrix), MAX_CLUSTERS)

    def ours(method: str) -> Ints:
        own = (
            settings
            if method == settings.method
            else Settings(k, method, scale=settings.scale, weights=settings.weights)
        )
        labels = Pipeline(fit.data.take(matrix.rows)).fit(own).labels
        return shown if own is settings else labels  # the refit is timed, but every page shows one result

    methods: dict[str, Callable[[], Ints]] = {
        "CUBT, adaptive": lambda: ours("adaptive"),
        "CUBT, published": lambda: ours("paper"),
        "k-means, 1 start": lambda: rivals.kmeans(points, k, 1),
        "k-means, 10 starts": lambda: rivals.kmeans(points, k, 10),
        "Gaussian mixture by BIC (for MCLUST)": lambda: rivals.mixture(points, settings.n_clusters and k),
        "DBSCAN": lambda: rivals.dbscan(points),
    }
    if known is not None:
        methods[CART] = lambda: supervised_tree(matrix, known)[0].predict(matrix.values)
    if fit.method_fit:
        own = f"CUBT, {'published' if settings.method == 'paper' else 'adaptive'}"
        methods = {f"{title}, your tree" if title == own else title: method for title, method in methods.items()}
    entries = []
    for title, method in methods.items():
        progress(title)
        start = time.perf_counter()
        labels = method()
        seconds = time.perf_counter() - start
        scores = None if known is None else agreement(known, labels)
        entries.append(
            Entry(title, rivals.recoloured(labels, shown), seconds, quality(points, labels).silhouette, scores)
        )
    return entries
