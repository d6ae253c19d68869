"""What are my clusters, and how do I make them mine?"""

import numpy as np
import streamlit as st

from cubt_core.export.html_tables import cluster_table_html
from pages.parts.clusters import profiles
from pages.parts.common import downloads, navigation, widgets
from pages.parts.compare import attempts
from pages.parts.data import steps
from pages.parts.explore import choices, pictures, steer, summary

MAX_RULES_PER_CLUSTER = 6

workspace = navigation.enter()
document = workspace.document
heading = st.container(horizontal=True, vertical_alignment="center", horizontal_alignment="distribute")
title = heading.container(width="content")
# The controls are drawn before the result is asked for. If nothing can be clustered, they let the user put that right.
with heading:
    steer.draw(document)

steps.draw_offer(document)
description = document.description
fit = description.fit
with title:
    summary.headline(fit)
summary.notes(workspace, fit)
pictures.draw(document, description)

table_tab, profiles_tab, rows_tab, count_tab = st.tabs(
    ["Clusters", "Profiles", "Rows", "How many clusters?"], key="explore_tab", on_change="rerun"
)
if table_tab.open:
    table_tab.html(cluster_table_html(fit.model, MAX_RULES_PER_CLUSTER, document.picked))
if profiles_tab.open:
    with profiles_tab:
        profiles.table(document, description)
if rows_tab.open:
    with rows_tab:
        cluster = profiles.choose_cluster(document, fit)
        widgets.show_rows(document, np.flatnonzero(fit.numbered_labels == cluster))
if count_tab.open:
    with count_tab:
        choices.cluster_count(document, document.method_fit())

with st.container(horizontal=True):
    downloads.labelled_csv("Download the labelled table", document, document.fit())
    downloads.saved_work("Save this work", document, document.fit())
    with st.container(width=420):
        attempts.keep(document)
