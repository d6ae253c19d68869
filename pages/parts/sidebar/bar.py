"""The sidebar of every page: the data, the method and the sliders."""

import itertools
from dataclasses import replace
from functools import partial

import streamlit as st

from cubt_core import DataError
from cubt_core.analysis.recipe import Pending
from cubt_core.analysis.reshaping import waiting_choices
from pages.parts.common.text import code, safe
from pages.parts.common.waiting import turn
from pages.parts.common.widgets import bound, generation, popover, progress_line, select
from pages.parts.sidebar import sliders, uploads
from pages.parts.state.document import Document
from pages.parts.state.resume import forget, warn_of_lost_work
from pages.parts.state.samples import MAX_SEED, SAMPLES, SampleTable
from pages.parts.state.workspace import Workspace, current

METHOD_NAMES = {"adaptive": "Adaptive", "paper": "Published"}
_LARGE_TABLE = 1_000_000  # cells, past which a fit shows its progress from the start
_SIGMA_STEPS = 50


def draw(has_status_line: bool) -> None:
    """Draws the sidebar. A page that `has_status_line` warns by itself of what the last change did."""
    workspace = current()
    messages = st.container(key="messages")
    # The list of tables comes first in the sidebar, but is filled later, as an upload may add to it.
    data_row = st.sidebar.container()
    with messages:
        uploads.take(workspace)
        warn_of_lost_work()
        uploads.show_refusal(workspace)
        offers = st.container()  # filled once the table has been read, which may have to wait for its turn
        _undo_and_redo(workspace.document)
        if workspace.document.revision.is_warning and not has_status_line:
            st.warning(safe(workspace.document.revision.said))
    with data_row:
        _choose_data(workspace)
    _choose_method(workspace)

    document = workspace.document
    if document.is_history_full:
        _ask_to_shorten_history(document)
    is_large = document.n_cells > _LARGE_TABLE
    try:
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
    with offers:
        uploads.offer(workspace)
        _show_waiting_choices(document)
    with st.sidebar.container(horizontal=True, gap="xsmall", key="sidebar_end"):
        _sample_and_forget(workspace)


def _undo_and_redo(document: Document) -> None:
    with st.container(horizontal=True, gap="small", width="content", key="history"):
        for label, steps in (("Undo", -1), ("Redo", 1)):
            is_possible = 0 <= document.position + steps < len(document.history)
            icon = f":material/{label.lower()}:"
            st.button(label, icon=icon, type="tertiary", disabled=not is_possible, on_click=document.go, args=(steps,))


def _ask_to_shorten_history(document: Document) -> None:
    """Asks the user to shorten the history, and ends the page there, so that it cannot grow without bound."""
    st.warning(
        f"Undo holds {len(document.history) - 1:,} steps for this table, which is its limit. Your result is safe."
    )
    st.button("Keep only the nearest half, and carry on", type="primary", on_click=document.shorten_history)
    st.stop()


def _show_waiting_choices(document: Document) -> None:
    sentences = waiting_choices(document.recipe, document.table)
    if sentences:
        with st.container(horizontal=True, vertical_alignment="center", wrap=False, key="waiting_choices"):
            st.info(safe(" ".join(sentences)))
            without = replace(document.recipe, pending=Pending())
            st.button("Drop them", type="tertiary", on_click=document.choose, args=(without,))


def _choose_data(workspace: Workspace) -> None:
    titles: dict[str, str] = {}
    for source, document in sorted(workspace.uploads.items(), key=lambda upload: upload[1].version):
        names = (f"{document.file.name} ({number})" for number in itertools.count(2))
        name = next(name for name in itertools.chain([document.file.name], names) if name not in titles.values())
        titles[source] = name
    titles = {source: f"Your file: {name}" for source, name in titles.items()}
    for source, sample in SAMPLES.items():
        titles[source] = sample.title
    binding = bound("sample", workspace.source, workspace.open)
    select("Data", list(titles), format_func=titles.__getitem__, label_visibility="collapsed", **binding)


def _sample_and_forget(workspace: Workspace) -> None:
    """Draws "Simulate again" and "Forget my data". These come and go, so they stand below the sliders."""
    open_sample = SAMPLES.get(workspace.source)
    if open_sample and open_sample.is_simulated:
        popover("Simulate again", "sigma_box", partial(_choose_sigma_and_seed, workspace, open_sample), type="tertiary")

    if workspace.holds_work:
        with st.popover("Forget my data", type="tertiary", key=f"forget_{generation()}"):
            st.markdown("Erase your files, edits, names and attempts from the server? This cannot be undone.")
            if st.button(f"Erase only {code(workspace.document.file.name)} and its work"):
                forget(only_open_table=True)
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
