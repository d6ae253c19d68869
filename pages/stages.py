"""How does the method get there, step by step?"""

from functools import partial

import numpy as np
import streamlit as st

from cubt_core.explain.replay import Replay
from cubt_core.plots.partition import Projection, rows_to_draw
from cubt_core.plots.tree_graph import tree_graph
from cubt_core.plots.tree_layout import below_depth, readable_depth
from cubt_core.stages.fit import Fit
from pages.parts.common import navigation, widgets
from pages.parts.common.text import safe
from pages.parts.stages import player, step_details
from pages.parts.stages.lessons import LESSONS, start_lesson

ROOM, MAX_LINKS = (560, 215), 200

workspace = navigation.enter()
st.pills(
    "Lessons",
    list(LESSONS),
    format_func=lambda name: f"Lesson {list(LESSONS).index(name) + 1}: {LESSONS[name].title}",
    label_visibility="collapsed",
    **widgets.bound("lesson", workspace.lesson, partial(start_lesson, workspace)),
)
document, lesson = workspace.document, LESSONS.get(workspace.lesson or "")
own_fit, shown_as = document.method_fit(), document.recipe.display_names(document.table.roles)
fit = document.cached(Fit.shown_as, own_fit, shown_as)
if document.fit().is_edited:
    st.info("These stages lead to the method's own result, not to your tree.")
with st.container(horizontal=True, vertical_alignment="center"):
    intro = "Step through how the present clusters were found, or open a lesson above."
    st.markdown(lesson.point if lesson else intro, width="stretch")
    exhibit = lesson is not None and st.toggle("Show the point", key=f"exhibit_{workspace.lesson}")
if lesson and exhibit:
    lesson.exhibit(document, fit)
    st.stop()
replay = document.cached(Replay, fit, document.gaps())
player.controls(workspace, replay)
step = replay[workspace.step]
st.container(key="sentence").markdown(f"**{safe(step.sentence)}**")

plot_side, tree_side = st.columns([4, 5])
with plot_side:
    canvas = st.container()
    drawn = rows_to_draw(fit.labels[fit.matrix.rows])
    view = Projection(fit.data, fit.matrix.rows[drawn], *widgets.choose_axes(document, fit), document.row_names)
    in_leaves = step.tree.by_leaf(step.shades, step.tree.apply(fit.matrix.values[drawn]))
    traces = view.cells(step.tree, step.shades, step.marked)
    traces += view.points(in_leaves)
    traces.append(view.rings(step.tree, step.marked))
    for side in step_details.sides_of(document, fit, step):
        shown = np.arange(side.share)[:: side.share // MAX_LINKS + 1]
        traces.append(view.links(fit.matrix.rows[side.rows[shown]], fit.matrix.rows[side.partners[shown]]))
    with canvas:
        widgets.chart(view.figure(traces, 420), "partition")
with tree_side:
    own = dict(enumerate(fit.model.titles)) if document.fit().is_edited else document.short_titles
    titles = own if workspace.step == len(replay) - 1 else None
    draw = partial(tree_graph, fit.data.columns, step.tree, step.shades, titles, marked=step.marked, compact=True)
    way_down = {node for marked in step.marked[:2] for node in step.tree.path(marked)}
    depth = readable_depth(step.tree, draw, ROOM, way_down)
    widgets.tree_chart(draw(below_depth(step.tree, depth, way_down)), ROOM)
    step_details.evidence(document, replay, step)
sampled = f" The stages ran on a sample of {len(fit.matrix):,} rows." if fit.sampled else ""
st.caption(f"A solid arrow is yes, and a dashed one no. {view.caveats(step.tree)}{sampled}")

step_details.formula(fit, step)
player.advance(workspace, replay)
