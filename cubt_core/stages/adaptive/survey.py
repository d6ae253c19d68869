"""Both joins, a score for every number of clusters, and the division at any one of them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from cubt_core.common import Floats, Ints
from cubt_core.stages.adaptive import evidence, settling
from cubt_core.stages.adaptive.links import Links
from cubt_core.stages.adaptive.merging import centres_of, join_by_centres, join_by_links
from cubt_core.stages.join import Joining

Route = Literal["links", "centres"]
MAX_SURVEYED = 50
MAX_CONVENIENT = 8  # more parts than this are no longer a convenient division
LUMP = 0.8  # nor is one in which a single part holds more than this share
_SHARP = 3.0  # a threefold change from one k to the next; structureless data stays near 1 to 2
_MAX_LEAK = 0.2  # a border that leaks more is no gap, whatever else is measured
_CLEANER = 0.6  # the links must cut this much less than the centres to be worth their extra rules
_MAX_ELLIPSE_COLUMNS = 16


@dataclass(frozen=True)
class Score:
    """Each figure is scaled so that 1 is enough."""

    links: float  # the next split would cut far more links than any border does
    valleys: float  # every border runs through a valley of density
    elbow: float  # the last split removed far more deviance than the next would
    is_lump: bool = False

    @property
    def gaps(self) -> float:
        return max(self.links, self.valleys)

    @property
    def overall(self) -> float:
        return max(self.gaps, self.elbow)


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
        roomy = [way for way in self.joinings if np.bincount(self.joined(way, k)).min() >= self.minsize]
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
        peels_outliers = score.links < 1 and _is_lump(linked.settled) and self._cut(linked.settled) > 0.01
        return linked if cleaner and not peels_outliers else centred

    def _cut(self, labels: Ints) -> float:
        return evidence.mean_cut(self.links.between(labels))

    def joined(self, route: Route, k: int) -> Ints:
        return np.unique(self.joinings[route].groups(k), return_inverse=True)[1][self.leaf_of]

    def _by_links(self, k: int) -> Division:
        joined = self.joined("links", k)
        return Division("links", joined, settling.to_neighbours(self.links, joined, self.minsize, 10, pair_twins=True))

    def _by_centres(self, k: int) -> Division:
        joined = self.joined("centres", k)
        settled = settling.to_centres(self.points, joined, self.minsize, 50)
        if self.points.shape[1] <= _MAX_ELLIPSE_COLUMNS and (cut := self._cut(settled)):
            shaped = settling.to_ellipses(self.points, settled, self.minsize, 30)
            # On long tails the ellipses nest inside each other, which shows as a far wider cut or a lump.
            if self._cut(shaped) <= 1.5 * cut and _is_lump(shaped) <= _is_lump(settled):
                settled = shaped
        return Division("centres", joined, settled)


def _is_lump(labels: Ints) -> bool:
    return bool(np.bincount(labels).max() > LUMP * len(labels))


def survey(points: Floats, links: Links, leaf_of: Ints, minsize: int) -> Survey:
    points = points - points.mean(axis=0)
    between = links.between(leaf_of)
    joinings: dict[Route, Joining] = {
        "links": join_by_links(points, leaf_of, between, minsize),
        "centres": join_by_centres(points, leaf_of, between, minsize),
    }
    unscored = Survey(points, links, leaf_of, minsize, joinings, {})
    return replace(unscored, scores=_scores(unscored))


@dataclass(frozen=True)
class _Trial:
    """A quick division, good enough to be scored."""

    labels: Ints
    between: Floats

    @cached_property
    def leak(self) -> float:
        return float(evidence.leaks(self.between).max())


def _trials(state: Survey) -> tuple[dict[int, _Trial], dict[int, _Trial]]:
    points, links, minsize = state.points, state.links, state.minsize
    linked: dict[int, _Trial] = {}
    centred: dict[int, _Trial] = {}
    hopeless = 0
    # With many rows to a leaf, the joined groups start close to where they would settle.
    rounds = 4 if len(points) < 4_000 else 1
    for k in range(1, min(MAX_SURVEYED + 3, state.joinings["links"].n_leaves) + 1):
        labels = settling.to_neighbours(links, state.joined("links", k), minsize, min(2, rounds))
        linked[k] = _Trial(labels, links.between(labels))
        labels = settling.to_centres(points, state.joined("centres", k), minsize, 2 * rounds)
        centred[k] = _Trial(labels, links.between(labels))
        hopeless = hopeless + 1 if min(linked[k].leak, centred[k].leak) > _MAX_LEAK else 0
        if hopeless > 3 and k > MAX_CONVENIENT + 2:
            break
    return linked, centred


def _scores(state: Survey) -> dict[int, Score]:
    points = state.points
    linked, centred = _trials(state)
    explained = [0.0] + [
        float(np.bincount(trial.labels) @ (centres_of(points, trial.labels) ** 2).sum(axis=1))
        for trial in centred.values()
    ]
    falls = np.maximum(np.diff(explained), 0)  # falls[k - 1] is what the k-th group removed
    deviance = float(np.vdot(points, points))
    scores: dict[int, Score] = {}
    shaped: Ints | None = None  # the latest division that only the links could find
    for k in range(2, min(MAX_SURVEYED, len(linked)) + 1):
        if max(np.bincount(trials[k].labels).min() for trials in (linked, centred)) < state.minsize:
            continue
        # In one column every cluster is an interval, and a chain of neighbours breaks by chance.
        by_links = _link_score(linked[k], linked.get(k + 1)) if points.shape[1] > 1 else 0.0
        peaks, troughs = evidence.valleys(state.links.points, centred[k].labels, centred[k].between)
        depths = (peaks - troughs) / np.sqrt(np.maximum(peaks + troughs, 1))  # in standard errors
        pooled = depths.sum() / np.sqrt(len(depths))
        tight = _MAX_LEAK / (centred[k].leak + 1e-9)
        valleys = min(depths.min() / 2, pooled / 3, (1 - troughs / np.maximum(peaks, 1)).min() / 0.4, tight)
        following = falls[k : k + 3].max() if k < len(falls) else deviance - explained[k]
        elbow = min(falls[k - 1] / (following + 1e-9 * deviance) / _SHARP, 1.5 * tight)
        # An elbow counts in full only where the borders are, on the whole, thinner than the centres.
        elbow = min(elbow, max(pooled / 2, 0.99 * elbow / (1 + elbow)))
        if shaped is not None:  # groups that are not round mislead both measures: a ring's hole is no border
            elbow = min(elbow, 0.5)
            valleys = valleys if evidence.is_nested(centred[k].labels, shaped) else min(valleys, 0.5)
        if np.bincount(centred[k].labels).min() < state.minsize:
            valleys = elbow = 0.0
        if by_links >= 1:
            shaped = None if evidence.is_nested(centred[k].labels, linked[k].labels) else linked[k].labels
        scores[k] = Score(by_links, max(0.0, float(valleys)), float(elbow), _is_lump(centred[k].labels))
    return scores


def _link_score(trial: _Trial, finer: _Trial | None) -> float:
    if finer is None:
        return float(not trial.leak)
    # One imagined link on every border keeps a lucky, nearly empty cut from scoring without bound.
    rise = finer.leak / evidence.leaks(trial.between, extra=1).max() / _SHARP
    score = min(rise, _MAX_LEAK / 2 / (trial.leak + 1e-9))
    return float(max(score, 1.0) if finer.leak and not trial.leak else score)
