"""The paper's simulation study, run in the app."""

import streamlit as st

from cubt_core.study.models import MODELS
from cubt_core.study.published import ROWS, PaperRow
from cubt_core.study.simulation import DEFAULTS, Record, one_run, tables
from pages.parts.common import widgets


def draw() -> None:
    st.markdown(
        "Draw fresh samples from the paper's models, and check its Tables 1 and 2. The sidebar plays no part: "
        "the published method runs with minsize 10, mindev 0.001, δ 0.2 and ε 0."
    )
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        models = st.pills("Models", list(MODELS), selection_mode="multi", default=["M1", "M3"], key="study_models")
        runs = st.number_input("Runs of each", 1, 100, 5, width=150, key="study_runs")
        started = widgets.asked("Run the study", disabled=not models)
    if started:
        work = [(row, seed) for row in ROWS if row.model in models for seed in range(runs)]
        results: dict[PaperRow, list[Record]] = {}
        bar = st.empty()
        for done, (row, seed) in enumerate(work):
            bar.progress(done / len(work), f"{row.title}: run {seed + 1} of {runs}")
            results.setdefault(row, []).extend(one_run(row, seed, DEFAULTS))
        bar.empty()
        st.session_state["study"] = (runs, *tables(results))
    if "study" in st.session_state:
        finished, errors, counts = st.session_state["study"]
        st.markdown(f"**Our figures from {finished} runs come first; the paper's, best to worst, are in brackets.**")
        st.subheader("Table 1: mean misclassification error, k known", anchor=False)
        widgets.table(errors)
        st.subheader("Table 2: per cent of runs that find k", anchor=False)
        widgets.table(counts)
        st.caption(
            "Quantile is the paper's rule for k. It depends on how many leaves were grown, which is why it fails "
            "on M3 and M4 here; largest jump is our default for the published method. Mixture is a Gaussian "
            "mixture chosen by BIC, standing in for the paper's MCLUST."
        )
