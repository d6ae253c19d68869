"""Both joins, a score for every number of clusters, and the division at any one of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from cubt_core.common import Floats, Ints
from cubt_core.stages.adaptive import evidence, settling
from cubt_core.stages.adaptive.links import Links
from cubt_core.stages.adaptive.merging import join_by_centres, join_by_links
from cubt_core.stages.adaptive.scoring import MAX_CONVENIENT, Score, is_lump, score_every_k
from cubt_core.stages.join import Joining

Route = Literal["links", "centres"]
_CLEANER = 0.6  # the links must cut this much less than the centres to be worth their extra rules
_MAX_ELLIPSE_COLUMNS = 16


@dataclass(frozen=True, eq=False)
class Division:
    route: Route
    joined: Ints  # each row's group when the leaves were joined
    settled: Ints  # and after single rows have moved


@dataclass(frozen=True, eq=False)
class Survey:
    points: Floats
    links: Links
    leaf_of: Ints
    minsize: int
    joinings: Mapping[Route, Joining]
    scores: Mapping[int, Score]

    @cached_property
    def best(self) -> int:
        """The finest division that scores enough; failing that, the best of the convenient ones."""
        if passing := [k for k, score in self.scores.items() if score.overall >= 1]:
            return max(passing)
        few = [k for k in self.scores if k <= MAX_CONVENIENT]
        return max(few, key=lambda k: (not self.scores[k].is_lump, self.scores[k].overall), default=1)

    @cached_property
    def best_division(self) -> Division:
        return self.divide(self.best)

    def real_groups(self, k: int) -> int:
        """The most groups, up to k, that real gaps separate; 1 if there are none."""
        return max((at for at, score in self.scores.items() if at <= k and score.gaps >= 1), default=1)

    def divide(self, k: int, route: Route | None = None) -> Division:
        score = self.scores.get(k, Score(0, 0, 0))
        roomy = [way for way in self.joinings if np.bincount(self._joined(way, k)).min() >= self.minsize]
        if len(roomy) == 1:
            route = route or roomy[0]
        elif self.points.shape[1] == 1 or (score.links < 1 <= score.overall):
            route = route or "centres"
        elif score.valleys < 1 <= score.links:
            route = route or "links"
        if route:
            return self._by_links(k) if route == "links" else self._by_centres(k)
        linked, centred = self._by_links(k), self._by_centres(k)
        # Row for row, the centres' cut is measured after the same smoothing that the links get.
        smoothed = settling.to_neighbours(self.links, centred.settled, self.minsize, 1)
        cleaner = self._cut(linked.settled) < _CLEANER * min(self._cut(smoothed), self._cut(centred.settled))
        peels_outliers = score.links < 1 and is_lump(linked.settled) and self._cut(linked.settled) > 0.01
        return linked if cleaner and not peels_outliers else centred

    def _cut(self, labels: Ints) -> float:
        return evidence.mean_cut(self.links.between(labels))

    def _joined(self, route: Route, k: int) -> Ints:
        return self.joinings[route].numbered_groups(k)[self.leaf_of]

    def _by_links(self, k: int) -> Division:
        joined = self._joined("links", k)
        return Division("links", joined, settling.to_neighbours(self.links, joined, self.minsize, 10, pair_twins=True))

    def _by_centres(self, k: int) -> Division:
        joined = self._joined("centres", k)
        settled = settling.to_centres(self.points, joined, self.minsize, 50)
        if self.points.shape[1] <= _MAX_ELLIPSE_COLUMNS and (cut := self._cut(settled)):
            shaped = settling.to_ellipses(self.points, settled, self.minsize, 30)
            # On long tails the ellipses nest inside each other, which shows as a far wider cut or a lump.
            if self._cut(shaped) <= 1.5 * cut and is_lump(shaped) <= is_lump(settled):
                settled = shaped
        return Division("centres", joined, settled)


def survey(points: Floats, links: Links, leaf_of: Ints, minsize: int) -> Survey:
    points = points - points.mean(axis=0)
    between = links.between(leaf_of)
    joinings: dict[Route, Joining] = {
        "links": join_by_links(points, leaf_of, between, minsize),
        "centres": join_by_centres(points, leaf_of, between, minsize),
    }
    scores = score_every_k(points, links, leaf_of, minsize, joinings["links"], joinings["centres"])
    return Survey(points, links, leaf_of, minsize, joinings, scores)
