"""The clusters against an outcome, or against known labels."""

import streamlit as st

from cubt_core.explain.agreement import agreement, is_measurement
from cubt_core.export.html_tables import outcome_table
from cubt_core.plots.profiles import outcome_chart
from cubt_core.stages.fit import Fit
from pages.parts.common import widgets
from pages.parts.common.text import safe
from pages.parts.data import column_editor
from pages.parts.state.document import Document


def against_known(document: Document, fit: Fit) -> None:
    column_editor.choose_known(document)
    if document.recipe.known is None:
        st.markdown(
            "Choose an outcome, such as who responded, or groups that you know. It is left out of the clustering."
        )
        return
    description = document.description
    if outcome := description.outcome:
        st.markdown(f"**{safe(outcome.sentence(fit.model.titles))}**")
        widgets.chart(outcome_chart(fit.model, outcome), "outcome")
        widgets.table(outcome_table(fit.model, outcome))
    cells = document.table.frame[document.recipe.known]
    if cells.nunique() <= 100 and not (outcome and is_measurement(cells)):
        with st.expander("If these are known groups: how well the clusters match them") if outcome else st.container():
            _matching(document, fit)


def _matching(document: Document, fit: Fit) -> None:
    scores = agreement(document.table.frame[document.recipe.known], fit.numbered_labels)
    left, right = st.columns(2)
    left.metric("Adjusted Rand index (ARI)", f"{scores.ari:.2f}")
    left.caption("1 is a perfect match; 0 is no better than chance.")
    right.metric("Misclassification error", f"{scores.error:.1%}")
    right.caption("The paper's measure: rows left over when each label is matched with one cluster.")
    crossed = scores.table.set_axis(
        [fit.model.titles[fit.model.numbers.index(cluster)] for cluster in scores.table.columns], axis=1
    )
    widgets.table(crossed.rename_axis("Known label").reset_index().astype({"Known label": str}))
    if scores.unlabelled:
        st.caption(f"Rows with no known label are left out: {scores.unlabelled:,}.")
