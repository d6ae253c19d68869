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

_TIMEOUT_SECONDS = 300
# The new process limits its own memory, which not every system allows, and then calls the worker's `main`.
_LAUNCHER = """
import contextlib, json, runpy, sys
worker, max_bytes, arguments = json.loads(sys.argv[1])
with contextlib.suppress(ImportError, ValueError, OSError):
    import resource
    resource.setrlimit(resource.RLIMIT_DATA, (max_bytes, max_bytes))
runpy.run_path(worker)["main"](sys.stdin.buffer.read(), *arguments)
"""


def run_worker(script: str, content: bytes, arguments: list[object], damaged: str) -> bytes:
    """Gives what `main(content, *arguments)` of a script in this folder prints. If it fails, `damaged` is raised."""
    worker = str(Path(__file__).with_name(script))
    max_bytes = 2 * limits.MAX_UNPACKED_MB * limits.MB
    task = json.dumps([worker, max_bytes, arguments])
    # -P keeps the working directory off the import path.
    command = [sys.executable, "-P", "-c", _LAUNCHER, task]
    try:
        process = subprocess.run(command, input=content, capture_output=True, timeout=_TIMEOUT_SECONDS, check=False)
    except subprocess.TimeoutExpired as error:
        raise DataError(f"The file took over {_TIMEOUT_SECONDS} s to open. Save the table as CSV.") from error
    if process.returncode == 0:
        return process.stdout

    # Depending on its version, a parser either runs out of memory or stops at a cell limit of its own.
    error_output = process.stderr.lower()
    if b"memory" in error_output or b"limit exceeded" in error_output:
        raise limits.too_large_unpacked()
    raise DataError(damaged)
