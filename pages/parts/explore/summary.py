"""The heading and the notes above a result."""

from html import escape

import streamlit as st

from cubt_core.common import count
from cubt_core.explain.notes import all_notes
from cubt_core.explain.plain_rules import plain_rules
from cubt_core.notes import Kind, Note, Remedy, of_kind, sentences
from cubt_core.stages.fit import Fit
from pages.parts.common.text import safe
from pages.parts.explore import effect, steer
from pages.parts.state.document import Document
from pages.parts.state.samples import SAMPLES
from pages.parts.state.workspace import Workspace

_PURPOSE = (
    "CUBT sorts the rows of a table into clusters, each with a plain rule. Move a slider, or upload your own table."
)
_MAX_DOUBTS = 2  # about how the file was read; the Data page lists them all


def headline(fit: Fit) -> None:
    clusters = count(fit.tree.n_clusters, "cluster")
    rules = count(sum(map(len, plain_rules(fit.model).values())), "rule")
    st.title(f"{clusters} in {rules}", anchor=False, width="content")


def notes(workspace: Workspace, fit: Fit) -> None:
    """One line that unfolds, and one on the last change. Only warnings take more room."""
    document = workspace.document
    fit_notes = all_notes(fit)
    opening, remarks = _opening_and_remarks(workspace, fit, fit_notes)
    items = "".join(f"<li>{escape(remark)}</li>" for remark in remarks)
    status = _status_line(document)
    purpose = ""
    if not document.file.is_upload and not status:  # the line on the last change takes its place
        purpose = f'<div class="cubt-notes">{_PURPOSE}</div>'
    st.html(
        f'{purpose}<details class="cubt-notes"><summary><b>{escape(document.file.name)}.</b> {escape(opening)} '
        f"<u>{count(len(remarks), 'note')}</u></summary><ul>{items}</ul></details>"
        f'<div class="cubt-said" role="status">{escape(status)}</div>'
    )

    doubts = sentences(of_kind(document.parsed.notes, Kind.DOUBT))
    for doubt in doubts[:_MAX_DOUBTS]:
        st.warning(safe(f"{doubt} The choice is on the Data page."))
    for warning in of_kind([*document.parsed.notes, *fit_notes], Kind.WARNING):
        st.warning(safe(warning.sentence()))
        if warning.remedy:
            st.button(warning.remedy.value, type="primary", on_click=_apply_remedy, args=(workspace, warning.remedy))


def _opening_and_remarks(workspace: Workspace, fit: Fit, fit_notes: list[Note]) -> tuple[str, list[str]]:
    """The line that is always in sight, and the remarks that unfold under it."""
    sample = SAMPLES.get(workspace.source)
    verdict = sentences(of_kind(fit_notes, Kind.VERDICT))
    on_steps = [note for note in workspace.document.parsed.notes if note.kind in (Kind.PREPARED, Kind.DROPPED)]
    remarks = sentences([*on_steps, *of_kind(fit_notes, Kind.FIT)])
    rows = count(len(fit.data), fit.model.noun)

    if sample:
        # A sample's notice describes the result that the sample opens on, and no other.
        has_opening_settings = fit.chosen == sample.settings.resolved(len(fit.data))
        if has_opening_settings and not fit.is_edited:
            columns = count(len(fit.data.columns), "column")
            about_sample = f"{rows}, {columns}. {sample.credit}"
            return sample.notice, [about_sample, *verdict, *remarks]
        remarks.append(f"As it opened: {sample.notice} {sample.credit}")
    else:
        remarks.append("The Data page shows how the file was read.")
    dropped = sentences(of_kind(on_steps, Kind.DROPPED))
    return " ".join([f"{rows}.", *dropped, *verdict]), remarks


def _status_line(document: Document) -> str:
    """What the last change did, and which of the user's limits cannot hold."""
    parts = []
    if not document.revision.is_warning:
        parts.append(document.revision.said)
    parts.append(effect.of_last_move(document))
    parts.extend(steer.waiting_limits(document))
    return " ".join(part for part in parts if part)


def _apply_remedy(workspace: Workspace, remedy: Remedy) -> None:
    match remedy:
        case Remedy.ADAPTIVE_METHOD:
            workspace.switch_method("adaptive")
