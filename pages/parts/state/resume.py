"""Gives a tab its work back after a reload or a dropped connection."""

import asyncio
import gc
import os
import secrets
import threading
import time
from functools import cache

import pyarrow as pa
import streamlit as st
from starlette.formparsers import MultiPartParser
from streamlit.runtime import Runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from pages.parts.state.vault import Vault
from pages.parts.state.workspace import current

_SWEEP_SECONDS = 5
# A browser keeps sessionStorage for one tab alone.
_SCRIPT = """
export default function ({ data, setTriggerValue }) {
  let old = null;
  try {
    if (data.key) sessionStorage.setItem("cubt-key", data.key);
    else old = sessionStorage.getItem("cubt-key");
  } catch (storageIsBlocked) {}
  if (!data.key) setTriggerValue("old", old || "none");
}
"""


@cache
def _vault() -> Vault:
    vault = Vault(
        60 * float(os.environ.get("CUBT_KEEP_MINUTES", 30)), 2**20 * float(os.environ.get("CUBT_KEEP_MB", 1000))
    )
    runtime = Runtime.instance()
    loop = asyncio.ensure_future(runtime.stopped).get_loop()

    def close(session: str) -> None:
        _drop_widgets(session)
        runtime.close_session(session)

    def sweep() -> None:
        loop.call_later(_SWEEP_SECONDS, sweep)
        if vault.sweep(time.monotonic(), runtime.is_active_session, close):
            _release()

    loop.call_soon_threadsafe(sweep)
    MultiPartParser.spool_max_size = 2**40  # or uploads over 1 MB would pass through a temporary file
    return vault


def _drop_widgets(session: str) -> None:
    """Streamlit keeps the callbacks of widgets that are long gone, and with them the tables that they refer to."""
    if found := Runtime.instance()._session_mgr.get_session_info(session):
        found.session.session_state._new_widget_state.widget_metadata.clear()


def _release() -> None:
    Runtime.instance().media_file_mgr.remove_orphaned_files()  # Streamlit's own call only marks a built download
    gc.collect()
    pa.default_memory_pool().release_unused()


def _session_id() -> str:
    context = get_script_run_ctx()
    return context.session_id if context else ""


def _has_server() -> bool:
    return type(Runtime.instance()) is Runtime  # a page test has none


def forget() -> None:
    """Erase the visitor's data now, and start the page afresh."""
    current().forget()
    st.session_state["forgotten"] = st.session_state.get("forgotten", 0) + 1
    if (context := get_script_run_ctx()) and _has_server():
        context.uploaded_file_mgr.remove_session_files(context.session_id)
        _drop_widgets(context.session_id)
        threading.Timer(2, _release).start()  # once this run has ended
    st.toast("Your file and your work are gone from the server.")
    st.rerun()


def resume() -> None:
    """Ends the run until the tab has said what it had open. Widgets drawn sooner take its old values for moves."""
    state, session = st.session_state, _session_id()
    if not _has_server():
        return

    def claim() -> None:
        if "tab_key" in state:
            return
        key = str(state["keeper"].old)
        if workspace := _vault().claim(key, session):
            state["workspace"], state["tab_key"], state["resumed_at"] = workspace, key, workspace.address
        else:
            state["tab_key"] = secrets.token_urlsafe(32)

    if key := state.get("tab_key"):
        _vault().hold(key, session, current())
    keeper = st.components.v2.component("cubt_keeper", js=_SCRIPT)
    # The time makes each run ask anew, in case an answer was lost.
    keeper(data={"key": key} if key else {"asked": time.time()}, key="keeper", on_old_change=claim)
    if not key:
        st.stop()
