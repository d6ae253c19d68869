"""Builds the table of `CUBT.profile`, with a line for each cluster and number, or level."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cubt_core.columns.kinds.base import Column
from cubt_core.common import Floats, Ints
from cubt_core.profiles.answers import Answers


@dataclass(frozen=True, eq=False)
class Means:
    """Holds one column's figures. They are taken in memory or in an engine."""

    column: Column
    answered: Ints  # by cluster
    values: Floats  # clusters × levels: their shares. A number has one entry, its mean.
    weight: Floats  # of each cluster's answers; without row weights, their number

    @classmethod
    def of(cls, answers: Answers) -> "Means":
        if answers.column.is_category:
            values = answers.counts / np.where(answers.answered > 0, answers.weight, np.nan)[:, None]
        else:
            values = answers.means()[:, None]
        return cls(answers.column, answers.answered, values, answers.weight)


def profile_table(columns: Sequence[Means], numbers: Sequence[int]) -> pd.DataFrame:
    """`numbers` are the numbers that people know the clusters by."""
    lines = []
    for means in columns:
        column = means.column
        answered = means.answered
        shares = means.weight / (means.weight.sum() or np.nan)  # NaN if nobody answered
        overall = shares @ np.nan_to_num(means.values)
        for position, values in enumerate(means.values.T):
            level = None
            if column.is_category:
                level = column.show(position)
            for number, value, count in zip(numbers, values, answered, strict=True):
                lines.append((number, column.name, level, value, overall[position], count))
    table = pd.DataFrame(lines, columns=["cluster", "column", "level", "value", "overall", "answered"])
    return table.sort_values("cluster", kind="stable", ignore_index=True)
