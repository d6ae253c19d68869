"""How the file was read, with every guess open to change."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from cubt_core.common import DataError
from cubt_core.reading.choices import Reading, typed_codes
from cubt_core.reading.formats.encoding import CODE_PAGES
from cubt_core.vocabulary import SEPARATORS
from pages.parts.common.widgets import attempt, bound, select
from pages.parts.state.document import Document

_WIDTH = 145  # of most boxes in the form
_GUESSED_ROWS = ("header_row", "last_row")
_ENCODINGS = ("utf-8", "utf-16", "latin-1", *CODE_PAGES)


class _Fields:
    """Ties widgets to the fields of a `Reading`. Each shows what was used, and a change reads the file again."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.used = document.source.reading  # with the reader's guesses filled in
        self.requested = document.recipe.table.reading  # only what the user chose

    def change(self, field: str, value: Any) -> None:
        reading = replace(self.requested, **{field: value})
        if field == "sheet":
            reading = self._last_reading_of(value)
        elif field in _GUESSED_ROWS and value == getattr(self._guess(field), field):
            # A guess may be more than its number, such as a header of several rows. So the number goes back to it.
            reading = self._leaving_open(field)
        attempt("data", lambda: self.document.reread(reading))

    def _last_reading_of(self, sheet: str) -> Reading:
        """Row numbers that were chosen for one sheet mean nothing on another, so each sheet keeps its own."""
        document = self.document
        for revision in reversed(document.history[: document.position]):
            if (revision.recipe.table.reading.sheet or document.first_reading.sheet) == sheet:
                return replace(revision.recipe.table.reading, missing=self.requested.missing)
        return Reading(sheet=sheet, missing=self.requested.missing)

    def _leaving_open(self, field: str) -> Reading:
        unchosen: dict[str, Any] = {field: None}
        return replace(self.requested, **unchosen)

    def _guess(self, field: str) -> Reading:
        """Says what the reader makes of the file if this field is left to it."""
        try:
            return self.document.analysis.guessed_reading(self._leaving_open(field))
        except DataError:
            return Reading()

    def guess_again(self) -> None:
        attempt("data", lambda: self.document.reread(Reading()))

    def binding(self, field: str) -> dict[str, Any]:
        return bound(field, getattr(self.used, field), partial(self.change, field))

    def selectbox(self, label: str, field: str, options: Mapping[Any, str], explanation: str | None = None) -> None:
        """`options` gives each value's text. A field that does not apply to this file is None, and gets no box."""
        value = getattr(self.used, field)
        if value is None:
            return
        texts = {value: str(value), **options}  # the value in use comes first, even if it is none of the options
        select(label, list(texts), format_func=texts.__getitem__, help=explanation, width=_WIDTH, **self.binding(field))

    def row_number(self, label: str, field: str, lowest: int, explanation: str) -> None:
        st.number_input(label, min_value=lowest, help=explanation, width=_WIDTH, **self.binding(field))


def draw(document: Document) -> None:
    fields = _Fields(document)
    sheets = document.source.raw.sheets
    st.subheader("How the file was read", anchor=False)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        fields.selectbox("Sheet", "sheet", {sheet: sheet for sheet in sheets})
        fields.selectbox("Encoding", "encoding", {name: name for name in _ENCODINGS})
        fields.selectbox("Separator", "separator", SEPARATORS)
        fields.selectbox(
            "Decimal mark",
            "decimal",
            {".": "point (1.5)", ",": "comma (1,5)"},
            "Decides whether 1,234 is over a thousand or just over one, where a column leaves that open.",
        )
        fields.selectbox(
            "Dates",
            "day_first",
            {True: "day first", False: "month first"},
            "Settles dates such as 03/04/2020.",
        )
        if fields.used.header_row is not None and not fields.used.transpose:
            fields.row_number("Header row", "header_row", 0, "Counted from 1. Choose 0 for no header.")
            fields.row_number("Last row", "last_row", 1, "Rows below this are left out.")
        _missing_codes_box(fields)
        st.toggle(
            "Things are in the columns",
            help="Turns the table on its side, so that each column becomes a row.",
            **fields.binding("transpose"),
        )
        if fields.used.sheet and fields.used.encoding is None and not fields.used.is_typed:  # a workbook
            st.toggle("Skip hidden rows", **fields.binding("skip_hidden"))
        if fields.requested != Reading():
            st.button("Guess again", on_click=fields.guess_again)


def _missing_codes_box(fields: _Fields) -> None:
    entries = []
    for column, code in fields.used.missing:
        if column is None:  # the code holds for every column
            entries.append(code)
        else:
            entries.append(f"{column}={code}")

    def change(text: str) -> None:
        fields.change("missing", typed_codes(text.split(";")))

    st.text_input(
        "Codes for missing",
        placeholder="999; age=-1",
        help="Values that mean no answer, with semicolons between them. Write age=999 for one column alone.",
        width=220,
        **bound("missing", "; ".join(entries), change),
    )
