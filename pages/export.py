"""How do I take this to a spreadsheet, a database, a colleague or next month's file?"""

import io

import streamlit as st

from cubt_core import DataError
from cubt_core.applying.application import Labelled, NewFile
from cubt_core.applying.labels import with_clusters
from cubt_core.export.excel import in_memory_obstacle, write_excel
from cubt_core.export.labelled import rules_csv
from cubt_core.model.rules import rules_text
from cubt_core.plots.tree.dot import tree_dot
from cubt_core.plots.tree.drawing import whole_svg
from cubt_core.plots.tree.picture import Picture
from pages.parts.common import downloads, navigation, widgets
from pages.parts.common.text import safe
from pages.parts.export import apply_model, as_code, for_manager

document = navigation.enter().document
fit = document.fit()
model = fit.model
parsed = document.parsed
stem = downloads.stem_of(document)


def labelled_excel() -> bytes:
    labelled = with_clusters(parsed.cells, fit.numbered_labels, model)
    buffer = io.BytesIO()
    write_excel(labelled, parsed.reading, buffer)
    return buffer.getvalue()


def card(title: str, explanation: str) -> st.delta_generator.DeltaGenerator:
    """Draws a box with a heading, and returns the row inside it where the buttons go."""
    box = st.container(border=True)
    box.markdown(f"**{title}**  \n:small[{explanation}]")
    return box.container(horizontal=True)


def draw_files() -> None:
    with card("For a manager", "The report opens offline and prints on A4. The workbook also holds your rows."):
        for_manager.draw(document)

    rows = "Every row as you gave it"
    if model.preparation:
        rows = f"Every {model.noun} of the prepared table"
    with card("Your table, labelled", f"{rows}, with its cluster's number and name."):
        downloads.labelled_csv("CSV", document, fit)
        obstacle = document.cached(in_memory_obstacle, parsed.cells)
        if obstacle:
            st.caption(obstacle)
        else:
            downloads.button("Excel", stem, "clusters.xlsx", labelled_excel)
        if model.preparation.grouping:
            source = document.source.raw
            log = NewFile(model, lambda: [source], others=document.analysis.tables(document.recipe.table.reading))
            label = "The file's own rows, as CSV"
            downloads.labelled_lines(label, stem, "lines.csv", log, Labelled(parsed.cells, fit.numbered_labels))
    widgets.folded("The clusters' numbers", " · ".join(model.numbered_titles))

    with card(
        "Your work", "Upload it with its table to carry on, or use it to label next month's file. It holds no rows."
    ):
        downloads.saved_work("Model as JSON", document)

    with st.expander("Rules and tree, as text and pictures"), st.container(horizontal=True):
        downloads.button("Rules as text", stem, "rules.txt", lambda: rules_text(model))
        downloads.button("Rules as a table", stem, "rules.csv", lambda: rules_csv(model))
        shown = document.description.fit
        downloads.button("Tree as SVG", stem, "tree.svg", lambda: whole_svg(Picture.of_fit(shown)))
        downloads.button("Tree as DOT", stem, "tree.dot", lambda: tree_dot(model))


st.title("Export", anchor=False)
files_tab, sql_tab, python_tab, apply_tab = st.tabs(
    ["Files", "SQL", "Python", "Apply to a new file"], key="export_tab", on_change="rerun"
)
if files_tab.open:
    with files_tab:
        draw_files()
if sql_tab.open:
    with sql_tab:
        as_code.draw_sql(model, stem)
if python_tab.open:
    with python_tab:
        as_code.draw_python(document, stem)
# This tab is drawn even when hidden, or its uploads would be lost. It costs nothing until there are some.
with apply_tab:
    try:
        apply_model.draw(document, apply_tab.open)
    except DataError as error:
        st.error(safe(str(error)))
