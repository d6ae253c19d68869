"""Runs the three stages: grow, prune and join. `Pipeline._stages` is the whole method on one page."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cubt_core.adaptive.aiming import held_back_rows
from cubt_core.adaptive.method import AdaptiveMethod
from cubt_core.adaptive.placement import Placer
from cubt_core.caching import keeps_latest
from cubt_core.columns.dataset import Dataset
from cubt_core.columns.matrix import Weights
from cubt_core.common import Progress, quiet
from cubt_core.model.model import Model
from cubt_core.model.settings import Settings
from cubt_core.model.tree import Tree
from cubt_core.stages.fit import Aiming, Fit
from cubt_core.stages.grow import Growth
from cubt_core.stages.join import Joining
from cubt_core.stages.method import Method
from cubt_core.stages.prune import Pruning, prune
from cubt_core.stages.published import PublishedMethod, published_matrix, repeated_size


@dataclass(frozen=True, eq=False)
class _Stages:
    growth: Growth
    pruning: Pruning
    joining: Joining
    tree: Tree  # the pruned tree, with each leaf's cluster


class Pipeline:
    """Fits one dataset. Each stage's latest result is kept, so a new setting reruns only what follows it."""

    def __init__(self, data: Dataset, progress: Progress = quiet, n_rows: int | None = None) -> None:
        """`n_rows` counts the whole table, if `data` is only a sample of it."""
        self.data = data
        self.n_rows = (n_rows or len(data)) * data.n_counted // len(data)
        self.progress = progress

    def fit(self, settings: Settings, outcome: Dataset | None = None) -> Fit:
        """Fits the dataset with these settings. `outcome` is the column that `settings.aim` leans towards."""
        if outcome is None:
            settings = replace(settings, aim=0.0)
        chosen = self._resolved(settings)
        return self._fit(chosen, outcome if chosen.aim else None)

    def _resolved(self, settings: Settings) -> Settings:
        return settings.resolved(repeated_size(self.data) or self.data.n_counted)

    def method(self, settings: Settings, outcome: Dataset | None = None) -> Method:
        """Gives the method, with the rows placed for these settings. None of the five sliders moves them."""
        settings = self._resolved(settings)
        scale = str(settings.scale)
        if settings.method == "paper":
            return self._published(scale, settings.random_state, settings.weights)
        placer = self._placer(scale, settings.random_state, settings.weights, settings.min_share)
        method = self._adaptive(placer, settings.n_clusters)
        if outcome is None:
            return method
        return self._aimed(method, outcome, settings.aim, settings.random_state)

    def dissimilarities(self, fit: Fit) -> dict[int, float]:
        """Gives the dissimilarity of the two sides of each branch of the grown tree."""
        return self._dissimilarities(self.method(fit.chosen, fit.aimed_at), fit.growth, fit.delta)

    @keeps_latest
    def _fit(self, chosen: Settings, outcome: Dataset | None) -> Fit:
        method = self.method(chosen, outcome)
        settings = method.with_defaults(chosen)
        stages = self._stages_within_limits(method, settings)

        aiming = None
        if outcome is not None:
            is_held_back = held_back_rows(len(self.data), chosen.random_state)
            aiming = Aiming(outcome, is_held_back, self._default_tree(self.method(chosen), stages.tree.n_clusters))

        self.progress("Labelling rows")
        leaf_of = stages.tree.apply(self.data.values)
        labels = stages.tree.by_leaf(stages.tree.clusters, leaf_of)
        # A cap on the leaves that is below the method's own can only have come from `max_rules`.
        is_capped = "cap" in stages.growth.stops.values()
        is_below_method_cap = len(stages.growth.tree.leaves) < method.max_leaves
        return Fit(
            data=self.data,
            chosen=chosen,
            matrix=method.matrix,
            space=method.space,
            growth=stages.growth,
            pruning=stages.pruning,
            joining=stages.joining,
            model=Model(self.data.columns, stages.tree.recounted(leaf_of), settings).weighted_by(self.data),
            labels=labels,
            verdict=method.verdict(labels[method.matrix.rows]),
            is_cut_to_max_rules=is_capped and is_below_method_cap,
            aiming=aiming,
        )

    @keeps_latest
    def _default_tree(self, method: Method, k: int) -> Tree:
        """Gives the tree of k clusters, with every slider at its default."""
        settings = method.with_defaults(self._resolved(Settings(n_clusters=k)))
        return self._stages_within_limits(method, settings).tree

    def _stages(self, method: Method, settings: Settings, minsize: int, max_leaves: int) -> _Stages:
        """Grows, prunes and joins."""
        assert settings.mindev is not None and settings.delta is not None
        min_leaves = settings.n_clusters or 1

        growth = self._grow(method, minsize, settings.mindev, min_leaves, max_leaves)

        pruning = Pruning(growth.tree)
        if settings.epsilon:
            dissimilarities = self._dissimilarities(method, growth, settings.delta)
            pruning = prune(growth.tree, dissimilarities, settings.epsilon, min_leaves)

        # Sorted, so that the cached joining serves in whatever order the same branches were pruned.
        pruned = tuple(sorted(pruning.pruned))
        joining = self._join(method, growth, pruned, settings.delta)

        n_clusters = _number_of_clusters(method, joining, pruning, settings)
        groups = joining.groups(n_clusters).tolist()
        tree = pruning.tree.labelled(dict(zip(pruning.tree.leaves, groups, strict=True)))
        return _Stages(growth, pruning, joining, tree)

    def _stages_within_limits(self, method: Method, settings: Settings) -> _Stages:
        """Runs the stages, and again with larger or fewer leaves while the answer breaks `min_share` or `max_rules`."""
        minsize = settings.minsize or 1
        max_leaves = method.max_leaves
        min_share = settings.min_share or 0
        least_rows = math.ceil(min_share * self.n_rows - 1e-9)  # the nudge keeps 0.07 × 100 from rounding up to 8
        while True:
            stages = self._stages(method, settings, minsize, max_leaves)
            n_rules = len(stages.tree.leaves)
            if settings.max_rules and n_rules > settings.max_rules:
                n_extra_rules = n_rules - settings.max_rules
                max_leaves = len(stages.growth.tree.leaves) - n_extra_rules
            elif minsize < least_rows and self._smallest_share(stages.tree) < min_share:
                minsize = least_rows
            else:
                return stages

    def _smallest_share(self, tree: Tree) -> float:
        """Gives the share of the rows that is in the smallest cluster."""
        labels = tree.predict(self.data.values)
        sizes = np.bincount(labels, self.data.weights)
        return float(sizes.min() / sizes.sum())

    def _grow(self, method: Method, minsize: int, mindev: float, min_leaves: int, max_leaves: int) -> Growth:
        # The tree that does not depend on k is tried first, so that a new k need not measure its leaves again.
        growth = self._grow_freely(method, minsize, mindev, max_leaves)
        if len(growth.tree.leaves) >= min_leaves:
            return growth
        return self._grow_further(method, minsize, mindev, min_leaves, max_leaves)

    @keeps_latest
    def _grow_freely(self, method: Method, minsize: int, mindev: float, max_leaves: int) -> Growth:
        self.progress("Growing")
        return method.grow(minsize, mindev, 1, max_leaves)

    @keeps_latest
    def _grow_further(self, method: Method, minsize: int, mindev: float, min_leaves: int, max_leaves: int) -> Growth:
        return method.grow(minsize, mindev, min_leaves, max_leaves)

    @keeps_latest
    def _dissimilarities(self, method: Method, growth: Growth, delta: float) -> dict[int, float]:
        self.progress("Measuring siblings")
        return method.sibling_dissimilarities(growth, delta)

    @keeps_latest
    def _join(self, method: Method, growth: Growth, pruned: tuple[int, ...], delta: float) -> Joining:
        self.progress("Joining")
        return method.join(growth, pruned, delta)

    @keeps_latest
    def _published(self, scale: str, seed: int, weights: Weights) -> PublishedMethod:
        self.progress("Scaling")
        matrix = published_matrix(self.data, scale, seed, weights)
        return PublishedMethod(matrix, repeated_size(self.data) or self.n_rows, self._report)

    @keeps_latest
    def _placer(self, scale: str, seed: int, weights: Weights, min_share: float | None) -> Placer:
        self.progress("Looking for groups")
        return Placer(self.data, scale, seed, weights, min_share)

    @keeps_latest
    def _adaptive(self, placer: Placer, k: int | None) -> AdaptiveMethod:
        self.progress("Placing the rows")
        return AdaptiveMethod(placer, placer.place(k), is_k_given=k is not None, n_rows=self.n_rows)

    @keeps_latest
    def _aimed(self, method: AdaptiveMethod, outcome: Dataset, aim: float, seed: int) -> AdaptiveMethod:
        return method.aimed(outcome, aim, held_back_rows(len(self.data), seed))

    def _report(self, work: str) -> None:
        """Calls the current `progress`. A cached method must not keep an old one, as the app sets it on each run."""
        self.progress(work)


def _number_of_clusters(method: Method, joining: Joining, pruning: Pruning, settings: Settings) -> int:
    if settings.n_clusters is not None:
        return settings.n_clusters
    if settings.eta is not None:
        return joining.groups_left_by(settings.eta)
    if settings.eta_quantile is not None:
        return joining.groups_left_by(joining.quantile(settings.eta_quantile))
    return method.automatic_count(joining, pruning)
