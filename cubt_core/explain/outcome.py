"""How an outcome that took no part in the clustering differs between the clusters."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import chi2_contingency, f_oneway, t

from cubt_core.common import Floats, quote
from cubt_core.explain.answers import Answers
from cubt_core.explain.profiles import Trait, traits_of

_Z = 1.96  # for intervals of 95%


@dataclass(frozen=True, eq=False)
class Outcome:
    trait: Trait  # a rate or a mean
    low: Floats
    high: Floats
    chance: float  # of differences this large if the clusters were alike

    def interval(self, at: int) -> str:
        return f"{self.trait.text(self.low[at])} to {self.trait.text(self.high[at])}"

    def sentence(self, titles: list[str]) -> str:
        trait = self.trait
        low, high = int(np.nanargmin(trait.values)), int(np.nanargmax(trait.values))
        ends = [f"{trait.text(trait.values[at])} in {quote(titles[at], 80)}" for at in (high, low)]
        verdict = "That is more than chance." if self.chance < 0.05 else "With these rows, that may be chance."
        overall = f"it is {trait.text(trait.overall)} overall"
        return f"{quote(trait.label)} runs from {ends[0]} down to {ends[1]}; {overall}. {verdict}"


def outcome_of(answers: Answers) -> Outcome | None:
    """For a column of two values, or of numbers. Several levels have no one rate."""
    found, n = list(traits_of(answers, every_level=True)), np.maximum(answers.answered, 1)
    if not 0 < len(found) <= 2 or (answers.answered > 0).sum() < 2:
        return None
    trait = min(found, key=lambda trait: trait.overall)
    if trait.measure == "rate":  # Wilson's interval, which stays within 0 and 1
        rate, ease = trait.values, 1 + _Z**2 / n
        middle, half = (rate + _Z**2 / (2 * n)) / ease, _Z * np.sqrt(rate * (1 - rate) / n + (_Z / (2 * n)) ** 2) / ease
        table = np.array([rate * n, (1 - rate) * n]).round()[:, answers.answered > 0]
        return Outcome(trait, np.maximum(middle - half, 0), middle + half, float(chi2_contingency(table).pvalue))
    scale, means = np.abs(answers.cells).max(), answers.means()
    cells = answers.cells / scale
    variances = answers.means((cells - means[answers.labels] / scale) ** 2)
    half = scale * t.ppf(0.975, np.where(n > 1, n - 1, np.nan)) * np.sqrt(variances / np.maximum(n - 1, 1))
    has_spread = np.nansum(variances) > 0
    groups = [cells[answers.labels == at] for at in np.flatnonzero(answers.answered)]
    trait = Trait(answers, "mean", None, means, float(cells.mean() * scale), trait.deviations, trait.totals)
    return Outcome(
        trait, means - half, means + half, float(f_oneway(*groups).pvalue) if has_spread else float(n.max() == 1)
    )
