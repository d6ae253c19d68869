"""Opening saved work on a table: as it was if that is the table it was fitted on, or else by fitting again."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, BinaryIO

from cubt_core.analysis.inputs import FileAnalysis
from cubt_core.analysis.recipe import Recipe, TableChoices
from cubt_core.columns.dataset import Dataset
from cubt_core.columns.row_weights import middle_values
from cubt_core.common import DataError, count, listing
from cubt_core.model.model import Model
from cubt_core.preparing.other_tables import columns_in
from cubt_core.profiles.baseline import with_baseline
from cubt_core.reading.choices import Reading
from cubt_core.stages.fit import Fit
from cubt_core.storage.recipe_file import Saved


def digest_of(file: BinaryIO) -> str:
    """Tells the very file that was fitted from any other, and gives away none of its rows."""
    file.seek(0)
    return hashlib.file_digest(file, "sha256").hexdigest()[:32]  # type: ignore[call-overload]


def to_save(fit: Fit, recipe: Recipe, digest: str) -> Saved:
    return Saved(with_baseline(fit.model, fit.data, fit.labels), recipe, digest)


def reopened(saved: Saved, analysis: FileAnalysis, digest: str) -> Recipe | None:
    """Gives the recipe that shows the saved tree on this table, or None if it was fitted on another."""
    model = saved.model
    if digest == saved.digest:
        readings = [saved.recipe.table.reading]
    else:
        # A model of release 0.1 tries that release's reading first, and any other model tries it last.
        readings = sorted(_likely_readings(saved), key=lambda reading: reading.legacy != model.reading.legacy)
    for reading in _with_fixed_header(readings, analysis):
        with suppress(DataError):
            recipe = _recipe_for_table(saved, analysis, reading)
            if _was_fitted_on(model, analysis.data(recipe)):
                return recipe
    return None


def _with_fixed_header(readings: list[Reading], analysis: FileAnalysis) -> Iterator[Reading]:
    """Last comes the reading that takes every row below the header for data, as an earlier release may have."""
    yield from readings
    with suppress(DataError):
        header_row = analysis.source(Recipe(TableChoices(readings[0]))).reading.header_row
        if header_row and header_row != readings[0].header_row:
            yield replace(readings[0], header_row=header_row)


def _was_fitted_on(model: Model, data: Dataset) -> bool:
    """Does every number column have the median that it had, and every rule as many rows?"""
    for index, column in enumerate(model.columns):
        if column.is_category:
            continue
        rows = data.answers(index)
        cells = data.values[rows, index]
        weights = None if data.weights is None else data.weights[rows]
        if cells.size and middle_values(cells, weights)[0] != column.fill:
            return False
    leaves = model.tree.apply(data.values)
    return model.tree.recounted(leaves) == model.tree


def refitted(saved: Saved, analysis: FileAnalysis, **reading: Any) -> Recipe:
    """Gives the same choices for a newer table. `reading` overrides how it is read, but adds to the missing codes."""
    refusals = []
    more_codes = reading.pop("missing", ())
    for request in _likely_readings(saved):
        request = replace(request, missing=request.missing + more_codes)
        try:
            recipe = _recipe_for_table(saved, analysis, replace(request, **reading))
            return recipe.unedited()
        except DataError as error:
            refusals.append(error)
    raise refusals[0]


def losses(saved: Saved, analysis: FileAnalysis, recipe: Recipe) -> list[str]:
    """Sentences on what of the saved work a new fit with `recipe` does not carry over."""
    lines = []
    if saved.recipe.fit.edits:
        lines.append(f"This is a new fit, without the saved tree's {count(len(saved.recipe.fit.edits), 'edit')}.")

    lost_names = _lost_names(analysis, recipe)
    if lost_names:
        lines.append(
            f"No new cluster has most of the rows of {listing(lost_names)}, so those names were not carried over."
        )

    chosen = recipe.table.orders
    lost_orders = [name for name, order in analysis.orders(recipe).items() if chosen[name] and not order]
    if lost_orders:
        lines.append(f"The saved order of {listing(lost_orders)} lacks a new level, so that column has no order now.")
    return lines


def _lost_names(analysis: FileAnalysis, recipe: Recipe) -> list[str]:
    if not recipe.presentation.names:  # then there is no need to fit
        return []
    carried_over = analysis.typed_names(recipe).values()
    lost = []
    for name in recipe.presentation.names:
        if not any(name is carried for carried in carried_over):
            lost.append(name.text)
    return lost


def _likely_readings(saved: Saved) -> list[Reading]:
    """Gives the ways to read a newer file, the likeliest first and each only once.

    Such a file is likely laid out as before, but it ends on another row, and its cells show how they are spelt.
    """
    before = saved.recipe.table.reading
    guessed_layout = Reading(transpose=before.transpose, skip_hidden=before.skip_hidden, missing=before.missing)
    same_layout = replace(guessed_layout, sheet=before.sheet, header_row=before.header_row)
    as_model_reads = saved.model.reading_for(guessed_layout)
    return list(dict.fromkeys([same_layout, guessed_layout, as_model_reads]))


def _recipe_for_table(saved: Saved, analysis: FileAnalysis, reading: Reading) -> Recipe:
    """Gives the saved recipe, adjusted so that it reads the model's columns from this table."""
    columns = saved.model.columns
    in_file = analysis.names(reading)
    preparation = saved.model.preparation
    preparation = preparation.within(in_file, columns_in(preparation.joins, analysis.joined(preparation, reading)))
    preparation.check_columns(in_file)
    present = preparation.names_after(in_file)
    needed = [column.name for column in columns]
    if saved.recipe.fit.row_weight:
        needed.append(saved.recipe.fit.row_weight)
    if saved.recipe.fit.outcome and saved.recipe.fit.settings.aim:
        needed.append(saved.recipe.fit.outcome)
    absent = [name for name in needed if name not in present]
    if absent:
        raise DataError(f"The saved work needs {listing(absent)}, but the table has only {listing(present, 12)}.")
    recipe = _without_absent_columns(saved.recipe.with_table(steps=preparation.steps), reading, in_file, present)
    parsed = analysis.input(recipe)

    # A column keeps the role that it has in the model, even if this table suggests another.
    roles = dict(recipe.table.roles)
    for column in columns:
        if parsed.table.roles[column.name] != column.role:
            roles.setdefault(column.name, column.role)

    # Where cells read both ways and only custom decided, the model's decimal mark and date order hold.
    reading = recipe.table.reading
    assumed = analysis.source(recipe).assumed
    spellings = {column.name: column.spelling for column in columns}
    spellings |= {source.name: source.spelling for source in preparation.sources}
    for name, spelling in spellings.items():
        if assumed.get(name) != "custom":
            continue
        if spelling.decimal is not None:
            reading = replace(reading, decimal=spelling.decimal)
        if spelling.day_first is not None:
            reading = replace(reading, day_first=spelling.day_first)
    return recipe.with_table(roles=roles, reading=reading)


def _without_absent_columns(recipe: Recipe, reading: Reading, in_file: list[str], present: list[str]) -> Recipe:
    """Gives the recipe with this reading, and without its choices about columns that are not in the file.

    `present` are the columns after the steps.
    """
    missing = tuple((name, code) for name, code in reading.missing if name is None or name in in_file)
    roles = {name: role for name, role in recipe.table.roles.items() if name in in_file + present}
    ignored = tuple(name for name in recipe.fit.ignored if name in present)
    outcome = recipe.fit.outcome if recipe.fit.outcome in present else None
    recipe = recipe.with_table(reading=replace(reading, missing=missing), roles=roles)
    return recipe.with_fit(ignored=ignored, outcome=outcome)
