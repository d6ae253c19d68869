"""Computes the numbers behind one step of a replay."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cubt_core.common import Floats, Ints
from cubt_core.model.rules import rule
from cubt_core.model.tree import Split
from cubt_core.replay.replay import STOP_REASONS
from cubt_core.stages.dissimilarity import nearest, share_size
from cubt_core.stages.fit import Fit
from cubt_core.stages.splitting import at_least, best_levels, centre, cut_gains, deviance_of

_MAX_POINTS = 300  # in one curve


@dataclass(frozen=True)
class GainCurve:
    """Holds the gain of each cut of a column, as a share of the root's deviance.

    A category column has no cuts, and one gain: that of its best set of levels.
    """

    column: int
    cuts: Floats
    gains: Floats
    marked: int = 0  # the position of the cut that was made, or else of the best one


def rows_at(fit: Fit, node: int) -> Ints:
    return fit.growth.tree.rows_at(node, fit.matrix.values)


def gain_curves(fit: Fit, node: int) -> list[GainCurve]:
    """Gives a curve for each column that can split the node: first the one that did, then the best of the others."""
    matrix = fit.space.matrix
    rows = rows_at(fit, node)
    centred = centre(matrix.points, rows)
    deviance = deviance_of(matrix.points)
    allowed = at_least(fit.growth.least_leaf, len(rows))
    branch = fit.growth.tree.branches.get(node)
    split = branch.split if branch else None

    curves = []
    for index in matrix.order:
        column = matrix.columns[index]
        cells = matrix.values[rows, index]
        if cells.min() == cells.max():
            continue
        if not column.is_ranked:
            gain = best_levels(index, cells, centred, allowed).gain
            curves.append(_single_gain(index, gain / deviance))
            continue
        # cut_gains takes several columns at once, and is given just one.
        (sorted_cells,), (gains,) = cut_gains(cells[None], centred, allowed)
        if column.is_category:
            curves.append(_single_gain(index, gains.max() / deviance))
        else:
            curves.append(_curve_of_cuts(index, sorted_cells, gains, deviance, split))

    def order(curve: GainCurve) -> tuple[bool, float]:
        was_split = split is not None and curve.column == split.column
        return not was_split, -curve.gains.max()

    return sorted(curves, key=order)


def _single_gain(index: int, gain: float) -> GainCurve:
    return GainCurve(index, cuts=np.array([]), gains=np.array([gain]))


def _curve_of_cuts(index: int, sorted_cells: Floats, gains: Floats, deviance: float, split: Split | None) -> GainCurve:
    """`gains` are those of cutting after each of the sorted cells. `split` is the node's own, if it has one."""
    positions = np.flatnonzero(sorted_cells[1:] > sorted_cells[:-1])  # a cut must lie between different values
    if split is not None and split.column == index:  # a round cut may lie a little beside the best one
        marked = split.goes_left(sorted_cells).sum() - 1
    else:
        marked = positions[gains[positions].argmax()]

    stride = len(positions) // _MAX_POINTS + 1
    positions = np.union1d(positions[::stride], [marked])
    midpoints = sorted_cells[positions] / 2 + sorted_cells[positions + 1] / 2
    marked_point = int(np.searchsorted(positions, marked))
    return GainCurve(index, midpoints, gains[positions] / deviance, marked_point)


def stops_table(fit: Fit) -> pd.DataFrame:
    """Tells why each leaf of the grown tree was not split."""
    growth = fit.growth
    tree = growth.tree
    lines = []
    for leaf in tree.leaves:
        leaf_rule = rule(fit.data.columns, tree, leaf)
        reason = STOP_REASONS[growth.stops[leaf]]
        lines.append((leaf_rule, tree.sizes[leaf], growth.gains.get(leaf), reason))
    table = pd.DataFrame(lines, columns=["Leaf", "Rows", "Best gain", "Stopped by"])
    return table.astype({"Best gain": float})


@dataclass(frozen=True)
class Side:
    """Holds one sibling's rows, nearest to the other sibling first. The first `share` of them count."""

    rows: Ints
    partners: Ints  # each row's nearest row in the other sibling
    distances: Floats
    share: int


def sibling_sides(fit: Fit, node: int) -> list[Side]:
    """Gives the left child of the node, then the right one."""
    rows = rows_at(fit, node)
    split = fit.growth.tree.branches[node].split
    goes_left = split.goes_left(fit.matrix.values[rows, split.column])
    left_rows = rows[goes_left]
    right_rows = rows[~goes_left]
    return [_side(fit, left_rows, right_rows), _side(fit, right_rows, left_rows)]


def _side(fit: Fit, rows: Ints, sibling_rows: Ints) -> Side:
    matrix = fit.matrix
    distances, neighbours = nearest(matrix.points[rows], matrix.points[sibling_rows])
    order = np.argsort(distances, kind="stable")
    return Side(
        rows=rows[order],
        partners=sibling_rows[neighbours[order]],
        distances=distances[order] * matrix.unit,
        share=int(share_size(fit.delta, len(rows))),
    )
