"""What are my clusters, and how do I make them mine?"""

import numpy as np
import streamlit as st

from cubt_core.export.html_tables import cluster_table_html
from pages.parts.clusters import profiles
from pages.parts.common import downloads, navigation, widgets
from pages.parts.data import steps
from pages.parts.explore import choices, pictures, purpose, steer, summary

MAX_RULES_PER_CLUSTER = 6

workspace = navigation.enter()
document = workspace.document
heading = st.container(horizontal=True, vertical_alignment="center", horizontal_alignment="distribute")
title = heading.container(width="content")
# The controls are drawn before the result is asked for. If nothing can be clustered, they let the user put that right.
controls = heading.container(horizontal=True, vertical_alignment="center", gap="xsmall", width="content")
with controls:
    steer.draw(document)

purpose.draw_offers(document)
steps.draw_offer(document)
description = document.description
fit = description.fit
with title:
    summary.headline(fit)
with controls:
    steer.draw_keeping(document)
summary.notes(workspace, fit)
purpose.draw_aim(document, description)
pictures.draw(document, description)

table_tab, rows_tab, count_tab = st.tabs(["Rules", "Rows", "How many clusters?"], key="explore_tab", on_change="rerun")
if table_tab.open:
    table_tab.html(cluster_table_html(fit.model, MAX_RULES_PER_CLUSTER, document.picked))
if rows_tab.open:
    with rows_tab:
        cluster = profiles.choose_cluster(document, fit)
        widgets.show_rows(document, np.flatnonzero(fit.numbered_labels == cluster))
if count_tab.open:
    with count_tab:
        choices.cluster_count(document, document.method_fit())
downloads.labelled_csv("Download the labelled table", document, document.fit())
