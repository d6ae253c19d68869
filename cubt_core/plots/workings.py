"""Pictures of the numbers behind each stage."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import plotly.graph_objects as go

from cubt_core.explain.workings import GainCurve, Side
from cubt_core.plots.style import GREY, MARK, colour, figure, level_line, literal, titled
from cubt_core.stages.fit import Fit
from cubt_core.stages.join import Joining

MAX_MERGES = 60
HEIGHT = 215  # the room under the tree


def gain_chart(fit: Fit, curve: GainCurve, top: float, wins: bool) -> go.Figure:
    column, mindev = fit.data.columns[curve.column], fit.growth.mindev
    shade, best = MARK if wins else GREY, curve.marked
    if column.is_category:
        traces: list[dict] = [
            {"type": "bar", "x": ["best set of levels"], "y": curve.gains, "marker": {"color": shade}}
        ]
        kind = "category"
    else:
        kind, cuts = column.axis_type, curve.cuts * column.plot_factor
        traces = [
            {"type": "scatter", "mode": "lines", "x": cuts, "y": curve.gains, "line": {"color": shade}, "name": ""},
            {
                "type": "scatter",
                "mode": "markers+text",
                "x": [cuts[best]],
                "y": [curve.gains[best]],
                "text": [f"{'winner: ' * wins}{curve.gains[best]:.3g}"],
                "textposition": "top center",
                "cliponaxis": False,
                "hoverinfo": "skip",
                "marker": {"color": shade, "size": 12 if wins else 6, "symbol": "star" if wins else "circle"},
            },
        ]
    axes = {
        "xaxis": titled(literal(column.name, 30), type=kind),
        "yaxis": titled("Gain", range=[0, 1.2 * max(top, mindev)]),
    }
    return figure(traces, HEIGHT, showlegend=False, shapes=[level_line(mindev, colour(0), "mindev")], **axes)


def gap_chart(sides: list[Side], epsilon: float) -> go.Figure:
    traces = []
    for name, shade, side in zip(("yes side", "no side"), (colour(0), colour(1)), sides, strict=True):
        ranks = np.arange(0, len(side.rows), len(side.rows) // 300 + 1)
        traces.append(
            {
                "type": "scatter",
                "mode": "markers",
                "name": f"{name}: nearest {side.share:,} average {side.distances[: side.share].mean():.3g}",
                "x": (ranks + 1) / len(side.rows),
                "y": side.distances[ranks],
                "marker": {"color": shade, "size": 8, "opacity": np.where(ranks < side.share, 1, 0.25)},
                "hovertemplate": "%{y:.3g}<extra></extra>",
            }
        )
    x_axis = titled("Share of the sibling's rows, nearest first", tickformat=".0%", range=[0, 1.02])
    y_axis = titled("Distance", rangemode="tozero")
    return figure(traces, HEIGHT, xaxis=x_axis, yaxis=y_axis, shapes=[level_line(epsilon, MARK, f"ε = {epsilon:g}")])


def siblings_chart(gaps: Mapping[int, float], node: int, epsilon: float) -> go.Figure:
    """The dissimilarity across every split of the grown tree, in the order of growing."""
    bars = {
        "type": "bar",
        "x": list(range(1, len(gaps) + 1)),
        "y": list(gaps.values()),
        "marker": {"color": [MARK if branch == node else GREY for branch in gaps]},
        "hovertemplate": "Split %{x}: %{y:.3g}<extra></extra>",
    }
    x_axis = titled("Splits, in the order of growing", dtick=len(gaps) // 12 + 1)
    line = level_line(epsilon, MARK, f"ε = {epsilon:g}")
    return figure([bars], HEIGHT, xaxis=x_axis, yaxis=titled("Dissimilarity"), shapes=[line])


def matrix_chart(joining: Joining, done: int) -> go.Figure:
    """The leaves' dissimilarities, ordered so that each group is a block."""
    groups = joining.groups(joining.n_leaves - done)
    order: list[list[int]] = [[leaf] for leaf in range(joining.n_leaves)]
    for kept, absorbed in joining.pairs:
        order[kept] += order[absorbed]
    leaves = order[0]
    values = joining.between_leaves[np.ix_(leaves, leaves)]
    np.fill_diagonal(values, 0)
    trace = {
        "type": "heatmap",
        "z": values.astype(np.float32),
        "colorscale": [[0, "#1F5C8B"], [1, "#EEF3F7"]],
        "texttemplate": "%{z:.2g}" if len(leaves) <= 6 else "",
        "hovertemplate": "%{z:.3g}<extra></extra>",
        "colorbar": {"thickness": 10},
    }
    edges = np.flatnonzero(np.diff(groups[leaves], prepend=-1, append=-1)) - 0.5
    blocks = [
        {"type": "rect", "x0": low, "x1": high, "y0": low, "y1": high, "line": {"color": MARK, "width": 2}}
        for low, high in pairwise(edges)
        if high - low > 1
    ]
    hidden = {"showticklabels": False, "showgrid": False}
    axes = {
        "xaxis": titled("Leaves; red boxes are groups so far", **hidden),
        "yaxis": titled("", autorange="reversed", **hidden),
    }
    return figure([trace], HEIGHT, shapes=blocks, **axes)


def merges_chart(fit: Fit, done: int) -> go.Figure:
    heights, made = fit.joining.heights, fit.joining.n_leaves - fit.n_groups
    merges = np.arange(1, len(heights) + 1)
    bars = {
        "type": "bar",
        "x": merges,
        "y": heights,
        "marker": {"color": [MARK if at == done else colour(0) if at < done else GREY for at in merges]},
        "hovertemplate": "Join %{x}: %{y:.3g}<extra></extra>",
    }
    label = {
        "text": f"k = {fit.n_groups} ",
        "textposition": "end",
        "textangle": 0,
        "xanchor": "right",
        "yanchor": "top",
    }
    stop = {"type": "line", "yref": "paper", "x0": made + 0.5, "x1": made + 0.5, "y0": 0, "y1": 1, "label": label}
    shapes = [stop | {"line": {"color": GREY, "dash": "dot"}}]
    if fit.settings.eta is not None:
        shapes.append(level_line(fit.settings.eta, MARK, f"η = {fit.settings.eta:g}"))
    first = max(0, min(done - 5, len(heights) - MAX_MERGES))
    x_axis = titled("Merges, in order", range=[first + 0.4, len(heights) + 0.6], dtick=len(merges[first:]) // 12 + 1)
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
