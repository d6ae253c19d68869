"""The numbers behind one step of a replay."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cubt_core.common import Floats, Ints
from cubt_core.explain.replay import STOP_REASONS
from cubt_core.explain.rules import rule
from cubt_core.stages.dissimilarity import nearest, share_size
from cubt_core.stages.fit import Fit
from cubt_core.stages.splitting import best_levels, centre, cut_gains, deviance_of

_MAX_POINTS = 300


@dataclass(frozen=True)
class GainCurve:
    """As shares of the root's deviance. A category column has one gain, that of its best set, and no cuts."""

    column: int
    cuts: Floats
    gains: Floats


def rows_at(fit: Fit, node: int) -> Ints:
    return fit.growth.tree.rows_at(node, fit.matrix.values)


def gain_curves(fit: Fit, node: int) -> list[GainCurve]:
    """One per column that varies in the node, the best first."""
    matrix, rows = fit.matrix, rows_at(fit, node)
    centred, deviance = centre(matrix.points, rows), deviance_of(matrix.points)
    curves = []
    for index, column in enumerate(matrix.columns):
        cells = matrix.values[rows, index]
        if cells.min() == cells.max():
            continue
        if column.is_category:
            gain = (
                cut_gains(cells[None], centred)[1].max() if column.ordered else best_levels(index, cells, centred).gain
            )
            curves.append(GainCurve(index, np.array([]), np.array([gain / deviance])))
            continue
        (ordered,), (gains,) = cut_gains(cells[None], centred)
        places = np.flatnonzero(ordered[1:] > ordered[:-1])
        places = np.union1d(places[:: len(places) // _MAX_POINTS + 1], places[[gains[places].argmax()]])
        curves.append(GainCurve(index, ordered[places] / 2 + ordered[places + 1] / 2, gains[places] / deviance))
    return sorted(curves, key=lambda curve: -curve.gains.max())


def stops_table(fit: Fit) -> pd.DataFrame:
    growth, tree = fit.growth, fit.growth.tree
    lines = [
        (rule(fit.data.columns, tree, leaf), tree.sizes[leaf], growth.gains.get(leaf), STOP_REASONS[growth.stops[leaf]])
        for leaf in tree.leaves
    ]
    return pd.DataFrame(lines, columns=["Leaf", "Rows", "Best gain", "Stopped by"]).astype({"Best gain": float})


@dataclass(frozen=True)
class Side:
    """One sibling's rows, nearest to the other sibling first. The first `share` of them count."""

    rows: Ints
    partners: Ints
    distances: Floats
    share: int


def sibling_sides(fit: Fit, node: int) -> list[Side]:
    matrix, rows = fit.matrix, rows_at(fit, node)
    split = fit.growth.tree.branches[node].split
    left = split.goes_left(matrix.values[rows, split.column])
    sides = []
    for own, other in ((rows[left], rows[~left]), (rows[~left], rows[left])):
        distances, found = nearest(matrix.points[own], matrix.points[other])
        order = np.argsort(distances, kind="stable")
        share = int(share_size(fit.settings.delta, len(own)))
        sides.append(Side(own[order], other[found[order]], distances[order] * matrix.unit, share))
    return sides
