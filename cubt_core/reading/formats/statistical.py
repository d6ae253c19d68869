"""The files of Stata and SPSS."""

import io
import json
import re
import struct
from collections.abc import Callable
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.notes import Kind, Note
from cubt_core.reading import limits
from cubt_core.reading.cells.codes import is_no_answer
from cubt_core.reading.cells.text import Cells
from cubt_core.reading.formats.declared import with_title
from cubt_core.reading.formats.encoding import decoded, find_encoding
from cubt_core.reading.formats.isolated import run_worker
from cubt_core.reading.formats.value_labels import labelled_column

_UNICODE_STATA = re.compile(rb"<stata_dta><header><release>(11[89]|12\d)")  # earlier ones do not name an encoding
_EVERY_BYTE = "ISO-8859-1"  # an encoding that keeps each byte as one character
_STRL = 32_768  # the code of that type in a Stata file
_STATA_HEAD_BYTES = 2**18  # enough for the types of all columns
# The first bytes of each program's files, as a regular expression. An older Stata file starts with its version.
_SIGNATURES = {
    "Stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00",
    "SPSS": rb"\$FL[23]@\(#\)",
}


def program_of(head: bytes) -> str | None:
    """Says which of Stata and SPSS wrote a file that starts with these bytes, if either did."""
    for program, signature in _SIGNATURES.items():
        if re.match(signature, head):
            return program
    return None


def labelled_table(
    content: bytes, program: str, encoding: str | None, notes: list[Note]
) -> tuple[pa.Table, str | None]:
    """Reads a Stata or SPSS file. A column whose answers all have labels in words is read as those labels.

    Codes for missing stay in the cells. The encoding is given too, if the file names none or `encoding` overrules it.
    """
    names_its_encoding = program == "SPSS" or _UNICODE_STATA.match(content)
    must_decode = encoding or not names_its_encoding
    table, summary = _read(content, program, _EVERY_BYTE if must_decode else None)
    labels_by_column = {name: dict(pairs) for name, pairs in summary["labels"].items()}
    as_text: Callable[[Any], Any] = _unchanged
    as_bytes = table.drop_columns(_long_strings(content, table.column_names))
    if must_decode:
        encoding = _encoding_of(as_bytes, labels_by_column | {"": summary["titles"]}, encoding, notes)
        as_text = _decoder(encoding)

    fields, columns, partly_labelled = [], [], []
    for name, cells in zip(table.column_names, table.columns, strict=True):
        if must_decode and name in as_bytes.column_names and pa.types.is_string(cells.type):
            cells = _replaced(cells, as_text)
        labels = {as_text(value): as_text(label) for value, label in labels_by_column.get(name, {}).items()}
        ranges = [(as_text(low), as_text(high)) for low, high in summary["missing"].get(name, ())]
        field, cells = labelled_column(as_text(name), cells, labels, ranges, name in summary["ordinal"])
        if pa.types.is_integer(cells.type) and any(not is_no_answer(label) for label in labels.values()):
            partly_labelled.append(field.name)
        title = as_text(summary["titles"].get(name))
        fields.append(with_title(field, title) if title else field)
        columns.append(cells)
    if partly_labelled:
        wording = "Only some values have labels in words, so the numbers were kept: {columns}."
        notes.append(Note(Kind.CELLS, wording, partly_labelled))
    return pa.table(columns, schema=pa.schema(fields)), encoding


def _read(content: bytes, program: str, encoding: str | None) -> tuple[pa.Table, dict[str, Any]]:
    damaged = f"The {program} file is damaged or cut short. Save or download it again."
    arguments: list[object] = [program, encoding, limits.MAX_ROWS, limits.MAX_CELLS]
    output = run_worker("statistical_worker.py", content, arguments, damaged)
    end_of_summary = output.index(b"\n")
    summary = json.loads(output[:end_of_summary])
    limits.check_shape(*summary["shape"])

    streams = pa.BufferReader(pa.py_buffer(output)[end_of_summary + 1 :])
    batches = []
    while streams.tell() < streams.size():
        batches.append(pa.ipc.open_stream(streams).read_all())
    # A batch in which a column is empty gives it no type, and takes that of the others.
    table = pa.concat_tables(batches, promote_options="permissive")
    fields = [field.with_type(pa.string()) if pa.types.is_null(field.type) else field for field in table.schema]
    return table.cast(pa.schema(fields)), summary


def _long_strings(content: bytes, names: list[str]) -> list[str]:
    """Lists Stata's columns of type strL. The library reads them as UTF-8, whatever encoding it is given."""
    _, found, types = content[:_STATA_HEAD_BYTES].partition(b"<variable_types>")
    if not found or not content.startswith(b"<stata_dta>"):
        return []
    order = ">" if b"<byteorder>MSF" in content[:100] else "<"
    codes = struct.unpack_from(f"{order}{len(names)}H", types)
    return [name for name, code in zip(names, codes, strict=True) if code == _STRL]


def _encoding_of(table: pa.Table, labels: dict[str, dict[Any, str]], given: str | None, notes: list[Note]) -> str:
    """Finds the encoding of the table's texts and labels, which must still be bytes, one to a character."""
    texts = [label for by_value in labels.values() for label in by_value.values()]
    for cells in table.columns:
        if pa.types.is_string(cells.type):
            texts += pc.unique(cells.filter(pc.invert(pc.string_is_ascii(cells)))).to_pylist()
    lines = "".join(f"{text}\n" for text in [*table.column_names, *texts] if not text.isascii())
    return find_encoding(io.BytesIO(lines.encode(_EVERY_BYTE)), given, notes)


def _unchanged(cell: Any) -> Any:
    return cell


def _decoder(encoding: str) -> Callable[[Any], Any]:
    def as_text(cell: Any) -> Any:
        if not isinstance(cell, str):
            return cell
        # These formats cut a long text at a number of bytes, which may be inside a character.
        return decoded(cell.encode(_EVERY_BYTE), encoding)

    return as_text


def _replaced(cells: Cells, replacement: Callable[[Any], str | None]) -> Cells:
    distinct = pc.unique(cells)
    replacements = pa.array([replacement(cell) for cell in distinct.to_pylist()], pa.string())
    return replacements.take(pc.index_in(cells, distinct))
