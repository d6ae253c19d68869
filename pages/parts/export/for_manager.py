"""The report and the workbook, with the user's own title and note."""

from dataclasses import replace
from typing import Any

import streamlit as st

from cubt_core.export.excel import excel_obstacle
from cubt_core.export.report import report_html, title_of
from cubt_core.export.workbook import workbook_bytes
from pages.parts.common import downloads
from pages.parts.common.widgets import bound
from pages.parts.state.document import Document


def draw(document: Document) -> None:
    recipe, found, description, name = document.recipe, document.parsed, document.description, document.file.name

    def setting(field: str) -> dict[str, Any]:
        return bound(
            field, getattr(recipe, field), lambda new: document.choose(replace(document.recipe, **{field: new}))
        )

    with st.container(width=380):
        st.text_input("Title", placeholder=title_of(name, recipe), max_chars=150, **setting("title"))
        st.checkbox("Name the rows in the report's plot", disabled=document.row_names is None, **setting("row_names"))
    st.text_area("Your note", max_chars=1_000, height=95, **setting("note"))
    with st.container(width="content"):
        stem = downloads.stem_of(document)
        downloads.button("HTML report", stem, "report.html", lambda: report_html(name, found, recipe, description))
        if not document.cached(excel_obstacle, found.raw.cells):
            downloads.button(
                "Workbook", stem, "workbook.xlsx", lambda: workbook_bytes(name, found, recipe, description)
            )
