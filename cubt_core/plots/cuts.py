"""One node's rows along the column that splits them."""

import math

import numpy as np
import plotly.graph_objects as go

from cubt_core.columns.kinds.base import Column
from cubt_core.columns.kinds.measured import Measured
from cubt_core.common import Floats, Ints
from cubt_core.model.tree import Split
from cubt_core.plots.style import MARK, colour, figure, literal

_BARS, _STOPS = 30, 120


def cut_stops(column: Measured, cells: Floats, cut: float) -> list[float]:
    """Evenly spaced round values across the bulk of the cells, and the cut itself."""
    low, high = np.quantile(cells, [0.005, 0.98], method="nearest").tolist()
    low, high = min(low, cut), max(high, cut)
    unit = column.round_unit(high - low)
    if not 1e-300 < (rough := (high / _STOPS - low / _STOPS) / unit) < 1e300:
        return [cut]
    power = math.floor(math.log10(rough))
    digit = next(digit for digit in (1, 2, 5, 10) if digit * 10.0**power >= rough)
    digit, power = (1, 0) if power < 0 and column.has_whole_cuts else (digit, power)
    step = digit * 10.0**power * unit
    counts = range(math.floor(low / step), math.ceil(high / step) + 1)
    return sorted({cut, *(float(f"{times * digit}e{power}") * unit for times in counts)})


def cut_histogram(column: Column, cells: Floats, labels: Ints, split: Split, stops: list[float]) -> go.Figure:
    """Stacked by cluster, over the span of `stops`. The outer bars take in the rows beyond it."""
    factor = column.plot_factor
    if split.levels is not None:
        bins, centres = cells.astype(int), np.arange(column.n_levels, dtype=float)
        axis = {"tickvals": centres, "ticktext": [literal(column.show(level), 12) for level in centres]}
        shapes = []
    else:
        # Bars start on the cut, so that none mixes its two sides.
        at, every = stops.index(split.cut), max(1, len(stops) // _BARS)
        edges = np.array(sorted({stops[0], *stops[at % every :: every], stops[-1]}))
        edges = np.append(2 * edges[0] - edges[1], edges) if len(edges) > 1 else np.append(edges, edges)
        bins, centres = np.clip(np.searchsorted(edges, cells) - 1, 0, len(edges) - 2), edges[1:] / 2 + edges[:-1] / 2
        axis = {"type": column.axis_type}
        ends = {"x0": split.cut * factor, "x1": split.cut * factor, "yref": "paper", "y0": 0, "y1": 1}
        shapes = [{"type": "line", "line": {"color": MARK, "width": 2}, **ends}]
    bars = [
        {
            "type": "bar",
            "x": centres * factor,
            "y": np.bincount(bins[labels == cluster], minlength=len(centres)),
            "marker": {"color": colour(cluster)},
            "hovertemplate": f"Cluster {cluster}: %{{y:,}} rows<extra></extra>",
            **({} if split.levels is not None else {"width": np.diff(edges) * factor * 0.92}),
        }
        for cluster in np.unique(labels).tolist()
    ]
    layout = {"barmode": "stack", "showlegend": False, "shapes": shapes, "margin": {"l": 0, "r": 0, "t": 0, "b": 0}}
    return figure(bars, 95, xaxis=axis | {"automargin": True}, yaxis={"visible": False}, **layout)
