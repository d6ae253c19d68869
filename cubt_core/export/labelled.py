"""The user's table, cell for cell as it was read, with its clusters in new columns."""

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
from cubt_core.reading.cells.text import Cells, matches, number_or_text

# A signed number starts like a formula but runs nothing.
_HARMLESS = r" *(-+|[+-] ?\p{Sc}?[\d.,' ]*\d([eE][+-]?\d+)?( ?[%\p{Sc}]| ?\pL{1,8})?|[+-](?i:inf(inity)?)) *"
_BATCH = 65_536


def write_csv(tables: Iterable[pa.Table], file: BinaryIO, decimal: str | None = ".") -> None:
    """Cells with decimal commas get semicolons between them, as their spreadsheets expect."""
    separator = ";" if decimal == "," else ","
    for position, table in enumerate(tables):
        if not position:
            header = separator.join(_fields(pa.array(table.column_names), separator).to_pylist())
            text = [cells for cells in map(number_or_text, table.columns) if pa.types.is_string(cells.type)]
            plain = header.isascii() and all(pc.all(pc.string_is_ascii(c), min_count=0).as_py() for c in text)
            # Without the mark, Excel reads accents in a legacy code page.
            file.write((b"" if plain else codecs.BOM_UTF8) + header.encode() + b"\n")
        for batch in table.to_batches(_BATCH):
            if batch.num_rows:
                fields = [_fields(column, separator) for column in batch.columns]
                lines = pc.binary_join_element_wise(*fields, separator)
                file.write("\n".join(lines.to_pylist()).encode() + b"\n")


def csv_bytes(table: pa.Table, decimal: str | None = ".") -> bytes:
    buffer = io.BytesIO()
    write_csv([table], buffer, decimal)
    return buffer.getvalue()


def rules_csv(model: Model) -> bytes:
    table = rules_table(model)
    if model.names:
        table.insert(1, "name", [model.names[model.numbers.index(cluster)] for cluster in table["cluster"]])
    return csv_bytes(pa.Table.from_pandas(table))


def write_parquet(tables: Iterable[pa.Table], file: BinaryIO) -> None:
    remaining = iter(tables)
    first = next(remaining)
    with pq.ParquetWriter(file, first.schema) as writer:
        for table in chain([first], remaining):
            writer.write_table(table)


def _fields(cells: Cells, separator: str) -> Cells:
    cells = number_or_text(cells)
    if not pa.types.is_string(cells.type):
        exact = cells.cast(pa.float64()) if pa.types.is_floating(cells.type) else cells
        return exact.cast(pa.string()).fill_null("")
    text = cells.fill_null("")
    if pc.all(matches(text, r"-?[\d.]*")).as_py():
        return text
    formula = pc.and_not(pc.match_substring_regex(text, r"^(\s*[=+\-@]|[\t\r])"), matches(text, _HARMLESS))
    text = pc.if_else(formula, pc.binary_join_element_wise("'", text, ""), text)
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
    # Semicolons and tabs are always quoted: a spreadsheet of another locale splits on them.
    return pc.if_else(pc.match_substring_regex(text, f'[{separator};\t"\r\n]'), quoted, text)
