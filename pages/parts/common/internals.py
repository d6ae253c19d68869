"""Every use of Streamlit's private names. An upgrade may move any of them.

Each serves a nicety, such as freeing memory early. If one fails, the app says so once in its log and carries on.
"""

import asyncio
import logging
import threading
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

_KEEP_DOWNLOAD_SECONDS = 120  # for the browser to start fetching a file that was built for it
_failed: set[str] = set()


def _optional(function: Callable[P, T]) -> Callable[P, T | None]:
    """Makes the function give None if Streamlit has changed under it."""

    @wraps(function)
    def guarded(*args: P.args, **kwargs: P.kwargs) -> T | None:
        try:
            return function(*args, **kwargs)
        except (ImportError, AttributeError, TypeError, KeyError, RuntimeError) as error:
            if function.__name__ not in _failed:
                _failed.add(function.__name__)
                logging.getLogger("cubt").warning("This Streamlit does not allow %s: %r", function.__name__, error)
            return None

    return guarded


def _runtime() -> Any:
    from streamlit.runtime import Runtime

    return Runtime.instance()


def _context() -> Any:
    from streamlit.runtime.scriptrunner import get_script_run_ctx

    return get_script_run_ctx()


@_optional
def session_id() -> str | None:
    """Gives this visitor's session, or None without a server. A page test has a mock in the runtime's place."""
    from streamlit.runtime import Runtime

    if type(_runtime()) is not Runtime:
        return None
    return str(_context().session_id)


@_optional
def repeat_on_server(seconds: float, work: Callable[[], object]) -> bool:
    """Runs `work` at intervals on the server's event loop, as sessions can only be closed there."""
    loop = asyncio.ensure_future(_runtime().stopped).get_loop()  # only a future leads to the loop

    def run() -> None:
        loop.call_later(seconds, run)
        work()

    loop.call_soon_threadsafe(run)
    return True


@_optional
def is_open(session: str) -> bool:
    return bool(_runtime().is_active_session(session))


@_optional
def close_session(session: str) -> None:
    _runtime().close_session(session)


@_optional
def keep_uploads_in_memory() -> None:
    """Keeps uploads off the disk, as one over 1 MB would otherwise pass through a temporary file."""
    from starlette.formparsers import MultiPartParser

    if MultiPartParser.spool_max_size:  # reading it first shows whether the name still exists
        MultiPartParser.spool_max_size = 2**40


@_optional
def drop_upload(file_id: str) -> None:
    context = _context()
    context.uploaded_file_mgr.remove_file(context.session_id, file_id)


@_optional
def drop_all_uploads(session: str) -> None:
    _context().uploaded_file_mgr.remove_session_files(session)


@_optional
def drop_widgets(session: str) -> None:
    """Drops the callbacks that Streamlit keeps for widgets long gone, and so the tables that they refer to."""
    session_info = _runtime()._session_mgr.get_session_info(session)
    if session_info:
        session_info.session.session_state._new_widget_state.widget_metadata.clear()


@_optional
def hold_download(session: str, content: bytes, mime_type: str, file_name: str) -> bool:
    """Keeps a file that was just built until the browser has had time to fetch it.

    Streamlit lets no session refer to such a file. So two finished runs, of any visitors, would delete it.
    """
    from streamlit.runtime.media_file_storage import MediaFileKind

    manager = _runtime().media_file_mgr
    holder, ticket = _holder(session), object()
    with manager._lock:
        # The id follows from the content, the type and the name. So Streamlit is about to arrive at the same one.
        file_id = manager._storage.load_and_get_id(content, mime_type, MediaFileKind.DOWNLOADABLE, file_name)
        manager._files_by_session_and_coord[holder][ticket] = file_id

    def let_go() -> None:
        with manager._lock:
            held = manager._files_by_session_and_coord.get(holder, {})
            held.pop(ticket, None)
            if not held:
                manager._files_by_session_and_coord.pop(holder, None)

    timer = threading.Timer(_KEEP_DOWNLOAD_SECONDS, let_go)
    timer.daemon = True
    timer.start()
    return True


def _holder(session: str) -> str:
    """Names the holder of a session's downloads. It is not the session, whose references each run clears."""
    return f"downloads of {session}"


@_optional
def drop_downloads(session: str) -> None:
    _runtime().media_file_mgr.clear_session_refs(_holder(session))


@_optional
def delete_unused_files() -> None:
    """Deletes the files that nothing holds. Streamlit only marks a built download at first, so it is asked twice."""
    for _ in range(2):
        _runtime().media_file_mgr.remove_orphaned_files()
