"""One small table in many formats and layouts, and short ways to write and read files."""

import csv
import io
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import xlwt

from cubt_core import read_table
from cubt_core.analysis.inputs import FileAnalysis
from cubt_core.analysis.recipe import Recipe
from cubt_core.notes import Kind, of_kind

ROWS = [["Zoë", 1200.5, 3], ["Björn Li", -2.25, 14], ["Amélie", 31.0, 15], ["Dan", 4.75, 9], ["Eve", 8.5, 2]]
CLEAN = pd.DataFrame(ROWS, columns=["name", "spend", "visits"])
TEXT = CLEAN.to_csv(index=False, lineterminator="\n")
HEADER, BODY = TEXT.split("\n", 1)


def read(content, **options):
    return read_table(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


def notes_on(content):
    """Gives a file's notes as values, where `read_table` gives their sentences."""
    if isinstance(content, Path):
        content = content.read_bytes()
    return FileAnalysis(content.encode() if isinstance(content, str) else content).notes(Recipe())


def doubts(content):
    return of_kind(notes_on(content), Kind.DOUBT)


def column_text(*cells):
    return "who;x\n" + "".join(f"p{i};{cell}\n" for i, cell in enumerate(cells))


def column(*cells, **options):
    return read(column_text(*cells), **options)


def xlsx(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def xls(rows):
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("data")
    for down, row in enumerate(rows):
        for across, cell in enumerate(row):
            sheet.write(down, across, cell)
    book.save(buffer)
    return buffer.getvalue()


def parquet(table, **options):
    buffer = io.BytesIO()
    pq.write_table(table, buffer, **options)
    return buffer.getvalue()


SAME = {
    **{name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman")},
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "no last newline": TEXT.rstrip(),
    "tabs": TEXT.replace(",", "\t"),
    "doubled tabs": TEXT.replace(",", "\t").replace("\t3\n", "\t\t3\n").replace("Björn Li", '"Björn Li"'),
    "bars": TEXT.replace(",", "|"),
    "aligned": TEXT.replace(",", "   ").replace("Björn Li", '"Björn Li"'),
    "decimal comma": TEXT.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "padded": TEXT.replace(",", " , "),
    "quoted": CLEAN.to_csv(index=False, quoting=csv.QUOTE_ALL),
    "sep line": "sep=;\n" + TEXT.replace(",", ";"),
    "title": "Customers, 2024\n\n" + TEXT,
    "padded title": "Customers,,\n,,\n" + TEXT,
    "export details": "Exported by,Ann\nRows,5\n\n" + TEXT,
    "comments": "# one\n# two, three\n" + TEXT,
    "group names": ",money,\n" + TEXT,
    "units": f"{HEADER}\n,(EUR),(per year)\n{BODY}",
    "some units": f"{HEADER}\n,kg,\n{BODY}",
    "total": TEXT + "Total,1242.5,43\n",
    "unlabelled total": TEXT + ",1242.5,43\n",
    "notes": TEXT + "\nSource: our shop\nFigures are rounded\n",
    "empty rows": TEXT.replace("\nDan", "\n,,\n\nDan") + ",,\n",
    "empty columns": "".join(f",{line},\n" for line in TEXT.splitlines()),
    "xlsx": xlsx(data=[list(CLEAN), *ROWS]),
    "xlsx after a cover": xlsx(cover=[["Read me"]], data=[["Title"], [], list(CLEAN), *ROWS]),
    "xls": xls([list(CLEAN), *ROWS]),
    "parquet": parquet(pa.Table.from_pandas(CLEAN)),
}
TOWNS = "".join(f"town {at},{10 + at * at % 7},{3.5 + at}\n" for at in range(12))
