"""How does the method get there, step by step?"""

from functools import partial

import streamlit as st

from cubt_core.replay.replay import Replay
from cubt_core.stages.fit import Fit
from pages.parts.common import navigation, widgets
from pages.parts.common.text import safe
from pages.parts.stages import player, step_view
from pages.parts.stages.lessons import LESSONS, start_lesson


def lesson_label(name: str) -> str:
    number = list(LESSONS).index(name) + 1
    return f"Lesson {number}: {LESSONS[name].title}"


workspace = navigation.enter()
st.pills(
    "Lessons",
    list(LESSONS),
    format_func=lesson_label,
    label_visibility="collapsed",
    **widgets.bound("lesson", workspace.lesson, partial(start_lesson, workspace)),
)
document = workspace.document
lesson = LESSONS.get(workspace.lesson or "")
method_fit = document.method_fit()
display_names = document.display_names
fit = document.cached(Fit.shown_as, method_fit, display_names)
if document.fit().is_edited:
    st.info("These stages lead to the method's own result, not to your tree.")


def show_point(is_on: bool) -> None:
    workspace.shows_point = is_on


with st.container(horizontal=True, vertical_alignment="center", key="lesson_line"):
    if lesson is None:
        st.markdown("Step through how the present clusters were found, or open a lesson above.", width="stretch")
    elif lesson.holds(method_fit):
        st.markdown(lesson.point, width="stretch")
    else:
        st.markdown("With these settings, the lesson's point does not hold.", width="stretch")
        st.button(
            "Back to the lesson's settings", type="tertiary", on_click=start_lesson, args=(workspace, workspace.lesson)
        )
    if lesson:
        st.toggle("Show the point", **widgets.bound("point", workspace.shows_point, show_point))
if lesson and workspace.shows_point:
    lesson.exhibit(document, fit)
    st.stop()

replay = document.cached(Replay, fit, document.dissimilarities())
player.controls(workspace, replay)
step = replay[workspace.step]
st.container(key="sentence").markdown(f"**{safe(step.sentence)}**")

plot_side, tree_side = st.container(key="stage_pictures").columns([39, 61])
with plot_side:
    projection = step_view.draw_plot(document, fit, step)
with tree_side:
    step_view.draw_tree(document, fit, step)
    step_view.evidence(document, replay, step)

caption = f"Red marks what this step is about. {projection.caveats(step.tree)} {fit.stage_sizes}"
widgets.folded("About these pictures", caption)

step_view.formula(fit, step)
player.advance(workspace, replay)
