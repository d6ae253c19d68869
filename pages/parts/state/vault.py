"""Keeps the work of closed tabs for a while, under keys that only those tabs know."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field

from pages.parts.state.workspace import Workspace

_LEAST_BYTES = 2**20  # what any workspace counts as, which bounds their number too


@dataclass
class _Entry:
    workspace: Workspace
    sessions: set[str] = field(default_factory=set)
    left_at: float | None = None


class Vault:
    def __init__(self, seconds: float, max_bytes: float) -> None:
        self._seconds, self._max_bytes = seconds, max_bytes
        self._entries: dict[str, _Entry] = {}
        self._lock = threading.Lock()

    def hold(self, key: str, session: str, workspace: Workspace) -> None:
        with self._lock:
            entry = self._entries.setdefault(key, _Entry(workspace))
            entry.sessions.add(session)
            entry.left_at = None

    def claim(self, key: str, session: str) -> Workspace | None:
        with self._lock:
            if (entry := self._entries.get(key)) is None:
                return None
            entry.sessions.add(session)
            entry.left_at = None
            return entry.workspace

    def sweep(self, now: float, is_open: Callable[[str], bool], close: Callable[[str], object]) -> bool:
        """Of a tab that has gone, only the file and the recipes stay. Tells whether anything was let go."""
        with self._lock:
            freed = False
            for entry in self._entries.values():
                for session in [session for session in entry.sessions if not is_open(session)]:
                    entry.sessions.remove(session)
                    close(session)
                    freed = True
                if not entry.sessions and entry.left_at is None:
                    entry.left_at = now
                    for document in entry.workspace.documents.values():
                        document.drop_results()
            left = [(entry.left_at, key) for key, entry in self._entries.items() if entry.left_at is not None]
            room = self._max_bytes
            for left_at, key in sorted(left, reverse=True):
                workspace = self._entries[key].workspace
                size = max(_LEAST_BYTES, sum(document.size() for document in workspace.documents.values()))
                if workspace.holds_work and now - left_at < self._seconds and size <= room:
                    room -= size
                else:
                    self._entries.pop(key).workspace.forget()
                    freed = True
            return freed
