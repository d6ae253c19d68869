"""Rating steps, the levels of a lone category and filled-in cells all pile rows up without being groups."""

import numpy as np

from cubt_core.columns.matrix import Matrix
from cubt_core.common import Bools, Floats
from cubt_core.stages.adaptive.preparing import Prepared

_DONORS = 500


def blurred(matrix: Matrix, rng: np.random.Generator) -> Floats:
    """The points with those piles spread out. Only the evidence for gaps is taken here."""
    if isinstance(matrix, Prepared) and matrix.is_reduced:
        return matrix.points
    indices = [index for index, column in enumerate(matrix.columns) if not column.is_category]
    is_level = np.repeat([c.is_category for c in matrix.columns], [c.n_levels or 1 for c in matrix.columns])
    numbers, levels = matrix.points[:, ~is_level], matrix.points[:, is_level]
    known = np.ones(numbers.shape, dtype=bool)
    for place, index in enumerate(indices):
        if index in matrix.missing:
            known[:, place] = ~matrix.missing[index]
        numbers[:, place] += _step(matrix.values[:, index], numbers[:, place]) * rng.uniform(-0.5, 0.5, len(numbers))
    _borrow_missing(numbers, known, rng)
    if not levels.any():
        return numbers
    # Only what several category columns agree on stands out of this noise.
    levels -= levels.mean(axis=0)
    variances, axes = np.linalg.eigh(levels.T @ levels / len(levels))
    leading = levels @ axes[:, variances > min(1.25, variances[-1] * 0.999)]
    return np.column_stack([numbers, leading + rng.normal(0, 0.9 / matrix.unit, leading.shape)])


def _step(values: Floats, scaled: Floats) -> Floats | float:
    """The column's resolution at each row, in scaled units; 0 if it is not coarse."""
    distinct, first, which = np.unique(values / 2, return_index=True, return_inverse=True)
    if not 1 < len(distinct) <= len(values) / 2:
        return 0.0
    steps = np.diff(distinct)
    step = np.quantile(steps, 0.5, method="lower")
    with np.errstate(all="ignore"):
        if len(distinct) <= 10 and not np.allclose(steps / steps.min(), np.round(steps / steps.min()), atol=0.1):
            return 0.0  # a few uneven values, such as price tiers, really are apart
        rises = np.diff(scaled[first]) * np.minimum(step / steps, 1)
    local = np.maximum(np.append(rises, 0), np.append(0, rises))[which]
    # A column that is nearly always one value has a huge step, and must not become noise.
    return np.minimum(local, 2 * np.abs(scaled - scaled.mean()).mean())


def _borrow_missing(numbers: Floats, known: Bools, rng: np.random.Generator) -> None:
    """Each missing cell takes the value of a row that is alike in the other columns."""
    for place in np.flatnonzero(known.any(axis=0) & ~known.all(axis=0)):
        lacking = np.flatnonzero(~known[:, place])
        donors = numbers[rng.permutation(np.flatnonzero(known[:, place]))[:_DONORS]]
        mask = known[lacking].astype(float)
        distances = mask @ (donors**2).T - 2 * (numbers[lacking] * mask) @ donors.T
        chosen = np.where(mask.any(axis=1), distances.argmin(axis=1), rng.integers(len(donors), size=len(lacking)))
        # Several rows may share a donor, and must not share a point.
        spacing = donors[:, place].std() / np.sqrt(len(donors))
        numbers[lacking, place] = donors[chosen, place] + rng.normal(0, spacing, len(lacking))
        known[:, place] = True
