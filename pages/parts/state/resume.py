"""Gives a tab its work back after a reload or a dropped connection.

Either one starts a new Streamlit session. So each tab stores a secret key in the browser, and the `Vault` holds the
tab's workspace under that key.
"""

import gc
import os
import secrets
import threading
import time
from functools import cache

import pyarrow as pa
import streamlit as st

from pages.parts.common import internals
from pages.parts.state.vault import Vault
from pages.parts.state.workspace import current

_SWEEP_SECONDS = 5
_RELEASE_DELAY = 2  # seconds, by which the present run of the script has ended
_MEGABYTE = 2**20
# Given a key, the script stores it. Given none, it reports the stored one as "old".
# A browser keeps sessionStorage for one tab alone.
_SCRIPT = """
export default function ({ data, setTriggerValue }) {
  let old = null, heldWork = false;
  try {
    if (data.key) sessionStorage.setItem("cubt-key", data.key);
    else old = sessionStorage.getItem("cubt-key");
    if (data.key) sessionStorage.setItem("cubt-holds-work", data.holdsWork);
    else heldWork = sessionStorage.getItem("cubt-holds-work") === "true";
  } catch (storageIsBlocked) {}
  if (!data.key) setTriggerValue("old", { key: old || "none", heldWork });
}
"""


@cache
def _vault() -> Vault | None:
    """Gives the server's one vault. The first call also starts its regular sweeps, without which there must be none."""
    keep_minutes = float(os.environ.get("CUBT_KEEP_MINUTES", 30))
    keep_megabytes = float(os.environ.get("CUBT_KEEP_MB", 1000))
    vault = Vault(seconds=60 * keep_minutes, max_bytes=_MEGABYTE * keep_megabytes)

    def is_open(session: str) -> bool:
        return bool(internals.is_open(session))

    def close(session: str) -> None:
        internals.drop_widgets(session)
        internals.drop_downloads(session)
        internals.close_session(session)

    def sweep() -> None:
        if vault.sweep(time.monotonic(), is_open, close):
            _release_memory()

    can_tell_open_sessions = internals.is_open("") is not None
    if can_tell_open_sessions and internals.repeat_on_server(_SWEEP_SECONDS, sweep):
        return vault
    return None


def _release_memory() -> None:
    internals.delete_unused_files()
    gc.collect()
    pa.default_memory_pool().release_unused()


def warn_of_lost_work() -> None:
    if st.session_state.pop("lost_work", False):
        st.warning(
            "The work that this tab had is no longer on the server: it was kept for a while, or until a restart. "
            "If you saved it, upload that file with its table."
        )


def _free_erased_data() -> None:
    """Streamlit itself still holds the widgets, uploads and downloads of what has just been erased."""
    # This count is in the keys of widgets that hold data: see `widgets.generation`.
    st.session_state["forgotten"] = st.session_state.get("forgotten", 0) + 1
    session = internals.session_id()
    if session:
        internals.drop_all_uploads(session)
        internals.drop_widgets(session)
        internals.drop_downloads(session)
        threading.Timer(_RELEASE_DELAY, _release_memory).start()


def forget(only_open_table: bool = False) -> None:
    """Erases the visitor's data now, and starts the page afresh."""
    if only_open_table:
        current().close()
    else:
        current().forget()
    _free_erased_data()
    st.toast(f"{'That table and its' if only_open_table else 'Your files and your'} work are gone from the server.")
    st.rerun()


def resume() -> None:
    """Ends the run until the tab has said what it had open.

    A browser that reconnects sends its old widget values again. Widgets drawn sooner would take those for changes.
    """
    internals.keep_uploads_in_memory()
    session = internals.session_id()
    vault = _vault() if session else None
    if not session or not vault:
        return
    state = st.session_state

    def claim() -> None:
        """Takes back the workspace of the key that the tab has reported, or else gives the tab a new key."""
        if "tab_key" in state:
            return
        old = state["keeper"].old or {}
        old_key = str(old.get("key"))
        workspace = vault.claim(old_key, session)
        if workspace is None:
            state["tab_key"] = secrets.token_urlsafe(32)
            state["lost_work"] = bool(old.get("heldWork"))
            return
        state["workspace"] = workspace
        state["tab_key"] = old_key
        state["resumed_at"] = workspace.address

    key = state.get("tab_key")
    if key:
        vault.hold(key, session, current())
        data = {"key": key, "holdsWork": current().holds_work}
    else:
        # The time makes each run ask anew, in case an answer was lost.
        data = {"asked": time.time()}
    keeper = st.components.v2.component("cubt_keeper", js=_SCRIPT)
    keeper(data=data, key="keeper", on_old_change=claim)
    if not key:
        st.stop()
