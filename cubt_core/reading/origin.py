"""A frame from `read_table` remembers its file, so that a model can learn, or overrule, how it was read."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from cubt_core.common import Ints
from cubt_core.reading.raw import RawTable
from cubt_core.reading.spelling import Spelling

_KEY = "cubt"


class Origin(str):
    """It rides in `frame.attrs`, which pandas copies at every step and saves as JSON; so it poses as text."""

    raw: RawTable
    frame: pd.DataFrame
    spellings: Mapping[str, Spelling]

    def __deepcopy__(self, _memo: object) -> "Origin":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)

    def spelling_of(self, cells: pd.Series) -> Spelling | None:
        """None if the column has been given other values since."""
        if cells.name not in self.spellings:
            return None
        sample, read = cells[:200].dropna(), self.frame[cells.name]
        unchanged = self.rows_of(sample) is not None or sample.astype(object).isin(read.astype(object)).mean() > 0.9
        return self.spellings[str(cells.name)] if unchanged else None

    def rows_of(self, cells: pd.Series) -> Ints | None:
        """The file's rows that these cells still are, going by their index."""
        if cells.name not in self.frame or cells.index.dtype.kind != "i":
            return None
        rows = cells.index.to_numpy(np.intp)
        if len(rows) and not 0 <= rows.min() <= rows.max() < len(self.frame):
            return None
        read = self.frame[cells.name].iloc[rows].set_axis(cells.index)
        return rows if read.equals(cells) or read.astype(object).equals(cells.astype(object)) else None


def remember(frame: pd.DataFrame, raw: RawTable, spellings: Mapping[str, Spelling]) -> None:
    origin = Origin("read_table")
    origin.raw, origin.frame, origin.spellings = raw, frame.copy(deep=False), spellings
    frame.attrs[_KEY] = origin


def origin_of(frame: pd.DataFrame) -> Origin | None:
    found = frame.attrs.get(_KEY)
    return found if isinstance(found, Origin) else None


def spellings_of(frame: pd.DataFrame) -> dict[str, Spelling]:
    if (origin := origin_of(frame)) is None:
        return {}
    return {str(name): found for name, cells in frame.items() if (found := origin.spelling_of(cells))}
