"""The report and the workbook, with the user's own title and note."""

from typing import Any

import streamlit as st

from cubt_core.export.excel import in_memory_obstacle
from cubt_core.export.provenance import title_of
from cubt_core.export.workbook import workbook_bytes
from pages.parts.common import downloads
from pages.parts.common.widgets import bound
from pages.parts.state.document import Document


def _bound_to_recipe(document: Document, field: str) -> dict[str, Any]:
    """Arguments for a widget that shows and changes one field of the recipe's presentation."""

    def change(value: Any) -> None:
        document.choose(document.recipe.with_presentation(**{field: value}))

    return bound(field, getattr(document.recipe.presentation, field), change)


def draw(document: Document) -> None:
    recipe = document.recipe
    parsed = document.parsed
    description = document.description
    file_name = document.file.name

    def build_workbook() -> bytes:
        return workbook_bytes(file_name, parsed, recipe, description)

    with st.container(width=380):
        default_title = title_of(file_name, recipe)
        st.text_input("Title", placeholder=default_title, max_chars=150, **_bound_to_recipe(document, "title"))
        st.checkbox(
            "Name the rows in the report's plot",
            disabled=document.row_names is None,
            **_bound_to_recipe(document, "row_names"),
        )
    st.text_area("Your note", max_chars=1_000, height=95, **_bound_to_recipe(document, "note"))
    with st.container(width="content"):
        stem = downloads.stem_of(document)
        downloads.report("HTML report", document)
        if not document.cached(in_memory_obstacle, parsed.cells):
            downloads.button("Workbook", stem, "workbook.xlsx", build_workbook)
