"""Applying the current model, or a saved one, to a new file."""

import io
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from pathlib import PurePath
from typing import TYPE_CHECKING

import streamlit as st

from cubt_core.applying.application import Application, Labelled, NewFile
from cubt_core.applying.drift import Change, then_and_now
from cubt_core.applying.labels import with_clusters
from cubt_core.columns.names import names_among
from cubt_core.common import DataError, count, listing, plural, quote
from cubt_core.export.labelled import csv_bytes
from cubt_core.model.model import Model
from cubt_core.notes import Kind, of_kind, sentences
from cubt_core.preparing.other_tables import (
    MissingTableError,
    OtherTable,
    found_among,
    other_sheets,
    table_name,
    whole_table,
)
from cubt_core.profiles.baseline import with_baseline
from cubt_core.reading.choices import Reading
from cubt_core.reading.raw import RawTable, raw_tables
from cubt_core.stages.fit import Fit
from cubt_core.storage.model_file import read_model
from pages.parts.common import downloads, widgets
from pages.parts.common.text import code, safe
from pages.parts.export import movers
from pages.parts.state.document import Document, File

if TYPE_CHECKING:  # a private path, which must not be needed to run
    from streamlit.runtime.uploaded_file_manager import UploadedFile

_MAX_ASKED_COLUMNS = 12
_MAX_CHANGES = 30
_DECIMAL_MARKS = {None: "guess", ".": "point", ",": "comma"}
_DATE_ORDERS = {None: "guess", True: "day first", False: "month first"}  # by the value of `day_first`


# The next four functions are the steps whose results the document caches.


def _model_with_baseline(fit: Fit) -> Model:
    return with_baseline(fit.model, fit.data, fit.labels)


def _file_of(upload: "UploadedFile") -> File:
    return File(upload.name, upload.getvalue())


def _read(file: File, reading: Reading) -> RawTable:
    (raw,) = raw_tables(io.BytesIO(file.content), reading)
    return raw


def _apply(
    model: Model, raw: RawTable, renamed: dict[str, str], tests: list[str], others: list[OtherTable]
) -> tuple[Application, Labelled, list[Change]]:
    new = NewFile(model, lambda: [raw], renamed, others)
    application = Application(new.keeping(tests) if tests else new)
    return application, application.whole(), application.changes()


def _wanted_columns(model: Model) -> dict[str, bool]:
    """Names the columns that a new file should have, and whether each is needed."""
    preparation = model.preparation
    used = [column.name for column in model.used_columns]
    wanted = {source.name: False for source in preparation.sources}
    wanted |= {source.name: True for source in preparation.carrying_only(used).sources}
    if not preparation.grouping:
        added = preparation.names_after([])
        own = [column.name for column in model.columns if column.name not in added]
        wanted = {name: name in used for name in own} | wanted
    return wanted


def draw(document: Document, shown: bool | None) -> None:
    """The widgets are always drawn, but the new file is labelled only while the tab is `shown`."""
    left, right = st.columns(2)
    generation = widgets.generation()
    new_upload = left.container(key="new_file").file_uploader("The new file", key=f"new_file_{generation}")
    model_upload = right.container(key="model_file").file_uploader(
        "A saved model, if not the current one", key=f"model_file_{generation}"
    )
    if model_upload:
        model = read_model(io.BytesIO(model_upload.getvalue()))
        origin = "saved"
    else:
        model = document.fit().model
        origin = "current"
    needed_names = [code(name) for name, is_needed in _wanted_columns(model).items() if is_needed]
    needs = ", ".join(needed_names) or "no column"
    st.markdown(f"The {origin} model has {count(model.tree.n_clusters, 'cluster')} and needs {needs}.")

    if new_upload is None:
        return
    request = _ask_reading()
    if not shown:
        return
    if not model_upload:
        model = document.cached(_model_with_baseline, document.fit())
    new_file = document.cached(_file_of, new_upload)
    show(document, model, new_file, request, "labelled")


def _ask_reading() -> Reading:
    """Asks how to read the new file. Whatever the user leaves empty is guessed."""
    with st.expander("If the new file is misread"), st.container(horizontal=True):
        decimal = st.selectbox(
            "Decimal mark", list(_DECIMAL_MARKS), format_func=_DECIMAL_MARKS.__getitem__, placeholder="guess"
        )
        day_first = st.selectbox("Dates", list(_DATE_ORDERS), format_func=_DATE_ORDERS.__getitem__, placeholder="guess")
        return Reading(
            decimal=decimal,
            day_first=day_first,
            header_row=st.number_input("Header row", min_value=0, value=None, placeholder="guess"),
            last_row=st.number_input("Last row", min_value=1, value=None, placeholder="guess"),
            encoding=st.text_input("Encoding", placeholder="guess") or None,
            sheet=st.text_input("Sheet", placeholder="guess") or None,
            transpose=st.toggle("Things are in the columns"),
        )


def _ask_renamed_columns(model: Model, file_names: list[str], ending: str) -> dict[str, str]:
    """Asks which of the file's other columns stands for each column of the model that the file lacks.

    The result maps names in the file to names in the model.
    """
    wanted = _wanted_columns(model)
    model_names = list(wanted)
    present = names_among(file_names, model_names)
    spare = [name for name in present if name not in model_names]
    absent = [name for name in model_names if name not in present]
    absent.sort(key=lambda name: not wanted[name])  # those that the rules need come first

    renamed: dict[str, str] = {}
    with st.container(horizontal=True):
        if not spare:
            return renamed
        for name in absent[:_MAX_ASKED_COLUMNS]:
            most_alike_first = get_close_matches(name, spare, n=len(spare), cutoff=0)
            key = f"renamed_{ending}_{model_names.index(name)}"
            choice = st.selectbox(f"{code(name)} is now called", most_alike_first, index=None, key=key, width=260)
            if not choice:
                continue
            if choice in renamed:
                raise DataError(f"{quote(choice)} cannot stand for two columns.")
            renamed[choice] = name
    return renamed


def _ask_changes(model: Model, ending: str) -> tuple[Model, list[str]]:
    """A step that names a year or a date may need another for the new file. Also gives any typed tests."""
    preparation = model.preparation
    typed = ""
    with st.container(horizontal=True):
        if any(getattr(step, "as_of", None) for step in preparation.steps):
            as_of = st.date_input("Count days back from another date", None, key=f"as_of_{ending}", width=260)
            if as_of:
                model = replace(model, preparation=preparation.counted_from(str(as_of)))
        if preparation.filters:
            tests = [f"{step.column}{step.test}{','.join(step.values)}" for step in preparation.filters]
            typed = st.text_input("Keep other rows", placeholder="; ".join(tests), key=f"keep_{ending}", width=400)
    return model, [test.strip() for test in typed.split(";") if test.strip()]


def _new_tables(new: File, raw: RawTable, uploads: list["UploadedFile"]) -> list[OtherTable]:
    def table_of(upload: "UploadedFile") -> OtherTable:
        return OtherTable(table_name(upload.name), lambda: whole_table(io.BytesIO(upload.getvalue()), Reading()))

    return [*map(table_of, uploads), *other_sheets(io.BytesIO(new.content), raw)]


def _ask_joined_tables(document: Document, model: Model, new: File, raw: RawTable, ending: str) -> list[OtherTable]:
    """Asks for the tables that the model looks up. An open one stands in for any that is not given."""
    joins = model.preparation.joins
    if not joins:
        return []
    label = safe(f"Newer versions of the tables that it looks up: {listing(join.table for join in joins)}")
    box = st.container(key=f"joined_{ending}")
    uploads = box.file_uploader(label, accept_multiple_files=True, key=f"joined_{ending}_{widgets.generation()}")
    given = document.cached(_new_tables, new, raw, uploads)
    at_hand = document.analysis.tables(document.recipe.table.reading)
    tables: list[OtherTable] = []
    for join in joins:
        try:
            tables += found_among([join], given).values()
        except MissingTableError:
            with suppress(MissingTableError):  # a table that is prepared already needs none
                tables += found_among([join], at_hand).values()
                st.caption(safe(f"The open table {quote(tables[-1].name)} is used, as no newer one was given."))
    return tables


def _bullets(lines: list[str]) -> str:
    return "\n".join(f"- {safe(line)}" for line in lines)


def show(document: Document, model: Model, new: File, request: Reading, ending: str) -> None:
    """Labels the new file, and shows how it differs from the fitted one. `ending` ends the download's name."""
    with st.spinner("Labelling the new file…"):
        raw = document.cached(_read, new, model.reading_for(request))
    renamed = _ask_renamed_columns(model, raw.cells.column_names, ending)
    saved_model = model
    model, tests = _ask_changes(model, ending)
    others = _ask_joined_tables(document, model, new, raw, ending)
    application, result, changes = document.cached(_apply, model, raw, renamed, tests, others)
    labelled = with_clusters(*result, model)

    st.subheader(f"{count(labelled.num_rows, model.noun)} labelled", anchor=False)
    on_steps = of_kind(application.findings(), Kind.PREPARED)
    findings = sentences(note for note in application.findings() if note not in on_steps)
    if findings:
        st.warning(_bullets(findings))
    st.markdown(_bullets([*sentences(on_steps), *application.movement(changes)]))
    shares = application.shares().rename(columns=str.capitalize)
    shares = shares.rename_axis("Cluster").reset_index()
    widgets.table(shares, {"Rows": "{:,}", "Share": "{:.1%}", "Share when fitted": "{:.1%}"})

    decimal = application.reading.decimal
    stem = PurePath(new.name).stem
    what = plural(model.noun) if model.preparation.grouping else "new file"
    with st.container(horizontal=True):
        downloads.button(f"Download the {what}, labelled", stem, f"{ending}.csv", lambda: csv_bytes(labelled, decimal))
        if application.file.preparation.grouping:
            label = "Download the file's own rows, labelled"
            downloads.labelled_lines(label, stem, f"{ending}-lines.csv", application.file, result)

    if changes:
        st.subheader("Profiles, then → now", anchor=False)
        widgets.table(then_and_now(model, changes[:_MAX_CHANGES]))
        st.caption("Averages, and shares of levels; those that moved most come first.")
    if new is not document.file:
        movers.draw(document, saved_model, result.cells, result.labels)
