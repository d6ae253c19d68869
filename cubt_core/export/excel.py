"""The labelled table as a workbook. Text is always written as text, so none of it can run."""

from typing import Any, BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import xlsxwriter

from cubt_core.common import DataError
from cubt_core.reading.cells.text import Cells, matches, number_or_text, trimmed
from cubt_core.reading.choices import Reading
from cubt_core.reading.raw import RawTable
from cubt_core.reading.typed import type_columns

MAX_ROWS, _MAX_TEXT = 1_048_575, 32_767
_BARE_NUMBER = r"[-+]?[\d.,' ]*\d([eE][-+]?\d+)?"
_BARE_DATE = r"(19|2\d)\d\d-\d\d-\d\d([T ]\d\d:\d\d:\d\d(\.0+)?)?"


def excel_obstacle(cells: pa.Table) -> str | None:
    if cells.num_rows > MAX_ROWS:
        return f"A sheet holds at most {MAX_ROWS:,} rows. Use CSV."
    text = (column for column in cells.columns if pa.types.is_string(column.type))
    if any((pc.max(pc.utf8_length(column)).as_py() or 0) > _MAX_TEXT for column in text):
        return f"A spreadsheet cell holds at most {_MAX_TEXT:,} characters. Use CSV."
    return None


def write_excel(cells: pa.Table, reading: Reading, file: BinaryIO) -> None:
    if obstacle := excel_obstacle(cells):
        raise DataError(obstacle)
    typed = type_columns(RawTable(cells, reading), {}).frame
    with xlsxwriter.Workbook(file, {"constant_memory": True, "use_zip64": True}) as book:
        sheet = book.add_worksheet("Clusters")
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, cells.num_columns - 1, 14)
        bold = book.add_format({"bold": True})
        day, moment = (book.add_format({"num_format": form}) for form in ("yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss"))
        for across, name in enumerate(cells.column_names):
            _write_text(sheet, 0, across, name, bold)
        for start in range(0, cells.num_rows, 10_000):
            part = slice(start, start + 10_000)
            columns = [_values(cells[name][part], typed[name][part]) for name in cells.column_names]
            for down, row in enumerate(zip(*columns, strict=True), start=start + 1):
                for across, value in enumerate(row):
                    if isinstance(value, pd.Timestamp):
                        sheet.write_datetime(down, across, value, day if value == value.normalize() else moment)
                    elif not isinstance(value, str):
                        sheet.write_number(down, across, value)
                    elif value:
                        _write_text(sheet, down, across, value)


def _write_text(sheet: Any, down: int, across: int, text: str, look: object = None) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would copy this into the file as XML
        sheet.write_rich_string(down, across, text[0], text[1], text[2:])
    else:
        sheet.write_string(down, across, text, look)


def _values(cells: Cells, typed: pd.Series) -> list[Any]:
    """A number or date where the cell was nothing more; otherwise the cell's own text."""
    text = number_or_text(cells).cast(pa.string()).fill_null("")
    if typed.dtype.kind not in "iufM":
        return list(text.to_pylist())
    bare = matches(trimmed(text), _BARE_DATE if typed.dtype.kind == "M" else _BARE_NUMBER).to_numpy(
        zero_copy_only=False
    )
    bare = bare & typed.notna().to_numpy()
    if typed.dtype.kind != "M":  # a spreadsheet keeps 15 digits
        bare &= ~matches(trimmed(text), r"-?\d{16,}").to_numpy(zero_copy_only=False)
    return [value if keep else own for value, own, keep in zip(typed.tolist(), text.to_pylist(), bare, strict=True)]
