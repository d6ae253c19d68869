"""Tables that are in memory already: any library's dataframe, or an array."""

from collections.abc import Iterable
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
import pyarrow as pa
from narwhals.exceptions import DuplicateError
from pandas.api import types

from cubt_core.common import DataError
from cubt_core.notes import Kind, Note, about, of_kind
from cubt_core.reading.choices import Reading
from cubt_core.reading.origin import spellings_of
from cubt_core.reading.raw import RawTable
from cubt_core.reading.spelling import Spelling
from cubt_core.reading.typed import type_columns


def named_frame(table: Any) -> pd.DataFrame | None:
    """None if the columns have no names."""
    if isinstance(table, pd.DataFrame):
        return table
    try:
        frame = nw.from_native(pa.table(table) if isinstance(table, pa.RecordBatch) else table, pass_through=True)
    except DuplicateError as error:
        raise DataError("More than one column has the same name. Give each its own name.") from error
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    return frame.to_pandas() if isinstance(frame, nw.DataFrame) else None


def array_frame(array: np.ndarray) -> pd.DataFrame:
    """Numbers if every cell is one; otherwise each column keeps its own type."""
    if array.dtype.kind in "OUS":
        array = np.where(pd.isna(array), np.nan, array) if array.dtype.kind == "O" else array
        try:
            array = array.astype(np.float64)
        except ValueError:
            array = array.astype(object)
        except TypeError:
            if not all(pd.api.types.is_scalar(cell) for cell in array.flat):
                raise
    return pd.DataFrame(array, columns=[f"x{index}" for index in range(array.shape[1])], copy=False).infer_objects()


def holds_strings(cells: pd.Series) -> bool:
    return not isinstance(cells.dtype, pd.CategoricalDtype) and types.infer_dtype(cells) in (
        "string",
        "mixed",
        "mixed-integer",
    )


def as_raw(frame: pd.DataFrame, names: Iterable[Any]) -> RawTable:
    """Columns of strings, as if a file held them."""
    cells = {str(name): pa.array(frame[name].astype("string"), from_pandas=True).cast(pa.string()) for name in names}
    return RawTable(pa.table(cells), Reading())


def _are_few_codes(cells: pd.Series) -> bool:
    distinct = cells.dropna().unique()
    return len(distinct) <= min(12, len(cells) / 4) and all(str(cell).isdecimal() for cell in distinct)


def with_numbers(frame: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, Spelling], list[Note]]:
    """The frame with its strings of numbers read as such, each column's spelling, and notes."""
    spellings = spellings_of(frame)
    names = [
        name
        for name, cells in frame.items()
        if str(name) not in spellings and cells.dtype.kind == "O" and holds_strings(cells)
        if cells[:200].astype("string").str.contains(r"^\W{0,4}\d").any()
    ]
    if not names or frame.columns.has_duplicates:
        return frame, spellings, []
    typed = type_columns(as_raw(frame, names), {})
    numeric = [name for name in names if typed.frame[str(name)].dtype.kind in "if"]
    mixed = [name for name in numeric if typed.unread[str(name)].cells]
    codes = [name for name in numeric if name not in mixed and _are_few_codes(frame[name])]
    read = [name for name in numeric if name not in mixed + codes]
    frame = frame.copy(deep=False)
    for name in read:
        frame[name] = typed.frame[str(name)].to_numpy()
        spellings[str(name)] = typed.spellings[str(name)]
    by_wording = {
        "Strings were read as numbers: {columns}. To keep them as levels, make the column a Categorical.": read,
        "Numbers were clustered as levels, as they are strings among words: {columns}.": mixed,
        "Strings of a few whole numbers were clustered as levels: {columns}.": codes,
    }
    notes = [Note(Kind.CELLS, wording, list(map(str, names))) for wording, names in by_wording.items() if names]
    doubts = about(of_kind(typed.notes, Kind.DOUBT), list(map(str, read)))
    return frame, spellings, notes + doubts
