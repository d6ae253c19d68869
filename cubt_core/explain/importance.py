"""Which columns tell the clusters apart."""

import numpy as np

from cubt_core.common import Floats
from cubt_core.model.model import Model
from cubt_core.stages.fit import Fit


def importances(model: Model) -> Floats:
    """Each column's share of the fall in the clusters' Gini impurity. It needs the tree alone."""
    tree = model.tree
    counts = {leaf: np.eye(1, tree.n_clusters, tree.clusters[leaf])[0] * tree.sizes[leaf] for leaf in tree.leaves}
    falls = np.zeros(len(model.columns))

    def purity(node: int) -> float:
        return float(counts[node] @ counts[node]) / max(tree.sizes[node], 1)

    for node, branch in reversed(list(tree.branches.items())):
        counts[node] = counts[branch.left] + counts[branch.right]
        falls[branch.split.column] += max(0.0, purity(branch.left) + purity(branch.right) - purity(node))
    return falls / (falls.sum() or 1.0)


def leading_columns(model: Model) -> list[int]:
    """Every column, the most important first."""
    return [int(index) for index in np.argsort(-importances(model), kind="stable")]


def leading_axes(fit: Fit) -> tuple[int, int | None]:
    """The two columns that matter most. If the rules use fewer, the grown tree's next best fills in."""
    grown = np.zeros(len(fit.data.columns))
    for node, branch in fit.growth.tree.branches.items():
        grown[branch.split.column] += fit.growth.gains[node]
    first, *second = sorted(np.lexsort((-grown, -importances(fit.model)))[:2].tolist())
    return first, second[0] if second else None
