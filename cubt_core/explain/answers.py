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
    sizes: Ints  # the rows in each cluster, whether they answered or not
    defines: bool  # the column defines the clusters; otherwise it only describes them
    adds_up: bool  # its sum makes sense, so each cluster has a share of the total

    @classmethod
    def of(
        cls, data: Dataset, labels: Ints, k: int, defines: bool = True, adding_up: Collection[str] = ()
    ) -> list["Answers"]:
        """One for each column. `adding_up` names those that add up."""
        sizes = np.bincount(labels, minlength=k)
        all_answers = []
        for index, column in enumerate(data.columns):
            answered_rows: Bools | slice = slice(None)  # a slice takes every row without a copy
            if index in data.missing:
                answered_rows = ~data.missing[index]
            cells = data.values[:, index][answered_rows]
            adds_up = column.name in adding_up
            all_answers.append(cls(column, cells, labels[answered_rows], sizes, defines, adds_up))
        return all_answers

    @cached_property
    def answered(self) -> Ints:
        """The number of answers in each cluster."""
        return np.bincount(self.labels, minlength=len(self.sizes))

    @cached_property
    def is_telling(self) -> Bools:
        """By cluster: did at least half of its rows answer? The answers of a few do not describe it."""
        return 2 * self.answered >= self.sizes

    def means(self, values: Floats | None = None) -> Floats:
        """Each cluster's mean of the cells, or of `values` that stand for them. NaN for a cluster with no answer."""
        if values is None:
            values = self.cells
        # Dividing before adding keeps huge values from overflowing.
        contributions = values / self.answered[self.labels]
        means = np.bincount(self.labels, weights=contributions, minlength=len(self.sizes))
        return np.where(self.answered > 0, means, np.nan)

    def medians(self) -> Floats:
        """Each cluster's median. NaN for a cluster with no answer."""
        medians = np.full(len(self.sizes), np.nan)
        for cluster in np.flatnonzero(self.answered):
            # Halving keeps the sum of the two middle values from overflowing.
            halves = self.cells[self.labels == cluster] / 2
            medians[cluster] = np.median(halves) * 2
        return medians

    @cached_property
    def counts(self) -> Ints:
        """Clusters × levels: the number of answers."""
        n_clusters = len(self.sizes)
        n_levels = self.column.n_levels
        flat_positions = self.labels * n_levels + self.cells.astype(int)
        counts = np.bincount(flat_positions, minlength=n_clusters * n_levels)
        return counts.reshape(n_clusters, n_levels)

    @property
    def yes_level(self) -> int | None:
        """The cell that means yes, if this is a yes/no column."""
        if self.column.flag:
            if self.cells.size and self.cells.max() == 1:
                return 1
            return None
        meanings = [as_yes_or_no(level) for level in self.column.levels]
        if sorted(meanings) == ["false", "true"]:
            return meanings.index("true")
        return None


def rounded(column: Column, value: float, spread: float = 0.0) -> str:
    """For summaries only; cuts are never rounded. A small `spread` keeps the digits that differ."""
    if np.isnan(value):
        return "–"
    return column.rounded(value, spread)
