"""The heading, the notes and the status line above a result."""

from dataclasses import dataclass, replace
from functools import partial
from html import escape
from typing import cast

import numpy as np
import streamlit as st

from cubt_core.columns.dataset import Dataset
from cubt_core.columns.decimals import number_text
from cubt_core.common import Ints, count
from cubt_core.export.summary import Summary
from cubt_core.model.settings import Settings
from cubt_core.notes import Kind, Note, Quoted, Remedy, of_kind, sentences
from cubt_core.preparing.steps.receipt import Receipt
from cubt_core.profiles.agreement import rows_moved
from cubt_core.profiles.notes import all_notes
from cubt_core.stages.fit import Fit
from pages.parts.common.text import safe
from pages.parts.common.widgets import attempt, show_problem
from pages.parts.data import receipt
from pages.parts.explore import steer
from pages.parts.state.document import Document
from pages.parts.state.samples import SAMPLES
from pages.parts.state.workspace import Workspace, current

_PURPOSE = (
    "CUBT sorts the rows of a table into clusters, each with a plain rule. Move a slider, or upload your own table."
)
_MAX_DOUBTS = 2  # about how the file was read; the Data page lists them all

_SYMBOLS = {"minsize": "minsize", "mindev": "mindev", "delta": "δ", "epsilon": "ε", "eta": "η"}


def headline(summary: Summary) -> None:
    clusters = count(len(summary.clusters), "cluster")
    rules = count(sum(len(cluster.rules) for cluster in summary.clusters), "rule")
    st.title(f"{clusters} in {rules}", anchor=False, width="content")


def warn_of_reading(document: Document) -> None:
    notes = document.parsed.notes
    for doubt in sentences(of_kind(notes, Kind.DOUBT))[:_MAX_DOUBTS]:
        st.warning(safe(f"{doubt} The choice is on the Data page."))
    for warning in of_kind(notes, Kind.WARNING):
        _warn(warning)


def _warn(warning: Note) -> None:
    with st.container(horizontal=True, vertical_alignment="center", wrap=False, gap="xsmall"):
        st.warning(safe(warning.sentence()))
        if warning.remedy:
            st.button(warning.remedy.value, on_click=attempt, args=("offer", partial(_apply_remedy, warning)))


def notes(workspace: Workspace, fit: Fit) -> None:
    """Draws the notes on the result as one line that unfolds."""
    opening, remarks = _opening_and_remarks(workspace, fit, all_notes(fit))
    items = "".join(f"<li>{escape(remark)}</li>" for remark in remarks)
    st.html(
        f'<details class="cubt-notes"><summary><span><b>{escape(workspace.document.file.name)}.</b> '
        f"{escape(opening)}</span> <u>{count(len(remarks), 'note')}</u></summary><ul>{items}</ul></details>"
    )


def status(workspace: Workspace, fit: Fit) -> None:
    """Shows what the last change did, and any warning about the result."""
    document = workspace.document
    line = _status_line(document)
    warnings = of_kind(all_notes(fit), Kind.WARNING)
    if any(warning.remedy for warning in warnings) and not document.revision.said:
        line = ""  # the warning and its button need the room
    with st.container(key="status"):
        show_problem("edit")
        st.html(f'<div class="cubt-said" role="status">{escape(line)}</div>')
        if document.revision.is_warning:
            st.warning(safe(document.revision.said))
        for warning in warnings:
            _warn(warning)
        standing = receipt.in_brief(document) if document.file.is_upload else _PURPOSE
        if standing and not (line or warnings) and document.edited_node is None:
            st.html(f'<div class="cubt-notes">{escape(standing)}</div>')


def _opening_and_remarks(workspace: Workspace, fit: Fit, fit_notes: list[Note]) -> tuple[str, list[str]]:
    """Gives the line that is always in sight, and the remarks that unfold under it."""
    sample = SAMPLES.get(workspace.source)
    verdict = sentences(of_kind(fit_notes, Kind.VERDICT))
    on_steps = [note for note in workspace.document.parsed.notes if note.kind in (Kind.PREPARED, Kind.DROPPED)]
    remarks = sentences([*Receipt.others_than(on_steps), *of_kind(fit_notes, Kind.FIT)])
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
    """Says what the last change did, and which of the user's limits cannot hold."""
    parts = []
    if not document.revision.is_warning:
        parts.append(document.revision.said)
    parts.append(_last_move(document))
    parts.extend(steer.waiting_limits(document))
    return " ".join(part for part in parts if part)


def _apply_remedy(warning: Note) -> None:
    workspace = current()
    document = workspace.document
    grouping = document.analysis.preparation(document.recipe).grouping
    match warning.remedy:
        case Remedy.ADAPTIVE_METHOD:
            workspace.switch_method("adaptive")
        case Remedy.ANY_CASE if grouping:
            document.replace_step(grouping, replace(grouping, any_case=True))
        case Remedy.NOBODY if grouping:
            placeholders = (*grouping.placeholders, *cast(Quoted, warning.facts["who"]).texts)
            document.replace_step(grouping, replace(grouping, placeholders=placeholders))
        case Remedy.RATES:
            receipt.keep_commonest_currency(document)


@dataclass(frozen=True, eq=False)
class _Snapshot:
    """What is kept of a fit, to compare the next one with."""

    settings: Settings  # as chosen: a default that follows another choice is no move of a slider
    sizes: dict[str, int]  # how many leaves or clusters each stage left
    labels: Ints
    sentence: str = ""  # how it differs from the fit before it


@dataclass
class _Memory:
    latest: _Snapshot | None = None


def _new_memory(_data: Dataset) -> _Memory:
    """Gives an empty memory. It is cached by dataset, so that results on other columns are not compared."""
    return _Memory()


def _last_move(document: Document) -> str:
    """Says what the last move of a slider did, stage by stage, even if no row moved."""
    fit = document.method_fit()
    memory = document.cached(_new_memory, fit.data)
    if memory.latest is None:
        memory.latest = _snapshot(fit)
    elif memory.latest.settings != fit.chosen:
        now = _snapshot(fit)
        memory.latest = replace(now, sentence=_describe_change(memory.latest, now))

    if document.recipe.fit.edited_tree:  # the tree on show is an edited or reopened one, and not this fit
        return ""
    return memory.latest.sentence


def _snapshot(fit: Fit) -> _Snapshot:
    sizes = {
        "grown leaves": len(fit.growth.tree.leaves),
        "after pruning": len(fit.pruning.tree.leaves),
        "clusters": fit.tree.n_clusters,
    }
    return _Snapshot(fit.chosen, sizes, fit.labels.astype(np.int16))


def _describe_change(before: _Snapshot, now: _Snapshot) -> str:
    """Says what a slider's move did, or nothing unless exactly one slider moved, within one method."""
    moves = []
    for name, symbol in _SYMBOLS.items():
        value = getattr(now.settings, name)
        if value is not None and value != getattr(before.settings, name):
            moves.append(f"{symbol} is now {number_text(value)}")
    if before.settings.eta != now.settings.eta:  # moving η may also fix minsize and mindev where they stood
        moves = [move for move in moves if move.startswith("η")]
    if len(moves) != 1 or before.settings.method != now.settings.method:
        return ""

    effects = []
    for stage, size in now.sizes.items():
        if size != before.sizes[stage]:
            effects.append(f"{stage} {before.sizes[stage]} → {size}")
    n_moved = rows_moved(before.labels, now.labels)
    if n_moved:
        effects.append(f"{count(n_moved, 'row')} changed cluster")
    else:
        effects.append("no row changed cluster")
    return f"{moves[0]}: {', '.join(effects)}."
