"""Tables that are in memory already: any library's dataframe, or an array."""

from collections.abc import Iterable
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
import pyarrow as pa
from narwhals.exceptions import DuplicateError
from pandas.api import types

from cubt_core.common import DataError, listing, quote, unused_name
from cubt_core.notes import Kind, Note, about, of_kind
from cubt_core.reading.choices import Reading
from cubt_core.reading.origin import spellings_of
from cubt_core.reading.raw import RawTable
from cubt_core.reading.spelling import Spelling
from cubt_core.reading.typed import Typed, type_columns

_READ_AS_NUMBERS = "Strings were read as numbers: {columns}. To keep them as levels, make the column a Categorical."
_AMONG_WORDS = "Numbers were clustered as levels, as they are strings among words: {columns}."
_FEW_CODES = "Strings of a few whole numbers were clustered as levels: {columns}."
_MAX_CODES = 12  # more distinct whole numbers than this are amounts, and not levels


def named_frame(table: Any) -> pd.DataFrame | None:
    """Gives None if the columns have no names."""
    if isinstance(table, pd.DataFrame):
        return table
    if isinstance(table, pa.RecordBatch):
        table = pa.table(table)
    try:
        frame = nw.from_native(table, pass_through=True)
    except DuplicateError as error:
        raise DataError("More than one column has the same name. Give each its own name.") from error
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, nw.DataFrame):
        too_long = [name for name, dtype in frame.schema.items() if dtype == nw.Int128]  # for Arrow and pandas
        return frame.with_columns(frame[name].cast(nw.String) for name in too_long).to_pandas()
    return None


def array_frame(array: np.ndarray) -> pd.DataFrame:
    """Numbers if every cell is one; otherwise each column keeps its own type."""
    if array.dtype.kind == "O":
        array = np.where(pd.isna(array), np.nan, array)
    if array.dtype.kind in "OUS":  # objects, text or bytes
        try:
            array = array.astype(np.float64)
        except ValueError:  # some text is no number
            array = array.astype(object)
        except TypeError:  # a cell such as a date will do, but one such as a dict will not
            if not all(pd.api.types.is_scalar(cell) for cell in array.flat):
                raise
    names = [f"x{position}" for position in range(array.shape[1])]
    return pd.DataFrame(array, columns=names, copy=False).infer_objects()


def holds_strings(cells: pd.Series) -> bool:
    if isinstance(cells.dtype, pd.CategoricalDtype):
        return False
    return types.infer_dtype(cells) in ("string", "mixed", "mixed-integer")


def as_raw(frame: pd.DataFrame, names: Iterable[Any]) -> RawTable:
    """Columns of strings, as if a file held them."""
    columns = {}
    for name in names:
        strings = frame[name].astype("string")
        columns[str(name)] = pa.array(strings, from_pandas=True).cast(pa.string())
    return RawTable(pa.table(columns), Reading())


def with_numbers(frame: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, Spelling], list[Note]]:
    """Gives the frame with its strings of numbers read as such, each column's spelling, and notes."""
    spellings = spellings_of(frame)
    candidates = []
    for name, cells in frame.items():
        was_read_from_file = str(name) in spellings
        if not was_read_from_file and _may_hold_numbers(cells):
            candidates.append(name)
    if not candidates or frame.columns.has_duplicates:
        return frame, spellings, []

    typed = type_columns(as_raw(frame, candidates), {})
    read: list[str] = []
    among_words: list[str] = []
    few_codes: list[str] = []
    result = frame.copy(deep=False)
    for name in candidates:
        key = str(name)  # a frame's names may be of any type, but the reader's are text
        if typed.frame[key].dtype.kind not in "if":
            continue
        if typed.unread[key].cells:
            among_words.append(key)
        elif _are_few_codes(frame[name]):
            few_codes.append(key)
        else:
            read.append(key)
            result[name] = typed.frame[key].to_numpy()
            spellings[key] = typed.spellings[key]
    return result, spellings, _notes(typed, read, among_words, few_codes)


def _may_hold_numbers(cells: pd.Series) -> bool:
    """A quick test: are they strings, and does one of the first begin with a digit, perhaps after a few signs?"""
    if cells.dtype.kind != "O" or not holds_strings(cells):
        return False
    head = cells[:200].astype("string")
    return bool(head.str.contains(r"^\W{0,4}\d").any())


def _are_few_codes(cells: pd.Series) -> bool:
    distinct = cells.dropna().unique()
    if len(distinct) > min(_MAX_CODES, len(cells) / 4):
        return False
    return all(str(cell).isdecimal() for cell in distinct)


def _notes(typed: Typed, read: list[str], among_words: list[str], few_codes: list[str]) -> list[Note]:
    notes = []
    if read:
        notes.append(Note(Kind.CELLS, _READ_AS_NUMBERS, read))
    if among_words:
        notes.append(Note(Kind.CELLS, _AMONG_WORDS, among_words))
    if few_codes:
        notes.append(Note(Kind.CELLS, _FEW_CODES, few_codes))
    doubts = of_kind(typed.notes, Kind.DOUBT)
    return notes + about(doubts, read)


def with_side_column(
    frame: pd.DataFrame, given: Any, role: str, is_sample: bool = False
) -> tuple[pd.DataFrame, str | None]:
    """Gives the frame with weights or an outcome as one of its columns, and that column's name.

    `given` is a value for each row, or the name of a column, or None. `role` is the argument's name.
    """
    if given is None:
        return frame, None
    names = list(map(str, frame.columns))
    if isinstance(given, str):
        if given not in names:
            raise DataError(f"{role} names the column {quote(given)}, but the table has only {listing(names, 12)}.")
        return frame, given
    if is_sample:
        raise DataError(f"For a lazy frame, {role} must be the name of one of its columns.")

    cells = np.asarray(given)
    if cells.shape != (len(frame),):
        raise DataError(f"{role} must have one value for each of the {len(frame):,} rows; its shape is {cells.shape}.")
    own_name = getattr(given, "name", None)
    if role == "y" and own_name in list(frame.columns) and frame[own_name].equals(given):
        return frame, str(own_name)  # the outcome was left in the table, and no rule may test it
    name = unused_name(own_name if own_name and isinstance(own_name, str) else role, names)
    frame = frame.copy(deep=False)
    frame[name] = given.array if isinstance(given, pd.Series) else cells  # a series keeps its type
    return frame, name
