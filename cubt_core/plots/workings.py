"""Pictures of the numbers behind each stage."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import plotly.graph_objects as go

from cubt_core.common import Floats
from cubt_core.explain.replay import Replay
from cubt_core.explain.workings import GainCurve, Side
from cubt_core.plots.style import GREY, MARK, colour, figure, level_line, literal, titled
from cubt_core.stages.fit import Fit
from cubt_core.stages.join import Joining

MAX_MERGES = 60
HEIGHT = 215  # the room under the tree
_MAX_DOTS = 300  # for each side in the chart of distances
_MAX_TICKS = 12
_MAX_LABELLED_LEAVES = 6  # a larger heat map has no room for its numbers


def gain_chart(fit: Fit, curve: GainCurve, top: float, wins: bool) -> go.Figure:
    """The gain of every cut on one column. `top` is the best gain of any column, so that the charts share a scale."""
    column = fit.data.columns[curve.column]
    mindev = fit.growth.mindev
    shade = MARK if wins else GREY
    traces: list[dict]
    if column.is_category:
        axis_type = "category"
        traces = [{"type": "bar", "x": ["best set of levels"], "y": curve.gains, "marker": {"color": shade}}]
    else:
        axis_type = column.axis_type
        cuts = curve.cuts * column.plot_factor
        line = {"type": "scatter", "mode": "lines", "x": cuts, "y": curve.gains, "line": {"color": shade}, "name": ""}
        traces = [line, _best_cut_marker(cuts, curve, wins)]
    x_axis = titled(literal(column.name, 30), type=axis_type)
    y_axis = titled("Gain", range=[0, 1.2 * max(top, mindev)])
    threshold = level_line(mindev, colour(0), "mindev")
    return figure(traces, HEIGHT, showlegend=False, shapes=[threshold], xaxis=x_axis, yaxis=y_axis)


def _best_cut_marker(cuts: Floats, curve: GainCurve, wins: bool) -> dict:
    gain = curve.gains[curve.marked]
    if wins:
        text = f"winner: {gain:.3g}"
        marker = {"color": MARK, "size": 12, "symbol": "star"}
    else:
        text = f"{gain:.3g}"
        marker = {"color": GREY, "size": 6, "symbol": "circle"}
    return {
        "type": "scatter",
        "mode": "markers+text",
        "x": [cuts[curve.marked]],
        "y": [gain],
        "text": [text],
        "textposition": "top center",
        "cliponaxis": False,
        "hoverinfo": "skip",
        "marker": marker,
    }


def gap_chart(sides: list[Side], epsilon: float) -> go.Figure:
    """Each row's distance to the other sibling. Rows that do not count towards the dissimilarity are faded."""
    traces = []
    names = ("yes side", "no side")
    shades = (colour(0), colour(1))
    for name, shade, side in zip(names, shades, sides, strict=True):
        n_rows = len(side.rows)
        ranks = np.arange(0, n_rows, n_rows // _MAX_DOTS + 1)
        average = side.distances[: side.share].mean()
        opacities = np.where(ranks < side.share, 1, 0.25)
        trace = {
            "type": "scatter",
            "mode": "markers",
            "name": f"{name}: nearest {side.share:,} average {average:.3g}",
            "x": (ranks + 1) / n_rows,
            "y": side.distances[ranks],
            "marker": {"color": shade, "size": 8, "opacity": opacities},
            "hovertemplate": "%{y:.3g}<extra></extra>",
        }
        traces.append(trace)
    x_axis = titled("Share of the sibling's rows, nearest first", tickformat=".0%", range=[0, 1.02])
    y_axis = titled("Distance", rangemode="tozero")
    line = level_line(epsilon, MARK, f"ε = {epsilon:g}")
    return figure(traces, HEIGHT, xaxis=x_axis, yaxis=y_axis, shapes=[line])


def siblings_chart(dissimilarities: Mapping[int, float], node: int, epsilon: float) -> go.Figure:
    """The dissimilarity across every split of the grown tree, in the order of growing."""
    bars = {
        "type": "bar",
        "x": list(range(1, len(dissimilarities) + 1)),
        "y": list(dissimilarities.values()),
        "marker": {"color": [MARK if branch == node else GREY for branch in dissimilarities]},
        "hovertemplate": "Split %{x}: %{y:.3g}<extra></extra>",
    }
    x_axis = titled("Splits, in the order of growing", dtick=len(dissimilarities) // _MAX_TICKS + 1)
    line = level_line(epsilon, MARK, f"ε = {epsilon:g}")
    return figure([bars], HEIGHT, xaxis=x_axis, yaxis=titled("Dissimilarity"), shapes=[line])


def matrix_chart(replay: Replay, done: int) -> go.Figure:
    """The leaves' dissimilarities, ordered so that each group after `done` merges is a block.

    A leaf is labelled as in the tree: by its colour and its number of rows.
    """
    joining = replay.fit.joining
    shades = replay.group_shades(joining.n_leaves - done)
    leaves = _leaves_in_merge_order(joining)
    values = joining.between_leaves[np.ix_(leaves, leaves)]
    np.fill_diagonal(values, 0)
    trace = {
        "type": "heatmap",
        "z": values.astype(np.float32),
        "colorscale": [[0, "#1F5C8B"], [1, "#EEF3F7"]],
        "texttemplate": "%{z:.2g}" if len(leaves) <= _MAX_LABELLED_LEAVES else "",
        "hovertemplate": "%{z:.3g}<extra></extra>",
        "colorbar": {"thickness": 10},
    }
    blocks = _group_outlines(joining, done, leaves)
    labels = []
    for position in leaves:
        leaf = replay.leaves[position]
        size = f"{replay.fit.pruning.tree.sizes[leaf]:,} " if len(leaves) <= _MAX_TICKS else ""
        labels.append(f'{size}<span style="color:{colour(shades[leaf])}">■</span>')
    ticks = {"tickvals": list(range(len(leaves))), "ticktext": labels, "showgrid": False}
    x_axis = titled("Leaves, by rows. Red boxes: groups", **ticks)
    y_axis = titled("", autorange="reversed", **ticks)
    return figure([trace], HEIGHT, shapes=blocks, xaxis=x_axis, yaxis=y_axis)


def _leaves_in_merge_order(joining: Joining) -> list[int]:
    """An order in which the leaves of a group are next to each other, at every step of joining."""
    members = [[leaf] for leaf in range(joining.n_leaves)]
    for kept, absorbed in joining.pairs:
        members[kept] += members[absorbed]
    return members[0]  # the first group has absorbed all others


def _group_outlines(joining: Joining, done: int, leaves: list[int]) -> list[dict]:
    """A square on the heat map's diagonal for each group of several leaves."""
    groups = joining.groups(joining.n_leaves - done)[leaves]
    # An edge lies wherever the group changes. No group is -1, so both ends count as changes.
    changes = np.diff(groups, prepend=-1, append=-1)
    edges = np.flatnonzero(changes) - 0.5
    squares = []
    for low, high in pairwise(edges):
        if high - low > 1:
            line = {"color": MARK, "width": 2}
            squares.append({"type": "rect", "x0": low, "x1": high, "y0": low, "y1": high, "line": line})
    return squares


def _merge_colour(merge: int, done: int) -> str:
    if merge == done:
        return MARK
    if merge < done:
        return colour(0)
    return GREY


def merges_chart(fit: Fit, done: int) -> go.Figure:
    """The height of every merge, with the `done`-th marked, and a dotted line where joining stopped."""
    heights = fit.joining.heights
    merges = np.arange(1, len(heights) + 1)
    bars = {
        "type": "bar",
        "x": merges,
        "y": heights,
        "marker": {"color": [_merge_colour(merge, done) for merge in merges.tolist()]},
        "hovertemplate": "Join %{x}: %{y:.3g}<extra></extra>",
    }
    label = {
        "text": f"k = {fit.n_groups} ",
        "textposition": "end",
        "textangle": 0,
        "xanchor": "right",
        "yanchor": "top",
    }
    n_made = fit.joining.n_leaves - fit.n_groups
    ends = {"yref": "paper", "x0": n_made + 0.5, "x1": n_made + 0.5, "y0": 0, "y1": 1}
    stop_line = {"type": "line", **ends, "label": label, "line": {"color": GREY, "dash": "dot"}}
    shapes = [stop_line]
    if fit.settings.eta is not None:
        shapes.append(level_line(fit.settings.eta, MARK, f"η = {fit.settings.eta:g}"))

    # Only the last merges are in view, unless it takes more to show the marked one and a few before it.
    n_hidden = max(0, min(done - 5, len(heights) - MAX_MERGES))
    n_shown = len(heights) - n_hidden
    x_range = [n_hidden + 0.4, len(heights) + 0.6]
    x_axis = titled("Merges, in order", range=x_range, dtick=n_shown // _MAX_TICKS + 1)
    return figure([bars], HEIGHT, xaxis=x_axis, yaxis=titled("Height"), shapes=shapes)


def first_cuts_chart(sizes: list[int], cuts: list[float], name: str) -> go.Figure:
    trace = {
        "type": "scatter",
        "mode": "markers",
        "x": sizes,
        "y": cuts,
        "marker": {"color": colour(0), "opacity": 0.6},
    }
    x_axis = titled("Rows drawn", type="log", tickvals=sorted(set(sizes)))
    return figure([trace], 420, xaxis=x_axis, yaxis=titled(f"First cut on {literal(name)}"))
