"""A table and a recipe give a result. The app, the command line and the estimator all get theirs here.

There is one path, with a stretch for each part of the recipe: `input` gives the table, `fit` the clusters, and
`description` what people read. Each step's latest result is kept, so a new recipe reruns only what it changes.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

from cubt_core.analysis.recipe import Orders, Recipe, Use
from cubt_core.applying import release_0_1
from cubt_core.caching import Latest
from cubt_core.columns.dataset import Dataset
from cubt_core.columns.kinds.base import Column
from cubt_core.columns.kinds.number import NumberColumn
from cubt_core.columns.row_weights import checked_weights
from cubt_core.columns.totals import columns_that_add_up
from cubt_core.common import Floats, Progress, quiet
from cubt_core.model.edits import Edit, Merge
from cubt_core.model.presentation import CardFigure, Name
from cubt_core.naming.continuity import matched_names, matched_shades
from cubt_core.naming.names import suggested_names
from cubt_core.notes import Kind, Note
from cubt_core.pipeline import Pipeline
from cubt_core.preparing.preparation import Preparation
from cubt_core.profiles.description import Description
from cubt_core.profiles.likely_outcome import give_aways, is_named_after
from cubt_core.reading.choices import Reading
from cubt_core.reading.spelling import Spelling
from cubt_core.reading.table import Input, check_names, select
from cubt_core.replay.editing import result_of
from cubt_core.stages.fit import Fit

_MAX_NAMES = 300


class Analysis(ABC):
    """Analyses one table under any recipe. `inputs.py` has an analysis for a file, and one for a frame."""

    def __init__(self, progress: Progress = quiet) -> None:
        self.progress = progress
        self._latest = Latest()

    # The table

    @abstractmethod
    def input(self, recipe: Recipe) -> Input:
        """Gives the table, which must be the same object for as long as the recipe reads it in the same way."""

    @abstractmethod
    def n_rows(self, recipe: Recipe) -> int:
        """Counts the rows of the whole table, of which the input may be a sample."""

    def preparation(self, recipe: Recipe) -> Preparation:
        """Gives the steps that made the input."""
        return Preparation()

    def notes(self, recipe: Recipe) -> list[Note]:
        """Gives the notes on the table. A column that the recipe puts to use is no longer said to be left out."""
        found = self.input(recipe)
        in_use = {*recipe.defining(found.table.roles), recipe.fit.row_weight}
        notes = []
        for note in found.notes:
            if note.kind is Kind.LEFT_OUT:
                note = replace(note, columns=[name for name in note.columns if name not in in_use])
            if note.columns or note.kind is not Kind.LEFT_OUT:
                notes.append(note)
        return notes

    def orders(self, recipe: Recipe) -> Orders:
        """Gives the chosen orders as they apply to the table. One that lacks some of its column's levels is none."""
        return self._latest.call(_orders_within, self.input(recipe), recipe.table.orders)

    # The fit

    def data(self, recipe: Recipe) -> Dataset:
        """Encodes the columns that define the clusters."""
        found = self.input(recipe)
        choices = recipe.fit
        check_names(choices.ignored, found.table.frame.columns)
        if choices.outcome:
            check_names([choices.outcome], found.table.frame.columns)
        data = self._encoded(recipe, "defines", recipe.defining(found.table.roles))
        if choices.edited_tree is None or choices.edited_tree.columns == data.columns:
            return data
        # A saved tree counts missing cells and levels as it did then.
        return self._latest.call(_encoded_like, found, choices.edited_tree.columns, choices.row_weight)

    def outcome(self, recipe: Recipe) -> Dataset | None:
        """Encodes the column that is set aside to compare with."""
        if recipe.fit.outcome is None:
            return None
        return self._encoded(recipe, "outcome", [recipe.fit.outcome])

    def _encoded(self, recipe: Recipe, use: Use, names: list[str]) -> Dataset:
        """Keeps one dataset for each use, so that a change in one of them leaves the others as they are."""
        inputs = (self.input(recipe), names, self.orders(recipe), recipe.fit.row_weight)
        return self._latest.get(use, inputs, lambda: _encoded(*inputs))

    def give_aways(self, recipe: Recipe) -> list[str]:
        """Names the defining columns from which the outcome can simply be read off."""
        data = self.data(recipe)
        outcome = self.outcome(recipe)
        return self._latest.call(give_aways, data, outcome) if outcome else []

    def groundwork(self, recipe: Recipe) -> object:
        """Gives the choices whose change makes a fit start from the beginning. No slider is among them."""
        columns = recipe.defining(self.input(recipe).table.roles)
        settings = recipe.fit.settings
        placing = (settings.method, settings.scale, settings.weights, settings.min_share)
        return recipe.table, columns, recipe.fit.row_weight, placing

    def pipeline(self, recipe: Recipe) -> Pipeline:
        pipeline = self._latest.call(Pipeline, self.data(recipe), quiet, self.n_rows(recipe))
        pipeline.progress = self.progress
        return pipeline

    def method_fit(self, recipe: Recipe) -> Fit:
        """Runs the three stages. The clusters take the colours that their rows had before."""
        settings = recipe.fit.settings
        names = {column.name for column in self.data(recipe).columns}
        # A column that is left out for now keeps its weight for later.
        weights = tuple((name, weight) for name, weight in settings.weights or () if name in names)
        outcome = self.outcome(recipe) if settings.aim else None
        fit = self.pipeline(recipe).fit(replace(settings, weights=weights), outcome)

        earlier = recipe.presentation.coloured_like
        if not earlier:
            return fit
        shades = self._latest.call(matched_shades, earlier, fit, self.input(recipe))
        return self._latest.call(Fit.in_shades, fit, shades)

    def fit(self, recipe: Recipe) -> Fit:
        """Gives the clusters, by the edited tree if there is one. They have no names yet."""
        fit = self.method_fit(recipe)
        choices = recipe.fit
        if choices.edited_tree:
            return self._latest.call(Fit.with_model, fit, replace(choices.edited_tree, names=()), choices.edits)

        reading = release_0_1.model_reading(recipe.table.reading)
        row_weight = None
        if choices.row_weight:
            spelling = self.input(recipe).spellings.get(choices.row_weight, Spelling())
            row_weight = NumberColumn(choices.row_weight, spelling=spelling)
        return self._latest.call(_for_new_files, fit, reading, self.preparation(recipe), row_weight)

    # The presentation

    def description(self, recipe: Recipe) -> Description:
        """Describes the named clusters by every column that is not ignored."""
        found = self.input(recipe)
        shown = recipe.display_names(found)
        description = self._by_defining_columns(recipe)

        names = [name for name, use in recipe.uses(found.table.roles).items() if use in ("describes", "outcome")]
        if names:
            data = self._encoded(recipe, "describes", names)
            outcome = names.index(recipe.fit.outcome) if recipe.fit.outcome else None
            description = self._latest.call(Description.with_columns, description, data, shown, outcome)

        figures = recipe.presentation.figures
        if figures is not None:
            figures = tuple(CardFigure(shown.get(column, column), measure) for column, measure in figures)
        return self._latest.call(Description.presented, description, self.cluster_names(recipe), figures)

    def _by_defining_columns(self, recipe: Recipe) -> Description:
        shown = recipe.display_names(self.input(recipe))
        fit = self._latest.call(Fit.shown_as, self.fit(recipe), shown)
        adding_up = {shown.get(name, name) for name in self.adding_up(recipe)}
        return self._latest.call(Description.of, fit, adding_up)

    def adding_up(self, recipe: Recipe) -> frozenset[str]:
        """Names the number columns of which each cluster has a share."""
        found = self.input(recipe)
        guessed = self._latest.call(_guess_adding_up, found)
        numbers = (name for name, role in found.table.roles.items() if role == "number")
        stated = {**found.adds_up, **recipe.presentation.adds_up}
        return frozenset(name for name in numbers if stated.get(name, name in guessed))

    def typed_names(self, recipe: Recipe) -> dict[int, Name]:
        """Gives the typed names that still have a cluster, by that cluster's number."""
        return self._latest.call(matched_names, recipe.presentation.names, self.fit(recipe), self.input(recipe))

    def cluster_names(self, recipe: Recipe) -> tuple[str, ...]:
        """Gives each cluster the name that was typed, or else its saved one, or else a suggested one."""
        numbers = self.fit(recipe).model.numbers
        tree = recipe.fit.edited_tree
        given = {}
        if tree and tree.names:
            given = dict(zip(tree.numbers, tree.names, strict=True))
        given |= {number: name.text for number, name in self.typed_names(recipe).items()}
        names = [given.get(number, "") for number in numbers]
        if all(names):
            return tuple(names)

        suggestions = self._latest.call(_suggestions, self._by_defining_columns(recipe))
        for position, suggested in enumerate(suggestions):
            if not names[position]:
                is_taken = suggested in names
                names[position] = f"Segment {numbers[position]}" if is_taken else suggested
        return tuple(names)

    # Changes that a person makes, each of which gives a new recipe

    def with_outcome(self, recipe: Recipe, name: str) -> tuple[Recipe, list[str]]:
        """Sets the column aside as the outcome. Its copies are ignored from now on, and their names are returned."""
        roles = self.input(recipe).table.roles
        recipe = recipe.using(roles, {name: "outcome"})
        copies = [other for other in self.give_aways(recipe) if is_named_after(other, name)]
        return recipe.using(roles, dict.fromkeys(copies, "ignored")), copies

    def renamed(self, recipe: Recipe, cluster: int, text: str) -> Recipe:
        """Names a cluster. An empty `text` brings the suggested name back."""
        old = self.typed_names(recipe).get(cluster)
        names = [name for name in recipe.presentation.names if name is not old][-_MAX_NAMES:]
        if text:
            names.append(Name(text, self.fit(recipe).model, cluster))
        tree = recipe.fit.edited_tree
        if tree and tree.names:
            saved = dict(zip(tree.numbers, tree.names, strict=True)) | {cluster: ""}
            tree = replace(tree, names=tuple(saved[number] for number in tree.numbers))
        return recipe.with_fit(edited_tree=tree).with_presentation(names=tuple(names))

    def edited(self, recipe: Recipe, edit: Edit) -> Recipe:
        """Edits the tree. A cluster that the edit leaves alone keeps its suggested name too."""
        shown = self.description(recipe).fit
        result = result_of(shown, edit)
        names = dict(zip(shown.model.numbers, shown.model.names, strict=True)) | dict.fromkeys(result.touched, "")
        model = self.fit(recipe).model.with_tree(result.tree)
        model = replace(model, names=tuple(names[number] for number in model.numbers))

        typed = self.typed_names(recipe)
        texts = {cluster: name.text for cluster, name in typed.items()}
        if isinstance(edit, Merge) and edit.cluster in texts:
            texts.setdefault(edit.into, texts[edit.cluster])
        unused = [name for name in recipe.presentation.names if not any(name is used for used in typed.values())]
        moved = [Name(text, model, cluster) for cluster, text in texts.items() if cluster in model.numbers]
        recipe = recipe.with_fit(edited_tree=model, edits=(*recipe.fit.edits, result.sentence))
        return recipe.with_presentation(names=(*unused, *moved))


def _orders_within(found: Input, chosen: Orders) -> Orders:
    orders: dict[str, tuple[object, ...]] = {}
    for name, order in chosen.items():
        if found.table.roles.get(name) != "category":
            continue
        levels = set(found.table.frame[name].dropna().unique())
        orders[name] = ()
        if levels <= set(order):
            orders[name] = tuple(level for level in order if level in levels)
    return orders


def _encoded(found: Input, names: list[str], orders: Orders, row_weight: str | None) -> Dataset:
    return Dataset.from_frame(select(found.table, names, orders), found.spellings, _weights(found, row_weight))


def _encoded_like(found: Input, columns: tuple[Column, ...], row_weight: str | None) -> Dataset:
    return replace(Dataset.matching(columns, found.table.frame), weights=_weights(found, row_weight))


def _weights(found: Input, row_weight: str | None) -> Floats | None:
    if row_weight is None:
        return None
    check_names([row_weight], found.table.frame.columns)
    return checked_weights(found.table.frame[row_weight])


def _for_new_files(fit: Fit, reading: Reading, preparation: Preparation, row_weight: Column | None) -> Fit:
    """Tells the model how its table came from the file, so that it can treat a new file alike."""
    return replace(fit, model=replace(fit.model, reading=reading, preparation=preparation, row_weight=row_weight))


def _guess_adding_up(found: Input) -> frozenset[str]:
    return columns_that_add_up(found.table.frame, found.table.roles)


def _suggestions(description: Description) -> Sequence[str]:
    return suggested_names(description.fit.model, description.traits)
