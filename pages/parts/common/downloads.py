"""Download buttons. Each builds its file only when clicked."""

import io
from collections.abc import Callable
from pathlib import PurePath

import streamlit as st

from cubt_core.applying.labels import with_clusters
from cubt_core.export.labelled import csv_bytes
from cubt_core.stages.fit import Fit
from cubt_core.storage.model_file import work_json
from cubt_core.storage.reopen import digest_of, to_save
from pages.parts.state.document import Document


def stem_of(document: Document) -> str:
    return PurePath(document.file.name).stem if document.file.is_upload else "sample"


def button(label: str, stem: str, ending: str, build: Callable[[], bytes | str]) -> None:
    st.download_button(label, build, f"{stem}-{ending}", on_click="ignore", icon=":material/download:", key=ending)


def saved_work(label: str, document: Document, fit: Fit) -> None:
    content, recipe = document.file.content, document.recipe

    def build() -> str:
        return work_json(to_save(fit, recipe, digest_of(io.BytesIO(content))))

    button(label, stem_of(document), "model.json", build)


def labelled_csv(label: str, document: Document, fit: Fit) -> None:
    cells, decimal = document.parsed.raw.cells, document.parsed.reading.decimal

    def build() -> bytes:
        return csv_bytes(with_clusters(cells, fit.numbered_labels, fit.model), decimal)

    button(label, stem_of(document), "clusters.csv", build)
