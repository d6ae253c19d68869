"""The plot and the tree, as they stand after one step of a replay."""

from functools import partial

import numpy as np
import streamlit as st

from cubt_core.explain.replay import Step
from cubt_core.plots.partition import Projection, rows_to_draw
from cubt_core.plots.tree_graph import tree_graph
from cubt_core.plots.tree_layout import below_depth, readable_depth
from cubt_core.stages.fit import Fit
from pages.parts.common import widgets
from pages.parts.stages import step_details
from pages.parts.state.document import Document

_PLOT_HEIGHT = 420
_TREE_SIZE = (560, 215)  # width and height
_MAX_LINKS = 200  # from each sibling's rows to their nearest rows in the other sibling


def draw_plot(document: Document, fit: Fit, step: Step) -> Projection:
    """Returns the projection that was drawn, whose caveats belong in the page's caption."""
    chart_slot = st.container()  # keeps the chart above the choice of axes, which must be read first
    sample_rows = fit.matrix.rows
    drawn = rows_to_draw(fit.labels[sample_rows])
    x, y = widgets.choose_axes(document, fit)
    projection = Projection(fit.data, sample_rows[drawn], x, y, document.row_names)

    leaf_of_row = step.tree.apply(fit.matrix.values[drawn])
    shade_of_row = step.tree.by_leaf(step.shades, leaf_of_row)
    traces = projection.cells(step.tree, step.shades, step.marked)
    traces += projection.points(shade_of_row)
    traces += projection.name_labels()
    traces.append(projection.rings(step.tree, step.marked))
    for side in step_details.sides_of(document, fit, step):
        stride = side.share // _MAX_LINKS + 1
        linked = np.arange(0, side.share, stride)
        rows = sample_rows[side.rows[linked]]
        partners = sample_rows[side.partners[linked]]
        traces.append(projection.links(rows, partners))

    with chart_slot:
        widgets.growing_chart(projection.figure(traces, _PLOT_HEIGHT), "partition", "full")
    return projection


def draw_tree(document: Document, fit: Fit, step: Step, is_last_step: bool) -> None:
    # Only the last step has clusters to name.
    titles = None
    if is_last_step:
        titles = _cluster_titles(document, fit)
    build_graph = partial(
        tree_graph, fit.data.columns, step.tree, step.shades, titles, marked=step.marked, compact=True
    )

    # A large tree is folded to fit, but the paths to the first two marked nodes stay open.
    open_nodes: set[int] = set()
    for node in step.marked[:2]:
        open_nodes.update(step.tree.path(node))
    depth = readable_depth(step.tree, build_graph, _TREE_SIZE, open_nodes)
    folded = below_depth(step.tree, depth, open_nodes)
    with st.container(key="stage_picture"):
        widgets.tree_chart(build_graph(folded), _TREE_SIZE)


def _cluster_titles(document: Document, fit: Fit) -> dict[int, str]:
    if document.fit().is_edited:
        # The user's names belong to the edited tree, and not to the method's own.
        return dict(enumerate(fit.model.titles))
    return document.titles
