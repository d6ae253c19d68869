"""`cubt predict`. It loads no fitting or plotting code."""

import argparse
from dataclasses import replace

import pyarrow as pa

from cubt_core.applying.application import Application, Labelled
from cubt_core.applying.labels import with_clusters
from cubt_core.applying.moves import Moves
from cubt_core.cli import files
from cubt_core.common import DataError, count, quote, unused_name
from cubt_core.model.model import Model
from cubt_core.notes import Kind, sentences
from cubt_core.preparing.other_tables import OtherTable
from cubt_core.reading.choices import Reading
from cubt_core.reading.table import opened
from cubt_core.storage.model_file import read_model


def run(options: argparse.Namespace) -> None:
    inputs = [options.model, options.file, options.since, *files.joined_files(options)]
    files.check_outputs(inputs, [options.labels, options.line_labels])
    with opened(options.model) as file:
        saved_model = read_model(file)
    model = saved_model
    if options.as_of:
        model = replace(model, preparation=model.preparation.counted_from(options.as_of))
    for flag, is_given in (("--line-labels", options.line_labels), ("--since", options.since)):
        if is_given:
            files.check_has_lines(model, flag)

    if options.join and not model.preparation.joins:
        raise DataError("The model joins no table, so --join has no use here.")
    others = files.other_tables(options)

    moves = None
    with opened(options.file) as file:
        new = files.new_file(model, file, Reading(**files.given_reading(options)), others)
        application = Application(new.keeping(options.keep) if options.keep else new)
        if options.line_labels or options.since:
            findings, moves = _label_groups(options, application, saved_model, others)
        else:
            findings = files.label_in_pieces(application, options.labels, files.progress_for(options.file))

    files.tell([*findings, *application.movement(application.changes())])
    weighted = " by weight" if application.recounted().weighting else ""
    for title, n_rows, share, fitted_share in application.shares().itertuples():
        print(f"{title}: {count(n_rows, model.noun)}, {share:.1%}{weighted} ({fitted_share:.1%} when fitted)")
    if moves:
        _print_moves(moves)


def _label_groups(
    options: argparse.Namespace, application: Application, saved_model: Model, others: list[OtherTable]
) -> tuple[list[str], Moves | None]:
    """Labels a table that is rolled up or pivoted, and so is in memory."""
    model = application.model
    now = application.whole()
    findings = sentences(application.findings())
    labelled = with_clusters(*now, model)
    moves = None
    if options.since:
        then = _earlier_table(options, saved_model, others, findings)
        identifiers = _identifiers(now.cells, model)
        moves = Moves.between(model, _identifiers(then.cells, model), then.labels, identifiers, now.labels)
        earlier = pa.array(moves.earlier_clusters(identifiers))
        labelled = labelled.append_column(unused_name("previous_cluster", labelled.column_names), earlier)

    files.write_labels(options.labels, [labelled], application.reading)
    if options.line_labels:
        files.write_labels(options.line_labels, application.file.lines(now), application.file.reading)
    return findings, moves


def _earlier_table(
    options: argparse.Namespace, model: Model, others: list[OtherTable], findings: list[str]
) -> Labelled:
    """Labels the file of `--since`, and adds its warnings to the findings."""
    with opened(options.since) as file:
        earlier = files.new_file(model, file, Reading(), others)
        # Its layout is its own, but the cells of a log are read like the new file's. Our labels hold no codes.
        given = files.given_reading(options)
        on_cells = {name: given[name] for name in ("decimal", "day_first", "missing") if name in given}
        if earlier.preparation and on_cells:
            earlier = files.new_file(model, file, Reading(**on_cells), others)
        application = Application(earlier)
        labelled = application.whole()
    warnings = sentences(note for note in application.findings() if note.kind is not Kind.PREPARED)
    findings += [f"In the earlier file: {warning}" for warning in warnings]
    return labelled


def _identifiers(cells: pa.Table, model: Model) -> pa.ChunkedArray:
    assert model.preparation.grouping
    by = model.preparation.grouping.by
    if by not in cells.column_names:
        raise DataError(f"To show who moved, both files need the column {quote(by)}.")
    return cells[by]


def _print_moves(moves: Moves) -> None:
    print(f"\n{moves.sentence()}")
    titles = dict(zip(moves.model.numbers, moves.model.numbered_titles, strict=True))
    for (then, now), n_moved in moves.moved.value_counts().items():
        print(f"  {titles[then]} → {titles[now]}: {n_moved:,}")
