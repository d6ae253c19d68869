"""A frame as the numbers that rules are tested on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from cubt_core.columns.kinds import describe
from cubt_core.columns.kinds.base import Column
from cubt_core.common import Bools, DataError, Floats, Ints, listing
from cubt_core.reading.spelling import Spelling


@dataclass(frozen=True, eq=False)
class Dataset:
    columns: tuple[Column, ...]
    values: Floats  # rows × columns in the user's units, stand-ins in place of missing cells
    missing: dict[int, Bools]  # only for columns that have missing cells
    weights: Floats | None = None  # of the rows; None if they all weigh the same

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Ints) -> "Dataset":
        missing = {index: is_missing[rows] for index, is_missing in self.missing.items()}
        weights = None if self.weights is None else self.weights[rows]
        return Dataset(self.columns, self.values[rows], missing, weights)

    @cached_property
    def counted_rows(self) -> Ints:
        """Gives the rows that weigh anything. The others shape nothing, and are only labelled."""
        return np.arange(len(self)) if self.weights is None else np.flatnonzero(self.weights)

    @property
    def n_counted(self) -> int:
        return len(self) if self.weights is None else len(self.counted_rows)

    @cached_property
    def uneven_weights(self) -> Floats | None:
        """Gives the weights, unless all rows that count weigh the same."""
        if self.weights is None or not np.ptp(self.weights[self.counted_rows]):
            return None
        return self.weights

    def answers(self, index: int) -> Bools | slice:
        """Selects the rows that count, and in which this column is not missing. A slice saves a copy."""
        is_answer = None if self.weights is None else self.weights > 0
        if index in self.missing:
            is_answer = ~self.missing[index] if is_answer is None else is_answer & ~self.missing[index]
        return slice(None) if is_answer is None else is_answer

    def shown_as(self, names: Mapping[str, str]) -> "Dataset":
        """Gives some columns other names."""
        columns = [replace(column, name=names.get(column.name, column.name)) for column in self.columns]
        return replace(self, columns=tuple(columns))

    @classmethod
    def from_frame(
        cls, frame: pd.DataFrame, spellings: Mapping[str, Spelling] | None = None, weights: Floats | None = None
    ) -> "Dataset":
        if not frame.shape[0]:
            raise DataError("The table has no rows, so there is nothing to cluster.")
        if not frame.shape[1]:
            raise DataError(
                "Nothing varies that could be clustered: every column is constant, empty, an identifier, "
                "a date or free text. Switch on one that varies, or use another table."
            )
        spellings = spellings or {}
        # Rows of weight 0 are described too, as the rules count them and must be true of them.
        columns = [describe(str(name), cells, spellings.get(str(name))) for name, cells in frame.items()]
        data = cls.matching(columns, frame)
        if weights is None:
            return data

        data = replace(data, weights=weights)
        for index, column in enumerate(columns):
            rows = data.answers(index)
            if weights[rows].size:
                columns[index] = column.weighted(data.values[rows, index], weights[rows])
        return replace(cls.matching(columns, frame), weights=weights)

    @classmethod
    def matching(cls, columns: Sequence[Column], frame: pd.DataFrame) -> "Dataset":
        """Encodes the frame's columns of these names; other columns are ignored."""
        wanted = [column.name for column in columns]
        names = pd.Index([str(name) for name in frame.columns])
        check_distinct(names[names.isin(wanted)])
        absent = [name for name in wanted if name not in names]
        if absent:
            raise DataError(f"The model needs {listing(absent)}, but the table has only {listing(names)}.")
        frame = frame.set_axis(names, axis=1)[wanted]

        if all(map(_is_plain_number, columns)) and (frame.dtypes == np.float64).all():
            values = frame.to_numpy()
            if np.isfinite(values).all():  # the usual large table needs no copy
                return cls(tuple(columns), values, {})

        values = np.empty(frame.shape, order="F")
        missing = {}
        for index, column in enumerate(columns):
            values[:, index], is_missing = column.encode(frame[column.name])
            if is_missing.any():
                missing[index] = is_missing
        return cls(tuple(columns), values, missing)


def _is_plain_number(column: Column) -> bool:
    return column.is_number and not column.spelling.missing and not column.spelling.float32


def check_distinct(names: pd.Index) -> None:
    repeated = list(names[names.duplicated()].unique())
    if repeated:
        raise DataError(f"More than one column is named {listing(repeated)}. Give each its own name.")
