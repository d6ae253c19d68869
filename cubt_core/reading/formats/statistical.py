"""The files of Weka (ARFF), Stata and SPSS."""

import json
import re
from typing import Any

import arff
import pyarrow as pa

from cubt_core.common import DataError
from cubt_core.notes import Kind, Note
from cubt_core.reading import limits
from cubt_core.reading.cell_types import CellType
from cubt_core.reading.cells.text import Cells
from cubt_core.reading.formats.isolated import run_worker
from cubt_core.reading.formats.records import typed_columns

ARFF_START = re.compile(r"(?i)\s*(%[^\n]*\n\s*)*@relation\s")  # any comment lines, and then @relation
# In both of these, group 1 is all of an attribute's declaration up to its type.
_DATE_ATTRIBUTE = re.compile(r"""(?im)^(\s*@attribute\s+('[^']*'|"[^"]*"|\S+)\s+)date\b.*""")
_INTEGER_ATTRIBUTE = re.compile(r"(?im)^(\s*@attribute\s.*\s)integer(?=\s*$)")
_LABELS_KEY = b"cubt.labels"  # in a field's metadata, for its pairs of value and label as JSON
_MAX_EXACT_INTEGER = 2**53  # from here on, a float cannot hold every whole number
# The first bytes of each program's files, as a regular expression. An older Stata file starts with its version.
_SIGNATURES = {
    "Stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00",
    "SPSS": rb"\$FL[23]@\(#\)",
}


def arff_table(text: str) -> pa.Table:
    # The library knows no dates, and would cut the fraction off a number that is declared whole.
    text = _DATE_ATTRIBUTE.sub(r"\1string", text)
    text = _INTEGER_ATTRIBUTE.sub(r"\1real", text)
    try:
        content = arff.loads(text, return_type=arff.DENSE_GEN)
        names = [name for name, _ in content["attributes"]]
        rows = []
        for row in content["data"]:
            rows.append(row)
            limits.check_shape(len(rows), len(names))
    except DataError:
        raise
    except (arff.ArffException, ValueError, IndexError) as error:
        line = getattr(error, "line", 0)
        if line > 0:
            raise DataError(f"The ARFF file is damaged or cut short in line {line:,}.") from error
        raise DataError("The ARFF file is damaged or cut short.") from error

    columns = {}
    for position, name in enumerate(names):
        columns[name] = _integers_if_all_whole([row[position] for row in rows])
    return typed_columns(columns)


def program_of(head: bytes) -> str | None:
    """Which of Stata and SPSS wrote a file that starts with these bytes, if either did."""
    for program, signature in _SIGNATURES.items():
        if re.match(signature, head):
            return program
    return None


def labelled_table(content: bytes, program: str, notes: list[Note]) -> pa.Table:
    """A Stata or SPSS file. A column whose values all have labels is read as those labels."""
    damaged = f"The {program} file is damaged or cut short. Save or download it again."
    output = run_worker("statistical_worker.py", content, [program, limits.MAX_CELLS], damaged)
    dataset = json.loads(output)

    columns = {}
    labels_by_column = {}
    ordered_levels = {}
    partly_labelled = []
    for name, cells in dataset["columns"].items():
        labels = dict(dataset["labels"].get(name, ()))
        labels_by_column[name] = labels
        values = set(cells) - {None, ""}
        if labels and values <= labels.keys():
            columns[name] = [labels.get(cell) for cell in cells]
            if name in dataset["ordinal"]:
                labels_in_order = [labels[value] for value in sorted(values)]
                ordered_levels[name] = list(dict.fromkeys(labels_in_order))  # two values can share a label
        else:
            columns[name] = _integers_if_all_whole(cells)
            if values & labels.keys():
                partly_labelled.append(name)
    if partly_labelled:
        wording = "Only some values have labels, so the values were kept: {columns}."
        notes.append(Note(Kind.CELLS, wording, partly_labelled))

    table = typed_columns(columns)
    for name, levels in ordered_levels.items():
        position = table.column_names.index(name)
        table = table.set_column(position, name, _ordered_array(columns[name], levels))
    fields = [_with_value_labels(field, labels_by_column[field.name]) for field in table.schema]
    return pa.table(table.columns, schema=pa.schema(fields))


def _ordered_array(cells: list[Any], levels: list[str]) -> pa.DictionaryArray:
    codes = [None if cell is None else levels.index(cell) for cell in cells]
    return pa.DictionaryArray.from_arrays(pa.array(codes, pa.int32()), pa.array(levels, pa.string()), ordered=True)


def _with_value_labels(field: pa.Field, labels: dict[Any, str]) -> pa.Field:
    metadata = {}
    if labels:
        metadata[_LABELS_KEY] = json.dumps(list(labels.items()))
    return field.with_metadata(metadata)


def has_value_labels(field: pa.Field) -> bool:
    return _LABELS_KEY in (field.metadata or {})


def in_kind(field: pa.Field, cells: Cells, kind: CellType | None) -> Cells:
    """The cells as labels if a role or a model wants text, and as values if it wants numbers or codes.

    They may have been read as either, since that depends on whether all values in this file have labels.
    """
    metadata = field.metadata or {}
    labels = dict(json.loads(metadata.get(_LABELS_KEY, "[]")))
    if not labels or kind not in ("text", "number", "code"):
        return cells

    replacements = labels
    if kind != "text":
        replacements = {label: value for value, label in labels.items()}
    converted = []
    for cell in cells.to_pylist():
        replacement = replacements.get(cell, cell)
        if _is_whole_float(replacement):
            replacement = int(replacement)
        converted.append(replacement)
    return typed_columns({"": converted}).column(0)


def _is_whole_float(cell: Any) -> bool:
    return isinstance(cell, float) and cell.is_integer() and abs(cell) < _MAX_EXACT_INTEGER


def _integers_if_all_whole(cells: list[Any]) -> list[Any]:
    """These formats keep counts and codes as floats."""
    for cell in cells:
        if cell is not None and not _is_whole_float(cell):
            return cells
    return [None if cell is None else int(cell) for cell in cells]
