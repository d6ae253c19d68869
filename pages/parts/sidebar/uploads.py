"""Taking in tables and saved work."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from cubt_core import DataError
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
    # A good file clears the workspace's refusal, so that of an earlier file is remembered here.
    first_refusal = None
    for file in files:
        workspace.take(file.name, file.getvalue())
        if workspace.refusal and not first_refusal:
            first_refusal = workspace.refusal
    workspace.refusal = first_refusal
    _drop_uploads([file.file_id for file in files])


def offer(workspace: Workspace) -> None:
    """Shows what can be done with saved work whose own table is not here."""
    waiting = workspace.waiting
    if waiting is None:
        return
    upload = workspace.upload

    def dismiss() -> None:
        workspace.waiting = None

    with st.container(border=True):
        line = st.container(horizontal=True, vertical_alignment="center")
        if upload and waiting.obstacle is None:
            _offer_for_newer_table(line, workspace, waiting, upload.file.name)
        else:
            obstacle = safe(waiting.obstacle or "")
            line.markdown(f"{code(waiting.name)} waits for its table: upload that too. {obstacle}", width="stretch")
        line.button("Dismiss", type="tertiary", on_click=dismiss)
        if upload and waiting.is_labelling:
            _label_upload(upload, waiting)


def _offer_for_newer_table(line: DeltaGenerator, workspace: Workspace, waiting: Waiting, file_name: str) -> None:
    def start_labelling() -> None:
        workspace.waiting = replace(waiting, is_labelling=True)

    line.markdown(f"{code(waiting.name)} comes from another file than {code(file_name)}.", width="stretch")
    line.button("Label with these rules", on_click=start_labelling)
    line.button("Fit again with these choices", on_click=workspace.fit_again)


def _label_upload(upload: Document, waiting: Waiting) -> None:
    """Shows the uploaded table's rows under the saved rules."""
    try:
        reading = refitted(waiting.saved, upload.analysis).reading
        reading = replace(reading, decimal=None, day_first=None)
        apply_model.show(upload, waiting.saved.model, upload.file, reading, "newer")
    except DataError as error:
        st.error(safe(str(error)))
