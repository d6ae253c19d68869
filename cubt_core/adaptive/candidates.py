"""Finds the best division of the rows into k groups, for any k. `search` decides whether those groups are real."""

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
    """A division is one way of sharing the rows out among k groups."""

    memberships: Floats  # rows × groups: the vote of two mixtures and the graph
    agreement: float  # of the mixture with free covariances and the graph, as an adjusted Rand index
    bic: float  # of the mixture with a common covariance; higher is better

    @property
    def labels(self) -> Ints:
        return self.memberships.argmax(axis=1)

    @property
    def sizes(self) -> Ints:
        return np.bincount(self.labels, minlength=self.memberships.shape[1])


class Candidates:
    """`candidates[k]` is the division into k groups. Each is fitted when it is first asked for."""

    def __init__(self, matrix: Matrix, hierarchy: Hierarchy) -> None:
        self._hierarchy = hierarchy
        # Groups are estimated from a subsample, and then all rows are shared out among them.
        self._all_rows = mixture.observations(matrix)
        self._sampled = sample_rows(len(matrix), SUBSAMPLE, seed=0)
        self._sampled_rows = self._all_rows.take(self._sampled)
        points = principal_components(matrix.points)
        self._k_means = KMeansFromWard(points[self._sampled])
        self._whitened_k_means = KMeansFromWard(_whitened(points)[self._sampled])
        self._divisions: dict[int, Division] = {}

    def __getitem__(self, k: int) -> Division:
        if k not in self._divisions:
            self._divisions[k] = self._vote(k, more_starts=[], trial_rounds=ROUNDS // 2)
        return self._divisions[k]

    def with_more_starts(self, k: int) -> Division:
        """Tries harder for a k that the table does not suggest, where the usual starts often end in a poor optimum."""
        points = self._k_means.points
        more_starts = []
        for seed in range(ROUNDS // 2):
            centres, _ = kmeans_plusplus(points, k, random_state=seed)
            more_starts.append(_k_means_from(points, centres))
        return self._vote(k, more_starts, trial_rounds=ROUNDS)

    def elbows(self, least: int, most: int, sharpness: float) -> list[int]:
        """Finds up to three k, from `least` to `most`, below which the cost of Ward's merges rises most sharply.

        The merge from k groups must cost at least `sharpness` times as much as the merge that left k.
        """
        # costs[0] merges two groups into one, so costs[k - 2] merges k groups into k - 1. None may be zero.
        costs = self._k_means.merge_costs + 1e-12
        rises = {}
        for k in range(least, min(most, len(costs)) + 1):
            rises[k] = costs[k - 2] / costs[k - 1]
        sharpest_first = sorted(rises, key=lambda k: rises[k], reverse=True)
        return [k for k in sharpest_first[:3] if rises[k] >= sharpness]

    def _vote(self, k: int, more_starts: list[Ints], trial_rounds: int) -> Division:
        """A mixture with free covariances, a mixture with a common one, and the graph have one vote each."""
        graph_labels = self._hierarchy.labels(k)
        starts = self._starting_memberships(k, graph_labels, more_starts)
        free = self._mixture(starts, tied=False, trial_rounds=trial_rounds)
        tied = self._mixture(starts, tied=True, trial_rounds=trial_rounds)

        votes = free.memberships.copy()
        for memberships in (tied.memberships, one_hot(graph_labels, k).T):
            # Each voter numbers its groups in its own way, so they are paired with those that they overlap most.
            _, matching_groups = linear_sum_assignment(free.memberships @ memberships.T, maximize=True)
            votes += memberships[matching_groups]
        agreement = adjusted_rand(free.memberships.argmax(axis=0), graph_labels)
        return Division(votes.T / 3, agreement, mixture.bic(self._all_rows, tied))

    def _starting_memberships(self, k: int, graph_labels: Ints, more_starts: list[Ints]) -> list[Floats]:
        """Gives the mixtures' starts, each as groups × sampled rows. A start that repeats k-means is left out."""
        k_means_labels = self._k_means.labels(k)
        other_starts = [graph_labels[self._sampled], self._whitened_k_means.labels(k), *more_starts]
        starts = [k_means_labels]
        for labels in other_starts:
            if adjusted_rand(labels, k_means_labels) < 1:
                starts.append(labels)
        return [np.ascontiguousarray(one_hot(labels, k).T) for labels in starts]

    def _mixture(self, starts: list[Floats], tied: bool, trial_rounds: int) -> mixture.Mixture:
        """Fits the mixture to the subsample. One more round then gives the memberships of all rows."""
        fit = mixture.fit_mixture(self._sampled_rows, starts, tied, trial_rounds)
        return mixture.em_round(self._sampled_rows, fit.memberships, tied, scored_rows=self._all_rows)


class KMeansFromWard:
    """Runs k-means for any k. It starts from Ward's hierarchical clustering, and so needs no random starts."""

    def __init__(self, points: Floats) -> None:
        self.points = points
        # Ward's method compares every row with every other, so it gets fewer rows still.
        self._ward_points = points[sample_rows(len(points), SUBSAMPLE // 2, seed=0)]
        self._merges = linkage(self._ward_points, "ward")

    @property
    def merge_costs(self) -> Floats:
        """Gives the heights of Ward's merges. The last merge comes first."""
        heights = self._merges[:, 2]
        return np.asarray(heights[::-1])

    def labels(self, k: int) -> Ints:
        ward_labels = fcluster(self._merges, k, "maxclust") - 1  # SciPy counts from 1
        centres = group_means(self._ward_points, ward_labels)
        return _k_means_from(self.points, centres)


def _k_means_from(points: Floats, centres: Floats) -> Ints:
    """Runs k-means from these centres. A centre that no row is nearest to is dropped."""
    _, labels = np.unique(_nearest_centres(points, centres), return_inverse=True)
    return k_means(points, labels)


def k_means(points: Floats, labels: Ints) -> Ints:
    """Takes Lloyd's steps from these labels, until no row moves or a group would vanish."""
    for _ in range(ROUNDS):
        centres = group_means(points, labels)
        new_labels = _nearest_centres(points, centres)
        if np.array_equal(new_labels, labels):
            break
        new_sizes = np.bincount(new_labels, minlength=len(centres))
        if not new_sizes.all():
            break
        labels = new_labels
    return labels


def _nearest_centres(points: Floats, centres: Floats) -> Ints:
    # |x - c|² = |x|² - 2 (x·c - |c|² / 2), so the nearest centre is the one with the largest x·c - |c|² / 2.
    half_squares = (centres**2).sum(axis=1) / 2
    return (points @ centres.T - half_squares).argmax(axis=1)


def _whitened(points: Floats) -> Floats:
    """Gives a view in which long, thin groups stand apart, after Peña and Prieto.

    Every direction is given the same spread, and then a weight that is the larger the lower its kurtosis.
    A low kurtosis is a sign of two peaks.
    """
    # The fainter half of the components is mostly noise, which whitening would blow up.
    leading = principal_components(points, COMPONENTS // 2)
    directions, spreads, _ = np.linalg.svd(leading, full_matrices=False)
    has_spread = spreads >= 1e-6 * spreads[0]
    whitened = directions[:, has_spread]
    if whitened.shape[1] == 1:
        return whitened

    # The eigenvalues of the matrix of fourth moments measure the kurtosis along its axes, the lowest first.
    squared_lengths = (whitened**2).sum(axis=1, keepdims=True)
    fourth_moments = whitened.T @ (whitened * squared_lengths)
    kurtoses, axes = np.linalg.eigh(fourth_moments)
    weights = (kurtoses[-1] - kurtoses) ** 2
    weighted: Floats = whitened @ axes * weights
    return weighted / (np.abs(weighted).max() or 1.0)
