"""The error type, array aliases and bits of wording that every layer uses."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]
Progress = Callable[[str], object]


class DataError(ValueError):
    """The data or a setting cannot be used. The message says what is wrong and what to do."""


def quiet(_stage: str) -> None:
    """A progress callback that shows nothing."""


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quote(text: object, limit: int = 60) -> str:
    """A user's text for a one-line message. Pages show whatever stands between “ and ” literally."""
    line = " ".join(str(text).split()).replace("”", '"')
    return f"“{line if len(line) <= limit else line[: limit - 1] + '…'}”"


def listing(items: Iterable[object], limit: int = 6) -> str:
    names = [quote(item) for item in items]
    rest = f" and {len(names) - limit:,} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + rest


def unused_name(name: str, taken: Iterable[str]) -> str:
    """`name`, numbered if need be. Case is ignored, as databases and spreadsheets ignore it."""
    used = {other.casefold() for other in taken}
    candidate, number = name, 1
    while candidate.casefold() in used:
        number += 1
        candidate = f"{name}_{number}"
    return candidate
