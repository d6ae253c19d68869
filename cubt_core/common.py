"""Array aliases, a few sums, and bits of wording that every layer uses."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from cubt_core.vocabulary import DataError as DataError

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]
Progress = Callable[[str], object]


def quiet(_stage: str) -> None:
    """A progress callback that shows nothing."""


def one_hot(labels: Ints, k: int) -> Floats:
    """Rows × groups, with a 1 at each row's group."""
    return np.eye(k).take(labels, axis=0)


def group_means(points: Floats, labels: Ints) -> Floats:
    """Groups × coordinates. A group with no rows is put at the origin."""
    members = one_hot(labels, labels.max() + 1)
    return np.asarray(members.T @ points / np.maximum(np.bincount(labels), 1)[:, None])


def overlaps(one: Ints, other: Ints) -> Floats:
    """Groups of `one` × groups of `other`: the rows that they share."""
    shape = one.max() + 1, other.max() + 1
    return np.bincount(one * shape[1] + other, minlength=shape[0] * shape[1]).reshape(shape).astype(float)


def adjusted_rand(one: Ints, other: Ints) -> float:
    """The ARI of two divisions. It is needed too often to wait for scikit-learn's checks of its input."""
    table = overlaps(one, other)
    both, first, second, every = ((n * (n - 1)).sum() for n in (table, table.sum(1), table.sum(0), table.sum()))
    chance = first * second / (every or 1)
    return float((both - chance) / room) if (room := (first + second) / 2 - chance) else 1.0


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quote(text: object, limit: int = 60) -> str:
    """A user's text for a one-line message. Pages show whatever stands between “ and ” literally."""
    line = " ".join(str(text).split()).replace("”", '"')
    # A survey's columns differ at their ends.
    return f"“{line if len(line) <= limit else line[: limit * 2 // 3] + '…' + line[-(limit // 3) :]}”"


def half_character(error: UnicodeEncodeError) -> str:
    text = error.object[max(0, error.start - 20) : error.end + 20].encode(errors="backslashreplace").decode()
    return f"{quote(text)} holds half a character (a lone surrogate), so it is not text. Rename or correct it."


def listing(items: Iterable[object], limit: int = 6, show: Callable[[object], str] = quote) -> str:
    """The first few of the items, and how many more there are."""
    everything = list(items)
    text = ", ".join(map(show, everything[:limit]))
    if len(everything) > limit:
        text += f" and {len(everything) - limit:,} more"
    return text


def unused_name(name: str, taken: Iterable[str]) -> str:
    """`name`, numbered if need be. Case is ignored, as databases and spreadsheets ignore it."""
    used = {other.casefold() for other in taken}
    candidate, number = name, 1
    while candidate.casefold() in used:
        number += 1
        candidate = f"{name}_{number}"
    return candidate
