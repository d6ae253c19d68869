"""The clusters against an outcome, or against known labels."""

import pandas as pd
import streamlit as st

from cubt_core.export.html_tables import outcome_table
from cubt_core.plots.profiles import outcome_chart
from cubt_core.profiles.agreement import agreement, is_measurement
from cubt_core.stages.fit import Fit
from pages.parts.common import columns_panel, widgets
from pages.parts.common.text import safe
from pages.parts.state.document import Document

_MAX_KNOWN_GROUPS = 100  # a column with more distinct values is not taken for known groups


def against_outcome(document: Document, fit: Fit) -> None:
    columns_panel.draw(document)
    if document.recipe.fit.outcome is None:
        st.markdown(
            "Under Columns, choose an outcome, such as who responded, or groups that you know. No rule will test it."
        )
        return

    outcome = document.description.outcome
    if outcome:
        st.markdown(f"**{safe(outcome.sentence(fit.model.titles))}**")
        widgets.chart(outcome_chart(fit.model, outcome), "outcome")
        widgets.table(outcome_table(fit.model, outcome, document.description.held_back))
    effect = document.description.aim_effect
    if effect:
        st.markdown(safe(effect.summary))

    cells = document.table.frame[document.recipe.fit.outcome]
    if cells.nunique() > _MAX_KNOWN_GROUPS:
        return
    if not outcome:
        with st.container():
            _draw_agreement(cells, fit)
    elif not is_measurement(cells):
        with st.expander("If these are known groups: how well the clusters match them"):
            _draw_agreement(cells, fit)


def _draw_agreement(known_labels: pd.Series, fit: Fit) -> None:
    scores = agreement(known_labels, fit.numbered_labels)
    left, right = st.columns(2)
    left.metric("Adjusted Rand index (ARI)", f"{scores.ari:.2f}")
    left.caption("1 is a perfect match; 0 is no better than chance.")
    right.metric("Misclassification error", f"{scores.error:.1%}")
    right.caption("The paper's measure: rows left over when each label is matched with one cluster.")

    titles = [fit.model.title_by_number[cluster] for cluster in scores.table.columns]
    crosstab = scores.table.set_axis(titles, axis=1)
    crosstab = crosstab.rename_axis("Known label").reset_index()
    widgets.table(crosstab.astype({"Known label": str}))
    if scores.unlabelled:
        st.caption(f"Rows with no known label are left out: {scores.unlabelled:,}.")
