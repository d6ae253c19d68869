"""Applying the current model, or a saved one, to a new file."""

import io
from difflib import get_close_matches
from pathlib import PurePath
from typing import TYPE_CHECKING

import streamlit as st

from cubt_core.applying.application import Application
from cubt_core.applying.column_names import names_in_model
from cubt_core.applying.drift import Change, then_and_now
from cubt_core.applying.labels import with_clusters
from cubt_core.common import DataError, Ints, count, quote
from cubt_core.explain.baseline import with_baseline
from cubt_core.export.labelled import csv_bytes
from cubt_core.model.model import Model
from cubt_core.notes import sentences
from cubt_core.reading.choices import Reading
from cubt_core.reading.raw import RawTable, raw_tables
from cubt_core.stages.fit import Fit
from cubt_core.storage.model_file import read_model
from pages.parts.common import downloads, widgets
from pages.parts.common.text import code, safe
from pages.parts.export import movers
from pages.parts.state.document import Document, File

if TYPE_CHECKING:  # a private path, which must not be needed to run
    from streamlit.runtime.uploaded_file_manager import UploadedFile

_MAX_ASKED_COLUMNS = 12
_MAX_CHANGES = 30
_DECIMAL_MARKS = {None: "guess", ".": "point", ",": "comma"}
_DATE_ORDERS = {None: "guess", True: "day first", False: "month first"}  # by the value of `day_first`


# The next four functions are the steps whose results the document caches.


def _model_with_baseline(fit: Fit) -> Model:
    return with_baseline(fit.model, fit.data, fit.labels)


def _file_of(upload: "UploadedFile") -> File:
    return File(upload.name, upload.getvalue())


def _read(file: File, reading: Reading) -> RawTable:
    (raw,) = raw_tables(io.BytesIO(file.content), reading)
    return raw


def _apply(model: Model, raw: RawTable, renamed: dict[str, str]) -> tuple[Application, Ints, list[str], list[Change]]:
    application = Application(model, renamed)
    labels = application.labels_of(raw)
    changes = application.changes()
    return application, labels, application.movement(changes), changes


def draw(document: Document, shown: bool | None) -> None:
    """The widgets are always drawn, but the new file is labelled only while the tab is `shown`."""
    left, right = st.columns(2)
    generation = widgets.generation()
    new_upload = left.container(key="new_file").file_uploader("The new file", key=f"new_file_{generation}")
    model_upload = right.container(key="model_file").file_uploader(
        "A saved model, if not the current one", key=f"model_file_{generation}"
    )
    if model_upload:
        model = read_model(io.BytesIO(model_upload.getvalue()))
        origin = "saved"
    else:
        model = document.fit().model
        origin = "current"
    needed_names = [code(model.columns[index].name) for index in model.used]
    needs = ", ".join(needed_names) or "no column"
    st.markdown(f"The {origin} model has {count(model.tree.n_clusters, 'cluster')} and needs {needs}.")

    if new_upload is None:
        return
    request = _ask_reading()
    if not shown:
        return
    if not model_upload:
        model = document.cached(_model_with_baseline, document.fit())
    new_file = document.cached(_file_of, new_upload)
    show(document, model, new_file, request, "labelled")


def _ask_reading() -> Reading:
    """How to read the new file. Whatever the user leaves empty is guessed."""
    with st.expander("If the new file is misread"), st.container(horizontal=True):
        decimal = st.selectbox(
            "Decimal mark", list(_DECIMAL_MARKS), format_func=_DECIMAL_MARKS.__getitem__, placeholder="guess"
        )
        day_first = st.selectbox("Dates", list(_DATE_ORDERS), format_func=_DATE_ORDERS.__getitem__, placeholder="guess")
        return Reading(
            decimal=decimal,
            day_first=day_first,
            header_row=st.number_input("Header row", min_value=0, value=None, placeholder="guess"),
            last_row=st.number_input("Last row", min_value=1, value=None, placeholder="guess"),
            encoding=st.text_input("Encoding", placeholder="guess") or None,
            sheet=st.text_input("Sheet", placeholder="guess") or None,
            transpose=st.toggle("Things are in the columns"),
        )


def _ask_renamed_columns(model: Model, file_names: list[str], ending: str) -> dict[str, str]:
    """Asks which of the file's other columns stands for each column of the model that the file lacks.

    The result maps names in the file to names in the model.
    """
    model_names = [column.name for column in model.columns]
    present = names_in_model(file_names, model)
    spare = [name for name in present if name not in model_names]
    absent = [name for name in model_names if name not in present]
    needed = {model_names[index] for index in model.used}
    absent.sort(key=lambda name: name not in needed)  # those that the rules need come first

    renamed: dict[str, str] = {}
    with st.container(horizontal=True):
        if not spare:
            return renamed
        for name in absent[:_MAX_ASKED_COLUMNS]:
            most_alike_first = get_close_matches(name, spare, n=len(spare), cutoff=0)
            key = f"renamed_{ending}_{model_names.index(name)}"
            choice = st.selectbox(f"{code(name)} is now called", most_alike_first, index=None, key=key, width=260)
            if not choice:
                continue
            if choice in renamed:
                raise DataError(f"{quote(choice)} cannot stand for two columns.")
            renamed[choice] = name
    return renamed


def _bullets(lines: list[str]) -> str:
    return "\n".join(f"- {safe(line)}" for line in lines)


def show(document: Document, model: Model, new: File, request: Reading, ending: str) -> None:
    """Labels the new file, and shows how it differs from the fitted one. `ending` ends the download's name."""
    with st.spinner("Labelling the new file…"):
        raw = document.cached(_read, new, model.reading_for(request))
    renamed = _ask_renamed_columns(model, raw.cells.column_names, ending)
    application, labels, movement, changes = document.cached(_apply, model, raw, renamed)
    labelled = with_clusters(raw.cells, labels, model)

    st.subheader(f"{count(labelled.num_rows, 'row')} labelled", anchor=False)
    findings = sentences(application.findings())
    if findings:
        st.warning(_bullets(findings))
    st.markdown(_bullets(movement))
    shares = application.shares().rename(columns=str.capitalize)
    shares = shares.rename_axis("Cluster").reset_index()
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
