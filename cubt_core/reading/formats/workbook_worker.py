"""Prints one sheet of the workbook on standard input: a line of JSON, then the cells as CSV.

This runs as a process of its own. The parser allocates a sheet's whole rectangle and aborts when it
cannot, so a small hostile or damaged file must not be opened inside the server.
"""

import csv
import io
import json
import sys
from contextlib import suppress

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum


def cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e18 else repr(cell)
    return str(cell)


def filled_cells(book: CalamineWorkbook, name: str) -> int:
    return sum(cell != "" for row in book.get_sheet_by_name(name).to_python(nrows=200) for cell in row)


def main() -> None:
    wanted, max_bytes = json.loads(sys.argv[1])
    with suppress(ImportError, ValueError, OSError):  # not every system can bound a process's memory
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (2 * max_bytes, 2 * max_bytes))
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if wanted is None:
        visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible] or names
        sizes = {name: filled_cells(book, name) if len(visible) > 1 else 1 for name in visible}
        # The first sheet of some size: a cover note is small beside the data.
        wanted = next(name for name in visible if sizes[name] >= min(60, max(sizes.values()) / 2))
    with io.TextIOWrapper(sys.stdout.buffer, encoding="utf-8", errors="replace", newline="") as out:
        out.write(json.dumps({"sheets": names, "sheet": wanted}) + "\n")
        if wanted in names:
            rows = book.get_sheet_by_name(wanted).to_python(skip_empty_area=False)
            csv.writer(out).writerows(map(cell_text, row) for row in rows)


if __name__ == "__main__":
    main()
