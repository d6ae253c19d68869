"""The one picture of a result: rows over the rules' cells, bars for two categories, or a map of all columns."""

import json

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.linalg import eigh

from cubt_core.columns.components import principal_axes
from cubt_core.columns.dataset import Dataset
from cubt_core.columns.kinds.number import NumberColumn
from cubt_core.common import Floats, Ints
from cubt_core.model.model import Model
from cubt_core.plots.partition import MAX_POINTS, Projection, rows_to_draw
from cubt_core.plots.style import colour, figure, literal, titled, wrapped
from cubt_core.stages.fit import Fit

_MAX_BARS = 12
_MAX_COMPONENTS = 50  # a wider table is reduced to this many principal components before it is mapped


def overview(
    fit: Fit,
    axes: tuple[int, int | None] | None,
    height: int,
    names: pd.Series | None = None,
    shows_stages: bool = False,
    limit: int = MAX_POINTS,
) -> tuple[go.Figure, str]:
    """Draws a result, and gives its caption too. Each trace of rows lists their leaves, as JSON in its `meta`.

    Without `axes`, the figure is the map of all columns. `shows_stages` adds the borders that growing and pruning made.
    """
    if axes is None:
        return _map(fit, names, height, limit)
    x, y = axes
    if y is not None and _has_levels(fit, x) and _has_levels(fit, y):
        return _bars(fit, x, y, height)
    view = Projection(fit.data, rows_to_draw(fit.labels, limit), x, y, names)
    return _partition(fit, view, shows_stages, height)


def _has_levels(fit: Fit, index: int) -> bool:
    column = fit.data.columns[index]
    return column.is_category or column.flag


def _partition(fit: Fit, view: Projection, shows_stages: bool, height: int) -> tuple[go.Figure, str]:
    borders = []
    if shows_stages and not fit.is_edited:  # beside a moved cut, the old one would pass for a border
        pruned = fit.pruning.tree
        borders.append(view.borders(fit.growth.tree, "dot", skipped=pruned.branches))
        borders.append(view.borders(pruned, "solid"))
    cells = view.cells(fit.tree, fit.model.leaf_shades)
    leaves = fit.tree.apply(fit.data.values[view.rows])
    points = view.points(fit.row_shades[view.rows], fit.model.title_by_shade, leaves=leaves)
    chart = view.figure([*borders, *cells, *points], height)

    caption = view.caveats(fit.tree)
    if any(len(lines["x"]) for lines in borders):
        caption = f"Faint lines are the cuts of the grown tree; dotted ones were pruned. {caption}"
    return chart, caption


def parting_directions(points: Floats, labels: Ints) -> Floats:
    """Gives the rows' coordinates along Fisher's two leading discriminants.

    Two clusters have only one discriminant. The second coordinate is then along the widest other direction.
    """
    points = points / (np.abs(points).max() or 1.0)
    points = (points - points.mean(axis=0)) @ principal_axes(points, _MAX_COMPONENTS)
    cluster_means = pd.DataFrame(points).groupby(labels).transform("mean").to_numpy()
    within = _scatter_matrix(points - cluster_means)
    between = _scatter_matrix(cluster_means)

    # Without a ridge, a flag that separates two clusters exactly would flatten every other direction.
    n_dimensions = len(within)
    ridge_size = 0.3 * np.trace(within + between) / n_dimensions
    ridge = np.eye(n_dimensions) * (ridge_size or 1.0)
    # A little of `within` ranks the directions that do not separate the clusters by their width.
    _, directions = eigh(between + 1e-6 * within, within + ridge)
    strongest_first = directions[:, ::-1]
    places: Floats = points @ strongest_first[:, :2]

    # A table of one column has one direction, and gets zeros for the second.
    padded = np.column_stack([places, np.zeros(len(places))])
    places = padded[:, :2]
    # The sign of an eigenvector is arbitrary. Choose it so that the first cluster lies at the lower left.
    first_cluster = places[labels == labels.min()]
    signs = np.where(first_cluster.sum(axis=0) > 0, -1, 1)
    return places * signs


def _scatter_matrix(deviations: Floats) -> Floats:
    return (deviations.T @ deviations) / len(deviations)


def _map(fit: Fit, names: pd.Series | None, height: int, limit: int) -> tuple[go.Figure, str]:
    fitted_rows = fit.matrix.rows
    labels = fit.labels[fitted_rows]
    if names is not None:
        names = names.iloc[fitted_rows]
    columns = (NumberColumn("First direction"), NumberColumn("Second direction"))
    places = parting_directions(fit.matrix.points, labels).round(3)

    drawn = rows_to_draw(labels, limit)
    view = Projection(Dataset(columns, places, {}), drawn, 0, 1, names)
    table_rows = fitted_rows[drawn]
    leaves = fit.tree.apply(fit.data.values[table_rows])
    points = view.points(fit.row_shades[table_rows], fit.model.title_by_shade, table_rows, leaves)
    chart = view.figure(points, height)
    no_ticks = {"showticklabels": False}
    chart.update_layout(xaxis=no_ticks, yaxis=no_ticks)
    caption = (
        f"A map of all {len(fit.data.columns):,} columns, on the two directions that best part the clusters. "
        "They have no units, and the rules do not use them."
    )
    return chart, caption


def _bars(fit: Fit, x: int, y: int, height: int) -> tuple[go.Figure, str]:
    """Draws one bar for each of the commonest pairs of levels, stacked by cluster."""
    first = fit.data.columns[x]
    second = fit.data.columns[y]
    values = fit.data.values
    cells = pd.DataFrame({"x": values[:, x], "y": values[:, y], "leaf": fit.tree.apply(values)})
    counts = cells.value_counts().unstack(fill_value=0)  # pairs of levels × leaves
    commonest = counts.sum(axis=1).nlargest(_MAX_BARS).index
    shown = counts.loc[commonest].sort_index()

    max_lines = 2 if len(shown) < 9 else 1
    ticks = []
    for first_level, second_level in shown.index:
        pair = f"{first.readable(first_level)} · {second.readable(second_level)}"
        ticks.append(wrapped(pair, width=30, max_lines=max_lines))
    y_axis = {"tickvals": list(range(len(shown))), "ticktext": ticks, "autorange": "reversed", "automargin": True}
    x_axis = titled(wrapped(f"Rows by {first.name} · {second.name}", width=26, max_lines=4))
    bars = _bars_by_cluster(shown, fit.model)

    caption = ""
    if len(shown) < len(counts):
        caption += f"The {_MAX_BARS} commonest of {len(counts):,} pairs. "
    if x in fit.data.missing or y in fit.data.missing:
        caption += "A missing cell is drawn at the value that the rules give it."
    return figure(bars, height, xaxis=x_axis, yaxis=y_axis, barmode="stack"), caption


def _bars_by_cluster(counts: pd.DataFrame, model: Model) -> list[dict]:
    """Gives each cluster's bars, which are stacked from a piece for each of its leaves."""
    traces = []
    for cluster, (shade, title) in enumerate(model.title_by_shade.items()):
        own_counts = counts[[leaf for leaf in counts if model.tree.clusters[leaf] == cluster]]
        pairs, leaves = np.nonzero(own_counts.to_numpy())
        trace = {
            "type": "bar",
            "orientation": "h",
            "x": own_counts.to_numpy()[pairs, leaves],
            "y": pairs,
            "meta": json.dumps(own_counts.columns[leaves].tolist()),
            "name": literal(title, 60),
            "marker": {"color": colour(shade), "line": {"width": 0}},
            "hovertemplate": "%{x:,} rows",
        }
        traces.append(trace)
    return traces
