"""Separated text as a grid of strings. A field that a row lacks is null; an empty one is ""."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice, zip_longest
from typing import Any, NoReturn, TextIO

import pyarrow as pa
import pyarrow.csv

from cubt_core.common import DataError
from cubt_core.reading.limits import MAX_CELL_MB, MB, check_shape
from cubt_core.vocabulary import SEPARATORS, WHITESPACE

# This is read as one more line after the last. If it turns up inside a cell, a quote was never closed.
_END_MARKER = "\uffff"
_MAX_CELL_LENGTH = MAX_CELL_MB * MB
csv.field_size_limit(max(csv.field_size_limit(), _MAX_CELL_LENGTH))

_SAMPLED_LINES = 300  # for guessing the separator
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^"\r\n])', re.IGNORECASE)  # Excel's first line, such as sep=;
_NUMBER = re.compile(r"[-+]?[\d.,]*\d([eE][-+]?\d+)?")
# A number whose commas, if it has any, are a decimal mark (1.234,5) or group its thousands (1,234.5).
_COMMA_NUMBER = re.compile(r"[-+]?\d[\d.]*(,\d+)?|[-+]?\d{1,3}(,\d{3})+(\.\d+)?")


def _csv_reader(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == WHITESPACE:
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def find_separator(head: str) -> str:
    """Finds the separator that gives the most rows one width. Commas lose ties, as numbers can hold them."""
    declared = _DECLARED_SEPARATOR.match(head)
    if declared:
        return declared[1]

    lines = _sample_lines(head)
    if _is_one_column_of_numbers(lines):
        return ";"  # anything but a comma leaves the numbers whole

    regularity = {separator: _regularity(lines, separator) for separator in SEPARATORS}
    delimiters = [separator for separator in SEPARATORS if separator != WHITESPACE]
    best = max(delimiters, key=lambda separator: regularity[separator])
    if _is_whitespace_separated(lines, regularity, best):
        return WHITESPACE
    if regularity[best] > 0.25:
        return best
    return ","


def _sample_lines(head: str) -> list[str]:
    """Gives the first lines, without blank ones, Markdown's code fences and comments."""
    lines = []
    for line in io.StringIO(head, newline=""):
        if line.strip() and not line.startswith("```"):
            lines.append(line)
    lines = lines[:_SAMPLED_LINES]
    # Comment lines may outnumber the rows of a small table.
    without_comments = [line for line in lines if not line.startswith("# ")]
    return without_comments or lines


def _regularity(lines: list[str], separator: str) -> float:
    """Gives the share of rows that have the commonest width. A width of one does not count."""
    try:
        rows_by_width = Counter(len(record) for record in _csv_reader(lines, separator))
    except csv.Error:
        return 0.0
    row_counts = [n_rows for width, n_rows in rows_by_width.items() if width > 1]
    return max(row_counts, default=0) / max(rows_by_width.total(), 1)


def _is_whitespace_separated(lines: list[str], regularity: dict[str, float], rival: str) -> bool:
    """Is the text separated by spaces? Prose has them too, so more even rows than the `rival`'s are not enough."""
    if regularity[WHITESPACE] <= max(0.5, regularity[rival]):
        return False
    cells = [cell for line in lines for cell in line.split()]
    n_numbers = sum(1 for cell in cells if _NUMBER.fullmatch(cell))
    has_some_numbers = n_numbers > len(cells) / 5
    is_mostly_numbers = n_numbers > len(cells) / 2
    is_perfectly_even = regularity[WHITESPACE] == 1
    if not has_some_numbers and not is_perfectly_even:
        return False
    return regularity[rival] < 0.5 or rival == "\t" or is_mostly_numbers


def _is_one_column_of_numbers(lines: list[str]) -> bool:
    """Is this a lone name above values such as 1,5, so that the commas belong to the numbers?"""
    if len(lines) < 2 or "," in lines[0]:
        return False
    return all(_COMMA_NUMBER.fullmatch(line.strip()) for line in lines[1:])


def grid_blocks(text: TextIO, separator: str) -> Iterator[pa.Table]:
    """Reads the grid in blocks of a few megabytes. Its columns are named "0", "1" and so on."""
    rows_before = 0
    while lines := text.readlines(4 * MB):
        if separator != WHITESPACE and '"' not in lines[0]:
            # A table that is far too wide can be refused before it is parsed.
            check_shape(0, lines[0].count(separator))
        block = _parse_with_arrow(lines, separator)
        if block is None:
            block = _parse_with_csv_module(lines, text, separator, rows_before)
        rows_before += block.num_rows
        yield block


def _parse_with_arrow(lines: list[str], separator: str) -> pa.Table | None:
    """Parses an even block with no quotes, many times faster than the csv module. Any other block gives None."""
    content = "".join(lines)
    if separator == WHITESPACE or not separator.isascii() or '"' in content:
        return None
    n_columns = lines[0].count(separator) + 1
    names = [str(index) for index in range(n_columns)]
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


def _parse_with_csv_module(lines: list[str], rest: TextIO, separator: str, rows_before: int) -> pa.Table:
    records, last_lines = _read_records(lines, rest, separator, rows_before)
    if separator != WHITESPACE:
        _restore_leading_spaces(records, last_lines, separator)

    quotes_joined_lines = len(records) < len(lines)
    if quotes_joined_lines and _quotes_are_text(lines, separator):
        records = [line.rstrip("\r\n").split(separator) for line in lines]

    check_shape(len(records), max(map(len, records)))
    columns = list(zip_longest(*records))
    if not columns:  # Every line is blank, and a table needs a column to have rows.
        columns = [(None,) * len(records)]
    arrays = {str(index): pa.array(cells, pa.string()) for index, cells in enumerate(columns)}
    return pa.table(arrays)


def _read_records(
    lines: list[str], rest: TextIO, separator: str, rows_before: int
) -> tuple[list[list[str]], list[str]]:
    """Gives the records that start in `lines`, and for each the last of those lines that it covers.

    A quoted field may run past the block's last line, so the reader can draw on the `rest` of the file.
    """
    extra_lines: list[str] = []

    def following_lines() -> Iterator[str]:
        while line := rest.readline():
            extra_lines.append(line)
            yield line

    reader: Any = _csv_reader(chain(lines, following_lines(), [_END_MARKER]), separator)
    records: list[list[str]] = []
    last_lines: list[str] = []
    try:
        for record in islice(reader, len(lines)):
            if record and record[-1].endswith(_END_MARKER):
                raise csv.Error
            records.append(record)
            if reader.line_num >= len(lines):
                last_lines.append(lines[-1])
                break
            last_lines.append(lines[reader.line_num - 1])
    except csv.Error as error:
        all_lines = lines + extra_lines
        unread = all_lines[reader.line_num - 1 :]
        _refuse_row(rows_before + len(records) + 1, unread, rest, error)
    return records, last_lines


def _refuse_row(row_number: int, unread: list[str], rest: TextIO, error: csv.Error) -> NoReturn:
    """Says why the csv module gave up. `unread` starts with the line at which it did.

    A quote that never closes can make an overlong cell too. So the length is blamed only if that one line
    is too long, or if a later quote might close the cell.
    """
    if unread:
        is_long_line = len(unread[0]) > _MAX_CELL_LENGTH
        if is_long_line or any('"' in line for line in chain(unread, rest)):
            raise DataError(
                f"Row {row_number:,} has a cell longer than the limit of {MAX_CELL_MB} MB. Shorten it."
            ) from error
    raise DataError(
        f"A quotation mark opens in row {row_number:,} and never closes. "
        "The file may be cut short; save or download it again."
    ) from error


def _restore_leading_spaces(records: list[list[str]], lines: list[str], separator: str) -> None:
    """Puts back the spaces that the reader skips before a cell, as a database or a download needs them."""
    for record, line in zip(records, lines, strict=True):
        has_leading_spaces = separator + " " in line or line.startswith(" ")
        if not has_leading_spaces:
            continue
        with suppress(csv.Error):
            with_spaces = next(csv.reader([line], delimiter=separator), [])
            without_spaces = [cell.lstrip(" ") for cell in with_spaces]
            if without_spaces == record:
                record[:] = with_spaces


def _quotes_are_text(lines: list[str], separator: str) -> bool:
    """Are the quotes plain text? They are if every line is a whole row, and they do not pair up as CSV's do."""
    if separator not in lines[0]:
        return False
    separator_counts = {line.count(separator) for line in lines}
    if len(separator_counts) > 1:
        return False
    try:
        for _ in csv.reader(lines, delimiter=separator, strict=True):
            pass  # Only whether the strict reader fails is of interest.
    except csv.Error:
        return True
    return False
