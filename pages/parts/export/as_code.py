"""The model as a SQL expression, and the analysis as a Python script."""

import streamlit as st

from cubt_core.applying.sql import caveats, is_query, model_sql
from cubt_core.export.snippet import python_snippet
from cubt_core.model.model import Model
from cubt_core.vocabulary import DIALECTS
from pages.parts.common import downloads
from pages.parts.common.text import safe
from pages.parts.state.document import Document

_MAX_LINES_WITHOUT_SCROLLING = 20


def draw_sql(model: Model, stem: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        dialect = st.segmented_control(
            "Database",
            list(DIALECTS),
            default="duckdb",
            required=True,
            format_func=DIALECTS.__getitem__,
            label_visibility="collapsed",
            key="dialect",
            persist_state="session",
        )
        use_names = st.toggle("Names instead of numbers", key="sql_names", persist_state="session")
        expression = model_sql(model, dialect, names=use_names)
        downloads.button("Download SQL", stem, "cluster.sql", lambda: expression + "\n")

    warnings = caveats(model, dialect)
    if warnings:
        st.warning("\n".join(f"- {safe(warning)}" for warning in warnings))
    if is_query(model):
        st.caption("This is a whole query, from your raw table to the clusters. Put its name in place of `your_table`.")
    else:
        st.caption("Use it as `SELECT *, CASE … END AS cluster FROM your_table`. COALESCE handles missing cells.")
    is_long = expression.count("\n") > _MAX_LINES_WITHOUT_SCROLLING
    st.code(expression, "sql", height=480 if is_long else "content")


def draw_python(document: Document, stem: str) -> None:
    is_sample = not document.file.is_upload
    file_name = document.file.name
    is_grouped = document.fit().model.preparation.grouping is not None
    if is_sample:
        file_name = f"{stem}-lines.csv" if is_grouped else f"{stem}-clusters.csv"
    snippet = python_snippet(
        file_name, document.analysis, document.recipe, [other.file.name for other in document.joined]
    )
    st.code(snippet, "python", wrap_lines=True)
    if is_sample:
        st.caption(f"For a sample, first download {file_name} under Files.")
    downloads.button("Download the script", stem, "clusters.py", lambda: snippet)
