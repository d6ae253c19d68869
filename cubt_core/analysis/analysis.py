"""A table and a recipe give a result. The app, the command line and the estimator all get theirs here.

Each step's latest result is kept, so a new recipe reruns only what it changes. A public method takes the recipe,
and hands the private one just the parts that the step depends on.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace

from cubt_core.analysis.recipe import Recipe
from cubt_core.applying import release_0_1
from cubt_core.caching import keeps_latest
from cubt_core.columns.dataset import Dataset
from cubt_core.columns.kinds.base import Column
from cubt_core.columns.row_weights import checked_weights
from cubt_core.columns.totals import columns_that_add_up
from cubt_core.common import Floats, Progress, quiet
from cubt_core.model.edits import Edit, Merge
from cubt_core.model.model import Model
from cubt_core.naming.continuity import Name, matched_names, matched_shades
from cubt_core.naming.names import suggested_names
from cubt_core.notes import Kind, Note
from cubt_core.pipeline import Pipeline
from cubt_core.preparing.preparation import Preparation
from cubt_core.preparing.sources import Source
from cubt_core.profiles.answers import Answers
from cubt_core.profiles.description import Description
from cubt_core.profiles.figures import Figure
from cubt_core.profiles.likely_outcome import give_aways, is_named_after
from cubt_core.profiles.traits import by_strength, traits
from cubt_core.reading.choices import Reading
from cubt_core.reading.spelling import Spelling
from cubt_core.reading.table import Input, check_names, select
from cubt_core.replay.editing import result_of
from cubt_core.stages.fit import Fit

Orders = Mapping[str, tuple[object, ...]]  # by column: its levels, lowest first
_MAX_NAMES = 300


class Analysis(ABC):
    """One table under any recipe. `cubt_core.analysis.inputs` has one for a file, and one for a frame."""

    def __init__(self, progress: Progress = quiet) -> None:
        self.progress = progress

    @abstractmethod
    def input(self, recipe: Recipe) -> Input:
        """The table. It must be the same object for as long as the recipe reads it in the same way."""

    @abstractmethod
    def n_rows(self, recipe: Recipe) -> int:
        """Of the whole table, of which the input may be a sample."""

    def preparation(self, recipe: Recipe) -> Preparation:
        """The steps that gave the input."""
        return Preparation()

    def notes(self, recipe: Recipe) -> list[Note]:
        """On the table. A column that the recipe puts to use is no longer said to be left out."""
        found = self.input(recipe)
        in_use = {*recipe.defining(found.table.roles), recipe.row_weight}
        notes = []
        for note in found.notes:
            if note.kind is Kind.LEFT_OUT:
                note = replace(note, columns=[name for name in note.columns if name not in in_use])
            if note.columns or note.kind is not Kind.LEFT_OUT:
                notes.append(note)
        return notes

    # From the table to numbers

    def orders(self, recipe: Recipe) -> Orders:
        """An order that lacks some of its column's levels is none."""
        return self._orders(self.input(recipe), recipe.orders)

    @keeps_latest
    def _orders(self, source: Input, chosen: Orders) -> Orders:
        orders: dict[str, tuple[object, ...]] = {}
        for name, order in chosen.items():
            if source.table.roles.get(name) != "category":
                continue
            levels = set(source.table.frame[name].dropna().unique())
            orders[name] = ()
            if levels <= set(order):
                orders[name] = tuple(level for level in order if level in levels)
        return orders

    def adding_up(self, recipe: Recipe) -> frozenset[str]:
        """The number columns of which each cluster has a share."""
        source = self.input(recipe)
        guessed = self._guess_adding_up(source)
        numbers = (name for name, role in source.table.roles.items() if role == "number")
        return frozenset(name for name in numbers if recipe.adds_up.get(name, name in guessed))

    @keeps_latest
    def _guess_adding_up(self, source: Input) -> frozenset[str]:
        return columns_that_add_up(source.table.frame, source.table.roles)

    def data(self, recipe: Recipe) -> Dataset:
        """The columns that define the clusters."""
        source = self.input(recipe)
        check_names(recipe.ignored, source.table.frame.columns)
        if recipe.known:
            check_names([recipe.known], source.table.frame.columns)
        data = self._defining_data(source, recipe.defining(source.table.roles), self.orders(recipe), recipe.row_weight)
        if recipe.kept is None or recipe.kept.columns == data.columns:
            return data
        return self._kept_data(source, recipe.kept.columns, recipe.row_weight)

    @keeps_latest
    def _defining_data(self, source: Input, names: list[str], orders: Orders, row_weight: str | None) -> Dataset:
        return Dataset.from_frame(select(source.table, names, orders), source.spellings, _weights(source, row_weight))

    @keeps_latest
    def _describing_data(self, source: Input, names: list[str], orders: Orders, row_weight: str | None) -> Dataset:
        return Dataset.from_frame(select(source.table, names, orders), source.spellings, _weights(source, row_weight))

    @keeps_latest
    def _kept_data(self, source: Input, columns: tuple[Column, ...], row_weight: str | None) -> Dataset:
        """A saved tree counts missing cells and levels as it did then."""
        return replace(Dataset.matching(columns, source.table.frame), weights=_weights(source, row_weight))

    def outcome(self, recipe: Recipe) -> Dataset | None:
        """The column that is set aside to compare with."""
        if recipe.known is None:
            return None
        return self._outcome_data(self.input(recipe), recipe.known, self.orders(recipe), recipe.row_weight)

    @keeps_latest
    def _outcome_data(self, source: Input, name: str, orders: Orders, row_weight: str | None) -> Dataset:
        return Dataset.from_frame(select(source.table, [name], orders), source.spellings, _weights(source, row_weight))

    def give_aways(self, recipe: Recipe) -> list[str]:
        """The defining columns from which the outcome can simply be read off."""
        data = self.data(recipe)
        outcome = self.outcome(recipe)
        return self._give_aways(data, outcome) if outcome else []

    @keeps_latest
    def _give_aways(self, data: Dataset, outcome: Dataset) -> list[str]:
        return give_aways(data, outcome)

    def with_outcome(self, recipe: Recipe, name: str) -> tuple[Recipe, list[str]]:
        """Sets the column aside as the outcome. Its copies are ignored from now on, and their names are returned."""
        roles = self.input(recipe).table.roles
        recipe = recipe.using(roles, {name: "outcome"})
        copies = [other for other in self.give_aways(recipe) if is_named_after(other, name)]
        return recipe.using(roles, dict.fromkeys(copies, "ignored")), copies

    # From numbers to clusters

    def pipeline(self, recipe: Recipe) -> Pipeline:
        pipeline = self._pipeline(self.data(recipe), self.n_rows(recipe))
        pipeline.progress = self.progress
        return pipeline

    @keeps_latest
    def _pipeline(self, data: Dataset, n_rows: int) -> Pipeline:
        return Pipeline(data, n_rows=n_rows)

    def method_fit(self, recipe: Recipe) -> Fit:
        """What the method makes of the table, before any edit or name."""
        names = {column.name for column in self.data(recipe).columns}
        # A column that is left out for now keeps its weight for later.
        weights = tuple((name, weight) for name, weight in recipe.settings.weights or () if name in names)
        outcome = self.outcome(recipe) if recipe.settings.aim else None
        fit = self.pipeline(recipe).fit(replace(recipe.settings, weights=weights), outcome)
        if not recipe.coloured_like:
            return fit
        return self._in_shades(fit, self._matched_shades(recipe.coloured_like, fit, self.input(recipe)))

    @keeps_latest
    def _matched_shades(self, earlier: tuple[Model, ...], fit: Fit, source: Input) -> tuple[int, ...]:
        return matched_shades(earlier, fit, source.table.frame)

    @keeps_latest
    def _in_shades(self, fit: Fit, shades: tuple[int, ...]) -> Fit:
        if shades == fit.model.shades:
            return fit
        return replace(fit, model=replace(fit.model, shades=shades))

    def unnamed(self, recipe: Recipe) -> Fit:
        """With the edited or reopened tree, if the recipe has one."""
        fit = self.method_fit(recipe)
        if recipe.kept:
            return self._with_kept_tree(fit, replace(recipe.kept, names=()), recipe.edits)
        reading = release_0_1.model_reading(recipe.reading)
        row_weight = None
        if recipe.row_weight:
            spelling = self.input(recipe).spellings.get(recipe.row_weight, Spelling())
            row_weight = Source(recipe.row_weight, "number", spelling)
        return self._with_file_choices(fit, reading, self.preparation(recipe), row_weight)

    @keeps_latest
    def _with_kept_tree(self, fit: Fit, kept: Model, edits: tuple[str, ...]) -> Fit:
        return fit.with_model(kept, edits)

    @keeps_latest
    def _with_file_choices(
        self, fit: Fit, reading: Reading, preparation: Preparation, row_weight: Source | None
    ) -> Fit:
        return replace(fit, model=replace(fit.model, reading=reading, preparation=preparation, row_weight=row_weight))

    def displayed(self, recipe: Recipe) -> Fit:
        """The same under the columns' display names. Naming a cluster does not change it."""
        return self._displayed(self.unnamed(recipe), self._display_names(recipe))

    def _display_names(self, recipe: Recipe) -> dict[str, str]:
        return recipe.display_names(self.input(recipe))

    @keeps_latest
    def _displayed(self, fit: Fit, display_names: dict[str, str]) -> Fit:
        return fit.shown_as(display_names)

    # Profiles and names

    def description(self, recipe: Recipe) -> Description:
        source, shown = self.input(recipe), self._display_names(recipe)
        description = self._by_defining_columns(recipe)
        uses = recipe.uses(source.table.roles)
        names = [name for name, use in uses.items() if use in ("describes", "outcome")]
        if names:
            data = self._describing_data(source, names, self.orders(recipe), recipe.row_weight)
            known = names.index(recipe.known) if recipe.known else None
            description = self._with_describing_columns(description, data, shown, self._shown_adding_up(recipe), known)
        figures = recipe.figures
        if figures is not None:
            figures = tuple(Figure(shown.get(column, column), measure) for column, measure in figures)
        return self._with_names(description, self.result(recipe).model.names, figures)

    def _shown_adding_up(self, recipe: Recipe) -> set[str]:
        shown = self._display_names(recipe)
        return {shown.get(name, name) for name in self.adding_up(recipe)}

    def _by_defining_columns(self, recipe: Recipe) -> Description:
        return self._describe(self.displayed(recipe), self._shown_adding_up(recipe))

    @keeps_latest
    def _describe(self, fit: Fit, adding_up: set[str]) -> Description:
        columns = Answers.of(fit.data, fit.labels, fit.tree.n_clusters, adding_up=adding_up)
        return Description(fit, columns, traits(columns))

    @keeps_latest
    def _with_describing_columns(
        self, base: Description, data: Dataset, shown: dict[str, str], adding_up: set[str], known: int | None
    ) -> Description:
        fit = base.fit
        more = Answers.of(data.shown_as(shown), fit.labels, fit.tree.n_clusters, defines=False, adding_up=adding_up)
        all_traits = by_strength([*base.traits, *traits(more)])
        return Description(fit, [*base.columns, *more], all_traits, None if known is None else more[known])

    @keeps_latest
    def _with_names(
        self, description: Description, names: tuple[str, ...], figures: tuple[Figure, ...] | None
    ) -> Description:
        return replace(description, fit=description.fit.named(names), chosen_figures=figures)

    def typed_names(self, recipe: Recipe) -> dict[int, Name]:
        """By the cluster's number."""
        return self._typed_names(self.unnamed(recipe), self.input(recipe), recipe.names)

    @keeps_latest
    def _typed_names(self, fit: Fit, source: Input, names: tuple[Name, ...]) -> dict[int, Name]:
        return matched_names(names, fit, source.table.frame)

    def result(self, recipe: Recipe) -> Fit:
        """The finished fit. A cluster has the name that was typed, or else its saved one, or else a suggested one."""
        fit = self.unnamed(recipe)
        given = {}
        if recipe.kept and recipe.kept.names:
            given = dict(zip(recipe.kept.numbers, recipe.kept.names, strict=True))
        given |= {number: name.text for number, name in self.typed_names(recipe).items()}
        names = [given.get(number, "") for number in fit.model.numbers]
        return self._named(fit, self._by_defining_columns(recipe), names)

    @keeps_latest
    def _named(self, fit: Fit, description: Description, given: list[str]) -> Fit:
        names = list(given)
        if all(names):
            return fit.named(tuple(names))
        for position, suggested in enumerate(suggested_names(description.fit.model, description.traits)):
            if not names[position]:
                is_taken = suggested in names
                names[position] = f"Segment {fit.model.numbers[position]}" if is_taken else suggested
        return fit.named(tuple(names))

    # Changes that a person makes, each of which gives a new recipe

    def renamed(self, recipe: Recipe, cluster: int, text: str) -> Recipe:
        """An empty `text` brings the suggested name back."""
        old = self.typed_names(recipe).get(cluster)
        names = [name for name in recipe.names if name is not old][-_MAX_NAMES:]
        if text:
            names.append(Name(text, self.unnamed(recipe).model, cluster))
        kept = recipe.kept
        if kept and kept.names:
            saved = dict(zip(kept.numbers, kept.names, strict=True)) | {cluster: ""}
            kept = replace(kept, names=tuple(saved[number] for number in kept.numbers))
        return replace(recipe, kept=kept, names=tuple(names))

    def edited(self, recipe: Recipe, edit: Edit) -> Recipe:
        """A cluster that the edit leaves alone keeps its suggested name too."""
        fit, typed = self.result(recipe), self.typed_names(recipe)
        result = result_of(self.displayed(recipe).named(fit.model.names), edit)
        names = dict(zip(fit.model.numbers, fit.model.names, strict=True)) | dict.fromkeys(result.touched, "")
        model = fit.model.with_tree(result.tree)
        model = replace(model, names=tuple(names[number] for number in model.numbers))

        texts = {cluster: name.text for cluster, name in typed.items()}
        if isinstance(edit, Merge) and edit.cluster in texts:
            texts.setdefault(edit.into, texts[edit.cluster])
        unused = [name for name in recipe.names if not any(name is used for used in typed.values())]
        moved = [Name(text, model, cluster) for cluster, text in texts.items() if cluster in model.numbers]
        return replace(recipe, kept=model, edits=(*recipe.edits, result.sentence), names=(*unused, *moved))


def _weights(source: Input, row_weight: str | None) -> Floats | None:
    if row_weight is None:
        return None
    check_names([row_weight], source.table.frame.columns)
    return checked_weights(source.table.frame[row_weight])
