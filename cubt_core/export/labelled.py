"""Writes the user's table, cell for cell as it was read, with its clusters in new columns."""

import codecs
import io
from collections.abc import Iterable
from itertools import chain
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from cubt_core.model.model import Model
from cubt_core.model.rules import rules_table
from cubt_core.reading.cells.text import Cells, as_doubles, matches, number_or_text

# A spreadsheet runs a cell that starts like this as a formula.
_FORMULA_START = r"^(\s*[=+\-@]|[\t\r])"
# These start like a formula but run nothing: dashes alone, a signed number with its currency or unit, and infinity.
_HARMLESS = r" *(-+|[+-] ?\p{Sc}?[\d.,' ]*\d([eE][+-]?\d+)?( ?[%\p{Sc}]| ?\pL{1,8})?|[+-](?i:inf(inity)?)) *"
_BATCH_ROWS = 65_536


def write_csv(tables: Iterable[pa.Table], file: BinaryIO, decimal: str | None = ".") -> None:
    """Writes the pieces of one table. Cells with decimal commas get semicolons between them, as spreadsheets expect."""
    separator = ";" if decimal == "," else ","
    for position, table in enumerate(tables):
        if position == 0:
            file.write(_header_line(table, separator))
        for batch in table.to_batches(_BATCH_ROWS):
            if batch.num_rows:
                file.write(_data_lines(batch, separator))


def _header_line(table: pa.Table, separator: str) -> bytes:
    names = _fields(pa.array(table.column_names), separator)
    header = separator.join(names.to_pylist())
    line = header.encode() + b"\n"
    if header.isascii() and _has_only_ascii(table):
        return line
    # Without the byte order mark, Excel reads accents in a legacy code page.
    return codecs.BOM_UTF8 + line


def _has_only_ascii(table: pa.Table) -> bool:
    columns = [number_or_text(column) for column in table.columns]
    texts = [column for column in columns if pa.types.is_string(column.type)]
    return all(pc.all(pc.string_is_ascii(column), min_count=0).as_py() for column in texts)


def _data_lines(batch: pa.RecordBatch, separator: str) -> bytes:
    fields = [_fields(column, separator) for column in batch.columns]
    lines = pc.binary_join_element_wise(*fields, separator)
    return "\n".join(lines.to_pylist()).encode() + b"\n"


def csv_bytes(table: pa.Table, decimal: str | None = ".") -> bytes:
    buffer = io.BytesIO()
    write_csv([table], buffer, decimal)
    return buffer.getvalue()


def rules_csv(model: Model) -> bytes:
    table = rules_table(model)
    if model.names:
        positions = [model.numbers.index(number) for number in table["cluster"]]
        table.insert(1, "name", [model.names[position] for position in positions])
    return csv_bytes(pa.Table.from_pandas(table))


def write_parquet(tables: Iterable[pa.Table], file: BinaryIO) -> None:
    remaining = iter(tables)
    first = next(remaining)
    with pq.ParquetWriter(file, first.schema) as writer:
        for table in chain([first], remaining):
            writer.write_table(table)


def _fields(cells: Cells, separator: str) -> Cells:
    """Gives one column's cells as the fields of a CSV file."""
    cells = number_or_text(cells)
    if pa.types.is_floating(cells.type):
        cells = as_doubles(cells)
    if not pa.types.is_string(cells.type):
        return cells.cast(pa.string()).fill_null("")

    texts = cells.fill_null("")
    has_only_plain_numbers = pc.all(matches(texts, r"-?[\d.]*")).as_py()
    if has_only_plain_numbers:
        return texts
    return _quoted(_defused(texts), separator)


def _defused(texts: Cells) -> Cells:
    """Puts an apostrophe before each cell that a spreadsheet would run as a formula."""
    starts_like_formula = pc.match_substring_regex(texts, _FORMULA_START)
    is_formula = pc.and_not(starts_like_formula, matches(texts, _HARMLESS))
    with_apostrophe = pc.binary_join_element_wise("'", texts, "")
    return pc.if_else(is_formula, with_apostrophe, texts)


def _quoted(texts: Cells, separator: str) -> Cells:
    """Quotes the cells that need it. Those with a semicolon or a tab always do, as other locales split on them."""
    needs_quotes = pc.match_substring_regex(texts, f'[{separator};\t"\r\n]')
    with_quotes = pc.binary_join_element_wise('"', pc.replace_substring(texts, '"', '""'), '"', "")
    return pc.if_else(needs_quotes, with_quotes, texts)
