"""Memory is bounded. A table that would pass a bound is refused, so nothing is ever dropped to make room."""

import os
import threading
from typing import Protocol
from weakref import WeakSet

from cubt_core.common import DataError
from cubt_core.reading.limits import MB

MAX_FILES = 20  # of one visitor: tables, and saved work that waits for its table


class Holder(Protocol):
    def size(self) -> int:
        """Estimates the bytes that it takes."""


_holders: WeakSet[Holder] = WeakSet()
LOCK = threading.RLock()  # held from the check until the file is added, so that two visitors cannot take one room


def check_room(holder: Holder, n_files: int, more_bytes: int) -> None:
    """Raises unless the visitor and the server both have room."""
    visitor_limit = float(os.environ.get("CUBT_VISITOR_MB", 6_000))
    server_limit = float(os.environ.get("CUBT_SERVER_MB", 12_000))
    remedy = "Save the work on one that you have done with, and erase it under Forget my data."
    if n_files > MAX_FILES:
        raise DataError(f"You have {MAX_FILES} files open, which is the limit. {remedy}")
    if more_bytes > visitor_limit * MB:
        raise DataError(f"It needs about {more_bytes / MB:,.0f} MB of memory; the limit is {visitor_limit:,g} MB.")
    if holder.size() + more_bytes > visitor_limit * MB:
        raise DataError(f"Your tables would pass the limit of {visitor_limit:,g} MB of memory. {remedy}")

    with LOCK:
        _holders.add(holder)
        n_taken = sum(other.size() for other in _holders)
    if n_taken + more_bytes > server_limit * MB:
        raise DataError("The server's memory is taken up just now. Erase one of your tables, or try again later.")
