"""The sidebar of every page: the data, the method and the sliders."""

from functools import partial

import streamlit as st

from cubt_core import DataError
from pages.parts.common.text import safe
from pages.parts.common.widgets import bound, progress_line, select
from pages.parts.sidebar import sliders, uploads
from pages.parts.state.resume import forget
from pages.parts.state.samples import SAMPLES
from pages.parts.state.workspace import UPLOAD, Workspace, current

METHOD_NAMES = {"adaptive": "Adaptive", "paper": "Published"}


def draw() -> None:
    workspace = current()
    messages = st.container()
    picker = st.sidebar.container(horizontal=True, wrap=False, gap="xsmall")
    with messages:
        uploads.take(workspace)
    if workspace.refusal:
        messages.error(f"**That file was not loaded.** {safe(workspace.refusal)}")
    with messages:
        uploads.offer(workspace)
        _history(workspace)
    with picker:
        _choose_data(workspace)
    document = workspace.document
    st.sidebar.segmented_control(
        "Method",
        list(METHOD_NAMES),
        format_func=METHOD_NAMES.__getitem__,
        required=True,
        width="stretch",
        label_visibility="collapsed",
        **bound("method", document.settings.method, workspace.switch_method),
    )
    try:
        with messages, progress_line(shown=document.table.frame.size > 1_000_000) as progress:
            document.fit(progress)
            fit, gaps = document.method_fit(), document.gaps()
    except DataError:
        st.sidebar.caption("The sliders appear once there is something to cluster. See the Data page.")
    else:
        with st.sidebar:
            sliders.draw(document, fit, gaps)


def _history(workspace: Workspace) -> None:
    document = workspace.document
    with st.container(horizontal=True, gap="small", width="content", key="history"):
        for label, steps in (("Undo", -1), ("Redo", 1)):
            possible = 0 <= document.position + steps < len(document.history)
            icon = f":material/{label.lower()}:"
            st.button(label, icon=icon, type="tertiary", disabled=not possible, on_click=document.go, args=(steps,))
    if document.revision.is_warning:
        st.warning(safe(document.revision.said))


def _choose_data(workspace: Workspace) -> None:
    titles = {source: sample.title for source, sample in SAMPLES.items()}
    if workspace.upload:
        titles = {UPLOAD: f"Your file: {workspace.upload.file.name}"} | titles
    select(
        "Data",
        list(titles),
        format_func=titles.__getitem__,
        label_visibility="collapsed",
        **bound("sample", workspace.source, partial(workspace.open, afresh=False)),
    )
    if workspace.upload or workspace.waiting or workspace.document.has_own_work:
        explanation = "Erase your file and your work from the server now. Otherwise a reload brings them back."
        if st.button("Forget", help=explanation):
            forget()
    file = workspace.document.file
    sample = SAMPLES.get(workspace.source)
    if sample is None or isinstance(sample.source, str):
        return
    with st.popover("σ", help="Spread and seed of this simulated sample"):
        if sample.max_sigma:
            st.slider(
                "Spread of each group (σ)",
                0.0,
                sample.max_sigma,
                step=sample.max_sigma / 50,
                format="%g",
                **bound("sigma", file.sigma, lambda sigma: workspace.redraw(sigma, file.seed)),
            )
        st.number_input(
            "Seed",
            0,
            10**6,
            **bound("seed", file.seed, lambda seed: workspace.redraw(file.sigma, seed)),
        )
