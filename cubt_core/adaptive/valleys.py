"""Do the rows thin out on the way from one group to the next?

Along any line, a single bell-shaped or uniform cloud is log-concave: its density between two places never falls
below their geometric mean. So rows are counted at both groups' centres and between them, to see whether it does.
"""

from dataclasses import dataclass

import numpy as np

from cubt_core.adaptive.jitter import BLUR, Jittered
from cubt_core.adaptive.mixture import shrunk_covariance
from cubt_core.adaptive.neighbours import Graph, conductances
from cubt_core.columns.components import principal_axes
from cubt_core.common import Bools, Floats, Ints, group_means

# The width of the windows in which rows are counted, with the centres 1 apart. It is under a half, so that the middle
# window can shift a little without overlapping those of the centres.
WINDOW = 0.4
# Only rows near the line between two centres are counted: within the radius that holds this share of the two groups.
TUBE = 0.9
# Groups that are so many standard deviations apart pass without a count. Small ones could never reach a sure count.
FAR_APART = 10.0
SURE = 3.0  # standard errors, which chance all but never reaches
EMPTY = 0.75  # a valley this empty is a gap: two equal Gaussian groups are then 4.6 standard deviations apart


@dataclass(frozen=True)
class Valley:
    """Says how far the rows thin out at the border between two groups."""

    z_score: float  # by how many standard errors the middle has fewer rows than a single cloud would
    depth: float  # 1 - observed / expected, of the rows in the middle
    emptiness: float  # the share by which the middle has fewer rows than the thinner of the two centres


@dataclass(frozen=True)
class Valleys(Valley):
    """Sums up each group's border with its closest neighbour. Each figure is its own minimum over those borders."""

    pooled_z: float  # the z-score of all borders together

    @property
    def are_possible(self) -> bool:
        """Taken together the valleys are beyond chance, and none has a z-score under 1."""
        return self.pooled_z >= SURE and self.z_score >= 1

    @property
    def are_likely(self) -> bool:
        """Each valley's z-score also reaches the usual 2."""
        return self.are_possible and self.z_score >= 2

    @property
    def are_gaps(self) -> bool:
        return self.are_likely and self.emptiness >= EMPTY


class Density:
    """Counts the jittered rows along the line between any two groups."""

    def __init__(self, rows: Jittered, graph: Graph) -> None:
        """`graph` links each row to its nearest neighbours."""
        # A wide table is reduced to its leading principal components. A narrow one keeps its own axes.
        axes = principal_axes(rows.points)
        self._rows = rows
        self._graph = graph
        self._points = rows.points @ axes
        # These turn a direction among the components back into one among the discrete coordinates.
        n_measured = rows.measured.shape[1]
        self._discrete_axes = axes[n_measured:]

    def valleys(self, labels: Ints) -> Valleys:
        """Measures the valley between each group and its closest neighbour."""
        centres = group_means(self._points, labels)
        valleys = []
        for one, other in self._borders(labels, centres):
            valleys.append(self._valley(labels, centres, one, other))
        z_scores = [valley.z_score for valley in valleys]
        return Valleys(
            z_score=min(z_scores),
            depth=min(valley.depth for valley in valleys),
            emptiness=min(valley.emptiness for valley in valleys),
            pooled_z=sum(z_scores) / np.sqrt(len(z_scores)),  # Stouffer's method
        )

    def _borders(self, labels: Ints, centres: Floats) -> list[tuple[int, int]]:
        """Pairs each group with its closest neighbour.

        That is the one to which the largest share of its links lead, or if it has no such links, the nearest.
        """
        distances = ((centres[:, None] - centres) ** 2).sum(axis=2)
        tie_breaks = 1e-12 * distances / (distances.max() or 1.0)
        closeness = conductances(self._graph.between(labels)) - tie_breaks
        np.fill_diagonal(closeness, -np.inf)

        borders = set()
        for group, neighbour in enumerate(closeness.argmax(axis=1).tolist()):
            borders.add((min(group, neighbour), max(group, neighbour)))
        return sorted(borders)

    def _valley(self, labels: Ints, centres: Floats, one: int, other: int) -> Valley:
        in_pair = (labels == one) | (labels == other)
        line = centres[other] - centres[one]
        centres_differ = line @ line > 1e-100
        if not centres_differ:
            return Valley(z_score=0.0, depth=0.0, emptiness=0.0)

        # Fisher's discriminant is the direction that parts the two groups best. Along it, a row's position is 0 at
        # one centre and 1 at the other. What remains of its squared Mahalanobis distance lies off the line.
        residuals = self._points[in_pair] - centres[labels[in_pair]]
        precision = _scaled_precision(residuals, line)
        direction = precision @ line
        offsets = self._points - centres[one]
        positions = offsets @ direction
        off_line = np.einsum("rd,rd->r", offsets @ precision, offsets) - positions**2

        # No single flag or code may make the valley. So the one that counts for most is left out of `_are_far_apart`.
        # For `_counted_valley` it is hidden under Gaussian noise along the line, in proportion to its range.
        strongest = self._strongest_discrete_part(direction, in_pair)
        without_strongest = positions - strongest
        if _are_far_apart(without_strongest[in_pair], is_second=labels[in_pair] == other):
            return Valley(z_score=np.inf, depth=1.0, emptiness=1.0)
        positions += BLUR * np.ptp(strongest[in_pair]) * self._rows.noise

        # Rows of any group are counted, in the tube around the line that holds most of these two.
        tube_limit = np.quantile(off_line[in_pair], TUBE) + 1e-9
        return _counted_valley(positions[off_line <= tube_limit])

    def _strongest_discrete_part(self, direction: Floats, in_pair: Bools) -> Floats:
        """Gives what the discrete column that adds most adds to each row's position along `direction`."""
        rows = self._rows
        if not rows.starts.size:
            return np.zeros(len(in_pair))
        coefficients = self._discrete_axes @ direction
        parts = np.add.reduceat(rows.discrete * coefficients, rows.starts, axis=1)  # rows × discrete columns
        ranges = np.ptp(parts[in_pair], axis=0)
        return parts[:, ranges.argmax()]


def _scaled_precision(residuals: Floats, line: Floats) -> Floats:
    """Inverts the covariance within the groups, scaled so that `line` has a Mahalanobis length of 1."""
    n_rows = len(residuals)
    least_variance = float(1e-10 * line @ line)
    covariance = shrunk_covariance(residuals.T @ residuals / n_rows, n_rows, least_variance)
    precision = np.linalg.inv(covariance)
    precision /= line @ precision @ line
    return np.asarray(precision)


def _counted_valley(positions: Floats) -> Valley:
    """Compares the number of rows around the centres, which are at 0 and 1, with the number between them."""

    def count_around(position: float) -> int:
        return int(np.count_nonzero(abs(positions - position) <= WINDOW / 2))

    # Between unequal groups the valley is off centre, so three places are tried. Each figure takes its most
    # valley-like place. The z-score is not corrected for that, as the three windows mostly hold the same rows.
    middles = np.array([WINDOW, 0.5, 1 - WINDOW])
    middle_counts = np.array([count_around(middle) for middle in middles])
    # Half a row is added to each count, so that none is zero.
    at_first_centre = count_around(0) + 0.5
    at_second_centre = count_around(1) + 0.5
    observed = middle_counts + 0.5

    # A single cloud has at least the geometric mean of the centres' counts, weighted by how near each centre is.
    expected = at_first_centre ** (1 - middles) * at_second_centre**middles
    # As for Poisson counts, the variance of the difference is the sum of the two.
    z_scores = (expected - observed) / np.sqrt(expected + observed)
    return Valley(
        z_score=z_scores.max(),
        depth=1 - (observed / expected).min(),
        emptiness=1 - middle_counts.min() / min(at_first_centre, at_second_centre),
    )


def _are_far_apart(positions: Floats, is_second: Bools) -> bool:
    """Are two groups many standard deviations apart, with a whole window between them that has no rows?"""
    first = positions[~is_second]
    second = positions[is_second]
    distance = second.mean() - first.mean()
    sum_of_squares = first.var() * len(first) + second.var() * len(second)
    pooled_variance = sum_of_squares / max(1, len(positions) - 2)
    # If the groups have no spread, a rounding error must not pass for a distance.
    least_distance = max(FAR_APART * np.sqrt(pooled_variance), 1e-3)
    return bool(distance > least_distance and second.min() - first.max() > WINDOW * distance)
