"""`cubt fit` and `cubt predict`. Results go to standard output; notes and progress to standard error."""

import argparse
import sys
from collections.abc import Iterable, Iterator
from dataclasses import fields, replace
from itertools import chain
from pathlib import Path
from typing import Any

import pyarrow as pa

from cubt_core.columns.dataset import Dataset
from cubt_core.common import DataError, Progress, count, quiet, quote
from cubt_core.explain.agreement import agreement
from cubt_core.explain.names import suggested_names
from cubt_core.explain.notes import all_notes
from cubt_core.explain.profiles import traits
from cubt_core.explain.rules import rules_text
from cubt_core.export import excel
from cubt_core.export.apply import Application
from cubt_core.export.atomic import atomic_write
from cubt_core.export.labelled import rules_csv, with_clusters, write_csv, write_parquet
from cubt_core.export.model_file import model_json, read_model
from cubt_core.export.report import report_html, whole_tree
from cubt_core.export.snippet import python_snippet
from cubt_core.export.sql import case_expression
from cubt_core.plots.tree_layout import svg
from cubt_core.reading.choices import Reading, typed_codes
from cubt_core.reading.limits import MB
from cubt_core.reading.raw import RawTable, raw_tables
from cubt_core.reading.roles import Role
from cubt_core.reading.table import Table, check_names, opened, select, typed_table
from cubt_core.stages.fit import Fit
from cubt_core.stages.pipeline import Pipeline
from cubt_core.stages.settings import Settings

_EXPORTS = ("model", "report", "rules", "tree", "python", "sql")
_CHUNK_CELLS = 4_000_000


def fit(options: argparse.Namespace) -> None:
    settings = Settings(**_given(options, Settings))
    _check_outputs([options.file], [options.labels, *(getattr(options, name) for name in _EXPORTS)])
    progress = _progress(options.file)
    progress("Reading")
    roles: dict[str, Role] = dict.fromkeys(options.categories, "category")
    with opened(options.file) as file:
        (raw,) = raw_tables(file, _reading(options))
    table = typed_table(raw, roles)
    aside = [*options.ignore, *([options.known] if options.known else [])]
    check_names(aside, table.frame.columns)
    names = [name for name in options.columns or table.features.columns if name not in aside]
    result = Pipeline(Dataset.from_frame(select(table, names)), progress).fit(settings)
    if options.labels:
        progress("Writing labels")
        _write_labels(options.labels, [with_clusters(table._raw.cells, result.labels, result.model)], table._reading)
    for name in _EXPORTS:
        if path := getattr(options, name):
            with atomic_write(path) as file:
                file.write(_export(name, options, table, result))
    _tell([*table.notes, *all_notes(result)])
    print(rules_text(result.model), end="")
    if options.known:
        scores = agreement(table.frame[options.known], result.labels)
        print(f"\nAgainst {options.known}: ARI {scores.ari:.3f}, misclassification error {scores.error:.3f}")


def _export(name: str, options: argparse.Namespace, table: Table, result: Fit) -> bytes:
    model, ending = result.model, getattr(options, name).suffix.lower()
    if name == "rules" and ending == ".csv":
        return rules_csv(model)
    reading, roles = _reading(options), dict.fromkeys(options.categories, "category")
    builders = {
        "model": lambda: model_json(model),
        "report": lambda: report_html(options.file.name, table, result.named(suggested_names(result, traits(result)))),
        "rules": lambda: rules_text(model),
        "tree": lambda: whole_tree(model).source if ending in (".dot", ".gv") else svg(whole_tree(model)),
        "python": lambda: python_snippet(str(options.file), reading, roles, model, {}),
        "sql": lambda: case_expression(model, options.dialect) + "\n",
    }
    return builders[name]().encode()


def predict(options: argparse.Namespace) -> None:
    _check_outputs([options.model, options.file], [options.labels])
    with opened(options.model) as file:
        application = Application(read_model(file))
    progress = _progress(options.file)

    findings: list[str] = []

    def labelled(pieces: Iterable[RawTable]) -> Iterator[pa.Table]:
        for piece in pieces:
            yield application.label(piece)
            progress(f"Labelled {application.counts.sum():,} rows")
        findings.extend(application.findings())  # it may refuse, and must before the labels are in place

    with opened(options.file) as file:
        tables = labelled(raw_tables(file, application.model.reading_for(_reading(options)), _CHUNK_CELLS))
        first = next(tables)
        _write_labels(options.labels, chain([first], tables), application.reading)
    _tell(findings)
    for title, rows, share, fitted in application.shares().itertuples():
        print(f"{title}: {count(rows, 'row')}, {share:.1%} ({fitted:.1%} when fitted)")


def _write_labels(path: Path, tables: Iterable[pa.Table], reading: Reading) -> None:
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


def _given(options: argparse.Namespace, record: type) -> dict[str, Any]:
    values = {field.name: getattr(options, field.name, None) for field in fields(record)}
    return {name: value for name, value in values.items() if value is not None}


def _reading(options: argparse.Namespace) -> Reading:
    return replace(Reading(**_given(options, Reading)), missing=typed_codes(options.missing))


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
