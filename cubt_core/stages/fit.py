"""The result of a fit, with the history of every stage."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from cubt_core.columns.dataset import Dataset
from cubt_core.columns.matrix import Matrix
from cubt_core.common import Bools, Ints
from cubt_core.model.model import Model
from cubt_core.model.settings import Settings
from cubt_core.model.tree import Tree
from cubt_core.stages.grow import Growth
from cubt_core.stages.join import Joining
from cubt_core.stages.method import Space, Verdict
from cubt_core.stages.prune import Pruning


@dataclass(frozen=True, eq=False)
class Aiming:
    """What a fit was aimed at, and what it is compared with."""

    outcome: Dataset  # of one column
    is_held_back: Bools  # the rows whose outcome the tree was not told
    unaimed: Tree  # as many clusters, found without the outcome


@dataclass(frozen=True, eq=False)
class Fit:
    data: Dataset
    chosen: Settings  # as asked for; `settings` also has the defaults that came from the table
    matrix: Matrix  # the rows that were learnt from, with their columns scaled
    space: Space  # the same rows, as the stages measured them
    growth: Growth
    pruning: Pruning
    joining: Joining
    model: Model
    labels: Ints
    verdict: Verdict | None  # None if the method gives none, or the tree is not the method's own
    is_cut_to_max_rules: bool = False  # growing stopped early, as more leaves gave too many rules
    aiming: Aiming | None = None
    method_fit: "Fit | None" = None  # if the tree is not the method's own: the fit that the stages above belong to
    edits: tuple[str, ...] = ()

    @property
    def is_edited(self) -> bool:
        """Was the tree edited or reopened? Either way, it is not what the stages gave."""
        return self.method_fit is not None

    @property
    def numbered_labels(self) -> Ints:
        return np.array(self.model.numbers)[self.labels]

    @property
    def row_shades(self) -> Ints:
        return np.array(self.model.shades)[self.labels]

    def with_model(self, model: Model, edits: tuple[str, ...]) -> "Fit":
        """Gives the fit of the same table under an edited or a saved tree."""
        model = model.weighted_by(self.data)
        labels = model.tree.predict(self.data.values)
        is_unchanged = not edits and model.numbered_tree.has_same_rules(self.tree)
        if is_unchanged:
            return replace(self, model=model, labels=labels)
        return replace(self, model=model, labels=labels, verdict=None, method_fit=self, edits=edits)

    @property
    def n_groups(self) -> int:
        """Gives the number of groups at which joining stopped, whatever was edited since."""
        unedited = self.method_fit or self
        return unedited.tree.n_clusters

    @property
    def aimed_at(self) -> Dataset | None:
        return self.aiming.outcome if self.aiming else None

    @property
    def delta(self) -> float:
        assert self.settings.delta is not None
        return self.settings.delta

    @property
    def settings(self) -> Settings:
        return self.model.settings

    @property
    def tree(self) -> Tree:
        return self.model.tree

    @property
    def sampled(self) -> bool:
        return len(self.matrix) < self.data.n_counted

    @property
    def stage_sizes(self) -> str:
        """Says in a sentence what the sizes in the three stages count, unless that is simply the rows."""
        if self.data.uneven_weights is not None:
            return f"Sizes count {len(self.matrix):,} copies of the rows, in proportion to their weights."
        if self.sampled:
            return f"Sizes count a sample of {len(self.matrix):,} rows."
        return ""

    def shown_as(self, names: Mapping[str, str]) -> "Fit":
        """Gives the fit with other names for some columns. It is for people to read, and matches no table."""
        if not names:
            return self
        data = self.data.shown_as(names)
        weights = {names.get(name, name): weight for name, weight in self.settings.weights or ()}
        settings = replace(self.settings, weights=tuple(weights.items()))
        model = replace(self.model, columns=data.columns, settings=settings)
        matrix = replace(self.matrix, columns=data.columns)
        space = replace(self.space, matrix=replace(self.space.matrix, columns=data.columns))
        return replace(self, data=data, model=model, matrix=matrix, space=space)

    def in_shades(self, shades: tuple[int, ...]) -> "Fit":
        if shades == self.model.shades:
            return self
        return replace(self, model=replace(self.model, shades=shades))

    def named(self, names: tuple[str, ...]) -> "Fit":
        return replace(self, model=replace(self.model, names=names))
