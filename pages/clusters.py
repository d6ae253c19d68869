"""What marks each cluster, can I trust it, and why is this row in it?"""

import streamlit as st

from pages.parts import cluster_profiles, cluster_trust, navigation, row_path

document = navigation.enter().document
fit = document.fit()
st.title("Clusters", anchor=False)
sections = {
    "Profiles": cluster_profiles.overview,
    "Each cluster": cluster_profiles.one_cluster,
    "Which columns matter?": cluster_profiles.columns,
    "Can I trust it?": cluster_trust.trust,
    "Why is this row here?": row_path.draw,
    "Against known labels": cluster_trust.against_known,
}
for tab, draw in zip(st.tabs(list(sections), key="clusters_tab", on_change="rerun"), sections.values(), strict=True):
    if tab.open:
        with tab:
            draw(document, fit)
