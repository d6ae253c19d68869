"""How do other attempts and other methods differ, and does the paper's study hold?"""

import streamlit as st

from pages.parts.common import navigation
from pages.parts.compare import attempts, rival_methods, study_runner

document = navigation.enter().document
st.title("Compare", anchor=False)
attempts_tab, rivals_tab, study_tab = st.tabs(
    ["Your attempts", "Other methods", "The paper's study"],
    key="compare_tab",
    on_change="rerun",
)
if attempts_tab.open:
    with attempts_tab:
        attempts.draw(document)
if rivals_tab.open:
    with rivals_tab:
        rival_methods.draw(document, document.description.fit)
if study_tab.open:
    with study_tab:
        study_runner.draw()
