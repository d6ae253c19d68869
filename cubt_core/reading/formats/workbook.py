"""One sheet of an Excel workbook, as CSV text."""

import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import BinaryIO

from cubt_core.common import DataError, listing, quote
from cubt_core.reading import limits

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SECONDS = 300
_DAMAGED = (
    "The file is not a readable Excel workbook. It may be cut short, protected by a password, or another "
    "kind of document. Save it again as .xlsx or CSV."
)


def sheet_as_csv(file: BinaryIO, sheet: str | None) -> tuple[bytes, str, tuple[str, ...]]:
    """The CSV, the name of the sheet that it holds, and the names of all sheets."""
    content = file.read()
    max_bytes = limits.MAX_UNPACKED_MB * limits.MB
    if content.startswith(SIGNATURES[0]) and _unpacked_size(content) > max_bytes:
        raise limits.too_large_unpacked()
    worker = Path(__file__).with_name("workbook_worker.py")
    command = [sys.executable, "-P", str(worker), json.dumps([sheet, max_bytes])]
    try:
        done = subprocess.run(command, input=content, capture_output=True, timeout=_SECONDS, check=False)
    except subprocess.TimeoutExpired as error:
        raise DataError(f"The workbook took over {_SECONDS} s to open. Save the sheet as CSV.") from error
    if done.returncode:
        # Depending on its version, the parser either runs out of memory or stops at a cell limit of its own.
        too_large = b"memory" in done.stderr.lower() or b"limit exceeded" in done.stderr.lower()
        raise limits.too_large_unpacked() if too_large else DataError(_DAMAGED)
    first_line, _, cells = done.stdout.partition(b"\n")
    found = json.loads(first_line)
    if found["sheet"] not in found["sheets"]:
        raise DataError(f"The workbook has no sheet {quote(sheet)}. Its sheets are {listing(found['sheets'])}.")
    return cells, found["sheet"], tuple(found["sheets"])


def _unpacked_size(content: bytes) -> int:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError) as error:
        raise DataError(_DAMAGED) from error
