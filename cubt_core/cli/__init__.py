"""The `cubt` command."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module

from cubt_core.cli import console
from cubt_core.cli.arguments import parser
from cubt_core.vocabulary import DataError

_MODULES = {"app": "launcher", "fit": "fit", "predict": "predict"}  # each loads only what its command needs

# As shells report them: 128 plus the number of the signal.
_EXIT_INTERRUPTED = 130
_EXIT_BROKEN_PIPE = 141


def main(argv: Sequence[str] | None = None) -> int:
    console.prepare()
    try:
        options = parser().parse_args(argv)
        command = import_module(f"{__name__}.{_MODULES[options.command]}")
        command.run(options)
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
        # Python flushes standard output as it exits, which would fail again on the closed pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _EXIT_BROKEN_PIPE
    except KeyboardInterrupt:
        return _EXIT_INTERRUPTED
    return 0
