"""What one visitor has open. It lives in their session and nowhere else."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import streamlit as st

from cubt_core.common import DataError
from cubt_core.reading.choices import Reading
from cubt_core.reading.table import opened
from cubt_core.stages.settings import Settings
from pages.parts.document import Document
from pages.parts.samples import SAMPLES

UPLOAD = "upload"


@dataclass
class Workspace:
    document: Document
    source: str
    sigma: float = 0.0
    seed: int = 0
    upload: Document | None = None  # kept while the visitor looks at a sample
    seen_file: str | None = None
    refusal: str | None = None
    lesson: str | None = None
    step: int = 1
    playing: bool = False

    def open(self, source: str) -> None:
        if source == UPLOAD and self.upload:
            self.document = self.upload
        else:
            self.sigma, self.seed = SAMPLES[source].sigma, 0
            self.document = _sample_document(source, self.sigma, self.seed)
        self.source, self.refusal, self.lesson, self.step, self.playing = source, None, None, 1, False

    def redraw(self, sigma: float, seed: int) -> None:
        """Draw the simulated sample again, and keep the settings."""
        self.sigma, self.seed = sigma, seed
        self.document.table = SAMPLES[self.source].load(sigma, seed)

    def take(self, name: str, content: bytes) -> None:
        """A file that cannot be read changes nothing but the message."""
        try:
            self.upload = Document.from_file(name, content)
            self.open(UPLOAD)
        except DataError as error:
            self.refusal = str(error)

    def switch_method(self, method: str) -> None:
        """The sliders mean other sizes in the other method, so they start afresh; k and the scaling stay."""
        old, sample = self.document.settings, SAMPLES.get(self.source)
        fresh = sample.settings if sample and sample.settings.method == method else Settings(method=method)
        self.document.settings = replace(fresh, n_clusters=old.n_clusters, scale=old.scale)

    def reread(self, request: Reading) -> None:
        old = self.document
        assert old.content is not None
        new = Document.from_file(old.title, old.content, request)
        if list(new.table.roles) == list(old.table.roles):
            new.settings, new.known, new.switched = old.settings, old.known, old.switched
            new.names = old.names
            if old.roles:
                new.set_roles(old.roles)
            new.orders = {
                name: order for name, order in old.orders.items() if set(order) <= set(new.table.frame[name].unique())
            }
        self.document = self.upload = new


def _sample_document(source: str, sigma: float, seed: int) -> Document:
    sample = SAMPLES[source]
    return Document(sample.title, sample.load(sigma, seed), sample.settings, sample.known)


def current() -> Workspace:
    if "workspace" not in st.session_state:
        source, sample = next(iter(SAMPLES.items()))
        workspace = Workspace(_sample_document(source, sample.sigma, 0), source, sample.sigma)
        if path := os.environ.get("CUBT_FILE"):
            try:
                with opened(path) as file:
                    workspace.take(Path(path).name, file.read())
            except DataError as error:
                workspace.refusal = str(error)
        st.session_state["workspace"] = workspace
    found: Workspace = st.session_state["workspace"]
    return found
