"""How do other attempts and other methods differ, and does the paper's study hold?"""

import streamlit as st

from pages.parts.common import navigation
from pages.parts.compare import attempts, rival_methods, study_runner

document = navigation.enter().document
st.title("Compare", anchor=False)
kept, here, study = st.tabs(
    ["Your attempts", "On this data", "The paper's study"],
    key="compare_tab",
    on_change="rerun",
    default=None if document.attempts else "On this data",
)
if kept.open:
    with kept:
        attempts.draw(document)
if here.open:
    with here:
        rival_methods.draw(document, document.description.fit)
if study.open:
    with study:
        study_runner.draw()
