"""One sheet of an Excel workbook, as CSV text."""

import io
import json
import zipfile
from dataclasses import dataclass

import pyarrow as pa

from cubt_core.common import DataError, count, listing, quote
from cubt_core.notes import Kind, Note, Quoted
from cubt_core.reading import limits
from cubt_core.reading.formats.isolated import run_worker

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_STORED = b"cubt.stored"
_DAMAGED = (
    "The file is not a readable Excel workbook. It may be cut short, protected by a password, or another "
    "kind of document. Save it again as .xlsx or CSV."
)


@dataclass(frozen=True)
class Sheet:
    name: str
    all_names: tuple[str, ...]
    csv: bytes
    stored: list[str]  # for each column: "text", "number", "percent", "boolean", "date" or "time"
    notes: tuple[Note, ...]


def read_sheet(content: bytes, sheet: str | None, as_shown: bool) -> Sheet:
    """With `as_shown`, a cell that shows 12% is written so, and a merged cell fills its rows."""
    if content.startswith(SIGNATURES[0]) and _unpacked_size(content) > limits.MAX_UNPACKED_MB * limits.MB:
        raise limits.too_large_unpacked()
    first_line, _, cells = run_worker("workbook_worker.py", content, [sheet, as_shown], _DAMAGED).partition(b"\n")
    found = json.loads(first_line)
    name, names = found["sheet"], tuple(found["sheets"])
    if name not in names:
        raise DataError(f"The workbook has no sheet {quote(sheet)}. Its sheets are {listing(names)}.")
    notes = []
    if len(names) > 1:
        facts = {"count": len(names), "name": Quoted([name])}
        notes.append(Note(Kind.LAYOUT, "The workbook has {count} sheets; {name} was read.", facts=facts))
    if found["merged"]:
        notes.append(Note(Kind.LAYOUT, f"Filled down {count(found['merged'], 'merged cell')}."))
    if not found["has_formats"]:
        notes.append(Note(Kind.CELLS, "The cells' formats could not be read, so any that shows 12% was read as 0.12."))
    return Sheet(name, names, cells, found["stored"], tuple(notes))


def marked(field: pa.Field, stored: str) -> pa.Field:
    return field.with_metadata({_STORED: stored})


def stored_as(field: pa.Field) -> str | None:
    """What a workbook's column held before it became text. None for other files."""
    return (field.metadata or {}).get(_STORED, b"").decode() or None


def _unpacked_size(content: bytes) -> int:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError) as error:
        raise DataError(_DAMAGED) from error
