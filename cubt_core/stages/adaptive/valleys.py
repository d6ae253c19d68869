"""Do the rows thin out on the way from one group to the next?

Along any line, a single bell-shaped or even cloud is log-concave: its density between two places never falls
below their geometric mean. Rows are counted to see whether it does.
"""

from dataclasses import dataclass

import numpy as np

from cubt_core.common import Floats, Ints
from cubt_core.stages.adaptive import blurring
from cubt_core.stages.adaptive.links import leaks
from cubt_core.stages.adaptive.merging import centres_of
from cubt_core.stages.adaptive.mixture import pooled_shape
from cubt_core.stages.adaptive.preparing import principal_axes

_BORDERS = 8  # only the leakiest are examined: they decide
_STRETCH = 0.4  # of the way between two centres: the widest that keeps a centre's rows and the middle's apart
_MIDDLES = np.array([0.4, 0.5, 0.6])  # between unequal groups the valley is off centre
WIDE = 10.0  # deviations between two centres. A handful of rows proves no valley by counting, but this needs no proof.
_TUBE = 0.9  # of the two groups' rows lie within the tube in which all rows are counted


@dataclass(frozen=True)
class Valleys:
    errors: float  # the least certain valley's depth, in standard errors
    pooled_errors: float  # that of all valleys together
    depth: float  # the shallowest valley's, as a share of what a single cloud would hold there
    emptiness: float  # the same, as a share of the thinner centre's rows


class Terrain:
    def __init__(self, blurred: blurring.Blurred) -> None:
        whole = np.column_stack([blurred.smooth, blurred.piled])
        axes = principal_axes(whole)
        self.blurred, self.points, self.piled_axes = blurred, whole @ axes, axes[blurred.smooth.shape[1] :]

    def valleys(self, labels: Ints, between: Floats) -> Valleys:
        """`between` holds the links between the groups, which tell their neighbours."""
        centres = centres_of(self.points, labels)
        apart = ((centres[:, None] - centres) ** 2).sum(axis=2)
        # Among groups with no link, the nearest is the one to look at.
        priority = leaks(between) - 1e-12 * apart / (apart.max() or 1.0) - np.eye(len(centres))
        borders = {(min(one, other), max(one, other)) for one, other in enumerate(priority.argmax(axis=1).tolist())}
        leakiest = sorted(borders, key=lambda pair: (-priority[pair], pair))[:_BORDERS]
        seen = [self._across(labels, centres, *pair) for pair in leakiest]
        counts = np.array([counts for counts, _ in seen]) + 0.5
        first, second, middles = counts[:, :1], counts[:, 1:2], counts[:, 2:]
        expected = first ** (1 - _MIDDLES) * second**_MIDDLES
        errors = ((expected - middles) / np.sqrt(expected + middles)).max(axis=1)
        errors[[is_wide for _, is_wide in seen]] = np.inf
        depth = 1 - (middles / expected).min(axis=1).max()
        emptiness = 1 - ((middles - 0.5) / np.minimum(first, second)).min(axis=1).max()
        return Valleys(errors.min(), errors.sum() / np.sqrt(len(errors)), depth, emptiness)

    def _across(self, labels: Ints, centres: Floats, one: int, other: int) -> tuple[list[int], bool]:
        """The rows at either centre and between, seen along the direction that parts the two groups best.

        Also whether the groups are so far apart that no count is needed.
        """
        own = (labels == one) | (labels == other)
        spread, line = self.points[own] - centres[labels[own]], centres[other] - centres[one]
        if not line @ line > 1e-100:
            return [0] * (2 + len(_MIDDLES)), False
        shape = pooled_shape(spread.T @ spread / len(spread), len(spread), 1e-10 * float(line @ line))
        rounding = np.linalg.cholesky(np.linalg.inv(shape))
        points, line = (self.points - centres[one]) @ rounding, line @ rounding
        along = points @ line / (line @ line)
        aside = np.einsum("rd,rd->r", points, points) / (line @ line) - along**2
        if self.blurred.starts.size:  # no one flag or code may make the valley
            parts = self.blurred.piled[own] * (self.piled_axes @ rounding @ line / (line @ line))
            widest = np.ptp(np.add.reduceat(parts, self.blurred.starts, axis=1), axis=0).max()
            along += blurring.BLUR * widest * self.blurred.noise
        inside = along[aside <= np.quantile(aside[own], _TUBE) + 1e-9]
        counts = [int(np.count_nonzero(np.abs(inside - place) <= _STRETCH / 2)) for place in (0, 1, *_MIDDLES)]
        deviation = np.sqrt(((along[own] - (labels[own] == other)) ** 2).sum() / max(1, len(spread) - 2))
        return counts, bool(WIDE * deviation < 1 and not min(counts[2:]))
