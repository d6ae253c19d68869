"""Writes the labelled table as a workbook. Text is always written as text, so none of it can run."""

import io
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import cache
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from cubt_core.common import DataError
from cubt_core.export.cell_values import cell_values
from cubt_core.reading.cells.text import Cells, as_text, number_or_text
from cubt_core.reading.choices import Reading
from cubt_core.reading.raw import RawTable
from cubt_core.reading.typed import type_columns

MAX_ROWS = 1_048_575  # in a sheet, below its header
MAX_TEXT = 32_767  # characters in a cell
MAX_CELLS_IN_MEMORY = 5_000_000  # which take about a gigabyte

_MAX_WIDTH = 44  # of a column, in characters
_MEASURED_ROWS = 1_000  # the first rows, which decide a column's width


def excel_obstacle(cells: pa.Table) -> str | None:
    """Says why the table does not fit in a sheet, or gives None if it does."""
    if cells.num_rows > MAX_ROWS:
        return f"A sheet holds at most {MAX_ROWS:,} rows. Use CSV."
    for column in map(number_or_text, cells.columns):
        if pa.types.is_string(column.type) and _longest(column) > MAX_TEXT:
            return f"A spreadsheet cell holds at most {MAX_TEXT:,} characters. Use CSV."
    return None


def _longest(texts: Cells) -> int:
    return pc.max(pc.utf8_length(texts)).as_py() or 0


def in_memory_obstacle(cells: pa.Table) -> str | None:
    """Does the same for a workbook that must be built without a temporary file, which takes far more memory."""
    if cells.num_rows <= MAX_ROWS and cells.num_rows * cells.num_columns > MAX_CELLS_IN_MEMORY:
        return f"Here a workbook holds at most {MAX_CELLS_IN_MEMORY:,} cells. Use CSV, or the command line."
    return excel_obstacle(cells)


@contextmanager
def new_book(cells: pa.Table, file: BinaryIO, in_memory: bool) -> Iterator[Any]:
    """Opens an empty workbook, unless `cells` would not fit in it. It is written to `file` once the block has ended.

    With `in_memory`, no row of it touches the disk.
    """
    obstacle = excel_obstacle(cells)
    if obstacle:
        raise DataError(obstacle)

    # The library leaves its archive open if a write fails, so it is given a buffer, which cannot fail.
    archive = io.BytesIO()
    with nullcontext() if in_memory else TemporaryDirectory() as folder:
        options = {"in_memory": in_memory, "constant_memory": not in_memory, "use_zip64": True, "tmpdir": folder}
        book = xlsxwriter.Workbook(archive, options)
        yield book
        try:
            book.close()
        except FileCreateError as error:  # it wraps the failure to write a temporary file
            raise error.args[0] from None
    file.write(archive.getbuffer())


def write_excel(cells: pa.Table, reading: Reading, file: BinaryIO, in_memory: bool = True) -> None:
    with new_book(cells, file, in_memory) as book:
        add_rows(book, "Clusters", cells, reading)


def add_rows(book: Any, name: str, cells: pa.Table, reading: Reading) -> None:
    """Adds a sheet that holds the whole table."""
    # A code for "no answer", such as 999, is written like any other cell.
    raw = RawTable(cells, replace(reading, missing=()))
    typed = type_columns(raw, {}).frame
    columns = []
    for field in cells.schema:
        columns.append(cell_values(field, cells[field.name], typed[field.name], reading.is_typed))

    @cache
    def cell_format(number_format: str) -> Any:
        if not number_format:
            return None
        return book.add_format({"num_format": number_format})

    sheet = book.add_worksheet(name)
    _add_header(book, sheet, cells)
    for row, values in enumerate(zip(*columns, strict=True), start=1):
        for column, (value, number_format) in enumerate(values):
            if not isinstance(value, str):
                sheet.write(row, column, value, cell_format(number_format))
            elif value:
                write_text(sheet, row, column, value)


def _add_header(book: Any, sheet: Any, cells: pa.Table) -> None:
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, cells.num_rows, cells.num_columns - 1)
    bold = book.add_format({"bold": True, "bottom": 1})
    for column, heading in enumerate(cells.column_names):
        sheet.set_column(column, column, _column_width(heading, cells.column(column)))
        write_text(sheet, 0, column, heading, bold)


def _column_width(heading: str, cells: Cells) -> float:
    longest_cell = _longest(as_text(cells[:_MEASURED_ROWS]))
    characters = max(len(heading) + 3, longest_cell)  # the filter's button takes room beside the heading
    return min(_MAX_WIDTH, characters * 1.1 + 1)


def write_text(sheet: Any, row: int, column: int, text: str, cell_format: object = None) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would copy this into the file as XML. In three pieces of rich text, it is escaped.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text, cell_format)
