"""The chart for choosing the number of clusters."""

import plotly.graph_objects as go

from cubt_core.plots.style import GREY, colour, figure, titled
from cubt_core.stages.join import Joining

_USUAL_LARGEST_K = 20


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
