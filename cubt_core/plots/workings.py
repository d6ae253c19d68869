"""Pictures of the numbers behind each stage, and behind the choice of the number of clusters."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import plotly.graph_objects as go

from cubt_core.common import Floats, count
from cubt_core.plots.style import GREY, MARK, colour, figure, level_line, literal, tint, titled
from cubt_core.replay.replay import Replay
from cubt_core.replay.stops import resting_eta
from cubt_core.replay.workings import GainCurve, Side
from cubt_core.stages.fit import Fit
from cubt_core.stages.join import Joining

HEIGHT = 215  # the room under the tree
_MAX_DOTS = 300  # for each side in the chart of distances
_MAX_TICKS = 12
_MAX_LABELLED_LEAVES = 6  # a larger heat map has no room for its numbers

_USUAL_LARGEST_K = 20


def gain_chart(fit: Fit, curve: GainCurve, top: float, wins: bool) -> go.Figure:
    """Draws the gain of every cut on one column. `top` is the best gain of any, so that the charts share a scale."""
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


def gap_chart(sides: list[Side], shades: list[int], epsilon: float) -> go.Figure:
    """Draws each row's distance to the other sibling. Rows that do not count towards the dissimilarity are faded."""
    traces = []
    for shade, side in zip(shades, sides, strict=True):
        n_rows = len(side.rows)
        ranks = np.arange(0, n_rows, n_rows // _MAX_DOTS + 1)
        average = side.distances[: side.share].mean()
        opacities = np.where(ranks < side.share, 1, 0.25)
        trace = {
            "type": "scatter",
            "mode": "markers",
            "name": f"{n_rows:,} rows: nearest {side.share:,} average {average:.3g}",
            "x": (ranks + 1) / n_rows,
            "y": side.distances[ranks],
            "marker": {"color": colour(shade), "size": 8, "opacity": opacities},
            "hovertemplate": "%{y:.3g}<extra></extra>",
        }
        traces.append(trace)
    x_axis = titled("Share of the sibling's rows, nearest first", tickformat=".0%", range=[0, 1.02])
    y_axis = titled("Distance", rangemode="tozero")
    line = level_line(epsilon, MARK, f"ε = {epsilon:g}")
    return figure(traces, HEIGHT, xaxis=x_axis, yaxis=y_axis, shapes=[line])


def siblings_chart(dissimilarities: Mapping[int, float], node: int, shades: list[int], epsilon: float) -> go.Figure:
    """Draws the dissimilarity across every split of the grown tree. The bar of `node` has its sides' shades."""
    left_colour, right_colour = map(colour, shades)
    is_marked = [branch == node for branch in dissimilarities]
    stripes = {"shape": ["|" if marked else "" for marked in is_marked], "fgcolor": right_colour, "fgopacity": 1}
    stripes |= {"fillmode": "overlay", "solidity": 0.5, "size": 12}
    bars = {
        "type": "bar",
        "x": list(range(1, len(dissimilarities) + 1)),
        "y": list(dissimilarities.values()),
        "marker": {"color": [left_colour if marked else tint(GREY, 0.5) for marked in is_marked], "pattern": stripes},
        "hovertemplate": "Split %{x}: %{y:.3g}<extra></extra>",
    }
    x_axis = titled("Splits, in the order of growing", dtick=len(dissimilarities) // _MAX_TICKS + 1)
    line = level_line(epsilon, MARK, f"ε = {epsilon:g}")
    return figure([bars], HEIGHT, xaxis=x_axis, yaxis=titled("Dissimilarity"), shapes=[line])


def matrix_chart(replay: Replay, done: int) -> go.Figure:
    """Draws the leaves' dissimilarities, ordered so that each group after `done` merges is a block."""
    joining = replay.fit.joining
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
    ticks = _leaf_ticks(replay, done, leaves)
    x_axis = titled("Leaves, by rows. Red boxes: groups" if blocks else "Leaves, by rows", **ticks)
    y_axis = titled("", autorange="reversed", **ticks)
    return figure([trace], HEIGHT, shapes=blocks, xaxis=x_axis, yaxis=y_axis)


def _leaf_ticks(replay: Replay, done: int, leaves: list[int]) -> dict:
    """Labels each leaf as the tree does: by its colour and its number of rows."""
    shades = replay.group_shades(len(leaves) - done)
    labels = []
    for position in leaves:
        leaf = replay.leaves[position]
        size = f"{replay.fit.pruning.tree.sizes[leaf]:,} " if len(leaves) <= _MAX_TICKS else ""
        labels.append(f'{size}<span style="color:{colour(shades[leaf])}">■</span>')
    return {"tickvals": list(range(len(leaves))), "ticktext": labels, "showgrid": False}


def _leaves_in_merge_order(joining: Joining) -> list[int]:
    """Orders the leaves so that those of a group are next to each other, at every step of joining."""
    members = [[leaf] for leaf in range(joining.n_leaves)]
    for kept, absorbed in joining.pairs:
        members[kept] += members[absorbed]
    return members[0]  # the first group has absorbed all others


def _group_outlines(joining: Joining, done: int, leaves: list[int]) -> list[dict]:
    """Draws a square on the heat map's diagonal for each group of several leaves."""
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


def dendrogram(replay: Replay, done: int) -> go.Figure:
    """Draws every merge at its height. Those that are `done` are in their group's colour, and a line shows η."""
    fit = replay.fit
    joining = fit.joining
    leaves = _leaves_in_merge_order(joining)
    shades = replay.group_shades(joining.n_leaves - done)

    # Each group hangs from a point: at first its leaf, and then the middle of its latest merge.
    tops = {leaf: (float(position), 0.0) for position, leaf in enumerate(leaves)}
    arches: dict[tuple[str, float], list[tuple[float, float]]] = {}  # by their colour and width
    for number, ((kept, absorbed), height) in enumerate(zip(joining.pairs, joining.heights, strict=True), start=1):
        (left, left_height), (right, right_height) = tops[kept], tops[absorbed]
        look = (tint(GREY, 0.8), 1.5)
        if number <= done:
            look = (colour(shades[replay.leaves[kept]]), 4.5 if number == done else 2)
        corners = [(left, left_height), (left, height), (right, height), (right, right_height), (np.nan, np.nan)]
        arches.setdefault(look, []).extend(corners)
        tops[kept] = ((left + right) / 2, height)

    traces = []
    for (shade, width), corners in arches.items():
        x, y = np.array(corners).T
        line = {"color": shade, "width": width}
        traces.append({"type": "scatter", "mode": "lines", "x": x, "y": y, "line": line, "hoverinfo": "y"})
    x_axis = titled("Leaves, by rows", range=[-0.6, len(leaves) - 0.4], **_leaf_ticks(replay, done, leaves))
    eta, text = _eta_line(fit)
    y_axis = titled("Dissimilarity", range=[0, 1.15 * max(eta, joining.heights.max()) or 1], showgrid=False)
    return figure(traces, HEIGHT, xaxis=x_axis, yaxis=y_axis, showlegend=False, shapes=[level_line(eta, MARK, text)])


def _eta_line(fit: Fit) -> tuple[float, str]:
    """Gives η and its label. If something else stopped the joining, it is the η that comes nearest to doing so."""
    settings = fit.settings
    if settings.eta is not None:
        return settings.eta, f"η = {settings.eta:g}"
    if settings.eta_quantile is not None:
        eta = fit.joining.quantile(settings.eta_quantile)
        return eta, f"η = {eta:.3g}"
    eta = resting_eta(fit)
    return eta, f"η = {eta:g} gives {count(fit.joining.groups_left_by(eta), 'group')}"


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


def heights_chart(joining: Joining, chosen: int) -> go.Figure:
    """Draws a bar for each k: the height of the merge that would turn k groups into k - 1."""
    largest_k = min(joining.n_leaves, max(_USUAL_LARGEST_K, chosen + 2))
    ks = list(range(2, largest_k + 1))
    bars = {
        "type": "bar",
        "x": ks,
        "y": [joining.heights[joining.n_leaves - k] for k in ks],
        "text": ["shown" if k == chosen else "" for k in ks],
        "textposition": "outside",
        "cliponaxis": False,
        "marker": {"color": [colour(0) if k == chosen else GREY for k in ks]},
        "hovertemplate": "%{x} clusters: the closest two are %{y:.3g} apart<extra></extra>",
    }
    x_axis = titled("Number of clusters", tickvals=ks, fixedrange=True)
    y_axis = titled("Gap between the closest two", fixedrange=True)
    return figure([bars], 280, xaxis=x_axis, yaxis=y_axis)
