"""Was my file read rightly, and which columns count?"""

import numpy as np
import streamlit as st

from cubt_core.common import count
from pages.parts import column_editor, navigation, reading_form, widgets
from pages.parts.text import code, safe

workspace = navigation.enter()
document = workspace.document
table = document.table
st.title("Data", anchor=False)
st.markdown(f"{code(document.title)} has {count(len(table.frame), 'row')} and {count(table.frame.shape[1], 'column')}.")
if problem := st.session_state.pop("data_problem", None):
    st.error(f"**Nothing was changed.** {safe(problem)}")
for doubt in table._doubts:
    st.warning(safe(doubt))
if notes := [note for note in table.notes if note not in table._doubts]:
    more = f"\n- … and {len(notes) - 12} more such notes." if len(notes) > 12 else ""
    st.markdown("\n".join(f"- {safe(note)}" for note in notes[:12]) + more)

if document.content is not None:
    reading_form.draw(workspace)

st.subheader("Columns", anchor=False)
column_editor.draw(document)

st.subheader("First rows", anchor=False)
widgets.show_rows(document, np.arange(len(table.frame)))
