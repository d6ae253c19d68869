"""Runs the stages in order. The estimator, the command line and the app all fit through here."""

import math
from collections.abc import Callable, Hashable, Mapping
from typing import TypeVar

import numpy as np

from cubt_core.columns.condensing import MAX_CELLS
from cubt_core.columns.dataset import Dataset
from cubt_core.columns.matrix import Matrix, build_matrix, sample_rows
from cubt_core.common import Floats, Ints, Latest, Progress, quiet
from cubt_core.stages.adaptive.answer import answer, heeding_weights, rows_for_share
from cubt_core.stages.adaptive.merging import join_by_siblings
from cubt_core.stages.adaptive.preparing import VAST_ROWS, Prepared, is_vast, prepare
from cubt_core.stages.adaptive.scoring import Score
from cubt_core.stages.adaptive.survey import Joinings, Sizes, Survey, survey
from cubt_core.stages.adaptive.voting import Evidence, gather
from cubt_core.stages.dissimilarity import leaf_distances, merged_distances
from cubt_core.stages.fit import AdaptiveSteps, Fit
from cubt_core.stages.grow import Growth, grow
from cubt_core.stages.join import Joining, join
from cubt_core.stages.model import Model
from cubt_core.stages.prune import Pruning, prune, sibling_gaps_from
from cubt_core.stages.searching import Searcher
from cubt_core.stages.settings import MAX_CLUSTERS, Settings

T = TypeVar("T")
_WORTH_KEEPING = 1_000  # rows; a smaller table is surveyed afresh in no time
SAMPLE_ROWS = {"paper": 100_000, "adaptive": 10_000}


def max_leaves(method: str, n_rows: int) -> int:
    """The published join keeps a distance for each row and leaf, so more rows allow fewer leaves."""
    return 500 if method == "adaptive" else min(1_000, max(MAX_CLUSTERS, 10_000_000 // n_rows))


class Pipeline:
    """Fits one dataset. Each stage's latest result is kept, so a new setting reruns only what follows it."""

    def __init__(self, data: Dataset, progress: Progress = quiet, n_rows: int | None = None) -> None:
        """`n_rows` counts the whole table, if `data` is only a sample of it."""
        self.data, self.n_rows = data, n_rows or len(data)
        self.progress = progress
        self._latest = Latest()

    def _stage(self, name: str, inputs: Hashable, work: Callable[[], T]) -> T:
        if not self._latest.has(name, inputs):
            self.progress(name)
        return self._latest.get(name, inputs, work)

    def fit(self, settings: Settings) -> Fit:
        settings = settings.resolved(len(self.data))
        return self._stage("Clustering", settings, lambda: self._run(settings))

    def _run(self, settings: Settings) -> Fit:
        matrix = self._matrix(settings)
        growth = self._grow(matrix, settings)
        pruning = Pruning(growth.tree)
        if settings.epsilon:
            gaps = self.gaps(matrix, growth, settings)
            pruning = prune(growth.tree, gaps, settings.epsilon, settings.n_clusters or 1)
        leaves = (growth, frozenset(pruning.pruned))
        leaf_of = self._stage("Sorting rows into leaves", leaves, lambda: pruning.tree.positions(matrix.values))
        adaptive = None
        if isinstance(matrix, Prepared) and leaf_of.any():
            adaptive = self._adaptive(matrix, growth, pruning, leaf_of, settings)
            tree, joining = adaptive.answer.tree, adaptive.joinings[adaptive.answer.route]
            n_groups = tree.n_clusters
        else:
            joining = self._join(matrix, growth, pruning, leaf_of, settings.delta)
            n_groups = _stopping_point(joining, pruning, settings)
            tree = pruning.tree.labelled(dict(zip(pruning.tree.leaves, joining.groups(n_groups).tolist(), strict=True)))

        self.progress("Labelling rows")
        final_leaf = tree.apply(self.data.values)
        model = Model(self.data.columns, tree.recounted(final_leaf), settings)
        labels = tree.by_leaf(tree.clusters, final_leaf)
        return Fit(self.data, matrix, growth, pruning, joining, n_groups, model, labels, adaptive)

    def gaps(self, matrix: Matrix, growth: Growth, settings: Settings) -> dict[int, float]:
        def measure() -> dict[int, float]:
            if settings.method == "adaptive":
                return self._searcher(matrix).sibling_gaps(growth.tree, settings.delta)
            return sibling_gaps_from(*self._distances(matrix, growth), growth.tree, settings.delta, matrix.unit)

        return self._stage("Measuring siblings", (growth, settings.delta), measure)

    def _distances(self, matrix: Matrix, growth: Growth) -> tuple[Floats, Ints]:
        """The costly part of the published method. It depends on the grown leaves alone."""

        def measure() -> tuple[Floats, Ints]:
            leaf_of = growth.tree.positions(matrix.values)
            return leaf_distances(matrix.points, leaf_of), leaf_of

        return self._stage("Measuring leaves", (matrix, tuple(growth.tree.branches.items())), measure)

    def _matrix(self, settings: Settings) -> Matrix:
        method, seed, scale = settings.method, settings.random_state, str(settings.scale)

        def build() -> Matrix:
            limit = VAST_ROWS if method == "adaptive" and is_vast(self.data.columns) else SAMPLE_ROWS[method]
            rows = sample_rows(len(self.data), limit, seed)
            if method == "adaptive":
                return prepare(self.data, scale, rows, settings.weights)
            # The published method stays exact for as long as a machine could hold it.
            return build_matrix(self.data, scale, rows, settings.weights, max_cells=10 * MAX_CELLS)

        return self._stage("Scaling", (method, seed, scale, settings.weights), build)

    def _searcher(self, matrix: Matrix) -> Searcher:
        return self._latest.get("searcher", matrix, lambda: Searcher(matrix))

    def _grown(self, matrix: Matrix, method: str, minsize: int, mindev: float, wanted: int = 1, cap: int = 0) -> Growth:
        cap = cap or max_leaves(method, len(matrix))
        return grow(matrix, minsize, mindev, cap, wanted, self._searcher(matrix).best_split)

    def _least(self, matrix: Matrix, settings: Settings) -> int:
        return sample_minsize(settings.minsize or 1, len(matrix) / self.n_rows)

    def _first_growth(self, matrix: Matrix, settings: Settings) -> Growth:
        inputs = matrix, settings.method, self._least(matrix, settings), settings.mindev or 0.0
        return self._stage("Growing", inputs, lambda: self._grown(*inputs))

    def _grow(self, matrix: Matrix, settings: Settings) -> Growth:
        growth, wanted, mindev = self._first_growth(matrix, settings), settings.n_clusters or 1, settings.mindev or 0.0
        if len(growth.tree.leaves) >= wanted:
            return growth

        def further() -> Growth:
            grown = self._grown(matrix, settings.method, self._least(matrix, settings), mindev, wanted)
            forced = settings.method == "adaptive" and len(grown.tree.leaves) < wanted
            return self._grown(matrix, settings.method, 2, mindev, wanted, wanted) if forced else grown

        return self._stage("Growing further", (growth, wanted), further)

    def _join(self, matrix: Matrix, growth: Growth, pruning: Pruning, leaf_of: Ints, delta: float) -> Joining:
        def merge() -> Joining:
            table, grown_leaf_of = self._distances(matrix, growth)
            pruned_leaf = np.zeros(len(table), dtype=np.intp)
            pruned_leaf[grown_leaf_of] = leaf_of
            return join(merged_distances(table, pruned_leaf), leaf_of, delta, matrix.unit)

        return self._stage("Joining", (growth, frozenset(pruning.pruned), delta), merge)

    def _adaptive(
        self, matrix: Prepared, growth: Growth, pruning: Pruning, leaf_of: Ints, settings: Settings
    ) -> AdaptiveSteps:
        least, seed = self._least(matrix, settings), settings.random_state
        least = max(least, rows_for_share(settings.min_share or 0, len(matrix), self.n_rows))
        sizes = Sizes.of(len(matrix), least, settings.min_share is not None)
        evidence = self._stage("Linking neighbours", matrix, lambda: gather(matrix, seed))

        def look() -> Survey:
            scores = self._continuum_scores(matrix, evidence, settings, sizes)
            return survey(matrix, evidence, leaf_of, sizes, scores)

        usual = self._usual(settings)
        is_usual = settings.minsize == usual.minsize and settings.min_share is None and not settings.mindev
        if is_usual and not pruning.pruned and growth is self._first_growth(matrix, settings):
            found = self._usual_survey(matrix, evidence, usual)
        else:
            found = self._stage("Joining", (growth, frozenset(pruning.pruned), sizes), look)
        joinings = Joinings(
            found,
            self._stage(
                "Joining siblings", (growth, frozenset(pruning.pruned)), lambda: join_by_siblings(growth, pruning.tree)
            ),
        )
        eta_joining = joinings[found.route]
        k = settings.n_clusters or found.best
        if settings.eta is not None or settings.eta_quantile is not None:
            # Most pairs of leaves have no link to measure, so here the quantile is of the merge heights.
            quantile = np.quantile(eta_joining.heights, settings.eta_quantile or 0)
            eta = float(quantile) if settings.eta is None else settings.eta
            # Uneven clusters need room to spare, unless their smallest share was asked for.
            room = len(matrix) // (least if settings.min_share else 2 * least)
            k = min(eta_joining.groups_left_by(eta), max(1, room), MAX_CLUSTERS)
        k, limit = min(k, eta_joining.n_leaves, settings.max_rules or k), settings.max_rules
        result = self._stage("Tidying", (found, k, limit), lambda: answer(found, k, limit, self.n_rows))
        return AdaptiveSteps(found, joinings, heeding_weights(result, found, k) if settings.weights else result)

    def _usual(self, settings: Settings) -> Settings:
        return Settings(scale=settings.scale).resolved(len(self.data))

    def _usual_survey(self, matrix: Prepared, evidence: Evidence, usual: Settings) -> Survey:
        """Of the leaves that the default settings grow."""

        def look() -> Survey:
            least = self._least(matrix, usual)
            leaf_of = self._grown(matrix, usual.method, least, 0.0).tree.positions(matrix.values)
            return survey(matrix, evidence, leaf_of, Sizes.of(len(matrix), least, has_share=False))

        return self._stage("Looking for groups", evidence, look)

    def _continuum_scores(
        self, matrix: Prepared, evidence: Evidence, settings: Settings, sizes: Sizes
    ) -> Mapping[int, Score] | None:
        """Coarser leaves and larger clusters cannot make groups of a continuum, so its scores still hold."""
        usual = self._usual(settings)
        if len(matrix) < _WORTH_KEEPING or (settings.minsize or 1) < (usual.minsize or 1):
            return None
        found = self._usual_survey(matrix, evidence, usual)
        is_plain = found.n_groups == 1 and not any(score.is_doubtful for score in found.scores.values())
        return found.scores if is_plain and sizes.group >= found.sizes.group else None


def sample_minsize(asked: int, sampled_share: float) -> int:
    """minsize counts rows of the whole table. In a sample it shrinks with the sample, down to 5."""
    return max(min(asked, 5), math.ceil(asked * sampled_share))


def _stopping_point(joining: Joining, pruning: Pruning, settings: Settings) -> int:
    if settings.n_clusters is not None:
        return min(settings.n_clusters, joining.n_leaves)
    if settings.eta is not None:
        return joining.groups_left_by(settings.eta)
    if settings.eta_quantile is not None:
        return joining.groups_left_by(joining.quantile(settings.eta_quantile))
    return joining.groups_before_largest_jump(pruning.widest)
