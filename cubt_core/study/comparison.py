"""Every method on one table."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cubt_core.columns.matrix import Matrix
from cubt_core.common import Ints, Progress, one_hot, overlaps
from cubt_core.model.settings import MAX_CLUSTERS, Settings
from cubt_core.model.tree import Tree
from cubt_core.pipeline import Pipeline
from cubt_core.profiles.agreement import Agreement, agreement
from cubt_core.profiles.trust import quality
from cubt_core.stages.fit import Fit
from cubt_core.stages.grow import grow
from cubt_core.study import rivals

CART = "CART, given the labels"
_CART_MINSIZE = 2
_CART_MINDEV = 0.01  # as the complexity parameter of R's rpart


@dataclass(frozen=True, eq=False)
class Entry:
    """One method's result."""

    title: str
    labels: Ints
    seconds: float
    silhouette: float | None
    known: Agreement | None  # with the known labels, if there are any

    @property
    def n_clusters(self) -> int:
        return len(np.unique(self.labels[self.labels >= 0]))


def supervised_tree(matrix: Matrix, known: pd.Series) -> tuple[Tree, list[str]]:
    """Grows a CART tree with Gini splits, and the known label that each of its classes stands for."""
    codes, names = pd.factorize(known, sort=True)
    rows = np.flatnonzero(codes >= 0)
    codes = codes[rows]
    # The deviance of one-hot classes is their Gini impurity, so our own first stage grows a classification tree.
    labelled = replace(matrix.take(rows), points=one_hot(codes, len(names)))
    grown = grow(labelled, _CART_MINSIZE, _CART_MINDEV, MAX_CLUSTERS).tree
    majority_by_leaf = overlaps(grown.positions(labelled.values), codes).argmax(axis=1)
    tree = grown.labelled(dict(zip(grown.leaves, majority_by_leaf.tolist(), strict=True)))
    # The tree has numbered its classes from the left, so look up which label each one is.
    code_by_class = overlaps(tree.predict(labelled.values), codes).argmax(axis=1)
    return tree, [str(names[code]) for code in code_by_class]


def compare(fit: Fit, matrix: Matrix, known: pd.Series | None, progress: Progress) -> list[Entry]:
    """Runs every method on the rows of `matrix`, with one scaling. `known` holds those rows' labels."""
    shown_labels = fit.row_shades[matrix.rows]
    entries = []
    for title, method in _methods(fit, matrix, known, shown_labels).items():
        progress(title)
        start = time.perf_counter()
        labels = method()
        seconds = time.perf_counter() - start
        scores = None
        if known is not None:
            scores = agreement(known, labels)
        recoloured = rivals.recoloured(labels, shown_labels)
        silhouette = quality(matrix.points, labels).silhouette
        entries.append(Entry(title, recoloured, seconds, silhouette, scores))
    return entries


def _methods(fit: Fit, matrix: Matrix, known: pd.Series | None, shown_labels: Ints) -> dict[str, Callable[[], Ints]]:
    """Gives, under each method's title, a function that runs it and gives its labels."""
    points = matrix.points
    chosen = fit.chosen
    k = min(fit.tree.n_clusters, len(matrix), MAX_CLUSTERS)
    mixture_k = k if chosen.n_clusters else None

    def cubt(method: str) -> Ints:
        pipeline = Pipeline(fit.data.take(matrix.rows))
        if method == chosen.method:
            # This fit is only for the timing. Every page shows one result, so the labels are those already shown.
            pipeline.fit(chosen)
            return shown_labels
        return pipeline.fit(Settings(k, method, scale=chosen.scale, weights=chosen.weights)).labels

    adaptive_title = "CUBT, adaptive"
    published_title = "CUBT, published"
    if fit.is_edited:
        if chosen.method == "paper":
            published_title += ", your tree"
        else:
            adaptive_title += ", your tree"

    methods: dict[str, Callable[[], Ints]] = {
        adaptive_title: lambda: cubt("adaptive"),
        published_title: lambda: cubt("paper"),
        "k-means, 1 start": lambda: rivals.kmeans(points, k, starts=1),
        "k-means, 10 starts": lambda: rivals.kmeans(points, k, starts=10),
        "Gaussian mixture by BIC (for MCLUST)": lambda: rivals.mixture(points, mixture_k),
        "DBSCAN": lambda: rivals.dbscan(points),
    }
    if known is not None:
        methods[CART] = lambda: _cart_labels(matrix, known)
    return methods


def _cart_labels(matrix: Matrix, known: pd.Series) -> Ints:
    tree, _ = supervised_tree(matrix, known)
    return tree.predict(matrix.values)
