"""JSON and JSON Lines, in the shapes in which tables are saved."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa

from cubt_core.common import DataError, listing, quote, unused_name
from cubt_core.notes import Kind, Note, Quoted
from cubt_core.reading import limits

# How a table in JSON starts: with {"key": or [{"key": or [[
START = re.compile(r'\s*((\[\s*)?\{\s*"(?:[^"\n\\]|\\.)*"\s*:|\[\s*\[)')
_NOT_SPACE = re.compile(r"\S")
_SAMPLE = 200  # rows and columns, for telling which are which
_NO_TABLE = "This JSON file holds no table. Save a list of records, or one record to a line."

_Columns = dict[str, list[Any]]

_MAX_DEPTH = 100  # of lists and objects inside each other. A table needs three or four.
_BLOCK = 2**22  # characters
_ALL_BUT_SIGNS = bytes(byte for byte in range(256) if byte not in b'"[]{},')


def json_table(text: str, wanted: str | None, notes: list[Note]) -> tuple[pa.Table, str | None, tuple[str, ...]]:
    """Reads JSON as a table. Of several lists of records, it reads the `wanted` one, or else the longest.

    If there are several, it also gives the name of that list, and the names of all.
    """
    _check_size(text)
    try:
        documents = list(_documents(text))
        first = documents[0]
        if isinstance(first, dict) and first.get("format") == "cubt-model":
            raise DataError("This JSON file is a CUBT model, not a table.")
        if len(documents) > 1:  # JSON Lines
            return typed_columns(_from_rows(documents)), None, ()
        if isinstance(first, list):
            return typed_columns(_from_rows(first)), None, ()
        lists = _record_lists(first)
        if len(lists) < 2:
            return typed_columns(_from_object(first, notes)), None, ()
        name = _choose_list(lists, wanted, notes)
        return typed_columns(_from_rows(lists[name])), name, tuple(lists)
    except json.JSONDecodeError as error:
        raise DataError(f"The JSON is damaged or cut short in line {error.lineno:,}. Save it again.") from error
    except DataError:
        raise
    except (RecursionError, ValueError) as error:
        raise DataError(_NO_TABLE) from error


def _documents(text: str) -> Iterator[Any]:
    """Parses the top-level values. Plain JSON has one, and JSON Lines has one on each line."""
    decoder = json.JSONDecoder()
    next_start = _NOT_SPACE.search(text)
    while next_start:
        document, end = decoder.raw_decode(text, next_start.start())
        yield document
        next_start = _NOT_SPACE.search(text, end)


def _record_lists(document: dict[str, Any]) -> dict[str, list[Any]]:
    """Finds an object's lists of records, such as "results" in {"page": 1, "results": [{"a": 1}, {"a": 3}]}."""
    if _is_split(document):
        return {}
    return {
        name: items
        for name, items in document.items()
        if isinstance(items, list) and items and isinstance(items[0], dict)
    }


def _choose_list(lists: dict[str, list[Any]], wanted: str | None, notes: list[Note]) -> str:
    if wanted is not None and wanted not in lists:
        raise DataError(f"The JSON has no list {quote(wanted)}. Its lists are {listing(lists)}.")
    name = wanted or max(lists, key=lambda name: len(lists[name]))
    facts = {"count": len(lists), "names": Quoted(list(lists)), "name": Quoted([name])}
    notes.append(Note(Kind.LAYOUT, "The JSON has {count} lists of records ({names}); {name} was read.", facts=facts))
    return name


def _is_split(document: dict[str, Any]) -> bool:
    """Is the object shaped like {"columns": ["a", "b"], "index": ["x", "y"], "data": [[1, 2], [3, 4]]}?"""
    rows = document.get("data")
    has_parts = isinstance(document.get("columns"), list) and isinstance(rows, list)
    return bool(has_parts and all(isinstance(row, list) for row in rows or ()))


def _from_object(document: dict[str, Any], notes: list[Note]) -> _Columns:
    if _is_split(document):
        names: list[str] = []
        for name in document["columns"]:
            names.append(str(name) if str(name) not in names else unused_name(str(name), names))
        columns = _from_rows([names, *document["data"]])
        index = document.get("index")
        if isinstance(index, list) and len(index) == len(document["data"]):
            return _with_row_names(columns, [str(key) for key in index])
        return columns

    record_lists = list(_record_lists(document).values())
    if record_lists:
        return _from_rows(record_lists[0])

    values = list(document.values())
    lists = [value for value in values if isinstance(value, list)]
    # {"a": [1, 3], "b": [2, 4]}
    if len(lists) == len(values) and _have_one_length(lists):
        return dict(document)

    # {"0": {"a": 1}, "1": {"a": 3}} or {"a": {"0": 1, "1": 3}}
    if values and all(isinstance(value, dict) for value in values):
        return _from_nested_objects(document, notes)

    # A single record.
    return _from_rows([document])


def _from_nested_objects(document: dict[str, Any], notes: list[Note]) -> _Columns:
    """Reads cells that are keyed by row and by column, in either order."""
    is_by_column = _proves_keyed_by_column(document)
    is_guess = is_by_column is None
    if is_guess:
        # pandas puts the columns outside, and years usually are columns. Otherwise the rows are the more numerous.
        n_inner_keys = len(next(iter(document.values())))
        has_years = _are_years(document) or _are_years(next(iter(document.values())))
        is_by_column = has_years or n_inner_keys > len(document)

    records = document
    if is_by_column:
        records = {}
        for name, cells in document.items():
            for row_key, cell in cells.items():
                records.setdefault(row_key, {})[name] = cell
    if is_guess:
        wording = (
            "The JSON does not say which keys are the rows. These were taken: {rows}. If that is wrong, transpose it."
        )
        notes.append(Note(Kind.LAYOUT, wording, facts={"rows": Quoted(list(records), max_listed=3)}))
    return _with_row_names(_from_records(list(records.values())), list(records))


def _proves_keyed_by_column(document: dict[str, Any]) -> bool | None:
    """Are the outer keys those of the columns? The answer is None if nothing shows it."""
    inner = [dict(islice(cells.items(), _SAMPLE)) for cells in islice(document.values(), _SAMPLE)]
    across = [[cells.get(key) for cells in inner] for key in inner[0]]
    # A column holds one type of value, and a row may hold several.
    n_odd_inside = sum(_count_odd_types(cells.values()) for cells in inner)
    n_odd_across = sum(map(_count_odd_types, across))
    if min(n_odd_inside, n_odd_across) < max(n_odd_inside, n_odd_across) / 2:
        return n_odd_inside < n_odd_across
    # Rows are numbered more often than columns are.
    is_numbered_inside = _are_row_numbers(inner[0])
    if is_numbered_inside != _are_row_numbers(document):
        return is_numbered_inside
    return None


def _count_odd_types(cells: Iterable[Any]) -> int:
    """Counts the cells that are not of the commonest type."""
    types = Counter(float if type(cell) is int else type(cell) for cell in cells if cell is not None)
    return types.total() - max(types.values(), default=0)


def _are_years(keys: Iterable[str]) -> bool:
    return all(re.fullmatch(r"(18|19|20)\d\d", key) for key in keys)


def _are_row_numbers(keys: Iterable[str]) -> bool:
    return "".join(keys).isdecimal() and not _are_years(keys)


def _with_row_names(columns: _Columns, keys: list[str]) -> _Columns:
    """Adds the rows' keys as the first column, unless they only count from 0."""
    if keys == [str(number) for number in range(len(keys))]:
        return columns
    name = unused_name("", columns)  # as in a CSV file's header
    if "".join(keys).isdecimal():  # under this name, numbers are not taken for amounts
        name = unused_name("row id", columns)
    return {name: keys, **columns}


def _have_one_length(lists: list[Any]) -> bool:
    return len(set(map(len, lists))) == 1


def _from_rows(rows: list[Any]) -> _Columns:
    if all(isinstance(row, list) for row in rows) and _have_one_length(rows):
        return _from_lists(rows)
    if all(isinstance(row, dict) for row in rows):
        return _from_records(rows)
    raise DataError(_NO_TABLE)


def _from_lists(rows: list[list[Any]]) -> _Columns:
    """Turns rows into columns. The first row is the header if it holds only strings, all different."""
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
    """Makes a column of every key of any record, in the order in which the keys first appear."""
    records = [dict(_flattened(row)) for row in rows]
    names = list(dict.fromkeys(chain.from_iterable(records)))
    limits.check_shape(len(records), len(names))
    columns = {}
    for name in names:
        columns[name] = [record.get(name) for record in records]
    return columns


def _flattened(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Gives the names and values of a record. A nested object gives names such as address.city."""
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def typed_columns(columns: Mapping[str, Sequence[Any]]) -> pa.Table:
    """Turns lists of Python's values into an Arrow table. A column of mixed types becomes text."""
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


def _check_size(text: str) -> None:
    """Refuses JSON that is past the limits, by counting the brackets and commas outside strings, by their depth.

    This comes before parsing, which takes many times the text's size in memory.
    """
    unescaped = text.encode("ascii", errors="ignore").replace(b"\\\\", b"").replace(b'\\"', b"")
    all_signs = np.frombuffer(unescaped.translate(None, _ALL_BUT_SIGNS), dtype=np.uint8)
    openings = np.zeros(_MAX_DEPTH + 1, dtype=np.intp)
    commas = np.zeros(_MAX_DEPTH + 1, dtype=np.intp)
    n_quotes = 0
    depth = 0
    for start in range(0, len(all_signs), _BLOCK):
        signs = all_signs[start : start + _BLOCK]
        quotes_so_far = n_quotes + np.cumsum(signs == ord('"'))
        n_quotes = quotes_so_far[-1]
        signs = signs[quotes_so_far % 2 == 0]
        opens = (signs == ord("[")) | (signs == ord("{"))
        closes = (signs == ord("]")) | (signs == ord("}"))
        depths = depth + np.cumsum(opens.astype(np.intp) - closes)
        if not depths.size:
            continue
        depth = depths[-1]
        if depths.min() < 0:  # it is damaged, and the parser will say where
            return
        if depths.max() > _MAX_DEPTH:
            raise DataError(f"The JSON is nested more than {_MAX_DEPTH} levels deep, so it holds no table.")
        openings += np.bincount(depths[opens], minlength=_MAX_DEPTH + 1)
        commas += np.bincount(depths[signs == ord(",")], minlength=_MAX_DEPTH + 1)

    # The rows are the lines of JSON Lines, or the items of the longest lists.
    longest = int((commas // np.maximum(openings, 1)).max()) + 1
    limits.check_shape(max(int(openings[1]), longest), 1)
    limits.check_cells(int(commas.sum()))
