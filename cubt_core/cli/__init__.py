"""The `cubt` command."""

import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module

from cubt_core.cli import console
from cubt_core.cli.arguments import parser
from cubt_core.vocabulary import DataError

_MODULES = {"app": "launcher", "fit": "fit", "predict": "predict"}  # each loads only what its command needs

# As shells report them: 128 plus the number of the signal.
_EXIT_INTERRUPTED = 130
_EXIT_BROKEN_PIPE = 141
_EXIT_TERMINATED = 143


def main(argv: Sequence[str] | None = None) -> int:
    console.prepare()
    try:
        with _ending_tidily_on_sigterm():
            try:
                options = parser().parse_args(argv)
                command = import_module(f"{__name__}.{_MODULES[options.command]}")
                command.run(options)
            finally:
                if sys.stdout:  # there is none if it was closed
                    sys.stdout.flush()
    except DataError as error:
        print("cubt:", *str(error).splitlines(), file=sys.stderr)
        return 1
    except UnicodeEncodeError as error:
        print(f"cubt: {error.object[:60]!a} holds half a character (a lone surrogate). Rename it.", file=sys.stderr)
        return 1
    except MemoryError:
        print("cubt: This machine ran out of memory. Use fewer rows or columns.", file=sys.stderr)
        return 1
    except BrokenPipeError:
        _silence_standard_output()
        return _EXIT_BROKEN_PIPE
    except OSError as error:  # every file that a flag names has reported its own failure as a `DataError`
        _silence_standard_output()
        failure = f"use {error.filename}" if error.filename else "write to standard output"
        print(f"cubt: Cannot {failure}: {error.strerror or error}.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return _EXIT_INTERRUPTED
    return 0


def _silence_standard_output() -> None:
    """Python flushes standard output as it exits, which would fail again."""
    with suppress(OSError, AttributeError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def _ending_tidily_on_sigterm() -> Iterator[None]:
    """By default the signal ends Python on the spot, and leaves the draft of a file behind."""
    if threading.current_thread() is not threading.main_thread():  # no other thread may handle signals
        yield
        return
    previous = signal.signal(signal.SIGTERM, lambda *_: sys.exit(_EXIT_TERMINATED))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
