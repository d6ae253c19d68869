"""The value labels and codes for missing of an SPSS or Stata column. They travel in the Arrow field's metadata."""

import json
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.reading.cell_types import CellType
from cubt_core.reading.cells.codes import is_no_answer, numeric_codes
from cubt_core.reading.cells.ordered import answer_order, are_scale_ends
from cubt_core.reading.cells.text import Cells, as_doubles
from cubt_core.reading.choices import Reading
from cubt_core.reading.formats.declared import MAX_EXACT_INTEGER, integers_if_all_whole, with_declared_role
from cubt_core.reading.formats.records import typed_columns

_LABELS_KEY = b"cubt.labels"  # pairs of a value and its label, as JSON
_DECLARED_KEY = b"cubt.declared_missing"  # the values that the file declares as missing, as JSON
_SCALE_KEY = b"cubt.scale"  # present if the answers are numbers or ordered, where "Don't know" has no place


def labelled_column(
    name: str, cells: Cells, labels: dict[Any, str], missing: list[tuple[Any, Any]], is_ordinal: bool
) -> tuple[pa.Field, Cells]:
    """Gives a column's cells and a field that holds its labels. `missing` are the declared (low, high) ranges."""
    if not labels and not missing:
        cells = integers_if_all_whole(cells)
        return pa.field(name, cells.type), cells
    values = set(pc.unique(cells).to_pylist()) - {None, ""}
    declared = [value for value in sorted(values | labels.keys(), key=str) if _is_within(value, missing)]
    answers = sorted(value for value in values - set(declared) if not is_no_answer(labels.get(value, "")))
    worded = {value: label for value, label in labels.items() if numeric_codes([label.strip()]) != [value]}

    # A stored number is never lost to its label. So a scale with words only at its ends stays a scale of numbers.
    is_scale = True
    if answers and all(value in worded for value in answers):
        levels = list(dict.fromkeys(labels[value] for value in answers))  # two values can share a label
        is_scale = is_ordinal or (
            len(levels) > 2 and not answer_order(levels) and are_scale_ends(levels[0], levels[-1])
        )
        cells = _as_labels(cells, labels, levels if is_scale else None)
    else:
        cells = integers_if_all_whole(cells)

    metadata = {_LABELS_KEY: json.dumps(list(labels.items())), _DECLARED_KEY: json.dumps(declared)}
    if is_scale:
        metadata[_SCALE_KEY] = "1"
    field = pa.field(name, cells.type, metadata=metadata)
    return field if pa.types.is_primitive(cells.type) or not labels else with_declared_role(field, "category"), cells


def _is_within(value: Any, ranges: list[tuple[Any, Any]]) -> bool:
    return any(isinstance(low, str) == isinstance(value, str) and low <= value <= high for low, high in ranges)


def _as_labels(cells: Cells, labels: dict[Any, str], order: list[str] | None) -> Cells:
    distinct = pc.unique(cells)
    texts = [None if value in (None, "") else labels.get(value, _text(value)) for value in distinct.to_pylist()]
    cells = pa.array(texts, pa.string()).take(pc.index_in(cells, distinct))
    if order is None:
        return cells
    dictionary = pa.array(list(dict.fromkeys([*order, *filter(None, texts)])), pa.string())
    return pa.DictionaryArray.from_arrays(pc.index_in(cells, dictionary).combine_chunks(), dictionary, ordered=True)


def _text(value: Any) -> str:
    return str(int(value)) if _is_whole_float(value) else str(value)


def _labels(field: pa.Field) -> dict[Any, str]:
    return dict(json.loads((field.metadata or {}).get(_LABELS_KEY, "[]")))


def has_value_labels(field: pa.Field) -> bool:
    return bool(_labels(field))


def codes_for_missing(field: pa.Field, request: Reading, kind: CellType | None) -> tuple[str, ...]:
    """Lists the values that are no answer, as labels or codes to suit the cells. The user may give either form."""
    metadata = field.metadata or {}
    if _LABELS_KEY not in metadata:
        return ()
    labels = _labels(field)
    values = json.loads(metadata.get(_DECLARED_KEY, "[]"))
    given = {code.casefold() for code in request.codes_for(None) + request.codes_for(field.name)}
    # Where a model takes the labels as levels, it has its own place for "Don't know".
    drops_no_answers = _SCALE_KEY in metadata and kind != "text" and not request.legacy
    for value, label in labels.items():
        is_given = _text(value) in given or label.casefold() in given
        if is_given or (drops_no_answers and is_no_answer(label)):
            values.append(value)
    holds_labels = kind == "text" or (kind is None and not pa.types.is_primitive(field.type))
    return tuple(dict.fromkeys(labels.get(value, _text(value)) if holds_labels else _text(value) for value in values))


def in_kind(field: pa.Field, cells: Cells, kind: CellType | None) -> Cells:
    """Gives the cells as labels if a role or a model wants text, and as values if it wants numbers or codes.

    They may have been read as either, since that depends on whether all values in this file have labels.
    """
    labels = _labels(field)
    if not labels or kind not in ("text", "number", "code"):
        return cells

    if pa.types.is_floating(cells.type):
        cells = as_doubles(cells)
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
    return isinstance(cell, float) and cell.is_integer() and abs(cell) < MAX_EXACT_INTEGER
