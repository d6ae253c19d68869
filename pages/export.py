"""How do I take this to a spreadsheet, a database, a colleague or next month's file?"""

import io

import streamlit as st

from cubt_core import DataError
from cubt_core.applying.labels import with_clusters
from cubt_core.applying.sql import case_expression, caveats
from cubt_core.export.excel import excel_obstacle, write_excel
from cubt_core.export.labelled import rules_csv
from cubt_core.export.snippet import python_snippet
from cubt_core.export.tree_picture import whole_tree
from cubt_core.model.rules import rules_text
from cubt_core.plots.tree_layout import svg
from cubt_core.vocabulary import DIALECTS
from pages.parts.common import downloads, navigation
from pages.parts.common.text import safe
from pages.parts.export import apply_model, for_manager

document = navigation.enter().document
fit, stem = document.fit(), downloads.stem_of(document)
model, found, file = fit.model, document.parsed, document.file


def workbook() -> bytes:
    write_excel(with_clusters(found.raw.cells, fit.numbered_labels, model), found.reading, buffer := io.BytesIO())
    return buffer.getvalue()


def card(title: str, explanation: str) -> st.delta_generator.DeltaGenerator:
    box = st.container(border=True)
    box.markdown(f"**{title}**  \n:small[{explanation}]")
    return box.container(horizontal=True)


st.title("Export", anchor=False)
files, sql, python, apply = st.tabs(
    ["Files", "SQL", "Python", "Apply to a new file"], key="export_tab", on_change="rerun"
)
if files.open:
    with files:
        with card("For a manager", "The report opens offline and prints on A4. The workbook also holds your rows."):
            for_manager.draw(document)
        with card("Your table, labelled", "Every row as you gave it, with its cluster's number and name."):
            downloads.labelled_csv("CSV", document, fit)
            if obstacle := document.cached(excel_obstacle, found.raw.cells):
                st.caption(obstacle)
            else:
                downloads.button("Excel", stem, "clusters.xlsx", workbook)
        with card("Rules and tree", "For a document or a slide."):
            downloads.button("Rules as text", stem, "rules.txt", lambda: rules_text(model))
            downloads.button("Rules as a table", stem, "rules.csv", lambda: rules_csv(model))
            downloads.button("Tree as SVG", stem, "tree.svg", lambda: svg(whole_tree(model)))
            downloads.button("Tree as DOT", stem, "tree.dot", lambda: whole_tree(model).source)
        with card(
            "Your work", "Upload it with its table to carry on, or use it to label next month's file. It holds no rows."
        ):
            downloads.saved_work("Model as JSON", document, fit)
if sql.open:
    with sql:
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
            expression = case_expression(
                model, dialect, names=st.toggle("Names instead of numbers", key="sql_names", persist_state="session")
            )
            downloads.button("Download SQL", stem, "cluster.sql", lambda: expression + "\n")
        if warnings := caveats(model, dialect):
            st.warning("\n".join(f"- {safe(caveat)}" for caveat in warnings))
        st.caption("Use it as `SELECT *, CASE … END AS cluster FROM your_table`. COALESCE routes missing cells.")
        st.code(expression, "sql", height=480 if expression.count("\n") > 20 else "content")
if python.open:
    with python:
        source = file.name if file.is_upload else f"{stem}-clusters.csv"
        snippet = python_snippet(source, document.analysis, document.recipe)
        st.code(snippet, "python", wrap_lines=True)
        if not file.is_upload:
            st.caption("For a sample, first download the labelled CSV under Files.")
        downloads.button("Download the script", stem, "clusters.py", lambda: snippet)
with apply:  # drawn even when hidden, or its uploads would be lost; it costs nothing until there are some
    try:
        apply_model.draw(document, apply.open)
    except DataError as error:
        st.error(safe(str(error)))
