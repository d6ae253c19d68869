"""A score for every number of clusters."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cubt_core.common import Floats, Ints
from cubt_core.stages.adaptive import evidence, settling
from cubt_core.stages.adaptive.links import Links
from cubt_core.stages.adaptive.merging import centres_of
from cubt_core.stages.join import Joining

MAX_SURVEYED = 50
MAX_CONVENIENT = 8  # more parts than this are no longer a convenient division
_LUMP = 0.8  # nor is one in which a single part holds more than this share
_SHARP = 3.0  # a threefold change from one k to the next; structureless data stays near 1 to 2
_MAX_LEAK = 0.2  # a border that leaks more is no gap, whatever else is measured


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


def is_lump(labels: Ints) -> bool:
    return bool(np.bincount(labels).max() > _LUMP * len(labels))


@dataclass(frozen=True)
class _Trial:
    """A quick division, good enough to be scored."""

    labels: Ints
    between: Floats

    @cached_property
    def leak(self) -> float:
        return float(evidence.leaks(self.between).max())


def _trials(
    points: Floats, links: Links, leaf_of: Ints, minsize: int, by_links: Joining, by_centres: Joining
) -> tuple[dict[int, _Trial], dict[int, _Trial]]:
    linked: dict[int, _Trial] = {}
    centred: dict[int, _Trial] = {}
    hopeless = 0
    # With many rows to a leaf, the joined groups start close to where they would settle.
    rounds = 4 if len(points) < 4_000 else 1
    for k in range(1, min(MAX_SURVEYED + 3, by_links.n_leaves) + 1):
        labels = settling.to_neighbours(links, by_links.numbered_groups(k)[leaf_of], minsize, min(2, rounds))
        linked[k] = _Trial(labels, links.between(labels))
        labels = settling.to_centres(points, by_centres.numbered_groups(k)[leaf_of], minsize, 2 * rounds)
        centred[k] = _Trial(labels, links.between(labels))
        hopeless = hopeless + 1 if min(linked[k].leak, centred[k].leak) > _MAX_LEAK else 0
        if hopeless > 3 and k > MAX_CONVENIENT + 2:
            break
    return linked, centred


def score_every_k(
    points: Floats, links: Links, leaf_of: Ints, minsize: int, by_links: Joining, by_centres: Joining
) -> dict[int, Score]:
    linked, centred = _trials(points, links, leaf_of, minsize, by_links, by_centres)
    explained = [0.0] + [
        float(np.bincount(trial.labels) @ (centres_of(points, trial.labels) ** 2).sum(axis=1))
        for trial in centred.values()
    ]
    falls = np.maximum(np.diff(explained), 0)  # falls[k - 1] is what the k-th group removed
    deviance = float(np.vdot(points, points))
    scores: dict[int, Score] = {}
    shaped: Ints | None = None  # the latest division that only the links could find
    for k in range(2, min(MAX_SURVEYED, len(linked)) + 1):
        if max(np.bincount(trials[k].labels).min() for trials in (linked, centred)) < minsize:
            continue
        # In one column every cluster is an interval, and a chain of neighbours breaks by chance.
        rise = _link_score(linked[k], linked.get(k + 1)) if points.shape[1] > 1 else 0.0
        following = falls[k : k + 3].max() if k < len(falls) else deviance - explained[k]
        valleys, elbow = _centre_scores(links, centred[k], falls[k - 1] / (following + 1e-9 * deviance))
        if shaped is not None:  # groups that are not round mislead both measures: a ring's hole is no border
            elbow = min(elbow, 0.5)
            valleys = valleys if evidence.is_nested(centred[k].labels, shaped) else min(valleys, 0.5)
        if np.bincount(centred[k].labels).min() < minsize:
            valleys = elbow = 0.0
        if rise >= 1:
            shaped = None if evidence.is_nested(centred[k].labels, linked[k].labels) else linked[k].labels
        scores[k] = Score(rise, valleys, elbow, is_lump(centred[k].labels))
    return scores


def _link_score(trial: _Trial, finer: _Trial | None) -> float:
    if finer is None:
        return float(not trial.leak)
    # One imagined link on every border keeps a lucky, nearly empty cut from scoring without bound.
    rise = finer.leak / evidence.leaks(trial.between, extra=1).max() / _SHARP
    score = min(rise, _MAX_LEAK / 2 / (trial.leak + 1e-9))
    return float(max(score, 1.0) if finer.leak and not trial.leak else score)


def _centre_scores(links: Links, trial: _Trial, bend: float) -> tuple[float, float]:
    """The valleys and elbow scores. `bend` is the deviance that the last group removed, over the next one's."""
    peaks, troughs = evidence.valleys(links.points, trial.labels, trial.between)
    depths = (peaks - troughs) / np.sqrt(np.maximum(peaks + troughs, 1))  # in standard errors
    pooled = depths.sum() / np.sqrt(len(depths))
    tight = _MAX_LEAK / (trial.leak + 1e-9)
    # Every valley 2 standard errors and 40% deep, and 3 standard errors taken together.
    valleys = min(depths.min() / 2, (1 - troughs / np.maximum(peaks, 1)).min() / 0.4, pooled / 3, tight)
    if not troughs.any():  # a handful of rows proves no valley by counting, but a wide, empty one needs no proof
        valleys = max(valleys, min(bend / _SHARP / 10, tight))
    # A square of uniform noise has an elbow too, so one counts in full only if the borders are thinner on the whole.
    thinner = min(pooled / 2, (1 - troughs.sum() / max(peaks.sum(), 1)) / 0.2)
    elbow = min(bend / _SHARP, 1.5 * tight)
    return max(0.0, float(valleys)), float(min(elbow, max(thinner, 0.99 * elbow / (1 + elbow))))
