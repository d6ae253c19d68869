"""The server's one queue for heavy work, and what a visitor sees while waiting in it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from cubt_core.common import count
from pages.parts.state.work_queue import QueueFullError, WorkQueue

_SPARE_CORES = max(1, (os.cpu_count() or 2) - 1)  # one core stays free for the visitors who move sliders
_MAX_DEFAULT_JOBS = 3  # Python's threads gain little from more
QUEUE = WorkQueue(
    max_running=max(1, int(os.environ.get("CUBT_MAX_JOBS", min(_SPARE_CORES, _MAX_DEFAULT_JOBS)))),
    max_waiting=max(0, int(os.environ.get("CUBT_MAX_WAITING", 20))),
)


@contextmanager
def turn(is_heavy: bool = True) -> Iterator[None]:
    """Waits until heavy work may start. If too many wait already, it says so and ends the page there."""
    line = st.empty()
    if not is_heavy:
        yield
        return

    def say_so(n_ahead: int) -> None:
        # Streamlit ends a run only where it draws something. So this also frees the place of a visitor who has left.
        line.info(f"The server is busy, with {count(n_ahead, 'job')} ahead of yours. Yours will start by itself.")

    try:
        with QUEUE.turn(say_so):
            line.empty()
            yield
    except QueueFullError:
        with line.container():
            st.warning("The server has too many visitors waiting. Nothing is lost: try again in a minute.")
            st.button("Try again")
        st.stop()
