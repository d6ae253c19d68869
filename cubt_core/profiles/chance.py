"""Which differences between a cluster and the other rows are beyond chance."""

from collections.abc import Sequence

import numpy as np
from scipy.stats import hypergeom, norm

from cubt_core.common import Floats, Ints
from cubt_core.profiles.traits import MAX_RANKED_ROWS, Trait

_SIGNIFICANCE = 0.05


def directions(shown: Sequence[Trait], n_traits: int) -> list[Ints]:
    """By trait and cluster: 1 if it lies above the other rows beyond chance, -1 if below, and otherwise 0.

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
    """By cluster, against all other rows, and two-sided. Weighted answers count by their effective number."""
    sizes = trait.answers.effective
    if trait.measure == "rate":
        return _fisher(np.nan_to_num(trait.values), sizes)
    # The Mann-Whitney test, in its normal form. Only a sample of a long column was ranked.
    sizes = sizes / (len(trait.answers.cells) // MAX_RANKED_ROWS + 1)
    total = sizes.sum()
    z = trait.deviations * np.sqrt(sizes * max(total - 1, 0) / np.maximum(total - sizes, 1))
    return np.asarray(2 * norm.sf(np.abs(z)))


def _fisher(rates: Floats, sizes: Floats) -> Floats:
    """Fisher's exact test, as twice the smaller tail."""
    n = sizes.round().astype(int)
    yes = (rates * n).round().astype(int)
    shape = (n.sum(), yes.sum(), n)
    smaller_tail = np.minimum(hypergeom.cdf(yes, *shape), hypergeom.sf(yes - 1, *shape))
    return np.asarray(np.minimum(2 * smaller_tail, 1))
