"""Printing on a console whose code page lacks some of our signs, as Windows' legacy ones do."""

import codecs
import io
import sys

_PLAIN = {
    "“": '"',
    "”": '"',
    "‘": "'",
    "’": "'",
    "…": "...",
    "–": "-",
    "—": "-",
    "−": "-",
    "×": "x",
    "·": "-",
    "→": "->",
    "≤": "<=",
    "≥": ">=",
    "δ": "delta",
    "ε": "epsilon",
    "η": "eta",
    "σ": "sigma",
}


def _plainly(error: UnicodeError) -> tuple[str, int]:
    """Writes our signs in ASCII, as an error handler for `codecs`.

    Any other character is escaped, so that two names never look alike.
    """
    if not isinstance(error, UnicodeEncodeError):
        raise error
    replacements = []
    for character in error.object[error.start : error.end]:
        if character in _PLAIN:
            replacements.append(_PLAIN[character])
        else:
            replacements.append(character.encode("ascii", "backslashreplace").decode())
    return "".join(replacements), error.end


def prepare() -> None:
    codecs.register_error("cubt.plainly", _plainly)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="cubt.plainly")
