"""`cubt fit`."""

import argparse
import sys
from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from cubt_core.applying.application import Application
from cubt_core.applying.labels import with_clusters
from cubt_core.applying.sql import case_expression
from cubt_core.cli.choices import chosen_recipe
from cubt_core.cli.files import check_outputs, label_in_pieces, progress_for, tell, write_labels
from cubt_core.common import DataError
from cubt_core.explain.agreement import agreement, is_measurement
from cubt_core.explain.description import Description
from cubt_core.explain.notes import all_notes
from cubt_core.export.labelled import rules_csv
from cubt_core.export.report import report_html
from cubt_core.export.snippet import python_snippet
from cubt_core.export.tree_picture import whole_tree
from cubt_core.export.workbook import workbook_bytes
from cubt_core.inputs import FileAnalysis
from cubt_core.model.rules import rules_text
from cubt_core.notes import sentences
from cubt_core.plots.tree_layout import svg
from cubt_core.reading.table import opened
from cubt_core.recipe import Recipe
from cubt_core.stages.fit import Fit
from cubt_core.storage.atomic import atomic_write
from cubt_core.storage.model_file import work_json
from cubt_core.storage.reopen import digest_of, to_save

_EXPORTS = ("model", "report", "workbook", "rules", "tree", "python", "sql")


def run(options: argparse.Namespace) -> None:
    check_outputs([options.file], [options.labels, *(getattr(options, name) for name in _EXPORTS)])
    progress = progress_for(options.file)
    with opened(options.file) as file:
        analysis = FileAnalysis(file, progress, sampling_seed=options.random_state or 0)
        if sys.stderr.isatty():  # in a log, a refusal of the file stays a single line
            progress("Reading")
        recipe, told = chosen_recipe(options, analysis)
        # Only a model with typed names has any; a report always does.
        result = analysis.result(recipe) if recipe.names else analysis.unnamed(recipe)
        found = analysis.input(recipe)
        model = result.model
        if analysis.sample_of(recipe.reading):
            if options.workbook or options.python:
                raise DataError("The file is too long for --workbook and --python. Use --labels and --model.")
            application = Application(model)
            told += label_in_pieces(application, file, recipe.reading, options.labels, progress)
            model = replace(model, tree=model.tree.with_sizes(application.by_leaf))
        elif options.labels:
            progress("Writing labels")
            write_labels(options.labels, [with_clusters(found.raw.cells, result.labels, model)], found.reading)
        builders = _builders(options, analysis, recipe, replace(result, model=model), lambda: digest_of(file))
        for name in _EXPORTS:
            if path := getattr(options, name):
                with atomic_write(path) as out:
                    out.write(content if isinstance(content := builders[name](), bytes) else content.encode())
    tell([*found.table.notes, *told, *sentences(all_notes(result))])
    print(rules_text(model), end="")
    if recipe.known:
        _print_known(recipe.known, found.table.frame[recipe.known], analysis.description(recipe))


def _print_known(name: str, cells: pd.Series, description: Description) -> None:
    model = description.fit.model
    if outcome := description.outcome:
        print(f"\n{outcome.sentence(model.titles)}")
        for at, title in enumerate(model.titles):
            print(f"  {title}: {outcome.trait.cell(at)} (95% interval {outcome.interval(at)})")
        if is_measurement(cells):
            return
    scores = agreement(cells, description.fit.labels)
    print(f"\nAgainst {name}: ARI {scores.ari:.3f}, misclassification error {scores.error:.3f}")


def _builders(
    options: argparse.Namespace, analysis: FileAnalysis, recipe: Recipe, fit: Fit, digest: Callable[[], str]
) -> dict[str, Callable[[], str | bytes]]:
    model, name = fit.model, options.file.name
    return {
        "model": lambda: work_json(to_save(fit, recipe, digest())),
        "report": lambda: report_html(name, analysis.input(recipe), recipe, analysis.description(recipe)),
        "workbook": lambda: workbook_bytes(name, analysis.input(recipe), recipe, analysis.description(recipe)),
        "rules": lambda: rules_csv(model) if options.rules.suffix.lower() == ".csv" else rules_text(model),
        "tree": lambda: (
            whole_tree(model).source if options.tree.suffix.lower() in (".dot", ".gv") else svg(whole_tree(model))
        ),
        "python": lambda: python_snippet(str(options.file), analysis, recipe),
        "sql": lambda: case_expression(model, options.dialect) + "\n",
    }
