"""`cubt fit`. Results go to standard output; notes and progress to standard error."""

import argparse
import sys
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

from cubt_core.common import DataError, Progress, quiet, quote
from cubt_core.explain.agreement import agreement
from cubt_core.explain.notes import all_notes
from cubt_core.explain.rules import rules_text
from cubt_core.export.atomic import atomic_write
from cubt_core.export.labelled import with_clusters, write_csv
from cubt_core.stages.pipeline import Pipeline
from cubt_core.stages.settings import Settings
from cubt_core.tables.dataset import Dataset
from cubt_core.tables.limits import MB
from cubt_core.tables.read import check_names, read_table, select
from cubt_core.tables.reading import Reading


def fit(options: argparse.Namespace) -> None:
    settings = Settings(**_given(options, Settings))
    _check_outputs([options.file], [options.labels])
    progress = _progress(options.file)
    progress("Reading")
    roles = dict.fromkeys(options.categories, "category")
    table = read_table(options.file, **_given(options, Reading), roles=roles)  # type: ignore[arg-type]
    aside = [*options.ignore, *([options.known] if options.known else [])]
    check_names(aside, table.frame.columns)
    names = [name for name in options.columns or table.features.columns if name not in aside]
    result = Pipeline(Dataset.from_frame(select(table, names)), progress).fit(settings)
    if options.labels:
        progress("Writing labels")
        with atomic_write(options.labels) as file:
            labelled = with_clusters(table._raw.cells, result.labels, result.model)
            write_csv([labelled], file, table._reading.decimal)
    _tell([*table.notes, *all_notes(result)])
    print(rules_text(result.model), end="")
    if options.known:
        scores = agreement(table.frame[options.known], result.labels)
        print(f"\nAgainst {options.known}: ARI {scores.ari:.3f}, misclassification error {scores.error:.3f}")


def _given(options: argparse.Namespace, record: type) -> dict[str, Any]:
    values = {field.name: getattr(options, field.name) for field in fields(record)}
    return {name: value for name, value in values.items() if value is not None}


def _check_outputs(inputs: list[Path], outputs: list[Path | None]) -> None:
    taken = [path.resolve() for path in inputs]
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise DataError(f"Writing {quote(path, 200)} would overwrite another file of this command. Rename it.")
        if not path.resolve().parent.is_dir():
            raise DataError(f"Cannot write {quote(path, 200)}: its folder does not exist.")
        taken.append(path.resolve())


def _progress(path: Path) -> Progress:
    """Only large files take long enough to need it. The first stage waits, so that a refusal is one line."""
    if not path.is_file() or path.stat().st_size < 5 * MB:
        return quiet
    return lambda stage: (stage != "Reading" or sys.stderr.isatty()) and print(f"{stage}…", file=sys.stderr)


def _tell(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"note: {note}", file=sys.stderr)
