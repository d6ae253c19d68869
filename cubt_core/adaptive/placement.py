"""Places the rows. If the table has groups, a row's coordinates are its memberships of them.

If it has none, they are the row's leading principal components. The tree is then grown on those coordinates,
with its cuts on the user's own columns.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from sklearn.neighbors import NearestNeighbors

from cubt_core.adaptive import mixture
from cubt_core.adaptive.candidates import KMeansFromWard
from cubt_core.adaptive.jitter import SUBSAMPLE
from cubt_core.adaptive.neighbours import NEIGHBOURS
from cubt_core.adaptive.search import ALIKE, Groups, GroupSearch
from cubt_core.adaptive.shapes import is_lopsided
from cubt_core.adaptive.training import training_rows
from cubt_core.columns.components import principal_components
from cubt_core.columns.dataset import Dataset
from cubt_core.columns.matrix import Matrix, Weights, sample_rows
from cubt_core.common import Floats, Ints, one_hot, overlaps
from cubt_core.model.settings import MAX_CLUSTERS
from cubt_core.stages.method import Coordinates, Space, Verdict
from cubt_core.stages.splitting import deviance_of, explained

SEARCH_CELLS = 30_000  # rows × columns in which groups are looked for: shapes need many rows, and have few columns
GROUP_SHARE = 0.003  # of the rows: a smaller group is a few outliers
LEADING = 6  # principal components: a split must speak for what the columns share, and not just for its own column
SEGMENTS = 4  # nothing in a continuum says how many, and four are the steadiest on real tables
SEGMENT_SHARE = 0.04  # of the rows: a smaller segment of a continuum is not worth a name
RULE_SHARE = 0.01  # of the rows: a rule for fewer describes those rows, and not a group
OVERLAP_MINDEV = 0.06  # divided by k. Where groups overlap, a border is a matter of degree and gets few rules.
GAP_MINDEV = 0.003  # a real gap or a shape is worth following closely
LEAVES_PER_GROUP = 3  # in many columns each further leaf still gains a little, but nobody reads so many rules
COMPONENT_WEIGHT = 0.2  # components with this much of the memberships' deviance are added, which favours compact leaves
ROUNDING = 0.03  # of a split's gain may be given up for a round cut


@dataclass(frozen=True, eq=False)
class Placement:
    """Holds the placed rows, and the settings that suit them."""

    space: Space
    n_clusters: int
    leaf_share: float  # of the rows, in the smallest leaf
    mindev: float  # it is lowered if it gives fewer leaves than clusters
    most_leaves: int  # mindev is raised if it gives more
    rounding: float  # the share of a split's gain that may be given up for a round cut


class Placer:
    """Looks for the table's groups once, and then places its rows for any k."""

    def __init__(self, data: Dataset, scale: str, seed: int, weights: Weights, min_share: float | None) -> None:
        training = training_rows(data, scale, seed, weights)
        self.matrix = training.matrix
        self._is_weighted = bool(weights)
        self._segment_share = SEGMENT_SHARE if min_share is None else min_share
        self._points = principal_components(self.matrix.points)
        self._components = principal_components(self._points, LEADING)

        # Groups are looked for in a sample, which is the larger the fewer columns there are.
        counted = training.uncomputed
        max_searched = max(2 * SUBSAMPLE, SEARCH_CELLS // len(counted.order))
        self._searched = training.originals[sample_rows(len(training.originals), max_searched, seed)]
        smallest_group = _smallest_group(len(self._searched), min_share)

        self._with_computed = training.counted if len(training.counted.order) > len(counted.order) else None
        self._search: GroupSearch | None = None
        self._n_groups = 1
        has_room_for_two_groups = len(self._searched) >= 2 * smallest_group
        # The points are centred, so they are all zero if the rows are all alike.
        if has_room_for_two_groups and self._points[self._searched].any():
            self._search = GroupSearch(counted.take(self._searched), smallest_group, seed)
            self._n_groups = self._search.n_groups

    def place(self, k: int | None) -> Placement:
        """Places the rows for k clusters, or for as many as suit the table."""
        if self._has_main_group and (k is None or k > self._n_groups):
            n_smaller_groups = self._n_groups - 1
            return self._beside_smaller_groups(k or SEGMENTS + n_smaller_groups)
        # Asking for the default number of segments gives the same result as not asking.
        if self._n_groups == 1 and k in (None, SEGMENTS):
            return self._on_a_continuum(SEGMENTS)
        k = k or self._n_groups
        groups = self._groups(k)
        if groups is None or self._is_too_loose(groups):
            return self._on_a_continuum(k)
        return self._in_groups(groups)

    def in_segments(self, space: Space, k: int) -> Placement:
        """Chooses the settings for rows that are to be cut into k segments, with one rule for each."""
        # No split reaches a mindev of 1, so it is lowered until there is one leaf, and one rule, for each cluster.
        return Placement(space, k, self._segment_share, mindev=1.0, most_leaves=MAX_CLUSTERS, rounding=ROUNDING)

    def verdict(self, labels: Ints) -> Verdict:
        """Judges how the clusters in `labels` relate to the table's groups."""
        if self._search is None or self._table_groups is None:
            return Verdict("continuum", n_groups=1)
        group_labels = self._table_groups.memberships.argmax(axis=1)
        structure = self._search.structure(labels[self._searched], group_labels[self._searched])
        rows_with_their_group = overlaps(group_labels, labels).max(axis=1).sum()
        misplaced = 1 - rows_with_their_group / len(labels)
        return Verdict(structure, self._n_groups, self._has_main_group, float(misplaced))

    # The three ways of placing the rows

    def _on_a_continuum(self, k: int) -> Placement:
        return self.in_segments(self._space(self._components, "components"), k)

    def _in_groups(self, groups: Groups) -> Placement:
        """A row's coordinates are its memberships, together with its leading components at a small weight."""
        k = groups.memberships.shape[1]
        if groups.kind == "overlap":
            mindev = float(f"{OVERLAP_MINDEV / k:.2g}")  # to two digits
            component_weight = COMPONENT_WEIGHT
            # A border between groups is less free to move than one in a continuum.
            rounding = ROUNDING / 3
        else:
            mindev = GAP_MINDEV
            # The components are too faint for the default mindev. Under a lower one, they leave something to split.
            component_weight = GAP_MINDEV
            rounding = 0.0

        factor = np.sqrt(component_weight * deviance_of(groups.memberships) / deviance_of(self._components))
        coordinates = [groups.memberships, self._components * factor]
        if k > self._n_groups and self._table_groups and groups.kind == "overlap":
            # The table's own borders have evidence that the further ones lack, so they count twice.
            coordinates.append(self._table_groups.memberships)
        space = self._space(np.column_stack(coordinates), "memberships")

        most_leaves = LEAVES_PER_GROUP * k
        if groups.kind == "shapes":
            most_leaves = MAX_CLUSTERS
        return Placement(space, k, _leaf_share(groups, groups.kind == "shapes"), mindev, most_leaves, rounding)

    def _beside_smaller_groups(self, k: int) -> Placement:
        """The main group is divided as a continuum. Each other one is placed so far out that it is cut off first."""
        assert self._table_groups
        group_labels = self._table_groups.memberships.argmax(axis=1)
        in_group = one_hot(group_labels, self._n_groups)
        sizes = in_group.sum(axis=0).clip(min=1)

        # The main group's rows keep their components, about their own mean. All other rows have zeros there.
        in_main_group = in_group[:, [sizes.argmax()]]
        main_centre = in_main_group.T @ self._components / sizes.max()
        main_components = (self._components - main_centre) * in_main_group

        # Each group also gets an axis of its own. There, even the smallest has about the main group's deviance.
        distance = np.sqrt((deviance_of(main_components) or 1.0) / sizes.min())
        space = self._space(np.column_stack([main_components, in_group * distance]), "components")

        smallest_share = sizes.min() / len(in_group)
        leaf_share = min(self._segment_share, smallest_share / 2)
        return Placement(space, k, leaf_share, mindev=1.0, most_leaves=MAX_CLUSTERS, rounding=ROUNDING)

    def _space(self, points: Floats, coordinates: Coordinates) -> Space:
        return Space(replace(self.matrix, points=points), coordinates, "ward")

    # The groups that the search found

    def _is_too_loose(self, groups: Groups) -> bool:
        """Do these groups explain clearly less of the deviance than those of k-means do?

        This is asked in two cases. Mixtures ignore the columns' weights. And when more groups are wanted than gaps
        set apart, the mixtures may cut anywhere inside them.
        """
        if groups.kind == "shapes":
            return False
        k = groups.memberships.shape[1]
        has_gaps = self._table_groups is not None and self._table_groups.kind != "overlap"
        cuts_inside_groups = has_gaps and k > self._n_groups
        if not (self._is_weighted or cuts_inside_groups):
            return False

        points = self._points[self._searched]
        labels = groups.memberships.argmax(axis=1)[self._searched]
        k_means_labels = KMeansFromWard(points).labels(k)
        return explained(points, labels) < ALIKE * explained(points, k_means_labels)

    @cached_property
    def _table_groups(self) -> Groups | None:
        """Gives the groups that the table has, whatever k is asked for, or None for a continuum."""
        return self._groups(self._n_groups)

    @cached_property
    def _has_main_group(self) -> bool:
        """Does one group hold so many rows that the groups alone would be no useful answer?"""
        if self._search is None or self._table_groups is None:
            return False
        labels = self._table_groups.memberships.argmax(axis=1)
        # Among flags and categories, a group is often just the few rows that lack something, such as a service.
        # So there a smaller majority is enough.
        if self._search.has_discrete_columns:
            return is_lopsided(labels)
        return bool(np.bincount(labels).max() >= ALIKE * len(labels))

    def _groups(self, k: int) -> Groups | None:
        """Divides all rows into k groups. A row that the search did not see is treated as the nearest that it did."""
        if self._search is None:
            return None
        groups = self._search.groups(k)
        if groups and self._with_computed and not groups.is_certain:
            groups = _refined(groups, self._with_computed.take(self._searched))
        if groups is None or len(self._searched) == len(self.matrix):
            return groups
        return replace(groups, memberships=groups.memberships[self._nearest_searched])

    @cached_property
    def _nearest_searched(self) -> Ints:
        """Gives each row the position among the searched rows of the one that is nearest."""
        finder = NearestNeighbors(n_neighbors=1, algorithm="brute").fit(self._points[self._searched])
        nearest: Ints = finder.kneighbors(self._points, return_distance=False)[:, 0]
        return nearest


def _refined(groups: Groups, matrix: Matrix) -> Groups:
    """Computed columns are no evidence for groups, but they may know best where a border runs."""
    rows = mixture.observations(matrix)
    fit = mixture.fit_mixture(rows, [np.ascontiguousarray(groups.memberships.T)], tied=True, trial_rounds=1)
    return replace(groups, memberships=(groups.memberships + 2 * fit.memberships.T) / 3)


def _leaf_share(groups: Groups, can_be_shapes: bool) -> float:
    """Gives the share of the rows that a leaf must have. It is never more than the smallest group has."""
    if groups.is_certain and can_be_shapes:
        return 0.0
    n_rows = len(groups.memberships)
    worth_a_rule = max(0 if groups.is_certain else RULE_SHARE, 3 / n_rows)  # a row or two are strays
    smallest_share = groups.memberships.mean(axis=0).min()
    return min(worth_a_rule, smallest_share)


def _smallest_group(n_rows: int, min_share: float | None) -> int:
    """Gives the fewest rows that count as a group."""
    if min_share is not None:
        return max(2, math.ceil(min_share * n_rows))
    # A group must be able to give each of its rows its nearest neighbours, unless the table is too small for that.
    enough_for_neighbours = min(NEIGHBOURS, math.ceil(SEGMENT_SHARE * n_rows))
    more_than_outliers = math.ceil(GROUP_SHARE * n_rows)
    return max(2, enough_for_neighbours, more_than_outliers)
