"""Choosing how many clusters, and how many rules."""

import streamlit as st

from cubt_core.common import count
from cubt_core.plots.choices import heights_chart, rules_chart, scores_chart
from cubt_core.stages.fit import Fit
from pages.parts.common.widgets import chart
from pages.parts.state.document import Document
from pages.parts.state.workspace import Workspace


def _say_if_unedited(document: Document) -> None:
    if document.fit().is_edited:
        st.markdown("**This is about the method's own result, not about your tree.**")


def cluster_count(document: Document, fit: Fit) -> None:
    k = fit.tree.n_clusters
    _say_if_unedited(document)
    if fit.joining.n_leaves == 1 or (fit.adaptive and not fit.adaptive.survey.scores):
        st.markdown("There is nothing to choose from: the sliders leave no division.")
        return
    if fit.adaptive:
        figure = scores_chart(fit.adaptive.survey, k)
        reading = (
            "Auto takes the most clusters that score 1, or else four, and more only if one would hold most of the rows."
        )
    else:
        figure = heights_chart(fit.joining, k)
        reading = "Auto stops where the bars drop most."
    key = f"counts_{k}"

    def pick() -> None:
        for point in st.session_state[key].selection.points:
            document.choose_count(int(point["x"]))

    chart(figure, key, on_select=pick, selection_mode="points")
    st.caption(f"Click a bar to choose it. {reading}")


def rule_count(workspace: Workspace, fit: Fit) -> None:
    _say_if_unedited(workspace.document)
    if fit.settings.method == "paper":
        st.markdown("The published method keeps every leaf that it joins; raising mindev or ε gives it fewer.")
        st.button("Trade rules for fit with the adaptive method", on_click=workspace.switch_method, args=("adaptive",))
        return
    if not fit.adaptive or (n_rules := len(fit.tree.leaves)) == 1:
        st.markdown("A single cluster needs no rules.")
        return
    if (tidying := fit.adaptive.answer.tidying) is None:
        st.markdown("Each cluster is one rule already, so only fewer clusters give fewer rules.")
        return
    k, agreement = fit.tree.n_clusters, tidying.agreement
    chart(rules_chart(agreement, k, n_rules), "rule_cost")
    st.caption(
        f"With {count(n_rules, 'rule')}, {fit.agreement:.1%} of the rows keep the group that joining found for them. "
        "Set a limit at the top of the page. "
        f"Even with none, a rule must set right {tidying.terms.price:.2%} of the rows."
    )
