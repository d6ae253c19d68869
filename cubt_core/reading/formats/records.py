"""JSON and JSON Lines, in the shapes in which tables are saved."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import pyarrow as pa

from cubt_core.common import DataError
from cubt_core.reading import limits

# How a table in JSON starts: with {"key": or [{"key": or [[
START = re.compile(r'\s*((\[\s*)?\{\s*"(?:[^"\n\\]|\\.)*"\s*:|\[\s*\[)')
_NOT_SPACE = re.compile(r"\S")
_NO_TABLE = "This JSON file holds no table. Save a list of records, or one record to a line."

_Columns = dict[str, list[Any]]


def json_table(text: str) -> pa.Table:
    try:
        documents = list(_documents(text))
        first = documents[0]
        if isinstance(first, dict) and first.get("format") == "cubt-model":
            raise DataError("This JSON file is a CUBT model, not a table.")
        if len(documents) > 1:  # JSON Lines
            columns = _from_rows(documents)
        elif isinstance(first, list):
            columns = _from_rows(first)
        else:
            columns = _from_object(first)
        return typed_columns(columns)
    except json.JSONDecodeError as error:
        raise DataError(f"The JSON is damaged or cut short in line {error.lineno:,}. Save it again.") from error
    except DataError:
        raise
    except (RecursionError, ValueError) as error:
        raise DataError(_NO_TABLE) from error


def _documents(text: str) -> Iterator[Any]:
    """The top-level values. Plain JSON has one, and JSON Lines has one on each line."""
    decoder = json.JSONDecoder()
    next_start = _NOT_SPACE.search(text)
    while next_start:
        document, end = decoder.raw_decode(text, next_start.start())
        yield document
        next_start = _NOT_SPACE.search(text, end)


def _from_object(document: dict[str, Any]) -> _Columns:
    # {"columns": ["a", "b"], "data": [[1, 2], [3, 4]]}
    names = document.get("columns")
    rows = document.get("data")
    if isinstance(names, list) and isinstance(rows, list):
        return _from_rows([names, *rows])

    # {"page": 1, "results": [{"a": 1}, {"a": 3}]}
    values = list(document.values())
    lists = [value for value in values if isinstance(value, list)]
    record_lists = [items for items in lists if items and isinstance(items[0], dict)]
    if record_lists:
        return _from_rows(max(record_lists, key=len))

    # {"a": [1, 3], "b": [2, 4]}
    if len(lists) == len(values) and _have_one_length(lists):
        return dict(document)

    # {"0": {"a": 1}, "1": {"a": 3}} or {"a": {"0": 1, "1": 3}}
    if values and all(isinstance(value, dict) for value in values):
        return _from_nested_objects(document)

    # A single record.
    return _from_rows([document])


def _from_nested_objects(document: dict[str, Any]) -> _Columns:
    """For cells that are keyed by row and by column, in either order."""
    records = document
    if _is_keyed_by_column(document):
        cells_by_row = _from_rows(list(document.values()))
        records = {}
        for row_key, cells in cells_by_row.items():
            records[row_key] = dict(zip(document, cells, strict=True))

    columns: _Columns = {}
    if not _are_numbers(records):
        columns[""] = list(records)  # Keys that name the rows become the first column.
    columns.update(_from_rows(list(records.values())))
    return columns


def _is_keyed_by_column(document: dict[str, Any]) -> bool:
    """Are the outer keys those of the columns? The rows' keys are numbers, or else they are the more numerous."""
    if _are_numbers(document):
        return False
    inner_keys = list(next(iter(document.values())))
    return _are_numbers(inner_keys) or len(inner_keys) > len(document)


def _are_numbers(keys: Iterable[str]) -> bool:
    return "".join(keys).isdecimal()


def _have_one_length(lists: list[Any]) -> bool:
    return len(set(map(len, lists))) == 1


def _from_rows(rows: list[Any]) -> _Columns:
    if all(isinstance(row, list) for row in rows) and _have_one_length(rows):
        return _from_lists(rows)
    if all(isinstance(row, dict) for row in rows):
        return _from_records(rows)
    raise DataError(_NO_TABLE)


def _from_lists(rows: list[list[Any]]) -> _Columns:
    """The first row is the header if it holds only strings, all different."""
    first_row = rows[0]
    is_all_text = all(isinstance(cell, str) for cell in first_row)
    if is_all_text and len(set(first_row)) == len(first_row):
        names = rows.pop(0)
    else:
        names = [f"column_{position + 1}" for position in range(len(first_row))]

    columns = {}
    for position, name in enumerate(names):
        columns[name] = [row[position] for row in rows]
    return columns


def _from_records(rows: list[dict[str, Any]]) -> _Columns:
    """Every key of any record is a column, in the order in which they first appear."""
    records = [dict(_flattened(row)) for row in rows]
    names = list(dict.fromkeys(chain.from_iterable(records)))
    limits.check_shape(len(records), len(names))
    columns = {}
    for name in names:
        columns[name] = [record.get(name) for record in records]
    return columns


def _flattened(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The names and values of a record. A nested object gives names such as address.city."""
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def typed_columns(columns: Mapping[str, Sequence[Any]]) -> pa.Table:
    """Python's values as Arrow's. A column of mixed types becomes text."""
    try:
        return pa.table({name: _typed_array(cells) for name, cells in columns.items()})
    except UnicodeError as error:
        raise DataError("The file holds half of a Unicode character (a lone surrogate). Save it again.") from error


def _typed_array(cells: Sequence[Any]) -> pa.Array:
    types = set(map(type, cells)) - {type(None)}
    if not types:
        return pa.array(cells, pa.string())

    is_numeric = types <= {int, float}
    has_one_scalar_type = len(types) == 1 and types.isdisjoint({list, dict})
    if is_numeric or has_one_scalar_type:
        try:
            return pa.array(cells)
        except (OverflowError, pa.ArrowInvalid):
            pass  # Whole numbers past 64 bits keep their digits as text.

    texts = []
    for cell in cells:
        if cell is None or isinstance(cell, str):
            texts.append(cell)
        else:
            texts.append(json.dumps(cell, ensure_ascii=False))
    return pa.array(texts, pa.string())
