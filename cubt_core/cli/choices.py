"""The flags of `cubt fit` as a recipe."""

import argparse
import shlex
from collections.abc import Collection
from typing import Any

from cubt_core.analysis.inputs import FileAnalysis
from cubt_core.analysis.recipe import Recipe, TableChoices
from cubt_core.cli.files import given, given_reading
from cubt_core.cli.steps import check_flags, with_flagged_steps
from cubt_core.columns.names import name_among
from cubt_core.common import DataError, listing, quote
from cubt_core.model.settings import Settings
from cubt_core.preparing.other_tables import MissingTableError
from cubt_core.profiles.likely_outcome import likely_outcome
from cubt_core.reading.choices import Reading
from cubt_core.reading.roles import Role
from cubt_core.reading.survey_weights import likely_weight
from cubt_core.reading.table import check_names, opened
from cubt_core.storage.model_file import read_saved
from cubt_core.storage.reopen import losses, refitted

_STOPPING_RULES = ("n_clusters", "eta", "eta_quantile")  # at most one of these may be set


def chosen_recipe(options: argparse.Namespace, analysis: FileAnalysis) -> tuple[Recipe, list[str]]:
    """Gives the recipe, and notes on its guesses and losses. With `--like`, other flags override the saved choices."""
    settings = given(options, Settings)
    settings.pop("weights", None)
    Settings(**settings).without_conflicts()  # refuses bad flags before any table is read
    check_flags(options)

    reading = given_reading(options)
    if "missing" in reading:
        in_file = analysis.names(Reading(**reading))
        reading["missing"] = tuple((name and name_among(name, in_file), code) for name, code in reading["missing"])
    recipe = Recipe(TableChoices(Reading(**reading)))
    saved = None
    if options.like:
        with opened(options.like) as file:
            saved = read_saved(file)
        try:
            recipe = refitted(saved, analysis, **reading)
        except MissingTableError as error:
            raise DataError(f"{error} Give it with --join.") from None
    in_file = analysis.names(recipe.table.reading)
    typed = options
    options = _with_names_among(typed, in_file)
    codes: dict[str, Role] = {name: "category" for name in options.categories if name in in_file}
    recipe = recipe.with_table(roles={**recipe.table.roles, **codes})
    recipe, notes, offer = with_flagged_steps(options, analysis, recipe)
    # A column of the log, such as its outcome, would be gone after the step that is on offer.
    are_rows_settled = not (offer and offer.changes_rows)
    options = _with_names_among(typed, analysis.input(recipe).table.roles)
    weights = dict(options.weights or ())
    recipe = _with_settings(recipe, settings, weights)
    recipe = _with_columns(recipe, options)
    recipe = recipe.with_presentation(title=options.title or recipe.presentation.title)

    defining = recipe.defining(analysis.input(recipe).table.roles)
    unknown = [name for name in weights if name not in defining]
    if unknown:
        raise DataError(f"{listing(unknown)} has a weight, but the columns clustered are {listing(defining, 12)}.")
    weight = likely_weight(analysis.input(recipe).table.roles)
    if weight and not recipe.fit.row_weight and weight not in (*defining, *recipe.fit.ignored) and are_rows_settled:
        advice = f"To apply it, add: --row-weight {shlex.quote(weight)}"
        if options.suggested:
            recipe, advice = recipe.refit(row_weight=weight), "It was applied, as suggested."
        notes.append(f"{quote(weight)} looks like a survey weight. {advice}")
    if are_rows_settled or recipe.fit.outcome or recipe.fit.settings.aim:
        recipe = _with_checked_outcome(recipe, options, analysis, notes)
    if saved:
        notes += losses(saved, analysis, recipe)
    return recipe, notes


def _with_names_among(options: argparse.Namespace, known: Collection[str]) -> argparse.Namespace:
    """Gives the flags with each column's name as the table spells it, in whatever case it was typed."""
    flags = dict(vars(options))
    for flag in ("per", "date", "order", "mix", "known", "row_weight"):
        flags[flag] = flags[flag] and name_among(flags[flag], known)
    for flag in ("amount", "pivot", "days_ago", "split", "columns", "ignore", "categories"):
        flags[flag] = flags[flag] and [name_among(name, known) for name in flags[flag]]
    flags["weights"] = [(name_among(name, known), weight) for name, weight in options.weights or ()]
    return argparse.Namespace(**flags)


def _with_settings(recipe: Recipe, settings: dict[str, Any], weights: dict[str, float]) -> Recipe:
    if any(name in settings for name in _STOPPING_RULES):
        # The given rule replaces the saved one, whichever that was.
        settings = dict.fromkeys(_STOPPING_RULES) | settings
    saved_weights = dict(recipe.fit.settings.weights or ())
    return recipe.tuned(**settings, weights=saved_weights | weights)


def _with_columns(recipe: Recipe, options: argparse.Namespace) -> Recipe:
    # A column that was split stands for its options.
    options_of = {name: step.adds for step in recipe.table.steps if step.is_row_wise for name in step.roles}
    chosen = tuple(name for given_name in options.columns or () for name in options_of.get(given_name, [given_name]))
    still_ignored = [name for name in recipe.fit.ignored if name not in chosen]
    recipe = recipe.with_table(roles={**recipe.table.roles, **dict.fromkeys(options.categories, "category")})
    return recipe.refit(
        columns=chosen or recipe.fit.columns,
        ignored=(*still_ignored, *options.ignore),
        outcome=options.known or recipe.fit.outcome,
        row_weight=options.row_weight or recipe.fit.row_weight,
    )


def _with_checked_outcome(
    recipe: Recipe, options: argparse.Namespace, analysis: FileAnalysis, notes: list[str]
) -> Recipe:
    """Adds notes on a likely outcome, and on columns that give the chosen one away. An aimed fit drops its copies."""
    table = analysis.input(recipe).table
    likely = None if recipe.fit.outcome else likely_outcome(table)
    defining = recipe.defining(table.roles)
    is_offered = likely in defining and len(defining) > 1 and not options.columns
    if likely and is_offered and options.suggested:
        aim = recipe.fit.settings.aim
        recipe, copies = analysis.with_outcome(recipe, likely)
        recipe = recipe.tuned(aim=aim)  # which a new outcome resets
        notes.append(f"{quote(likely)} looks like an outcome. It was set aside, as suggested.")
        notes += [f"Left out, as copies of the outcome: {listing(copies)}."] if copies else []
    if recipe.fit.outcome is None:
        if recipe.fit.settings.aim:
            example = f", such as: --known {shlex.quote(likely)}" if likely else " with --known."
            raise DataError(f"--aim needs an outcome to aim at. Name it{example}")
        if likely and is_offered:
            notes.append(f"{quote(likely)} looks like an outcome. To set it aside, add: --known {shlex.quote(likely)}")
        return recipe

    if recipe.fit.settings.aim and not options.columns:
        check_names([recipe.fit.outcome], table.frame.columns)
        recipe, copies = analysis.with_outcome(recipe, recipe.fit.outcome)
        if copies:
            notes.append(f"Left out, as copies of the outcome: {listing(copies)}.")
    names = analysis.give_aways(recipe)
    if names:
        notes.append(f"The outcome can be read off {listing(names)}. Unless that is known beforehand, use --ignore.")
    return recipe
