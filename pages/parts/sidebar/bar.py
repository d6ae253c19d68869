"""The sidebar of every page: the data, the method and the sliders."""

from functools import partial

import streamlit as st

from cubt_core import DataError
from pages.parts.common.text import safe
from pages.parts.common.waiting import turn
from pages.parts.common.widgets import bound, generation, popover, progress_line, select
from pages.parts.sidebar import sliders, uploads
from pages.parts.state.document import Document
from pages.parts.state.resume import forget
from pages.parts.state.samples import MAX_SEED, SAMPLES, SampleTable
from pages.parts.state.workspace import UPLOAD, Workspace, current

METHOD_NAMES = {"adaptive": "Adaptive", "paper": "Published"}
_LARGE_TABLE = 1_000_000  # cells, past which a fit shows its progress from the start
_SIGMA_STEPS = 50


def draw(has_status_line: bool) -> None:
    """A page that `has_status_line` itself warns of what the last change did."""
    workspace = current()
    messages = st.container(key="messages")
    # The list of tables comes first in the sidebar, but is filled later, as an upload may add to it.
    data_row = st.sidebar.container()
    with messages:
        uploads.take(workspace)
    if workspace.refusal:
        messages.error(f"**That file was not loaded.** {safe(workspace.refusal)}")
    with messages:
        uploads.offer(workspace)
        _undo_and_redo(workspace.document)
        if workspace.document.revision.is_warning and not has_status_line:
            st.warning(safe(workspace.document.revision.said))
    with data_row:
        _choose_data(workspace)
    _choose_method(workspace)

    document = workspace.document
    try:
        is_large = document.table.frame.size > _LARGE_TABLE
        with (
            messages,
            turn(document.needs_heavy_fit),
            st.container(key="progress"),
            progress_line(is_large) as progress,
        ):
            document.fit(progress)  # the slow work is done here, and the page then finds it cached
            fit = document.method_fit()
            dissimilarities = document.dissimilarities()
    except DataError:
        st.sidebar.caption("The sliders appear once there is something to cluster. See the Data page.")
    else:
        with st.sidebar:
            sliders.draw(document, fit, dissimilarities)
    with st.sidebar.container(horizontal=True, gap="xsmall", key="sidebar_end"):
        _sample_and_forget(workspace)


def _undo_and_redo(document: Document) -> None:
    with st.container(horizontal=True, gap="small", width="content", key="history"):
        for label, steps in (("Undo", -1), ("Redo", 1)):
            is_possible = 0 <= document.position + steps < len(document.history)
            icon = f":material/{label.lower()}:"
            st.button(label, icon=icon, type="tertiary", disabled=not is_possible, on_click=document.go, args=(steps,))


def _choose_data(workspace: Workspace) -> None:
    titles = {}
    if workspace.upload:
        titles[UPLOAD] = f"Your file: {workspace.upload.file.name}"
    for source, sample in SAMPLES.items():
        titles[source] = sample.title
    select(
        "Data",
        list(titles),
        format_func=lambda source: titles[source],
        label_visibility="collapsed",
        **bound("sample", workspace.source, partial(workspace.open, afresh=False)),
    )


def _sample_and_forget(workspace: Workspace) -> None:
    """These come and go, so they stand below the sliders."""
    open_sample = SAMPLES.get(workspace.source)
    if open_sample and open_sample.is_simulated:
        popover("Simulate again", "sigma_box", partial(_choose_sigma_and_seed, workspace, open_sample), type="tertiary")

    if workspace.upload or workspace.waiting or workspace.document.has_own_work:
        with st.popover("Forget my data", type="tertiary", key=f"forget_{generation()}"):
            st.markdown("Erase your file, edits, names and attempts from the server? This cannot be undone.")
            if st.button("Erase everything", type="primary"):
                forget()


def _choose_sigma_and_seed(workspace: Workspace, sample: SampleTable) -> None:
    file = workspace.document.file
    if sample.max_sigma:
        st.slider(
            "Spread of each group (σ)",
            min_value=0.0,
            max_value=sample.max_sigma,
            step=sample.max_sigma / _SIGMA_STEPS,
            format="%g",
            **bound("sigma", file.sigma, lambda sigma: workspace.redraw(sigma, file.seed)),
        )
    st.number_input(
        "Seed",
        min_value=0,
        max_value=MAX_SEED,
        **bound("seed", file.seed, lambda seed: workspace.redraw(file.sigma, seed)),
    )


def _choose_method(workspace: Workspace) -> None:
    st.sidebar.segmented_control(
        "Method",
        list(METHOD_NAMES),
        format_func=lambda method: METHOD_NAMES[method],
        required=True,
        width="stretch",
        label_visibility="collapsed",
        **bound("method", workspace.document.settings.method, workspace.switch_method),
    )
