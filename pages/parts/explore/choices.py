"""Choosing how many clusters."""

import streamlit as st

from cubt_core.plots.choices import heights_chart
from cubt_core.stages.fit import Fit
from pages.parts.common.widgets import chart
from pages.parts.state.document import Document

# What Auto does depends on the coordinates in which the rows were placed.
_AUTO_EXPLANATIONS = {
    "columns": "Auto stops where the bars drop most.",
    "components": "Auto divides a continuum into four, or more if one cluster would hold most of the rows.",
    "shares": "Auto takes as many clusters as the table has groups.",
}


def cluster_count(document: Document, fit: Fit) -> None:
    """The chart of merge heights, in which a click on a bar chooses that number of clusters."""
    n_clusters = fit.tree.n_clusters
    if document.fit().is_edited:
        st.markdown("**This is about the method's own result, not about your tree.**")
    if fit.joining.n_leaves == 1:
        st.markdown("There is nothing to choose from: the sliders leave no division.")
        return
    key = f"counts_{n_clusters}"

    def choose_clicked_bar() -> None:
        for point in st.session_state[key].selection.points:
            document.choose_count(int(point["x"]))

    chart(heights_chart(fit.joining, n_clusters), key, on_select=choose_clicked_bar, selection_mode="points")
    st.caption(
        f"Click a bar to choose it. {_AUTO_EXPLANATIONS[fit.space.coordinates]} "
        "The bars end at the number of leaves; lower mindev for more."
    )
