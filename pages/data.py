"""Was my file read rightly, and which columns count?"""

import numpy as np
import streamlit as st

from cubt_core.common import count
from cubt_core.notes import Kind, of_kind, sentences
from cubt_core.preparing.steps.receipt import Receipt
from pages.parts.common import navigation, widgets
from pages.parts.common.text import code, safe
from pages.parts.data import column_editor, reading_form, receipt, steps

MAX_NOTES = 12

document = navigation.enter().document
n_rows, n_columns = document.source.table.frame.shape
st.title("Data", anchor=False)
st.markdown(f"{code(document.file.name)} has {count(n_rows, 'row')} and {count(n_columns, 'column')}.")
widgets.show_problem("data")

for doubt in sentences(of_kind(document.parsed.notes, Kind.DOUBT)):
    st.warning(safe(doubt))
remarks = Receipt.others_than(document.analysis.notes(document.recipe))
notes = sentences(note for note in remarks if note.kind is not Kind.DOUBT)
if notes:
    bullets = [f"- {safe(note)}" for note in notes[:MAX_NOTES]]
    if len(notes) > MAX_NOTES:
        bullets.append(f"- … and {len(notes) - MAX_NOTES} more such notes.")
    st.markdown("\n".join(bullets))

if document.file.is_upload:
    reading_form.draw(document)

st.subheader("Preparing the table", anchor=False)
steps.draw(document)
if receipt.roll_up_of(document):
    st.subheader("Receipt", anchor=False)
    receipt.draw(document)

st.subheader("Columns", anchor=False)
column_editor.draw(document)

st.subheader("First rows", anchor=False)
if document.recipe.table.steps:
    n_prepared = len(document.table.frame)
    noun = document.analysis.preparation(document.recipe).noun
    after, before = st.tabs([f"After: {count(n_prepared, noun)}", f"Before: {count(n_rows, 'row')}"])
    with after:
        widgets.show_rows(document, np.arange(n_prepared))
    with before:
        widgets.show_rows(document, np.arange(n_rows), document.source.table)
else:
    widgets.show_rows(document, np.arange(n_rows))
