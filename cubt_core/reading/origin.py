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
        sample, read = cells.array[:200], self.frame[cells.name].array
        unchanged = sample.equals(read[:200]) or np.mean(self._firsts(cells.name, sample) >= 0) > 0.9
        return self.spellings[str(cells.name)] if unchanged else None

    def rows_of(self, cells: pd.Series) -> tuple[Ints, bool] | None:
        """The file's rows that these cells are, or else the first with each one's value; and which of the two."""
        if cells.name not in self.frame:
            return None
        if cells.index.dtype.kind == "i" and cells.index.isin(self.frame.index).all():
            rows = cells.index.to_numpy(np.intp)
            read = self.frame[cells.name].iloc[rows].set_axis(cells.index)
            if read.equals(cells) or read.astype(object).equals(cells.astype(object)):
                return rows, True
        rows = self._firsts(cells.name, cells.array)
        return (rows, False) if (rows >= 0).all() else None

    def _firsts(self, name: object, cells: Any) -> Ints:
        distinct = self.frame[name].drop_duplicates()
        places = pd.Index(distinct.astype(object)).get_indexer(pd.Index(cells.astype(object)))
        return np.append(distinct.index.to_numpy(np.intp), -1)[places]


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
