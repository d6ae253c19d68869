"""The `cubt` command."""

import io
import os
import sys
from collections.abc import Sequence

from cubt_core.cli import commands, launcher
from cubt_core.cli.arguments import parser
from cubt_core.common import DataError, half_character

_COMMANDS = {"app": launcher.launch, "fit": commands.fit, "predict": commands.predict}


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a legacy console cannot show every name
    try:
        options = parser().parse_args(argv)
        _COMMANDS[options.command](options)
        sys.stdout.flush()
    except DataError as error:
        print("cubt:", *str(error).splitlines(), file=sys.stderr)
        return 1
    except UnicodeEncodeError as error:
        print("cubt:", half_character(error), file=sys.stderr)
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
