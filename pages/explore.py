"""What are my clusters, and how do I make them mine?"""

import numpy as np
import streamlit as st

from cubt_core.export.html_tables import cluster_table_html
from cubt_core.plots.partition import spoken_names
from pages.parts.clusters import profiles
from pages.parts.common import downloads, navigation, widgets
from pages.parts.data import receipt, steps
from pages.parts.explore import editor, pictures, purpose, steer, summary

MAX_RULES_PER_CLUSTER = 6

workspace = navigation.enter()
document = workspace.document
heading = st.container(horizontal=True, vertical_alignment="center", horizontal_alignment="distribute", key="heading")
title = heading.container(width="content")
# The controls are drawn before the result is asked for. If nothing can be clustered, they let the user put that right.
controls = heading.container(horizontal=True, vertical_alignment="center", gap="xsmall", width="content")
with controls:
    steer.draw(document)

# Whatever comes and goes has a container of its own, or Streamlit would build the pictures below it afresh.
banners = st.container(key="banners")
with banners:
    purpose.draw_offers(document)
    steps.draw_offer(document)
description = document.description
fit = description.fit
with title:
    summary.headline(document.summary)
with controls:
    receipt.draw_button(document)
    steer.draw_saving(document)
with banners:
    summary.warn_of_reading(document)
    purpose.draw_aim(document, description)

# This strip keeps room for three lines, so that nothing in it moves the pictures.
with st.container(key="strip"):
    if document.edited_node is None:
        summary.notes(workspace, fit)
    else:
        editor.draw(document, fit, document.edited_node)
    summary.status(workspace, fit)
pictures.draw(document, description)

table_tab, rows_tab, count_tab = st.tabs(["Rules", "Rows", "How many clusters?"], key="explore_tab", on_change="rerun")
if table_tab.open:
    names = spoken_names(document.row_names)
    members = None
    if names is not None:
        members = {position: sorted(names[fit.labels == position]) for position in range(fit.tree.n_clusters)}
    table_tab.html(cluster_table_html(document.summary, MAX_RULES_PER_CLUSTER, document.picked, members))
if rows_tab.open:
    with rows_tab:
        cluster = profiles.choose_cluster(document, fit)
        widgets.show_rows(document, np.flatnonzero(fit.numbered_labels == cluster))
if count_tab.open:
    with count_tab:
        pictures.cluster_count(document, document.method_fit())
downloads.labelled_csv("Download the labelled table", document, document.fit())
