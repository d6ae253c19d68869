"""The `cubt` command."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module

from cubt_core.cli import console
from cubt_core.cli.arguments import parser
from cubt_core.vocabulary import DataError

_MODULES = {"app": "launcher", "fit": "fit", "predict": "predict"}  # each loads only what its command needs


def main(argv: Sequence[str] | None = None) -> int:
    console.prepare()
    try:
        options = parser().parse_args(argv)
        import_module(f"{__name__}.{_MODULES[options.command]}").run(options)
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
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return 130
    return 0
