"""To aim at an outcome, it is made one more coordinate of the placed rows. No rule ever tests it."""

from dataclasses import replace

import numpy as np

from cubt_core.columns.dataset import Dataset
from cubt_core.columns.matrix import build_matrix
from cubt_core.common import Bools, DataError, Floats, quote
from cubt_core.stages.method import Space


def held_back_rows(n_rows: int, seed: int) -> Bools:
    """Draws a random quarter of the rows. The tree is not told their outcome, so their rates do not flatter it."""
    # The second seed keeps this draw apart from the other samples that the same seed gives.
    return np.random.default_rng([seed, 4]).permutation(n_rows) < n_rows // 4


def aimed_space(space: Space, outcome: Dataset, aim: float, is_held_back: Bools) -> Space:
    """The placed rows get a variance of 1 − aim, and the outcome one of aim."""
    rows = space.matrix.rows
    is_told = ~is_held_back[rows]
    if 0 in outcome.missing:
        is_told &= ~outcome.missing[0][rows]
    if len(np.unique(outcome.values[rows[is_told]])) < 2:
        name = quote(outcome.columns[0].name)
        raise DataError(f"The outcome {name} hardly varies, so there is nothing to aim at. Set aim to 0.")

    told = _with_unit_variance(build_matrix(outcome, "auto", rows[is_told]).points)
    # The other rows stay at the mean. Dividing by the share that is told keeps them from shrinking each leaf's mean.
    coordinates = np.zeros((len(rows), told.shape[1]))
    coordinates[is_told] = told / is_told.mean()

    placed = _with_unit_variance(space.matrix.points)
    points = np.column_stack([np.sqrt(1 - aim) * placed, np.sqrt(aim) * coordinates])
    return replace(space, matrix=replace(space.matrix, points=points))


def _with_unit_variance(points: Floats) -> Floats:
    """Centres the points, and makes their variances add up to 1."""
    centred = points - points.mean(axis=0)
    return centred / (np.sqrt(centred.var(axis=0).sum()) or 1.0)
