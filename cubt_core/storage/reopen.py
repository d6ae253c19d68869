"""Saved work with a table: reopened as it was if the table is its own, or else fitted again."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from cubt_core.columns.dataset import Dataset
from cubt_core.common import DataError, count, listing
from cubt_core.explain.baseline import with_baseline
from cubt_core.inputs import FileAnalysis
from cubt_core.model.model import Model
from cubt_core.reading.choices import Reading
from cubt_core.recipe import Recipe
from cubt_core.stages.fit import Fit
from cubt_core.storage.recipe_file import Saved


def digest_of(file: BinaryIO) -> str:
    """Tells the very file that was fitted from any other, and gives away none of its rows."""
    file.seek(0)
    return hashlib.file_digest(file, "sha256").hexdigest()[:32]  # type: ignore[call-overload]


def to_save(fit: Fit, recipe: Recipe, digest: str) -> Saved:
    return Saved(with_baseline(fit.model, fit.data, fit.labels), recipe, digest)


def reopened(saved: Saved, analysis: FileAnalysis, digest: str) -> Recipe | None:
    """None unless it is the model's own table."""
    model, recipe = saved.model, saved.recipe
    readings = [recipe.reading] if digest == saved.digest else list(_readings(saved))
    readings.sort(key=lambda reading: reading.guesses != model.reading.guesses)
    for reading in readings:
        with suppress(DataError):
            whole = _for_table(saved, analysis, reading)
            if _is_own(model, analysis.data(whole)):
                return whole
    return None


def _is_own(model: Model, data: Dataset) -> bool:
    """Every rule holds as many rows as it did, and every number column has the median that it had."""
    for index, column in enumerate(model.columns):
        cells = np.delete(data.values[:, index], np.flatnonzero(data.missing.get(index, ())))
        if not column.is_category and cells.size and np.quantile(cells, 0.5, method="lower") != column.fill:
            return False
    return model.tree.recounted(model.tree.apply(data.values)) == model.tree


def refitted(saved: Saved, analysis: FileAnalysis, **reading: Any) -> Recipe:
    """The same choices for a newer table. `reading` overrides how it is read."""
    refusals = []
    codes = reading.pop("missing", ())
    for request in _readings(saved):
        request = replace(request, missing=request.missing + codes)
        try:
            return replace(_for_table(saved, analysis, replace(request, **reading)), kept=None, edits=())
        except DataError as error:
            refusals.append(error)
    raise refusals[0]


def losses(saved: Saved, analysis: FileAnalysis, recipe: Recipe) -> list[str]:
    """What of the saved work a new fit with `recipe` does not carry over."""
    carried = list(analysis.typed_names(recipe).values()) if recipe.names else []
    names = [name.text for name in recipe.names if not any(name is kept for kept in carried)]
    orders = [name for name, order in analysis.orders(recipe).items() if recipe.orders[name] and not order]
    lines = {
        f"This is a new fit, without the saved tree's {count(len(saved.recipe.edits), 'edit')}.": saved.recipe.edits,
        f"No new cluster has most of the rows of {listing(names)}, so those names were not carried over.": names,
        f"The saved order of {listing(orders)} lacks a new level, so that column has no order now.": orders,
    }
    return [line for line, holds in lines.items() if holds]


def _readings(saved: Saved) -> Iterator[Reading]:
    """A newer file is likely laid out as before, but it ends elsewhere and proves its own spelling."""
    before = saved.recipe.reading
    bare = Reading(transpose=before.transpose, missing=before.missing)
    yield from dict.fromkeys(
        [replace(bare, sheet=before.sheet, header_row=before.header_row), bare, saved.model.reading_for(bare)]
    )


def _for_table(saved: Saved, analysis: FileAnalysis, reading: Reading) -> Recipe:
    """The saved recipe, without its choices about columns that this table lacks and does not need."""
    recipe, columns = saved.recipe, saved.model.columns
    present = analysis.names(reading)
    if absent := [column.name for column in columns if column.name not in present]:
        raise DataError(f"The saved work needs {listing(absent)}, but the table has only {listing(present, 12)}.")
    recipe = replace(
        recipe,
        reading=replace(reading, missing=tuple(code for code in reading.missing if code[0] in (None, *present))),
        roles={name: role for name, role in recipe.roles.items() if name in present},
        ignored=tuple(name for name in recipe.ignored if name in present),
        known=recipe.known if recipe.known in present else None,
    )
    found = analysis.input(recipe)
    wanted = {column.name: column.role for column in columns}
    roles = {
        name: role for name, role in wanted.items() if found.table.roles[name] != role and name not in recipe.roles
    }
    recipe = replace(recipe, roles={**recipe.roles, **roles})
    for spelling in (column.spelling for column in columns if found.assumed.get(column.name) == "custom"):
        chosen = {"decimal": spelling.decimal, "day_first": spelling.day_first}
        recipe = replace(recipe, reading=replace(recipe.reading, **{k: v for k, v in chosen.items() if v is not None}))  # type: ignore[arg-type]
    return recipe
