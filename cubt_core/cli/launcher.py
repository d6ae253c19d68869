"""`cubt app`: hands the process over to Streamlit."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

from cubt_core.common import DataError
from cubt_core.reading.table import read_table


def run(options: argparse.Namespace) -> None:
    # -P keeps the current folder off the import path.
    command = [sys.executable, "-P", "-m", "streamlit", "run", str(_app_script())]
    if options.port is not None:
        if not 0 < options.port < 65_536:
            raise DataError(f"The port must be from 1 to 65535; got {options.port}.")
        command.append(f"--server.port={options.port}")
    if options.address:
        command.append(f"--server.address={options.address}")
    if options.file:
        read_table(options.file)  # so that a bad file is refused here, in one line
        os.environ["CUBT_FILE"] = str(options.file.resolve())
    # Idle threads of the numerical libraries would otherwise spin, and take the cores from other visitors.
    os.environ.setdefault("OMP_WAIT_POLICY", "passive")
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    if os.name == "posix":
        os.execv(sys.executable, command)
    sys.exit(subprocess.call(command))


def _app_script() -> Path:
    """A wheel carries the app inside the package; a checkout has it alongside."""
    package = Path(__file__).resolve().parents[1]
    if (package / "_app").is_dir():
        return package / "_app" / "app.py"
    return package.parent / "app.py"
