"""The plot and the tree, as they stand after one step of a replay."""

from dataclasses import replace

import numpy as np
import streamlit as st

from cubt_core.plots.partition import Projection, rows_to_draw
from cubt_core.plots.tree.layout import Size
from cubt_core.plots.tree.picture import Picture
from cubt_core.replay.replay import Step
from cubt_core.stages.fit import Fit
from pages.parts.common import widgets
from pages.parts.common.plot_view import plot_view
from pages.parts.common.tree_view import tree_view
from pages.parts.stages import step_details
from pages.parts.state.document import Document

_PLOT_HEIGHT = 420
_TREE_ROOM = Size(600, 290)
_MAX_LINKS = 200  # from each sibling's rows to their nearest rows in the other sibling


def draw_plot(document: Document, fit: Fit, step: Step) -> Projection:
    """Draws the plot, and gives its projection, whose caveats belong in the page's caption."""
    chart_slot = st.container()  # keeps the chart above the choice of axes, which must be read first
    sample_rows = fit.matrix.rows
    drawn = rows_to_draw(fit.labels[sample_rows])
    x, y = widgets.choose_axes(document, fit)
    projection = Projection(fit.data, sample_rows[drawn], x, y, document.row_names)

    leaf_of_row = step.tree.apply(fit.matrix.values[drawn])
    shade_of_row = step.tree.by_leaf(step.shades, leaf_of_row)
    traces = projection.cells(step.tree, step.shades, step.marked)
    traces += projection.points(shade_of_row, leaves=leaf_of_row)
    traces.append(projection.rings(step.tree, step.marked))
    for side in step_details.sides_of(document, fit, step):
        stride = side.share // _MAX_LINKS + 1
        linked = np.arange(0, side.share, stride)
        rows = sample_rows[side.rows[linked]]
        partners = sample_rows[side.partners[linked]]
        traces.append(projection.links(rows, partners))

    with chart_slot:
        plot_view(projection.figure(traces, _PLOT_HEIGHT), widgets.view_of(document, fit, (x, y)))
    return projection


def draw_tree(document: Document, fit: Fit, step: Step) -> None:
    picture = Picture(fit.data.columns, step.tree, step.shades).counted_on(fit.data)
    if step.kind == "joined" and not document.fit().is_edited:  # only the method's own clusters have names here
        picture = replace(picture, titles=document.fit().model.title_by_shade)
    tree_view(picture, "stage_tree", _TREE_ROOM, step.marked, step.marked[:2])
