"""A Sankey diagram of how rows moved from one set of clusters to another."""

import numpy as np
import plotly.graph_objects as go

from cubt_core.common import Ints
from cubt_core.model.model import Model
from cubt_core.plots.style import colour, figure, literal, tint


def flow_diagram(shared: Ints, before: Model, after: Model) -> go.Figure:
    """Draws how rows moved between two sets of clusters. `shared` counts them by their cluster before and after."""
    sources, targets = np.nonzero(shared)
    nodes = {
        "label": [literal(title, 50) for title in (*before.titles, *after.titles)],
        "color": [colour(shade) for shade in (*before.shades, *after.shades)],
        "line": {"width": 0},
        "pad": 12,
    }
    links = {
        "source": sources,
        "target": targets + len(shared),  # the nodes of `after` follow those of `before`
        "value": shared[sources, targets],
        "color": [tint(colour(before.shades[source]), 0.35) for source in sources],
    }
    trace = {
        "type": "sankey",
        "node": nodes,
        "link": links,
        "valueformat": ",d",
        "textfont": {"shadow": "none", "size": 13},
    }
    height = min(700, 140 + 36 * max(shared.shape))
    return figure([trace], height)
