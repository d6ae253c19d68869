"""A table with the history of all that was chosen about it, and its cached results."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from cubt_core.caching import Latest
from cubt_core.common import Ints, Progress, quiet
from cubt_core.common import count as counted
from cubt_core.explain.description import Description
from cubt_core.inputs import FileAnalysis
from cubt_core.model.edits import Edit
from cubt_core.model.model import Model
from cubt_core.model.settings import Settings
from cubt_core.reading.table import Parsed, Table, row_names
from cubt_core.recipe import Recipe
from cubt_core.stages.fit import Fit
from cubt_core.stages.method import Method

T = TypeVar("T")
MAX_REVISIONS, MAX_ATTEMPTS = 200, 12
_versions = count()


@dataclass(frozen=True, eq=False)
class File:
    name: str
    content: bytes
    is_upload: bool = True
    sigma: float = 0.0  # of a simulated sample
    seed: int = 0


@dataclass(frozen=True)
class Revision:
    file: File
    recipe: Recipe
    said: str = ""  # what it did, where that is not plain to see
    is_warning: bool = False


@dataclass(frozen=True, eq=False)
class Attempt:
    revision: Revision
    model: Model
    labels: Ints  # the clusters' positions


def _analysis_of(file: File) -> FileAnalysis:
    return FileAnalysis(file.content)


class Document:
    """A new file gets a new one, so nothing stale survives."""

    def __init__(self, file: File, recipe: Recipe | None = None) -> None:
        self.history, self.position = [Revision(file, recipe or Recipe())], 0
        self.attempts: dict[str, Attempt] = {}
        self.axes: tuple[str, ...] = ()  # once the user has picked them
        self.shows_map = False
        self.selected: int | None = None  # a node of the tree
        self.version = next(_versions)  # in widget keys, so that they start afresh
        self._latest = Latest()
        self.analysis.input(self.recipe)

    @property
    def revision(self) -> Revision:
        return self.history[self.position]

    @property
    def file(self) -> File:
        return self.revision.file

    @property
    def recipe(self) -> Recipe:
        return self.revision.recipe

    @property
    def settings(self) -> Settings:
        return self.recipe.settings

    @property
    def analysis(self) -> FileAnalysis:
        return self.cached(_analysis_of, self.file)

    @property
    def parsed(self) -> Parsed:
        return self.analysis.input(self.recipe)

    @property
    def table(self) -> Table:
        return self.parsed.table

    @property
    def features(self) -> list[str]:
        return self.recipe.defining(self.table.roles)

    @property
    def row_names(self) -> pd.Series | None:
        return self.cached(row_names, self.table)

    @property
    def description(self) -> Description:
        return self.analysis.description(self.recipe)

    @property
    def has_own_work(self) -> bool:
        return bool(self.attempts or any(revision.recipe.kept or revision.recipe.names for revision in self.history))

    @property
    def picked(self) -> int | None:
        """The number of the cluster that is highlighted."""
        return None if self.selected is None else self.fit().model.numbered_tree.clusters.get(self.selected)

    @property
    def short_titles(self) -> dict[int, str]:
        """By number, for plots, which have no room for the suggested names."""
        typed, numbers = self.analysis.typed_names(self.recipe), self.fit().model.numbers
        return {at: f"{at}: {typed[at].text}" if at in typed else f"Cluster {at}" for at in numbers}

    def fit(self, progress: Progress = quiet) -> Fit:
        """The present result, with its edits and names."""
        self.analysis.progress = progress
        return self.analysis.result(self.recipe)

    def method_fit(self) -> Fit:
        return self.analysis.method_fit(self.recipe)

    def gaps(self) -> dict[int, float]:
        return self.analysis.pipeline(self.recipe).gaps(self.method_fit())

    def method(self) -> Method:
        return self.analysis.pipeline(self.recipe).method(self.method_fit().chosen)

    def displayed_fit(self) -> Fit:
        """The present result under the columns' display names. It stays the same object when a cluster is named."""
        return self.analysis.displayed(self.recipe)

    def cached(self, function: Callable[..., T], *inputs: object, **options: object) -> T:
        """The function's latest result is kept for these inputs. `options` must not change the result."""
        return self._latest.get(function, inputs, lambda: function(*inputs, **options))

    def has_cached(self, function: Callable[..., object], *inputs: object) -> bool:
        return self._latest.has(function, inputs)

    def drop_results(self) -> None:
        self._latest = Latest()

    def choose(self, recipe: Recipe, said: str = "", file: File | None = None) -> None:
        """Every choice comes through here. One under which the file cannot be read raises, and changes nothing."""
        if recipe == self.recipe and file is None:
            return
        self.analysis.input(recipe)
        revision = Revision(file or self.file, recipe, said)
        if self.recipe.kept and not recipe.kept:
            own = f"your {counted(len(self.recipe.edits), 'edit')}" if self.recipe.edits else "the stored tree"
            revision = replace(
                revision, said=f"This is a new fit, with {own} set aside. Undo goes back. {said}", is_warning=True
            )
        self.history = [*self.history[: self.position + 1], revision]
        del self.history[1:-MAX_REVISIONS]  # the first result stays within reach
        self.selected = self.selected if recipe.kept or self._has_same_tree(recipe) else None
        self.position = len(self.history) - 1

    def _has_same_tree(self, recipe: Recipe) -> bool:
        names = ("reading", "roles", "orders", "columns", "settings", "kept")
        return all(getattr(recipe, name) == getattr(self.recipe, name) for name in names)

    def start_here(self) -> None:
        """What a link or a lesson set is the first result, with nothing to undo, unless that would lose work."""
        if not self.has_own_work:
            self.history, self.position = [self.revision], 0

    def go(self, steps: int) -> None:
        """Undo or redo."""
        before = self.recipe
        self.position = min(max(self.position + steps, 0), len(self.history) - 1)
        self.selected = self.selected if before.settings == self.settings else None

    def change(self, **settings: Any) -> None:
        self.choose(self.recipe.tuned(**settings))

    def choose_count(self, k: int | None) -> None:
        self.change(n_clusters=k, eta=None, eta_quantile=None)

    def pick(self, cluster: int | None) -> None:
        tree = self.fit().model.numbered_tree
        leaves = [leaf for leaf, own in tree.clusters.items() if own == cluster]
        self.selected = max(leaves, key=tree.sizes.__getitem__, default=None)

    def rename(self, cluster: int, name: str) -> None:
        self.choose(self.analysis.renamed(self.recipe, cluster, name.strip()))

    def edit(self, edit: Edit) -> None:
        before, recipe = self.fit().tree, self.analysis.edited(self.recipe, edit)
        if recipe.kept and recipe.kept.numbered_tree == self.fit().model.numbered_tree:
            return
        self.choose(recipe, recipe.edits[-1])
        if self.selected is not None and self.selected in before.sizes:  # a leaf may have been folded into its parent
            self.selected = [node for node in before.path(self.selected) if node in self.fit().tree.sizes][-1]

    def attempt(self) -> Attempt:
        fit = self.description.fit
        return Attempt(replace(self.revision, said="", is_warning=False), fit.model, fit.labels.astype(np.int16))

    def size(self) -> int:
        """Roughly, in bytes, without the results."""
        revisions = [*self.history, *(attempt.revision for attempt in self.attempts.values())]
        files = {id(revision.file): len(revision.file.content) for revision in revisions}
        trees = {id(kept): 400 * len(kept.tree.sizes) for revision in revisions if (kept := revision.recipe.kept)}
        return sum([*files.values(), *trees.values(), *(attempt.labels.nbytes for attempt in self.attempts.values())])
