"""Keeps the work of closed tabs for a while, under keys that only those tabs know."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field

from pages.parts.state.workspace import Workspace

_LEAST_BYTES = 2**20  # what any workspace counts as, which bounds their number too


@dataclass
class _Entry:
    workspace: Workspace
    sessions: set[str] = field(default_factory=set)  # the Streamlit sessions that are using it
    left_at: float | None = None  # the time at which it was found to have none

    def join(self, session: str) -> None:
        self.sessions.add(session)
        self.left_at = None

    def size(self) -> int:
        """Estimates the bytes that it takes."""
        return max(_LEAST_BYTES, self.workspace.size())


class Vault:
    """Workspaces by key. Those that no tab is using stay for `seconds`, and may take `max_bytes` in all."""

    def __init__(self, seconds: float, max_bytes: float) -> None:
        self._seconds = seconds
        self._max_bytes = max_bytes
        self._entries: dict[str, _Entry] = {}
        self._lock = threading.Lock()

    def hold(self, key: str, session: str, workspace: Workspace) -> None:
        """Notes that the session is using this key. The workspace is stored if the key is new."""
        with self._lock:
            entry = self._entries.setdefault(key, _Entry(workspace))
            entry.join(session)

    def claim(self, key: str, session: str) -> Workspace | None:
        """Gives the session the workspace of this key, if there still is one."""
        with self._lock:
            entry = self._entries.get(key)
            if entry is None:
                return None
            entry.join(session)
            return entry.workspace

    def sweep(self, now: float, is_open: Callable[[str], bool], close: Callable[[str], object]) -> bool:
        """Frees what tabs that have gone no longer need. Tells whether anything was let go."""
        with self._lock:
            has_closed = self._close_ended_sessions(now, is_open, close)
            has_evicted = self._evict(now)
            return has_closed or has_evicted

    def _close_ended_sessions(self, now: float, is_open: Callable[[str], bool], close: Callable[[str], object]) -> bool:
        """Of a workspace whose last session has ended, only the files and the recipes stay."""
        has_closed = False
        for entry in self._entries.values():
            ended = [session for session in entry.sessions if not is_open(session)]
            for session in ended:
                entry.sessions.remove(session)
                close(session)
                has_closed = True
            if not entry.sessions and entry.left_at is None:
                entry.left_at = now
                entry.workspace.rest()
        return has_closed

    def _evict(self, now: float) -> bool:
        """Erases each unused workspace that holds no work, is too old, or does not fit beside the newer ones."""
        unused = []
        for key, entry in self._entries.items():
            if entry.left_at is not None:
                unused.append((entry.left_at, key))

        has_evicted = False
        free_bytes = self._max_bytes
        for left_at, key in sorted(unused, reverse=True):
            entry = self._entries[key]
            size = entry.size()
            is_recent = now - left_at < self._seconds
            if entry.workspace.holds_work and is_recent and size <= free_bytes:
                free_bytes -= size
            else:
                del self._entries[key]
                entry.workspace.forget()
                has_evicted = True
        return has_evicted
