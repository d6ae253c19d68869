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

UPLOAD = "upload"  # the source of the visitor's own table; every other source is a key of SAMPLES


def _sample_document(source: str) -> Document:
    sample = SAMPLES[source]
    file = sample.file(sample.sigma, seed=0)
    recipe = Recipe(settings=sample.settings, known=sample.known, columns=sample.columns, shown_as=sample.shown_as)
    document = Document(file, recipe)
    document.prepare(sample.steps)
    document.start_here()
    return document


def _digest(file: File) -> str:
    return digest_of(io.BytesIO(file.content))


def _as_saved_work(document: Document) -> Saved:
    """The work on this document, just as it would be after saving it to a file and reading that."""
    text = work_json(to_save(document.fit(), document.recipe, _digest(document.file)))
    return read_saved(io.BytesIO(text.encode()))


@dataclass(frozen=True)
class Waiting:
    """Saved work whose own table is not here."""

    name: str
    saved: Saved
    obstacle: str | None = None  # why it does not suit the uploaded table; None if that is a newer one
    is_labelling: bool = False  # the user has chosen to label the uploaded table with its rules


@dataclass(eq=False)
class Workspace:
    source: str = FIRST  # which document is open
    documents: dict[str, Document] = field(default_factory=dict)  # the upload, and samples that were edited
    waiting: Waiting | None = None
    refusal: str | None = None  # why the latest file was not loaded
    lesson: str | None = None
    shows_point: bool = False  # the lesson's exhibit stands in place of its steps
    step: int = 1  # of the replay on the page of the three stages
    playing: bool = False  # that replay is advancing by itself
    address: dict[str, str] = field(default_factory=dict)  # as it was last written

    @property
    def document(self) -> Document:
        """The open document. That of a sample is made when it is first needed."""
        if self.source not in self.documents:
            self.documents[self.source] = _sample_document(self.source)
        return self.documents[self.source]

    @property
    def upload(self) -> Document | None:
        return self.documents.get(UPLOAD)

    @property
    def holds_work(self) -> bool:
        """Is there anything that the address alone would not bring back?"""
        if self.upload or self.waiting:
            return True
        return any(len(document.history) > 1 or document.attempts for document in self.documents.values())

    def open(self, source: str, afresh: bool = True) -> None:
        """Switches to a sample or to the upload. With `afresh`, a sample returns to its first settings.

        A sample's document is kept only if it holds the user's own work, which Undo can then still reach.
        """
        is_the_upload = source == UPLOAD and self.upload is not None
        if source not in SAMPLES and not is_the_upload:
            raise KeyError(source)

        for name, document in list(self.documents.items()):
            if name == UPLOAD:
                continue
            if not document.has_own_work:
                del self.documents[name]
            elif name != source:
                document.drop_results()
            elif afresh:
                fresh = _sample_document(source)
                recipe = replace(fresh.recipe, names=document.recipe.names)
                document.choose(recipe, file=fresh.file)

        self.source = source
        self.refusal = None
        self.lesson = None
        self.shows_point = False
        self.step = 1
        self.playing = False

    def redraw(self, sigma: float, seed: int) -> None:
        """Draw the simulated sample again, and keep the settings."""
        document = self.document
        if sigma == document.file.sigma and seed == document.file.seed:
            return
        unedited = replace(document.recipe, kept=None, edits=())
        document.choose(unedited, file=SAMPLES[self.source].file(sigma, seed))

    def switch_method(self, method: str) -> None:
        """The sliders mean other sizes in the other method, so each method keeps its own."""
        document = self.document
        last = self._last_settings_of(method)
        # The number of clusters carries over. If there is one, it decides in place of η.
        eta = None if document.settings.n_clusters else last.eta
        document.change(
            method=method,
            minsize=last.minsize,
            mindev=last.mindev,
            delta=last.delta,
            epsilon=last.epsilon,
            eta=eta,
            eta_quantile=None,
        )

    def _last_settings_of(self, method: str) -> Settings:
        """The settings last used with this method, or else the sample's own for it, or else its defaults."""
        document = self.document
        earlier_revisions = document.history[: document.position]
        for revision in reversed(earlier_revisions):
            if revision.recipe.settings.method == method:
                return revision.recipe.settings
        sample = SAMPLES.get(self.source)
        if sample and sample.settings.method == method:
            return sample.settings
        return Settings(method=method)

    def take(self, name: str, content: bytes) -> None:
        """Loads a table or saved work. A file that cannot be read changes nothing but the message."""
        try:
            if is_model(content):
                self.waiting = Waiting(name, read_saved(io.BytesIO(content)))
                self.refusal = None
            else:
                self._replace_upload(File(name, content))
                self.open(UPLOAD)
        except DataError as error:
            self.refusal = str(error)
        else:
            self._reopen()

    def _replace_upload(self, file: File) -> None:
        """The same file again keeps its work. Another is offered that work, as if it had been saved."""
        old = self.upload
        if old and old.file.content == file.content and old.has_own_work:
            return
        self.documents[UPLOAD] = Document(file)
        if old is None or self.waiting:
            return
        has_own_work = old.recipe.kept or old.recipe.names
        if has_own_work or not old.analysis.preparation(old.recipe).only_splits:
            with suppress(DataError):
                saved = _as_saved_work(old)
                # Steps alone are soon chosen again, so they wait only for a table that they suit.
                if has_own_work or self._obstacle_to(saved) is None:
                    self.waiting = Waiting(f"Your work on {old.file.name}", saved)

    def _reopen(self) -> None:
        """Reopens the waiting work if its own table is the upload or the open sample. Otherwise it goes on waiting."""
        waiting = self.waiting
        if waiting is None:
            return
        if self.upload and self._reopen_on(UPLOAD, self.upload, waiting):
            return
        if self.source != UPLOAD and self._reopen_on(self.source, self.document, waiting):
            return
        self.waiting = replace(waiting, obstacle=self._obstacle_to(waiting.saved), is_labelling=False)

    def _reopen_on(self, source: str, document: Document, waiting: Waiting) -> bool:
        """Tells whether this document has the work's own table. If so, it is opened with that work."""
        digest = _digest(document.file)
        recipe = reopened(waiting.saved, document.analysis, digest)
        if recipe is None:
            return False
        document.choose(recipe, f"Reopened {quote(waiting.name)}: this is its stored tree, not a new fit.")
        self.source = source

        # In a file whose bytes differ, a few cells may have been corrected, so the offer to fit again stays.
        has_other_bytes = waiting.saved.digest not in (None, digest)
        if source == UPLOAD and has_other_bytes:
            self.waiting = replace(waiting, obstacle=None)
        else:
            self.waiting = None
        return True

    def _obstacle_to(self, saved: Saved) -> str | None:
        """Why the saved choices cannot be fitted to the upload: empty if there is no upload, and None if they can."""
        if self.upload is None:
            return ""
        try:
            refitted(saved, self.upload.analysis)
        except DataError as error:
            return str(error)
        return None

    def fit_again(self) -> None:
        """Fits the uploaded table with the choices of the waiting work."""
        assert self.waiting and self.upload
        saved = self.waiting.saved
        analysis = self.upload.analysis
        recipe = refitted(saved, analysis)
        sentences = [f"Fitted again with the choices of {quote(self.waiting.name)}.", *losses(saved, analysis, recipe)]
        self.upload.choose(recipe, " ".join(sentences))
        self.source = UPLOAD
        self.waiting = None

    def forget(self) -> None:
        """Resets every field. That is done in place, so that no other tab or closed session keeps the data alive."""
        for document in self.documents.values():
            document.drop_results()
        vars(self).update(vars(Workspace()))


def current() -> Workspace:
    """This visitor's workspace."""
    if "workspace" not in st.session_state:
        st.session_state["workspace"] = _new_workspace()
    workspace: Workspace = st.session_state["workspace"]
    return workspace


def _new_workspace() -> Workspace:
    """It starts with the file that CUBT_FILE names, if there is one."""
    workspace = Workspace()
    path = os.environ.get("CUBT_FILE")
    if path:
        try:
            with opened(path) as file:
                workspace.take(Path(path).name, file.read())
        except DataError as error:
            workspace.refusal = str(error)
    return workspace
