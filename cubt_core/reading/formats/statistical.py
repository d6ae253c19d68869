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

ARFF_START = re.compile(r"(?i)\s*(%[^\n]*\n\s*)*@relation\s")
_LABELS = b"cubt.labels"
_SIGNATURES = {"Stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00", "SPSS": rb"\$FL[23]@\(#\)"}


def arff_table(text: str) -> pa.Table:
    # The library knows no dates, and would cut the fraction off a number that is declared whole.
    text = re.sub(r"""(?im)^(\s*@attribute\s+('[^']*'|"[^"]*"|\S+)\s+)date\b.*""", r"\1string", text)
    text = re.sub(r"(?im)^(\s*@attribute\s.*\s)integer(?=\s*$)", r"\1real", text)
    try:
        content = arff.loads(text, return_type=arff.DENSE_GEN)
        names, rows = [name for name, _ in content["attributes"]], []
        for row in content["data"]:
            rows.append(row)
            limits.check_shape(len(rows), len(names))
    except DataError:
        raise
    except (arff.ArffException, ValueError, IndexError) as error:
        line = getattr(error, "line", 0)
        raise DataError(f"The ARFF file is damaged or cut short{f' in line {line:,}' * (line > 0)}.") from error
    return typed_columns({name: _whole([row[at] for row in rows]) for at, name in enumerate(names)})


def program_of(head: bytes) -> str | None:
    return next((program for program, signature in _SIGNATURES.items() if re.match(signature, head)), None)


def labelled_table(content: bytes, program: str, notes: list[Note]) -> pa.Table:
    """A column whose values all have labels is read as those labels."""
    damaged = f"The {program} file is damaged or cut short. Save or download it again."
    found = json.loads(run_worker("statistical_worker.py", content, [program, limits.MAX_CELLS], damaged))
    columns, orders, partly, all_labels = {}, {}, [], {}
    for name, cells in found["columns"].items():
        labels = dict(found["labels"].get(name, ()))
        all_labels[name] = {_LABELS: json.dumps(list(labels.items()))} if labels else {}
        present = set(cells) - {None, ""}
        if labels and present <= labels.keys():
            columns[name] = [labels.get(cell) for cell in cells]
            if name in found["ordinal"]:
                orders[name] = list(dict.fromkeys(labels[value] for value in sorted(present)))
        else:
            columns[name] = _whole(cells)
            partly += [name] * bool(present & labels.keys())
    if partly:
        notes.append(Note(Kind.CELLS, "Only some values have labels, so the values were kept: {columns}.", partly))
    table = typed_columns(columns)
    for name, order in orders.items():
        places = pa.array([None if cell is None else order.index(cell) for cell in columns[name]], pa.int32())
        ordered = pa.DictionaryArray.from_arrays(places, pa.array(order, pa.string()), ordered=True)
        table = table.set_column(table.column_names.index(name), name, ordered)
    fields = [field.with_metadata(all_labels[field.name]) for field in table.schema]
    return pa.table(table.columns, schema=pa.schema(fields))


def has_value_labels(field: pa.Field) -> bool:
    return _LABELS in (field.metadata or {})


def in_kind(field: pa.Field, cells: Cells, kind: CellType | None) -> Cells:
    """Labels or values, as a role or a model wants them, whichever the rows at hand gave."""
    labels = dict(json.loads((field.metadata or {}).get(_LABELS, "[]")))
    if not labels or kind not in ("text", "number", "code"):
        return cells
    swap = labels if kind == "text" else {label: value for value, label in labels.items()}
    return _array_of([swap.get(cell, cell) for cell in cells.to_pylist()])


def _array_of(cells: list[Any]) -> Cells:
    whole = [
        int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53 else cell for cell in cells
    ]
    return typed_columns({"": whole}).column(0)


def _whole(cells: list[Any]) -> list[Any]:
    """These formats keep counts and codes as floats."""
    is_whole = all(
        cell is None or (isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53) for cell in cells
    )
    return [None if cell is None else int(cell) for cell in cells] if is_whole else cells
