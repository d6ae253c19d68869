"""The heading and the notes above a result."""

from html import escape

import streamlit as st

from cubt_core.common import count
from cubt_core.explain.notes import all_notes
from cubt_core.notes import Kind, Remedy, of_kind, sentences
from cubt_core.stages.fit import Fit
from pages.parts.common.text import safe
from pages.parts.explore import effect, steer
from pages.parts.state.samples import SAMPLES
from pages.parts.state.workspace import Workspace

_WELCOME = "Move a slider, or upload a table."


def headline(fit: Fit) -> None:
    title = f"{count(fit.tree.n_clusters, 'cluster')} in {count(len(fit.tree.leaves), 'rule')}"
    st.title(title, anchor=False, width="content")


def notes(workspace: Workspace, fit: Fit) -> None:
    """One line that unfolds, and one on the last change. Only warnings take more room."""
    document, sample = workspace.document, SAMPLES.get(workspace.source)
    found = all_notes(fit)
    verdict = sentences(of_kind(found, Kind.VERDICT))
    remarks = sentences(of_kind(found, Kind.FIT))
    shape = f"{count(len(fit.data), 'row')}, {count(len(fit.data.columns), 'column')}"
    # A sample's notice tells of the result that it opens on, and of no other.
    if sample and fit.chosen == sample.settings.resolved(len(fit.data)) and not fit.is_edited:
        opening, remarks = f"{sample.notice} {_WELCOME}", [f"{shape}. {sample.credit}", *verdict, *remarks]
    else:
        opening = f"{count(len(fit.data), 'row')}. {' '.join(verdict)}"
        how_read = "The Data page shows how the file was read."
        remarks.append(f"As it opened: {sample.notice} {sample.credit}" if sample else how_read)
    items = "".join(f"<li>{escape(remark)}</li>" for remark in remarks)
    revision = document.revision
    said = [revision.said] * (not revision.is_warning) + [
        effect.of_last_move(document),
        *steer.waiting_limits(document),
    ]
    st.html(
        f'<details class="cubt-notes"><summary><b>{escape(document.file.name)}.</b> {escape(opening)} '
        f"<u>{count(len(remarks), 'note')}</u></summary><ul>{items}</ul></details>"
        f'<div class="cubt-said" role="status">{escape(" ".join(filter(None, said)))}</div>'
    )
    for doubt in sentences(of_kind(document.parsed.notes, Kind.DOUBT))[:2]:
        st.warning(safe(f"{doubt} The choice is on the Data page."))
    for warning in of_kind(found, Kind.WARNING):
        st.warning(safe(warning.sentence()))
        if warning.remedy:
            st.button(warning.remedy.value, type="primary", on_click=_apply, args=(workspace, warning.remedy))


def _apply(workspace: Workspace, remedy: Remedy) -> None:
    match remedy:
        case Remedy.ADAPTIVE_METHOD:
            workspace.switch_method("adaptive")
