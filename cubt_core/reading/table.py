"""`read_table`: the one reader behind the library, the command line and the app."""

import io
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import pandas as pd
import pyarrow as pa

from cubt_core.common import DataError, count, listing, quote
from cubt_core.notes import Kind, Note, of_kind, sentences
from cubt_core.reading.ambiguity import Basis
from cubt_core.reading.cell_types import CellType, cell_type_of
from cubt_core.reading.cells.ordered import answer_order
from cubt_core.reading.choices import Codes, Reading, missing_codes
from cubt_core.reading.converter import unread_notes
from cubt_core.reading.formats.declared import declared_role, titles_of
from cubt_core.reading.origin import remember
from cubt_core.reading.raw import RawTable, raw_tables
from cubt_core.reading.roles import CLUSTERED, ROLES, Role, earlier_labels, guess_role, name_column
from cubt_core.reading.spelling import Spelling
from cubt_core.reading.typed import Typed, type_columns

Source = str | os.PathLike[str] | BinaryIO
# By role that the user gave: how the cells are read. For the other roles, that is still guessed.
CELL_TYPES: dict[Role, CellType] = {
    "number": "number",
    "weight": "number",
    "date": "date",
    "identifier": "text",
    "text": "text",
}
# By role: what a note calls such columns.
_LEFT_OUT = {
    "identifier": "identifiers",
    "text": "free text",
    "date": "dates",
    "constant": "constant or empty",
    "weight": "row weights",
}


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """What `read_table` gives.

    Attributes
    ----------
    frame : pandas.DataFrame
        Every data row and column, as numbers, dates and text.
    roles : dict
        By column name: "number", "category", "date", "identifier", "text", "weight" or "constant".
    notes : list of str
        What was guessed or left out.
    features : pandas.DataFrame
        The columns that are clustered by default: the numbers and the categories.
    """

    frame: pd.DataFrame
    roles: dict[str, Role]
    notes: list[str]

    @property
    def features(self) -> pd.DataFrame:
        """Gives the columns that are clustered by default."""
        return select(self, [name for name, role in self.roles.items() if role in CLUSTERED])

    def __repr__(self) -> str:
        return f"Table({len(self.frame):,} rows, roles={self.roles})"


@dataclass(frozen=True, eq=False)
class Input:
    """A table as a fit takes it, from a file or from a frame."""

    table: Table
    notes: list[Note]
    spellings: dict[str, Spelling]
    titles: Mapping[str, str] = field(default_factory=dict)  # what the file or a step says that a column is about
    adds_up: Mapping[str, bool] = field(default_factory=dict)  # where a step knows it


@dataclass(frozen=True, eq=False, kw_only=True)
class Parsed(Input):
    """It also holds all that the app and the command line need to know of the table's file."""

    raw: RawTable  # the file's own cells
    cells: pa.Table  # the table's, as a download holds them. They are the same until a step has run.
    reading: Reading  # as it was settled
    assumed: dict[str, Basis]  # the columns that read both ways, and what decided each
    chosen_roles: Mapping[str, Role]


def select(table: Table, names: Sequence[str], orders: Mapping[str, Sequence[object]] | None = None) -> pd.DataFrame:
    """Gives these columns, typed for clustering. Numbers whose role is "category" become levels.

    `orders` gives some columns' levels from lowest to highest, or no levels for a column that has no order.
    """
    check_names(names, table.frame.columns)
    categories = [name for name in names if table.roles[name] == "category"]
    codes = [name for name in categories if cell_type_of(table.frame[name]) == "number"]
    frame = table.frame.copy(deep=False)
    if list(names) != list(frame.columns):  # pandas 2 copies what it selects, and the table may be large
        frame = frame[list(names)].copy(deep=False)
    for name in codes:
        frame[name] = frame[name].astype("category")
    for name, order in (orders or {}).items():
        if name not in frame:
            continue
        cells = frame[name].astype("category")
        if order:
            frame[name] = cells.cat.reorder_categories(order, ordered=True)
        else:
            frame[name] = cells.cat.as_unordered()
    return frame


def check_names(names: Sequence[str] | Mapping[str, object], columns: Sequence[str]) -> None:
    absent = [name for name in names if name not in columns]
    if absent:
        raise DataError(f"The table has no column {listing(absent)}. Its columns are {listing(columns, 12)}.")


def row_names(table: Table) -> pd.Series | None:
    name = name_column(table.frame, table.roles)
    if name is None:
        return None
    return table.frame[name]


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
    skip_hidden: bool = False,
) -> Table:
    """Read a file as people save it, with titles, totals, currency signs and all.

    Each keyword overrides a guess. The guesses are listed in the result's notes.

    Parameters
    ----------
    source : str, path or binary file
        Separated text, Excel, Parquet, JSON, ARFF, Stata or SPSS. It may be zipped.
    encoding : str, optional
        Such as "cp1252".
    separator : str, optional
        " " means any run of spaces and tabs.
    decimal : {".", ","}, optional
        The decimal mark, for columns in which a number such as 1,234 could be read both ways.
    header_row : int, optional
        The row with the columns' names, counted from 1. 0 means that there is none.
    last_row : int, optional
        The last row of data, counted from 1.
    sheet : str, optional
        A sheet of a workbook, or a table in a zip file.
    day_first : bool, optional
        Whether 03/04/2020 is in April, for columns whose own dates leave that open.
    roles : dict, optional
        By column name, such as ``{"Region": "category"}``.
    missing : list or dict, optional
        Values that mean "no answer": a list for all columns, or a list for each column by name.
    transpose : bool, default False
        The things to cluster are in the columns.
    skip_hidden : bool, default False
        Leave out the rows that a workbook hides.

    Returns
    -------
    Table
        With `frame`, `roles`, `notes` and `features`, which are the columns to cluster.

    Raises
    ------
    DataError
        If the file holds no table that can be read. The message names the cause.

    Examples
    --------
    >>> import io
    >>> table = read_table(io.BytesIO(b"id;price\\nA1;$1,200.50\\nA2;$80.00\\nA3;n/a"))
    >>> table.frame["price"].tolist()
    [1200.5, 80.0, nan]
    >>> list(table.features)
    ['price']
    """
    codes = missing_codes(missing)
    request = Reading(
        encoding, separator, decimal, header_row, last_row, sheet, day_first, codes, bool(transpose), bool(skip_hidden)
    )
    with opened(source) as file:
        (raw,) = raw_tables(file, request)
    result = parsed(raw, roles or {})
    table = result.table
    remember(table.frame, raw, result.spellings, result.assumed, table.roles)
    return table


def parsed(raw: RawTable, roles: Mapping[str, Role]) -> Parsed:
    """Types the cells, and gives every column a role. `roles` are those that the user chose."""
    _check_choices(raw, roles)
    fixed_types = {name: CELL_TYPES[role] for name, role in roles.items() if role in CELL_TYPES}
    typed = type_columns(raw, fixed_types)
    frame = typed.frame

    declared_orders = {name: _declared_order(raw, frame[name]) for name in frame if name not in roles}
    labels = [name for name in earlier_labels(frame) if name not in roles]
    all_roles = _all_roles(frame, roles, labels, declared_orders)
    for stored in raw.cells.schema:
        if stored.name not in roles:
            all_roles[stored.name] = _as_declared(all_roles[stored.name], declared_role(stored))
    ordered = _ordered_dtypes(frame, all_roles, declared_orders)
    if ordered:
        frame = frame.astype(ordered)

    notes = _reading_notes(raw, typed)
    if ordered:
        notes.append(Note(Kind.CELLS, "Ordered answers by default: {columns}.", list(ordered)))
    notes += left_out_notes(frame, all_roles, roles)
    notes += _empty_row_notes(frame, all_roles)
    table = Table(frame, all_roles, sentences(notes))
    return Parsed(
        table,
        notes,
        typed.spellings,
        titles_of(raw.cells.schema),
        raw=raw,
        cells=raw.cells,
        reading=typed.reading,
        assumed=typed.assumed,
        chosen_roles=roles,
    )


def _check_choices(raw: RawTable, roles: Mapping[str, Role]) -> None:
    check_names(roles, raw.cells.column_names)
    names_with_codes = [name for name, _ in raw.reading.missing if name is not None]
    check_names(names_with_codes, raw.cells.column_names)
    for role in roles.values():
        if role not in ROLES:
            raise DataError(f"There is no role {quote(role)}. The roles are {', '.join(ROLES)}.")


def _all_roles(
    frame: pd.DataFrame, chosen: Mapping[str, Role], labels: list[str], declared_orders: Mapping[str, list[str]]
) -> dict[str, Role]:
    roles: dict[str, Role] = {}
    for position, name in enumerate(frame.columns):
        if name in chosen:
            roles[name] = chosen[name]
        elif name in labels:
            roles[name] = "identifier"
        elif declared_orders[name]:
            roles[name] = "category"
        else:
            leads_others = position == 0 and frame.shape[1] > 1
            roles[name] = guess_role(name, frame[name], leads_others)
    return roles


def _as_declared(guessed: Role, declared: str | None) -> Role:
    """The file's own word on a column goes before a guess from its values."""
    if declared == "weight":
        return "weight"
    if declared == "category" and guessed in ("number", "text"):
        return "category"
    return guessed


def _ordered_dtypes(
    frame: pd.DataFrame, roles: Mapping[str, Role], declared_orders: Mapping[str, list[str]]
) -> dict[str, pd.CategoricalDtype]:
    """Gives a type to each category whose levels have an order, by the file's word or by their meaning."""
    dtypes = {}
    for name, role in roles.items():
        if role != "category":
            continue
        order = declared_orders.get(name) or _answer_order(frame[name])
        if order:
            dtypes[name] = pd.CategoricalDtype(order, ordered=True)
    return dtypes


def _reading_notes(raw: RawTable, typed: Typed) -> list[Note]:
    notes = list(raw.notes)
    notes += of_kind(typed.notes, Kind.DOUBT)
    notes += of_kind(typed.notes, Kind.WARNING)
    notes += unread_notes(typed.unread)
    notes += of_kind(typed.notes, Kind.CELLS)
    return notes


def left_out_notes(frame: pd.DataFrame, roles: Mapping[str, Role], chosen: Mapping[str, Role]) -> list[Note]:
    labels = [name for name in earlier_labels(frame) if name not in chosen and roles.get(name) == "identifier"]
    names_by_reason = {}
    for role, reason in _LEFT_OUT.items():
        names_by_reason[reason] = [name for name in roles if roles[name] == role and name not in labels]
    names_by_reason["the labels of an earlier clustering"] = labels

    wording = "Not clustered by default ({reason}): {columns}."
    notes = []
    for reason, names in names_by_reason.items():
        if names:
            notes.append(Note(Kind.LEFT_OUT, wording, names, {"reason": reason}, max_listed=20))
    return notes


def _empty_row_notes(frame: pd.DataFrame, roles: Mapping[str, Role]) -> list[Note]:
    names = [name for name, role in roles.items() if role in CLUSTERED]
    if len(names) < 2 or not all(frame[name].hasnans for name in names):
        return []
    n_empty = int(frame[names].isna().all(axis=1).sum())
    return [Note(Kind.CELLS, f"Kept {count(n_empty, 'row')} with no answer at all.")] if n_empty else []


def _declared_order(raw: RawTable, cells: pd.Series) -> list[str]:
    """Gives the column's levels in the order that a typed file declares, or none if that does not cover them all."""
    column = raw.cells[cells.name]
    if not (pa.types.is_dictionary(column.type) and column.type.ordered):
        return []
    declared = []
    for chunk in column.chunks:
        declared += chunk.dictionary.cast(pa.string()).to_pylist()
    present = set(cells.dropna().unique())
    if len(present) < 2 or not present.issubset(declared):
        return []
    return [level for level in dict.fromkeys(declared) if level in present]


def _answer_order(cells: pd.Series) -> list[str] | None:
    if cell_type_of(cells) != "text":
        return None
    levels = cells.dropna().unique()
    order = answer_order(levels)
    return order if order and len(order) == len(levels) else None


@contextmanager
def opened(source: Source) -> Iterator[BinaryIO]:
    if not isinstance(source, str | os.PathLike):
        if isinstance(source, io.TextIOBase) or not hasattr(source, "read"):
            raise DataError(f"Expected a path or a file opened in binary mode; got {type(source).__name__}.")
        yield _seekable(source)
        return
    try:
        file = Path(source).open("rb")  # noqa: SIM115 - errors of the caller's block must not be caught here
    except OSError as error:
        raise DataError(f"Cannot open {quote(source, 200)}: {error.strerror}.") from error
    with file:
        yield _seekable(file)


def _seekable(file: BinaryIO) -> BinaryIO:
    """The reader goes over a file more than once, so a pipe is read into memory."""
    if file.seekable():
        return file
    return io.BytesIO(file.read())
