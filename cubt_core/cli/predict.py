"""`cubt predict`. It loads no fitting or plotting code."""

import argparse

from cubt_core.applying.application import Application
from cubt_core.cli.files import check_outputs, given_reading, label_in_pieces, progress_for, tell
from cubt_core.common import count
from cubt_core.reading.choices import Reading
from cubt_core.reading.table import opened
from cubt_core.storage.model_file import read_model


def run(options: argparse.Namespace) -> None:
    check_outputs([options.model, options.file], [options.labels])
    with opened(options.model) as file:
        application = Application(read_model(file))
    with opened(options.file) as file:
        reading = Reading(**given_reading(options))
        findings = label_in_pieces(application, file, reading, options.labels, progress_for(options.file))
    movement = application.movement(application.changes())
    tell([*findings, *movement])
    for title, n_rows, share, fitted_share in application.shares().itertuples():
        print(f"{title}: {count(n_rows, 'row')}, {share:.1%} ({fitted_share:.1%} when fitted)")
