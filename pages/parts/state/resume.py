"""Gives a tab its work back after a reload or a dropped connection.

Either one starts a new Streamlit session. So each tab stores a secret key in the browser, and the `Vault` holds the
tab's workspace under that key.
"""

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
_RELEASE_DELAY = 2  # seconds, by which the present run of the script has ended
_MEGABYTE = 2**20
# Given a key, the script stores it. Given none, it reports the stored one as "old".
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
    """The server's one vault. The first call also starts its regular sweeps."""
    keep_minutes = float(os.environ.get("CUBT_KEEP_MINUTES", 30))
    keep_megabytes = float(os.environ.get("CUBT_KEEP_MB", 1000))
    vault = Vault(seconds=60 * keep_minutes, max_bytes=_MEGABYTE * keep_megabytes)
    runtime = Runtime.instance()
    # Sessions must be closed on the server's event loop, which is reached through one of the runtime's futures.
    loop = asyncio.ensure_future(runtime.stopped).get_loop()

    def close(session: str) -> None:
        _drop_widgets(session)
        runtime.close_session(session)

    def sweep() -> None:
        loop.call_later(_SWEEP_SECONDS, sweep)
        if vault.sweep(time.monotonic(), runtime.is_active_session, close):
            _release_memory()

    loop.call_soon_threadsafe(sweep)
    MultiPartParser.spool_max_size = 2**40  # or uploads over 1 MB would pass through a temporary file
    return vault


def _drop_widgets(session: str) -> None:
    """Streamlit keeps the callbacks of widgets that are long gone, and with them the tables that they refer to."""
    session_info = Runtime.instance()._session_mgr.get_session_info(session)
    if session_info:
        session_info.session.session_state._new_widget_state.widget_metadata.clear()


def _release_memory() -> None:
    # Streamlit's own call only marks a built download for removal. This second call removes it.
    Runtime.instance().media_file_mgr.remove_orphaned_files()
    gc.collect()
    pa.default_memory_pool().release_unused()


def _session_id() -> str:
    context = get_script_run_ctx()
    if not context:
        return ""
    return context.session_id


def _has_server() -> bool:
    """A page test has no server, but a mock in the runtime's place."""
    return type(Runtime.instance()) is Runtime


def forget() -> None:
    """Erase the visitor's data now, and start the page afresh."""
    current().forget()
    # This count is in the keys of widgets that hold data: see `widgets.generation`.
    st.session_state["forgotten"] = st.session_state.get("forgotten", 0) + 1
    context = get_script_run_ctx()
    if context and _has_server():
        context.uploaded_file_mgr.remove_session_files(context.session_id)
        _drop_widgets(context.session_id)
        threading.Timer(_RELEASE_DELAY, _release_memory).start()
    st.toast("Your file and your work are gone from the server.")
    st.rerun()


def resume() -> None:
    """Ends the run until the tab has said what it had open.

    A browser that reconnects sends its old widget values again. Widgets drawn sooner would take those for changes.
    """
    if not _has_server():
        return
    state = st.session_state
    session = _session_id()

    def claim() -> None:
        """Takes back the workspace of the key that the tab has reported, or else gives the tab a new key."""
        if "tab_key" in state:
            return
        old_key = str(state["keeper"].old)
        workspace = _vault().claim(old_key, session)
        if workspace is None:
            state["tab_key"] = secrets.token_urlsafe(32)
            return
        state["workspace"] = workspace
        state["tab_key"] = old_key
        state["resumed_at"] = workspace.address

    key = state.get("tab_key")
    if key:
        _vault().hold(key, session, current())
        data = {"key": key}
    else:
        # The time makes each run ask anew, in case an answer was lost.
        data = {"asked": time.time()}
    keeper = st.components.v2.component("cubt_keeper", js=_SCRIPT)
    keeper(data=data, key="keeper", on_old_change=claim)
    if not key:
        st.stop()
