"""What one visitor has open."""

import io
import os
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import streamlit as st

from cubt_core.common import DataError, quote
from cubt_core.model.settings import Settings
from cubt_core.reading.table import opened
from cubt_core.recipe import Recipe
from cubt_core.storage.model_file import is_model, read_saved, work_json
from cubt_core.storage.recipe_file import Saved
from cubt_core.storage.reopen import digest_of, losses, refitted, reopened, to_save
from pages.parts.state.document import Document, File
from pages.parts.state.samples import FIRST, SAMPLES

UPLOAD = "upload"


def _sample_document(source: str) -> Document:
    sample = SAMPLES[source]
    return Document(sample.file(sample.sigma, 0), Recipe(settings=sample.settings, known=sample.known))


@dataclass(frozen=True)
class Waiting:
    """Saved work whose own table is not here."""

    name: str
    saved: Saved
    obstacle: str | None = None  # why it does not suit the uploaded table; None if that is a newer one
    is_labelling: bool = False


@dataclass(eq=False)
class Workspace:
    source: str = FIRST
    documents: dict[str, Document] = field(default_factory=dict)  # the upload, and samples that were edited
    waiting: Waiting | None = None
    refusal: str | None = None
    lesson: str | None = None
    step: int = 1
    playing: bool = False
    address: dict[str, str] = field(default_factory=dict)  # as it was last written

    @property
    def document(self) -> Document:
        if self.source not in self.documents:
            self.documents[self.source] = _sample_document(self.source)
        return self.documents[self.source]

    @property
    def upload(self) -> Document | None:
        return self.documents.get(UPLOAD)

    @property
    def holds_work(self) -> bool:
        """Is there anything that the address alone would not bring back?"""
        worked_on = (len(document.history) > 1 or document.attempts for document in self.documents.values())
        return bool(self.upload or self.waiting or any(worked_on))

    def open(self, source: str, afresh: bool = True) -> None:
        if source not in SAMPLES and not (source == UPLOAD and self.upload):
            raise KeyError(source)
        for name, document in list(self.documents.items()):
            if name != UPLOAD and not document.has_own_work:
                del self.documents[name]
            elif name == source != UPLOAD and afresh:
                fresh = _sample_document(source)
                document.choose(replace(fresh.recipe, names=document.recipe.names), file=fresh.file)
            elif name not in (UPLOAD, source):
                document.drop_results()
        self.source, self.refusal, self.lesson, self.step, self.playing = source, None, None, 1, False

    def redraw(self, sigma: float, seed: int) -> None:
        """Draw the simulated sample again, and keep the settings."""
        document = self.document
        if (sigma, seed) != (document.file.sigma, document.file.seed):
            document.choose(replace(document.recipe, kept=None, edits=()), file=SAMPLES[self.source].file(sigma, seed))

    def switch_method(self, method: str) -> None:
        """The sliders mean other sizes in the other method, so each method keeps its own."""
        document, sample = self.document, SAMPLES.get(self.source)
        earlier = [revision.recipe.settings for revision in reversed(document.history[: document.position])]
        known = [*earlier, *([sample.settings] if sample else []), Settings(method=method)]
        own = next(settings for settings in known if settings.method == method)
        sliders = {name: getattr(own, name) for name in ("minsize", "mindev", "delta", "epsilon")}
        document.change(
            method=method, eta=None if document.settings.n_clusters else own.eta, eta_quantile=None, **sliders
        )

    def take(self, name: str, content: bytes) -> None:
        """A table or saved work. A file that cannot be read changes nothing but the message."""
        try:
            if is_model(content):
                self.waiting, self.refusal = Waiting(name, read_saved(io.BytesIO(content))), None
            else:
                self._replace_upload(File(name, content))
                self.open(UPLOAD)
        except DataError as error:
            self.refusal = str(error)
        else:
            self._reopen()

    def _replace_upload(self, file: File) -> None:
        """The same file again keeps its work. Another is offered that work, as if it had been saved."""
        if (old := self.upload) and old.file.content == file.content and old.has_own_work:
            return
        self.documents[UPLOAD] = Document(file)
        if old and (old.recipe.kept or old.recipe.names) and not self.waiting:
            with suppress(DataError):
                work = work_json(to_save(old.fit(), old.recipe, digest_of(io.BytesIO(old.file.content))))
                self.waiting = Waiting(f"Your work on {old.file.name}", read_saved(io.BytesIO(work.encode())))

    def _reopen(self) -> None:
        if not (waiting := self.waiting):
            return
        for source in dict.fromkeys([UPLOAD] * bool(self.upload) + [self.source]):
            document = self.document if source == self.source else self.documents[source]
            digest = digest_of(io.BytesIO(document.file.content))
            if recipe := reopened(waiting.saved, document.analysis, digest):
                document.choose(recipe, f"Reopened {quote(waiting.name)}: this is its stored tree, not a new fit.")
                # A few cells may have been corrected, so the offer to fit again stays.
                is_alike = source == UPLOAD and waiting.saved.digest not in (None, digest)
                self.source, self.waiting = source, replace(waiting, obstacle=None) if is_alike else None
                return
        obstacle = None if self.upload else ""
        try:
            if self.upload:
                refitted(waiting.saved, self.upload.analysis)
        except DataError as error:
            obstacle = str(error)
        self.waiting = replace(waiting, obstacle=obstacle, is_labelling=False)

    def fit_again(self) -> None:
        assert self.waiting and self.upload
        saved, analysis = self.waiting.saved, self.upload.analysis
        recipe = refitted(saved, analysis)
        said = f"Fitted again with the choices of {quote(self.waiting.name)}."
        self.upload.choose(recipe, " ".join([said, *losses(saved, analysis, recipe)]))
        self.source, self.waiting = UPLOAD, None

    def forget(self) -> None:
        """In place, so that no other tab or closed session keeps the data alive."""
        for document in self.documents.values():
            document.drop_results()
        vars(self).update(vars(Workspace()))


def current() -> Workspace:
    if "workspace" not in st.session_state:
        workspace = Workspace()
        if path := os.environ.get("CUBT_FILE"):
            try:
                with opened(path) as file:
                    workspace.take(Path(path).name, file.read())
            except DataError as error:
                workspace.refusal = str(error)
        st.session_state["workspace"] = workspace
    found: Workspace = st.session_state["workspace"]
    return found
