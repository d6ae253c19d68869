"""The recipe inside a model file. The columns that define the clusters and the tree stand beside it."""

from dataclasses import dataclass, replace
from typing import Any

from cubt_core.applying import release_0_1
from cubt_core.model.model import Model
from cubt_core.model.settings import Settings
from cubt_core.reading.choices import Reading
from cubt_core.recipe import Name, Recipe

_OF_REPORT = ("title", "note", "row_names")


@dataclass(frozen=True)
class Saved:
    model: Model
    recipe: Recipe  # which keeps the model
    digest: str | None = None  # of the fitted file; None if the model was saved without a recipe


def recipe_entry(saved: Saved) -> dict[str, Any]:
    recipe, names = saved.recipe, saved.model.names
    typed = {name.text for name in recipe.names}
    return {
        "file": saved.digest,
        "reading": _reading_entry(recipe.reading),
        "roles": dict(recipe.roles),
        "orders": dict(recipe.orders),
        "ignored": recipe.ignored,
        "known": recipe.known,
        "settings": recipe.settings.arguments(only_chosen=True),
        "edits": recipe.edits,
        "shown_as": dict(recipe.shown_as),
        "adds_up": dict(recipe.adds_up),
        **{name: getattr(recipe, name) for name in _OF_REPORT},
        "suggested": [name for name in names if name not in typed],
    }


def saved_work(model: Model, entry: dict[str, Any] | None) -> Saved:
    """Without a recipe, the model itself tells most of what was chosen."""
    suggested = entry["suggested"] if entry else ()
    names = [Name(text, model, n) for n, text in zip(model.numbers, model.names, strict=False) if text not in suggested]
    recipe = Recipe(columns=tuple(column.name for column in model.columns), kept=model, names=tuple(names))
    if entry is None:
        missing = tuple((column.name, code) for column in model.columns for code in column.spelling.missing)
        orders = {column.name: column.typed_levels() for column in model.columns if column.ordered}
        settings = model.settings.without_old_defaults()
        return Saved(model, replace(recipe, reading=Reading(missing=missing), orders=orders, settings=settings))
    recipe = replace(
        recipe,
        reading=_reading(entry["reading"]),
        roles=entry["roles"],
        orders={name: tuple(order) for name, order in entry["orders"].items()},
        ignored=tuple(entry["ignored"]),
        known=entry["known"],
        settings=Settings(**entry["settings"]),
        edits=tuple(entry["edits"]),
        **{name: entry[name] for name in ("shown_as", "adds_up", *_OF_REPORT) if name in entry},
    )
    return Saved(model, recipe, entry["file"])


def _reading_entry(reading: Reading) -> dict[str, Any]:
    entry = {name: value for name, value in vars(reading).items() if value != getattr(Reading, name)}
    if release_0_1.is_used_by(reading):
        del entry["guesses"]
        entry["legacy"] = True
    return entry


def _reading(entry: dict[str, Any]) -> Reading:
    choices = dict(entry)
    choices["missing"] = tuple(map(tuple, entry.get("missing", ())))
    if choices.pop("legacy", False):
        choices["guesses"] = release_0_1.GUESSES
    return Reading(**choices)
