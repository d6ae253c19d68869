"""A column's answers by cluster, and how their summaries are rounded."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cubt_core.columns.dataset import Dataset
from cubt_core.columns.kinds.base import Column
from cubt_core.common import Bools, Floats, Ints
from cubt_core.reading.cells.levels import as_yes_or_no


@dataclass(frozen=True, eq=False)
class Answers:
    """One column's cells that are not missing, with their rows' clusters."""

    column: Column
    cells: Floats
    labels: Ints
    sizes: Ints  # of the clusters, answered or not
    defines: bool  # the clusters; otherwise it only describes them
    adds_up: bool  # so that each cluster has a share of its total

    @classmethod
    def of(
        cls, data: Dataset, labels: Ints, k: int, defines: bool = True, adding_up: Collection[str] = ()
    ) -> list["Answers"]:
        """One for each column. `adding_up` names those that add up."""
        sizes = np.bincount(labels, minlength=k)
        found = []
        for index, column in enumerate(data.columns):
            known = ~data.missing[index] if index in data.missing else slice(None)
            cells = data.values[:, index][known]
            found.append(cls(column, cells, labels[known], sizes, defines, column.name in adding_up))
        return found

    @cached_property
    def answered(self) -> Ints:
        return np.bincount(self.labels, minlength=len(self.sizes))

    @cached_property
    def is_telling(self) -> Bools:
        """By cluster: did half of it answer? What a few say does not describe it."""
        return 2 * self.answered >= self.sizes

    def means(self, values: Floats | None = None) -> Floats:
        """Of the cells, or of `values` that stand for them. NaN for a cluster with no answer."""
        values = self.cells if values is None else values
        means = np.bincount(self.labels, values / self.answered[self.labels], len(self.sizes))
        return np.where(self.answered > 0, means, np.nan)

    def medians(self) -> Floats:
        return np.array(
            [np.median(self.cells[self.labels == at] / 2) * 2 if n else np.nan for at, n in enumerate(self.answered)]
        )

    @cached_property
    def counts(self) -> Ints:
        """Clusters × levels."""
        shape = len(self.sizes), self.column.n_levels
        return np.bincount(self.labels * shape[1] + self.cells.astype(int), minlength=shape[0] * shape[1]).reshape(
            shape
        )

    @property
    def yes_level(self) -> int | None:
        """Of a yes/no column: the cell that means yes."""
        if self.column.flag:
            return 1 if self.cells.size and self.cells.max() == 1 else None
        meanings = [as_yes_or_no(level) for level in self.column.levels]
        return meanings.index("true") if sorted(meanings) == ["false", "true"] else None


def rounded(column: Column, value: float, spread: float = 0.0) -> str:
    """For summaries only; cuts are never rounded. A small `spread` keeps the digits that differ."""
    if np.isnan(value):
        return "–"
    return column.rounded(value, spread)
