"""The numbers behind one step of a replay."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cubt_core.common import Floats, Ints
from cubt_core.explain.replay import STOP_REASONS
from cubt_core.model.rules import rule
from cubt_core.stages.dissimilarity import nearest, share_size
from cubt_core.stages.fit import Fit
from cubt_core.stages.splitting import at_least, best_levels, centre, cut_gains, deviance_of

_MAX_POINTS = 300


@dataclass(frozen=True)
class GainCurve:
    """As shares of the root's deviance. A category column has one gain, that of its best set, and no cuts."""

    column: int
    cuts: Floats
    gains: Floats
    marked: int = 0  # the place of the cut that was made, or else of the best one


def rows_at(fit: Fit, node: int) -> Ints:
    return fit.growth.tree.rows_at(node, fit.matrix.values)


def gain_curves(fit: Fit, node: int) -> list[GainCurve]:
    """One per column that can split the node. The column that did comes first, and then the best of the others."""
    matrix, rows = fit.space.matrix, rows_at(fit, node)
    centred, deviance = centre(matrix.points, rows), deviance_of(matrix.points)
    allowed = at_least(fit.growth.least_leaf, len(rows))
    branch = fit.growth.tree.branches.get(node)
    made = branch.split if branch else None

    curves = []
    for index in matrix.order:
        column, cells = matrix.columns[index], matrix.values[rows, index]
        if cells.min() == cells.max():
            continue
        if not column.is_ranked:
            gain = best_levels(index, cells, centred, allowed).gain
            curves.append(GainCurve(index, np.array([]), np.array([gain / deviance])))
            continue
        (ordered,), (gains,) = cut_gains(cells[None], centred, allowed)
        if column.is_category:
            curves.append(GainCurve(index, np.array([]), np.array([gains.max() / deviance])))
            continue
        places = np.flatnonzero(ordered[1:] > ordered[:-1])
        marked = places[gains[places].argmax()]
        if made and made.column == index:  # a round cut may lie a little beside the best one
            marked = made.goes_left(cells).sum() - 1
        places = np.union1d(places[:: len(places) // _MAX_POINTS + 1], [marked])
        cuts = ordered[places] / 2 + ordered[places + 1] / 2
        curves.append(GainCurve(index, cuts, gains[places] / deviance, int(np.searchsorted(places, marked))))
    return sorted(curves, key=lambda curve: (made is None or curve.column != made.column, -curve.gains.max()))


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
        share = int(share_size(fit.delta, len(own)))
        sides.append(Side(own[order], other[found[order]], distances[order] * matrix.unit, share))
    return sides
