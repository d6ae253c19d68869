"""Sums up a column's answers by cluster, and rounds the results."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cubt_core.columns.dataset import Dataset
from cubt_core.columns.kinds.base import Column
from cubt_core.columns.row_weights import median
from cubt_core.common import Bools, Floats, Ints
from cubt_core.reading.cells.levels import as_yes_or_no


@dataclass(frozen=True, eq=False)
class Answers:
    """Holds one column's cells that are not missing, with their rows' clusters."""

    column: Column
    cells: Floats
    labels: Ints
    sizes: Ints  # the rows in each cluster, whether they answered or not
    defines: bool  # the column defines the clusters; otherwise it only describes them
    adds_up: bool  # its sum makes sense, so each cluster has a share of the total
    weights: Floats | None = None  # of the answers. Rows that weigh nothing are left out altogether.

    @classmethod
    def of(
        cls, data: Dataset, labels: Ints, k: int, defines: bool = True, adding_up: Collection[str] = ()
    ) -> list["Answers"]:
        """Gives the answers of each column. `adding_up` names those that add up."""
        sizes = np.bincount(labels if data.weights is None else labels[data.counted_rows], minlength=k)
        all_answers = []
        for index, column in enumerate(data.columns):
            rows = data.answers(index)
            weights = None if data.weights is None else data.weights[rows]
            adds_up = column.name in adding_up
            all_answers.append(cls(column, data.values[:, index][rows], labels[rows], sizes, defines, adds_up, weights))
        return all_answers

    def among(self, is_kept: Bools) -> "Answers":
        """Keeps only some of the answers."""
        labels = self.labels[is_kept]
        sizes = np.bincount(labels, minlength=len(self.sizes))
        weights = None if self.weights is None else self.weights[is_kept]
        return replace(self, cells=self.cells[is_kept], labels=labels, sizes=sizes, weights=weights)

    def sums(self, values: Floats | Bools) -> Floats:
        """Gives each cluster's weighted sum of `values`, which stand for the cells."""
        weighted = values if self.weights is None else values * self.weights
        return np.bincount(self.labels, weighted, minlength=len(self.sizes)).astype(float)

    @cached_property
    def weight(self) -> Floats:
        """Gives the weight of each cluster's answers. Without row weights, that is their number."""
        return np.bincount(self.labels, self.weights, minlength=len(self.sizes)).astype(float)

    @cached_property
    def effective(self) -> Floats:
        """Gives each cluster's effective number of answers, after Kish. Intervals go by it."""
        if self.weights is None:
            return self.weight
        return self.weight**2 / np.where(self.answered > 0, self.sums(self.weights), 1)

    def overall_mean(self, values: Floats) -> float:
        return float(np.average(values, weights=self.weights))

    @cached_property
    def answered(self) -> Ints:
        """Counts the answers in each cluster."""
        return np.bincount(self.labels, minlength=len(self.sizes))

    @cached_property
    def is_telling(self) -> Bools:
        """Marks the clusters in which at least half of the rows answered. The answers of a few do not describe it."""
        return 2 * self.answered >= self.sizes

    def means(self, values: Floats | None = None) -> Floats:
        """Gives each cluster's mean of the cells, or of `values` that stand for them, and NaN if it has no answer."""
        if values is None:
            values = self.cells
        means = self.sums(values / self.weight[self.labels])  # dividing first keeps huge values from overflowing
        return np.where(self.answered > 0, means, np.nan)

    def medians(self) -> Floats:
        """Gives each cluster's median, and NaN if it has no answer."""
        medians = np.full(len(self.sizes), np.nan)
        for cluster in np.flatnonzero(self.answered):
            rows = self.labels == cluster
            medians[cluster] = median(self.cells[rows], None if self.weights is None else self.weights[rows])
        return medians

    @cached_property
    def counts(self) -> Floats:
        """Gives the number of answers, or their weight, as clusters × levels."""
        n_clusters = len(self.sizes)
        n_levels = self.column.n_levels
        flat_positions = self.labels * n_levels + self.cells.astype(int)
        counts = np.bincount(flat_positions, self.weights, minlength=n_clusters * n_levels).astype(float)
        return counts.reshape(n_clusters, n_levels)

    @property
    def yes_level(self) -> int | None:
        """Gives the cell that means yes, if this is a yes/no column."""
        if self.column.flag:
            if self.cells.size and self.cells.max() == 1:
                return 1
            return None
        meanings = [as_yes_or_no(level) for level in self.column.levels]
        if sorted(meanings) == ["false", "true"]:
            return meanings.index("true")
        return None


def rounded(column: Column, value: float, spread: float = 0.0) -> str:
    """Rounds a summary, and never a cut. A small `spread` keeps the digits that differ."""
    if np.isnan(value):
        return "–"
    return column.rounded(value, spread)


def middle_ranks(cells: Floats, weights: Floats) -> Floats:
    """Gives each cell the weight of the cells below it. Half of the equal cells count as below."""
    _, value_of_row = np.unique(cells, return_inverse=True)
    by_value = np.bincount(value_of_row, weights)
    ranks: Floats = (by_value.cumsum() - by_value / 2)[value_of_row]
    return ranks
