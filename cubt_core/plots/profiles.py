"""Pictures of what marks each cluster."""

from dataclasses import replace

import numpy as np
import plotly.graph_objects as go

from cubt_core.columns.row_weights import repeated_rows
from cubt_core.common import Floats
from cubt_core.model.model import Model
from cubt_core.plots.style import GREY, colour, figure, literal, titled, wrapped
from cubt_core.profiles.answers import Answers
from cubt_core.profiles.importance import importances, leading_columns
from cubt_core.profiles.outcome import Outcome

_MAX_BARS = 20
_LEVEL_GREYS = ("#5C6470", "#C9CDD4", "#8A8F98")  # levels are grey, because colours mean clusters


def _labelled(labels: list[str], **options: object) -> dict:
    """Lays out an axis by position, so that equal or numeric labels are never merged or reordered."""
    ticks = [wrapped(label, width=30, max_lines=2) for label in labels]
    return {"tickvals": list(range(len(labels))), "ticktext": ticks, "automargin": True, "zeroline": False, **options}


def _box(cells: Floats, position: int, shade: str) -> dict:
    low, lower_quartile, median, upper_quartile, high = np.quantile(cells, [0.05, 0.25, 0.5, 0.75, 0.95])
    return {
        "type": "box",
        "y": [position],
        "orientation": "h",
        "marker": {"color": shade},
        "name": "",
        "lowerfence": [low],
        "q1": [lower_quartile],
        "median": [median],
        "q3": [upper_quartile],
        "upperfence": [high],
    }


def _boxes(model: Model, answers: Answers) -> list[dict]:
    """Draws a box for each cluster that has any answers, and a last one for all rows."""
    factor = answers.column.plot_factor
    k = model.tree.n_clusters
    if answers.weights is not None and answers.weights.size:
        copies = repeated_rows(answers.weights, max_rows=100_000, usual_copies=20)
        answers = replace(answers, cells=answers.cells[copies], labels=answers.labels[copies], weights=None)
    boxes = []
    for cluster in range(k):
        cells = answers.cells[answers.labels == cluster]
        if cells.size:
            boxes.append(_box(cells * factor, cluster, colour(model.shades[cluster])))
    if answers.cells.size:
        boxes.append(_box(answers.cells * factor, k, GREY))
    return boxes


def _level_bars(answers: Answers, k: int) -> list[dict]:
    """Draws a trace for each level, with its share of each of the `k` clusters and then of all rows."""
    column = answers.column
    counts = np.vstack([answers.counts, answers.counts.sum(axis=0)])
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-300)
    traces = []
    for level in range(column.n_levels):
        name = literal(column.show(level), 24)
        grey = _LEVEL_GREYS[level % len(_LEVEL_GREYS)]
        trace = {
            "type": "bar",
            "orientation": "h",
            "x": shares[:, level],
            "y": list(range(k + 1)),
            "text": [name] * (k + 1),
            "textposition": "inside",
            "insidetextanchor": "middle",
            "textangle": 0,
            "hovertemplate": "%{text}: %{x:.0%}<extra></extra>",
            "marker": {"color": grey, "line": {"color": "#FFFFFF"}},
        }
        traces.append(trace)
    return traces


def distribution(model: Model, answers: Answers) -> go.Figure:
    """Draws each cluster and all rows: as boxes with whiskers from 5% to 95%, or as the shares of levels."""
    column = answers.column
    k = model.tree.n_clusters
    title = literal(column.name, 50)
    if column.is_category:
        traces = _level_bars(answers, k)
        x_axis = titled(title, tickformat=".0%")
    else:
        traces = _boxes(model, answers)
        x_axis = titled(title, type=column.axis_type)
    y_axis = _labelled([*model.titles, "All rows"], range=[k + 0.6, -0.6])
    layout = {"showlegend": False, "barmode": "stack", "uniformtext": {"minsize": 9, "mode": "hide"}}
    return figure(traces, 100 + 34 * k, xaxis=x_axis, yaxis=y_axis, **layout)


def importance_chart(model: Model) -> go.Figure:
    shares = importances(model)
    important = [index for index in leading_columns(model) if shares[index]]
    shown = important[:_MAX_BARS]
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": shares[shown],
        "y": list(range(len(shown))),
        "texttemplate": "%{x:.1%}",
        "hoverinfo": "skip",
        "marker": {"color": GREY},
    }
    y_axis = _labelled([model.columns[index].name for index in shown], autorange="reversed")
    x_axis = titled("Share in telling the clusters apart", tickformat=".0%")
    return figure([bars], 80 + 36 * len(shown), xaxis=x_axis, yaxis=y_axis)


def outcome_chart(model: Model, outcome: Outcome) -> go.Figure:
    """Draws each cluster's outcome with its interval, and a dotted line at the outcome of all rows."""
    trait = outcome.trait
    k = model.tree.n_clusters
    factor = trait.column.plot_factor
    margin_above = (outcome.high - trait.values) * factor
    margin_below = (trait.values - outcome.low) * factor
    dots = {
        "type": "scatter",
        "mode": "markers+text",
        "x": trait.values * factor,
        "y": list(range(k)),
        "error_x": {"type": "data", "color": GREY, "array": margin_above, "arrayminus": margin_below},
        "text": [trait.text(value) for value in trait.values],
        "textposition": "top center",
        "cliponaxis": False,
        "marker": {"color": [colour(shade) for shade in model.shades], "size": 14},
        "hoverinfo": "skip",
    }
    overall = trait.overall * factor
    ends = {"x0": overall, "x1": overall, "yref": "paper", "y0": 0, "y1": 1}
    line = {"type": "line", "line": {"color": GREY, "dash": "dot"}, **ends}
    title = literal(trait.label, 60)
    if trait.measure == "rate":
        x_axis = titled(title, tickformat=".0%", rangemode="tozero")
    else:
        x_axis = titled(title, type=trait.column.axis_type)
    y_axis = _labelled(model.titles, range=[k - 0.5, -0.8])
    return figure([dots], 90 + 44 * k, xaxis=x_axis, yaxis=y_axis, shapes=[line])
