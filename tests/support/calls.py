"""Calls to the command line and to `predict` that keep what was said."""

import contextlib
import io
import warnings

from cubt_core.analysis.inputs import FileAnalysis
from cubt_core.analysis.recipe import Recipe
from cubt_core.analysis.suggestions import offer_for
from cubt_core.cli import main


def run(*words):
    """What the command said on standard error."""
    with contextlib.redirect_stderr(said := io.StringIO()), contextlib.redirect_stdout(io.StringIO()):
        status = main(list(map(str, words)))
    assert status == 0, said.getvalue()
    return said.getvalue()


def with_warnings(model, frame):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return model.predict(frame).tolist(), " ".join(str(warning.message) for warning in caught)


def refusal(*words):
    """The one line with which the command refused."""
    with contextlib.redirect_stderr(said := io.StringIO()), contextlib.redirect_stdout(io.StringIO()):
        assert main(list(map(str, words))) != 0
    (line,) = said.getvalue().splitlines()
    return line


def offer_of(content):
    return offer_for(FileAnalysis(content), Recipe())
