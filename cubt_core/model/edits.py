"""A person's changes to a finished tree. Clusters keep their numbers, so the numbers may have gaps."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from cubt_core.columns.kinds.base import Column
from cubt_core.columns.kinds.measured import Measured
from cubt_core.common import DataError, Floats
from cubt_core.model.tree import Branch, Split, Tree


@dataclass(frozen=True)
class Resplit:
    """Another cut, other levels or another column. The branches below stay, and `turned` swaps their sides."""

    node: int
    split: Split
    turned: bool = False


@dataclass(frozen=True)
class SplitLeaf:
    """The smaller side becomes a new cluster."""

    node: int
    split: Split


@dataclass(frozen=True)
class Prune:
    """The branch becomes one leaf, of the cluster that most of its rows were in."""

    node: int


@dataclass(frozen=True)
class Hand:
    node: int
    to: int


@dataclass(frozen=True)
class Merge:
    cluster: int
    into: int


Edit = Resplit | SplitLeaf | Prune | Hand | Merge


def cut_at(columns: tuple[Column, ...], index: int, value: float) -> Split:
    """Whole numbers and seconds are cut at a whole number, which parts the same rows."""
    if not math.isfinite(value):
        raise DataError(f"A cut must be a number; got {value}.")
    column = columns[index]
    assert isinstance(column, Measured)
    return Split(index, column.cut_at(value))


def edited(tree: Tree, edit: Edit, values: Floats) -> Tree:
    """The tree after the edit, with the sizes of these rows."""
    branches, sizes, clusters = dict(tree.branches), dict(tree.sizes), dict(tree.clusters)
    match edit:
        case Resplit(node, split, turned):
            sides = branches[node].left, branches[node].right
            branches[node] = Branch(split, *sides[:: -1 if turned else 1])
        case SplitLeaf(node, split):
            left, right = max(sizes) + 1, max(sizes) + 2
            goes_left = split.goes_left(values[tree.apply(values) == node, split.column])
            new = next(number for number in count() if number not in clusters.values())
            larger, smaller = (left, right) if 2 * goes_left.sum() >= len(goes_left) else (right, left)
            branches[node] = Branch(split, left, right)
            sizes |= {left: 0, right: 0}
            clusters |= {larger: clusters.pop(node), smaller: new}
        case Prune(node):
            rows: Counter[int] = Counter()
            for leaf in tree.leaves_under(node):
                rows[clusters[leaf]] += sizes[leaf]
            clusters |= dict.fromkeys(tree.leaves_under(node), rows.most_common(1)[0][0])
        case Hand(node, to):
            clusters[node] = to
        case Merge(cluster, into):
            clusters = {leaf: into if own == cluster else own for leaf, own in clusters.items()}
    result = replace(tree, branches=branches, sizes=sizes).folded(clusters)
    result = result.recounted(result.apply(values))
    if empty := sorted({result.clusters[leaf] for leaf in result.leaves if not result.sizes[leaf]}):
        if isinstance(edit, SplitLeaf):
            raise DataError("That split would put all of the leaf's rows on one side. Choose a cut among its values.")
        raise DataError(
            f"That would leave a rule of cluster {empty[0]} with no rows. Make a smaller change, or prune first."
        )
    return result


def facing(tree: Tree, node: int, split: Split, values: Floats) -> Resplit:
    """The split put in at `node`, the way round that keeps the most rows on their side. `values` are its rows."""
    old = tree.branches[node].split
    alike = np.mean(old.goes_left(values[:, old.column]) == split.goes_left(values[:, split.column]))
    return Resplit(node, split, turned=bool(alike < 0.5))
