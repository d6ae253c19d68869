"""Applying the current model, or a saved one, to a new file."""

import io
from pathlib import PurePath

import pyarrow as pa
import streamlit as st

from cubt_core.common import count
from cubt_core.export.apply import Application
from cubt_core.export.labelled import csv_bytes
from cubt_core.export.model_file import read_model
from cubt_core.reading.choices import Reading
from cubt_core.reading.raw import raw_tables
from cubt_core.stages.model import Model
from pages.parts.common import downloads, widgets
from pages.parts.common.text import code, safe
from pages.parts.state.document import Document, File

_MARKS = {None: "guess", ".": "point", ",": "comma"}
_ORDERS = {None: "guess", True: "day first", False: "month first"}


def draw(document: Document, current: Model, shown: bool | None) -> None:
    left, right = st.columns(2)
    new = left.container(key="new_file").file_uploader("The new file", key=f"new_file_{widgets.generation()}")
    saved = right.container(key="model_file").file_uploader(
        "A saved model, if not the current one", key=f"model_file_{widgets.generation()}"
    )
    model = read_model(io.BytesIO(saved.getvalue())) if saved else current
    needs = ", ".join(code(model.columns[index].name) for index in model.used) or "no column"
    st.markdown(
        f"The {'saved' if saved else 'current'} model has {count(model.tree.n_clusters, 'cluster')} and needs {needs}."
    )
    if new is None:
        return
    with st.expander("If the new file is misread"), st.container(horizontal=True):
        request = Reading(
            decimal=st.selectbox("Decimal mark", list(_MARKS), format_func=_MARKS.__getitem__, placeholder="guess"),
            day_first=st.selectbox("Dates", list(_ORDERS), format_func=_ORDERS.__getitem__, placeholder="guess"),
            header_row=st.number_input("Header row", 0, value=None, placeholder="guess"),
            last_row=st.number_input("Last row", 1, value=None, placeholder="guess"),
            encoding=st.text_input("Encoding", placeholder="guess") or None,
            sheet=st.text_input("Sheet", placeholder="guess") or None,
            transpose=st.toggle("Things are in the columns"),
        )

    if shown:
        show(
            document,
            model,
            document.cached("new file", new.file_id, lambda: File(new.name, new.getvalue())),
            request,
            "labelled",
        )


def show(document: Document, model: Model, new: File, request: Reading, ending: str) -> None:
    def apply() -> tuple[Application, pa.Table]:
        with st.spinner("Labelling the new file…"):
            (raw,) = raw_tables(io.BytesIO(new.content), model.reading_for(request))
            application = Application(model)
            return application, application.label(raw)

    application, labelled = document.cached(f"application {ending}", (new, model, request), apply)
    st.subheader(f"{count(labelled.num_rows, 'row')} labelled", anchor=False)
    if findings := application.findings():
        st.warning("\n".join(f"- {safe(finding)}" for finding in findings))
    else:
        st.success("No absent column, unseen level or shift in the clusters' shares.")
    shares = application.shares().rename(columns=str.capitalize).rename_axis("Cluster").reset_index()
    widgets.table(shares, {"Rows": "{:,}", "Share": "{:.1%}", "Share when fitted": "{:.1%}"})
    decimal = application.reading.decimal
    stem = PurePath(new.name).stem
    downloads.button("Download the new file, labelled", stem, f"{ending}.csv", lambda: csv_bytes(labelled, decimal))
