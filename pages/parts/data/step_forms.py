"""A small form for each kind of step. Each gives the steps that it describes, or none while it is incomplete."""

from contextlib import suppress
from dataclasses import replace

import pandas as pd
import streamlit as st

from cubt_core.common import DataError, quote
from cubt_core.preparing.offers import likely_roll_up
from cubt_core.preparing.offers.sales import with_usual_ticks
from cubt_core.preparing.preparation import Preparation, source_column
from cubt_core.preparing.steps.base import Step
from cubt_core.preparing.steps.compute import Compute
from cubt_core.preparing.steps.counting import Counting
from cubt_core.preparing.steps.days_ago import DaysAgo
from cubt_core.preparing.steps.figures import COLUMN_FIGURES, ColumnFigure
from cubt_core.preparing.steps.join import Join
from cubt_core.preparing.steps.keep import TESTS, KeepRows
from cubt_core.preparing.steps.pivot import Pivot
from cubt_core.preparing.steps.roll_up import RollUp
from cubt_core.preparing.steps.tick_all import SplitAnswers, split_of
from cubt_core.preparing.table import text_of
from cubt_core.reading.cell_types import cell_type_of
from cubt_core.reading.spelling import Spelling
from cubt_core.reading.table import Table
from pages.parts.data import column_forms
from pages.parts.data.form_fields import MAX_LEVELS, WIDTH, Form, columns_with, pick, pick_as_of, pick_day, present
from pages.parts.state.document import Document


def _roll_up(document: Document, key: str, opened: Step | None) -> list[Step]:
    table = document.ungrouped.table
    old = present(document, RollUp, opened)
    by = pick("One row for each", columns_with(table, "identifier", "category", "number"), old.by if old else None, key)
    if by is None:
        return []
    if old is None or old.by != by:
        looked_up = [name for join in Join.among(document.recipe.table.steps) for name in join.adds]
        old = with_usual_ticks(likely_roll_up(table, by, looked_up), document.ungrouped)
    key += by
    date = pick("Date", columns_with(table, "date"), old.date, key)
    numbers = columns_with(table, "number")
    amount = st.multiselect(
        "Amount",
        numbers,
        [name for name in old.amount if name in numbers],
        max_selections=2,
        key=f"amount_{key}",
        help="Two columns, such as quantity and price, are multiplied.",
        width=300,
    )
    order = pick(
        "Order number",
        columns_with(table, "identifier", "category", "number", "date"),
        old.order,
        key,
        "Without one, each row counts as an order.",
    )
    mix = pick("Mix of", columns_with(table, "category"), old.mix, key, "Each main level gets its share of the total.")
    as_of = pick_as_of(old.as_of, key) if date else None
    step = replace(old, date=date, amount=tuple(amount), order=order, mix=mix, levels=(), as_of=as_of)
    if (step.amount, step.order) != (old.amount, old.order):
        step = _ticked_again(step, document)
    return [replace(step, figures=_figures(table, old, key), carried=())]


def _ticked_again(step: RollUp, document: Document) -> RollUp:
    """How the amount counts is guessed afresh. Which rows count stays as the user ticked it."""
    old = step.counting
    new = with_usual_ticks(replace(step, counting=Counting()), document.ungrouped).counting
    if old.ticked_columns:
        new = replace(new, left_out=old.left_out, negative=old.negative if step.amount else ())
    if old.rates and new.currency == old.currency:
        new = replace(new, rates=old.rates)
    return replace(step, counting=new)


def _figures(table: Table, old: RollUp, key: str) -> tuple[ColumnFigure, ...]:
    """Offers each figure of each column that can have it."""
    chosen = {figure.title: type(figure)(figure.column) for figure in old.figures}
    on_offer = dict(chosen)
    head = table.frame[:MAX_LEVELS]
    for name in table.roles.keys() - {old.by}:
        columns = {name: source_column(name, head[name], Spelling())}
        for kind in COLUMN_FIGURES.values():
            with suppress(DataError):
                kind(name).planned(head).output(name, columns)
                on_offer[kind(name).title] = kind(name)
    titles = st.multiselect(
        "Further figures", sorted(on_offer), list(chosen), key=f"figures_{key}", placeholder="Such as a mean", width=400
    )
    return tuple(on_offer[title] for title in titles)


def _pivot(document: Document, key: str, opened: Step | None) -> list[Step]:
    table = document.ungrouped.table
    old = present(document, Pivot, opened)
    labels = columns_with(table, "identifier", "category", "text", "number")
    by = pick("One row for each", labels, old.by if old else None, f"pivot_{key}")
    names = pick("One column for each", labels, old.names if old else None, key)
    values = pick("Filled with", columns_with(table, "number", "category"), old.values if old else None, key)
    if by is None or names is None or values is None:
        return []
    step = replace(old, names=names, values=values) if old and old.by == by else Pivot(by, names=names, values=values)
    is_amount = table.roles[values] == "number"
    is_zero = is_amount and st.checkbox("An absent cell is 0", step.absent_is_zero, key=f"zero_{key}")
    any_case = st.checkbox("Any case is one", step.any_case, key=f"case_{key}", help="For the rows' identifiers.")
    return [replace(step, absent_is_zero=is_zero, any_case=any_case, levels=(), carried=())]


def _keep_rows(document: Document, key: str, opened: Step | None) -> list[Step]:
    """It offers the file's columns, and then those that steps make."""
    grouping = Preparation(document.recipe.table.steps).grouping
    made = [name for step in document.recipe.table.steps for name in step.adds if name in document.table.roles]
    places = {name: (name, False) for name in document.ungrouped.table.roles}
    for name in made:
        places[f"{name} (of each {grouping.noun})" if grouping else name] = (name, grouping is not None)

    old = next(iter(KeepRows.among([opened])), None)
    old_place = old and (old.column, old.after_grouping)
    if old_place and old_place not in places.values():
        places[old_place[0]] = old_place
    default = next((label for label, place in places.items() if place == old_place), None)
    label = pick("Column", list(places), default, key, width=300)
    if label is None:
        return []
    name, is_later = places[label]
    table = document.table if is_later else document.ungrouped.table
    if name not in table.roles:
        raise DataError(f"The table has no column {quote(name)} just now. Choose another, or leave the step to wait.")
    tests = _tests(name, table, key + label, old if label == default else None)
    return [replace(step, after_grouping=is_later) for step in tests]


def _tests(name: str, table: Table, key: str, old: KeepRows | None) -> list[Step]:
    cells = table.frame[name]
    is_measured = cell_type_of(cells) == "date" or (cell_type_of(cells) == "number" and table.roles[name] != "category")
    if old and (is_measured or old.test not in ("=", "!=")):
        return _test_and_values(old, key)
    if cell_type_of(cells) == "date":
        return _range(name, pick_day("From", None, key), pick_day("To", None, key))
    if is_measured:
        bounds = [
            st.number_input(label, value=None, format="%g", key=f"{label}_{key}", width=WIDTH)
            for label in ("At least", "At most")
        ]
        low, high = (None if bound is None else text_of(bound) for bound in bounds)
        return _range(name, low, high)
    return _levels(name, cells, key, old)


def _test_and_values(old: KeepRows, key: str) -> list[Step]:
    """A test of a number or a date is changed in its own terms."""
    tests = list(TESTS)
    test = st.selectbox("Test", tests, tests.index(old.test), TESTS.__getitem__, key=f"test_{key}", width=140)
    text = st.text_input("Value", "; ".join(old.values), key=f"value_{key}", width=WIDTH)
    values = tuple(value.strip() for value in text.split(";") if value.strip())
    if len(values) > 1 and test not in ("=", "!="):
        raise DataError("This test takes one value.")
    return [KeepRows(old.column, test, values)] if values else []


def _range(name: str, low: str | None, high: str | None) -> list[Step]:
    if low is not None and low == high:
        return [KeepRows(name, "=", (low,))]
    return [KeepRows(name, test, (bound,)) for test, bound in ((">=", low), ("<=", high)) if bound is not None]


def _levels(name: str, cells: pd.Series, key: str, old: KeepRows | None) -> list[Step]:
    tests = {"is": "=", "is not": "!="}
    test = st.selectbox("Test", list(tests), int(old is not None and old.test == "!="), key=f"test_{key}", width=120)
    levels = [text_of(level) for level in cells.value_counts().index[:MAX_LEVELS]]
    before = list(old.values) if old else []
    chosen = st.multiselect("Levels", list(dict.fromkeys(levels + before)), before, key=f"levels_{key}", width=400)
    return [KeepRows(name, tests[test], tuple(chosen))] if chosen else []


def _days_ago(document: Document, key: str, opened: Step | None) -> list[Step]:
    dates = columns_with(document.ungrouped.table, "date")
    if not dates:
        raise DataError("The file has no column of dates. If it has, give that the role date below.")
    old = present(document, DaysAgo, opened)
    default = [name for name in dates if old is None or name in old.columns]
    columns = st.multiselect("Dates", dates, default, key=f"dates_{key}", width=600)
    as_of = pick_as_of(old.as_of if old else None, f"days_{key}")
    return [DaysAgo(tuple(columns), as_of)] if columns else []


def _split(document: Document, key: str, opened: Step | None) -> list[Step]:
    table = document.ungrouped.table
    column = next((step.column for step in SplitAnswers.among([opened])), None)
    name = pick("Column of lists", columns_with(table, "category", "text", "identifier"), column, key)
    if name is None:
        return []
    step = split_of(name, table.frame[name])
    step.check()
    return [step]


FORMS: dict[str, tuple[type[Step], Form]] = {
    "Roll up": (RollUp, _roll_up),
    "Pivot": (Pivot, _pivot),
    "Keep rows": (KeepRows, _keep_rows),
    "Join a table": (Join, column_forms.join),
    "Compute": (Compute, column_forms.compute),
    "Merge levels": (Compute, column_forms.merge_levels),
    "Band a number": (Compute, column_forms.band),
    "Dates as days ago": (DaysAgo, _days_ago),
    "Split tick-all answers": (SplitAnswers, _split),
}


def form_of(step: Step) -> Form:
    return next(form for kind, form in FORMS.values() if kind.among([step]))
