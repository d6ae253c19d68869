"""Estimators that releases 0.1 and 0.2 pickled. Those hold objects of the classes of their time.

Each such object is unpickled as a plain record of its fields, and the records are turned into the model file that
its release would have saved. From there on it is read like any other.
"""

import sys
from types import ModuleType
from typing import Any

from cubt_core.model.tree import Tree
from cubt_core.storage.model_file import FORMAT, json_text, node_entries

MODEL_FILE = "_model_file"  # the key under which a pickle holds the model file's text

# The classes that are gone, by module. `Reading` and `Spelling` are still where release 0.2 had them.
_OLD_CLASSES = {
    "cubt_core.stages.model": ("Model", "Average"),
    "cubt_core.stages.settings": ("Settings",),
    "cubt_core.stages.tree": ("Tree", "Branch", "Split"),
    "cubt_core.tables.columns": ("Column",),
    "cubt_core.tables.reading": ("Reading",),
    "cubt_core.columns.column": ("Column",),
    "cubt_core.recipe": ("Recipe", "Name"),
    "cubt_core.export.recipe_file": ("Saved",),
}
_LATER_ARGUMENTS = {"min_share": None, "weights": None, "aim": 0.0}
_OLD_DEFAULT_DELTA = 0.2


class _Record:
    """Stands in for any of the old classes. Unpickling gives it the old object's fields."""


def register_old_modules() -> None:
    """Lets `pickle` find the old classes.

    A pickle names `CUBT` before any other class, so importing the estimator is early enough for this.
    """
    for module_name, class_names in _OLD_CLASSES.items():
        module = ModuleType(module_name)
        for class_name in class_names:
            setattr(module, class_name, _Record)
        sys.modules.setdefault(module_name, module)


def upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """Gives an estimator's attributes as this release pickles them."""
    state = _LATER_ARGUMENTS | state
    if "_model" not in state:  # it is not fitted, or was pickled by this release
        return state
    content = _model_content(state.pop("_model"))
    saved = state.pop("_saved", None)
    if saved is not None and saved.digest:
        content["recipe"] = _recipe_entry(saved)
    return {"structure_": None, **state, MODEL_FILE: json_text(content)}


def _model_content(model: Any) -> dict[str, Any]:
    """Gives the content of the model file, in version 2, for the record of an old model."""
    fields = vars(model)
    numbers = fields.get("numbers") or range(len(model.tree.clusters))
    clusters = {leaf: numbers[position] for leaf, position in model.tree.clusters.items()}
    content = {
        "format": FORMAT,
        "version": 2,
        "settings": _settings_entry(model.settings),
        "names": model.names,
        "columns": [_column_entry(column) for column in model.columns],
        "nodes": node_entries(Tree(model.tree.branches, model.tree.sizes, clusters)),
        "profile": [vars(average) for average in fields.get("baseline", ())],
    }
    # Release 0.1 called the reading `spelling`. Release 0.2 had it as `legacy`, and only for a model of 0.1.
    reading = fields.get("spelling") or fields.get("legacy")
    if reading:
        content["decimal"] = reading.decimal
        content["day_first"] = reading.day_first
    return content


def _settings_entry(settings: Any) -> dict[str, Any]:
    entry = dict(vars(settings))
    if entry.get("weights"):
        entry["weights"] = dict(entry["weights"])
    return entry


def _column_entry(column: Any) -> dict[str, Any]:
    entry = dict(vars(column))
    if "spelling" in entry:
        entry["spelling"] = column.spelling.as_entry()
    return entry


def _recipe_entry(saved: Any) -> dict[str, Any]:
    recipe = saved.recipe
    plain_fields = ("roles", "orders", "ignored", "known", "edits", "shown_as", "title", "note", "row_names")
    entry = {name: getattr(recipe, name) for name in plain_fields}
    entry["file"] = saved.digest
    entry["reading"] = {name: value for name, value in vars(recipe.reading).items() if value is not None}

    settings = _settings_entry(recipe.settings)
    if settings["delta"] == _OLD_DEFAULT_DELTA:  # a model file left the default out, as it was not chosen
        del settings["delta"]
    entry["settings"] = settings

    typed_names = {name.text for name in recipe.names}
    entry["suggested"] = [name for name in saved.model.names if name not in typed_names]
    return entry
