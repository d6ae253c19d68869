"""The one picture of a result: rows over the rules' cells, bars for two categories, or a map of all columns."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.linalg import eigh

from cubt_core.columns.components import principal_axes
from cubt_core.columns.dataset import Dataset
from cubt_core.columns.kinds.number import NumberColumn
from cubt_core.common import Floats, Ints
from cubt_core.model.tree import Tree
from cubt_core.plots.partition import MAX_POINTS, Projection, rows_to_draw
from cubt_core.plots.style import colour, figure, literal, titled, wrapped
from cubt_core.stages.fit import Fit

_MAX_BARS = 12
_FADED = 0.15


def overview(
    fit: Fit,
    axes: tuple[int, int | None] | None,
    height: int,
    names: pd.Series | None = None,
    tree: Tree | None = None,
    picked: int | None = None,
    limit: int = MAX_POINTS,
) -> tuple[go.Figure, str]:
    """The figure and its caption. No `axes` gives the map. A `tree` shows over the earlier stages' borders."""
    titles = fit.model.title_by_number
    if axes is None:
        chart, caption = _map(fit, titles, names, height, limit)
    elif axes[1] is not None and all(
        fit.data.columns[at].is_category or fit.data.columns[at].flag for at in axes if at is not None
    ):
        chart, caption = _bars(fit, axes[0], axes[1], titles, height)
    else:
        rows, shown = rows_to_draw(fit.labels, limit), tree or fit.tree
        view = Projection(fit.data, rows, *axes, names)
        pruned = fit.pruning.tree
        earlier = [view.borders(fit.growth.tree, "dot", pruned.branches), view.borders(pruned, "solid")] if tree else []
        points = view.points(fit.numbered_labels[rows], titles)
        chart, caption = (
            view.figure([*earlier, *view.cells(shown, fit.clusters_of(shown)), *points], height),
            view.caveats(shown),
        )
        if any(len(lines["x"]) for lines in earlier):
            caption = f"Faint lines are grown borders, dotted if pruned. {caption}"
    if picked is not None:
        chart.update_traces(opacity=_FADED, selector=lambda trace: trace.legendgroup not in (None, str(picked)))
    return chart, caption


def parting_directions(points: Floats, labels: Ints) -> Floats:
    """The rows along Fisher's two leading discriminants. Two clusters have one, and the widest other direction."""
    points = points / (np.abs(points).max() or 1.0)
    points = (points - points.mean(axis=0)) @ principal_axes(points, 50)
    means = pd.DataFrame(points).groupby(labels).transform("mean").to_numpy()
    within, between = ((part.T @ part) / len(points) for part in (points - means, means))
    # The ridge keeps a flag that parts two clusters exactly from flattening all else.
    ridge = np.eye(len(within)) * (0.3 * np.trace(within + between) / len(within) or 1.0)
    _, directions = eigh(between + 1e-6 * within, within + ridge)
    places: Floats = points @ directions[:, :-3:-1]
    places = np.column_stack([places, np.zeros(len(places))])[:, :2]
    return places * np.where(places[labels == labels.min()].sum(axis=0) > 0, -1, 1)


def _map(
    fit: Fit, titles: Mapping[int, str], names: pd.Series | None, height: int, limit: int
) -> tuple[go.Figure, str]:
    labels = fit.labels[fit.matrix.rows]
    columns = NumberColumn("First direction"), NumberColumn("Second direction")
    data = Dataset(columns, parting_directions(fit.matrix.points, labels).round(3), {})
    drawn = rows_to_draw(labels, limit)
    view = Projection(data, drawn, 0, 1, None if names is None else names.iloc[fit.matrix.rows])
    chart = view.figure(
        view.points(fit.numbered_labels[fit.matrix.rows[drawn]], titles, fit.matrix.rows[drawn]), height
    )
    caption = f"A map of all {len(fit.data.columns):,} columns, on the two directions that best part the clusters."
    hidden = {"showticklabels": False}
    return chart.update_layout(
        xaxis=hidden, yaxis=hidden
    ), f"{caption} They have no units, and the rules do not use them."


def _bars(fit: Fit, x: int, y: int, titles: Mapping[int, str], height: int) -> tuple[go.Figure, str]:
    first, second = fit.data.columns[x], fit.data.columns[y]
    cells = pd.DataFrame({"x": fit.data.values[:, x], "y": fit.data.values[:, y], "cluster": fit.numbered_labels})
    counts = cells.value_counts().unstack(fill_value=0)
    shown = counts.loc[counts.sum(axis=1).nlargest(_MAX_BARS).index].sort_index()
    bars = [
        {
            "type": "bar",
            "orientation": "h",
            "x": shown[cluster].to_numpy(),
            "y": list(range(len(shown))),
            "name": literal(titles[cluster], 60),
            "legendgroup": str(cluster),
            "marker": {"color": colour(cluster)},
            "hovertemplate": "%{x:,} rows",
        }
        for cluster in sorted(shown)
    ]
    ticks = [
        wrapped(f"{first.show(one)} · {second.show(other)}", 30, 2 if len(shown) < 9 else 1)
        for one, other in shown.index
    ]
    y_axis = {"tickvals": list(range(len(shown))), "ticktext": ticks, "autorange": "reversed", "automargin": True}
    x_axis = titled(wrapped(f"Rows by {first.name} · {second.name}", 50, 3))
    caption = f"The {_MAX_BARS} commonest of {len(counts):,} pairs. " * (len(shown) < len(counts))
    if {x, y} & fit.data.missing.keys():
        caption += "Missing cells stand where the rules count them."
    return figure(bars, height, xaxis=x_axis, yaxis=y_axis, barmode="stack"), caption
