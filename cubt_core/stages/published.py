"""The method as published: rows stay where their columns put them, and groups are compared by their nearest rows."""

from functools import cached_property

import numpy as np

from cubt_core.caching import keeps_latest
from cubt_core.columns.components import MAX_CELLS
from cubt_core.columns.dataset import Dataset
from cubt_core.columns.matrix import Matrix, Weights, build_matrix, counted_sample
from cubt_core.columns.row_weights import are_counts, repeated_rows
from cubt_core.common import Floats, Ints, Progress
from cubt_core.model.settings import MAX_CLUSTERS, Settings
from cubt_core.model.tree import Tree
from cubt_core.stages.dissimilarity import leaf_distances, merged_distances, updated_distances
from cubt_core.stages.grow import Growth, grow, sample_minsize
from cubt_core.stages.join import Joining, join
from cubt_core.stages.method import Space
from cubt_core.stages.prune import Pruning, sibling_dissimilarities_from
from cubt_core.stages.searching import Searcher

MAX_ROWS = 100_000
MAX_LEAVES = 1_000
MAX_DISTANCES = 10_000_000  # the join keeps one for each row and leaf, so more rows allow fewer leaves
_USUAL_COPIES = 20  # of a row of average weight, where the weights have fractions


def repeated_size(data: Dataset) -> int | None:
    """Counts the rows that the table stands for, if its weights say how often each row occurs."""
    weights = data.uneven_weights
    if weights is None or not are_counts(weights, MAX_ROWS):
        return None
    return round(weights.sum())


def published_matrix(data: Dataset, scale: str, seed: int, weights: Weights) -> Matrix:
    # The published method stays exact for as long as a machine could hold it.
    if data.uneven_weights is None:
        rows = counted_sample(data, MAX_ROWS, seed)
    else:
        rows = repeated_rows(data.uneven_weights, MAX_ROWS, _USUAL_COPIES)
    return build_matrix(data, scale, rows, weights, max_cells=10 * MAX_CELLS)


class PublishedMethod:
    def __init__(self, matrix: Matrix, n_rows: int, progress: Progress) -> None:
        """`n_rows` counts the whole table."""
        self.matrix = matrix
        self.space = Space(matrix, "columns", "nearest rows")
        self.max_leaves = min(MAX_LEAVES, max(MAX_CLUSTERS, MAX_DISTANCES // len(matrix)))
        self._n_rows = n_rows
        self._progress = progress
        self._measured: tuple[Floats, Ints] | None = None  # what `_distances` gave for the latest tree

    @cached_property
    def _searcher(self) -> Searcher:
        return Searcher(self.matrix)

    def with_defaults(self, settings: Settings) -> Settings:
        return settings

    def grow(self, minsize: int, mindev: float, min_leaves: int, max_leaves: int) -> Growth:
        minsize = sample_minsize(minsize, len(self.matrix) / self._n_rows)
        return grow(self.matrix, minsize, mindev, max_leaves, min_leaves, self._searcher.best_split)

    def minsize_range(self, growth: Growth, min_leaves: int) -> tuple[int, int]:
        branch_sizes = [growth.tree.sizes[branch] for branch in growth.tree.branches]
        return min(branch_sizes, default=1), len(self.matrix)

    @keeps_latest
    def _distances(self, tree: Tree) -> tuple[Floats, Ints]:
        """Gives the table of `leaf_distances`, and each row's leaf.

        This is the costly part of the method, and it depends on the grown leaves alone.
        """
        self._progress("Measuring leaves")
        leaf_of = tree.positions(self.matrix.values)
        if self._measured is None:
            table = leaf_distances(self.matrix.points, leaf_of)
        else:
            old_table, old_leaf_of = self._measured
            table = updated_distances(self.matrix.points, leaf_of, old_table, old_leaf_of)
        self._measured = table, leaf_of
        return self._measured

    def sibling_dissimilarities(self, growth: Growth, delta: float) -> dict[int, float]:
        distances, leaf_of = self._distances(growth.tree)
        return sibling_dissimilarities_from(distances, leaf_of, growth.tree, delta, self.matrix.unit)

    def join(self, growth: Growth, pruned: tuple[int, ...], delta: float) -> Joining:
        distances, grown_leaf_of = self._distances(growth.tree)
        leaf_of = growth.tree.collapsed(pruned).positions(self.matrix.values)
        # For each grown leaf: the leaf of the pruned tree that holds its rows.
        pruned_leaf_of = np.zeros(len(distances), dtype=np.intp)
        pruned_leaf_of[grown_leaf_of] = leaf_of
        pruned_distances = merged_distances(distances, pruned_leaf_of)
        return join(pruned_distances, leaf_of, delta, self.matrix.unit)

    def automatic_count(self, joining: Joining, pruning: Pruning) -> int:
        return joining.groups_before_largest_jump(pruning.widest)

    def verdict(self, labels: Ints) -> None:
        """Gives no verdict, as the paper has no test for gaps."""
