"""What moved between the fitted table and a new one, and whether so many rows can tell."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd

from cubt_core.common import Ints, count, listing, quote
from cubt_core.explain.answers import rounded
from cubt_core.model.model import Average, Model

_NOTICED = 0.02  # of all rows: a smaller change in a share is not worth a sentence
_MATTERS = 0.1  # standard deviations


def _limit(n_tests: int) -> float:
    """In standard errors, so that of many comparisons only one file in twenty has any past it by chance."""
    return -NormalDist().inv_cdf(0.025 / max(1, n_tests))


def share_findings(model: Model, counts: Ints) -> list[str]:
    fitted = np.array(model.cluster_sizes)
    then, now, pooled = fitted / fitted.sum(), counts / counts.sum(), (fitted + counts) / (fitted + counts).sum()
    chance = _limit(len(then) if len(then) > 2 else 1) * np.sqrt(
        pooled * (1 - pooled) * (1 / counts.sum() + 1 / fitted.sum())
    )
    lines = []
    for at in np.argsort(-np.abs(now - then), kind="stable"):
        if (change := abs(now[at] - then[at])) >= min(_NOTICED, then[at] / 2):
            doubt = (
                f"With {count(int(counts.sum()), 'row')}, chance alone could move it by {chance[at] * 100:.0f} points, "
                "so this cannot be told from noise."
            )
            verdict = "That is more than chance." if change > chance[at] else doubt
            name = quote(model.titles[at], 80) if model.names and model.names[at] else f"Cluster {model.numbers[at]}"
            lines.append(f"{name} went from {then[at]:.1%} of the rows to {now[at]:.1%}. {verdict}")
    unseen = f" So few rows cannot rule out a real shift of up to {chance.max() * 100:.0f} points." * bool(
        chance.max() > 0.05
    )
    return lines or [f"No cluster's share moved by more than {np.abs(now - then).max() * 100:.1f} points.{unseen}"]


@dataclass(frozen=True)
class Change:
    model: Model
    then: Average
    now: Average
    limit: float

    @property
    def size(self) -> float:
        """In standard deviations."""
        spread = float(np.hypot(self.then.spread / 2, self.now.spread / 2)) * np.sqrt(2)
        return (
            abs(self.now.mean / 2 - self.then.mean / 2) / spread * 2
            if spread
            else float(self.now.mean != self.then.mean)
        )

    @property
    def has_moved(self) -> bool:
        return bool(self.size > max(_MATTERS, self.limit * np.sqrt(1 / self.then.rows + 1 / self.now.rows)))

    @property
    def label(self) -> str:
        column = self.model.columns[self.then.column]
        return column.name if self.then.level is None else f"{column.name}: {column.show(self.then.level)}"

    def text(self, then: float | None, now: float | None) -> str:
        column = self.model.columns[self.then.column]
        is_rate = self.then.level is not None or (column.flag and 0 < self.then.mean < 1)
        return " → ".join(
            "–" if mean is None else f"{mean:.{int(0 < mean < 0.1)}%}" if is_rate else rounded(column, mean)
            for mean in (then, now)
        )


def changes(model: Model, averages: Sequence[Average]) -> list[Change]:
    """The largest first."""
    fitted, limit = {(each.column, each.level): each for each in model.baseline}, _limit(len(averages))
    found = [Change(model, fitted[now.column, now.level], now, limit) for now in averages]
    return sorted(found, key=lambda change: -change.size)


def column_findings(model: Model, found: list[Change]) -> list[str]:
    if not model.baseline:
        return ["This model was saved without a profile, so its columns cannot be compared."]
    moved = {change.then.column: change for change in reversed(found) if change.has_moved}
    largest = sorted(moved.values(), key=lambda change: -change.size)
    parts = [f"{listing([change.label])} ({change.text(change.then.mean, change.now.mean)})" for change in largest]
    if not parts:
        return [
            "No column's average moved by more than chance could explain."
            if found
            else "Too few rows to compare the columns."
        ]
    return [f"Moved by more than chance: {', '.join(parts[:8])}{f' and {len(parts) - 8} more' * (len(parts) > 8)}."]


def then_and_now(model: Model, found: list[Change]) -> pd.DataFrame:
    lines = [
        [
            change.label,
            change.text(change.then.mean, change.now.mean),
            "moved" if change.has_moved else "",
            *(change.text(*pair) for pair in zip(change.then.by_cluster, change.now.by_cluster, strict=True)),
        ]
        for change in found
    ]
    return pd.DataFrame(lines, columns=["Column", "All rows", "", *model.titles])
