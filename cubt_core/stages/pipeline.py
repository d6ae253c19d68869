"""Runs the stages in order. The estimator, the command line and the app all fit through here."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from cubt_core.common import Ints, Progress, quiet
from cubt_core.stages.dissimilarity import leaf_distances
from cubt_core.stages.grow import Growth, grow
from cubt_core.stages.join import Joining, join
from cubt_core.stages.model import Model
from cubt_core.stages.prune import Pruning, prune, sibling_gaps
from cubt_core.stages.settings import MAX_CLUSTERS, Settings
from cubt_core.stages.tree import Tree
from cubt_core.tables.dataset import Dataset
from cubt_core.tables.matrix import Matrix, build_matrix, sample_rows

T = TypeVar("T")
SAMPLE_ROWS = {"paper": 100_000, "adaptive": 10_000}


def max_leaves(n_rows: int) -> int:
    """The published join keeps a distance for each row and leaf, so more rows allow fewer leaves."""
    return min(1_000, max(MAX_CLUSTERS, 10_000_000 // n_rows))


@dataclass(frozen=True, eq=False)
class Fit:
    """A model with the history of every stage that led to it."""

    data: Dataset
    matrix: Matrix
    growth: Growth
    pruning: Pruning
    joining: Joining
    n_groups: int  # where joining stopped
    model: Model
    labels: Ints

    @property
    def settings(self) -> Settings:
        return self.model.settings

    @property
    def tree(self) -> Tree:
        return self.model.tree

    @property
    def sampled(self) -> bool:
        return len(self.matrix) < len(self.data)

    def clusters_of(self, tree: Tree) -> dict[int, int]:
        """For each leaf of any stage's tree, the cluster that most of its rows ended in."""
        if tree is self.tree:
            return dict(tree.clusters)
        counts = np.zeros((len(tree.leaves), self.tree.n_clusters), dtype=int)
        np.add.at(counts, (tree.positions(self.matrix.values), self.labels[self.matrix.rows]), 1)
        return dict(zip(tree.leaves, counts.argmax(axis=1).tolist(), strict=True))


class Pipeline:
    """Fits one dataset. Each stage's latest result is kept, so a new setting reruns only what follows it."""

    def __init__(self, data: Dataset, progress: Progress = quiet) -> None:
        self.data = data
        self.progress = progress
        self._latest: dict[str, tuple[Hashable, Any]] = {}

    def _stage(self, name: str, inputs: Hashable, work: Callable[[], T]) -> T:
        """Earlier stages' results stand in `inputs` by identity, so no table is ever hashed."""
        if name not in self._latest or self._latest[name][0] != inputs:
            self._latest.pop(name, None)
            self.progress(name)
            self._latest[name] = (inputs, work())
        result: T = self._latest[name][1]
        return result

    def fit(self, settings: Settings) -> Fit:
        settings = settings.resolved(len(self.data))
        matrix = self._matrix(settings)
        growth = self._grow(matrix, settings)
        pruning = Pruning(growth.tree)
        if settings.epsilon:
            gaps = self.gaps(matrix, growth, settings.delta)
            pruning = prune(growth.tree, gaps, settings.epsilon, settings.n_clusters or 1)
        joining = self._join(matrix, growth, pruning, settings)
        n_groups = _stopping_point(joining, settings)

        def label() -> Fit:
            tree = pruning.tree.labelled(dict(zip(pruning.tree.leaves, joining.groups(n_groups), strict=True)))
            leaf_of = tree.apply(self.data.values)
            model = Model(self.data.columns, tree.recounted(leaf_of), settings)
            labels = tree.by_leaf(tree.clusters, leaf_of)
            return Fit(self.data, matrix, growth, pruning, joining, n_groups, model, labels)

        return self._stage("Labelling rows", settings, label)

    def gaps(self, matrix: Matrix, growth: Growth, delta: float) -> dict[int, float]:
        return self._stage("Measuring siblings", (growth, delta), lambda: sibling_gaps(matrix, growth.tree, delta))

    def _matrix(self, settings: Settings) -> Matrix:
        limit, seed, scale = SAMPLE_ROWS[settings.method], settings.random_state, str(settings.scale)
        return self._stage(
            "Scaling",
            (min(limit, len(self.data)), seed, scale),
            lambda: build_matrix(self.data, scale, sample_rows(len(self.data), limit, seed)),
        )

    def _grow(self, matrix: Matrix, settings: Settings) -> Growth:
        assert settings.minsize is not None and settings.mindev is not None
        inputs = (matrix, settings.minsize, settings.mindev, max_leaves(len(matrix)))
        growth = self._stage("Growing", inputs, lambda: grow(*inputs))
        wanted = settings.n_clusters or 1
        if len(growth.tree.leaves) >= wanted:
            return growth
        return self._stage("Growing further", (inputs, wanted), lambda: grow(*inputs, wanted))

    def _join(self, matrix: Matrix, growth: Growth, pruning: Pruning, settings: Settings) -> Joining:
        leaves = (growth, frozenset(pruning.pruned))
        leaf_of = self._stage("Sorting rows into leaves", leaves, lambda: pruning.tree.positions(matrix.values))
        distances = self._stage("Measuring leaves", leaves, lambda: leaf_distances(matrix.points, leaf_of))
        delta = settings.delta
        return self._stage("Joining", (leaves, delta), lambda: join(distances, leaf_of, delta, matrix.unit))


def _stopping_point(joining: Joining, settings: Settings) -> int:
    if settings.n_clusters is not None:
        return min(settings.n_clusters, joining.n_leaves)
    if settings.eta is not None:
        return joining.groups_left_by(settings.eta)
    if settings.eta_quantile is not None:
        return joining.groups_left_by(joining.quantile(settings.eta_quantile))
    return joining.groups_before_largest_jump()
