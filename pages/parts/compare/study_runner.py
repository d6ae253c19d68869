"""The paper's simulation study, run in the app."""

from itertools import product

import pandas as pd
import streamlit as st

from cubt_core.study.models import MODELS, ROWS, PaperRow
from cubt_core.study.simulation import DEFAULTS, Record, one_run, tables
from pages.parts.common import widgets
from pages.parts.common.waiting import turn


def draw() -> None:
    st.markdown(
        "Draw fresh samples from the paper's models, and check its Tables 1 and 2. The sidebar plays no part: "
        "the published method runs with minsize 10, mindev 0.001, δ 0.2 and ε 0."
    )
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        models = st.pills("Models", list(MODELS), selection_mode="multi", default=["M1", "M3"], key="study_models")
        n_runs = st.number_input("Runs of each", min_value=1, max_value=100, value=5, width=150, key="study_runs")
        is_asked = widgets.asked("Run the study", disabled=not models)
    if is_asked:
        errors, counts = tables(_run(models, n_runs))
        st.session_state["study"] = (n_runs, errors, counts)
    if "study" in st.session_state:
        _draw_results(*st.session_state["study"])


def _run(models: list[str], n_runs: int) -> dict[PaperRow, list[Record]]:
    """Runs each row of the paper's tables that belongs to one of the models, once for each seed."""
    rows = [row for row in ROWS if row.model in models]
    runs = list(product(rows, range(n_runs)))
    results: dict[PaperRow, list[Record]] = {}
    progress_bar = st.empty()
    for n_done, (row, seed) in enumerate(runs):
        progress_bar.progress(n_done / len(runs), f"{row.title}: run {seed + 1} of {n_runs}")
        with turn():  # one run at a time, so that a long study lets others in
            results.setdefault(row, []).extend(one_run(row, seed, DEFAULTS))
    progress_bar.empty()
    return results


def _draw_results(n_runs: int, errors: pd.DataFrame, counts: pd.DataFrame) -> None:
    st.markdown(f"**Our figures from {n_runs} runs come first; the paper's, best to worst, are in brackets.**")
    st.subheader("Table 1: mean misclassification error, k known", anchor=False)
    widgets.table(errors)
    st.subheader("Table 2: per cent of runs that find k", anchor=False)
    widgets.table(counts)
    st.caption(
        "Quantile is the paper's rule for k. It depends on how many leaves were grown, which is why it fails "
        "on M3 and M4 here; largest jump is our default for the published method. Mixture is a Gaussian "
        "mixture chosen by BIC, standing in for the paper's MCLUST."
    )
