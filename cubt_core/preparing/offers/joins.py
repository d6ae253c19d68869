"""Finding the keys by which one table can look up another."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import pyarrow.compute as pc

from cubt_core.columns.kinds.text import TextColumn
from cubt_core.columns.names import name_among
from cubt_core.common import DataError, quote, unused_name
from cubt_core.preparing.other_tables import KeyColumn, Keys, OtherTable
from cubt_core.preparing.preparation import source_in
from cubt_core.preparing.steps.grouping import are_addresses
from cubt_core.preparing.steps.join import Join, LookedUp
from cubt_core.preparing.steps.roll_up import FIGURE_NAMES
from cubt_core.reading.words import words_of

_ID_WORDS = {"id", "no", "nr", "num", "number", "key", "code", "#"}
_MIN_ROWS = 10  # of a table that is offered. Among fewer, keys match by chance.
_TRIED_VALUES = 1_000
_MOST = 0.5  # of a key's values must be found, unless the user has asked for the join


class Match(NamedTuple):
    """The better of two matches is the greater."""

    is_named_alike: bool
    is_unique: bool
    found_share: float
    key: str
    other_key: str


def best_match(own: Keys, other: Keys, is_asked_for: bool = False) -> Match | None:
    """Whole numbers match by chance, so they also need names that are alike."""
    n_shared = len(other.names & own.names)
    if not is_asked_for and n_shared > max(1, len(other.names) / 2):
        return None  # it is another version of the same table
    matches = []
    for other_key, theirs in other.columns.items():
        may_be_offered = theirs.is_unique and len(theirs.values) >= _MIN_ROWS
        for key, ours in own.columns.items() if may_be_offered or is_asked_for else ():
            is_named_alike = _are_named_alike(key, ours, other_key, other.table)
            if not is_named_alike and (theirs.is_number or ours.is_number or not theirs.is_unique):
                continue
            if ours.is_unique and n_shared > 1 and not is_asked_for:  # two logs, each with its own orders from 1
                continue
            share = pc.mean(pc.is_in(ours.values[:_TRIED_VALUES], theirs.values)).as_py() or 0.0
            if share >= _MOST or (share and is_named_alike and is_asked_for):
                matches.append(Match(is_named_alike, theirs.is_unique, round(share, 1), key, other_key))
    # Two tables may share a "Country" too, but only a key with many values tells their rows apart.
    return max(matches, key=lambda match: (*match[:3], len(own.columns[match.key].values)), default=None)


def _are_named_alike(key: str, cells: KeyColumn, other_key: str, table: str) -> bool:
    """`customer_id` is named like `CustomerID`, and like the `id` of a table of customers."""

    def stems(name: str) -> set[str]:
        return {word.removesuffix("id").removesuffix("s")[:5] for word in words_of(name) if word not in _ID_WORDS}

    if not stems(key):  # every table may have an `id` of its own that counts from 1
        return not stems(other_key) and not (cells.is_number and cells.is_unique)
    return stems(key) == stems(other_key) or (not stems(other_key) and stems(key) <= stems(table))


def most_detailed(own: Keys, others: Iterable[Keys]) -> Keys:
    """Gives the table to start from: the order lines, which can look up the orders, and through those the customers."""
    rest = list(others)
    while True:
        matches = {other: best_match(other, own) for other in rest}
        finer = [other for other, match in matches.items() if match and not other.columns[match.key].is_unique]
        if not finer:
            return own
        own = finer[0]
        rest.remove(own)


def join_of(
    other: OtherTable, key: str, other_key: str, taken: Collection[str], wanted: Collection[str] | None = None
) -> Join:
    """Looks up the `wanted` columns, or else all. One whose name is `taken` gets the table's name too."""
    found = other.parsed
    other_key = name_among(other_key, found.table.roles)
    if other_key not in found.table.roles:
        raise DataError(f"{quote(other.name)} has no column {quote(other_key)}.")
    names = [*taken, *FIGURE_NAMES]
    columns = []
    for name, role in found.table.roles.items():
        is_empty = not found.table.frame[name].count()
        if name == other_key or is_empty or (wanted is not None and name not in wanted):
            continue
        new_name = name
        if unused_name(name, names) != name:
            new_name = unused_name(f"{name} ({other.name})", names)
        names.append(new_name)
        source = source_in(found, name)
        if role == "identifier" and source.is_number and source.spelling.unclean:  # such as "guest" among numbers
            source = TextColumn(name)
        columns.append(LookedUp(source, new_name, role))
    return Join(other.name, key, other_key, tuple(columns), any_case=are_addresses(found.table.frame[other_key]))
