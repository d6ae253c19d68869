"""Runs the stages in order: scale, grow, prune, join. `Pipeline._run` is the whole method on one page."""

import numpy as np

from cubt_core.columns.condensing import MAX_CELLS
from cubt_core.columns.dataset import Dataset
from cubt_core.columns.matrix import Matrix, build_matrix, sample_rows
from cubt_core.common import Floats, Ints, Latest, Progress, quiet
from cubt_core.stages.adaptive.preparing import VAST_ROWS, Prepared, is_vast, prepare
from cubt_core.stages.adaptive.steps import AdaptiveJoin
from cubt_core.stages.dissimilarity import leaf_distances, merged_distances
from cubt_core.stages.fit import Fit
from cubt_core.stages.grow import Growth, grow, sample_minsize
from cubt_core.stages.join import Joining, join
from cubt_core.stages.model import Model
from cubt_core.stages.prune import Pruning, prune, sibling_gaps_from
from cubt_core.stages.searching import Searcher
from cubt_core.stages.settings import MAX_CLUSTERS, Settings

SAMPLE_ROWS = {"paper": 100_000, "adaptive": 10_000}


def max_leaves(method: str, n_rows: int) -> int:
    """The published join keeps a distance for each row and leaf, so more rows allow fewer leaves."""
    return 500 if method == "adaptive" else min(1_000, max(MAX_CLUSTERS, 10_000_000 // n_rows))


class Pipeline:
    """Fits one dataset. Each stage's latest result is kept, so a new setting reruns only what follows it."""

    def __init__(self, data: Dataset, progress: Progress = quiet, n_rows: int | None = None) -> None:
        """`n_rows` counts the whole table, if `data` is only a sample of it."""
        self.data, self.n_rows = data, n_rows or len(data)
        self.stages = Latest(progress)

    def fit(self, settings: Settings) -> Fit:
        settings = settings.resolved(len(self.data))
        return self.stages.get("Clustering", settings, lambda: self._run(settings))

    def _run(self, settings: Settings) -> Fit:
        matrix = self._matrix(settings)
        growth = self._grow(matrix, settings)
        pruning = Pruning(growth.tree)
        if settings.epsilon:
            gaps = self.gaps(matrix, growth, settings)
            pruning = prune(growth.tree, gaps, settings.epsilon, settings.n_clusters or 1)
        leaves = (growth, frozenset(pruning.pruned))
        leaf_of = self.stages.get("Sorting rows into leaves", leaves, lambda: pruning.tree.positions(matrix.values))
        adaptive = None
        if isinstance(matrix, Prepared) and leaf_of.any():
            adaptive = self._adaptive(matrix).run(growth, pruning, leaf_of, settings)
            tree, joining = adaptive.answer.tree, adaptive.joinings[adaptive.answer.route]
            n_groups = tree.n_clusters
        else:
            joining = self._join(matrix, growth, pruning, leaf_of, settings.delta)
            n_groups = _stopping_point(joining, pruning, settings)
            tree = pruning.tree.labelled(dict(zip(pruning.tree.leaves, joining.groups(n_groups).tolist(), strict=True)))

        self.stages.progress("Labelling rows")
        final_leaf = tree.apply(self.data.values)
        model = Model(self.data.columns, tree.recounted(final_leaf), settings)
        labels = tree.by_leaf(tree.clusters, final_leaf)
        return Fit(self.data, matrix, growth, pruning, joining, n_groups, model, labels, adaptive)

    def gaps(self, matrix: Matrix, growth: Growth, settings: Settings) -> dict[int, float]:
        def measure() -> dict[int, float]:
            if settings.method == "adaptive":
                return self._searcher(matrix).sibling_gaps(growth.tree, settings.delta)
            return sibling_gaps_from(*self._distances(matrix, growth), growth.tree, settings.delta, matrix.unit)

        return self.stages.get("Measuring siblings", (growth, settings.delta), measure)

    def _distances(self, matrix: Matrix, growth: Growth) -> tuple[Floats, Ints]:
        """The costly part of the published method. It depends on the grown leaves alone."""

        def measure() -> tuple[Floats, Ints]:
            leaf_of = growth.tree.positions(matrix.values)
            return leaf_distances(matrix.points, leaf_of), leaf_of

        return self.stages.get("Measuring leaves", (matrix, tuple(growth.tree.branches.items())), measure)

    def _matrix(self, settings: Settings) -> Matrix:
        method, seed, scale = settings.method, settings.random_state, str(settings.scale)

        def build() -> Matrix:
            limit = VAST_ROWS if method == "adaptive" and is_vast(self.data.columns) else SAMPLE_ROWS[method]
            rows = sample_rows(len(self.data), limit, seed)
            if method == "adaptive":
                return prepare(self.data, scale, rows, settings.weights)
            # The published method stays exact for as long as a machine could hold it.
            return build_matrix(self.data, scale, rows, settings.weights, max_cells=10 * MAX_CELLS)

        return self.stages.get("Scaling", (method, seed, scale, settings.weights), build)

    def _searcher(self, matrix: Matrix) -> Searcher:
        return self.stages.get("Sorting the columns", matrix, lambda: Searcher(matrix))

    def _grown(self, matrix: Matrix, method: str, minsize: int, mindev: float, wanted: int = 1, cap: int = 0) -> Growth:
        cap = cap or max_leaves(method, len(matrix))
        return grow(matrix, minsize, mindev, cap, wanted, self._searcher(matrix).best_split)

    def _least(self, matrix: Matrix, settings: Settings) -> int:
        return sample_minsize(settings.minsize or 1, len(matrix) / self.n_rows)

    def _grow(self, matrix: Matrix, settings: Settings) -> Growth:
        least, mindev, wanted = self._least(matrix, settings), settings.mindev or 0.0, settings.n_clusters or 1
        inputs = matrix, settings.method, least, mindev
        growth = self.stages.get("Growing", inputs, lambda: self._grown(*inputs))
        if len(growth.tree.leaves) >= wanted:
            return growth

        def further() -> Growth:
            grown = self._grown(*inputs, wanted)
            forced = settings.method == "adaptive" and len(grown.tree.leaves) < wanted
            return self._grown(matrix, settings.method, 2, mindev, wanted, wanted) if forced else grown

        return self.stages.get("Growing further", (growth, wanted), further)

    def _join(self, matrix: Matrix, growth: Growth, pruning: Pruning, leaf_of: Ints, delta: float) -> Joining:
        def merge() -> Joining:
            table, grown_leaf_of = self._distances(matrix, growth)
            pruned_leaf = np.zeros(len(table), dtype=np.intp)
            pruned_leaf[grown_leaf_of] = leaf_of
            return join(merged_distances(table, pruned_leaf), leaf_of, delta, matrix.unit)

        return self.stages.get("Joining", (growth, frozenset(pruning.pruned), delta), merge)

    def _adaptive(self, matrix: Prepared) -> AdaptiveJoin:
        usual = Settings().resolved(len(self.data))

        def usual_leaves() -> Ints:
            return self._grown(matrix, usual.method, self._least(matrix, usual), 0.0).tree.positions(matrix.values)

        return AdaptiveJoin(matrix, self.n_rows, self.stages, usual, usual_leaves)


def _stopping_point(joining: Joining, pruning: Pruning, settings: Settings) -> int:
    if settings.n_clusters is not None:
        return min(settings.n_clusters, joining.n_leaves)
    if settings.eta is not None:
        return joining.groups_left_by(settings.eta)
    if settings.eta_quantile is not None:
        return joining.groups_left_by(joining.quantile(settings.eta_quantile))
    return joining.groups_before_largest_jump(pruning.widest)
