"""Can the clusters be trusted, and do they match known labels?"""

import pandas as pd
import streamlit as st

from cubt_core.explain import trust as measures
from cubt_core.explain.agreement import agreement
from cubt_core.explain.notes import structure
from cubt_core.export.html_tables import outcome_table
from cubt_core.plots.profiles import outcome_chart
from cubt_core.stages.fit import Fit
from pages.parts.common import widgets
from pages.parts.common.text import safe
from pages.parts.data import column_editor
from pages.parts.state.document import Document


def trust(document: Document, fit: Fit) -> None:
    if fit.tree.n_clusters == 1:
        st.markdown("With a single cluster there is nothing to measure.")
        return
    if verdict := structure(fit):
        st.markdown(f"**{verdict.text}**")
    matrix = document.about("scored matrix", measures.scored_matrix)
    scores = document.about("quality", lambda _: measures.quality(matrix.points, fit.labels[matrix.rows]))
    left, right = st.columns(2)
    if scores.silhouette is not None:
        left.metric("Silhouette, from −1 to 1", f"{scores.silhouette:.2f}")
        left.caption(measures.silhouette_reading(scores.silhouette))
    right.metric("Deviance explained", f"{scores.explained:.0%}")
    right.caption("The share of all spread that lies between clusters. More clusters always raise it.")
    if len(matrix) < len(fit.data):
        st.caption(f"Both are measured on a seeded sample of {len(matrix):,} rows.")

    st.subheader("Stability", anchor=False)
    if fit.method_fit:
        st.markdown(
            "Stability comes from fitting again, and no fit gives your tree. Undo the edits to measure the method's."
        )
        return
    size = measures.refit_size(fit)
    st.markdown(f"Cluster {size:,} of the rows again, {measures.RUNS} times, and see how much of each cluster returns.")
    slot = st.empty()
    with slot:
        wanted = document.knows("stability") or widgets.asked("Measure stability")
    if wanted:
        overlaps = document.about("stability", lambda fit: measures.stability(fit, slot.progress))
        slot.empty()
        readings = [measures.stability_reading(overlap) for overlap in overlaps]
        found = pd.DataFrame({"Cluster": fit.model.titles, "Overlap": overlaps, "Reading": readings})
        widgets.table(found, {"Overlap": "{:.0%}"})


def against_known(document: Document, fit: Fit) -> None:
    column_editor.choose_known(document)
    if document.recipe.known is None:
        st.markdown(
            "Choose an outcome, such as who responded, or groups that you know. It is left out of the clustering."
        )
        return
    portrait = document.portrait
    if outcome := portrait.outcome:
        st.markdown(f"**{safe(outcome.sentence(fit.model.titles))}**")
        widgets.chart(outcome_chart(fit.model, outcome), "outcome")
        widgets.table(outcome_table(fit.model, outcome))
    if document.table.frame[document.recipe.known].nunique() <= 100:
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
