"""The tables that joins look up: other files, or other sheets of the same one."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import PurePath
from typing import BinaryIO, TypeVar

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.columns.names import name_among, names_among, with_column_names
from cubt_core.common import DataError, listing, quote
from cubt_core.notes import Kind, Note
from cubt_core.preparing.steps.grouping import are_addresses
from cubt_core.preparing.steps.join import Join, key_texts
from cubt_core.reading import limits
from cubt_core.reading.cell_types import cell_type_of
from cubt_core.reading.choices import Reading
from cubt_core.reading.raw import RawTable, raw_tables
from cubt_core.reading.roles import Role
from cubt_core.reading.table import Parsed, Table, parsed
from cubt_core.reading.words import words_of

T = TypeVar("T")
_MAX_KEY_COLUMNS = 40
_HEAD = 50_000  # rows. If a key repeats within them, they hold enough of its values.


class MissingTableError(DataError):
    def __init__(self, join: Join) -> None:
        needs = listing([join.other_key, *(column.source.name for column in join.columns)], 5)
        super().__init__(f"A join needs the table {quote(join.table)}, with {needs}.")
        self.table = join.table


@dataclass(frozen=True)
class KeyColumn:
    values: pa.Array  # as text, and in lower case. If they repeat, these are only the first.
    is_unique: bool
    is_number: bool
    are_addresses: bool


@dataclass(frozen=True, eq=False)
class Keys:
    """This is all that it takes to tell whether two tables can be joined."""

    table: str
    names: frozenset[str]  # of all its columns, in lower case and without spaces
    columns: Mapping[str, KeyColumn]

    @classmethod
    def of(cls, name: str, table: Table) -> "Keys":
        candidates = [column for column, role in table.roles.items() if role in ("identifier", "category", "number")]
        candidates.sort(key=lambda column: table.roles[column] != "identifier")
        columns = {column: _key_column(table.frame[column]) for column in candidates[:_MAX_KEY_COLUMNS]}
        return cls(
            name,
            frozenset("".join(words_of(column)) for column in table.roles),
            {column: key for column, key in columns.items() if key},
        )


def _key_column(cells: pd.Series) -> KeyColumn | None:
    cells = cells.dropna()
    is_number = cell_type_of(cells) == "number"
    if cell_type_of(cells) == "boolean" or (is_number and (cells[:_HEAD] % 1).any()):
        return None
    if not cells[:_HEAD].is_unique:
        cells = cells[:_HEAD]
    values = pa.array(cells if is_number else cells.astype(str))
    texts = key_texts(values if is_number else values.cast(pa.string()), any_case=True)
    return KeyColumn(pc.unique(texts), cells.is_unique, is_number, are_addresses(cells))


class OtherTable:
    """It is read only when it is needed."""

    def __init__(self, name: str, read: Callable[[], RawTable], roles: Mapping[str, Role] | None = None) -> None:
        self.name = name
        self.roles = dict(roles or {})
        self._read = read

    @cached_property
    def raw(self) -> RawTable:
        try:
            return self._read()
        except DataError as error:
            raise DataError(f"In {quote(self.name)}: {error}") from error

    @cached_property
    def parsed(self) -> Parsed:
        return parsed(self.raw, {name: role for name, role in self.roles.items() if name in self.names})

    @cached_property
    def names(self) -> list[str]:
        return list(self.raw.cells.column_names)

    @cached_property
    def keys(self) -> Keys:
        return Keys.of(self.name, self.parsed.table)

    def drop_cells(self) -> None:
        for name in ("raw", "parsed"):
            vars(self).pop(name, None)


def table_name(path: str) -> str:
    """Gives "orders" for data/orders.csv.gz. A database may call the table so."""
    return re.sub(r"(?i)(\.[a-z][a-z0-9]{1,6})?(\.(gz|bz2|xz|zip))?$", "", PurePath(path).name, count=1) or path


def whole_table(file: BinaryIO, reading: Reading) -> RawTable:
    """A table that is looked up must be held whole, however long it is."""
    pieces = list(raw_tables(file, reading, limits.CHUNK_CELLS))
    return replace(pieces[0], cells=pa.concat_tables(piece.cells for piece in pieces))


def other_sheets(file: BinaryIO, raw: RawTable) -> list[OtherTable]:
    """Gives the file's other sheets, or the other members of its archive. `raw` is what has been read of it."""

    def sheet_table(sheet: str) -> OtherTable:
        return OtherTable(table_name(sheet), lambda: whole_table(file, Reading(sheet=sheet)))

    return [sheet_table(sheet) for sheet in raw.sheets if sheet != raw.reading.sheet]


def tables_for(joins: Sequence[Join], given: Mapping[str, T], names_in: Callable[[T], Collection[str]]) -> dict[str, T]:
    """Finds each join's table by its name, in any case. Next month's may have another, so its columns will do too."""
    names = {join.table: name_among(join.table, given) for join in joins}
    found = {}
    for join in joins:
        if names[join.table] not in given:
            spare = [name for name in given if name not in names.values()]
            suitable = [name for name in spare if _has_columns_of(join, names_in, given[name])]
            if not suitable:
                raise MissingTableError(join)
            names[join.table] = suitable[0]
        found[join.table] = given[names[join.table]]
    return found


def _has_columns_of(join: Join, names_in: Callable[[T], Collection[str]], table: T) -> bool:
    try:
        names = set(known_names(join, names_in(table)))
    except DataError:  # such as a sheet of notes
        return False
    n_present = sum(column.source.name in names for column in join.columns)
    return join.other_key in names and n_present > len(join.columns) / 2


def known_names(join: Join, names: Collection[str]) -> list[str]:
    """Spells the other table's names as the join does."""
    return names_among(list(names), [join.other_key, *(column.source.name for column in join.columns)])


def found_among(joins: Sequence[Join], others: Iterable[OtherTable]) -> dict[str, OtherTable]:
    """Of two tables with one name, the first counts."""
    by_name: dict[str, OtherTable] = {}
    for other in others:
        by_name.setdefault(other.name, other)
    return tables_for(joins, by_name, lambda other: other.names)


def columns_in(joins: Sequence[Join], others: Mapping[str, OtherTable]) -> dict[str, list[str]]:
    return {join.table: known_names(join, others[join.table].names) for join in joins}


def cells_for(join: Join, other: OtherTable, notes: list[Note]) -> RawTable:
    """Gives the table's cells under the names that the join knows."""
    if other.name.casefold() != join.table.casefold():
        facts = {"given": quote(other.name), "table": quote(join.table)}
        notes.append(Note(Kind.PREPARED, "{given} was taken as the table {table}.", facts=facts))
    return with_column_names(other.raw, known_names(join, other.names))


def check_has_columns(join: Join, names: Collection[str]) -> None:
    absent = [name for name in join.sources(()).by_name if name not in names]
    if absent:
        raise DataError(f"{quote(join.table)} needs {listing(absent)}, but it has only {listing(names, 12)}.")
