"""Printing on a console whose code page lacks some of our signs, as Windows' legacy ones do."""

import codecs
import io
import sys

_PLAIN = {"“": '"', "”": '"', "‘": "'", "’": "'", "…": "...", "–": "-", "—": "-", "−": "-", "×": "x", "·": "-"}
_PLAIN |= {"→": "->", "≤": "<=", "≥": ">=", "δ": "delta", "ε": "epsilon", "η": "eta", "σ": "sigma"}


def _plainly(error: UnicodeError) -> tuple[str, int]:
    """Any other character is escaped, so that two names never look alike."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    lacking = error.object[error.start : error.end]
    signs = (_PLAIN.get(sign) or sign.encode("ascii", "backslashreplace").decode() for sign in lacking)
    return "".join(signs), error.end


def prepare() -> None:
    codecs.register_error("cubt.plainly", _plainly)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="cubt.plainly")
