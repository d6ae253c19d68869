"""Charts for choosing the number of clusters and of rules."""

import numpy as np
import plotly.graph_objects as go

from cubt_core.common import Floats
from cubt_core.plots.style import GREY, MARK, colour, figure, level_line, titled
from cubt_core.stages.adaptive.survey import Survey
from cubt_core.stages.join import Joining

_SHOWN = 3.0  # higher scores are no more convincing


def scores_chart(survey: Survey, chosen: int) -> go.Figure:
    ks = [k for k in survey.scores if k <= max(12, survey.best + 5, chosen + 2)]
    kinds = {
        "Real gaps": (colour(2), [k for k in ks if survey.scores[k].is_gap]),
        "Overlapping groups": (
            colour(4),
            [k for k in ks if survey.scores[k].overall >= 1 and not survey.scores[k].is_gap],
        ),
        "No groups": (GREY, [k for k in ks if survey.scores[k].overall < 1]),
    }
    bars = [
        {
            "type": "bar",
            "name": name,
            "x": own,
            "y": [min(max(survey.scores[k].overall, 0.03), _SHOWN) for k in own],
            "text": ["shown" if k == chosen else "" for k in own],
            "textposition": "outside",
            "customdata": [survey.scores[k].overall for k in own],
            "hovertemplate": "%{x} clusters: score %{customdata:.3g}<extra></extra>",
            "marker": {"color": shade},
            "showlegend": True,
        }
        for name, (shade, own) in kinds.items()
        if own
    ]
    y_axis = titled("Score (1 is enough)", range=[0, _SHOWN * 1.15], fixedrange=True)
    x_axis = titled("Number of clusters", tickvals=ks, fixedrange=True)
    return figure(bars, 280, xaxis=x_axis, yaxis=y_axis, barmode="overlay", shapes=[level_line(1, GREY)])


def heights_chart(joining: Joining, chosen: int) -> go.Figure:
    """The bar at k is the merge that would follow k groups."""
    ks = list(range(2, min(joining.n_leaves, max(20, chosen + 2)) + 1))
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
    return figure([bars], 280, xaxis=x_axis, yaxis=titled("Gap between the closest two", fixedrange=True))


def rules_chart(agreement: Floats, fewest: int, chosen: int) -> go.Figure:
    counts = np.arange(min(fewest, chosen), min(len(agreement), max(40, 2 * chosen)) + 1)
    hover = "%{x} rules: %{y:.1%}<extra></extra>"
    curve = {"type": "scatter", "mode": "lines+markers", "x": counts, "y": agreement[counts - 1]}
    here = {"type": "scatter", "mode": "markers", "x": [chosen], "y": [agreement[chosen - 1]]}
    traces = [
        curve | {"line": {"color": colour(0)}, "hovertemplate": hover},
        here | {"marker": {"color": MARK, "size": 13}, "hovertemplate": hover},
    ]
    x_axis = titled("Rules", dtick=max(1, len(counts) // 12))
    y_axis = titled("Rows that keep their group", tickformat=".1%")
    return figure(traces, 280, xaxis=x_axis, yaxis=y_axis, showlegend=False)
