"""A small form for each kind of step. Each gives the steps that it describes, or none while it is incomplete."""

import datetime
from collections.abc import Callable, Sequence
from typing import TypeVar

import pandas as pd
import streamlit as st

from cubt_core.common import DataError, quote
from cubt_core.preparing.days_ago import DaysAgo
from cubt_core.preparing.keep import TESTS, KeepRows
from cubt_core.preparing.logs import likely_amount, likely_date, likely_order
from cubt_core.preparing.long_tables import level_text
from cubt_core.preparing.pivot import Pivot
from cubt_core.preparing.roll_up import RollUp
from cubt_core.preparing.step import Step
from cubt_core.preparing.tick_all import SplitAnswers, split_of
from cubt_core.reading.cell_types import cell_type_of
from cubt_core.reading.table import Table
from pages.parts.state.document import Document

S = TypeVar("S", bound=Step)
Form = Callable[[Document, str, Step | None], list[Step]]  # it takes a key for its widgets, and any step to start from
_WIDTH = 200
_MAX_LEVELS = 1_000  # in a list to choose from
_FIRST_DAY, _LAST_DAY = datetime.date(1800, 1, 1), datetime.date(2200, 1, 1)


def _present(document: Document, kind: type[S], opened: Step | None) -> S | None:
    """The step that is being changed, or else the recipe's step of this kind, or else the one that is on offer."""
    offered = document.offer.steps if document.offer else ()
    return next((step for step in (opened, *document.recipe.all_steps, *offered) if isinstance(step, kind)), None)


def _columns(table: Table, *roles: str) -> list[str]:
    return [name for name, role in table.roles.items() if role in roles]


def _pick(
    label: str, options: Sequence[str], default: str | None, key: str, explanation: str | None = None
) -> str | None:
    """The choice can be cleared."""
    key = f"{label}_{key}"
    st.session_state.setdefault(key, default if default in options else None)
    return st.selectbox(label, options, index=None, key=key, placeholder="(none)", help=explanation, width=_WIDTH)


def _day(label: str, default: str | None, key: str, explanation: str | None = None) -> str | None:
    key = f"{label}_{key}"
    st.session_state.setdefault(key, datetime.date.fromisoformat(default) if default else None)
    day = st.date_input(
        label, None, _FIRST_DAY, _LAST_DAY, key=key, help=explanation, format="YYYY-MM-DD", width=_WIDTH
    )
    return str(day) if day else None


def _as_of(default: str | None, key: str) -> str | None:
    return _day("Count back from", default, key, "Leave it empty for the latest date, so that next month's file works.")


def _roll_up(document: Document, key: str, opened: Step | None) -> list[Step]:
    table = document.source.table
    old = _present(document, RollUp, opened)
    by = _pick("One row for each", _columns(table, "identifier", "category", "number"), old.by if old else None, key)
    if by is None:
        return []
    if old is None or old.by != by:
        old = RollUp(by, date=likely_date(table, by), amount=likely_amount(table, by), order=likely_order(table, by))
    key += by
    date = _pick("Date", _columns(table, "date"), old.date, key)
    numbers = _columns(table, "number")
    amount = st.multiselect(
        "Amount",
        numbers,
        [name for name in old.amount if name in numbers],
        max_selections=2,
        key=f"amount_{key}",
        help="Two columns, such as quantity and price, are multiplied.",
        width=300,
    )
    order = _pick(
        "Order number",
        _columns(table, "identifier", "category", "number", "date"),
        old.order,
        key,
        "Without one, each row counts as an order.",
    )
    mix = _pick("Mix of", _columns(table, "category"), old.mix, key, "Each main level gets its share of the total.")
    as_of = _as_of(old.as_of, key) if date else None
    return [RollUp(by, date=date, amount=tuple(amount), order=order, mix=mix, as_of=as_of)]


def _pivot(document: Document, key: str, opened: Step | None) -> list[Step]:
    table = document.source.table
    old = _present(document, Pivot, opened)
    labels = _columns(table, "identifier", "category", "text", "number")
    by = _pick("One row for each", labels, old.by if old else None, f"pivot_{key}")
    names = _pick("One column for each", labels, old.names if old else None, key)
    values = _pick("Filled with", _columns(table, "number", "category"), old.values if old else None, key)
    if by is None or names is None or values is None:
        return []
    return [Pivot(by, names=names, values=values)]


def _keep_rows(document: Document, key: str, opened: Step | None) -> list[Step]:
    table = document.source.table
    old = opened if isinstance(opened, KeepRows) else None
    names = list(dict.fromkeys([*table.roles, *([old.column] if old else [])]))
    name = _pick("Column", names, old.column if old else None, key)
    if name is None:
        return []
    key += name
    if old and old.column != name:
        old = None
    if name not in table.roles:
        raise DataError(f"The table has no column {quote(name)} just now. Choose another, or leave the step to wait.")
    cells = table.frame[name]
    is_measured = cell_type_of(cells) == "date" or (cell_type_of(cells) == "number" and table.roles[name] != "category")
    if old and (is_measured or old.test not in ("=", "!=")):
        return _test_and_values(old, key)
    if cell_type_of(cells) == "date":
        return _range(name, _day("From", None, key), _day("To", None, key))
    if is_measured:
        bounds = [
            st.number_input(label, value=None, format="%g", key=f"{label}_{key}", width=_WIDTH)
            for label in ("At least", "At most")
        ]
        low, high = (None if bound is None else level_text(bound) for bound in bounds)
        return _range(name, low, high)
    return _levels(name, cells, key, old)


def _test_and_values(old: KeepRows, key: str) -> list[Step]:
    """A test of a number or a date is changed in its own terms."""
    tests = list(TESTS)
    test = st.selectbox("Test", tests, tests.index(old.test), TESTS.__getitem__, key=f"test_{key}", width=140)
    text = st.text_input("Value", "; ".join(old.values), key=f"value_{key}", width=_WIDTH)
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
    levels = [level_text(level) for level in cells.value_counts().index[:_MAX_LEVELS]]
    before = list(old.values) if old else []
    chosen = st.multiselect("Levels", list(dict.fromkeys(levels + before)), before, key=f"levels_{key}", width=400)
    return [KeepRows(name, tests[test], tuple(chosen))] if chosen else []


def _days_ago(document: Document, key: str, opened: Step | None) -> list[Step]:
    dates = _columns(document.source.table, "date")
    if not dates:
        raise DataError("The file has no column of dates. If it has, give that the role date below.")
    old = _present(document, DaysAgo, opened)
    default = [name for name in dates if old is None or name in old.columns]
    columns = st.multiselect("Dates", dates, default, key=f"dates_{key}", width=600)
    as_of = _as_of(old.as_of if old else None, f"days_{key}")
    return [DaysAgo(tuple(columns), as_of)] if columns else []


def _split(document: Document, key: str, opened: Step | None) -> list[Step]:
    table = document.source.table
    column = opened.column if isinstance(opened, SplitAnswers) else None
    name = _pick("Column of lists", _columns(table, "category", "text", "identifier"), column, key)
    if name is None:
        return []
    step = split_of(name, table.frame[name])
    step.check()
    return [step]


FORMS: dict[str, tuple[type[Step], Form]] = {
    "Roll up": (RollUp, _roll_up),
    "Pivot": (Pivot, _pivot),
    "Keep rows": (KeepRows, _keep_rows),
    "Dates as days ago": (DaysAgo, _days_ago),
    "Split tick-all answers": (SplitAnswers, _split),
}


def form_of(step: Step) -> Form:
    return dict(FORMS.values())[type(step)]
