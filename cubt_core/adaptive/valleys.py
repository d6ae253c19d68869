"""Do the rows thin out on the way from one group to the next?

Along any line, a single bell-shaped or even cloud is log-concave: its density between two places never falls
below their geometric mean. So rows are counted at both groups' centres and between them, to see whether it does.
"""

from dataclasses import dataclass

import numpy as np

from cubt_core.adaptive.jitter import BLUR, Jittered
from cubt_core.adaptive.mixture import shrunk_covariance
from cubt_core.adaptive.neighbours import Graph, conductances
from cubt_core.columns.components import principal_axes
from cubt_core.common import Bools, Floats, Ints, group_means

WINDOW = 0.4  # of the way between two centres: the widest that keeps a centre's rows and the middle's apart
TUBE = 0.9  # the share of two groups' rows that lie in the tube in which all rows are counted; the rest are tails
FAR_APART = 10.0  # standard deviations between two centres. So wide a gap needs no count, which few rows would fail.
SURE = 3.0  # standard errors, which chance all but never reaches
EMPTY = 0.75  # a valley this empty is a gap: even Gaussian groups are then 4.6 standard deviations apart


@dataclass(frozen=True)
class Valley:
    z_score: float  # by how many standard errors the middle has fewer rows than a single cloud would
    depth: float  # the share of those rows that is lacking
    emptiness: float  # the same, as a share of the rows at the thinner centre


@dataclass(frozen=True)
class Valleys(Valley):
    """All the borders of a division. Each figure is that of the weakest one."""

    pooled_z: float  # the z-score of all borders together

    @property
    def are_possible(self) -> bool:
        """Sure when taken together, and each at least one standard error deep."""
        return self.pooled_z >= SURE and self.z_score >= 1

    @property
    def are_likely(self) -> bool:
        """Each also reaches the usual two standard errors."""
        return self.are_possible and self.z_score >= 2

    @property
    def are_gaps(self) -> bool:
        return self.are_likely and self.emptiness >= EMPTY


class Density:
    """The jittered rows, ready to be counted along the line between any two groups."""

    def __init__(self, rows: Jittered, graph: Graph) -> None:
        axes = principal_axes(rows.points)
        self._rows = rows
        self._graph = graph
        self._points = rows.points @ axes
        self._discrete_axes = axes[rows.measured.shape[1] :]

    def valleys(self, labels: Ints) -> Valleys:
        """The valley between each group and its closest neighbour."""
        centres = group_means(self._points, labels)
        distances = ((centres[:, None] - centres) ** 2).sum(axis=2)
        # The closest neighbour is the best connected one, or if there is none, the nearest.
        closeness = conductances(self._graph.between(labels)) - 1e-12 * distances / (distances.max() or 1.0)
        np.fill_diagonal(closeness, -np.inf)
        borders = {(min(pair), max(pair)) for pair in enumerate(closeness.argmax(axis=1).tolist())}
        found = [self._valley(labels, centres, one, other) for one, other in sorted(borders)]
        return Valleys(
            z_score=min(valley.z_score for valley in found),
            depth=min(valley.depth for valley in found),
            emptiness=min(valley.emptiness for valley in found),
            pooled_z=sum(valley.z_score for valley in found) / np.sqrt(len(found)),
        )

    def _valley(self, labels: Ints, centres: Floats, one: int, other: int) -> Valley:
        own = (labels == one) | (labels == other)
        line = centres[other] - centres[one]
        if not line @ line > 1e-100:
            return Valley(0.0, 0.0, 0.0)

        # Fisher's discriminant: the direction that parts the two best, scaled to run from 0 at one centre to 1.
        residuals = self._points[own] - centres[labels[own]]
        covariance = shrunk_covariance(residuals.T @ residuals / len(residuals), len(residuals), 1e-10 * line @ line)
        precision = np.linalg.inv(covariance)
        precision /= line @ precision @ line
        direction = precision @ line
        offsets = self._points - centres[one]
        along = offsets @ direction
        aside = np.einsum("rd,rd->r", offsets @ precision, offsets) - along**2

        # No single flag or code may make the valley, so the one that counts for most is blurred.
        strongest = self._strongest_discrete_part(direction, own)
        others_alone = (along - strongest)[own]
        along += BLUR * np.ptp(strongest[own]) * self._rows.noise

        if _are_far_apart(others_alone, labels[own] == other):
            return Valley(np.inf, 1.0, 1.0)

        # Rows of any group are counted, in the tube around the line that holds most of these two.
        along = along[aside <= np.quantile(aside[own], TUBE) + 1e-9]
        middles = np.array([WINDOW, 0.5, 1 - WINDOW])  # between unequal groups the valley is off centre
        counts = np.array([np.count_nonzero(abs(along - place) <= WINDOW / 2) for place in (0, 1, *middles)])
        at_one, at_other, in_middle = counts[0] + 0.5, counts[1] + 0.5, counts[2:] + 0.5
        expected = at_one ** (1 - middles) * at_other**middles
        return Valley(
            z_score=((expected - in_middle) / np.sqrt(expected + in_middle)).max(),
            depth=1 - (in_middle / expected).min(),
            emptiness=1 - counts[2:].min() / min(at_one, at_other),
        )

    def _strongest_discrete_part(self, direction: Floats, own: Bools) -> Floats:
        """What one discrete column adds to each row's place along `direction`: the column that adds most."""
        rows = self._rows
        if not rows.starts.size:
            return np.zeros(len(own))
        parts = np.add.reduceat(rows.discrete * (self._discrete_axes @ direction), rows.starts, axis=1)
        return parts[:, np.ptp(parts[own], axis=0).argmax()]


def _are_far_apart(places: Floats, is_second: Bools) -> bool:
    first, second = places[~is_second], places[is_second]
    distance = second.mean() - first.mean()
    variance = (first.var() * len(first) + second.var() * len(second)) / max(1, len(places) - 2)
    return bool(distance > max(FAR_APART * np.sqrt(variance), 1e-3) and second.min() - first.max() > WINDOW * distance)
