"""Prints one sheet of a workbook: a line of JSON, then the cells as CSV. `isolated` runs it."""

import csv
import io
import json
import re
import sys
import zipfile
from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_LOOK = 2_000  # rows whose formats are read; the rest follow the last of them
_LIKE_A_VALUE = re.compile(r"(?i)[-+]?[\d.,: -]*\d(e[-+]?\d+)? ?%?|true|false")


class Percent(float):
    """A number that the sheet shows as a percentage."""


_STORED = {
    **{int: "number", float: "number", Percent: "percent", bool: "boolean", str: "text"},
    **{date: "date", datetime: "date", time: "time", timedelta: "time"},
}


def cell_text(cell: object) -> str:
    if isinstance(cell, Percent):
        return f"{Decimal(repr(cell)).scaleb(2).normalize():f}%"
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e18 else repr(cell)
    return str(cell)


def shown_text(cell: object) -> str:
    if isinstance(cell, timedelta) and cell.days > 0:
        return f"{cell.days * 24 + cell.seconds // 3600}:{str(cell).split(':', 1)[1]}"
    return cell_text(cell)


def number_formats(content: bytes, name: str) -> Iterator[list[str]]:
    """Row by row. Calamine does not tell them, and the libraries that do are too slow for whole sheets."""
    if not content.startswith(b"PK"):
        import xlrd

        book = xlrd.open_workbook(file_contents=content, formatting_info=True, on_demand=True, logfile=sys.stderr)
        sheet = book.sheet_by_name(name)
        for down in range(min(sheet.nrows, _LOOK)):
            yield [book.format_map[book.xf_list[cell.xf_index].format_key].format_str for cell in sheet.row(down)]
    elif re.search(rb'numFmtId="(9|10)"|%', zipfile.ZipFile(io.BytesIO(content)).read("xl/styles.xml")):
        import openpyxl

        sheet = openpyxl.load_workbook(io.BytesIO(content), read_only=True, keep_links=False)[name]
        sheet.reset_dimensions()
        for row in sheet.iter_rows(max_row=_LOOK):
            yield [cell.number_format for cell in row]


def mark_percentages(rows: list[list[Any]], formats: list[list[str]]) -> None:
    # A quoted or escaped sign is only decoration.
    shows = {form: "%" in re.sub(r'"[^"]*"|[\\_*].', "", form or "") for row in formats for form in row}
    if not any(shows.values()):
        return
    is_percent: dict[int, bool] = {}
    for down, row in enumerate(rows):
        own = formats[down] if down < len(formats) else []
        for across, cell in enumerate(row):
            if type(cell) in (int, float):
                if across < len(own):
                    is_percent[across] = shows[own[across]]
                if is_percent.get(across):
                    row[across] = Percent(cell)
    for across, cells in enumerate(zip(*rows, strict=True)):  # fractions that someone forgot to format
        plain = [down for down, cell in enumerate(cells) if type(cell) in (int, float)]
        fractions = [down for down in plain if abs(cells[down]) <= 1]
        if len(plain) - len(fractions) <= 1 and any(isinstance(cell, Percent) for cell in cells):
            for down in fractions:
                rows[down][across] = Percent(cells[down])


def fill_down(rows: list[list[Any]], sheet: CalamineSheet) -> int:
    """How many merged cells span several rows of the table."""
    used = [any(cell != "" for cell in row) for row in rows]
    merged = 0
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        below = [down for down in range(top + 1, min(bottom + 1, len(rows))) if used[down]]
        if below and left < len(rows[top]) and rows[top][left] != "":
            merged += 1
            for down in below:
                rows[down][left] = rows[top][left]
    return merged


def stored_as(cells: tuple[Any, ...]) -> str:
    """Words tell nothing: they head or interrupt columns of every type."""
    kinds = Counter(_STORED[type(cell)] for cell in cells if not isinstance(cell, str) or _LIKE_A_VALUE.fullmatch(cell))
    return max(kinds, key=lambda kind: (kinds[kind], kind != "text"), default="text")


def filled_cells(book: CalamineWorkbook, name: str) -> int:
    return sum(cell != "" for row in book.get_sheet_by_name(name).to_python(nrows=200) for cell in row)


def main(content: bytes, wanted: str | None, as_shown: bool) -> None:
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if wanted is None:
        visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible] or names
        sizes = {name: filled_cells(book, name) if len(visible) > 1 else 1 for name in visible}
        # The first sheet of some size: a cover note is small beside the data.
        wanted = next(name for name in visible if sizes[name] >= min(60, max(sizes.values()) / 2))
    found: dict[str, object] = {"sheets": names, "sheet": wanted, "merged": 0, "has_formats": True}
    rows: list[list[Any]] = []
    if wanted in names:
        sheet = book.get_sheet_by_name(wanted)
        rows = sheet.to_python(skip_empty_area=False)
        if as_shown:
            try:
                mark_percentages(rows, list(number_formats(content, wanted)))
            except Exception:  # these libraries reject, each in its own way, some files that Calamine reads
                found["has_formats"] = False
            found["merged"] = fill_down(rows, sheet)
    found["stored"] = [stored_as(cells) for cells in zip(*rows[:: len(rows) // _LOOK + 1], strict=True)]
    with io.TextIOWrapper(sys.stdout.buffer, encoding="utf-8", errors="replace", newline="") as out:
        out.write(json.dumps(found) + "\n")
        csv.writer(out).writerows(map(shown_text if as_shown else cell_text, row) for row in rows)
