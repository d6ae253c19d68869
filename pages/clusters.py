"""What marks each cluster, can I trust it, and why is this row in it?"""

import streamlit as st

from pages.parts.clusters import profiles, row_path, trust
from pages.parts.common import navigation

document = navigation.enter().document
fit = document.fit()
st.title("Clusters", anchor=False)
sections = {
    "Profiles": profiles.overview,
    "Each cluster": profiles.one_cluster,
    "Which columns matter?": profiles.columns,
    "Can I trust it?": trust.trust,
    "Why is this row here?": row_path.draw,
    "Against known labels": trust.against_known,
}
for tab, draw in zip(st.tabs(list(sections), key="clusters_tab", on_change="rerun"), sections.values(), strict=True):
    if tab.open:
        with tab:
            draw(document, fit)
