"""The controls that step through a replay."""

import time

import streamlit as st

from cubt_core.replay.replay import STAGE_OF, Replay
from pages.parts.common.widgets import bound
from pages.parts.state.workspace import Workspace

_SECONDS_PER_FRAME = 1.2
_TARGET_FRAMES = 50  # A longer replay skips steps, so that it plays in about this many frames.


def controls(workspace: Workspace, replay: Replay) -> None:
    last = len(replay) - 1
    stage_starts = replay.stage_starts
    step = min(workspace.step, last)  # a new fit may have fewer steps
    workspace.step = step
    if step == last:
        workspace.playing = False

    def go_to(position: int) -> None:
        workspace.step = position
        workspace.playing = False

    def play_or_pause() -> None:
        if step == last:
            workspace.step = 0
        workspace.playing = not workspace.playing

    with st.container(horizontal=True, vertical_alignment="center", key="player"):
        st.button(
            "Back", icon=":material/chevron_left:", disabled=step == 0, on_click=go_to, args=(step - 1,), key="back"
        )
        if workspace.playing:
            st.button("Pause", icon=":material/pause:", on_click=play_or_pause, key="play")
        else:
            st.button("Play", icon=":material/play_arrow:", on_click=play_or_pause, key="play")
        st.button(
            "Next",
            icon=":material/chevron_right:",
            type="primary",
            disabled=step == last,
            on_click=go_to,
            args=(step + 1,),
            key="next",
        )
        current_stage = STAGE_OF[replay.kinds[step]]
        stage_binding = bound("stage_shown", current_stage, lambda stage: go_to(stage_starts[stage]))
        st.segmented_control("Stage", list(stage_starts), required=True, label_visibility="collapsed", **stage_binding)
        step_binding = bound("position", step, go_to)
        st.slider("Step", 0, last, format=f"step %d of {last}", label_visibility="collapsed", **step_binding)


def advance(workspace: Workspace, replay: Replay) -> None:
    """Plays on, once the page is drawn. A long replay skips some steps, but never the first of a new kind."""
    if not workspace.playing:
        return
    time.sleep(_SECONDS_PER_FRAME)
    st.empty()  # lets a click on Pause end this run before the step is taken

    # Steps of one kind are consecutive, so the next kind starts just after the last of them.
    kind = replay.kinds[workspace.step]
    start_of_next_kind = replay.kinds.index(kind) + replay.kinds.count(kind)
    stride = len(replay) // _TARGET_FRAMES + 1
    workspace.step = min(workspace.step + stride, start_of_next_kind)
    st.rerun()
