"""Tells what each cluster is like, in the user's units. Filled-in cells never count as answers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy.stats import hypergeom, norm

from cubt_core.columns.kinds.base import Column
from cubt_core.columns.kinds.number import NumberColumn
from cubt_core.columns.row_weights import median
from cubt_core.columns.totals import has_long_tail
from cubt_core.common import Floats, Ints
from cubt_core.profiles.answers import Answers, middle_ranks, rounded
from cubt_core.stages.fit import Fit

Measure = Literal["mean", "median", "rate"]
_MAX_RANKED_ROWS = 10_000
_SIGNIFICANCE = 0.05
_SMALL_RATE = 0.095  # a rate that would round to under 10% is shown with a decimal
_MIN_RATE_VARIANCE = 0.1


@dataclass(frozen=True, eq=False)
class Trait:
    """A trait is a number column, or some of a column's levels, across the clusters."""

    answers: Answers
    measure: Measure
    level: str | None  # None for a number, and for the yes of a yes/no column
    values: Floats  # by cluster
    overall: float
    deviations: Floats  # from the whole table, in standard deviations of the ranks; 0 where most did not answer
    totals: Floats | None = None  # each cluster's share of the column's sum, where a sum makes sense

    @property
    def column(self) -> Column:
        return self.answers.column

    @property
    def label(self) -> str:
        if self.level is None:
            return self.column.name
        return f"{self.column.name}: {self.level}"

    @property
    def strength(self) -> float:
        """Measures how much the clusters differ, as the mean of their squared deviations, weighted by their sizes."""
        sizes = self.answers.sizes
        return float(sizes @ self.deviations**2 / sizes.sum())

    @property
    def is_quantity(self) -> bool:
        """Is it a rate or a number? A mean date is neither."""
        return self.measure == "rate" or self.column.is_number

    @property
    def indices(self) -> Floats:
        """Gives each cluster's value, where the whole table's is 100, and NaN where a ratio says nothing."""
        has_true_zero = self.is_quantity and not self._is_calendar_year
        if not has_true_zero or self.overall <= 0 or (self.values < 0).any():
            return np.full(len(self.values), np.nan)
        return 100 * (self.values / self.overall)

    @property
    def _is_calendar_year(self) -> bool:
        column = self.column
        if self.measure == "rate" or not isinstance(column, NumberColumn):
            return False
        cells = self.answers.cells
        return column.is_year(cells.min()) and column.is_year(cells.max())

    def text(self, value: float) -> str:
        """Rounds a value of this trait for people to read."""
        if self.measure == "rate":
            return _percentage(value)
        values = self.values[~np.isnan(self.values)]
        half_range = float(values.max() / 2 - values.min() / 2)  # halved first, so that it cannot overflow
        return rounded(self.column, value, half_range)

    def cell(self, at: int) -> str:
        """Gives what a profile table shows for the cluster at this position."""
        if self.answers.is_telling[at]:
            return self.text(self.values[at])
        size = self.answers.sizes[at]
        unanswered = size - self.answers.answered[at]
        return f"{unanswered:,} of {size:,} unanswered"


def _percentage(rate: float) -> str:
    if np.isnan(rate):
        return "–"
    if 0 < rate < _SMALL_RATE:
        return f"{rate:.1%}"
    return f"{rate:.0%}"


def _rate_trait(answers: Answers, level: str | None, counts: Floats) -> Trait:
    """`counts` are each cluster's rows that have the level."""
    overall = float(counts.sum() / answers.weight.sum())
    rates = counts / np.where(answers.answered > 0, answers.weight, np.nan)
    # As in the distances, a rare level is not allowed to look extreme.
    variance = max(overall * (1 - overall), _MIN_RATE_VARIANCE)
    deviations = np.nan_to_num(rates - overall) / np.sqrt(variance)
    return Trait(answers, "rate", level, rates, overall, _zero_where_few_answered(answers, deviations))


def _number_trait(answers: Answers) -> Trait:
    """Takes medians if the column has a long tail, and otherwise means."""
    cells = answers.cells
    n_clusters = len(answers.sizes)
    scale = np.abs(cells).max()  # cells are divided by it, so that their sums cannot overflow
    stride = len(cells) // _MAX_RANKED_ROWS + 1
    sample = cells[::stride] / scale
    weights = np.ones(len(sample)) if answers.weights is None else answers.weights[::stride]
    deviations = _mean_standardised_ranks(sample, answers.labels[::stride], weights, n_clusters)
    deviations = _zero_where_few_answered(answers, deviations)

    totals = None
    if answers.adds_up:
        sums = answers.sums(cells / scale)
        if sums.sum() > 0:
            totals = sums / sums.sum()

    # A median that is also the lowest value, usually 0, says too little.
    if has_long_tail(sample) and np.median(sample) != sample.min():
        return Trait(answers, "median", None, answers.medians(), median(cells, answers.weights), deviations, totals)
    mean = answers.overall_mean(cells / scale) * scale
    return Trait(answers, "mean", None, answers.means(), mean, deviations, totals)


def _mean_standardised_ranks(cells: Floats, labels: Ints, weights: Floats, n_clusters: int) -> Floats:
    """Measures how far each cluster's mean rank lies from that of all cells, in standard deviations."""
    ranks = middle_ranks(cells, weights)
    ranks -= np.average(ranks, weights=weights)
    standardised = ranks / (np.sqrt(np.average(ranks**2, weights=weights)) or 1)
    sums = np.bincount(labels, weights=standardised * weights, minlength=n_clusters)
    sizes = np.bincount(labels, weights, minlength=n_clusters)
    return np.asarray(sums / np.where(sizes > 0, sizes, 1))


def _zero_where_few_answered(answers: Answers, deviations: Floats) -> Floats:
    return np.where(answers.is_telling, deviations, 0.0)


def _scale_trait(answers: Answers) -> Trait:
    """Gives the rate of an ordered level or above, at the level that comes nearest to halving the table."""
    column = answers.column
    # Clusters × levels: running totals from the highest level down.
    at_or_above = np.flip(np.flip(answers.counts, axis=1).cumsum(axis=1), axis=1)
    shares = at_or_above.sum(axis=0) / answers.weight.sum()
    # Every row is at or above the lowest level, so that one is skipped.
    level = 1 + int(np.abs(shares[1:] - 0.5).argmin())
    label = column.levels[level]
    if level < column.n_levels - 1:
        label += " or above"
    return _rate_trait(answers, label, at_or_above[:, level])


def _counts_of(answers: Answers, value: float) -> Floats:
    """Counts each cluster's cells with this value."""
    return answers.sums(answers.cells == value)


def traits_of(answers: Answers, every_level: bool = False) -> Iterator[Trait]:
    """Gives one trait for a number, a yes/no or a scale of answers, and one for each level of any other column."""
    column = answers.column
    cells = answers.cells
    if not cells.size or cells.min() == cells.max():
        return
    yes_level = answers.yes_level
    if yes_level is not None:
        yield _rate_trait(answers, None, _counts_of(answers, yes_level))
    elif column.flag:
        for value in (cells.min(), cells.max()):
            yield _rate_trait(answers, column.show(value), _counts_of(answers, value))
    elif not column.is_category:
        yield _number_trait(answers)
    elif column.ordered and not every_level:
        yield _scale_trait(answers)
    else:
        for level in range(column.n_levels):
            yield _rate_trait(answers, column.show(level), answers.counts[:, level])


def traits(columns: Sequence[Answers]) -> list[Trait]:
    all_traits: list[Trait] = []
    for answers in columns:
        all_traits += traits_of(answers)
    return by_strength(all_traits)


def by_strength(found: list[Trait]) -> list[Trait]:
    """A column's traits stay together. The columns that differ most between the clusters come first."""
    by_column: dict[Answers, list[Trait]] = {}
    for trait in found:
        by_column.setdefault(trait.answers, []).append(trait)

    def greatest_strength(column_traits: list[Trait]) -> float:
        return max(trait.strength for trait in column_traits)

    ranked = []
    for column_traits in sorted(by_column.values(), key=greatest_strength, reverse=True):
        ranked += column_traits
    return ranked


def typical_rows(fit: Fit, cluster: int, how_many: int = 5) -> Ints:
    """Gives the rows nearest to the cluster's centre; those with fewer missing cells first."""
    matrix = fit.matrix
    is_member = fit.labels[matrix.rows] == cluster
    rows = matrix.rows[is_member]
    if not rows.size:  # an edit can make a cluster of rows that were not sampled
        return np.flatnonzero(fit.labels == cluster)[:how_many]

    n_missing = np.zeros(len(rows))
    for is_missing in fit.data.missing.values():
        n_missing += is_missing[rows]
    points = matrix.points[is_member]
    squared_distances = ((points - points.mean(axis=0)) ** 2).sum(axis=1)
    order = np.lexsort((squared_distances, n_missing))  # the last key sorts first
    return np.asarray(pd.unique(rows[order])[:how_many])  # a weighted row is in the matrix more than once


def directions(shown: Sequence[Trait], n_traits: int) -> list[Ints]:
    """Gives, by trait and cluster, 1 if it lies above the other rows beyond chance, -1 if below, and otherwise 0.

    The traits were picked from `n_traits`, some of which would differ by luck. So the 5% is shared out over all the
    comparisons (Bonferroni's correction).
    """
    marks = []
    for trait in shown:
        is_beyond_chance = p_values(trait) < _SIGNIFICANCE / (n_traits * len(trait.values))
        # The test is on ranks. A mean that a few large values pull the other way gets no mark.
        direction = np.sign(trait.deviations)
        agrees = direction == np.sign(trait.values - trait.overall)
        marks.append(np.where(is_beyond_chance & agrees, direction, 0).astype(int))
    return marks


def p_values(trait: Trait) -> Floats:
    """Tests each cluster against all other rows, two-sided. Weighted answers count by their effective number."""
    sizes = trait.answers.effective
    if trait.measure == "rate":
        return _fisher(np.nan_to_num(trait.values), sizes)
    # The Mann-Whitney test, in its normal form. Only a sample of a long column was ranked.
    sizes = sizes / (len(trait.answers.cells) // _MAX_RANKED_ROWS + 1)
    total = sizes.sum()
    z = trait.deviations * np.sqrt(sizes * max(total - 1, 0) / np.maximum(total - sizes, 1))
    return np.asarray(2 * norm.sf(np.abs(z)))


def _fisher(rates: Floats, sizes: Floats) -> Floats:
    """Runs Fisher's exact test, as twice the smaller tail."""
    n = sizes.round().astype(int)
    yes = (rates * n).round().astype(int)
    shape = (n.sum(), yes.sum(), n)
    smaller_tail = np.minimum(hypergeom.cdf(yes, *shape), hypergeom.sf(yes - 1, *shape))
    return np.asarray(np.minimum(2 * smaller_tail, 1))
