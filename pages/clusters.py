"""Who is in each cluster, what do they do, and can I trust it?"""

import streamlit as st

from pages.parts.clusters import outcome, profiles, row_path, trust
from pages.parts.common import navigation

document = navigation.enter().document
fit = document.description.fit
st.title("Clusters", anchor=False)
sections = {
    "Profiles": profiles.overview,
    "Each cluster": profiles.one_cluster,
    "Which columns matter?": profiles.columns,
    "Can I trust it?": trust.trust,
    "Why is this row here?": row_path.draw,
    "Outcome or known labels": outcome.against_outcome,
}
tabs = st.tabs(list(sections), key="clusters_tab", on_change="rerun")
for tab, draw in zip(tabs, sections.values(), strict=True):
    if tab.open:
        with tab:
            draw(document, fit)
