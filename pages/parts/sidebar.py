"""The sidebar of every page: the data, the method and the sliders."""

import streamlit as st

from cubt_core import DataError
from pages.parts import sliders
from pages.parts.samples import SAMPLES
from pages.parts.text import safe
from pages.parts.widgets import bound, progress_line
from pages.parts.workspace import UPLOAD, Workspace, current

METHOD_NAMES = {"adaptive": "Adaptive", "paper": "Published"}


def draw() -> None:
    workspace = current()
    messages = st.container()
    picker = st.sidebar.container(horizontal=True, wrap=False, gap="xsmall")
    file = st.sidebar.file_uploader("Upload a table", key="file", label_visibility="collapsed")
    if file is None and workspace.seen_file:
        workspace.seen_file = workspace.refusal = None
    elif file is not None and file.file_id != workspace.seen_file:
        with messages, progress_line() as progress:
            progress("Reading the file")
            workspace.take(file.name, file.getvalue())
            workspace.seen_file = file.file_id
    if workspace.refusal:
        messages.error(f"**That file was not loaded.** {safe(workspace.refusal)}")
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
        with messages, progress_line(shown=document.table.frame.size > 100_000) as progress:
            fit = document.fit(progress)
            gaps = document.pipeline.gaps(fit.matrix, fit.growth, fit.settings)
    except DataError:
        st.sidebar.caption("The sliders appear once there is something to cluster. See the Data page.")
    else:
        with st.sidebar:
            sliders.draw(document, fit, gaps)


def _choose_data(workspace: Workspace) -> None:
    titles = {source: sample.title for source, sample in SAMPLES.items()}
    if workspace.upload:
        titles = {UPLOAD: f"Your file: {workspace.upload.title}"} | titles
    st.selectbox(
        "Data",
        list(titles),
        format_func=titles.__getitem__,
        label_visibility="collapsed",
        **bound("sample", workspace.source, workspace.open),
    )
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
                **bound("sigma", workspace.sigma, lambda sigma: workspace.redraw(sigma, workspace.seed)),
            )
        st.number_input(
            "Seed",
            0,
            10**6,
            **bound("seed", workspace.seed, lambda seed: workspace.redraw(workspace.sigma, seed)),
        )
