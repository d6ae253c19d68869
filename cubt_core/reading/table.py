"""`read_table`: the one reader behind the library, the command line and the app."""

import io
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import pandas as pd
import pyarrow as pa

from cubt_core.common import DataError, listing, quote
from cubt_core.notes import Kind, Note, of_kind, sentences
from cubt_core.reading.ambiguity import Basis
from cubt_core.reading.cell_types import CellType, cell_type_of
from cubt_core.reading.cells.ordered import answer_order
from cubt_core.reading.choices import Codes, Reading, missing_codes
from cubt_core.reading.converter import unread_notes
from cubt_core.reading.origin import remember
from cubt_core.reading.raw import RawTable, raw_tables
from cubt_core.reading.roles import CLUSTERED, ROLES, Role, earlier_labels, guess_role, name_column
from cubt_core.reading.spelling import Spelling
from cubt_core.reading.typed import type_columns

Source = str | os.PathLike[str] | BinaryIO
_CELL_TYPES: dict[Role, CellType] = {"number": "number", "date": "date", "identifier": "text", "text": "text"}
_LEFT_OUT = {
    "identifier": "identifiers",
    "text": "free text",
    "date": "dates",
    "constant": "constant or empty",
}


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    frame: pd.DataFrame
    roles: dict[str, Role]
    notes: list[str]

    @property
    def features(self) -> pd.DataFrame:
        """The columns that are clustered by default."""
        return select(self, [name for name, role in self.roles.items() if role in CLUSTERED])

    def __repr__(self) -> str:
        return f"Table({len(self.frame):,} rows, roles={self.roles})"


@dataclass(frozen=True, eq=False)
class Input:
    """A table as a fit takes it, from a file or from a frame."""

    table: Table
    notes: list[Note]
    spellings: dict[str, Spelling]


@dataclass(frozen=True, eq=False)
class Parsed(Input):
    """With all that the app and the command line need to know of its file."""

    raw: RawTable
    reading: Reading  # as it was settled
    assumed: dict[str, Basis]  # the columns that read both ways, and what decided each


def select(table: Table, names: Sequence[str], orders: Mapping[str, Sequence[object]] | None = None) -> pd.DataFrame:
    """These columns, typed for clustering. Numbers whose role is "category" become levels.

    `orders` gives some columns' levels from lowest to highest, or no levels for a column that has no order.
    """
    check_names(names, table.frame.columns)
    codes = [name for name in names if table.roles[name] == "category" and cell_type_of(table.frame[name]) == "number"]
    frame = table.frame.copy(deep=False)
    if list(names) != list(frame.columns):  # pandas 2 copies what it selects, and the table may be large
        frame = frame[list(names)].copy(deep=False)
    for name in codes:
        frame[name] = frame[name].astype("category")
    for name, order in (orders or {}).items():
        if name in frame:
            cells = frame[name].astype("category")
            frame[name] = cells.cat.reorder_categories(order, ordered=True) if order else cells.cat.as_unordered()
    return frame


def check_names(names: Sequence[str] | Mapping[str, object], columns: Sequence[str]) -> None:
    if absent := [name for name in names if name not in columns]:
        raise DataError(f"The table has no column {listing(absent)}. Its columns are {listing(columns, 12)}.")


def row_names(table: Table) -> pd.Series | None:
    name = name_column(table.frame, table.roles)
    return None if name is None else table.frame[name]


def read_table(
    source: Source,
    *,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    last_row: int | None = None,
    sheet: str | None = None,
    day_first: bool | None = None,
    roles: Mapping[str, Role] | None = None,
    missing: Codes | Mapping[str, Codes] | None = None,
    transpose: bool = False,
) -> Table:
    """Read separated text, Excel, Parquet, JSON, ARFF, Stata or SPSS, packed or not, from a path or a binary file.

    Each keyword overrides a guess. Rows count from 1, and `header_row=0` means no header.
    `separator=" "` means any run of spaces and tabs. `decimal` and `day_first` settle the columns
    that can be read both ways. `roles` maps column names to roles. `missing` lists the values that mean
    "no answer", for every column or by name. With `transpose`, the things to cluster are in the columns.
    """
    codes = missing_codes(missing)
    request = Reading(encoding, separator, decimal, header_row, last_row, sheet, day_first, codes, bool(transpose))
    with opened(source) as file:
        (raw,) = raw_tables(file, request)
    found = parsed(raw, roles or {})
    remember(found.table.frame, raw.cells, found.spellings, found.assumed, found.table.roles)
    return found.table


def parsed(raw: RawTable, roles: Mapping[str, Role]) -> Parsed:
    check_names(roles, raw.cells.column_names)
    check_names([name for name, _ in raw.reading.missing if name is not None], raw.cells.column_names)
    if unknown := [role for role in roles.values() if role not in ROLES]:
        raise DataError(f"There is no role {quote(unknown[0])}. The roles are {', '.join(ROLES)}.")
    fixed_types = {name: _CELL_TYPES[role] for name, role in roles.items() if role in _CELL_TYPES}
    typed = type_columns(raw, fixed_types)
    frame = typed.frame

    declared_orders = {name: _declared_order(raw, frame[name]) for name in frame if name not in roles}
    labels = [name for name in earlier_labels(frame) if name not in roles]
    found: dict[str, Role] = {}
    for position, name in enumerate(frame.columns):
        if name in roles:
            found[name] = roles[name]
        elif name in labels:
            found[name] = "identifier"
        elif declared_orders[name]:
            found[name] = "category"
        else:
            found[name] = guess_role(name, frame[name], leads_others=position == 0 and frame.shape[1] > 1)

    ordered = {}
    for name in (name for name, role in found.items() if role == "category"):
        order = declared_orders.get(name) or _answer_order(frame[name])
        if order:
            ordered[name] = pd.CategoricalDtype(order, ordered=True)
    if ordered:
        frame = frame.astype(ordered)

    notes = [*raw.notes, *of_kind(typed.notes, Kind.DOUBT), *unread_notes(typed.unread)]
    notes += of_kind(typed.notes, Kind.CELLS)
    if ordered:
        notes.append(Note(Kind.CELLS, "Ordered answers by default: {columns}.", list(ordered)))
    notes += _left_out(found, labels)
    return Parsed(Table(frame, found, sentences(notes)), notes, typed.spellings, raw, typed.reading, typed.assumed)


def _left_out(roles: Mapping[str, Role], labels: list[str]) -> list[Note]:
    by_reason = {}
    for role, reason in _LEFT_OUT.items():
        by_reason[reason] = [name for name in roles if roles[name] == role and name not in labels]
    by_reason["the labels of an earlier clustering"] = labels
    wording = "Not clustered by default ({reason}): {columns}."
    return [
        Note(Kind.LEFT_OUT, wording, names, {"reason": reason}, max_listed=20)
        for reason, names in by_reason.items()
        if names
    ]


def _declared_order(raw: RawTable, cells: pd.Series) -> list[str]:
    column = raw.cells[cells.name]
    if not (pa.types.is_dictionary(column.type) and column.type.ordered):
        return []
    listed = [level for chunk in column.chunks for level in chunk.dictionary.cast(pa.string()).to_pylist()]
    present = set(cells.dropna().unique())
    return (
        [level for level in dict.fromkeys(listed) if level in present]
        if len(present) > 1 and present <= set(listed)
        else []
    )


def _answer_order(cells: pd.Series) -> list[str] | None:
    return answer_order(cells.dropna().unique()) if cell_type_of(cells) == "text" else None


@contextmanager
def opened(source: Source) -> Iterator[BinaryIO]:
    if not isinstance(source, str | os.PathLike):
        if isinstance(source, io.TextIOBase) or not hasattr(source, "read"):
            raise DataError(f"Expected a path or a file opened in binary mode; got {type(source).__name__}.")
        yield source if source.seekable() else io.BytesIO(source.read())
        return
    try:
        file = Path(source).open("rb")  # noqa: SIM115 - errors of the caller's block must not be caught here
    except OSError as error:
        raise DataError(f"Cannot open {quote(source, 200)}: {error.strerror}.") from error
    with file:
        yield file if file.seekable() else io.BytesIO(file.read())
