"""Array aliases, a few sums, and bits of wording that every layer uses."""

import re
import warnings
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from cubt_core.vocabulary import DataError as DataError

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]
Progress = Callable[[str], object]


def quiet(_stage: str) -> None:
    """Shows nothing, where a callback for progress is needed."""


def one_hot(labels: Ints, k: int) -> Floats:
    """Rows × groups, with a 1 at each row's group."""
    return np.eye(k).take(labels, axis=0)


def group_means(points: Floats, labels: Ints) -> Floats:
    """Groups × coordinates. A group with no rows is put at the origin."""
    members = one_hot(labels, labels.max() + 1)
    sizes = np.maximum(np.bincount(labels), 1)
    return np.asarray(members.T @ points / sizes[:, None])


def overlaps(one: Ints, other: Ints) -> Floats:
    """Counts the rows that each group of `one` (down) shares with each group of `other` (across)."""
    height = one.max() + 1
    width = other.max() + 1
    # Each row is counted at its cell's position in the flattened table.
    counts = np.bincount(one * width + other, minlength=height * width)
    return counts.reshape(height, width).astype(float)


def adjusted_rand(one: Ints, other: Ints) -> float:
    """Gives the adjusted Rand index. It is needed too often to wait for scikit-learn's checks of its input."""
    table = overlaps(one, other)
    together_in_both = _ordered_pairs(table)
    together_in_one = _ordered_pairs(table.sum(axis=1))
    together_in_other = _ordered_pairs(table.sum(axis=0))
    all_pairs = _ordered_pairs(table.sum())
    expected = together_in_one * together_in_other / (all_pairs or 1)
    maximum = (together_in_one + together_in_other) / 2
    if maximum == expected:
        return 1.0
    return float((together_in_both - expected) / (maximum - expected))


def _ordered_pairs(sizes: Floats | np.float64) -> np.float64:
    """Says how many ordered pairs of rows lie within groups of these sizes."""
    return (sizes * (sizes - 1)).sum()


def plural(noun: str) -> str:
    if re.search("[^aeiou]y$", noun):
        return f"{noun[:-1]}ies"
    if re.search("(ss|ch|sh|x)$", noun):
        return f"{noun}es"
    return f"{noun.removesuffix('s')}s"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun if number == 1 else plural(noun)}"


def share_text(share: float) -> str:
    """Writes whole per cent. Rounding errors are dropped first, so that sums in another order give the same text."""
    share = round(share, 9)
    return "<1%" if 0 < share < 0.01 else f"{share:.0%}"


def warn(messages: Iterable[str], stacklevel: int) -> None:
    """`stacklevel` is that of the caller. It makes the warning point at the user's own line."""
    for message in messages:
        warnings.warn(message, stacklevel=stacklevel + 1)


def quote(text: object, limit: int = 60) -> str:
    """Quotes a user's text for a one-line message. Pages show whatever stands between “ and ” literally."""
    line = " ".join(str(text).split()).replace("”", '"')
    if len(line) <= limit:
        return f"“{line}”"
    # The middle is what is left out, because the names of a survey's columns often differ only at their ends.
    head = line[: limit * 2 // 3]
    tail = line[-(limit // 3) :]
    return f"“{head}…{tail}”"


def half_character(error: UnicodeEncodeError) -> str:
    """Gives the message for text that cannot be encoded. It quotes up to 20 characters on each side of the fault."""
    start = max(0, error.start - 20)
    excerpt = error.object[start : error.end + 20]
    text = excerpt.encode(errors="backslashreplace").decode()
    return f"{quote(text)} holds half a character (a lone surrogate), so it is not text. Rename or correct it."


def listing(items: Iterable[object], limit: int = 6, show: Callable[[object], str] = quote) -> str:
    """Gives the first few of the items, and how many more there are."""
    everything = list(items)
    text = ", ".join(map(show, everything[:limit]))
    if len(everything) > limit:
        text += f" and {len(everything) - limit:,} more"
    return text


def unused_name(name: str, taken: Iterable[str]) -> str:
    """Numbers the name if it is taken. Case is ignored, as databases and spreadsheets ignore it."""
    used = {other.casefold() for other in taken}
    candidate = name
    number = 1
    while candidate.casefold() in used:
        number += 1
        candidate = f"{name}_{number}"
    return candidate


def unused_names(names: Iterable[str], taken: Iterable[str] = ()) -> tuple[str, ...]:
    """Does the same for several names, which must also differ from each other."""
    used = {other.casefold() for other in taken}
    distinct = []
    for name in names:
        distinct.append(unused_name(name, used) if name.casefold() in used else name)
        used.add(distinct[-1].casefold())
    return tuple(distinct)
