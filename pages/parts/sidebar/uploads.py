"""Taking in tables and saved work."""

from dataclasses import replace

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from cubt_core import DataError
from cubt_core.storage.reopen import refitted
from pages.parts.common.text import code, safe
from pages.parts.common.widgets import progress_line
from pages.parts.export import apply_model
from pages.parts.state.workspace import Workspace


def _drop_uploads(file_ids: list[str]) -> None:
    """Streamlit keeps its own hold on every upload, and a widget under a new key starts empty."""
    st.session_state["uploads"] = st.session_state.get("uploads", 0) + 1
    if context := get_script_run_ctx():
        for file_id in file_ids:
            context.uploaded_file_mgr.remove_file(context.session_id, file_id)  # type: ignore[attr-defined]


def take(workspace: Workspace) -> None:
    """Called in the page's body, where its progress shows."""
    files = st.sidebar.container(key="file").file_uploader(
        "Upload a table or saved work",
        accept_multiple_files=True,
        key=f"file_{st.session_state.get('uploads', 0)}",
        label_visibility="collapsed",
    )
    if not files:
        return
    with progress_line() as progress:
        progress("Reading the file")
        refusals = []
        for file in files:
            workspace.take(file.name, file.getvalue())
            refusals.append(workspace.refusal)
    workspace.refusal = next(filter(None, refusals), None)
    _drop_uploads([file.file_id for file in files])
    st.rerun()


def offer(workspace: Workspace) -> None:
    """What can be done with saved work whose own table is not here."""
    if not (waiting := workspace.waiting):
        return
    with st.container(border=True):
        line = st.container(horizontal=True, vertical_alignment="center")
        if waiting.obstacle is not None or not workspace.upload:
            line.markdown(
                f"{code(waiting.name)} waits for its table: upload that too. {safe(waiting.obstacle or '')}",
                width="stretch",
            )
        else:
            line.markdown(
                f"{code(waiting.name)} comes from another file than {code(workspace.upload.file.name)}.",
                width="stretch",
            )
            labelling = replace(waiting, is_labelling=True)
            line.button("Label with these rules", on_click=setattr, args=(workspace, "waiting", labelling))
            line.button("Fit again with these choices", on_click=workspace.fit_again)
        line.button("Dismiss", type="tertiary", on_click=setattr, args=(workspace, "waiting", None))
        if waiting.is_labelling and (upload := workspace.upload):
            try:
                reading = refitted(waiting.saved, upload.analysis).reading
                apply_model.show(
                    upload, waiting.saved.model, upload.file, replace(reading, decimal=None, day_first=None), "newer"
                )
            except DataError as error:
                st.error(safe(str(error)))
