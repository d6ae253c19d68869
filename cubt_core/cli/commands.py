"""`cubt fit` and `cubt predict`. Results go to standard output; notes and progress to standard error."""

import argparse
import sys
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path

import pandas as pd
import pyarrow as pa

from cubt_core.analysis import Analysis
from cubt_core.cli.choices import chosen_recipe, given_reading
from cubt_core.common import DataError, Progress, count, quiet, quote
from cubt_core.explain.agreement import agreement
from cubt_core.explain.notes import all_notes
from cubt_core.explain.portrait import Portrait
from cubt_core.explain.rules import rules_text
from cubt_core.export import excel
from cubt_core.export.apply import Application
from cubt_core.export.atomic import atomic_write
from cubt_core.export.labelled import rules_csv, with_clusters, write_csv, write_parquet
from cubt_core.export.model_file import read_model, work_json
from cubt_core.export.recipe_file import to_save
from cubt_core.export.reopen import digest_of
from cubt_core.export.report import report_html, whole_tree
from cubt_core.export.snippet import python_snippet
from cubt_core.export.sql import case_expression
from cubt_core.export.workbook import workbook_bytes
from cubt_core.plots.tree_layout import svg
from cubt_core.reading.choices import Reading
from cubt_core.reading.limits import MB
from cubt_core.reading.raw import RawTable, raw_tables
from cubt_core.reading.table import opened
from cubt_core.recipe import Recipe
from cubt_core.stages.fit import Fit

_EXPORTS = ("model", "report", "workbook", "rules", "tree", "python", "sql")
_CHUNK_CELLS = 4_000_000


def fit(options: argparse.Namespace) -> None:
    _check_outputs([options.file], [options.labels, *(getattr(options, name) for name in _EXPORTS)])
    progress = _progress(options.file)
    with opened(options.file) as file:
        analysis = Analysis(file, progress)
        progress("Reading")
        recipe, told = chosen_recipe(options, analysis)
        # Only a model with typed names has any; a report always does.
        result = analysis.result(recipe) if recipe.names else analysis.unnamed(recipe)
        found = analysis.parsed(recipe)
        if options.labels:
            progress("Writing labels")
            _write_labels(options.labels, [with_clusters(found.raw.cells, result.labels, result.model)], found.reading)
        builders = _builders(options, analysis, recipe, result, lambda: digest_of(file))
        for name in _EXPORTS:
            if path := getattr(options, name):
                with atomic_write(path) as out:
                    out.write(content if isinstance(content := builders[name](), bytes) else content.encode())
    _tell([*found.table.notes, *told, *all_notes(result)])
    print(rules_text(result.model), end="")
    if recipe.known:
        _print_known(recipe.known, found.table.frame[recipe.known], analysis.portrait(recipe))


def _print_known(name: str, cells: pd.Series, portrait: Portrait) -> None:
    model = portrait.fit.model
    if outcome := portrait.outcome:
        print(f"\n{outcome.sentence(model.titles)}")
        for at, number in enumerate(model.numbers):
            print(f"  Cluster {number}: {outcome.trait.cell(at)} (95% interval {outcome.interval(at)})")
    scores = agreement(cells, portrait.fit.labels)
    print(f"\nAgainst {name}: ARI {scores.ari:.3f}, misclassification error {scores.error:.3f}")


def _builders(
    options: argparse.Namespace, analysis: Analysis, recipe: Recipe, fit: Fit, digest: Callable[[], str]
) -> dict[str, Callable[[], str | bytes]]:
    model, name = fit.model, options.file.name
    return {
        "model": lambda: work_json(to_save(fit, recipe, digest())),
        "report": lambda: report_html(name, analysis.parsed(recipe).table, recipe, analysis.portrait(recipe)),
        "workbook": lambda: workbook_bytes(name, analysis.parsed(recipe), recipe, analysis.portrait(recipe)),
        "rules": lambda: rules_csv(model) if options.rules.suffix.lower() == ".csv" else rules_text(model),
        "tree": lambda: (
            whole_tree(model).source if options.tree.suffix.lower() in (".dot", ".gv") else svg(whole_tree(model))
        ),
        "python": lambda: python_snippet(str(options.file), analysis, recipe),
        "sql": lambda: case_expression(model, options.dialect) + "\n",
    }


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
        tables = labelled(
            raw_tables(file, application.model.reading_for(Reading(**given_reading(options))), _CHUNK_CELLS)
        )
        first = next(tables)
        _write_labels(options.labels, chain([first], tables), application.reading)
    _tell([*findings, *application.movement()])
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
