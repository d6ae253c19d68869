"""The recipe inside a model file. It leaves out the tree and the defining columns, which the model has already."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

from cubt_core.analysis.recipe import FitChoices, Presentation, Recipe, TableChoices
from cubt_core.model.model import Model
from cubt_core.model.presentation import CardFigure, Name
from cubt_core.model.settings import Settings
from cubt_core.reading.choices import Reading

_OPTIONAL_FIELDS = ("shown_as", "adds_up", "title", "note", "row_names")  # an older file may lack these


@dataclass(frozen=True)
class Saved:
    """All that a model file holds."""

    model: Model
    recipe: Recipe  # when read from a file, it has the model as its edited tree
    digest: str | None = None  # of the fitted file; None if the model was saved without a recipe
    simulation: tuple[float, int] | None = None  # σ and the seed, if that file is one of the app's simulated samples


def recipe_entry(saved: Saved) -> dict[str, Any]:
    recipe = saved.recipe
    typed_names = {name.text for name in recipe.presentation.names}
    entry: dict[str, Any] = {
        "file": saved.digest,
        "reading": recipe.table.reading.chosen(),
        "roles": dict(recipe.table.roles),
        "orders": dict(recipe.table.orders),
        "ignored": recipe.fit.ignored,
        "known": recipe.fit.outcome,
        "settings": recipe.fit.settings.arguments(only_chosen=True),
        "edits": recipe.fit.edits,
        "shown_as": dict(recipe.presentation.shown_as),
        "adds_up": dict(recipe.presentation.adds_up),
        "figures": recipe.presentation.figures,
        "title": recipe.presentation.title,
        "note": recipe.presentation.note,
        "row_names": recipe.presentation.row_names,
        "suggested": [name for name in saved.model.names if name not in typed_names],
    }
    if saved.simulation:
        entry["simulation"] = saved.simulation
    return entry


def saved_work(model: Model, entry: dict[str, Any] | None) -> Saved:
    """Gives the model with the recipe that its file's `entry` holds, if it has one."""
    if entry is None:
        return Saved(model, _recipe_from_model(model))
    optional = {name: entry[name] for name in _OPTIONAL_FIELDS if name in entry}
    if entry.get("figures") is not None:
        optional["figures"] = tuple(CardFigure(*figure) for figure in entry["figures"])
    recipe = _recipe_keeping(model, entry["suggested"]).with_presentation(**optional)
    recipe = recipe.with_table(
        reading=_read_reading(entry["reading"]),
        roles=entry["roles"],
        orders={name: tuple(order) for name, order in entry["orders"].items()},
    )
    recipe = recipe.with_fit(
        ignored=tuple(entry["ignored"]),
        outcome=entry["known"],
        settings=Settings(**entry["settings"]),
        edits=tuple(entry["edits"]),
    )
    simulation = None
    if "simulation" in entry:
        sigma, seed = entry["simulation"]
        simulation = (float(sigma), int(seed))
    return Saved(model, recipe, entry["file"], simulation)


def _recipe_keeping(model: Model, suggested: Collection[str] = ()) -> Recipe:
    """Gives a recipe with the model's columns and tree. Any name that was not suggested counts as typed."""
    names = []
    for number, text in zip(model.numbers, model.names, strict=False):  # a model may have no names
        if text not in suggested:
            names.append(Name(text, model, number))
    columns = tuple(column.name for column in model.columns)
    row_weight = model.row_weight.name if model.row_weight else None
    fit = FitChoices(columns, row_weight=row_weight, edited_tree=model)
    return Recipe(TableChoices(steps=model.preparation.steps), fit, Presentation(tuple(names)))


def _recipe_from_model(model: Model) -> Recipe:
    """Without a saved recipe, the model itself tells most of what was chosen."""
    missing = []
    orders = {}
    for column in model.columns:
        missing += [(column.name, code) for code in column.spelling.missing]
        if column.ordered:
            orders[column.name] = column.typed_levels()
    recipe = _recipe_keeping(model).with_table(reading=Reading(missing=tuple(missing)), orders=orders)
    return recipe.with_fit(settings=model.settings.without_old_defaults())


def _read_reading(entry: dict[str, Any]) -> Reading:
    missing = tuple(tuple(pair) for pair in entry.get("missing", ()))
    return replace(Reading(**entry), missing=missing)
