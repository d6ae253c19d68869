"""Was my file read rightly, and which columns count?"""

import numpy as np
import streamlit as st

from cubt_core.common import count
from cubt_core.notes import Kind, of_kind, sentences
from pages.parts.common import navigation, widgets
from pages.parts.common.text import code, safe
from pages.parts.data import column_editor, reading_form

document = navigation.enter().document
table = document.table
st.title("Data", anchor=False)
st.markdown(
    f"{code(document.file.name)} has {count(len(table.frame), 'row')} and {count(table.frame.shape[1], 'column')}."
)
widgets.show_problem("data")
for doubt in sentences(of_kind(document.parsed.notes, Kind.DOUBT)):
    st.warning(safe(doubt))
notes = sentences(note for note in document.parsed.notes if note.kind is not Kind.DOUBT)
if notes:
    more = f"\n- … and {len(notes) - 12} more such notes." if len(notes) > 12 else ""
    st.markdown("\n".join(f"- {safe(note)}" for note in notes[:12]) + more)

if document.file.is_upload:
    reading_form.draw(document)

st.subheader("Columns", anchor=False)
column_editor.draw(document)

st.subheader("First rows", anchor=False)
widgets.show_rows(document, np.arange(len(table.frame)))
