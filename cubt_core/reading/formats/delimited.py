"""Separated text as a grid of strings. A field that a row lacks is null; an empty one is ""."""

import csv
import io
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice, zip_longest
from typing import Any, TextIO

import pyarrow as pa
import pyarrow.csv

from cubt_core.common import DataError
from cubt_core.reading.limits import MAX_CELL_MB, MB, check_shape
from cubt_core.vocabulary import SEPARATORS, WHITESPACE

_END = "\uffff"  # a line after the last, which only an unclosed quote can swallow
_MAX_CELL = MAX_CELL_MB * MB
csv.field_size_limit(max(csv.field_size_limit(), _MAX_CELL))


def _records(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == WHITESPACE:
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def find_separator(head: str) -> str:
    """The separator that gives the most rows one width. Commas lose ties, as numbers can hold them."""
    if declared := re.match(r'"?sep=([^"\r\n])', head, re.IGNORECASE):
        return declared[1]
    lines = [line for line in io.StringIO(head, newline="") if line.strip() and not line.startswith("```")]
    lines = lines[:300]
    # Comment lines may outnumber the rows of a small table.
    lines = [line for line in lines if not line.startswith("# ")] or lines
    if _is_one_column_of_numbers(lines):
        return ";"
    shares = {separator: _regularity(lines, separator) for separator in SEPARATORS}
    marked = max((separator for separator in SEPARATORS if separator != WHITESPACE), key=shares.__getitem__)
    cells = [cell for line in lines for cell in line.split()]
    numeric = sum(bool(re.fullmatch(r"[-+]?[\d.,]*\d([eE][-+]?\d+)?", cell)) for cell in cells)
    spaced = shares[WHITESPACE] > max(0.5, shares[marked]) and (numeric > len(cells) / 5 or shares[WHITESPACE] == 1)
    if spaced and (shares[marked] < 0.5 or marked == "\t" or numeric > len(cells) / 2):
        return WHITESPACE
    return marked if shares[marked] > 0.25 else ","


def _regularity(lines: list[str], separator: str) -> float:
    try:
        widths = Counter(len(record) for record in _records(lines, separator))
    except csv.Error:
        return 0.0
    return max((rows for width, rows in widths.items() if width > 1), default=0) / max(widths.total(), 1)


def _is_one_column_of_numbers(lines: list[str]) -> bool:
    """A lone name above values such as 1,5: the commas belong to the numbers."""
    number = re.compile(r"[-+]?\d[\d.]*(,\d+)?|[-+]?\d{1,3}(,\d{3})+(\.\d+)?")
    return len(lines) > 1 and "," not in lines[0] and all(number.fullmatch(line.strip()) for line in lines[1:])


def grid_blocks(text: TextIO, separator: str) -> Iterator[pa.Table]:
    rows_before = 0
    while lines := text.readlines(4 * MB):
        check_shape(0, lines[0].count(separator) if separator != WHITESPACE and '"' not in lines[0] else 0)
        block = _plain_block(lines, separator)
        if block is None:
            block = _any_block(lines, text, separator, rows_before)
        rows_before += block.num_rows
        yield block


def _plain_block(lines: list[str], separator: str) -> pa.Table | None:
    """Arrow reads an even block with no quotes many times faster than the csv module."""
    content = "".join(lines)
    if separator == WHITESPACE or not separator.isascii() or '"' in content:
        return None
    names = [str(index) for index in range(lines[0].count(separator) + 1)]
    try:
        return pyarrow.csv.read_csv(
            pa.BufferReader(content.encode()),
            # The threaded reader of Arrow 17 can deadlock, with a worker that waits for its own task.
            pyarrow.csv.ReadOptions(column_names=names, block_size=8 * MB, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None


def _any_block(lines: list[str], rest: TextIO, separator: str, rows_before: int) -> pa.Table:
    """A quoted field may run past the block's last line, so the reader can draw on the rest."""
    more: list[str] = []
    following = (more.append(line) or line for line in iter(rest.readline, ""))  # type: ignore[func-returns-value]
    reader: Any = _records(chain(lines, following, [_END]), separator)
    records: list[list[str]] = []
    last_lines: list[int] = []
    try:
        for record in islice(reader, len(lines)):
            if record and record[-1].endswith(_END):
                raise csv.Error
            records.append(record)
            last_lines.append(reader.line_num - 1)
            if reader.line_num >= len(lines):
                break
    except csv.Error as error:
        row, unread = f"{rows_before + len(records) + 1:,}", [*lines, *more][reader.line_num - 1 :]
        if unread and (len(unread[0]) > _MAX_CELL or any('"' in line for line in chain(unread, rest))):
            raise DataError(f"Row {row} has a cell longer than the limit of {MAX_CELL_MB} MB. Shorten it.") from error
        raise DataError(
            f"A quotation mark opens in row {row} and never closes. "
            "The file may be cut short; save or download it again."
        ) from error
    if separator != WHITESPACE:
        _keep_spaces(records, [lines[min(last, len(lines) - 1)] for last in last_lines], separator)
    if len(records) < len(lines) and _quotes_are_text(lines, separator):
        records = [line.rstrip("\r\n").split(separator) for line in lines]
    check_shape(len(records), max(map(len, records)))
    columns = list(zip_longest(*records)) or [(None,) * len(records)]
    return pa.table({str(index): pa.array(cells, pa.string()) for index, cells in enumerate(columns)})


def _keep_spaces(records: list[list[str]], lines: list[str], separator: str) -> None:
    """The reader skips the spaces before a cell, to find its quote. A database, or a download, needs them."""
    for record, line in zip(records, lines, strict=True):
        if separator + " " in line or line.startswith(" "):
            with suppress(csv.Error):
                spaced = next(csv.reader([line], delimiter=separator), [])
                if [cell.lstrip(" ") for cell in spaced] == record:
                    record[:] = spaced


def _quotes_are_text(lines: list[str], separator: str) -> bool:
    """Every line is a whole row, and the quotes that would join some of them do not pair up as CSV's do."""
    if separator not in lines[0] or len({line.count(separator) for line in lines}) > 1:
        return False
    try:
        deque(csv.reader(lines, delimiter=separator, strict=True), maxlen=0)
    except csv.Error:
        return True
    return False
