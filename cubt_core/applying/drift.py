"""What moved between the fitted table and a new one, and whether so many rows can tell."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd

from cubt_core.common import Floats, count, listing, plural, quote
from cubt_core.model.model import Average, Model
from cubt_core.notes import Kind, Note
from cubt_core.profiles.answers import rounded

_MIN_SHARE_CHANGE = 0.02  # of all rows: a smaller change in a cluster's share is not worth a sentence
_WIDE_MARGIN = 0.05  # of all rows: if chance alone can move a share by more, "nothing moved" needs a warning
_MIN_COLUMN_CHANGE = 0.1  # standard deviations
_MAX_LISTED = 8  # columns in a sentence
_UNIT_RATIO = 50  # a typical value that changes so many times over is in other units
_FEWEST_TO_COMPARE = 20  # cells. Fewer may all be large by chance.
_SAMPLE = 10_000  # cells


def _critical_value(n_tests: int) -> float:
    """Gives the standard errors past which, of many comparisons, only one file in twenty has any by chance.

    This is a two-sided test at 5%, with Bonferroni's correction.
    """
    return -NormalDist().inv_cdf(0.025 / max(1, n_tests))


def share_findings(model: Model, recounted: Model) -> list[str]:
    """Gives a sentence for each cluster whose share moved, the largest change first. `recounted` has the new rows."""
    then = np.array(model.shares)
    now = np.array(recounted.shares)
    shifts = np.abs(now - then)
    margins = _chance_margins(then * model.effective_rows, now * recounted.effective_rows)

    lines = []
    for position in np.argsort(-shifts, kind="stable"):
        # A small cluster that gained or lost half of its share is worth a sentence too.
        threshold = min(_MIN_SHARE_CHANGE, then[position] / 2)
        if shifts[position] >= threshold:
            name = _cluster_name(model, position)
            verdict = _verdict(shifts[position], margins[position], sum(recounted.cluster_sizes))
            lines.append(
                f"{name} went from {then[position]:.1%} of the {plural(model.noun)} to {now[position]:.1%}. {verdict}"
            )
    if lines:
        return lines

    line = f"No cluster's share moved by more than {shifts.max() * 100:.1f} points."
    if margins.max() > _WIDE_MARGIN:
        line += f" So few rows cannot rule out a real shift of up to {margins.max() * 100:.0f} points."
    return [line]


def _chance_margins(fitted: Floats, counts: Floats) -> Floats:
    """Says how far chance alone could move each cluster's share, by the z-test for two proportions."""
    both = fitted + counts
    pooled = both / both.sum()
    variances = pooled * (1 - pooled) * (1 / counts.sum() + 1 / fitted.sum())
    n_tests = len(fitted) if len(fitted) > 2 else 1  # of two shares, one tells the other
    return _critical_value(n_tests) * np.sqrt(variances)


def _cluster_name(model: Model, position: int) -> str:
    if model.names and model.names[position]:
        return quote(model.numbered_titles[position], 80)
    return f"Cluster {model.numbers[position]}"


def _verdict(shift: float, margin: float, n_rows: int) -> str:
    if shift > margin:
        return "That is more than chance."
    return (
        f"If these {count(n_rows, 'row')} are a fresh sample, that cannot be told from noise, "
        f"which could move it by {margin * 100:.0f} points."
    )


@dataclass(frozen=True)
class Change:
    """One average, in the fitted table and in the new one."""

    model: Model
    then: Average
    now: Average
    limit: float  # in standard errors: chance can explain a change up to this

    @property
    def size(self) -> float:
        """Gives the difference of the means, in pooled standard deviations."""
        # Everything is halved first, so that huge numbers do not overflow.
        spread = float(np.hypot(self.then.spread / 2, self.now.spread / 2)) * np.sqrt(2)
        if not spread:
            return float(self.now.mean != self.then.mean)
        half_difference = abs(self.now.mean / 2 - self.then.mean / 2)
        return half_difference / spread * 2

    @property
    def has_moved(self) -> bool:
        """Is the change both large enough to matter, and more than chance?"""
        standard_error = np.sqrt(1 / self.then.rows + 1 / self.now.rows)
        return bool(self.size > max(_MIN_COLUMN_CHANGE, self.limit * standard_error))

    @property
    def is_in_other_units(self) -> bool:
        """Have the mean and the spread both changed many times over? Customers do not change like that."""
        if not self.model.columns[self.then.column].is_number:
            return False
        return differ_in_units(self.then.mean, self.now.mean) and differ_in_units(self.then.spread, self.now.spread)

    @property
    def label(self) -> str:
        column = self.model.columns[self.then.column]
        if self.then.level is None:
            return column.name
        return f"{column.name}: {column.show(self.then.level)}"

    def text(self, then: float | None, now: float | None) -> str:
        return f"{self._mean_text(then)} → {self._mean_text(now)}"

    def _mean_text(self, mean: float | None) -> str:
        if mean is None:
            return "–"
        column = self.model.columns[self.then.column]
        is_share_of_level = self.then.level is not None
        is_share_of_yes = column.flag and 0 < self.then.mean < 1
        if not (is_share_of_level or is_share_of_yes):
            return rounded(column, mean)
        if 0 < mean < 0.1:
            return f"{mean:.1%}"
        return f"{mean:.0%}"


def changes(model: Model, averages: Sequence[Average]) -> list[Change]:
    """Sets each new average beside the fitted one, the largest change first."""
    fitted = {(average.column, average.level): average for average in model.baseline}
    limit = _critical_value(len(averages))
    compared = [Change(model, fitted[now.column, now.level], now, limit) for now in averages]
    return sorted(compared, key=lambda change: -change.size)


def column_findings(model: Model, all_changes: list[Change]) -> list[str]:
    """Says which columns moved. `all_changes` has the largest first."""
    if not model.baseline:
        return ["This model was saved without a profile, so its columns cannot be compared."]
    if not all_changes:
        return ["Too few rows to compare the columns."]

    on_units = []
    for change in all_changes:
        if change.is_in_other_units:
            means = change.text(change.then.mean, change.now.mean)
            on_units.append(f"{quote(change.label)} seems to be in other units ({means}). Convert it, and label again.")
    return on_units + _movements([change for change in all_changes if not change.is_in_other_units], bool(on_units))


def _movements(all_changes: list[Change], is_about_others: bool) -> list[str]:
    largest_by_column = {}
    for change in reversed(all_changes):  # a larger change comes later, and replaces a smaller one
        if change.has_moved:
            largest_by_column[change.then.column] = change
    if not largest_by_column:
        subject = "No other column's" if is_about_others else "No column's"
        return [f"{subject} average moved by more than chance could explain."]

    moved = sorted(largest_by_column.values(), key=lambda change: -change.size)
    parts = []
    for change in moved[:_MAX_LISTED]:
        means = change.text(change.then.mean, change.now.mean)
        parts.append(f"{listing([change.label])} ({means})")
    listed = ", ".join(parts)
    if len(moved) > _MAX_LISTED:
        listed += f" and {len(moved) - _MAX_LISTED} more"
    return [f"Moved by more than chance: {listed}."]


def then_and_now(model: Model, found: list[Change]) -> pd.DataFrame:
    """Gives a row for each change, with its means in all rows and in each cluster."""
    rows = []
    for change in found:
        overall = change.text(change.then.mean, change.now.mean)
        mark = "moved" if change.has_moved else ""
        row = [change.label, overall, mark]
        for then, now in zip(change.then.by_cluster, change.now.by_cluster, strict=True):
            row.append(change.text(then, now))
        rows.append(row)
    return pd.DataFrame(rows, columns=["Column", "All rows", "", *model.numbered_titles])


def differ_in_units(one: float, other: float) -> bool:
    """Compares two typical values of a column. One of 0 says nothing of its scale."""
    smaller, larger = sorted([abs(one), abs(other)])
    return 0 < smaller <= larger / _UNIT_RATIO


def doubts_on_units(model: Model, name: str, cells: pd.Series) -> list[Note]:
    """Checks new numbers. Other units change the spread too, and give values that suit no cluster."""
    fitted = next((average for average in model.baseline if model.columns[average.column].name == name), None)
    sample = cells.iloc[:: len(cells) // _SAMPLE + 1].dropna().astype(float)
    if fitted is None or fitted.level is not None or len(sample) < _FEWEST_TO_COMPARE:
        return []
    then = model.columns[fitted.column].fill
    now = float(sample.median())
    largest = float(sample.abs().max()) or 1.0  # dividing by it keeps the squares from overflowing
    spread = float((sample / largest).std()) * largest
    if not differ_in_units(then, now) or not differ_in_units(fitted.spread, spread):
        return []
    if any(mean and 1 / 2 < now / mean < 2 for mean in fitted.by_cluster):
        return []
    wording = "{column} is typically {now} here, but was {then} when fitted. Check its units and decimal mark."
    return [Note(Kind.DOUBT, wording, [name], {"now": f"{now:,.6g}", "then": f"{then:,.6g}"})]
