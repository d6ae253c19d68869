"""How do k-means and others do on this data, and does the paper's study hold?"""

import streamlit as st

from pages.parts import navigation, rival_methods, study_runner

document = navigation.enter().document
st.title("Compare", anchor=False)
here, study = st.tabs(["On this data", "The paper's study"], key="compare_tab", on_change="rerun")
if here.open:
    with here:
        rival_methods.draw(document, document.fit())
if study.open:
    with study:
        study_runner.draw()
