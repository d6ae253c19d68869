"""Every method on one table."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cubt_core.columns.matrix import Matrix
from cubt_core.common import Ints, Progress, one_hot, overlaps
from cubt_core.explain.agreement import Agreement, agreement
from cubt_core.explain.trust import quality
from cubt_core.model.settings import MAX_CLUSTERS, Settings
from cubt_core.model.tree import Tree
from cubt_core.pipeline import Pipeline
from cubt_core.stages.fit import Fit
from cubt_core.stages.grow import grow
from cubt_core.study import rivals

CART = "CART, given the labels"
_CART_MINDEV = 0.01  # as the complexity parameter of R's rpart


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
    """CART, with Gini splits. Also the known label of each of its classes."""
    codes, names = pd.factorize(known, sort=True)
    rows = np.flatnonzero(codes >= 0)
    codes = codes[rows]
    # The deviance of one-hot classes is their Gini impurity, so our own first stage grows a classification tree.
    labelled = replace(matrix.take(rows), points=one_hot(codes, len(names)))
    grown = grow(labelled, 2, _CART_MINDEV, MAX_CLUSTERS).tree
    majorities = overlaps(grown.positions(labelled.values), codes).argmax(axis=1)
    tree = grown.labelled(dict(zip(grown.leaves, majorities.tolist(), strict=True)))
    classes = overlaps(tree.predict(labelled.values), codes).argmax(axis=1)
    return tree, [str(names[code]) for code in classes]


def compare(fit: Fit, matrix: Matrix, known: pd.Series | None, progress: Progress) -> list[Entry]:
    """All run on the rows of `matrix`, with one scaling. `known` holds those rows' labels."""
    points, settings, shown = matrix.points, fit.chosen, fit.numbered_labels[matrix.rows]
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
