"""Measures how an outcome that took no part in the clustering differs between the clusters."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import chi2_contingency, f, t

from cubt_core.common import Floats, quote
from cubt_core.profiles.answers import Answers
from cubt_core.profiles.traits import Trait, traits_of

_Z = 1.96  # the normal quantile for intervals of 95%
_SIGNIFICANCE = 0.05
_MAX_TITLE_LENGTH = 80  # characters


@dataclass(frozen=True, eq=False)
class Outcome:
    trait: Trait  # a rate or a mean
    low: Floats  # by cluster: the ends of its 95% confidence interval
    high: Floats
    chance: float  # the p-value: the chance of differences this large if the clusters were alike

    def interval(self, at: int) -> str:
        """Words the confidence interval of the cluster at this position."""
        low = self.trait.text(self.low[at])
        high = self.trait.text(self.high[at])
        return f"{low} to {high}"

    @property
    def span(self) -> str:
        """Words the range from the lowest cluster to the highest."""
        trait = self.trait
        return f"{trait.text(np.nanmin(trait.values))} to {trait.text(np.nanmax(trait.values))}"

    def sentence(self, titles: list[str]) -> str:
        trait = self.trait

        def value_in(cluster: int) -> str:
            title = quote(titles[cluster], _MAX_TITLE_LENGTH)
            return f"{trait.text(trait.values[cluster])} in {title}"

        highest = value_in(int(np.nanargmax(trait.values)))
        lowest = value_in(int(np.nanargmin(trait.values)))
        overall = trait.text(trait.overall)
        verdict = "With these rows, that may be chance."
        if self.chance < _SIGNIFICANCE:
            verdict = "That is more than chance."
        return f"{quote(trait.label)} runs from {highest} down to {lowest}; it is {overall} overall. {verdict}"


def outcome_of(answers: Answers, like: Outcome | None = None) -> Outcome | None:
    """Takes a column of two values, or of numbers. A column of more levels has no single rate, and gives None.

    `like` is the outcome of other rows, whose level is then the one that is counted.
    """
    traits = list(traits_of(answers, every_level=True))
    n_clusters_answering = (answers.answered > 0).sum()
    if like:
        traits = [trait for trait in traits if trait.level == like.trait.level]
    if len(traits) not in (1, 2) or n_clusters_answering < 2:
        return None
    trait = min(traits, key=lambda trait: trait.overall)  # of two levels, the rarer
    if trait.measure == "rate":
        return _rate_outcome(trait)
    return _mean_outcome(trait)


def _rate_outcome(trait: Trait) -> Outcome:
    """Uses Wilson's interval, which stays within 0 and 1, and a chi-squared test."""
    answered = trait.answers.answered
    n = np.maximum(trait.answers.effective, 1)
    rate = trait.values

    denominator = 1 + _Z**2 / n
    middle = (rate + _Z**2 / (2 * n)) / denominator
    variance = rate * (1 - rate) / n
    correction = (_Z / (2 * n)) ** 2
    half_width = _Z * np.sqrt(variance + correction) / denominator
    low = np.maximum(middle - half_width, 0)
    high = middle + half_width

    yes_and_no_counts = np.array([rate * n, (1 - rate) * n]).round(6)
    test = chi2_contingency(yes_and_no_counts[:, answered > 0])
    return Outcome(trait, low, high, float(test.pvalue))


def _mean_outcome(trait: Trait) -> Outcome:
    """Uses Student's t interval and a one-way analysis of variance. It takes means, even if the trait has medians."""
    answers = trait.answers
    n = np.maximum(answers.effective, 1)
    means = answers.means()
    scale = np.abs(answers.cells).max()
    scaled = answers.cells / scale  # so that sums and squares cannot overflow
    variances = answers.means((scaled - means[answers.labels] / scale) ** 2)

    degrees_of_freedom = np.where(n > 1.001, n - 1, np.nan)  # a single answer gives no interval
    standard_errors = np.sqrt(variances / degrees_of_freedom)
    half_width = scale * t.ppf(0.975, degrees_of_freedom) * standard_errors

    has_answers = answers.answered > 0
    chance = _chance_of_means(means[has_answers] / scale, variances[has_answers], n[has_answers])
    overall = answers.overall_mean(scaled) * scale
    mean_trait = Trait(answers, "mean", None, means, overall, trait.deviations, trait.totals)
    return Outcome(mean_trait, means - half_width, means + half_width, chance)


def _chance_of_means(means: Floats, variances: Floats, sizes: Floats) -> float:
    """Gives the p-value of the analysis of variance, from each cluster's mean, variance and effective size."""
    between = sizes @ (means - np.average(means, weights=sizes)) ** 2
    within = sizes @ variances
    n_groups = len(means)
    n_spare = sizes.sum() - n_groups
    if n_spare < 0.001:  # one answer in each cluster shows nothing
        return 1.0
    if not within:  # the answers differ only between the clusters
        return 0.0
    return float(f.sf(between / (n_groups - 1) / (within / n_spare), n_groups - 1, n_spare))
