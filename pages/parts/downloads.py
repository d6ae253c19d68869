"""Download buttons. Each builds its file only when clicked."""

from collections.abc import Callable
from pathlib import PurePath

import streamlit as st

from cubt_core.export.labelled import csv_bytes, with_clusters
from cubt_core.stages.fit import Fit
from pages.parts.document import Document


def stem_of(document: Document) -> str:
    return PurePath(document.title).stem if document.content else "sample"


def button(label: str, stem: str, ending: str, build: Callable[[], bytes | str]) -> None:
    st.download_button(label, build, f"{stem}-{ending}", on_click="ignore", icon=":material/download:", key=ending)


def labelled_csv(label: str, document: Document, fit: Fit) -> None:
    cells, decimal = document.table._raw.cells, document.table._reading.decimal

    def build() -> bytes:
        return csv_bytes(with_clusters(cells, fit.labels, fit.model), decimal)

    button(label, stem_of(document), "clusters.csv", build)
