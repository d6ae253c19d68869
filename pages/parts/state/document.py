"""A document is a table with the history of all that was chosen about it, and its cached results."""

import io
import itertools
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from cubt_core.analysis.inputs import FileAnalysis
from cubt_core.analysis.recipe import Recipe
from cubt_core.analysis.reshaping import table_after, with_reading, with_splits, with_steps
from cubt_core.analysis.suggestions import offer_for
from cubt_core.caching import Latest
from cubt_core.common import DataError, Ints, Progress, count, quiet
from cubt_core.export.summary import Summary
from cubt_core.model.edits import Edit
from cubt_core.model.model import Model
from cubt_core.model.settings import Settings
from cubt_core.preparing.offers import Offer
from cubt_core.preparing.other_tables import OtherTable, table_name, whole_table
from cubt_core.preparing.preparation import Preparation
from cubt_core.preparing.steps import with_added
from cubt_core.preparing.steps.base import Step
from cubt_core.profiles.description import Description
from cubt_core.profiles.importance import leading_axes
from cubt_core.reading.choices import Reading
from cubt_core.reading.table import Parsed, Table, row_names
from cubt_core.replay.stops import settings_with_work
from cubt_core.stages.fit import Fit
from cubt_core.stages.method import Method
from cubt_core.storage.recipe_file import Saved
from cubt_core.storage.reopen import digest_of, to_save

T = TypeVar("T")
MAX_REVISIONS = 1_000  # past which the visitor is asked to let half of them go
MAX_ATTEMPTS = 12
_HEAVY_CELLS = 50_000
_BYTES_PER_CELL = 24  # roughly, of a table that is typed, encoded and fitted
_BYTES_PER_NODE = 400  # roughly, of a stored tree
_versions = itertools.count()


@dataclass(frozen=True, eq=False)
class File:
    """Holds an upload or a sample, as bytes."""

    name: str
    content: bytes
    is_upload: bool = True
    sigma: float = 0.0  # of a simulated sample
    seed: int = 0

    @cached_property
    def digest(self) -> str:
        return digest_of(io.BytesIO(self.content))


@dataclass(frozen=True)
class Revision:
    """A revision is one entry in the history that Undo and Redo move through."""

    file: File
    recipe: Recipe
    said: str = ""  # a message about what this change did, where that is not plain to see
    is_warning: bool = False


@dataclass(frozen=True, eq=False)
class Attempt:
    """The user has kept this result, to compare it with others."""

    revision: Revision
    model: Model
    labels: Ints  # the clusters' positions


class SliderStops(NamedTuple):
    """Remembers how a slider was last drawn."""

    offered: Sequence[float]  # by the tree
    shown: list[float]
    value: float


def saved_from(revision: Revision, fit: Fit) -> Saved:
    file = revision.file
    saved = to_save(fit, revision.recipe, file.digest)
    return saved if file.is_upload else replace(saved, simulation=(file.sigma, file.seed))


class Document:
    """Holds one table and the work on it. Every state that the work has had stays within reach of Undo or Redo."""

    def __init__(self, file: File, recipe: Recipe | None = None) -> None:
        self.history = [Revision(file, recipe or Recipe())]
        self.position = 0  # of the present revision in the history
        self.attempts: dict[str, Attempt] = {}
        self.axes: tuple[str, ...] = ()  # the scatter plot's two columns, once the user has picked them
        self.shows_map = False
        self.slider_stops: dict[str, SliderStops] = {}
        self.selected: int | None = None  # a node of the tree
        self.version = next(_versions)  # goes into widget keys, so that a new document gets fresh widgets
        self._latest = Latest()
        self._groundwork: object = None  # of the latest fit
        self._shown_models: tuple[Model, ...] = ()  # the first result on these columns, and the latest
        self._shown_axes: tuple[str, ...] = ()
        self._is_in_one_step = False
        self.declined: set[str] = set()  # the actions of offers that the user does not want
        self._others: list[Document] = []  # the uploads that its joins can look up
        self._as_other = Latest()
        parsed = self.analysis.source(self.recipe)  # raises if the file cannot be read
        # These are known without reading the file again, which a table that is not open would have to do.
        self.first_reading = parsed.reading
        self.file_columns = frozenset(parsed.table.roles)
        self.n_cells: int = parsed.table.frame.size
        self.working_bytes: int = parsed.raw.cells.nbytes + _BYTES_PER_CELL * self.n_cells
        if recipe is None:
            self.history = [Revision(file, with_splits(self.analysis, self.recipe))]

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
        return self.recipe.fit.settings

    @property
    def analysis(self) -> FileAnalysis:
        file = self.file
        analysis = self._latest.get(FileAnalysis, file, lambda: FileAnalysis(file.content, name=file.name))
        analysis.others = [other.as_other for other in self._others]
        return analysis

    @property
    def as_other(self) -> OtherTable:
        """Gives this table, read as the user chose, for another to look up."""
        file, reading, roles = self.file, self.recipe.table.reading, self.recipe.table.roles

        def make() -> OtherTable:
            return OtherTable(table_name(file.name), lambda: whole_table(io.BytesIO(file.content), reading), roles)

        return self._as_other.get(OtherTable, (file, reading, roles), make)

    @property
    def joined(self) -> list["Document"]:
        """Gives the uploads that its steps look up."""
        names = {join.table for join in Preparation(self.recipe.table.steps).joins}
        return [other for other in self._others if table_name(other.file.name) in names]

    def see(self, uploads: Sequence["Document"]) -> None:
        """Says which other tables are open. Of two with one name, it keeps to its own or else takes the newer."""
        newest_first = sorted((other for other in uploads if other is not self), key=lambda other: -other.version)
        self._others = list(dict.fromkeys([*(other for other in self.joined if other in uploads), *newest_first]))
        self._settle_joins()

    def forget(self, closed: "Document") -> None:
        self._others = [other for other in self._others if other is not closed]

    def _settle_joins(self) -> None:
        """A join waits while its table is gone, and runs again once that is back."""
        if self._has_its_tables() and not Preparation(tuple(self.recipe.pending.steps)).joins:
            return
        recipe = with_steps(self.analysis, self.recipe, self.recipe.all_steps, required=())
        if recipe.table != self.recipe.table:
            # A new revision, so that the old one, with any edits, is whole again when the table returns.
            self.history.insert(self.position + 1, Revision(self.file, recipe))
            self.position += 1
            self.selected = None

    @property
    def parsed(self) -> Parsed:
        return self.analysis.input(self.recipe)

    @property
    def source(self) -> Parsed:
        """Gives the file's own table, before any step."""
        return self.analysis.source(self.recipe)

    @property
    def offer(self) -> Offer | None:
        """Suggests steps, such as for a table whose rows are not the things to cluster."""
        analysis, recipe = self.analysis, self.recipe
        offer = self._latest.get(offer_for, (recipe.table, analysis.others), lambda: offer_for(analysis, recipe))
        return offer if offer and offer.action not in self.declined else None

    @property
    def ungrouped(self) -> Parsed:
        """Gives all of the file's rows, with the columns that steps add before any roll-up or pivot."""
        analysis, recipe = self.analysis, self.recipe
        steps = [step for step in recipe.table.steps if not step.changes_rows and not step.after_grouping]
        inputs = (self.source, steps, recipe.table.roles, analysis.others)
        return self._latest.get(table_after, inputs, lambda: table_after(analysis.trial(), recipe, steps))

    @property
    def table(self) -> Table:
        return self.parsed.table

    @property
    def features(self) -> list[str]:
        return self.recipe.defining(self.table.roles)

    @property
    def display_names(self) -> dict[str, str]:
        return self.recipe.display_names(self.parsed)

    @property
    def row_names(self) -> pd.Series | None:
        return self.cached(row_names, self.table)

    @property
    def description(self) -> Description:
        return self.analysis.description(self.recipe)

    @property
    def summary(self) -> Summary:
        return self.cached(Summary.of, self.description)

    @property
    def has_work(self) -> bool:
        return len(self.history) > 1 or bool(self.attempts)

    @property
    def picked(self) -> int | None:
        """Gives the number of the cluster that is highlighted."""
        if self.selected is None:
            return None
        return self.fit().model.numbered_tree.clusters.get(self.selected)

    @property
    def edited_node(self) -> int | None:
        """Gives the selected node, if the present tree has it."""
        return self.selected if self.selected in self.fit().tree.sizes else None

    def plot_axes(self) -> tuple[int, int | None]:
        """Gives the positions of the scatter plot's columns.

        Until the user picks some, they are those that mattered most at first. They stay while a rule tests either.
        """
        fit = self.fit()
        names = [column.name for column in fit.data.columns]
        tested = {column.name for column in fit.model.used_columns}
        shown_axes = self._shown_axes if not tested or tested.intersection(self._shown_axes) else ()
        for axes in (self.axes, shown_axes):
            if axes and set(axes) <= set(names):
                return names.index(axes[0]), names.index(axes[1])
        x, y = leading_axes(fit)
        if y is not None:
            self._shown_axes = (names[x], names[y])
        return x, y

    def turn_plot_to(self, column: int) -> None:
        x, y = self.plot_axes()
        columns = self.fit().data.columns
        self.shows_map = False
        if y is not None and column not in (x, y):
            self.axes = (columns[column].name, columns[y].name)

    def fit(self, progress: Progress = quiet) -> Fit:
        """Gives the present result, with its edits and names."""
        self.analysis.progress = progress
        try:
            fit = self.cached(Fit.named, self.analysis.fit(self.recipe), self.analysis.cluster_names(self.recipe))
        finally:
            self.analysis.progress = quiet  # or later work would report to a line that is gone
        self._groundwork = self.analysis.groundwork(self.recipe)
        first = next((model for model in self._shown_models if model.columns == fit.model.columns), fit.model)
        self._shown_models = (first, fit.model)
        return fit

    @property
    def needs_heavy_fit(self) -> bool:
        """Is this a large table whose fit must start from the beginning? A slider never causes that."""
        if self._groundwork is None:
            return self.n_cells > _HEAVY_CELLS
        return self.table.frame.size > _HEAVY_CELLS and self._groundwork != self.analysis.groundwork(self.recipe)

    def method_fit(self) -> Fit:
        """Gives what the method makes of the table, before any edit or name."""
        return self.analysis.method_fit(self.recipe)

    def dissimilarities(self) -> dict[int, float]:
        """Gives the dissimilarity of the two sides of each branch of the grown tree."""
        return self.analysis.pipeline(self.recipe).dissimilarities(self.method_fit())

    def method(self) -> Method:
        fit = self.method_fit()
        return self.analysis.pipeline(self.recipe).method(fit.chosen, fit.aimed_at)

    def cached(self, function: Callable[..., T], *inputs: object, **options: object) -> T:
        """The function's latest result is kept for these inputs. `options` must not change the result."""
        return self._latest.get(function, inputs, lambda: function(*inputs, **options))

    def has_cached(self, function: Callable[..., object], *inputs: object) -> bool:
        return self._latest.has(function, inputs)

    def drop_results(self) -> None:
        self._latest = Latest()
        self._groundwork = None
        self.as_other.drop_cells()

    def choose(self, recipe: Recipe, said: str = "", file: File | None = None) -> None:
        """Every choice comes through here. One under which the file cannot be read raises, and changes nothing."""
        if recipe == self.recipe and file is None:
            return
        self.analysis.input(recipe)  # raises if the file cannot be read in this way
        revision = Revision(file or self.file, recipe.with_presentation(coloured_like=self._shown_models), said)
        if self.recipe.fit.edited_tree and not recipe.fit.edited_tree:
            revision = replace(revision, said=f"{self._new_fit_warning()} {said}", is_warning=True)
        if not recipe.fit.edited_tree and not self.has_same_tree(recipe):
            self.selected = None

        # What was undone is not dropped: it stays ahead of the new choice, where Redo reaches it.
        self.position += 1
        if self.history[self.position : self.position + 1] == [revision]:
            del self.history[self.position]
        self.history.insert(self.position, revision)

    @property
    def is_history_full(self) -> bool:
        return len(self.history) > MAX_REVISIONS

    def shorten_history(self) -> None:
        """Keeps the half of the revisions that is nearest to the present one. The visitor has confirmed that."""
        start = max(0, min(self.position - MAX_REVISIONS // 4, len(self.history) - MAX_REVISIONS // 2))
        self.history = self.history[start : start + MAX_REVISIONS // 2]
        self.position -= start

    def _new_fit_warning(self) -> str:
        """Warns of a choice that drops the edited or reopened tree."""
        dropped = "the stored tree"
        if self.recipe.fit.edits:
            dropped = f"your {count(len(self.recipe.fit.edits), 'edit')}"
        return f"This is a new fit, with {dropped} set aside. Undo goes back."

    def has_same_tree(self, recipe: Recipe) -> bool:
        """Does this recipe agree with the present one in all that shapes the tree?"""
        return recipe.fits_like(self.recipe) and recipe.fit.edited_tree == self.recipe.fit.edited_tree

    @contextmanager
    def as_one_step(self) -> Iterator[None]:
        """One Undo takes back all that a link or a lesson sets. If there was no work yet, that is the first state."""
        if self._is_in_one_step:
            yield
            return
        start = self.position if self.has_work else -1
        undone = self.history[self.position + 1 :]
        self._is_in_one_step = True
        try:
            yield
        finally:
            self._is_in_one_step = False
            earlier = self.history[: start + 1]
            revision = self.revision
            if not earlier:
                revision = replace(revision, recipe=revision.recipe.with_presentation(coloured_like=()))
                self._shown_models = ()
                self._shown_axes = ()
            elif (earlier[-1].file, earlier[-1].recipe) == (revision.file, revision.recipe):
                revision = earlier.pop()
            self.history = [*earlier, revision, *undone]
            self.position = len(earlier)

    def go(self, steps: int) -> None:
        """Undoes, if `steps` is negative, or else redoes."""
        old_settings = self.settings
        start = self.position
        last_position = len(self.history) - 1
        self.position = min(max(self.position + steps, 0), last_position)
        while not self._has_its_tables():  # such a revision is passed over
            self.position += 1 if steps > 0 else -1
            if not 0 <= self.position <= last_position:
                self.position = start
                break
        if self.settings != old_settings:
            self.selected = None

    def _has_its_tables(self) -> bool:
        try:
            return not Preparation(self.recipe.table.steps).joins or bool(self.analysis.input(self.recipe))
        except DataError:
            return False

    def change(self, said: str = "", /, **settings: Any) -> None:
        """An edited tree stays if the method still gives the tree that it was made from."""
        recipe = self.recipe.tuned(**settings)
        edited_tree = self.recipe.fit.edited_tree
        if edited_tree and not recipe.fit.edited_tree:
            before = self.method_fit()
            still_edited = recipe.with_edits_of(self.recipe)
            with suppress(DataError):  # the page will say why these settings give no result
                after = self.analysis.method_fit(still_edited)
                if after.tree.has_same_rules(before.tree):
                    recipe = still_edited.with_fit(edited_tree=replace(edited_tree, settings=after.settings))
        self.choose(recipe, said)

    def prepare(self, steps: Iterable[Step], required: Collection[Step] = ()) -> None:
        """A `required` step that cannot run raises, and changes nothing. Any other waits."""
        self._choose_table(with_steps(self.analysis, self.recipe, steps, required))

    def add_steps(self, *steps: Step) -> None:
        """A new step replaces the one whose place it takes, such as another roll-up, or the same test of a column."""
        self.prepare(with_added(self.recipe.all_steps, steps), required=steps)

    def replace_step(self, old: Step, *steps: Step) -> None:
        """With no `steps`, the old one is removed."""
        in_place = [step for own in self.recipe.all_steps for step in (steps if own == old else [own])]
        self.prepare(with_added(tuple(in_place), steps), required=steps)

    def reread(self, reading: Reading) -> None:
        self._choose_table(with_reading(self.analysis, self.recipe, reading))

    def _choose_table(self, recipe: Recipe) -> None:
        """A table that is as it was before gets back the edited tree that it last had."""
        if recipe.table != self.recipe.table:
            for revision in reversed(self.history[: self.position]):
                if revision.recipe.table == recipe.table:
                    if revision.file is self.file and revision.recipe.fits_like(recipe):
                        recipe = recipe.with_edits_of(revision.recipe)
                    break
        self.choose(recipe)

    def choose_count(self, k: int | None) -> None:
        """Sets the number of clusters, which then decides in place of η. None leaves it to the method."""
        self.change(n_clusters=k, eta=None, eta_quantile=None)

    def give_every_stage_work(self) -> None:
        changes = settings_with_work(self.analysis.pipeline(self.recipe), self.method_fit())
        if changes is None:
            raise DataError("This table has too few different rows to grow spare leaves.")
        self.change("Grew spare leaves, so that pruning and joining have work. Undo goes back.", **changes)

    def pick(self, cluster: int | None) -> None:
        """Highlights a cluster by selecting its largest leaf. None selects nothing."""
        tree = self.fit().model.numbered_tree
        leaves = [leaf for leaf, number in tree.clusters.items() if number == cluster]
        self.selected = max(leaves, key=lambda leaf: tree.sizes[leaf], default=None)

    def rename(self, cluster: int, name: str) -> None:
        self.choose(self.analysis.renamed(self.recipe, cluster, name.strip()))

    def edit(self, edit: Edit) -> None:
        """An edit that leaves the tree as it is adds nothing to the history."""
        old_tree = self.fit().tree
        recipe = self.analysis.edited(self.recipe, edit)
        if recipe.fit.edited_tree and recipe.fit.edited_tree.numbered_tree == self.fit().model.numbered_tree:
            return
        self.choose(recipe, said=recipe.fit.edits[-1])

        # The selected leaf may have been folded into its parent, so select the last node of its path that remains.
        if self.selected is not None and self.selected in old_tree.sizes:
            new_tree = self.fit().tree
            remaining_path = [node for node in old_tree.path(self.selected) if node in new_tree.sizes]
            self.selected = remaining_path[-1]

    def to_save(self) -> Saved:
        return saved_from(self.revision, self.fit())

    def attempt(self, recipe: Recipe | None = None) -> Attempt:
        """Gives the present result, or that of another recipe, in the form in which it is kept for comparison."""
        recipe = recipe or self.recipe
        fit = self.analysis.fit(recipe).named(self.analysis.cluster_names(recipe))
        fit = fit.shown_as(recipe.display_names(self.analysis.input(recipe)))
        return Attempt(Revision(self.file, recipe), fit.model, fit.labels.astype(np.int16))

    def size(self) -> int:
        """Estimates the bytes that the document takes, without its cached results."""
        revisions = list(self.history)
        label_bytes = 0
        for attempt in self.attempts.values():
            revisions.append(attempt.revision)
            label_bytes += attempt.labels.nbytes

        # Many revisions share one file or one tree, which counts once.
        bytes_by_id = {}
        for revision in revisions:
            bytes_by_id[id(revision.file)] = len(revision.file.content)
            for model in filter(None, (revision.recipe.fit.edited_tree, *revision.recipe.presentation.coloured_like)):
                bytes_by_id[id(model.tree)] = _BYTES_PER_NODE * len(model.tree.sizes)
        return sum(bytes_by_id.values()) + label_bytes
