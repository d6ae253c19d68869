"""Choosing how many clusters."""

import streamlit as st

from cubt_core.plots.workings import heights_chart
from cubt_core.stages.fit import Fit
from pages.parts.common.widgets import chart
from pages.parts.state.document import Document

# What Auto does depends on the coordinates in which the rows were placed.
_AUTO_EXPLANATIONS = {
    "columns": "Auto stops where the bars drop most.",
    "components": "With no separate groups, Auto makes four clusters, or more if one would hold most rows.",
    "shares": "Auto takes as many clusters as the table has groups.",
}


def cluster_count(document: Document, fit: Fit) -> None:
    """Draws the chart of merge heights, which shows the numbers of clusters that stand out."""
    n_clusters = fit.tree.n_clusters
    if document.fit().is_edited:
        st.markdown("**This is about the method's own result, not about your tree.**")
    if fit.joining.n_leaves == 1:
        st.markdown("There is nothing to choose from: the sliders leave no division.")
        return
    chart(heights_chart(fit.joining, n_clusters), "counts")
    st.caption(
        f"{_AUTO_EXPLANATIONS[fit.space.coordinates]} Each cluster needs a leaf; lower mindev for more leaves. "
        "Choose the number under Clusters, in the sidebar."
    )
