"""The flags of `cubt fit` as a recipe."""

import argparse
from dataclasses import replace

from cubt_core.cli.files import given, given_reading
from cubt_core.common import DataError, listing
from cubt_core.inputs import FileAnalysis
from cubt_core.model.settings import Settings
from cubt_core.reading.choices import Reading
from cubt_core.reading.table import opened
from cubt_core.recipe import Recipe
from cubt_core.storage.model_file import read_saved
from cubt_core.storage.reopen import losses, refitted

_STOPS = ("n_clusters", "eta", "eta_quantile")


def chosen_recipe(options: argparse.Namespace, analysis: FileAnalysis) -> tuple[Recipe, list[str]]:
    """With `--like`, the other flags override the saved choices. Also gives notes."""
    settings, weights = given(options, Settings), dict(options.weights or ())
    settings.pop("weights", None)
    Settings(**settings).without_conflicts()
    recipe, saved = Recipe(Reading(**given_reading(options))), None
    if options.like:
        with opened(options.like) as file:
            saved = read_saved(file)
        recipe = refitted(saved, analysis, **given_reading(options))
    stops = dict.fromkeys(_STOPS) if settings.keys() & set(_STOPS) else {}
    recipe = recipe.tuned(**stops | settings, weights=dict(recipe.settings.weights or ()) | weights).refit(
        roles={**recipe.roles, **dict.fromkeys(options.categories, "category")},
        columns=tuple(options.columns) if options.columns else recipe.columns,
        ignored=(*(name for name in recipe.ignored if name not in (options.columns or ())), *options.ignore),
        known=options.known or recipe.known,
    )
    recipe = replace(recipe, title=options.title or recipe.title)
    defining = recipe.defining(analysis.input(recipe).table.roles)
    if unknown := [name for name in weights if name not in defining]:
        raise DataError(f"{listing(unknown)} has a weight, but the columns clustered are {listing(defining, 12)}.")
    return recipe, losses(saved, analysis, recipe) if saved else []
