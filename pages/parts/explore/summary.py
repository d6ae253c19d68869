"""The heading and notes above a result."""

import streamlit as st

from cubt_core.common import count
from cubt_core.explain.notes import fit_notes, is_lump_and_outliers, structure
from cubt_core.stages.fit import Fit
from pages.parts.common.text import code, safe
from pages.parts.explore import steer
from pages.parts.state.samples import SAMPLES
from pages.parts.state.workspace import Workspace

_WELCOME = "CUBT cuts a table into boxes and joins those that belong together. Move a slider, or upload a table."


def headline(fit: Fit) -> None:
    st.title(
        f"{count(fit.tree.n_clusters, 'cluster')} in {count(len(fit.tree.leaves), 'rule')}",
        anchor=False,
        width="content",
    )


def _about_the_table(workspace: Workspace, fit: Fit) -> None:
    document, sample = workspace.document, SAMPLES.get(workspace.source)
    shape = f"{count(len(fit.data), 'row')}, {count(len(fit.data.columns), 'column')}"
    if sample:
        st.markdown(f"**{sample.title}.** {sample.notice} :gray[{shape}. {sample.credit} {_WELCOME}]")
    else:
        unused = document.table.frame.shape[1] - len(fit.data.columns)
        rest = f"; {unused:,} more left out" if unused else ""
        st.markdown(f"{code(document.file.name)} :gray[{shape}{rest}. The Data page shows how the file was read.]")
    for doubt in document.parsed.doubts:
        st.warning(f"{safe(doubt)} The choice is on the Data page.")


def notes(workspace: Workspace, fit: Fit) -> None:
    _about_the_table(workspace, fit)
    step = workspace.document.step
    if lines := [step.said] * (bool(step.said) and not step.is_warning) + steer.waiting_limits(workspace.document):
        st.info(safe(" ".join(lines)))
    found = fit_notes(fit)
    verdict = structure(fit)
    if verdict and verdict.warning:
        st.warning(verdict.text)
    for note in found:
        if note.warning:
            st.warning(safe(note.text))
    if is_lump_and_outliers(fit):
        st.button("Use the adaptive method", type="primary", on_click=workspace.switch_method, args=("adaptive",))
    remarks = [f"**{verdict.text}**"] if verdict and not verdict.warning else []
    if remarks := remarks + [safe(note.text) for note in found if not note.warning]:
        st.markdown(f":small[{' '.join(remarks)}]")
