"""What `cubt fit` and `cubt predict` share. Results go to standard output; notes and progress to standard error."""

import argparse
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa

from cubt_core.applying.application import Application, NewFile
from cubt_core.applying.labels import with_clusters
from cubt_core.common import DataError, Progress, quiet, quote
from cubt_core.export import excel
from cubt_core.export.labelled import write_csv, write_parquet
from cubt_core.model.model import Model
from cubt_core.notes import sentences
from cubt_core.preparing.other_tables import MissingTableError, OtherTable, other_sheets, table_name, whole_table
from cubt_core.reading import limits
from cubt_core.reading.choices import Reading, typed_codes
from cubt_core.reading.raw import RawTable, raw_tables
from cubt_core.reading.table import opened
from cubt_core.storage.atomic import atomic_write

_LARGE_FILE = 5 * limits.MB


def given(options: argparse.Namespace, record: type) -> dict[str, Any]:
    """Gives the flags that were given, among those named like the fields of the dataclass `record`."""
    values = {field.name: getattr(options, field.name, None) for field in fields(record)}
    return {name: value for name, value in values.items() if value is not None}


def given_reading(options: argparse.Namespace) -> dict[str, Any]:
    choices = given(options, Reading)
    if options.missing:
        choices["missing"] = typed_codes(options.missing)
    return choices


def new_file(model: Model, file: BinaryIO, reading: Reading, others: Sequence[OtherTable] = ()) -> NewFile:
    """The model's joins look among the `others`, and then among the file's own sheets."""
    reading = model.reading_for(reading)
    if model.preparation.joins:
        first = next(raw_tables(file, reading, limits.CHUNK_CELLS))
        reading = _with_main_sheet(model, first, reading)
        others = [*others, *other_sheets(file, replace(first, reading=replace(first.reading, sheet=reading.sheet)))]
    try:
        return NewFile(model, lambda: raw_tables(file, reading, limits.CHUNK_CELLS), others=others)
    except MissingTableError as error:
        raise DataError(f"{error} Give it with --join.") from None


def _with_main_sheet(model: Model, first: RawTable, reading: Reading) -> Reading:
    """The sheet that is read unasked may be one of those that are looked up."""
    joined = {join.table.casefold() for join in model.preparation.joins}
    sheets = [first.reading.sheet, *first.sheets] if first.sheets else []
    main = next((sheet for sheet in sheets if table_name(str(sheet)).casefold() not in joined), first.reading.sheet)
    return replace(reading, sheet=reading.sheet or main)


def joined_files(options: argparse.Namespace) -> list[Path]:
    """Gives those of the tables of `--join` that are files, and not sheets."""
    return [Path(table) for table in options.join or () if Path(table).is_file()]


def other_tables(options: argparse.Namespace) -> list[OtherTable]:
    """Their layout is their own, but their cells are read like those of the main file."""
    codes = tuple(code for code in given_reading(options).get("missing", ()) if code[0] is None)
    reading = Reading(decimal=options.decimal, day_first=options.day_first, missing=codes)

    def read(path: Path) -> RawTable:
        with opened(path) as file:
            return whole_table(file, reading)

    return [OtherTable(table_name(str(path)), partial(read, path)) for path in joined_files(options)]


def label_in_pieces(application: Application, out: Path | None, progress: Progress) -> list[str]:
    """Labels the whole file, writes the result to `out` if there is one, and gives the findings."""
    findings: list[str] = []

    def labelled_pieces() -> Iterator[pa.Table]:
        for cells, labels in application.pieces():
            yield with_clusters(cells, labels, application.model)
            progress(f"Labelled {application.counts.sum():,} rows")
        # This may refuse the file, and so it must run while the labels are still a draft.
        findings.extend(sentences(application.findings()))

    tables = labelled_pieces()
    first = next(tables)  # only now does the application know how the file is read
    if out:
        write_labels(out, chain([first], tables), application.reading)
    else:
        for _ in tables:
            pass  # the application counts the rows of each piece
    return findings


def check_has_lines(model: Model, flag: str) -> None:
    if not model.preparation.grouping:
        raise DataError(f"{flag} is for a table that is rolled up or pivoted. This one is labelled row by row.")


def write_labels(path: Path, tables: Iterable[pa.Table], reading: Reading) -> None:
    """Writes the pieces of one table, in the format that the path's ending asks for."""
    ending = path.suffix.lower()
    with atomic_write(path) as file:
        if ending == ".xlsx":
            excel.write_excel(_joined_for_sheet(tables), reading, file, in_memory=False)
        elif ending == ".parquet":
            write_parquet(tables, file)
        else:
            write_csv(tables, file, reading.decimal)


def _joined_for_sheet(tables: Iterable[pa.Table]) -> pa.Table:
    """Joins the pieces. It stops early once there are enough rows for a sheet to refuse them."""
    pieces = []
    n_rows = 0
    for table in tables:
        pieces.append(table)
        n_rows += table.num_rows
        if n_rows > excel.MAX_ROWS:
            break
    return pa.concat_tables(pieces)


def check_outputs(inputs: list[Path | None], outputs: list[Path | None]) -> None:
    """Refuses an output that has no folder, or would overwrite an input or another output."""
    taken = [_identity(path) for path in inputs if path]
    for path in filter(None, outputs):
        if _identity(path) in taken:
            raise DataError(f"Writing {quote(path, 200)} would overwrite another file of this command. Rename it.")
        if not Path(os.path.realpath(path)).parent.is_dir():
            raise DataError(f"Cannot write {quote(path, 200)}: its folder does not exist.")
        taken.append(_identity(path))


def _identity(path: Path) -> object:
    """One file may have several paths: through links, or in another case where the file system ignores that."""
    try:
        status = path.stat()
    except OSError:  # it is not there yet
        return os.path.normcase(os.path.realpath(path))
    return status.st_dev, status.st_ino


def progress_for(path: Path) -> Progress:
    """Only large files take long enough to need word of the progress."""
    if not path.is_file() or path.stat().st_size < _LARGE_FILE:
        return quiet
    return lambda stage: print(f"{stage}…", file=sys.stderr)


def tell(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"note: {note}", file=sys.stderr)
