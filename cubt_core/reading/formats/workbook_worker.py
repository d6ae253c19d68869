"""Prints one sheet of a workbook: a line of JSON, then the cells as CSV. `isolated` runs it."""

import csv
import io
import json
import re
import sys
import zipfile
from collections import Counter
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_TYPE_ROWS = 2_000  # A column's type is judged from at most this many rows, spread over the sheet.
_SIZE_ROWS = 200  # A sheet's size is judged from this many of its first rows.
_ENOUGH_CELLS = 60  # A sheet with this many filled cells is more than a cover note.
# Text that spells a number, a date, a time, a percentage or a boolean.
_LIKE_A_VALUE = re.compile(r"(?i)[-+]?[\d.,: -]*\d(e[-+]?\d+)? ?%?|true|false")
_BUILT_IN_PERCENT_FORMATS = {"9", "10"}
# In a number format: text in quotes, or one character that is escaped or used as padding.
_FORMAT_LITERAL = re.compile(r'"[^"]*"|[\\_*].')
_HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row\s[^>]*\bhidden=["'](?:1|true)[^>]*>""")
_ROW_NUMBER = re.compile(rb"""\sr=["'](\d+)""")
_BLOCK_BYTES = 2**22


class Percent(float):
    """A number that the sheet shows as a percentage."""


_STORED_TYPES = {
    int: "number",
    float: "number",
    Percent: "percent",
    bool: "boolean",
    str: "text",
    date: "date",
    datetime: "date",
    time: "time",
    timedelta: "time",
}
_PLAIN_NUMBERS = (int, float)  # compared with a cell's exact type, which leaves out `bool` and `Percent`


def cell_text(cell: object) -> str:
    if isinstance(cell, Percent):
        # Decimal moves the point exactly, whereas 0.07 * 100 is 7.000000000000001.
        percentage = Decimal(repr(cell)).scaleb(2).normalize()
        return f"{percentage:f}%"
    if isinstance(cell, float):
        if cell.is_integer() and abs(cell) < 1e18:  # it fits a 64-bit integer
            return str(int(cell))
        return repr(cell)
    return str(cell)


def shown_text(cell: object) -> str:
    """Writes a cell as `cell_text` does, but a long duration as 26:30:00, and not as 1 day, 2:30:00."""
    if isinstance(cell, timedelta) and cell.days > 0:
        hours = cell.days * 24 + cell.seconds // 3600
        _, minutes_and_seconds = str(cell).split(":", 1)
        return f"{hours}:{minutes_and_seconds}"
    return cell_text(cell)


def mark_percentages(rows: list[list[Any]], content: bytes, sheet_name: str) -> None:
    """Turns the numbers that are shown as percentages into `Percent`, in place. Calamine does not tell formats."""
    has_any = False

    def mark(row: int, column: int) -> None:
        nonlocal has_any
        if row < len(rows) and column < len(rows[row]) and type(rows[row][column]) in _PLAIN_NUMBERS:
            rows[row][column] = Percent(rows[row][column])
            has_any = True

    if content.startswith(b"PK"):
        find_in_xlsx(content, sheet_name, mark)
    else:
        find_in_xls(content, sheet_name, mark)
    if has_any:
        mark_unformatted_fractions(rows)


def shows_percent(number_format: str) -> bool:
    """Does the format show a percentage? A quoted or escaped percent sign is only decoration."""
    return "%" in _FORMAT_LITERAL.sub("", number_format or "")


def find_in_xls(content: bytes, sheet_name: str, mark: Callable[[int, int], None]) -> None:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, on_demand=True, logfile=sys.stderr)
    is_percent = [shows_percent(book.format_map[style.format_key].format_str) for style in book.xf_list]
    sheet = book.sheet_by_name(sheet_name)
    for row in range(sheet.nrows):
        for column, cell in enumerate(sheet.row(row)):
            if is_percent[cell.xf_index]:
                mark(row, column)


def find_in_xlsx(content: bytes, sheet_name: str, mark: Callable[[int, int], None]) -> None:
    """Marks the percentages by going through the sheet's XML, as the libraries that tell formats are too slow."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    styles = percent_styles(archive)
    if not styles:
        return
    row = -1
    column = -1

    def on_element(tag: str, attributes: dict[str, str]) -> None:
        """A row or a cell that does not give its place follows the one before."""
        nonlocal row, column
        tag = tag.rpartition(":")[2]
        if tag == "row":
            row = int(attributes["r"]) - 1 if "r" in attributes else row + 1
            column = -1
        elif tag == "c":
            column = column_number(attributes["r"]) if "r" in attributes else column + 1
            if attributes.get("s", "0") in styles:
                mark(row, column)

    parser = expat.ParserCreate()
    parser.StartElementHandler = on_element
    parser.ParseFile(archive.open(sheet_path(archive, sheet_name)))


def column_number(address: str) -> int:
    """Gives the column's position, counted from 0, in an address such as AB12."""
    number = 0
    for letter in address.rstrip("0123456789"):
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def percent_styles(archive: zipfile.ZipFile) -> set[str]:
    """Gives the numbers of the cell styles that show a percentage."""
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = set(_BUILT_IN_PERCENT_FORMATS)
    for custom in styles.iterfind("{*}numFmts/{*}numFmt"):
        formats.discard(custom.attrib["numFmtId"])
        if shows_percent(custom.attrib["formatCode"]):
            formats.add(custom.attrib["numFmtId"])
    cell_styles = styles.iterfind("{*}cellXfs/{*}xf")
    return {str(number) for number, style in enumerate(cell_styles) if style.get("numFmtId") in formats}


def sheet_path(archive: zipfile.ZipFile, sheet_name: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet")
    sheet = next(sheet for sheet in sheets if sheet.get("name") == sheet_name)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    return target[1:] if target.startswith("/") else f"xl/{target}"


def mark_unformatted_fractions(rows: list[list[Any]]) -> None:
    """Marks plain fractions in a column of percentages, taking them for ones that someone forgot to format."""
    for column, cells in enumerate(zip(*rows, strict=True)):
        plain_rows = [index for index, cell in enumerate(cells) if type(cell) in _PLAIN_NUMBERS]
        fraction_rows = [index for index in plain_rows if abs(cells[index]) <= 1]
        n_larger = len(plain_rows) - len(fraction_rows)
        # One larger number is allowed, as it may be the column's name, such as a year.
        if n_larger <= 1 and any(isinstance(cell, Percent) for cell in cells):
            for index in fraction_rows:
                rows[index][column] = Percent(cells[index])


def fill_down(rows: list[list[Any]], sheet: CalamineSheet) -> int:
    """Copies each merged cell into the rows of the table that it spans. Returns how many cells were copied so."""
    is_used = [any(cell != "" for cell in row) for row in rows]
    n_merged = 0
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        stop = min(bottom + 1, len(rows))
        rows_below = [index for index in range(top + 1, stop) if is_used[index]]
        if not rows_below or left >= len(rows[top]):
            continue
        value = rows[top][left]
        if value == "":
            continue
        n_merged += 1
        for index in rows_below:
            rows[index][left] = value
    return n_merged


def hidden_rows(content: bytes, sheet_name: str) -> set[int]:
    """Gives the positions of the hidden rows, counted from 0. A filter hides rows in the same way."""
    if not content.startswith(b"PK"):
        import xlrd

        book = xlrd.open_workbook(file_contents=content, formatting_info=True, on_demand=True, logfile=sys.stderr)
        return {row for row, facts in book.sheet_by_name(sheet_name).rowinfo_map.items() if facts.hidden}

    archive = zipfile.ZipFile(io.BytesIO(content))
    hidden = set()
    with archive.open(sheet_path(archive, sheet_name)) as sheet:
        carried = b""  # a tag may be cut at the end of a block
        while block := sheet.read(_BLOCK_BYTES):
            text = carried + block
            if b"hidden" in text:
                numbers = [_ROW_NUMBER.search(tag) for tag in _HIDDEN_ROW.findall(text)]
                hidden |= {int(number[1]) - 1 for number in numbers if number}
            carried = text[text.rfind(b"<") :]
    return hidden


def stored_types(rows: list[list[Any]]) -> list[str]:
    step = len(rows) // _TYPE_ROWS + 1
    sample = rows[::step]
    return [commonest_type(cells) for cells in zip(*sample, strict=True)]


def commonest_type(cells: tuple[Any, ...]) -> str:
    """Gives the commonest type; text loses a tie. Words are not counted, as they turn up in columns of every type."""
    counts: Counter[str] = Counter()
    for cell in cells:
        is_word = isinstance(cell, str) and not _LIKE_A_VALUE.fullmatch(cell)
        if not is_word:
            counts[_STORED_TYPES[type(cell)]] += 1
    return max(counts, key=lambda name: (counts[name], name != "text"), default="text")


def count_filled_cells(book: CalamineWorkbook, sheet_name: str) -> int:
    rows = book.get_sheet_by_name(sheet_name).to_python(nrows=_SIZE_ROWS)
    return sum(cell != "" for row in rows for cell in row)


def default_sheet(book: CalamineWorkbook, sheets: list[Any]) -> str:
    """Chooses the first visible sheet of some size, since a cover note is small beside the data."""
    names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if not names:
        names = [sheet.name for sheet in sheets]
    if len(names) == 1:
        return names[0]
    sizes = {name: count_filled_cells(book, name) for name in names}
    min_size = min(_ENOUGH_CELLS, max(sizes.values()) / 2)
    return next(name for name in names if sizes[name] >= min_size)


def main(content: bytes, wanted: str | None, as_shown: bool, skip_hidden: bool) -> None:
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if wanted is None:
        wanted = default_sheet(book, sheets)

    summary: dict[str, object] = {"sheets": names, "sheet": wanted, "merged": 0, "hidden": 0, "has_formats": True}
    rows: list[list[Any]] = []
    if wanted in names:  # If it is not, the caller sees so in the summary, and tells the user.
        sheet = book.get_sheet_by_name(wanted)
        rows = sheet.to_python(skip_empty_area=False)
        hidden: set[int] = set()
        if as_shown:
            try:
                hidden = hidden_rows(content, wanted)
                mark_percentages(rows, content, wanted)
            except Exception:  # Calamine reads some files whose styles are damaged, each in its own way
                summary["has_formats"] = False
            summary["merged"] = fill_down(rows, sheet)
        summary["hidden"] = sum(any(cell != "" for cell in row) for at, row in enumerate(rows) if at in hidden)
        if skip_hidden:
            rows = [row for at, row in enumerate(rows) if at not in hidden]
    summary["stored"] = stored_types(rows)

    to_text = shown_text if as_shown else cell_text
    with io.TextIOWrapper(sys.stdout.buffer, encoding="utf-8", errors="replace", newline="") as output:
        output.write(json.dumps(summary) + "\n")
        csv.writer(output).writerows(map(to_text, row) for row in rows)
