"""Applying the current model, or a saved one, to a new file."""

import io
from difflib import get_close_matches
from pathlib import PurePath

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from cubt_core.applying.application import Application
from cubt_core.applying.drift import Change, then_and_now
from cubt_core.applying.labels import with_clusters
from cubt_core.common import DataError, Ints, count, quote
from cubt_core.explain.baseline import with_baseline
from cubt_core.export.labelled import csv_bytes
from cubt_core.model.model import Model
from cubt_core.notes import sentences
from cubt_core.reading.cells.levels import undefused
from cubt_core.reading.choices import Reading
from cubt_core.reading.raw import RawTable, raw_tables
from cubt_core.stages.fit import Fit
from cubt_core.storage.model_file import read_model
from pages.parts.common import downloads, widgets
from pages.parts.common.text import code, safe
from pages.parts.export import movers
from pages.parts.state.document import Document, File

_MAX_ASKED, _MAX_CHANGES = 12, 30
_MARKS = {None: "guess", ".": "point", ",": "comma"}
_ORDERS = {None: "guess", True: "day first", False: "month first"}


def _model_of(fit: Fit) -> Model:
    return with_baseline(fit.model, fit.data, fit.labels)


def _file_of(upload: UploadedFile) -> File:
    return File(upload.name, upload.getvalue())


def _read(file: File, reading: Reading) -> RawTable:
    (raw,) = raw_tables(io.BytesIO(file.content), reading)
    return raw


def _apply(model: Model, raw: RawTable, renamed: dict[str, str]) -> tuple[Application, Ints, list[str], list[Change]]:
    application = Application(model, renamed)
    labels = application.labels_of(raw)
    changes = application.changes()
    return application, labels, application.movement(changes), changes


def _renamed(model: Model, present: list[str], ending: str) -> dict[str, str]:
    """Asks which of the file's other columns stands for each one that the model lacks."""
    names = [column.name for column in model.columns]
    spare, found = [name for name in present if name not in names], {}
    absent = [name for name in names if name not in map(undefused, present) and name not in present]
    needed = {names[index] for index in model.used}
    with st.container(horizontal=True):
        for name in sorted(absent, key=lambda name: name not in needed)[: _MAX_ASKED if spare else 0]:
            label, key = f"{code(name)} is now called", f"renamed_{ending}_{names.index(name)}"
            alike = get_close_matches(name, spare, len(spare), 0)
            if choice := st.selectbox(label, alike, None, key=key, width=260):
                if choice in found:
                    raise DataError(f"{quote(choice)} cannot stand for two columns.")
                found[choice] = name
    return found


def draw(document: Document, shown: bool | None) -> None:
    left, right = st.columns(2)
    new = left.container(key="new_file").file_uploader("The new file", key=f"new_file_{widgets.generation()}")
    saved = right.container(key="model_file").file_uploader(
        "A saved model, if not the current one", key=f"model_file_{widgets.generation()}"
    )
    model = read_model(io.BytesIO(saved.getvalue())) if saved else document.fit().model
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
            model if saved else document.cached(_model_of, document.fit()),
            document.cached(_file_of, new),
            request,
            "labelled",
        )


def show(document: Document, model: Model, new: File, request: Reading, ending: str) -> None:
    with st.spinner("Labelling the new file…"):
        raw = document.cached(_read, new, model.reading_for(request))
    renamed = _renamed(model, raw.cells.column_names, ending)
    application, labels, movement, changes = document.cached(_apply, model, raw, renamed)
    labelled = with_clusters(raw.cells, labels, model)
    st.subheader(f"{count(labelled.num_rows, 'row')} labelled", anchor=False)
    if findings := sentences(application.findings()):
        st.warning("\n".join(f"- {safe(finding)}" for finding in findings))
    st.markdown("\n".join(f"- {safe(line)}" for line in movement))
    shares = application.shares().rename(columns=str.capitalize).rename_axis("Cluster").reset_index()
    widgets.table(shares, {"Rows": "{:,}", "Share": "{:.1%}", "Share when fitted": "{:.1%}"})
    decimal = application.reading.decimal
    stem = PurePath(new.name).stem
    downloads.button("Download the new file, labelled", stem, f"{ending}.csv", lambda: csv_bytes(labelled, decimal))
    if changes:
        st.subheader("Profiles, then → now", anchor=False)
        widgets.table(then_and_now(model, changes[:_MAX_CHANGES]))
        st.caption("Averages, and shares of levels; those that moved most come first.")
    if new is not document.file:
        movers.draw(document, model, raw.cells, labels)
