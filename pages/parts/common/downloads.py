"""Download buttons. Each builds its file only when clicked."""

import mimetypes
from collections.abc import Callable
from functools import partial
from pathlib import PurePath

import pyarrow as pa
import streamlit as st

from cubt_core.applying.application import Labelled, NewFile
from cubt_core.applying.labels import with_clusters
from cubt_core.export.labelled import csv_bytes
from cubt_core.export.report import report_html
from cubt_core.stages.fit import Fit
from cubt_core.storage.model_file import work_json
from pages.parts.common import internals
from pages.parts.state.document import Document, saved_from
from pages.parts.state.samples import ASSETS


def stem_of(document: Document) -> str:
    """Gives the start of the names of this document's downloads."""
    if document.file.is_upload:
        return PurePath(document.file.name).stem
    return "sample"


def button(label: str, stem: str, ending: str, build: Callable[[], bytes | str]) -> None:
    file_name = f"{stem}-{ending}"
    mime_type = mimetypes.guess_type(file_name)[0] or "application/octet-stream"
    session = internals.session_id()

    def build_and_hold() -> bytes:
        content = build()
        if isinstance(content, str):
            content = content.encode()
        if session:
            internals.hold_download(session, content, mime_type, file_name)
        return content

    icon = ":material/download:"
    st.download_button(label, build_and_hold, file_name, mime_type, on_click="ignore", icon=icon, key=ending)


def saved_work(label: str, document: Document) -> None:
    # These are read now, so that the file matches the page even if the document changes before the click.
    revision = document.revision
    fit = document.fit()
    button(label, stem_of(document), "model.json", lambda: work_json(saved_from(revision, fit)))


def wait_for_typed_text() -> None:
    """Makes a click on any download wait until text that was typed without Enter has been taken in."""
    script = (ASSETS / "typed_text.js").read_text(encoding="utf-8")
    st.components.v2.component("cubt_typed_text", js=script)(key="typed_text")


def report(label: str, document: Document) -> None:
    build = partial(report_html, document.file.name, document.parsed, document.recipe, document.description)
    button(label, stem_of(document), "report.html", build)


def labelled_csv(label: str, document: Document, fit: Fit) -> None:
    cells = document.parsed.cells
    decimal = document.parsed.reading.decimal

    def build() -> bytes:
        labelled = with_clusters(cells, fit.numbered_labels, fit.model)
        return csv_bytes(labelled, decimal)

    button(label, stem_of(document), "clusters.csv", build)


def labelled_lines(label: str, stem: str, ending: str, log: NewFile, grouped: Labelled) -> None:
    """Offers the rows of a log, each with its customer's cluster."""

    def build() -> bytes:
        return csv_bytes(pa.concat_tables(log.lines(grouped)), log.reading.decimal)

    button(label, stem, ending, build)
