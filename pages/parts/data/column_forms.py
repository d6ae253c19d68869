"""The forms of the steps that add columns: a join, a formula, merged levels and bands."""

import math
from dataclasses import replace

import streamlit as st

from cubt_core.analysis.reshaping import table_after
from cubt_core.columns.decimals import number_text
from cubt_core.columns.names import name_among
from cubt_core.common import DataError, quote, unused_name
from cubt_core.preparing.files import first_rows_after
from cubt_core.preparing.formulas.meaning import FUNCTIONS
from cubt_core.preparing.formulas.syntax import FormulaError, as_column, columns_in, content_of
from cubt_core.preparing.offers.joins import best_match, join_of
from cubt_core.preparing.other_tables import Keys
from cubt_core.preparing.preparation import Preparation
from cubt_core.preparing.steps.base import Step
from cubt_core.preparing.steps.compute import Compute, bands, merged_levels, typed_formula
from cubt_core.preparing.steps.join import Join
from cubt_core.preparing.table import text_of
from cubt_core.reading.cell_types import cell_type_of
from cubt_core.reading.table import Parsed
from pages.parts.common.text import code
from pages.parts.data.form_fields import MAX_LEVELS, WIDTH, columns_with, pick
from pages.parts.state.document import Document, Revision

_PREVIEW_ROWS = 6
_WHOLE_LINE = 1_200  # pixels, which are more than the form has
_MAX_GROUPS = 30
_FORMULA_HELP = (
    "Write a column as `[Price]` and text as `'Paid'`. Use `+ - * /`, `= <> < <= > >=`, `IN (…)`, `NOT`, and "
    f"{', '.join(FUNCTIONS)}."
)


def join(document: Document, key: str, opened: Step | None) -> list[Step]:
    old = next(iter(Join.among([opened])), None)
    tables = {other.name: other for other in reversed(document.analysis.tables(document.recipe.table.reading))}
    if not tables:
        raise DataError("Upload the other table too, and then come back to this one. Both stay open.")
    joined = {step.table for step in Join.among(document.recipe.all_steps)}
    name = pick("Look up in", list(tables), old.table if old else min(tables.keys() - joined, default=None), key)
    if name is None:
        return []
    other = tables[name]
    own = next((step for step in Join.among(document.recipe.all_steps) if step.table == name), None)
    table = document.ungrouped.table
    made = own.adds if own else ()
    names = [column for column in dict.fromkeys([*table.roles, *document.table.roles]) if column not in made]

    match = None if own else document.cached(best_match, document.cached(Keys.of, "", table), other.keys, True)
    guess = own or match
    own_key = pick("Where this table’s", names, guess and guess.key, key + name)
    other_key = pick("Is that table’s", other.names, guess and guess.other_key, key + name)
    if own_key is None or other_key is None:
        return []
    options = [column for column in other.names if column != other_key]
    default = [column.source.name for column in own.columns if column.source.name in options] if own else options
    wanted = st.multiselect("Columns", options, default, key=f"looked_up_{key}{name}{other_key}", width=_WHOLE_LINE)
    return [join_of(other, own_key, other_key, names, wanted)] if wanted else []


def _tables(document: Document, opened: Step | None = None) -> dict[bool, Parsed]:
    """Gives the tables on which a formula can run, by whether they are rolled up or pivoted. The final one is first."""
    if opened in document.recipe.table.steps:  # it can use only what was there before it
        earlier = document.recipe.table.steps[: document.recipe.table.steps.index(opened)]
        found = document.cached(_table_after, document, document.revision, earlier)
        return {Preparation(earlier).grouping is not None: found}
    if Preparation(document.recipe.table.steps).grouping:
        return {True: document.parsed, False: document.ungrouped}
    return {False: document.parsed}


def _table_after(document: Document, revision: Revision, steps: tuple[Step, ...]) -> Parsed:
    return table_after(document.analysis.trial(), revision.recipe, steps)


def _previewed(step: Compute, found: Parsed, is_later: bool, document: Document) -> list[Step]:
    st.dataframe(first_rows_after(step, found, _PREVIEW_ROWS), hide_index=True, placeholder="", width="content")
    if not is_later and Preparation(document.recipe.table.steps).grouping:
        st.caption("This is a column of the file’s own rows. Choose it in the roll-up or the pivot, as under Change.")
    return [replace(step, after_grouping=is_later)]


def compute(document: Document, key: str, opened: Step | None) -> list[Step]:
    old = next(iter(Compute.among([opened])), None)
    tables = _tables(document, old)
    first = next(iter(tables.values()))
    example = " * ".join(map(as_column, columns_with(first.table, "number")[:2]))
    name = st.text_input("Name", old.name if old else "", key=f"name_{key}", live=True, width=WIDTH)
    formula = st.text_input(
        "Formula",
        old.formula if old else "",
        key=f"formula_{key}",
        live=True,
        placeholder=example,
        help=_FORMULA_HELP,
        width=680,
    )
    with st.container(width=_WHOLE_LINE):
        if not formula.strip():
            st.caption(" ".join(code(as_column(column)) for column in list(first.table.roles)[:_MAX_GROUPS]))
            return []
        try:
            names = [content_of(token) for token in columns_in(formula)]
            is_later = max(tables, key=lambda is_later: _n_known(names, tables[is_later]))
            frame = tables[is_later].table.frame
            step = typed_formula(name.strip() or unused_name("computed", frame.columns), formula, frame)
            if old and old.formula == step.formula:
                step = replace(old, name=step.name)
            return _previewed(step, tables[is_later], is_later, document)
        except FormulaError as error:
            start = max(0, error.position - 60)
            st.code(f"{formula[start : error.position + 40]}\n{' ' * (error.position - start)}^", language=None)
            raise DataError(error.problem) from error


def _n_known(names: list[str], found: Parsed) -> tuple[int, int]:
    """Counts the names that the table has in any case, and then those that it has exactly."""
    roles = found.table.roles
    return sum(name_among(name, roles) in roles for name in names), sum(name in roles for name in names)


def _column_of(document: Document, label: str, cell_type: str, key: str) -> tuple[str, Parsed, bool] | None:
    places: dict[str, tuple[str, Parsed, bool]] = {}
    for is_later, found in _tables(document).items():
        for name in columns_with(found.table, "category", "number", "text"):
            if cell_type_of(found.table.frame[name]) == cell_type:
                places.setdefault(name, (name, found, is_later))
    return places.get(pick(label, list(places), None, key) or "")


def merge_levels(document: Document, key: str, opened: Step | None) -> list[Step]:
    place = _column_of(document, "Column", "text", f"merge_{key}")
    if place is None:
        return []
    column, found, is_later = place
    levels = [text_of(level).strip(" ") for level in found.table.frame[column].value_counts().index[:MAX_LEVELS]]
    groups: dict[str, list[str]] = {}
    with st.container(width=_WHOLE_LINE):
        # Each group that is filled in brings a line for one more.
        for number in range(_MAX_GROUPS):
            with st.container(horizontal=True):
                merged = st.multiselect("Merge", levels, key=f"merged_{number}_{key}{column}", width=400)
                commonest = min(merged, key=levels.index, default="")
                new = st.text_input(
                    "Into", placeholder=commonest, key=f"into_{number}_{key}{column}", live=True, width=WIDTH
                )
            if not merged:
                break
            groups.setdefault(new.strip() or commonest, []).extend(merged)
    name = unused_name(f"{column} (merged)", found.table.roles)
    return [replace(merged_levels(name, column, groups), after_grouping=is_later)] if groups else []


def band(document: Document, key: str, opened: Step | None) -> list[Step]:
    place = _column_of(document, "Number", "number", f"band_{key}")
    if place is None:
        return []
    column, found, is_later = place
    quartiles = found.table.frame[column].quantile([0.25, 0.5, 0.75]).dropna()
    usual = "; ".join(dict.fromkeys(number_text(float(f"{value:.2g}")) for value in quartiles))
    text = st.text_input("New bands begin at", usual, key=f"limits_{key}{column}", live=True, width=400)
    limits = [_limit(part) for part in text.replace(", ", ";").replace(" ", ";").split(";") if part]
    if not limits:
        return []
    with st.container(width=_WHOLE_LINE):
        step = bands(unused_name(f"{column} (banded)", found.table.roles), column, limits)
        return _previewed(step, found, is_later, document)


def _limit(text: str) -> float:
    try:
        if math.isfinite(float(text)):
            return float(text)
    except ValueError:
        pass
    raise DataError(f"{quote(text)} is no number. Write the limits like 18; 35; 64.5.")
