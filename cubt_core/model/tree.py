"""The binary tree. It is stored flat and walked with a stack, so depth is no limit."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cubt_core.common import Bools, Floats, Ints

ROOT = 0
_CHUNK = 32_768  # rows that stay in the processor's cache while they descend the tree


@dataclass(frozen=True)
class Split:
    """A test that sends left the rows whose value is at most `cut`, or whose level is in `levels`."""

    column: int
    cut: float = 0.0
    levels: frozenset[int] | None = None

    def goes_left(self, cells: Floats) -> Bools:
        if self.levels is None:
            return cells <= self.cut
        return np.isin(cells, list(self.levels))


@dataclass(frozen=True)
class Branch:
    split: Split
    left: int
    right: int


@dataclass(frozen=True)
class Tree:
    """A tree whose nodes keep their numbers through pruning and joining. Parents precede children in `branches`."""

    branches: Mapping[int, Branch]
    sizes: Mapping[int, int]  # the number of rows, for every node
    clusters: Mapping[int, int] = field(default_factory=dict)  # by leaf, once the leaves are joined

    def walk(self, top: int = ROOT) -> Iterator[tuple[int, int]]:
        """Gives each node and its depth, from `top` down, left before right."""
        stack = [(top, 0)]
        while stack:
            node, depth = stack.pop()
            yield node, depth
            branch = self.branches.get(node)
            if branch:
                stack.append((branch.right, depth + 1))
                stack.append((branch.left, depth + 1))

    def leaves_under(self, top: int) -> list[int]:
        return [node for node, _ in self.walk(top) if node not in self.branches]

    @cached_property
    def leaves(self) -> list[int]:
        return self.leaves_under(ROOT)

    @cached_property
    def parents(self) -> dict[int, int]:
        parents = {}
        for node, branch in self.branches.items():
            parents[branch.left] = node
            parents[branch.right] = node
        return parents

    @property
    def n_clusters(self) -> int:
        return len(set(self.clusters.values()))

    def has_same_rules(self, other: "Tree") -> bool:
        """Do the two trees have the same splits and clusters, however their nodes are numbered?"""

        def outline(tree: Tree) -> list[Split | int]:
            return [
                tree.branches[node].split if node in tree.branches else tree.clusters[node] for node, _ in tree.walk()
            ]

        return outline(self) == outline(other)

    def path(self, node: int) -> list[int]:
        """Lists the nodes from the root to `node`."""
        nodes = [node]
        while nodes[-1] != ROOT:
            nodes.append(self.parents[nodes[-1]])
        return nodes[::-1]

    def descend(self, values: Floats, top: int = ROOT) -> Iterator[tuple[int, Ints]]:
        """Gives every node with the rows that reach it."""
        stack = [(top, np.arange(len(values)))]
        while stack:
            node, rows = stack.pop()
            yield node, rows
            branch = self.branches.get(node)
            if branch:
                column = values[:, branch.split.column]
                goes_left = branch.split.goes_left(column[rows])
                stack.append((branch.right, rows.compress(~goes_left)))
                stack.append((branch.left, rows.compress(goes_left)))

    def rows_at(self, node: int, values: Floats) -> Ints:
        return next(rows for reached, rows in self.descend(values) if reached == node)

    def apply(self, values: Floats, top: int = ROOT) -> Ints:
        """Gives the leaf of each row."""
        leaf_of = np.empty(len(values), dtype=np.intp)
        for start in range(0, len(values), _CHUNK):
            chunk = leaf_of[start : start + _CHUNK]  # a view, so writing to it fills `leaf_of`
            for node, rows in self.descend(values[start : start + _CHUNK], top):
                if node not in self.branches:
                    chunk[rows] = node
        return leaf_of

    def by_leaf(self, numbers: Mapping[int, int], leaf_of: Ints) -> Ints:
        """Looks up each row's leaf in a mapping from leaves to numbers."""
        lookup = np.zeros(max(self.sizes) + 1, dtype=np.intp)
        lookup[list(numbers)] = list(numbers.values())
        return lookup[leaf_of]

    def positions(self, values: Floats) -> Ints:
        """Gives each row's leaf, counted from the left."""
        positions = {leaf: position for position, leaf in enumerate(self.leaves)}
        return self.by_leaf(positions, self.apply(values))

    def predict(self, values: Floats, top: int = ROOT) -> Ints:
        return self.by_leaf(self.clusters, self.apply(values, top))

    def on_columns(self, columns: Sequence[int]) -> "Tree":
        """Renumbers the tree's columns for a matrix that holds only these ones."""
        branches = {}
        for node, branch in self.branches.items():
            split = replace(branch.split, column=columns.index(branch.split.column))
            branches[node] = replace(branch, split=split)
        return replace(self, branches=branches)

    def collapsed(self, nodes: Collection[int]) -> "Tree":
        """Gives the tree in which `nodes` are leaves."""
        new_leaves = set(nodes)
        kept = {ROOT}
        branches = {}
        for node, branch in self.branches.items():
            if node in kept and node not in new_leaves:
                branches[node] = branch
                kept |= {branch.left, branch.right}
        sizes = {node: size for node, size in self.sizes.items() if node in kept}
        return Tree(branches, sizes)

    def folded(self, groups: Mapping[int, int]) -> "Tree":
        """Gives each leaf its group, and turns every branch whose leaves are all of one group into a leaf."""
        group_of = {leaf: groups[leaf] for leaf in self.leaves}
        # In reverse, children come before their parents.
        for node, branch in reversed(list(self.branches.items())):
            left_group = group_of.get(branch.left)
            if left_group is not None and left_group == group_of.get(branch.right):
                group_of[node] = left_group
        tree = self.collapsed(group_of)
        return replace(tree, clusters={leaf: group_of[leaf] for leaf in tree.leaves})

    def labelled(self, groups: Mapping[int, int]) -> "Tree":
        """Folds the tree by these groups, and numbers its clusters from the left."""
        tree = self.folded(groups)
        cluster_of_group: dict[int, int] = {}
        clusters = {}
        for leaf, group in tree.clusters.items():
            if group not in cluster_of_group:
                cluster_of_group[group] = len(cluster_of_group)
            clusters[leaf] = cluster_of_group[group]
        return replace(tree, clusters=clusters)

    def recounted(self, leaf_of: Ints) -> "Tree":
        """Gives the same tree with the sizes of the rows whose leaves are `leaf_of`."""
        counts_by_node = np.bincount(leaf_of, minlength=max(self.sizes) + 1)
        return self.with_sizes(counts_by_node[self.leaves])

    def with_sizes(self, counts: Ints) -> "Tree":
        """Gives the same tree with new sizes. `counts` are those of the leaves, from the left."""
        sizes = dict(zip(self.leaves, counts.tolist(), strict=True))
        for node, branch in reversed(list(self.branches.items())):
            sizes[node] = sizes[branch.left] + sizes[branch.right]
        return replace(self, sizes=sizes)
