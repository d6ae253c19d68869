"""JSON and JSON Lines, in the shapes in which tables are saved."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pyarrow as pa

from cubt_core.common import DataError
from cubt_core.reading import limits

START = re.compile(r'\s*((\[\s*)?\{\s*"(?:[^"\n\\]|\\.)*"\s*:|\[\s*\[)')
_NO_TABLE = "This JSON file holds no table. Save a list of records, or one record to a line."


def json_table(text: str) -> pa.Table:
    try:
        values = list(_values(text))
        if isinstance(values[0], dict) and values[0].get("format") == "cubt-model":
            raise DataError("This JSON file is a CUBT model, not a table.")
        return typed_columns(_columns(values[0] if len(values) == 1 else values))
    except json.JSONDecodeError as error:
        raise DataError(f"The JSON is damaged or cut short in line {error.lineno:,}. Save it again.") from error
    except DataError:
        raise
    except (RecursionError, ValueError) as error:
        raise DataError(_NO_TABLE) from error


def _values(text: str) -> Iterator[Any]:
    decoder, start, filled = json.JSONDecoder(), 0, re.compile(r"\S")
    while found := filled.search(text, start):
        value, start = decoder.raw_decode(text, found.start())
        yield value


def _columns(value: Any) -> dict[str, list[Any]]:
    if isinstance(value, list):
        return _from_rows(value)
    if isinstance(value.get("columns"), list) and isinstance(value.get("data"), list):
        return _from_rows([value["columns"], *value["data"]])
    parts = list(value.values())
    lists = [part for part in parts if isinstance(part, list)]
    if tables := [part for part in lists if part and isinstance(part[0], dict)]:
        return _from_rows(max(tables, key=len))
    if len(lists) == len(parts) and len(set(map(len, lists))) == 1:
        return dict(value)
    if parts and all(isinstance(part, dict) for part in parts):
        # Keyed by row and by column, in either order. Rows are numbered, or else they are the more numerous.
        inner = list(parts[0])
        if not "".join(value).isdecimal() and ("".join(inner).isdecimal() or len(inner) > len(parts)):
            cells = _from_rows(parts)
            value = {key: dict(zip(value, row, strict=True)) for key, row in cells.items()}
        keys = {} if "".join(value).isdecimal() else {"": list(value)}
        return keys | _from_rows(list(value.values()))
    return _from_rows([value])


def _from_rows(rows: list[Any]) -> dict[str, list[Any]]:
    if all(isinstance(row, list) for row in rows) and len(set(map(len, rows))) == 1:
        is_header = all(isinstance(cell, str) for cell in rows[0]) and len(set(rows[0])) == len(rows[0])
        names = rows.pop(0) if is_header else [f"column_{at + 1}" for at in range(len(rows[0]))]
        return {name: [row[at] for row in rows] for at, name in enumerate(names)}
    if not all(isinstance(row, dict) for row in rows):
        raise DataError(_NO_TABLE)
    records = [dict(_flat(row)) for row in rows]
    names = list(dict.fromkeys(name for record in records for name in record))
    limits.check_shape(len(records), len(names))
    return {name: [record.get(name) for record in records] for name in names}


def _flat(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def typed_columns(columns: Mapping[str, Sequence[Any]]) -> pa.Table:
    """Python's values as Arrow's. A column of mixed types becomes text."""
    try:
        return pa.table({name: _array(cells) for name, cells in columns.items()})
    except UnicodeError as error:
        raise DataError("The file holds half of a Unicode character (a lone surrogate). Save it again.") from error


def _array(cells: Sequence[Any]) -> pa.Array:
    types = set(map(type, cells)) - {type(None)}
    if types <= {int, float} or (len(types) == 1 and not types & {list, dict}):
        try:
            return pa.array(cells, None if types else pa.string())
        except (OverflowError, pa.ArrowInvalid):
            pass  # whole numbers past 64 bits keep their digits as text
    texts = [cell if cell is None or isinstance(cell, str) else json.dumps(cell, ensure_ascii=False) for cell in cells]
    return pa.array(texts, pa.string())
