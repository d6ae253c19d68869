"""The labelled table as a workbook. Text is always written as text, so none of it can run."""

from dataclasses import replace
from functools import cache
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
import xlsxwriter

from cubt_core.common import DataError
from cubt_core.export.cell_values import cell_values
from cubt_core.reading.cells.text import as_text, number_or_text
from cubt_core.reading.choices import Reading
from cubt_core.reading.raw import RawTable
from cubt_core.reading.typed import type_columns

MAX_ROWS, MAX_TEXT = 1_048_575, 32_767


def excel_obstacle(cells: pa.Table) -> str | None:
    if cells.num_rows > MAX_ROWS:
        return f"A sheet holds at most {MAX_ROWS:,} rows. Use CSV."
    text = (column for column in map(number_or_text, cells.columns) if pa.types.is_string(column.type))
    if any((pc.max(pc.utf8_length(column)).as_py() or 0) > MAX_TEXT for column in text):
        return f"A spreadsheet cell holds at most {MAX_TEXT:,} characters. Use CSV."
    return None


def new_book(cells: pa.Table, file: BinaryIO) -> Any:
    if obstacle := excel_obstacle(cells):
        raise DataError(obstacle)
    return xlsxwriter.Workbook(file, {"constant_memory": True, "use_zip64": True})


def write_excel(cells: pa.Table, reading: Reading, file: BinaryIO) -> None:
    with new_book(cells, file) as book:
        add_rows(book, "Clusters", cells, reading)


def add_rows(book: Any, name: str, cells: pa.Table, reading: Reading) -> None:
    typed = type_columns(RawTable(cells, replace(reading, missing=())), {}).frame
    columns = [cell_values(field, cells[field.name], typed[field.name], reading.is_typed) for field in cells.schema]
    sheet = book.add_worksheet(name)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, cells.num_rows, cells.num_columns - 1)
    bold = book.add_format({"bold": True, "bottom": 1})
    look = cache(lambda form: book.add_format({"num_format": form}) if form else None)
    for across, heading in enumerate(cells.column_names):
        longest = pc.max(pc.utf8_length(as_text(cells.column(across)[:1_000]))).as_py() or 0
        sheet.set_column(across, across, min(44, max(len(heading) + 3, longest) * 1.1 + 1))
        write_text(sheet, 0, across, heading, bold)
    for down, row in enumerate(zip(*columns, strict=True), start=1):
        for across, (value, form) in enumerate(row):
            if not isinstance(value, str):
                sheet.write(down, across, value, look(form))
            elif value:
                write_text(sheet, down, across, value)


def write_text(sheet: Any, down: int, across: int, text: str, look: object = None) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would copy this into the file as XML
        sheet.write_rich_string(down, across, text[0], text[1], text[2:])
    else:
        sheet.write_string(down, across, text, look)
