"""One node's rows along the column that splits them."""

import math

import numpy as np
import plotly.graph_objects as go

from cubt_core.columns.kinds.base import Column
from cubt_core.columns.kinds.measured import Measured
from cubt_core.common import Floats, Ints
from cubt_core.model.tree import Split
from cubt_core.plots.style import MARK, colour, figure, literal

_N_BARS = 30  # roughly, as is the number of stops
_N_STOPS = 120
_BAR_WIDTH = 0.92  # as a share of its bin
_HEIGHT = 95


def cut_stops(column: Measured, cells: Floats, cut: float) -> list[float]:
    """Evenly spaced round values across the bulk of the cells, and the cut itself."""
    low, high = np.quantile(cells, [0.005, 0.98], method="nearest").tolist()
    low = min(low, cut)
    high = max(high, cut)
    unit = column.round_unit(high - low)
    rough_step = (high / _N_STOPS - low / _N_STOPS) / unit
    if not 1e-300 < rough_step < 1e300:  # there is no spread, or floats cannot hold the step
        return [cut]

    # Round the step up to 1, 2, 5 or 10 times a power of ten.
    power = math.floor(math.log10(rough_step))
    digit = next(digit for digit in (1, 2, 5, 10) if digit * 10.0**power >= rough_step)
    if power < 0 and column.has_whole_cuts:
        digit = 1
        power = 0
    step = digit * 10.0**power * unit

    stops = {cut}
    for multiple in range(math.floor(low / step), math.ceil(high / step) + 1):
        # Going through text gives 0.3, where 3 * 0.1 gives 0.30000000000000004.
        stops.add(float(f"{multiple * digit}e{power}") * unit)
    return sorted(stops)


def cut_histogram(column: Column, cells: Floats, labels: Ints, split: Split, stops: list[float]) -> go.Figure:
    """A histogram, stacked by cluster, over the span of `stops`. The outer bars take in the rows beyond it."""
    if split.levels is not None:
        return _histogram_of_levels(column, cells, labels)

    factor = column.plot_factor
    edges = _bin_edges(stops, split.cut)
    centres = edges[1:] / 2 + edges[:-1] / 2
    bins = np.clip(np.searchsorted(edges, cells) - 1, 0, len(centres) - 1)
    widths = np.diff(edges) * factor * _BAR_WIDTH
    bars = _bars_by_cluster(bins, labels, centres * factor, width=widths)

    place = split.cut * factor
    ends = {"x0": place, "x1": place, "yref": "paper", "y0": 0, "y1": 1}
    cut_line = {"type": "line", "line": {"color": MARK, "width": 2}, **ends}
    return _stacked(bars, {"type": column.axis_type}, [cut_line])


def _histogram_of_levels(column: Column, cells: Floats, labels: Ints) -> go.Figure:
    levels = np.arange(column.n_levels, dtype=float)
    names = [literal(column.show(level), 12) for level in levels]
    bars = _bars_by_cluster(cells.astype(int), labels, levels * column.plot_factor)
    return _stacked(bars, {"tickvals": levels, "ticktext": names}, [])


def _bin_edges(stops: list[float], cut: float) -> Floats:
    """Evenly spaced stops that include the cut, so that no bar mixes its two sides."""
    stride = max(1, len(stops) // _N_BARS)
    first = stops.index(cut) % stride
    edges = np.array(sorted({stops[0], *stops[first::stride], stops[-1]}))
    if len(edges) == 1:
        return np.append(edges, edges)
    # A bin includes its upper edge, so the rows at the first stop need one more bin below it.
    edge_below = 2 * edges[0] - edges[1]
    return np.append(edge_below, edges)


def _bars_by_cluster(bins: Ints, labels: Ints, centres: Floats, **options: object) -> list[dict]:
    traces = []
    for cluster in np.unique(labels).tolist():
        trace = {
            "type": "bar",
            "x": centres,
            "y": np.bincount(bins[labels == cluster], minlength=len(centres)),
            "marker": {"color": colour(cluster)},
            "hovertemplate": f"Cluster {cluster}: %{{y:,}} rows<extra></extra>",
            **options,
        }
        traces.append(trace)
    return traces


def _stacked(bars: list[dict], x_axis: dict, shapes: list[dict]) -> go.Figure:
    return figure(
        bars,
        _HEIGHT,
        xaxis=x_axis | {"automargin": True},
        yaxis={"visible": False},
        barmode="stack",
        showlegend=False,
        shapes=shapes,
        margin={"l": 0, "r": 0, "t": 0, "b": 0},
    )
