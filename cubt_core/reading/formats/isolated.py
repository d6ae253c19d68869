"""Runs a compiled parser in a process of its own.

Such parsers allocate whatever a file claims to need, and abort when they cannot. A small hostile or damaged file
must not be opened inside the server.
"""

import json
import subprocess
import sys
from pathlib import Path

from cubt_core.common import DataError
from cubt_core.reading import limits

_SECONDS = 300
# Not every system can bound a process's memory.
_START = """
import contextlib, json, runpy, sys
worker, max_bytes, arguments = json.loads(sys.argv[1])
with contextlib.suppress(ImportError, ValueError, OSError):
    import resource
    resource.setrlimit(resource.RLIMIT_DATA, (max_bytes, max_bytes))
runpy.run_path(worker)["main"](sys.stdin.buffer.read(), *arguments)
"""


def run_worker(script: str, content: bytes, arguments: list[object], damaged: str) -> bytes:
    """What `main(content, *arguments)` prints, for a script in this folder. `damaged` is the message if it fails."""
    task = [str(Path(__file__).with_name(script)), 2 * limits.MAX_UNPACKED_MB * limits.MB, arguments]
    command = [sys.executable, "-P", "-c", _START, json.dumps(task)]
    try:
        done = subprocess.run(command, input=content, capture_output=True, timeout=_SECONDS, check=False)
    except subprocess.TimeoutExpired as error:
        raise DataError(f"The file took over {_SECONDS} s to open. Save the table as CSV.") from error
    if done.returncode:
        # Depending on its version, a parser either runs out of memory or stops at a cell limit of its own.
        too_large = b"memory" in done.stderr.lower() or b"limit exceeded" in done.stderr.lower()
        raise limits.too_large_unpacked() if too_large else DataError(damaged)
    return done.stdout
