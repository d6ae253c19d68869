"""`cubt fit`."""

import argparse
import sys
from dataclasses import replace
from typing import BinaryIO

import pandas as pd

from cubt_core.analysis.inputs import FileAnalysis
from cubt_core.analysis.recipe import Recipe
from cubt_core.applying.application import Application, Labelled, NewFile
from cubt_core.applying.labels import with_clusters
from cubt_core.applying.sql import caveats, model_sql
from cubt_core.cli.choices import chosen_recipe
from cubt_core.cli.files import (
    check_has_lines,
    check_outputs,
    joined_files,
    label_in_pieces,
    other_tables,
    progress_for,
    tell,
    write_labels,
)
from cubt_core.cli.steps import with_advice
from cubt_core.common import DataError, Progress
from cubt_core.export.labelled import rules_csv
from cubt_core.export.report import report_html
from cubt_core.export.snippet import python_snippet
from cubt_core.export.workbook import workbook_bytes
from cubt_core.model.model import Model
from cubt_core.model.rules import rules_text
from cubt_core.notes import sentences
from cubt_core.plots.tree.dot import tree_dot
from cubt_core.plots.tree.drawing import whole_svg
from cubt_core.plots.tree.picture import Picture
from cubt_core.profiles.agreement import agreement, is_measurement
from cubt_core.profiles.description import Description
from cubt_core.profiles.notes import all_notes
from cubt_core.profiles.outcome import Outcome
from cubt_core.reading.table import opened
from cubt_core.stages.fit import Fit
from cubt_core.storage.atomic import atomic_write
from cubt_core.storage.model_file import work_json
from cubt_core.storage.reopen import digest_of, to_save

_EXPORTS = ("model", "report", "workbook", "rules", "tree", "python", "sql")  # each is a flag, and a case of `_export`


def run(options: argparse.Namespace) -> None:
    export_paths = {kind: getattr(options, kind) for kind in _EXPORTS}
    outputs = {"labels": options.labels, "line_labels": options.line_labels, **export_paths}
    check_outputs([options.file, *joined_files(options)], list(outputs.values()))
    # A new model may take the place of the one that it is like, and nothing else may.
    check_outputs([options.like], [path for kind, path in outputs.items() if kind != "model"])
    progress = progress_for(options.file)
    with opened(options.file) as file:
        analysis = FileAnalysis(file, progress, options.random_state or 0, options.file.name, other_tables(options))
        if sys.stderr.isatty():  # in a log, a refusal of the file stays a single line
            progress("Reading")
        recipe, notes = chosen_recipe(options, analysis)
        fit = analysis.fit(recipe)
        if recipe.presentation.names:  # the model gets names only if some were typed; a report always has them
            fit = fit.named(analysis.cluster_names(recipe))
        parsed = analysis.input(recipe)

        model = fit.model
        if options.line_labels:
            check_has_lines(model, "--line-labels")
            progress("Writing each row's cluster")
            reading = recipe.table.reading
            log = NewFile(model, lambda: analysis.pieces(reading), others=analysis.tables(reading))
            labelled_lines = log.lines(Labelled(parsed.cells, fit.numbered_labels))
            write_labels(options.line_labels, labelled_lines, analysis.source(recipe).reading)
        if analysis.is_sampled(recipe):
            model, findings = _label_long_file(options, analysis, recipe, model, progress)
            notes += findings
        elif options.labels:
            progress("Writing labels")
            labelled = with_clusters(parsed.cells, fit.numbered_labels, model)
            write_labels(options.labels, [labelled], parsed.reading)

        if options.sql:
            notes += caveats(model, options.dialect)
        exported_fit = replace(fit, model=model)
        for kind, path in export_paths.items():
            if path:
                with atomic_write(path) as out:
                    out.write(_as_bytes(_export(kind, options, file, analysis, recipe, exported_fit)))

    on_table = [with_advice(note) for note in analysis.notes(recipe)]
    tell(dict.fromkeys([*sentences(on_table), *notes, *sentences(all_notes(fit))]))
    print(rules_text(model), end="")
    if recipe.fit.outcome:
        _print_outcome(recipe.fit.outcome, parsed.table.frame[recipe.fit.outcome], analysis.description(recipe))


def _label_long_file(
    options: argparse.Namespace, analysis: FileAnalysis, recipe: Recipe, model: Model, progress: Progress
) -> tuple[Model, list[str]]:
    """Labels a file of which only a sample was fitted. Gives the model with all rows counted, and the findings."""
    if options.workbook or options.python:
        raise DataError("The file is too long for --workbook and --python. Use --labels and --model.")
    reading = model.reading_for(recipe.table.reading)
    application = Application(NewFile(model, lambda: analysis.pieces(reading), others=analysis.tables(reading)))
    findings = label_in_pieces(application, options.labels, progress)
    return application.recounted(), findings


def _export(
    kind: str, options: argparse.Namespace, file: BinaryIO, analysis: FileAnalysis, recipe: Recipe, fit: Fit
) -> str | bytes:
    """Gives the content of one of the `_EXPORTS`."""
    model = fit.model
    ending = getattr(options, kind).suffix.lower()
    match kind:
        case "model":
            return work_json(to_save(fit, recipe, digest_of(file)))
        case "report":
            return report_html(options.file.name, analysis.input(recipe), recipe, analysis.description(recipe))
        case "workbook":
            return workbook_bytes(
                options.file.name, analysis.input(recipe), recipe, analysis.description(recipe), in_memory=False
            )
        case "rules" if ending == ".csv":
            return rules_csv(model)
        case "rules":
            return rules_text(model)
        case "tree" if ending in (".dot", ".gv"):
            return tree_dot(model)
        case "tree":
            shown = fit.shown_as(recipe.display_names(analysis.input(recipe)))
            # The printed rules give the clusters by their numbers, so the picture must too.
            titles = fit.named(analysis.cluster_names(recipe)).model.numbered_titles
            return whole_svg(Picture.of_fit(shown.named(tuple(titles))))
        case "python":
            return python_snippet(str(options.file), analysis, recipe, map(str, joined_files(options)))
        case "sql":
            return model_sql(model, options.dialect) + "\n"
    raise KeyError(kind)


def _as_bytes(content: str | bytes) -> bytes:
    if isinstance(content, bytes):
        return content
    return content.encode()


def _print_outcome(name: str, cells: pd.Series, description: Description) -> None:
    """Compares the clusters with the column that `--known` set aside."""
    model = description.fit.model
    outcome = description.outcome
    if outcome:
        print(f"\n{outcome.sentence(model.numbered_titles)}")
        _print_rates(outcome, model.numbered_titles)
    effect = description.aim_effect
    if effect:
        print(f"\nFigures on all rows flatter an aimed fit. {effect.gain}")
        if effect.held_back:
            _print_rates(effect.held_back, model.numbered_titles)
        print(effect.cost)
    if outcome and is_measurement(cells):  # it has no classes to agree with
        return
    scores = agreement(cells, description.fit.labels)
    print(f"\nAgainst {name}: ARI {scores.ari:.3f}, misclassification error {scores.error:.3f}")


def _print_rates(outcome: Outcome, titles: list[str]) -> None:
    for position, title in enumerate(titles):
        print(f"  {title}: {outcome.trait.cell(position)} (95% interval {outcome.interval(position)})")
