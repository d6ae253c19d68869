"""Can the clusters be trusted?"""

import pandas as pd
import streamlit as st

from cubt_core.columns.matrix import Matrix
from cubt_core.profiles import trust as measures
from cubt_core.profiles.notes import structure
from cubt_core.stages.fit import Fit
from pages.parts.common import widgets
from pages.parts.common.waiting import turn
from pages.parts.state.document import Document


def _quality(fit: Fit, matrix: Matrix) -> measures.Quality:
    return measures.quality(matrix.points, fit.labels[matrix.rows])


def trust(document: Document, fit: Fit) -> None:
    if fit.tree.n_clusters == 1:
        st.markdown("With a single cluster there is nothing to measure.")
        return
    verdict = structure(fit)
    if verdict:
        st.markdown(f"**{verdict.sentence()}**")
    # Results are cached on the unnamed fit, so that naming a cluster does not measure them again.
    unnamed = document.description.unnamed_fit
    _draw_quality(document, fit, unnamed)
    _draw_stability(document, fit, unnamed)


def _draw_quality(document: Document, fit: Fit, unnamed: Fit) -> None:
    matrix = document.cached(measures.scored_matrix, unnamed)
    scores = document.cached(_quality, unnamed, matrix)
    left, right = st.columns(2)
    if scores.silhouette is not None:
        left.metric("Silhouette, from −1 to 1", f"{scores.silhouette:.2f}")
        left.caption(measures.silhouette_reading(scores.silhouette))
    right.metric("Deviance explained", f"{scores.explained:.0%}")
    right.caption("The share of all spread that lies between clusters. More clusters always raise it.")
    if len(matrix) < len(fit.data):
        st.caption(f"Both are measured on a random sample of {len(matrix):,} rows.")


def _draw_stability(document: Document, fit: Fit, unnamed: Fit) -> None:
    st.subheader("Stability", anchor=False)
    if fit.is_edited:
        st.markdown(
            "Stability comes from fitting again, and no fit gives your tree. Undo the edits to measure the method's."
        )
        return
    size = measures.refit_size(fit)
    st.markdown(f"Cluster {size:,} of the rows again, {measures.RUNS} times, and see how much of each cluster returns.")

    slot = st.empty()  # holds the button, and then the progress bar
    if not document.has_cached(measures.stability, unnamed):
        with slot:
            is_asked = widgets.asked("Measure stability")
        if not is_asked:
            return
    with turn(not document.has_cached(measures.stability, unnamed)):
        overlaps = document.cached(measures.stability, unnamed, progress=slot.progress)
    slot.empty()

    readings = [measures.stability_reading(overlap) for overlap in overlaps]
    table = pd.DataFrame({"Cluster": fit.model.titles, "Overlap": overlaps, "Reading": readings})
    widgets.table(table, {"Overlap": "{:.0%}"})
