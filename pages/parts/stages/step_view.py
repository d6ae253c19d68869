"""One step of a replay: the plot and the tree as they stand after it, its workings, and its stage's formula."""

from dataclasses import replace

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from cubt_core.plots import workings as charts
from cubt_core.plots.partition import Projection, rows_to_draw
from cubt_core.plots.tree.layout import Size
from cubt_core.plots.tree.picture import Picture
from cubt_core.replay import workings
from cubt_core.replay.replay import STAGE_OF, Replay, Scene
from cubt_core.stages.fit import Fit
from pages.parts.common import widgets
from pages.parts.common.plot_view import plot_view
from pages.parts.common.tree_view import tree_view
from pages.parts.state.document import Document

_PLOT_HEIGHT = 420
_TREE_ROOM = Size(600, 290)
_MAX_LINKS = 200  # from each sibling's rows to their nearest rows in the other sibling

_SHOWN_COLUMNS = 3
_DISSIMILARITIES = {
    "nearest rows": r"""
$$
\bar d(A \to B) = \text{mean of the } m \text{ smallest } \min_{y \in B} \|x - y\|,\ x \in A
\qquad m = \max(1, \lfloor \delta |A| \rfloor)
$$

$$
d(A, B) = \max\big(\bar d(A \to B),\ \bar d(B \to A)\big)
$$
""",
    "ward": r"""
$$
d(A, B)^2 = \frac{|A|\,|B|}{|A| + |B|} \cdot \frac{\|a - b\|^2}{n\,R(\text{root})}
$$

Here $a$ is the mean of the share $\delta$ of $A$'s rows that lie nearest to $B$'s centre, and $b$ likewise.
At $\delta = 1$ this is Ward's cost: the share of the deviance that merging the two brings back.
""",
}
_GROW = r"""
$$
R(t) = \frac{1}{n} \sum_{x \in t} \|x - \bar x_t\|^2
\qquad \text{gain} = \frac{R(t) - R(t_l) - R(t_r)}{R(\text{root})}
$$

Take the split with the largest gain. Stop below minsize rows, or when the gain is below mindev.
"""
_ON_PLACED_ROWS = (
    "No split leaves fewer than minsize rows on a side. A cut moves to a round number if that loses little."
)
_COORDINATES = {
    "columns": "Here $x$ is a row's scaled columns.",
    "components": f"Here $x$ is a row's leading principal components. {_ON_PLACED_ROWS}",
    "memberships": f"Here $x$ is mostly a row's memberships of the groups that were found. {_ON_PLACED_ROWS}",
}
_RULES = {
    "Prune": r"Two sibling leaves become their parent when $d \le \varepsilon$.",
    "Join": r"Merge the pair with the least $d$, siblings or not, until $k$ are left or $d \ge \eta$.",
}


def draw_plot(document: Document, fit: Fit, scene: Scene) -> Projection:
    """Draws the plot, and gives its projection, whose caveats belong in the page's caption."""
    chart_slot = st.container()  # keeps the chart above the choice of axes, which must be read first
    sample_rows = fit.matrix.rows
    drawn = rows_to_draw(fit.labels[sample_rows])
    x, y = widgets.choose_axes(document, fit)
    projection = Projection(fit.data, sample_rows[drawn], x, y, document.row_names)

    leaf_of_row = scene.tree.apply(fit.matrix.values[drawn])
    shade_of_row = scene.tree.by_leaf(scene.shades, leaf_of_row)
    traces = projection.cells(scene.tree, scene.shades, scene.marked)
    traces += projection.points(shade_of_row, leaves=leaf_of_row)
    traces.append(projection.rings(scene.tree, scene.marked))
    for side in _sides_of(document, fit, scene):
        stride = side.share // _MAX_LINKS + 1
        linked = np.arange(0, side.share, stride)
        rows = sample_rows[side.rows[linked]]
        partners = sample_rows[side.partners[linked]]
        traces.append(projection.links(rows, partners))

    with chart_slot:
        plot_view(projection.figure(traces, _PLOT_HEIGHT), widgets.view_of(document, fit, (x, y)))
    return projection


def draw_tree(document: Document, fit: Fit, scene: Scene) -> None:
    picture = Picture(fit.data.columns, scene.tree, scene.shades).counted_on(fit.data)
    if scene.kind == "joined" and not document.fit().is_edited:  # only the method's own clusters have names here
        picture = replace(picture, titles=document.fit().model.title_by_shade)
    tree_view(picture, "stage_tree", _TREE_ROOM, scene.marked, scene.marked[:2])


def _sides_of(document: Document, fit: Fit, scene: Scene) -> list[workings.Side]:
    """Gives the two siblings of a pruning step if it compares their nearest rows, and otherwise nothing."""
    if STAGE_OF[scene.kind] != "Prune" or scene.node is None:
        return []
    if fit.space.dissimilarity != "nearest rows":
        return []
    return document.cached(workings.sibling_sides, fit, scene.node)


def evidence(document: Document, replay: Replay, scene: Scene) -> None:
    """Draws the table or charts that show why the method took this step."""
    fit = replay.fit
    stage = STAGE_OF[scene.kind]
    sides = _sides_of(document, fit, scene)
    if scene.kind == "grown":
        with st.container(height=230, border=False):
            widgets.table(workings.stops_table(fit), {"Best gain": "{:.3g}"})
    elif stage == "Grow":
        _gains(fit, scene)
    elif sides:
        _chart(charts.gap_chart(sides, _sibling_shades(scene), fit.settings.epsilon), "gaps")
        st.caption("Solid points are the δ share, linked in red on the plot. The larger average is the dissimilarity.")
    elif stage == "Prune" and scene.node is not None:
        shades = _sibling_shades(scene)
        _chart(charts.siblings_chart(replay.dissimilarities, scene.node, shades, fit.settings.epsilon), "gaps")
        st.caption("A split is undone if its bar is within ε, and both of its sides are leaves.")
    elif stage == "Join" and fit.joining.n_leaves > 1:
        left, right = st.columns([2, 3])
        with left:
            _chart(charts.matrix_chart(replay, scene.merges), "matrix")
        with right:
            _chart(charts.dendrogram(replay, scene.merges), "dendrogram")


def _sibling_shades(scene: Scene) -> list[int]:
    assert scene.node is not None
    return [scene.shades[leaf] for leaf in scene.tree.leaves_under(scene.node)]


def formula(fit: Fit, scene: Scene) -> None:
    stage = STAGE_OF[scene.kind]
    with st.expander("The formula"):
        if stage == "Grow":
            st.markdown(f"{_GROW}\n{_COORDINATES[fit.space.coordinates]}")
        else:
            st.markdown(f"{_DISSIMILARITIES[fit.space.dissimilarity]}\n{_RULES[stage]}")


def _gains(fit: Fit, scene: Scene) -> None:
    """Draws a chart for each of the best columns, with the gain of every cut that the node could take on it."""
    assert scene.node is not None
    curves = workings.gain_curves(fit, scene.node)  # the column that was split comes first, then the best others
    shown_curves = curves[:_SHOWN_COLUMNS]
    branch = fit.growth.tree.branches.get(scene.node)
    slots = st.columns(max(len(shown_curves), 1))
    for position, curve in enumerate(shown_curves):
        reference_gain = curves[0].gains.max()
        is_chosen = branch is not None and branch.split.column == curve.column
        with slots[position]:
            _chart(charts.gain_chart(fit, curve, reference_gain, is_chosen), f"gain_{position}")

    caption = "The share of all deviance that each possible cut of this node would remove"
    if len(curves) > _SHOWN_COLUMNS:
        caption += f", for the best {_SHOWN_COLUMNS} of {len(curves):,} columns"
    st.caption(f"{caption}.")


def _chart(figure: go.Figure, key: str) -> None:
    """Draws a chart that grows with the screen, as on a projector. assets/app.css sets the height."""
    with st.container(height=figure.layout.height, border=False, key=f"evidence_{key}"):
        widgets.chart(figure.update_layout(height=None), key, height="stretch")
