"""Who moved between clusters, where the open table and a new one share an identifier."""

from dataclasses import replace

import pyarrow as pa
import streamlit as st

from cubt_core import DataError
from cubt_core.applying.application import Application, Labelled, NewFile
from cubt_core.applying.moves import Moves
from cubt_core.common import Ints
from cubt_core.model.model import Model
from cubt_core.notes import Kind, sentences
from cubt_core.plots.flows import flow_diagram
from cubt_core.preparing.other_tables import OtherTable
from cubt_core.reading.raw import RawTable
from pages.parts.common import widgets
from pages.parts.common.text import safe
from pages.parts.state.document import Document


def _old_rows(model: Model, old: RawTable, others: list[OtherTable]) -> tuple[Labelled, list[str]] | None:
    """Labels the open file, and gives its warnings."""
    try:
        application = Application(
            NewFile(replace(model, baseline=()), lambda: [old], others=others)
        )  # it needs no profile
        labelled = application.whole()
        return labelled, sentences(note for note in application.findings() if note.kind is not Kind.PREPARED)
    except DataError:  # a saved model may be of another table
        return None


def draw(document: Document, model: Model, new: pa.Table, labels: Ints) -> None:
    grouping = model.preparation.grouping
    identifiers = [name for name, role in document.source.table.roles.items() if role == "identifier"]
    if grouping:
        identifiers = [grouping.by]
    shared = [name for name in identifiers if name in new.column_names]
    others = document.analysis.tables(document.recipe.table.reading)
    found = document.cached(_old_rows, model, document.source.raw, others) if shared else None
    if found is None or shared[0] not in found[0].cells.column_names:
        return
    (old, old_labels), warnings = found

    st.subheader("Who moved", anchor=False)
    identifier = shared[0] if grouping else st.selectbox("Rows are the same if they share", shared, width=300)
    moves = Moves.between(model, old[identifier], old_labels, new[identifier], labels)
    st.markdown(moves.sentence())
    if warnings:
        st.caption(f"In the earlier file: {safe(' '.join(warnings))}")
    if len(moves.moved):
        widgets.chart(flow_diagram(moves.flows, model, model), "movers")
        st.dataframe(moves.moved[: widgets.MAX_ROWS].map(model.title_by_number.get), height=250)
