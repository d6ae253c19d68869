"""Heavy work waits for its turn, so that a few large files cannot slow every visitor down or use up the memory."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_POLL_SECONDS = 0.25


class QueueFullError(Exception):
    pass


class WorkQueue:
    """Jobs are served in the order in which they came."""

    def __init__(self, max_running: int, max_waiting: int) -> None:
        self._max_running = max_running
        self._max_waiting = max_waiting
        self._tickets: list[object] = []  # those that run, and then those that wait
        self._changed = threading.Condition()

    @contextmanager
    def turn(self, on_waiting: Callable[[int], object]) -> Iterator[None]:
        """`on_waiting` is called again and again with the number of jobs ahead. If it raises, the place is given up."""
        ticket = object()
        with self._changed:
            if len(self._tickets) >= self._max_running + self._max_waiting:
                raise QueueFullError
            self._tickets.append(ticket)
        try:
            while not self._may_run(ticket, timeout=0):
                on_waiting(self._tickets.index(ticket))
                self._may_run(ticket, timeout=_POLL_SECONDS)
            yield
        finally:
            with self._changed:
                self._tickets.remove(ticket)
                self._changed.notify_all()

    def _may_run(self, ticket: object, timeout: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: ticket in self._tickets[: self._max_running], timeout)
