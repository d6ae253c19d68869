"""What `cubt fit` and `cubt predict` share. Results go to standard output; notes and progress to standard error."""

import argparse
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import fields
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa

from cubt_core.applying.application import Application
from cubt_core.common import DataError, Progress, quiet, quote
from cubt_core.export import excel
from cubt_core.export.labelled import write_csv, write_parquet
from cubt_core.notes import sentences
from cubt_core.reading import limits
from cubt_core.reading.choices import Reading, typed_codes
from cubt_core.reading.raw import raw_tables
from cubt_core.storage.atomic import atomic_write


def given(options: argparse.Namespace, record: type) -> dict[str, Any]:
    values = {field.name: getattr(options, field.name, None) for field in fields(record)}
    return {name: value for name, value in values.items() if value is not None}


def given_reading(options: argparse.Namespace) -> dict[str, Any]:
    return given(options, Reading) | ({"missing": typed_codes(options.missing)} if options.missing else {})


def label_in_pieces(
    application: Application, file: BinaryIO, reading: Reading, out: Path | None, progress: Progress
) -> list[str]:
    """Gives the findings. They may hold a refusal, which must come before the labels are in place."""
    findings: list[str] = []

    def labelled() -> Iterator[pa.Table]:
        for piece in raw_tables(file, application.model.reading_for(reading), limits.CHUNK_CELLS):
            yield application.label(piece)
            progress(f"Labelled {application.counts.sum():,} rows")
        findings.extend(sentences(application.findings()))

    first = next(tables := labelled())
    if out:
        write_labels(out, chain([first], tables), application.reading)
    else:
        deque(tables, maxlen=0)
    return findings


def write_labels(path: Path, tables: Iterable[pa.Table], reading: Reading) -> None:
    with atomic_write(path) as file:
        if path.suffix.lower() == ".xlsx":
            held: list[pa.Table] = []
            for table in tables:
                held.append(table)
                if sum(map(len, held)) > excel.MAX_ROWS:  # enough to be refused
                    break
            excel.write_excel(pa.concat_tables(held), reading, file)
        elif path.suffix.lower() == ".parquet":
            write_parquet(tables, file)
        else:
            write_csv(tables, file, reading.decimal)


def check_outputs(inputs: list[Path], outputs: list[Path | None]) -> None:
    taken = [path.resolve() for path in inputs]
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise DataError(f"Writing {quote(path, 200)} would overwrite another file of this command. Rename it.")
        if not path.resolve().parent.is_dir():
            raise DataError(f"Cannot write {quote(path, 200)}: its folder does not exist.")
        taken.append(path.resolve())


def progress_for(path: Path) -> Progress:
    """Only large files take long enough to need it."""
    if not path.is_file() or path.stat().st_size < 5 * limits.MB:
        return quiet
    return lambda stage: print(f"{stage}…", file=sys.stderr)


def tell(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"note: {note}", file=sys.stderr)
