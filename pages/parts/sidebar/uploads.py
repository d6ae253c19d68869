"""Taking in tables and saved work."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import streamlit as st

from cubt_core import DataError
from cubt_core.common import quote
from cubt_core.storage.reopen import refitted
from pages.parts.common import internals
from pages.parts.common.text import code, safe
from pages.parts.common.waiting import turn
from pages.parts.common.widgets import progress_line
from pages.parts.export import apply_model
from pages.parts.state.document import Document
from pages.parts.state.workspace import Waiting, Workspace

_LARGE_FILE = 200_000  # bytes, past which reading it waits for its turn


def _drop_uploads(file_ids: list[str]) -> None:
    """Empties the uploader by giving it a new key, and frees Streamlit's own copy of each file."""
    st.session_state["uploads"] = st.session_state.get("uploads", 0) + 1
    for file_id in file_ids:
        internals.drop_upload(file_id)


def take(workspace: Workspace) -> None:
    """Draws the uploader in the sidebar, and loads its files. Call it in the page's body, where progress shows."""
    files = st.sidebar.container(key="file").file_uploader(
        "Upload a table or saved work",
        accept_multiple_files=True,
        key=f"file_{st.session_state.get('uploads', 0)}",
        label_visibility="collapsed",
    )
    if not files:
        return
    is_large = sum(file.size for file in files) > _LARGE_FILE
    with turn(is_large), progress_line() as progress:
        progress("Reading the file")
        _load(workspace, files)
        # The first fit comes in the same turn, or the visitor would have to queue twice. The page reports its errors.
        if is_large:
            with suppress(DataError):
                workspace.document.fit(progress)
    st.rerun()


def _load(workspace: Workspace, files: list[Any]) -> None:
    # Each file clears the refusal of the one before, so they are gathered here.
    refusals = []
    unclusterable = None
    # A table with nothing to cluster is tried again last, as one of the others may look it up.
    waiting = list(files)
    for position, file in enumerate(waiting):
        workspace.take(file.name, file.getvalue())
        if workspace.unclusterable and position < len(files) - 1:
            waiting.append(file)
        elif workspace.refusal:
            refusals.append(workspace.refusal if len(files) == 1 else f"{quote(file.name)}: {workspace.refusal}")
            unclusterable = unclusterable or workspace.unclusterable
    offer = workspace.document.offer if len(files) > 1 and not workspace.document.has_work else None
    if offer and offer.start_from:
        workspace.take_offer(offer)
    workspace.refusal = " ".join(refusals) or None
    workspace.unclusterable = unclusterable
    _drop_uploads([file.file_id for file in files])


def show_refusal(workspace: Workspace) -> None:
    if not workspace.refusal:
        return
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.error(f"**That file was not loaded.** {safe(workspace.refusal)}")
        if workspace.unclusterable:
            explanation = "If it was read wrongly, you can put that right on the Data page."
            st.button("Open it anyway", on_click=workspace.open_anyway, help=explanation)
        st.button("Dismiss", type="tertiary", key="dismiss_refusal", on_click=workspace.dismiss_refusal)


def offer(workspace: Workspace) -> None:
    """Shows what can be done with work whose own table is not the open one."""
    for work in workspace.offers:
        with st.container(border=True, key=f"work_offer_{id(work)}"):
            _offer(workspace, work)


def _offer(workspace: Workspace, work: Waiting) -> None:
    def start_labelling() -> None:
        for other in workspace.waiting:  # only one at a time, as its downloads have fixed keys
            other.is_labelling = other is work

    def dismiss() -> None:
        workspace.waiting = [other for other in workspace.waiting if other is not work]

    document = workspace.document
    obstacle = workspace.obstacle_to(work)
    with st.container(horizontal=True, vertical_alignment="center"):
        if obstacle is None:
            st.markdown(f"Your work in {code(work.name)} suits this table too.", width="stretch")
            st.button("Label with these rules", key=f"label_{id(work)}", on_click=start_labelling)
            st.button("Fit again with these choices", key=f"fit_{id(work)}", on_click=workspace.fit_again, args=(work,))
        else:
            st.markdown(f"{code(work.name)} waits for its table: upload that too. {safe(obstacle)}", width="stretch")
        st.button("Dismiss", type="tertiary", key=f"dismiss_{id(work)}", on_click=dismiss)
    if obstacle is None and work.is_labelling:
        _label_upload(document, work)


def _label_upload(upload: Document, waiting: Waiting) -> None:
    """Shows the uploaded table's rows under the saved rules."""
    try:
        reading = refitted(waiting.saved, upload.analysis).table.reading
        reading = replace(reading, decimal=None, day_first=None)
        apply_model.show(upload, waiting.saved.model, upload.file, reading, "newer")
    except DataError as error:
        st.error(safe(str(error)))
