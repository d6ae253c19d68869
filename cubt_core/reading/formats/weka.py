"""Weka's ARFF files."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

import arff
import pandas as pd
import pyarrow as pa

from cubt_core.common import DataError, unused_name
from cubt_core.reading import limits
from cubt_core.reading.cells.text import Cells
from cubt_core.reading.formats.declared import integers_if_all_whole, with_declared_role

START = re.compile(r"(?i)\s*(%[^\n]*\n\s*)*@relation\s")  # any comment lines, and then @relation
_DATA = re.compile(r"(?im)^[ \t]*@data\b.*")
_NAME = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[^\s{]+"""
_ATTRIBUTE = re.compile(rf"(?im)^([ \t]*@attribute\s+(?:{_NAME})[ \t]*)(.*)")  # and its type
_ROW = re.compile(r"(?m)^[ \t]*[^\s%].*")
_WEIGHT = re.compile(r",?[ \t]*(?<=[,} \t])\{\s*([-+.\deE]+)\s*\}\s*$")  # at the end of a row, as in 1,2,{0.5}
_BATCH_CELLS = 1_000_000  # so many are held as Python's objects at a time
# The parts of Java's date patterns, as those of `strptime`.
_DATE_PARTS = {"yyyy": "%Y", "yy": "%y", "MMMM": "%B", "MMM": "%b", "EEEE": "%A", "EEE": "%a"}
_DATE_LETTERS = {"M": "%m", "d": "%d", "H": "%H", "h": "%I", "m": "%M", "s": "%S", "S": "%f", "a": "%p"}
_DATE_LETTERS |= {"y": "%Y", "Z": "%z", "X": "%z"}


def arff_table(text: str) -> pa.Table:
    data_mark = _DATA.search(text)
    start = data_mark.end() if data_mark else len(text)
    header, body = text[:start], text[start:]
    types = [declared.strip() for _, declared in _ATTRIBUTE.findall(header)]
    # A sparse row stands for all of the columns in a few bytes, so the size is checked before anything is parsed.
    limits.check_shape(sum(1 for _ in islice(_ROW.finditer(body), limits.MAX_ROWS + 1)), len(types))

    body, weights = _without_weights(body)
    table = _parsed(_ATTRIBUTE.sub(_as_library_knows_it, header) + body)
    fields, columns = [], []
    for name, cells, declared in zip(table.column_names, table.columns, types, strict=True):
        if declared.lower().startswith("date"):
            cells = _dates(cells, declared[len("date") :].strip())
        cells = integers_if_all_whole(cells)
        field = pa.field(name, cells.type)
        if declared.startswith("{"):  # a list of levels, even if they are spelt as numbers
            field = with_declared_role(field, "category")
        fields.append(field)
        columns.append(cells)
    if weights:
        name = unused_name("instance weight", table.column_names)
        fields.append(with_declared_role(pa.field(name, pa.float64()), "weight"))
        columns.append(pa.array(weights))
    return pa.table(columns, schema=pa.schema(fields))


def _as_library_knows_it(attribute: re.Match[str]) -> str:
    """Declares dates as text, which the library can read, and whole numbers as real, lest it cut a fraction off."""
    start, declared = attribute.groups()
    if declared.lower().startswith("date"):
        return f"{start}string"
    if declared.lower().strip() == "integer":
        return f"{start}real"
    return attribute[0]


def _without_weights(body: str) -> tuple[str, list[float]]:
    """Takes the weights off the rows, and gives both. There are no weights at all if no row has one."""
    weights: list[float] = []

    def take_weight(row: re.Match[str]) -> str:
        found = _WEIGHT.search(row[0], max(0, row[0].rfind("{") - 8))
        try:
            weights.append(float(found[1]) if found else 1.0)
        except ValueError as error:
            raise DataError(f"The ARFF file has a damaged weight in row {len(weights) + 1:,}.") from error
        return row[0][: found.start()] if found else row[0]

    if "{" not in body:
        return body, []
    rest = _ROW.sub(take_weight, body)
    if rest == body:
        return body, []
    return rest, weights


def _parsed(text: str) -> pa.Table:
    try:
        content = arff.loads(text, return_type=arff.DENSE_GEN)
        schema = pa.schema(
            (name, pa.float64() if declared in ("REAL", "NUMERIC", "INTEGER") else pa.string())
            for name, declared in content["attributes"]
        )
        return pa.Table.from_batches(_batches(content["data"], schema), schema)
    except (arff.ArffException, ValueError, IndexError) as error:
        line = getattr(error, "line", 0)
        if line > 0:
            raise DataError(f"The ARFF file is damaged or cut short in line {line:,}.") from error
        raise DataError("The ARFF file is damaged or cut short.") from error


def _batches(rows: Iterator[list[Any]], schema: pa.Schema) -> list[pa.RecordBatch]:
    batches = []
    while batch := list(islice(rows, _BATCH_CELLS // max(1, len(schema)) + 1)):
        columns = [pa.array(cells, field.type) for cells, field in zip(zip(*batch, strict=True), schema, strict=True)]
        batches.append(pa.record_batch(columns, schema=schema))
    return batches


def _dates(cells: Cells, pattern: str) -> Cells:
    """Reads dates by their declared pattern. If a cell breaks it, all stay text, to be read like any file's dates."""
    if pattern[:1] in ("'", '"') and pattern.endswith(pattern[0]):
        pattern = pattern[1:-1].replace("\\'", "'")
    if not pattern:  # then they are in ISO 8601
        return cells
    spelling = _strptime_pattern(pattern)
    if not re.search("%[Yy]", spelling) or not re.search("%[mBb]", spelling):  # such as a time of day, or a year
        return cells
    try:
        moments = pd.to_datetime(cells.to_pandas(), format=spelling, utc="%z" in spelling)
    except (ValueError, re.error):
        return cells
    return pa.array(moments.dt.tz_localize(None))


def _strptime_pattern(java_pattern: str) -> str:
    def translated(part: re.Match[str]) -> str:
        if part[0].startswith("'"):  # quoted text stands for itself
            return part[0].strip("'")
        return _DATE_PARTS.get(part[0]) or _DATE_LETTERS.get(part[0][0], part[0])

    return re.sub(r"'[^']*'|([a-zA-Z])\1*", translated, java_pattern)
