"""Pictures of what marks each cluster."""

import numpy as np
import plotly.graph_objects as go

from cubt_core.common import Floats
from cubt_core.explain.importance import importances, leading_columns
from cubt_core.explain.profiles import Trait, level_shares, present, rounded, spread_of
from cubt_core.plots.style import GREY, colour, figure, literal, titled
from cubt_core.stages.fit import Fit
from cubt_core.stages.model import Model

MAX_TRAITS = 20
_DIVERGING = [[0, "#5B9BD0"], [0.5, "#F4F4F2"], [1, "#E8894A"]]


def _labelled(labels: list[str], **options: object) -> dict:
    """An axis by position, so that equal or numeric labels are never merged or reordered."""
    return {"tickvals": list(range(len(labels))), "ticktext": labels, "automargin": True, "zeroline": False, **options}


def heat_map(fit: Fit, traits: list[Trait], titles: list[str]) -> go.Figure:
    traits, k = traits[:MAX_TRAITS], fit.tree.n_clusters
    labels, text = [], []
    for trait in traits:
        column, values = fit.data.columns[trait.index], [*trait.values, trait.overall]
        if trait.level is None:
            labels.append(literal(column.name, 36))
            text.append([rounded(column, value, spread_of(trait.values)) for value in values])
        else:
            labels.append(f"{literal(column.name, 20)} = {literal(column.show(trait.level), 20)}")
            text.append(["–" if np.isnan(value) else f"{value:.0%}" for value in values])
    trace = {
        "type": "heatmap",
        "z": [[*trait.deviations, 0] for trait in traits],
        "text": text,
        "texttemplate": "%{text}" if k <= 14 else "",
        "textfont": {"color": "#111111", "size": 13},
        "hovertemplate": "%{text} (%{z:+.1f} standard deviations)<extra></extra>",
        "colorscale": _DIVERGING,
        "colorbar": {"tickvals": [-2, 0, 2], "ticktext": ["far below", "all rows", "far above"], "thickness": 10},
        **{"zmin": -2, "zmax": 2, "xgap": 2, "ygap": 2},
    }
    heads = [
        literal(title, 110 // (k + 1)) if k <= 8 else str(at)
        for at, title in zip(fit.model.numbers, titles, strict=True)
    ]
    heads = [
        f"<span style='color:{colour(at)}'>■</span> {head}" for at, head in zip(fit.model.numbers, heads, strict=True)
    ]
    x_axis = _labelled([*heads, "All rows"], side="top", showgrid=False)
    y_axis = _labelled(labels, autorange="reversed", showgrid=False)
    return figure([trace], max(170, 60 + 28 * len(traits)), xaxis=x_axis, yaxis=y_axis)


def _box(cells: Floats, position: int, shade: str, factor: int) -> dict:
    low, first, median, third, high = np.quantile(cells, [0.05, 0.25, 0.5, 0.75, 0.95]) * factor
    figures = {"lowerfence": [low], "q1": [first], "median": [median], "q3": [third], "upperfence": [high]}
    return {"type": "box", "y": [position], "orientation": "h", "marker": {"color": shade}, "name": "", **figures}


def distribution(fit: Fit, index: int) -> go.Figure:
    """By cluster and for all rows: boxes with whiskers from 5% to 95%, or the shares of levels."""
    column, k = fit.data.columns[index], fit.tree.n_clusters
    cells, labels = present(fit, index)
    if column.is_category:
        overall = np.bincount(cells.astype(int), minlength=column.n_levels) / len(cells)
        shares = np.vstack([level_shares(fit, index), overall])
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
        parts = [*((cells[labels == at], colour(fit.model.numbers[at])) for at in range(k)), (cells, GREY)]
        factor = 1_000 if column.kind == "date" else 1
        traces = [_box(own, at, shade, factor) for at, (own, shade) in enumerate(parts) if own.size]
        x_axis = titled(literal(column.name, 50), type="date" if column.kind == "date" else "linear")
    y_axis = _labelled([*(f"Cluster {at}" for at in fit.model.numbers), "All rows"], range=[k + 0.6, -0.6])
    layout = {"showlegend": False, "barmode": "stack", "uniformtext": {"minsize": 9, "mode": "hide"}}
    return figure(traces, 100 + 24 * k, xaxis=x_axis, yaxis=y_axis, **layout)


def importance_chart(model: Model) -> go.Figure:
    shares = importances(model)
    shown = [index for index in leading_columns(model) if shares[index]][:MAX_TRAITS]
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": shares[shown],
        "y": list(range(len(shown))),
        "texttemplate": "%{x:.1%}",
        "hoverinfo": "skip",
        "marker": {"color": GREY},
    }
    y_axis = _labelled([literal(model.columns[index].name, 36) for index in shown], autorange="reversed")
    x_axis = titled("Share in telling the clusters apart", tickformat=".0%")
    return figure([bars], 80 + 30 * len(shown), xaxis=x_axis, yaxis=y_axis)
