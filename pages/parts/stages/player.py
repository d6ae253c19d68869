"""The controls that step through a replay."""

import time

import streamlit as st

from cubt_core.explain.replay import STAGE_OF, Replay
from pages.parts.common.widgets import bound
from pages.parts.state.workspace import Workspace

_SECONDS, _PLAYED = 1.2, 50


def controls(workspace: Workspace, replay: Replay) -> None:
    last, starts = len(replay) - 1, replay.stage_starts
    step = workspace.step = min(workspace.step, last)
    workspace.playing &= step < last

    def go(position: int) -> None:
        workspace.step, workspace.playing = position, False

    def toggle() -> None:
        workspace.step, workspace.playing = 0 if step == last else workspace.step, not workspace.playing

    with st.container(horizontal=True, vertical_alignment="center", key="player"):
        st.button("Back", icon=":material/chevron_left:", disabled=not step, on_click=go, args=(step - 1,), key="back")
        label, icon = ("Pause", ":material/pause:") if workspace.playing else ("Play", ":material/play_arrow:")
        st.button(label, icon=icon, on_click=toggle, key="play")
        st.button(
            "Next",
            icon=":material/chevron_right:",
            type="primary",
            disabled=step == last,
            on_click=go,
            args=(step + 1,),
            key="next",
        )
        st.segmented_control(
            "Stage",
            list(starts),
            required=True,
            label_visibility="collapsed",
            **bound("stage_shown", STAGE_OF[replay.kinds[step]], lambda stage: go(starts[stage])),
        )
        st.slider(
            "Step", 0, last, format=f"step %d of {last}", label_visibility="collapsed", **bound("position", step, go)
        )


def advance(workspace: Workspace, replay: Replay) -> None:
    """Called once the page is drawn. A long replay plays in strides, but stops at every new kind of step."""
    if workspace.playing:
        time.sleep(_SECONDS)
        st.empty()  # lets a click on Pause end this run before the step is taken
        kinds, here = replay.kinds, workspace.step
        next_kind = kinds.index(kinds[here]) + kinds.count(kinds[here])
        workspace.step = min(here + len(replay) // _PLAYED + 1, next_kind)
        st.rerun()
