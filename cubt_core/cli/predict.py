"""`cubt predict`. It loads no fitting or plotting code."""

import argparse
from dataclasses import replace

import pyarrow as pa

from cubt_core.applying.application import Application
from cubt_core.applying.labels import with_clusters
from cubt_core.applying.moves import Moves
from cubt_core.applying.steps import PreparedPieces
from cubt_core.cli import files
from cubt_core.common import DataError, Ints, count, quote, unused_name
from cubt_core.model.model import Model
from cubt_core.notes import sentences
from cubt_core.preparing.planning import other_filters
from cubt_core.reading.choices import Reading
from cubt_core.reading.table import opened
from cubt_core.storage.model_file import read_model


def run(options: argparse.Namespace) -> None:
    files.check_outputs([options.model, options.file, options.since], [options.labels, options.line_labels])
    with opened(options.model) as file:
        saved_model = read_model(file)
    model = saved_model
    if options.as_of:
        model = replace(model, preparation=model.preparation.counted_from(options.as_of))
    if options.keep:
        model = replace(model, preparation=other_filters(options.keep, model.preparation))
    for flag, is_given in (("--line-labels", options.line_labels), ("--since", options.since)):
        if is_given:
            files.check_has_lines(model, flag)

    application = Application(model)
    moves = None
    with opened(options.file) as file:
        pieces = files.prepared_pieces(model, file, Reading(**files.given_reading(options)))
        if options.line_labels or options.since:
            findings, moves = _label_groups(options, application, pieces, saved_model)
        else:
            findings = files.label_in_pieces(application, pieces, options.labels, files.progress_for(options.file))

    files.tell([*findings, *application.movement(application.changes())])
    weighted = " by weight" if application.recounted().weighting else ""
    for title, n_rows, share, fitted_share in application.shares().itertuples():
        print(f"{title}: {count(n_rows, model.noun)}, {share:.1%}{weighted} ({fitted_share:.1%} when fitted)")
    if moves:
        _print_moves(moves)


def _label_groups(
    options: argparse.Namespace, application: Application, pieces: PreparedPieces, saved_model: Model
) -> tuple[list[str], Moves | None]:
    """For a table that is rolled up or pivoted, and so is in memory."""
    model = application.model
    cells, labels = _groups(application, pieces)
    findings = sentences([*pieces.notes, *application.findings()])
    labelled = with_clusters(cells, labels, model)
    moves = None
    if options.since:
        with opened(options.since) as file:
            old_cells, old_labels = _groups(
                Application(saved_model), files.prepared_pieces(saved_model, file, Reading())
            )
        identifiers = _identifiers(cells, model)
        moves = Moves.between(model, _identifiers(old_cells, model), old_labels, identifiers, labels)
        earlier = pa.array(moves.earlier_clusters(identifiers))
        labelled = labelled.append_column(unused_name("previous_cluster", labelled.column_names), earlier)

    files.write_labels(options.labels, [labelled], application.reading)
    if options.line_labels:
        files.write_labels(options.line_labels, pieces.lines(cells, labels), pieces.reading)
    return findings, moves


def _groups(application: Application, pieces: PreparedPieces) -> tuple[pa.Table, Ints]:
    tables = list(pieces.tables())
    whole = replace(tables[0], cells=pa.concat_tables(table.cells for table in tables))
    return whole.cells, application.labels_of(whole)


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
