"""Finds which columns tell the clusters apart."""

import numpy as np

from cubt_core.common import Floats
from cubt_core.model.model import Model
from cubt_core.stages.fit import Fit


def importances(model: Model) -> Floats:
    """Gives each column's share of the fall in the clusters' Gini impurity. It needs the tree alone."""
    tree = model.tree
    counts: dict[int, Floats] = {}  # by node: its rows in each cluster
    for leaf in tree.leaves:
        counts[leaf] = np.zeros(tree.n_clusters)
        counts[leaf][tree.clusters[leaf]] = tree.sizes[leaf]

    def purity(node: int) -> float:
        """Gives the node's size times (1 - its Gini impurity)."""
        return float(counts[node] @ counts[node]) / max(tree.sizes[node], 1)

    falls = np.zeros(len(model.columns))
    for node, branch in reversed(list(tree.branches.items())):  # children before their parents
        counts[node] = counts[branch.left] + counts[branch.right]
        fall = purity(branch.left) + purity(branch.right) - purity(node)
        falls[branch.split.column] += max(0.0, fall)
    return falls / (falls.sum() or 1.0)


def leading_columns(model: Model) -> list[int]:
    """Lists every column, the most important first."""
    order = np.argsort(-importances(model), kind="stable")
    return [int(index) for index in order]


def leading_axes(fit: Fit) -> tuple[int, int | None]:
    """Gives the two columns that matter most. If the rules use fewer, the grown tree's next best fills in."""
    growth = fit.growth
    gains = np.zeros(len(fit.data.columns))
    for node, branch in growth.tree.branches.items():
        gains[branch.split.column] += growth.gains[node]

    # lexsort sorts by its last key, so the gains only break ties in importance.
    ranking = np.lexsort((-gains, -importances(fit.model)))
    axes = sorted(ranking[:2].tolist())
    if len(axes) == 1:
        return axes[0], None
    return axes[0], axes[1]
