"""Leaves are boxes and groups are not: these let single rows settle into the group that suits them."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import linear_sum_assignment

from cubt_core.common import Floats, Ints
from cubt_core.stages.adaptive.links import Links
from cubt_core.stages.adaptive.merging import indicator

_ROUNDS = 5  # joined leaves start close to where their rows settle


def _repeat(step: Callable[[Ints], Ints], labels: Ints, least: int, rounds: int) -> Ints:
    """Until nothing moves, or a group would fall below `least` rows."""
    floor = np.minimum(np.bincount(labels), least)
    for _ in range(rounds):
        moved = step(labels)
        if (moved == labels).all() or (np.bincount(moved, minlength=len(floor)) < floor).any():
            break
        labels = moved
    return labels


def to_neighbours(links: Links, labels: Ints, least: int) -> Ints:
    """Each row takes the label to which it is most strongly linked."""
    ones = np.eye(labels.max() + 1)
    return _repeat(lambda labels: (links.weights @ ones.take(labels, axis=0)).argmax(axis=1), labels, least, _ROUNDS)


def to_centres(points: Floats, labels: Ints, least: int) -> Ints:
    """Lloyd's steps, as in k-means."""

    ones, before = np.eye(labels.max() + 1), labels
    sums = indicator(labels).T @ points

    def assign(labels: Ints) -> Ints:
        nonlocal sums, before
        moved = np.flatnonzero(labels != before)
        sums, before = sums + (ones[labels[moved]] - ones[before[moved]]).T @ points[moved], labels
        centres = sums / np.bincount(labels, minlength=len(ones))[:, None]
        closeness = points @ centres.T
        closeness -= (centres**2).sum(axis=1) / 2
        return closeness.argmax(axis=1)

    return _repeat(assign, labels, least, 4 * _ROUNDS)


def renumbered(shares: Floats, like: Floats) -> Floats:
    """Rows × groups, with the groups in the order that matches `like` best."""
    return shares[:, linear_sum_assignment(like.T @ shares, maximize=True)[1]]
