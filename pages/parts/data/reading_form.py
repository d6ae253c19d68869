"""How the file was read, with every guess open to change."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from cubt_core.reading.choices import Reading, typed_codes
from cubt_core.reading.formats.encoding import CODE_PAGES
from cubt_core.recipe import Recipe
from cubt_core.vocabulary import SEPARATORS
from pages.parts.common.widgets import attempt, bound, select
from pages.parts.state.document import Document


def _reread(document: Document, reading: Reading) -> None:
    """Choices about columns stay if the columns do."""
    recipe, analysis = document.recipe, document.analysis
    same_columns = list(document.table.roles) == analysis.names(reading)
    settings = replace(recipe.settings, weights=None)
    document.choose(recipe.refit(reading=reading) if same_columns else Recipe(reading, settings=settings))


def draw(document: Document) -> None:
    reading, sheets, request = document.parsed.reading, document.parsed.raw.sheets, document.recipe.reading

    def change(name: str, value: Any) -> None:
        # Row numbers and names chosen for one sheet mean nothing on another.
        base = Reading() if name == "sheet" else request
        base = replace(base, missing=()) if name == "transpose" else base
        attempt("data", lambda: _reread(document, replace(base, **{name: value})))

    def setting(name: str) -> dict[str, Any]:
        return bound(name, getattr(reading, name), partial(change, name)) | {"width": 145}

    def choice(label: str, name: str, options: Mapping[Any, str], explanation: str | None = None) -> None:
        if (value := getattr(reading, name)) is not None:
            names = {value: str(value)} | dict(options)
            select(label, list(names), format_func=names.__getitem__, help=explanation, **setting(name))

    st.subheader("How the file was read", anchor=False)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        choice("Sheet", "sheet", {sheet: sheet for sheet in sheets})
        choice("Encoding", "encoding", {name: name for name in ("utf-8", "utf-16", "latin-1", *CODE_PAGES)})
        choice("Separator", "separator", SEPARATORS)
        choice(
            "Decimal mark",
            "decimal",
            {".": "point (1.5)", ",": "comma (1,5)"},
            "Settles numbers such as 1,234 that read both ways. A column that proves its own mark keeps it.",
        )
        choice(
            "Dates",
            "day_first",
            {True: "day first", False: "month first"},
            "Settles dates such as 03/04/2020.",
        )
        if reading.header_row is not None and not reading.transpose:
            st.number_input("Header row", 0, help="Counted from 1. Choose 0 for no header.", **setting("header_row"))
            st.number_input("Last row", 1, help="Rows below this are left out.", **setting("last_row"))
        codes = "; ".join(code if name is None else f"{name}={code}" for name, code in reading.missing)
        st.text_input(
            "Codes for missing",
            placeholder="999; age=-1",
            help="Values that mean no answer, with semicolons between them. Write age=999 for one column alone.",
            width=220,
            **bound("missing", codes, lambda text: change("missing", typed_codes(text.split(";")))),
        )
        st.toggle(
            "Things are in the columns",
            help="Turns the table on its side, so that each column becomes a row.",
            **bound("transpose", reading.transpose, lambda on: change("transpose", on)),
        )
        if request != Reading():
            st.button("Guess again", on_click=lambda: attempt("data", lambda: _reread(document, Reading())))
