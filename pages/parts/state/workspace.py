"""A workspace holds what one visitor has open: tables with their work, and saved work that waits for its table."""

import io
import itertools
import os
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import streamlit as st

from cubt_core.analysis.recipe import FitChoices, Presentation, Recipe
from cubt_core.common import DataError, quote
from cubt_core.model.settings import Settings
from cubt_core.preparing.offers import Offer
from cubt_core.reading.choices import Reading
from cubt_core.reading.table import opened
from cubt_core.storage.model_file import is_model, read_saved, work_json
from cubt_core.storage.recipe_file import Saved
from cubt_core.storage.reopen import losses, refitted, reopened
from pages.parts.state import memory
from pages.parts.state.document import Document, File
from pages.parts.state.samples import FIRST, MAX_SEED, SAMPLES

_upload_numbers = itertools.count()


def _sample_document(source: str) -> Document:
    sample = SAMPLES[source]
    file = sample.file(sample.sigma, seed=0)
    fit = FitChoices(sample.columns, outcome=sample.outcome, settings=sample.settings)
    document = Document(file, Recipe(fit=fit, presentation=Presentation(shown_as=sample.shown_as)))
    with document.as_one_step():
        document.add_steps(*sample.steps)
    return document


@dataclass(eq=False)
class Waiting:
    """Holds saved work whose own table is not here, or the work on an earlier table, which a newer one is offered."""

    name: str
    saved: Saved
    n_bytes: int
    offered_to: str | None = None  # the source of that newer table
    obstacles: dict[str, str | None] = field(default_factory=dict)  # by source: why it does not suit that table
    is_labelling: bool = False  # the user has chosen to label the open table with its rules


@dataclass(eq=False)
class Workspace:
    source: str = FIRST  # which document is open: a key of SAMPLES, or that of an upload
    documents: dict[str, Document] = field(default_factory=dict)  # the one that was open last comes last
    waiting: list[Waiting] = field(default_factory=list)
    refusal: str | None = None  # why the latest file was not loaded
    unclusterable: File | None = None  # that file, if it was read but has nothing to cluster
    lesson: str | None = None
    shows_point: bool = False  # the lesson's exhibit stands in place of its steps
    step: int = 1  # of the replay on the page of the three stages
    playing: bool = False  # that replay is advancing by itself
    address: dict[str, str] = field(default_factory=dict)  # as it was last written
    has_visitor: bool = True  # some tab is showing it

    @property
    def document(self) -> Document:
        """Gives the open document. That of a sample is made when it is first needed."""
        if self.source not in self.documents:
            self.documents[self.source] = _sample_document(self.source)
        return self.documents[self.source]

    @property
    def uploads(self) -> dict[str, Document]:
        return {source: document for source, document in list(self.documents.items()) if source not in SAMPLES}

    @property
    def holds_work(self) -> bool:
        """Is there anything that the address alone would not bring back?"""
        if self.uploads or self.waiting:
            return True
        return any(document.has_work for document in self.documents.values())

    def size(self) -> int:
        """Estimates its bytes. Only the open table is held as read, and there must be room for any to be that one."""
        documents = list(self.documents.values())  # other visitors' threads ask too
        stored = sum(document.size() for document in documents) + sum(work.n_bytes for work in list(self.waiting))
        unclusterable = self.unclusterable
        if unclusterable:
            stored += len(unclusterable.content)
        if not self.has_visitor:
            return stored
        working = [sum(table.working_bytes for table in (document, *document.joined)) for document in documents]
        return stored + max(working, default=0)

    def rest(self) -> None:
        """Frees all that can be worked out again, once the last tab has gone."""
        self.has_visitor = False
        for document in self.documents.values():
            document.drop_results()

    def open(self, source: str) -> None:
        """Switches to a sample or to an upload, as the visitor left it."""
        if source not in SAMPLES and source not in self.documents:
            raise KeyError(source)
        if source in self.documents:
            self.documents[source] = self.documents.pop(source)
        for other, document in list(self.documents.items()):
            if other == source:
                continue
            if other in SAMPLES and not document.has_work:
                del self.documents[other]
            else:
                document.drop_results()

        self.source = source
        if source not in SAMPLES:
            self.document.see(list(self.uploads.values()))
        self.dismiss_refusal()
        self.lesson = None
        self.shows_point = False
        self.step = 1
        self.playing = False

    def take_offer(self, offer: Offer) -> None:
        document = self.document
        if offer.start_from is None:
            document.add_steps(*offer.steps)
            return
        sheet = document.analysis.sheet_of(offer.start_from, document.recipe.table.reading)
        if sheet:
            document.reread(Reading(sheet=sheet))
            return
        named = [source for source, other in self.uploads.items() if other.as_other.name == offer.start_from]
        self.open(max(named, key=lambda source: self.documents[source].version))

    def restart_sample(self) -> None:
        """Gives the open sample its first settings again, as a step that Undo takes back. Typed names stay."""
        document = self.document
        fresh = _sample_document(self.source)
        other_file = None if fresh.file.content == document.file.content else fresh.file
        document.choose(fresh.recipe.with_presentation(names=document.recipe.presentation.names), file=other_file)

    def close(self) -> None:
        """Erases the open table with all the work on it. The visitor has confirmed that."""
        self.document.drop_results()
        closed = self.documents.pop(self.source)
        for document in self.uploads.values():
            document.forget(closed)
        self.waiting = [work for work in self.waiting if work.offered_to != self.source]
        self.open(next(reversed(self.documents), FIRST))

    def redraw(self, sigma: float, seed: int) -> None:
        """Draws the simulated sample again, and keeps the settings."""
        document = self.document
        if sigma == document.file.sigma and seed == document.file.seed:
            return
        document.choose(document.recipe.unedited(), file=SAMPLES[self.source].file(sigma, seed))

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
        """Gives the settings last used with this method, or else the sample's own for it, or else its defaults."""
        document = self.document
        earlier_revisions = document.history[: document.position]
        for revision in reversed(earlier_revisions):
            if revision.recipe.fit.settings.method == method:
                return revision.recipe.fit.settings
        sample = SAMPLES.get(self.source)
        if sample and sample.settings.method == method:
            return sample.settings
        return Settings(method=method)

    # Taking files in

    def take(self, name: str, content: bytes) -> None:
        """Loads a table or saved work. A file that is refused changes nothing but the message."""
        self.dismiss_refusal()
        try:
            if is_model(content):
                self._take_work(Waiting(name, read_saved(io.BytesIO(content)), len(content)))
            else:
                self._take_table(File(name, content))
        except DataError as error:
            self.refusal = str(error)

    def open_anyway(self) -> None:
        """Opens the file that had nothing to cluster, as it may only have been read wrongly."""
        file = self.unclusterable
        self.dismiss_refusal()
        try:
            if file:
                self._take_table(file, even_if_unclusterable=True)
        except DataError as error:
            self.refusal = str(error)

    def dismiss_refusal(self) -> None:
        self.refusal = None
        self.unclusterable = None

    def _take_table(self, file: File, even_if_unclusterable: bool = False) -> None:
        for source, document in self.uploads.items():
            if document.file.digest == file.digest:
                self.open(source)
                return

        n_files = len(self.uploads) + len(self.waiting) + 1
        memory.check_room(self, n_files, len(file.content))  # before the file is even read
        document = Document(file)
        document.see(list(self.uploads.values()))
        own_work = [work for work in self.waiting if not work.offered_to and _recipe_on(document, work.saved)]
        try:
            document.analysis.data(document.recipe)
        except DataError as error:
            if not (own_work or even_if_unclusterable or document.offer):
                self.unclusterable = file
                raise DataError(f"In {quote(file.name)} there is nothing to cluster. {error}") from error

        source = f"upload {next(_upload_numbers)}"
        earlier = self._earlier_work_for(document)
        reserved = max((other.working_bytes for other in self.documents.values()), default=0)
        with memory.LOCK:
            memory.check_room(self, n_files, document.size() + max(0, document.working_bytes - reserved))
            self.documents[source] = document
        self.open(source)

        for work in own_work:
            self._reopen(work, source)
        if earlier and not own_work:
            earlier.offered_to = source
            if self.obstacle_to(earlier) is None:
                self.waiting.append(earlier)
        if not own_work:
            self._retry_joining_work()
        for work in self.offers:
            self.obstacle_to(work)  # now, as this may read the file in other ways, and so lose a fit

    def _retry_joining_work(self) -> None:
        """Saved work may have its own table already, and have waited only for one that it joins."""
        for work in list(self.waiting):
            if work.saved.model.preparation.joins:
                work.obstacles.clear()
                for source, document in self.uploads.items():
                    if document.file.digest == work.saved.digest and not work.offered_to:
                        self._reopen(work, source)

    def _earlier_work_for(self, newer: Document) -> Waiting | None:
        """Gives the choices made on the latest table whose columns this one has too, just as if they had been saved."""
        for document in reversed(self.uploads.values()):
            has_choices = document.recipe != document.history[0].recipe
            if has_choices and document.file_columns <= newer.file_columns:
                with suppress(DataError):
                    text = work_json(document.to_save()).encode()
                    return Waiting(document.file.name, read_saved(io.BytesIO(text)), len(text))
        return None

    def _take_work(self, work: Waiting) -> None:
        """Reopens the work on its own table or sample. If that is not here, it waits."""
        digest = work.saved.digest
        same_file = [source for source, document in self.documents.items() if document.file.digest == digest]
        if same_file and self._reopen(work, same_file[-1]):
            return
        if digest and self._reopen_on_sample(work):
            return
        needed = {column.name for column in work.saved.model.columns}
        for source, document in reversed(list(self.documents.items())):
            may_suit = needed <= set(work.saved.model.preparation.names_after(document.file_columns))
            if (may_suit or source == self.source) and self._reopen(work, source):
                return

        if not any(other.saved == work.saved and not other.offered_to for other in self.waiting):
            with memory.LOCK:
                memory.check_room(self, len(self.uploads) + len(self.waiting) + 1, work.n_bytes)
                self.waiting.append(work)

    def _reopen_on_sample(self, work: Waiting) -> bool:
        """Work on a simulated sample holds its σ and seed, with which that sample is drawn again."""
        for source, sample in SAMPLES.items():
            sigma, seed = work.saved.simulation or (sample.sigma, 0)
            if sigma > sample.max_sigma or seed > MAX_SEED:
                continue
            file = sample.file(sigma, seed)
            if file.digest == work.saved.digest:
                self.open(source)
                with self.document.as_one_step():
                    self.redraw(file.sigma, file.seed)
                    return self._reopen(work, source)
        return False

    def _reopen(self, work: Waiting, source: str) -> bool:
        """Tells whether this document has the work's own table. If so, it is opened with that work."""
        document = self.documents[source]
        if source not in SAMPLES:
            document.see(list(self.uploads.values()))
        recipe = _recipe_on(document, work.saved)
        if recipe is None:
            if source != self.source:
                document.drop_results()
            return False
        self.open(source)
        document.choose(recipe, f"Reopened {quote(work.name)}: this is its stored tree, not a new fit.")

        self.waiting = [other for other in self.waiting if other is not work and other.offered_to != source]
        # In a file whose bytes differ, a few cells may have been corrected, so it can also be fitted again.
        if document.file.is_upload and work.saved.digest not in (None, document.file.digest):
            self.waiting.append(replace(work, offered_to=source))
        return True

    # Work that waits

    @property
    def offers(self) -> list[Waiting]:
        """Gives the waiting work that is shown beside the open table."""
        return [work for work in self.waiting if work.offered_to in (None, self.source)]

    def obstacle_to(self, work: Waiting) -> str | None:
        """Says why its choices cannot be fitted to the open table. It gives "" for a sample, and None if they can."""
        if self.source in SAMPLES:
            return ""
        if self.source not in work.obstacles:
            try:
                refitted(work.saved, self.document.analysis)
                work.obstacles[self.source] = None
            except DataError as error:
                work.obstacles[self.source] = str(error)
        return work.obstacles[self.source]

    def fit_again(self, work: Waiting) -> None:
        """Fits the open table with the choices of the waiting work."""
        analysis = self.document.analysis
        recipe = refitted(work.saved, analysis)
        sentences = [f"Fitted again with the choices of {quote(work.name)}.", *losses(work.saved, analysis, recipe)]
        self.document.choose(recipe, " ".join(sentences))
        self.waiting = [other for other in self.waiting if other is not work and other.offered_to != self.source]

    def forget(self) -> None:
        """Resets every field. That is done in place, so that no other tab or closed session keeps the data alive."""
        self.rest()
        vars(self).update(vars(Workspace()))


def _recipe_on(document: Document, saved: Saved) -> Recipe | None:
    return reopened(saved, document.analysis, document.file.digest)


def current() -> Workspace:
    """Gives this visitor's workspace."""
    if "workspace" not in st.session_state:
        st.session_state["workspace"] = _new_workspace()
    workspace: Workspace = st.session_state["workspace"]
    workspace.has_visitor = True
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
