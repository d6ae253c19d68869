"""Measures of whether the borders between groups are real."""

import numpy as np

from cubt_core.common import Floats, Ints
from cubt_core.stages.adaptive.merging import centres_of

_BORDERS = 6  # only the leakiest borders are examined: they decide
_STRETCH = 0.4  # of the way between two centres


def leaks(between: Floats, extra: float = 0.0) -> Floats:
    """For each pair of groups, the shares of their two volumes that cross their border, added."""
    inverse = 1 / between.sum(axis=1)
    pairwise: Floats = (between + extra) * (inverse[:, None] + inverse)
    np.fill_diagonal(pairwise, 0)
    return pairwise


def mean_cut(between: Floats) -> float:
    """The normalised cut: the mean share of a group's links that leave it."""
    return float((1 - np.diag(between) / between.sum(axis=1)).mean())


def valleys(points: Floats, labels: Ints, between: Floats) -> tuple[Floats, Floats]:
    """For the leakiest borders: the rows around the thinner centre, and in the emptiest stretch between the two.

    Rows are counted in a tube along the line between the centres, whichever group they belong to.
    """
    centres = centres_of(points, labels)
    apart = ((centres[:, None] - centres) ** 2).sum(axis=2)
    # Among groups with no link, the nearest is the one to look at.
    priority = leaks(between) - 1e-12 * apart / (apart.max() or 1.0) - np.eye(len(centres))
    borders = {(min(one, other), max(one, other)) for one, other in enumerate(priority.argmax(axis=1).tolist())}
    lengths = np.einsum("rd,rd->r", points, points)
    peaks, troughs = [], []
    for one, other in sorted(borders, key=lambda pair: (-priority[pair], pair))[:_BORDERS]:
        line, square = centres[other] - centres[one], apart[one, other] or np.inf
        along = (points @ line - centres[one] @ line) / square
        aside = lengths - 2 * (points @ centres[one]) - along**2 * apart[one, other]
        own = np.sort(aside[(labels == one) | (labels == other)])
        inside = along[aside <= own[int(0.9 * len(own))] + 1e-9 * apart[one, other]]
        counts = [np.count_nonzero(np.abs(inside - at) <= _STRETCH / 2) for at in (0, 1, 0.4, 0.5, 0.6)]
        peaks.append(min(counts[:2]))
        troughs.append(min(counts[2:]))
    return np.array(peaks, dtype=float), np.array(troughs, dtype=float)


def is_nested(fine: Ints, coarse: Ints) -> bool:
    """Does each fine group lie within one coarse group, but for a few rows?"""
    width = coarse.max() + 1
    table = np.bincount(fine * width + coarse, minlength=(fine.max() + 1) * width).reshape(-1, width)
    return bool(table.max(axis=1).sum() >= 0.95 * len(fine))
