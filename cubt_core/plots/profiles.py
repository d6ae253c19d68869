"""Pictures of what marks each cluster."""

import numpy as np
import plotly.graph_objects as go

from cubt_core.common import Floats
from cubt_core.explain.answers import Answers
from cubt_core.explain.importance import importances, leading_columns
from cubt_core.explain.outcome import Outcome
from cubt_core.model.model import Model
from cubt_core.plots.style import GREY, colour, figure, literal, titled, wrapped

_MAX_BARS = 20


def _labelled(labels: list[str], **options: object) -> dict:
    """An axis by position, so that equal or numeric labels are never merged or reordered."""
    ticks = [wrapped(label, 30, 2) for label in labels]
    return {"tickvals": list(range(len(labels))), "ticktext": ticks, "automargin": True, "zeroline": False, **options}


def _box(cells: Floats, position: int, shade: str) -> dict:
    low, first, median, third, high = np.quantile(cells, [0.05, 0.25, 0.5, 0.75, 0.95])
    figures = {"lowerfence": [low], "q1": [first], "median": [median], "q3": [third], "upperfence": [high]}
    return {"type": "box", "y": [position], "orientation": "h", "marker": {"color": shade}, "name": "", **figures}


def distribution(model: Model, answers: Answers) -> go.Figure:
    """By cluster and for all rows: boxes with whiskers from 5% to 95%, or the shares of levels."""
    column, cells, k = answers.column, answers.cells, model.tree.n_clusters
    if column.is_category:
        counts = np.vstack([answers.counts, answers.counts.sum(axis=0)])
        shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
        # Greys, because colours mean clusters.
        traces = [
            {
                "type": "bar",
                "orientation": "h",
                "x": shares[:, level],
                "y": list(range(k + 1)),
                "text": [literal(column.show(level), 24)] * (k + 1),
                "textposition": "inside",
                "insidetextanchor": "middle",
                "textangle": 0,
                "hovertemplate": "%{text}: %{x:.0%}<extra></extra>",
                "marker": {"color": ("#5C6470", "#C9CDD4", "#8A8F98")[level % 3], "line": {"color": "#FFFFFF"}},
            }
            for level in range(column.n_levels)
        ]
        x_axis = titled(literal(column.name, 50), tickformat=".0%")
    else:
        parts = [*((cells[answers.labels == at], colour(model.numbers[at])) for at in range(k)), (cells, GREY)]
        traces = [_box(own * column.plot_factor, at, shade) for at, (own, shade) in enumerate(parts) if own.size]
        x_axis = titled(literal(column.name, 50), type=column.axis_type)
    y_axis = _labelled([*model.titles, "All rows"], range=[k + 0.6, -0.6])
    layout = {"showlegend": False, "barmode": "stack", "uniformtext": {"minsize": 9, "mode": "hide"}}
    return figure(traces, 100 + 34 * k, xaxis=x_axis, yaxis=y_axis, **layout)


def importance_chart(model: Model) -> go.Figure:
    shares = importances(model)
    shown = [index for index in leading_columns(model) if shares[index]][:_MAX_BARS]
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
    trait, k = outcome.trait, model.tree.n_clusters
    factor = trait.column.plot_factor
    margins = {"array": (outcome.high - trait.values) * factor, "arrayminus": (trait.values - outcome.low) * factor}
    dots = {
        "type": "scatter",
        "mode": "markers+text",
        "x": trait.values * factor,
        "y": list(range(k)),
        "error_x": {"type": "data", "color": GREY, **margins},
        "text": [trait.text(value) for value in trait.values],
        "textposition": "top center",
        "cliponaxis": False,
        "marker": {"color": [colour(number) for number in model.numbers], "size": 14},
        "hoverinfo": "skip",
    }
    overall = {"x0": trait.overall * factor, "x1": trait.overall * factor, "yref": "paper", "y0": 0, "y1": 1}
    line = {"type": "line", "line": {"color": GREY, "dash": "dot"}, **overall}
    scale = (
        {"tickformat": ".0%", "rangemode": "tozero"} if trait.measure == "rate" else {"type": trait.column.axis_type}
    )
    y_axis = _labelled(model.titles, range=[k - 0.5, -0.8])
    return figure([dots], 90 + 44 * k, xaxis=titled(literal(trait.label, 60), **scale), yaxis=y_axis, shapes=[line])
