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
    """An edit that gives a node another split. The branches below stay, and `turned` swaps their sides."""

    node: int
    split: Split
    turned: bool = False


@dataclass(frozen=True)
class SplitLeaf:
    """An edit that splits a leaf. The smaller side becomes a new cluster."""

    node: int
    split: Split


@dataclass(frozen=True)
class Prune:
    """An edit that turns a branch into one leaf, of the cluster that most of its rows were in."""

    node: int


@dataclass(frozen=True)
class Hand:
    """An edit that hands the leaf `node` to the cluster `to`."""

    node: int
    to: int


@dataclass(frozen=True)
class Merge:
    """An edit that hands every leaf of `cluster` to the cluster `into`."""

    cluster: int
    into: int


Edit = Resplit | SplitLeaf | Prune | Hand | Merge


def cut_at(columns: tuple[Column, ...], index: int, value: float) -> Split:
    """Makes a split at this value. Whole numbers and seconds are cut at a whole number, which parts the same rows."""
    if not math.isfinite(value):
        raise DataError(f"A cut must be a number; got {value}.")
    column = columns[index]
    assert isinstance(column, Measured)
    return Split(index, column.cut_at(value))


def edited(tree: Tree, edit: Edit, values: Floats) -> Tree:
    """Gives the tree after the edit, with the sizes of these rows. A rule that is left with no rows is removed."""
    changed = _changed(tree, edit, values)
    changed = changed.recounted(changed.apply(values))
    if isinstance(edit, SplitLeaf) and not all(changed.sizes[leaf] for leaf in changed.leaves):
        raise DataError("That split would put all of the leaf's rows on one side. Choose a cut among its values.")
    changed = _without_empty_sides(changed)
    return changed.folded(changed.clusters)


def _without_empty_sides(tree: Tree) -> Tree:
    """Replaces each split that sends all rows one way by that side of it."""
    branches = dict(tree.branches)
    clusters = dict(tree.clusters)
    for node, branch in reversed(list(tree.branches.items())):  # children come before their parents
        if tree.sizes[branch.left] and tree.sizes[branch.right]:
            continue
        filled_side = branch.left if tree.sizes[branch.left] else branch.right
        if filled_side in branches:
            branches[node] = branches.pop(filled_side)
        else:
            del branches[node]
            clusters[node] = clusters[filled_side]
    reachable = Tree(branches, tree.sizes).collapsed(())
    return replace(reachable, clusters={leaf: clusters[leaf] for leaf in reachable.leaves})


def _changed(tree: Tree, edit: Edit, values: Floats) -> Tree:
    """Makes the edit, without yet folding siblings of one cluster or counting the rows again."""
    branches = dict(tree.branches)
    clusters = dict(tree.clusters)
    match edit:
        case Resplit(node, split, turned):
            old = branches[node]
            if turned:
                branches[node] = Branch(split, old.right, old.left)
            else:
                branches[node] = Branch(split, old.left, old.right)
        case SplitLeaf(node, split):
            return _with_leaf_split(tree, node, split, values)
        case Prune(node):
            # Once all of its leaves are of one cluster, the branch folds into a single leaf.
            leaves = tree.leaves_under(node)
            clusters |= dict.fromkeys(leaves, _largest_cluster(tree, leaves))
        case Hand(node, to):
            clusters[node] = to
        case Merge(cluster, into):
            for leaf in tree.clusters:
                if clusters[leaf] == cluster:
                    clusters[leaf] = into
    return replace(tree, branches=branches, clusters=clusters)


def _with_leaf_split(tree: Tree, node: int, split: Split, values: Floats) -> Tree:
    left = max(tree.sizes) + 1
    right = left + 1
    in_leaf = tree.apply(values) == node
    goes_left = split.goes_left(values[in_leaf, split.column])

    clusters = dict(tree.clusters)
    new_cluster = next(number for number in count() if number not in clusters.values())
    old_cluster = clusters.pop(node)
    is_left_larger = 2 * goes_left.sum() >= len(goes_left)
    if is_left_larger:
        clusters |= {left: old_cluster, right: new_cluster}
    else:
        clusters |= {right: old_cluster, left: new_cluster}
    branches = {**tree.branches, node: Branch(split, left, right)}
    sizes = {**tree.sizes, left: 0, right: 0}
    return Tree(branches, sizes, clusters)


def _largest_cluster(tree: Tree, leaves: list[int]) -> int:
    """Gives the cluster that has the most rows in these leaves."""
    n_rows: Counter[int] = Counter()
    for leaf in leaves:
        n_rows[tree.clusters[leaf]] += tree.sizes[leaf]
    cluster, _ = n_rows.most_common(1)[0]
    return cluster


def facing(tree: Tree, node: int, split: Split, values: Floats) -> Resplit:
    """Makes the edit that puts `split` at `node`, turned if that keeps more of its rows, `values`, on their side."""
    old = tree.branches[node].split
    went_left = old.goes_left(values[:, old.column])
    goes_left = split.goes_left(values[:, split.column])
    share_staying = np.mean(went_left == goes_left)
    return Resplit(node, split, turned=bool(share_staying < 0.5))
