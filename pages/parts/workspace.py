"""One visitor's table, choices and cached results. It lives in their session and nowhere else."""

import io
import os
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import streamlit as st

from cubt_core.common import DataError, Progress, quiet
from cubt_core.stages.fit import Fit
from cubt_core.stages.pipeline import Pipeline
from cubt_core.stages.settings import Settings
from cubt_core.tables.dataset import Dataset
from cubt_core.tables.raw import raw_tables
from cubt_core.tables.read import Table, opened, row_names, select, typed_table
from cubt_core.tables.reading import Reading
from cubt_core.tables.roles import CLUSTERED, Role
from pages.parts.samples import SAMPLES

T = TypeVar("T")
UPLOAD = "upload"
_versions = count()


@dataclass(eq=False)
class Document:
    """A table with all that was chosen about it. A new file gets a new one, so nothing stale survives."""

    title: str
    table: Table
    settings: Settings = field(default_factory=Settings)
    known: str | None = None
    content: bytes | None = None  # an uploaded file, kept so that it can be read another way
    request: Reading = field(default_factory=Reading)
    roles: dict[str, Role] = field(default_factory=dict)  # only those that the user set
    switched: dict[str, bool] = field(default_factory=dict)
    version: int = field(default_factory=_versions.__next__)  # in widget keys, so that they start afresh
    _cache: dict[str, tuple[Hashable, Any]] = field(default_factory=dict)

    @classmethod
    def from_file(cls, name: str, content: bytes, request: Reading | None = None) -> "Document":
        request = request or Reading()
        (raw,) = raw_tables(io.BytesIO(content), request)
        return cls(name, typed_table(raw, {}), content=content, request=request)

    def cached(self, name: str, inputs: Hashable, work: Callable[[], T]) -> T:
        """Keeps the latest result under each name, which bounds a visitor's memory."""
        if not self.has(name, inputs):
            self._cache.pop(name, None)
            self._cache[name] = (inputs, work())
        result: T = self._cache[name][1]
        return result

    def has(self, name: str, inputs: Hashable) -> bool:
        return name in self._cache and self._cache[name][0] == inputs

    @property
    def features(self) -> list[str]:
        roles = self.table.roles.items()
        return [name for name, role in roles if self.switched.get(name, role in CLUSTERED) and name != self.known]

    @property
    def row_names(self) -> pd.Series | None:
        return self.cached("row names", self.table, lambda: row_names(self.table))

    @property
    def pipeline(self) -> Pipeline:
        names = tuple(self.features)
        return self.cached(
            "pipeline", (self.table, names), lambda: Pipeline(Dataset.from_frame(select(self.table, names)))
        )

    def fit(self, progress: Progress = quiet) -> Fit:
        self.pipeline.progress = progress
        return self.pipeline.fit(self.settings)

    def change(self, **settings: Any) -> None:
        self.settings = replace(self.settings, **settings)

    def choose_count(self, k: int | None) -> None:
        limit = self.settings.max_rules
        self.change(n_clusters=k, eta=None, max_rules=limit and max(limit, k or 1))

    def set_roles(self, roles: dict[str, Role]) -> None:
        self.table = typed_table(self.table._raw, self.roles | roles)
        self.roles |= roles


@dataclass
class Workspace:
    document: Document
    source: str
    sigma: float = 0.0
    seed: int = 0
    upload: Document | None = None  # kept while the visitor looks at a sample
    seen_file: str | None = None
    refusal: str | None = None

    def open(self, source: str) -> None:
        if source == UPLOAD and self.upload:
            self.document = self.upload
        else:
            self.sigma, self.seed = SAMPLES[source].sigma, 0
            self.document = _sample_document(source, self.sigma, self.seed)
        self.source, self.refusal = source, None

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
            if old.roles:
                new.set_roles(old.roles)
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
