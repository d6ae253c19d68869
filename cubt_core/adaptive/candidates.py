"""For any k, the best division of the rows into k groups. Whether those groups are real is decided in `search`."""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.optimize import linear_sum_assignment
from sklearn.cluster import kmeans_plusplus

from cubt_core.adaptive import mixture
from cubt_core.adaptive.jitter import SUBSAMPLE
from cubt_core.adaptive.mixture import ROUNDS
from cubt_core.adaptive.neighbours import Hierarchy
from cubt_core.columns.components import COMPONENTS, principal_components
from cubt_core.columns.matrix import Matrix, sample_rows
from cubt_core.common import Floats, Ints, adjusted_rand, group_means, one_hot


@dataclass(frozen=True, eq=False)
class Division:
    shares: Floats  # rows × groups: the vote of two mixtures and the graph
    agreement: float  # of the first mixture with the graph, as an adjusted Rand index
    bic: float  # of the second mixture; higher is better

    @property
    def labels(self) -> Ints:
        return self.shares.argmax(axis=1)

    @property
    def sizes(self) -> Ints:
        return np.bincount(self.labels, minlength=self.shares.shape[1])


class Candidates:
    """Indexed by k."""

    def __init__(self, matrix: Matrix, hierarchy: Hierarchy) -> None:
        self._hierarchy = hierarchy
        # Groups are estimated from a subsample, and then all rows are shared out among them.
        self._all_rows = mixture.observations(matrix)
        self._sampled = sample_rows(len(matrix), SUBSAMPLE, seed=0)
        self._sampled_rows = self._all_rows.take(self._sampled)
        points = principal_components(matrix.points)
        self._k_means = KMeansFromWard(points[self._sampled])
        self._whitened_k_means = KMeansFromWard(_whitened(points)[self._sampled])
        self._found: dict[int, Division] = {}

    def __getitem__(self, k: int) -> Division:
        if k not in self._found:
            self._found[k] = self._vote(k, [], trial_rounds=ROUNDS // 2)
        return self._found[k]

    def with_more_starts(self, k: int) -> Division:
        """For a k that the table does not suggest, where the usual starts often end in a poor local optimum."""
        points = self._k_means.points
        seeds = [kmeans_plusplus(points, k, random_state=seed)[0] for seed in range(ROUNDS // 2)]
        return self._vote(k, [_k_means_from(points, centres) for centres in seeds], trial_rounds=ROUNDS)

    def elbows(self, least: int, most: int, sharpness: float) -> list[int]:
        """Up to three numbers of groups: those below which the cost of Ward's next merge rises most sharply."""
        costs = self._k_means.merge_costs + 1e-12  # the first is that of merging two groups into one
        rises = {k: costs[k - 2] / costs[k - 1] for k in range(least, min(most, len(costs)) + 1)}
        sharpest = sorted(rises, key=rises.__getitem__, reverse=True)[:3]
        return [k for k in sharpest if rises[k] >= sharpness]

    def _vote(self, k: int, more_starts: list[Ints], trial_rounds: int) -> Division:
        """One vote each for a mixture with free covariances, a mixture with a common one, and the graph."""
        by_graph = self._hierarchy.labels(k)
        starts = [self._k_means.labels(k)]
        for labels in (by_graph[self._sampled], self._whitened_k_means.labels(k), *more_starts):
            if adjusted_rand(labels, starts[0]) < 1:
                starts.append(labels)
        first_shares = [np.ascontiguousarray(one_hot(labels, k).T) for labels in starts]
        free = self._mixture(first_shares, tied=False, trial_rounds=trial_rounds)
        tied = self._mixture(first_shares, tied=True, trial_rounds=trial_rounds)

        votes = free.shares.copy()
        for shares in (tied.shares, one_hot(by_graph, k).T):
            same_groups = linear_sum_assignment(free.shares @ shares.T, maximize=True)[1]
            votes += shares[same_groups]
        agreement = adjusted_rand(free.shares.argmax(axis=0), by_graph)
        return Division(votes.T / 3, agreement, mixture.bic(self._all_rows, tied))

    def _mixture(self, starts: list[Floats], tied: bool, trial_rounds: int) -> mixture.Mixture:
        fit = mixture.fit_mixture(self._sampled_rows, starts, tied, trial_rounds)
        return mixture.em_round(self._sampled_rows, fit.shares, tied, self._all_rows)


class KMeansFromWard:
    """k-means for any k. It starts from Ward's hierarchical clustering, and so needs no random starts."""

    def __init__(self, points: Floats) -> None:
        self.points = points
        # Ward's method compares every row with every other, so it gets fewer rows still.
        self._some = points[sample_rows(len(points), SUBSAMPLE // 2, seed=0)]
        self._merges = linkage(self._some, "ward")

    @property
    def merge_costs(self) -> Floats:
        """The last merge comes first."""
        return np.asarray(self._merges[::-1, 2])

    def labels(self, k: int) -> Ints:
        centres = group_means(self._some, fcluster(self._merges, k, "maxclust") - 1)
        return _k_means_from(self.points, centres)


def _k_means_from(points: Floats, centres: Floats) -> Ints:
    # A centre that no row is nearest to is dropped.
    return k_means(points, np.unique(_nearest_centres(points, centres), return_inverse=True)[1])


def k_means(points: Floats, labels: Ints) -> Ints:
    """Lloyd's steps from these labels, until no row moves or a group would vanish."""
    for _ in range(ROUNDS):
        centres = group_means(points, labels)
        moved = _nearest_centres(points, centres)
        if np.array_equal(moved, labels) or not np.bincount(moved, minlength=len(centres)).all():
            break
        labels = moved
    return labels


def _nearest_centres(points: Floats, centres: Floats) -> Ints:
    return (points @ centres.T - (centres**2).sum(axis=1) / 2).argmax(axis=1)


def _whitened(points: Floats) -> Floats:
    """A view in which long, thin groups stand apart, after Peña and Prieto.

    Every direction is given the same spread, and then a weight that is the larger the lower its kurtosis.
    A low kurtosis is a sign of two peaks.
    """
    # The fainter half of the components is mostly noise, which whitening would blow up.
    directions, spreads, _ = np.linalg.svd(principal_components(points, COMPONENTS // 2), full_matrices=False)
    white = directions[:, spreads >= 1e-6 * spreads[0]]
    if white.shape[1] == 1:
        return white
    squared_lengths = (white**2).sum(axis=1, keepdims=True)
    kurtoses, axes = np.linalg.eigh(white.T @ (white * squared_lengths))
    weighted: Floats = white @ axes * (kurtoses[-1] - kurtoses) ** 2
    return weighted / (np.abs(weighted).max() or 1.0)
