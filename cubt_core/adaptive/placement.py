"""Where the rows are placed. If the table has groups, a row's coordinates are its shares in them.

If it has none, they are the row's leading principal components. The tree is then grown on those coordinates,
with its cuts on the user's own columns.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from sklearn.neighbors import NearestNeighbors

from cubt_core.adaptive.candidates import KMeansFromWard
from cubt_core.adaptive.jitter import SUBSAMPLE
from cubt_core.adaptive.neighbours import NEIGHBOURS
from cubt_core.adaptive.search import ALIKE, Groups, GroupSearch
from cubt_core.adaptive.shapes import is_lopsided
from cubt_core.adaptive.training import training_rows
from cubt_core.columns.components import principal_components
from cubt_core.columns.dataset import Dataset
from cubt_core.columns.matrix import Weights, sample_rows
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
TRACE = 0.2  # of the shares' deviance: so much of the components is added, which favours compact leaves
ROUNDING = 0.03  # of a split's gain may be given up for a round cut


@dataclass(frozen=True, eq=False)
class Placement:
    """The placed rows, and the settings that suit them."""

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

        counted = training.counted
        self._searched = sample_rows(len(counted), max(2 * SUBSAMPLE, SEARCH_CELLS // len(counted.order)), seed)
        smallest_group = _smallest_group(len(self._searched), min_share)
        self._search = None
        if len(self._searched) >= 2 * smallest_group and self._points[self._searched].any():
            self._search = GroupSearch(counted.take(self._searched), smallest_group, seed)
        self._n_groups = self._search.n_groups if self._search else 1

    def place(self, k: int | None) -> Placement:
        """For k clusters, or for as many as suit the table."""
        if self._has_main_group and (k is None or k > self._n_groups):
            return self._beside_smaller_groups(k or SEGMENTS + self._n_groups - 1)
        if self._n_groups == 1 and k in (None, SEGMENTS):
            return self._on_a_continuum(SEGMENTS)
        k = k or self._n_groups
        groups = self._groups(k)
        if groups is None or self._is_too_loose(groups):
            return self._on_a_continuum(k)
        return self._in_groups(groups)

    def verdict(self, labels: Ints) -> Verdict:
        if self._search is None or self._table_groups is None:
            return Verdict("continuum", n_groups=1)
        groups = self._table_groups.shares.argmax(axis=1)
        structure = self._search.structure(labels[self._searched], groups[self._searched])
        misplaced = 1 - overlaps(groups, labels).max(axis=1).sum() / len(labels)
        return Verdict(structure, self._n_groups, self._has_main_group, float(misplaced))

    def _on_a_continuum(self, k: int) -> Placement:
        space = self._space(self._components, "components")
        # No split reaches a mindev of 1, so it is lowered until there is one leaf, and one rule, for each cluster.
        return Placement(space, k, self._segment_share, mindev=1.0, most_leaves=MAX_CLUSTERS, rounding=ROUNDING)

    def _in_groups(self, groups: Groups) -> Placement:
        shares = groups.shares
        n_rows, k = shares.shape
        if groups.kind == "overlap":
            # A border between groups is less free to move than one in a continuum.
            mindev, trace, rounding = float(f"{OVERLAP_MINDEV / k:.2g}"), TRACE, ROUNDING / 3
        else:
            # This trace is too faint for the default mindev. Under a lower one, it leaves something to split.
            mindev, trace, rounding = GAP_MINDEV, GAP_MINDEV, 0.0
        components = self._components * np.sqrt(trace * deviance_of(shares) / deviance_of(self._components))

        leaf_share = 0.0
        if not groups.is_certain:
            leaf_share = max(RULE_SHARE, 3 / n_rows)  # in a small table, 1% would be a row or two
            leaf_share = min(leaf_share, shares.mean(axis=0).min())
        most_leaves = MAX_CLUSTERS if groups.kind == "shapes" else LEAVES_PER_GROUP * k
        coordinates = [shares, components]
        if k > self._n_groups and self._table_groups and groups.kind == "overlap":
            # The table's own borders have evidence that the further ones lack, so they count twice.
            coordinates.append(self._table_groups.shares)
        space = self._space(np.column_stack(coordinates), "shares")
        return Placement(space, k, leaf_share, mindev, most_leaves, rounding)

    def _beside_smaller_groups(self, k: int) -> Placement:
        """The main group is divided as a continuum. Each other one is placed so far out that it is cut off first."""
        assert self._table_groups
        members = one_hot(self._table_groups.shares.argmax(axis=1), self._n_groups)
        sizes = members.sum(axis=0).clip(min=1)
        in_main = members[:, [sizes.argmax()]]
        main = (self._components - in_main.T @ self._components / sizes.max()) * in_main
        far_out = members * np.sqrt((deviance_of(main) or 1.0) / sizes.min())
        space = self._space(np.column_stack([main, far_out]), "components")
        leaf_share = min(self._segment_share, sizes.min() / len(members) / 2)
        return Placement(space, k, leaf_share, mindev=1.0, most_leaves=MAX_CLUSTERS, rounding=ROUNDING)

    def _space(self, points: Floats, coordinates: Coordinates) -> Space:
        return Space(replace(self.matrix, points=points), coordinates, "ward")

    def _is_too_loose(self, groups: Groups) -> bool:
        """Mixtures ignore the columns' weights, and inside groups that gaps set apart, they may cut anywhere."""
        has_gaps = self._table_groups is not None and self._table_groups.kind != "overlap"
        is_past_the_gaps = has_gaps and groups.shares.shape[1] > self._n_groups
        if groups.kind == "shapes" or not (self._is_weighted or is_past_the_gaps):
            return False
        points, labels = self._points[self._searched], groups.shares.argmax(axis=1)[self._searched]
        compact = KMeansFromWard(points).labels(groups.shares.shape[1])
        return explained(points, labels) < ALIKE * explained(points, compact)

    @cached_property
    def _table_groups(self) -> Groups | None:
        return self._groups(self._n_groups)

    @cached_property
    def _has_main_group(self) -> bool:
        """Does one group hold so many rows that the groups alone would be no useful answer?"""
        if self._search is None or self._table_groups is None:
            return False
        labels = self._table_groups.shares.argmax(axis=1)
        # Among flags and categories, a group is often just the few rows that lack something, such as a service.
        if self._search.has_discrete_columns:
            return is_lopsided(labels)
        return bool(np.bincount(labels).max() >= ALIKE * len(labels))

    def _groups(self, k: int) -> Groups | None:
        """For all rows. One that the search did not see takes the shares of the nearest one that it did."""
        groups = self._search.groups(k) if self._search else None
        if groups is None or len(self._searched) == len(self.matrix):
            return groups
        return replace(groups, shares=groups.shares[self._nearest_searched])

    @cached_property
    def _nearest_searched(self) -> Ints:
        finder = NearestNeighbors(n_neighbors=1, algorithm="brute").fit(self._points[self._searched])
        nearest: Ints = finder.kneighbors(self._points, return_distance=False)[:, 0]
        return nearest


def _smallest_group(n_rows: int, min_share: float | None) -> int:
    """A group must be able to give each of its rows its nearest neighbours, unless the table is too small for that."""
    if min_share is not None:
        return max(2, math.ceil(min_share * n_rows))
    own_neighbours = min(NEIGHBOURS, math.ceil(SEGMENT_SHARE * n_rows))
    return max(2, own_neighbours, math.ceil(GROUP_SHARE * n_rows))
