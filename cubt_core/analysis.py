"""A file and a recipe give a result. The app and the command line both get theirs here."""

import io
from dataclasses import replace
from typing import Any, BinaryIO

from cubt_core.applying import release_0_1
from cubt_core.columns.dataset import Dataset
from cubt_core.common import Latest, Progress, quiet
from cubt_core.explain.answers import Answers
from cubt_core.explain.description import Description
from cubt_core.explain.editing import result_of
from cubt_core.explain.names import suggested_names
from cubt_core.explain.profiles import by_strength, traits
from cubt_core.explain.typed_names import matched_names
from cubt_core.model.edits import Edit, Merge
from cubt_core.pipeline import Pipeline
from cubt_core.reading import limits
from cubt_core.reading.choices import Reading
from cubt_core.reading.raw import RawTable, raw_tables
from cubt_core.reading.sampling import FileSample, sample_of
from cubt_core.reading.table import Parsed, check_names, parsed, select
from cubt_core.recipe import Name, Recipe
from cubt_core.stages.fit import Fit

_MAX_NAMES = 300


class Analysis:
    """One file under any recipe. Each step's latest result is kept, so a new recipe reruns only what it changes."""

    def __init__(self, file: BinaryIO | bytes, progress: Progress = quiet, sampling_seed: int | None = None) -> None:
        """With `sampling_seed`, a file past the limits is sampled instead of refused."""
        self.progress, self._seed = progress, sampling_seed
        self._file = io.BytesIO(file) if isinstance(file, bytes) else file
        self._latest = Latest()

    def _read(self, reading: Reading) -> RawTable | FileSample:
        # These choices concern the cells, and need no new pass over the file.
        layout = replace(reading, decimal=None, day_first=None, missing=())

        def read() -> RawTable | FileSample:
            try:
                (raw,) = raw_tables(self._file, layout)
                return raw
            except limits.TooLongError:
                if self._seed is None:
                    raise
            return sample_of(raw_tables(self._file, layout, limits.CHUNK_CELLS), self._seed)

        return self._latest.get("raw", layout, read)

    def sample_of(self, recipe: Recipe) -> FileSample | None:
        return found if isinstance(found := self._read(recipe.reading), FileSample) else None

    def _raw(self, reading: Reading) -> RawTable:
        raw = found.raw if isinstance(found := self._read(reading), FileSample) else found
        of_cells: dict[str, Any] = {name: getattr(reading, name) for name in ("decimal", "day_first", "missing")}
        return replace(raw, reading=replace(raw.reading, **of_cells))

    def names(self, reading: Reading) -> list[str]:
        return list(self._raw(reading).cells.column_names)

    def parsed(self, recipe: Recipe) -> Parsed:
        def parse() -> Parsed:
            sample = self.sample_of(recipe)
            leading = list(parsed(sample.head, {}).table.roles.items())[:1] if sample else []
            numbered = {name: role for name, role in leading if role == "identifier"}
            return parsed(self._raw(recipe.reading), numbered | dict(recipe.roles))

        return self._latest.get("parsed", (recipe.reading, recipe.roles), parse)

    def orders(self, recipe: Recipe) -> dict[str, tuple[object, ...]]:
        """An order that lacks some of its column's levels is none."""
        table = self.parsed(recipe).table

        def finished() -> dict[str, tuple[object, ...]]:
            present = {name: set(table.frame[name].dropna().unique()) for name in recipe.orders if name in table.roles}
            return {
                name: tuple(level for level in recipe.orders[name] if level in levels)
                * (levels <= set(recipe.orders[name]))
                for name, levels in present.items()
                if table.roles[name] == "category"
            }

        return self._latest.get("orders", (table, recipe.orders), finished)

    def data(self, recipe: Recipe) -> Dataset:
        table, orders = self.parsed(recipe).table, self.orders(recipe)
        check_names([*recipe.ignored, *filter(None, [recipe.known])], table.frame.columns)
        names = recipe.defining(table.roles)
        data = self._latest.get(
            "data",
            (table, names, orders),
            lambda: Dataset.from_frame(select(table, names, orders), self.parsed(recipe).spellings),
        )
        if recipe.kept is None or recipe.kept.columns == data.columns:
            return data
        columns = recipe.kept.columns  # a saved tree counts missing cells and levels as it did then
        return self._latest.get("kept data", (table, columns), lambda: Dataset.matching(columns, table.frame))

    def pipeline(self, recipe: Recipe) -> Pipeline:
        data, sample = self.data(recipe), self.sample_of(recipe)
        pipeline = self._latest.get("pipeline", data, lambda: Pipeline(data, n_rows=sample.n_rows if sample else None))
        pipeline.progress = self.progress
        return pipeline

    def method_fit(self, recipe: Recipe) -> Fit:
        """What the method makes of the table, before any edit or name."""
        names = {column.name for column in self.data(recipe).columns}
        # A column that is left out for now keeps its weight for later.
        weights = {name: weight for name, weight in recipe.settings.weights or () if name in names}
        return self.pipeline(recipe).fit(replace(recipe.settings, weights=tuple(weights.items())))

    def unnamed(self, recipe: Recipe) -> Fit:
        fit, kept, reading = self.method_fit(recipe), recipe.kept, recipe.reading

        def finish() -> Fit:
            if kept:
                return fit.with_model(kept, recipe.edits)
            return replace(fit, model=replace(fit.model, reading=release_0_1.model_reading(reading)))

        return self._latest.get("unnamed", (fit, kept and (kept.tree, kept.numbers), recipe.edits), finish)

    def _defining(self, recipe: Recipe) -> Description:
        """Before any names, and without the columns that only describe."""
        fit, shown = self.unnamed(recipe), recipe.display_names(self.parsed(recipe).table.roles)

        def profile() -> Description:
            displayed = fit.shown_as(shown)
            columns = Answers.of(displayed.data, fit.labels, fit.tree.n_clusters)
            return Description(displayed, columns, traits(columns))

        return self._latest.get("defining", (fit, shown), profile)

    def description(self, recipe: Recipe) -> Description:
        base, fit, table = self._defining(recipe), self.result(recipe), self.parsed(recipe).table
        names = [name for name, use in recipe.uses(table.roles).items() if use == "describes" or name == recipe.known]
        orders, shown = self.orders(recipe), recipe.display_names(table.roles)

        def describe() -> Description:
            if not names:
                return base
            data = self._latest.get(
                "describing",
                (table, names, orders),
                lambda: Dataset.from_frame(select(table, names, orders), self.parsed(recipe).spellings),
            )
            more = Answers.of(data.shown_as(shown), fit.labels, fit.tree.n_clusters, defines=False)
            known = more[names.index(recipe.known)] if recipe.known else None
            return Description(base.fit, [*base.columns, *more], by_strength([*base.traits, *traits(more)]), known)

        whole = self._latest.get("described", (base, names, orders, recipe.known), describe)
        return self._latest.get(
            "description", (whole, fit), lambda: replace(whole, fit=whole.fit.named(fit.model.names))
        )

    def typed_names(self, recipe: Recipe) -> dict[int, Name]:
        """By the cluster's number."""
        fit, frame = self.unnamed(recipe), self.parsed(recipe).table.frame
        return self._latest.get("typed", (fit, recipe.names), lambda: matched_names(recipe.names, fit, frame))

    def result(self, recipe: Recipe) -> Fit:
        fit = self.unnamed(recipe)
        base = self._defining(recipe)
        held = recipe.kept.names if recipe.kept else ()

        def name() -> Fit:
            typed, numbers = self.typed_names(recipe), fit.model.numbers
            names = [typed[n].text if n in typed else held[at] if held else "" for at, n in enumerate(numbers)]
            for at, suggested in enumerate(() if all(names) else suggested_names(base.fit.model, base.traits)):
                names[at] = names[at] or (f"{suggested} ({numbers[at]})" if suggested in names else suggested)
            return fit.named(tuple(names))

        return self._latest.get("named", (base, recipe.names, held), name)

    def renamed(self, recipe: Recipe, cluster: int, text: str) -> Recipe:
        """An empty `text` brings the suggested name back."""
        model, old = self.unnamed(recipe).model, self.typed_names(recipe).get(cluster)
        names = [name for name in recipe.names if name is not old][-_MAX_NAMES:]
        kept = recipe.kept
        if kept and kept.names:
            kept = replace(
                kept, names=tuple(name * (n != cluster) for n, name in zip(kept.numbers, kept.names, strict=True))
            )
        return replace(recipe, kept=kept, names=(*names, *[Name(text, model, cluster)] * bool(text)))

    def edited(self, recipe: Recipe, edit: Edit) -> Recipe:
        """A cluster that the edit leaves alone keeps its suggested name too."""
        fit, typed = self.result(recipe), self.typed_names(recipe)
        result = result_of(fit, edit)
        model = fit.model.with_tree(result.tree)
        names = dict(zip(fit.model.numbers, fit.model.names, strict=True))
        model = replace(model, names=tuple("" if n in result.touched else names[n] for n in model.numbers))
        texts = {cluster: name.text for cluster, name in typed.items()}
        if isinstance(edit, Merge) and edit.cluster in texts:
            texts.setdefault(edit.into, texts[edit.cluster])
        dormant = [name for name in recipe.names if not any(name is used for used in typed.values())]
        moved = [Name(text, model, cluster) for cluster, text in texts.items() if cluster in model.numbers]
        return replace(recipe, kept=model, edits=(*recipe.edits, result.sentence), names=(*dormant, *moved))
