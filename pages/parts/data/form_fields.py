"""What the forms of the steps share."""

import datetime
from collections.abc import Callable, Sequence
from typing import TypeVar

import streamlit as st

from cubt_core.preparing.steps.base import Step
from cubt_core.reading.table import Table
from pages.parts.state.document import Document

S = TypeVar("S", bound=Step)
Form = Callable[[Document, str, Step | None], list[Step]]  # it takes a key for its widgets, and any step to start from
WIDTH = 200
MAX_LEVELS = 1_000  # in a list to choose from
_FIRST_DAY, _LAST_DAY = datetime.date(1800, 1, 1), datetime.date(2200, 1, 1)


def present(document: Document, kind: type[S], opened: Step | None) -> S | None:
    """Gives the step that is being changed, or else the recipe's step of this kind, or else the one on offer."""
    offered = document.offer.steps if document.offer else ()
    return next(iter(kind.among([opened, *document.recipe.all_steps, *offered])), None)


def columns_with(table: Table, *roles: str) -> list[str]:
    return [name for name, role in table.roles.items() if role in roles]


def pick(
    label: str,
    options: Sequence[str],
    default: str | None,
    key: str,
    explanation: str | None = None,
    width: int = WIDTH,
) -> str | None:
    """The choice can be cleared."""
    key = f"{label}_{key}"
    st.session_state.setdefault(key, default if default in options else None)
    return st.selectbox(label, options, index=None, key=key, placeholder="(none)", help=explanation, width=width)


def pick_day(label: str, default: str | None, key: str, explanation: str | None = None) -> str | None:
    key = f"{label}_{key}"
    st.session_state.setdefault(key, datetime.date.fromisoformat(default) if default else None)
    day = st.date_input(label, None, _FIRST_DAY, _LAST_DAY, key=key, help=explanation, format="YYYY-MM-DD", width=WIDTH)
    return str(day) if day else None


def pick_as_of(default: str | None, key: str) -> str | None:
    return pick_day(
        "Count back from", default, key, "Leave it empty for the latest date, so that next month's file works."
    )
