"""Leaves are boxes and groups are not: these let single rows settle into the group that suits them."""

from collections.abc import Callable

import numpy as np
from scipy.special import softmax

from cubt_core.common import Floats, Ints
from cubt_core.stages.adaptive.links import Links
from cubt_core.stages.adaptive.merging import centres_of, indicator


def _repeat(step: Callable[[Ints], Ints], labels: Ints, minsize: int, rounds: int) -> Ints:
    """Until nothing moves, or a group would fall below `minsize`."""
    floor = np.minimum(np.bincount(labels), minsize)
    for _ in range(rounds):
        moved = step(labels)
        if (moved == labels).all() or (np.bincount(moved, minlength=len(floor)) < floor).any():
            break
        labels = moved
    return labels


def to_neighbours(links: Links, labels: Ints, minsize: int, rounds: int, pair_twins: bool = False) -> Ints:
    """Each row takes the label to which it is most strongly linked.

    `pair_twins` keeps equal rows together, as rules must. It would distort a measure of the cut.
    """

    def vote(labels: Ints) -> Ints:
        shares: Floats = (links.weights @ indicator(labels)).toarray()
        return shares.argmax(axis=1)[links.twins if pair_twins else slice(None)]

    return _repeat(vote, labels, minsize, rounds)


def to_centres(points: Floats, labels: Ints, minsize: int, rounds: int) -> Ints:
    """Lloyd's steps, as in k-means."""

    def assign(labels: Ints) -> Ints:
        centres = centres_of(points, labels)
        closeness = points @ centres.T
        closeness -= (centres**2).sum(axis=1) / 2
        return closeness.argmax(axis=1)

    return _repeat(assign, labels, minsize, rounds)


def to_ellipses(points: Floats, labels: Ints, minsize: int, rounds: int) -> Ints:
    """Steps of a Gaussian mixture. Each shape is drawn towards a common ball, more so in many columns."""
    size, width = points.shape
    shares = indicator(labels).toarray()
    centres = centres_of(points, labels)
    # The floor keeps a shape invertible when its group's rows are nearly equal.
    ball = np.eye(width) * max(((points - centres[labels]) ** 2).mean(), 1e-8 * (points**2).mean())
    products = (points[:, :, None] * points[:, None, :]).reshape(size, -1)
    prior = width**2 / 4
    for _ in range(rounds):
        weights = shares.sum(axis=0) + 1e-9
        centres = shares.T @ points / weights[:, None]
        scatter = (shares.T @ products).reshape(-1, width, width)
        scatter -= weights[:, None, None] * centres[:, :, None] * centres[:, None, :]
        shapes = (scatter + prior * ball) / (weights + prior)[:, None, None] + ball / 100
        inverses = np.linalg.inv(shapes)
        pulls = np.einsum("kde,ke->kd", inverses, centres)
        offsets = np.log(weights) - (np.linalg.slogdet(shapes)[1] + (pulls * centres).sum(axis=1)) / 2
        shares = softmax(points @ pulls.T - products @ inverses.reshape(len(weights), -1).T / 2 + offsets, axis=1)
    return _repeat(lambda _: shares.argmax(axis=1), labels, minsize, 1)
