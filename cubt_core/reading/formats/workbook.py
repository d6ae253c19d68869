"""One sheet of an Excel workbook, as CSV text."""

import io
import json
import zipfile
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from cubt_core.common import DataError, count, listing, quote
from cubt_core.notes import Kind, Note, Quoted
from cubt_core.reading import limits
from cubt_core.reading.formats.isolated import run_worker

_ZIP_SIGNATURE = b"PK\x03\x04"  # an .xlsx file is a zip
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
SIGNATURES = (_ZIP_SIGNATURE, _XLS_SIGNATURE)
_STORED_TYPE_KEY = b"cubt.stored"  # in a field's metadata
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


def read_sheet(content: bytes, sheet: str | None, as_shown: bool, skip_hidden: bool) -> Sheet:
    """Reads one sheet. With `as_shown`, a cell that shows 12% is written so, and a merged cell fills its rows."""
    max_bytes = limits.MAX_UNPACKED_MB * limits.MB
    if content.startswith(_ZIP_SIGNATURE) and _unpacked_size(content) > max_bytes:
        raise limits.too_large_unpacked()

    output = run_worker("workbook_worker.py", content, [sheet, as_shown, skip_hidden], _DAMAGED)
    first_line, _, cells = output.partition(b"\n")
    summary = json.loads(first_line)
    name = summary["sheet"]
    all_names = tuple(summary["sheets"])
    if name not in all_names:
        raise DataError(f"The workbook has no sheet {quote(sheet)}. Its sheets are {listing(all_names)}.")
    return Sheet(name, all_names, cells, summary["stored"], _notes(summary, skip_hidden))


def _notes(summary: dict[str, Any], skip_hidden: bool) -> tuple[Note, ...]:
    notes = []
    n_sheets = len(summary["sheets"])
    if n_sheets > 1:
        facts = {"count": n_sheets, "name": Quoted([summary["sheet"]])}
        notes.append(Note(Kind.LAYOUT, "The workbook has {count} sheets; {name} was read.", facts=facts))
    if summary["merged"]:
        notes.append(Note(Kind.LAYOUT, f"Filled down {count(summary['merged'], 'merged cell')}."))
    hidden = count(summary["hidden"], "hidden row")
    if summary["hidden"] and skip_hidden:
        notes.append(Note(Kind.LAYOUT, f"Left out {hidden}."))
    elif summary["hidden"]:
        wording = f"The sheet has {hidden}, read like the others. To leave them out, skip hidden rows (--skip-hidden)."
        notes.append(Note(Kind.DOUBT, wording))
    if not summary["has_formats"]:
        notes.append(Note(Kind.CELLS, "The cells' formats could not be read, so any that shows 12% was read as 0.12."))
    return tuple(notes)


def with_stored_type(field: pa.Field, stored: str) -> pa.Field:
    """Records in the field what its column held in the workbook, for `stored_as` to read."""
    return field.with_metadata({**(field.metadata or {}), _STORED_TYPE_KEY: stored})


def stored_as(field: pa.Field) -> str | None:
    """Says what a workbook's column held before it became text. Other files give None."""
    metadata = field.metadata or {}
    return metadata.get(_STORED_TYPE_KEY, b"").decode() or None


def _unpacked_size(content: bytes) -> int:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError) as error:
        raise DataError(_DAMAGED) from error
