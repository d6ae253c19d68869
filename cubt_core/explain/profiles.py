"""What each cluster is like, in the user's units. Filled-in cells never count as answers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from cubt_core.columns.kinds.base import Column
from cubt_core.columns.kinds.number import NumberColumn
from cubt_core.columns.totals import has_long_tail
from cubt_core.common import Floats, Ints
from cubt_core.explain.answers import Answers, rounded
from cubt_core.stages.fit import Fit

Measure = Literal["mean", "median", "rate"]
_RANKED = 10_000  # rows


@dataclass(frozen=True, eq=False)
class Trait:
    """A number column, or some of a column's levels, across the clusters."""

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
        return self.column.name if self.level is None else f"{self.column.name}: {self.level}"

    @property
    def strength(self) -> float:
        return float(self.answers.sizes @ self.deviations**2 / self.answers.sizes.sum())

    @property
    def is_quantity(self) -> bool:
        """Is it a rate or a number? A mean date is neither."""
        return self.measure == "rate" or self.column.is_number

    @property
    def indices(self) -> Floats:
        """100 is the whole table. NaN where a ratio says nothing."""
        if not self.is_quantity or self._is_calendar_year or self.overall <= 0 or (self.values < 0).any():
            return np.full(len(self.values), np.nan)
        return 100 * (self.values / self.overall)

    @property
    def _is_calendar_year(self) -> bool:
        column, cells = self.column, self.answers.cells
        if self.measure == "rate" or not isinstance(column, NumberColumn):
            return False
        return column.is_year(cells.min()) and column.is_year(cells.max())

    def text(self, value: float) -> str:
        if self.measure == "rate":
            return "–" if np.isnan(value) else f"{value:.1%}" if 0 < value < 0.095 else f"{value:.0%}"
        known = self.values[~np.isnan(self.values)]
        return rounded(self.column, value, float(known.max() / 2 - known.min() / 2))

    def cell(self, at: int) -> str:
        size, answered = self.answers.sizes[at], self.answers.answered[at]
        return (
            self.text(self.values[at]) if self.answers.is_telling[at] else f"{size - answered:,} of {size:,} unanswered"
        )


def _rate(answers: Answers, level: str | None, hits: Floats | Ints) -> Trait:
    share = float(hits.sum() / len(answers.cells))
    rates = np.where(answers.answered > 0, hits / np.maximum(answers.answered, 1), np.nan)
    # As in the distances, a rare level is not allowed to look extreme.
    deviations = np.nan_to_num(rates - share) / np.sqrt(max(share * (1 - share), 0.1))
    return Trait(answers, "rate", level, rates, share, deviations * answers.is_telling)


def _number(answers: Answers) -> Trait:
    cells, every = answers.cells, len(answers.cells) // _RANKED + 1
    scale = np.abs(cells).max()
    sample, labels = cells[::every] / scale, answers.labels[::every]
    _, value_of_row, counts = np.unique(sample, return_inverse=True, return_counts=True)
    ranks = (counts.cumsum() - counts / 2)[value_of_row]  # equal cells share their middle rank
    k = len(answers.sizes)
    deviations = np.bincount(labels, (ranks - ranks.mean()) / (ranks.std() or 1), k) / np.maximum(
        np.bincount(labels, minlength=k), 1
    )
    deviations *= answers.is_telling
    totals = None
    if answers.adds_up:
        sums = np.bincount(answers.labels, cells / scale, k)
        if sums.sum() > 0:
            totals = sums / sums.sum()
    if has_long_tail(sample) and np.median(sample) != sample.min():  # a median of 0 says too little
        return Trait(answers, "median", None, answers.medians(), float(np.median(cells / 2) * 2), deviations, totals)
    return Trait(answers, "mean", None, answers.means(), float((cells / scale).mean() * scale), deviations, totals)


def traits_of(answers: Answers, every_level: bool = False) -> Iterator[Trait]:
    """One line for a number, a yes/no or a scale of answers, and one for each level of any other column."""
    column, cells, k = answers.column, answers.cells, len(answers.sizes)
    if not cells.size or cells.min() == cells.max():
        return
    if (yes := answers.yes_level) is not None:
        yield _rate(answers, None, np.bincount(answers.labels, cells == yes, k))
    elif column.flag:
        for value in (cells.min(), cells.max()):
            yield _rate(answers, column.show(value), np.bincount(answers.labels, cells == value, k))
    elif not column.is_category:
        yield _number(answers)
    elif column.ordered and not every_level:
        above = answers.counts[:, ::-1].cumsum(axis=1)[:, ::-1]
        first = 1 + int(np.abs(above.sum(axis=0)[1:] / len(cells) - 0.5).argmin())
        yield _rate(answers, column.levels[first] + " or above" * (first + 1 < column.n_levels), above[:, first])
    else:
        yield from (_rate(answers, column.show(level), answers.counts[:, level]) for level in range(column.n_levels))


def traits(columns: Sequence[Answers]) -> list[Trait]:
    return by_strength([trait for answers in columns for trait in traits_of(answers)])


def by_strength(found: list[Trait]) -> list[Trait]:
    """Column by column, those that differ most between the clusters first."""
    by_column: dict[Answers, list[Trait]] = {}
    for trait in found:
        by_column.setdefault(trait.answers, []).append(trait)
    ranked = sorted(by_column.values(), key=lambda own: -max(trait.strength for trait in own))
    return [trait for own in ranked for trait in own]


def typical_rows(fit: Fit, cluster: int, how_many: int = 5) -> Ints:
    """The rows nearest to the cluster's centre; those with fewer missing cells first."""
    own = fit.labels[fit.matrix.rows] == cluster
    rows, points = fit.matrix.rows[own], fit.matrix.points[own]
    if not rows.size:  # an edit can make a cluster of rows that were not sampled
        return np.flatnonzero(fit.labels == cluster)[:how_many]
    gaps = sum((missing[rows] for missing in fit.data.missing.values()), np.zeros(len(rows)))
    return rows[np.lexsort((((points - points.mean(axis=0)) ** 2).sum(axis=1), gaps))[:how_many]]
