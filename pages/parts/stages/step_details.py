"""The workings of the current step, and its stage's formula."""

import streamlit as st

from cubt_core.explain import workings
from cubt_core.explain.replay import STAGE_OF, Step
from cubt_core.plots import workings as charts
from cubt_core.plots.choices import rules_chart
from cubt_core.stages.adaptive import continuum
from cubt_core.stages.adaptive.answer import GAP_PRICE, OVERLAP_PRICE
from cubt_core.stages.fit import Fit
from pages.parts.common import widgets
from pages.parts.state.document import Document

_SHOWN_COLUMNS = 3
_DISSIMILARITY = r"""
$$
\bar d(A \to B) = \text{mean of the } m \text{ smallest } \min_{y \in B} \|x - y\|,\ x \in A
\qquad m = \max(1, \lfloor \delta |A| \rfloor)
$$

$$
d(A, B) = \max\big(\bar d(A \to B),\ \bar d(B \to A)\big)
$$
"""
_FORMULAS = {
    "Grow": r"""
$$
R(t) = \frac{1}{n} \sum_{x \in t} \|x - \bar x_t\|^2
\qquad \text{gain} = \frac{R(t) - R(t_l) - R(t_r)}{R(\text{root})}
$$

Take the split with the largest gain. Stop below minsize rows, or when the gain is below mindev.
""",
    "Prune": _DISSIMILARITY + "\nTwo sibling leaves become their parent when $d \\le \\varepsilon$.",
    "Join": _DISSIMILARITY
    + "\nMerge the pair with the least $d$, siblings or not, until $k$ are left or $d \\ge \\eta$.",
    "links": r"""
$$
w_{ij} = e^{-\|x_i - x_j\|^2 / s_i s_j} \qquad \text{cost}(A, B) = \frac{\min(v_A, v_B) \sqrt{v_A + v_B}}{w(A, B)}
$$

Each row is linked to its 10 nearest, and $s$ is its mean distance to them. A group's volume $v$ is the weight of
all its links; in two or three columns, links in sparse places count less.
The cheapest pair merges, at a height of $\log_{10}(1 + \text{cost})$; unlinked groups come last.
""",
    "centres": r"""
$$
\text{cost}(A, B) = \frac{|A|\,|B|}{|A| + |B|} \cdot \frac{\|\bar x_A - \bar x_B\|^2}{n\,R(\text{root})}
$$

This is Ward's cost: the share of the deviance that the merge brings back. The height is its square root.
""",
    "siblings": r"""
$$
\text{height} = \sqrt{\text{gain of the split that is undone}}
$$

On a continuum only siblings are joined, the last split first, so $k$ groups are the tree's first $k$ leaves.
""",
    "continuum": f"""
Take the split with the largest gain on the {continuum.THEMES} leading principal components that leaves
{continuum.SMALLEST:.0%} of the rows (or min_share) on each side. Then move its cut to the roundest number that keeps
{1 - continuum.ROUNDING:.0%} of that gain.
""",
    "Tidy": r"""
$$
\text{minimise}\quad \text{share of votes lost} + \alpha \cdot \text{rules}
$$

"""
    + f"""The price $\\alpha$ of a rule is {GAP_PRICE:.1%} of the rows across real gaps, and {OVERLAP_PRICE:.1%} of an
average cluster's rows where groups overlap.""",
}


def sides_of(document: Document, fit: Fit, step: Step) -> list[workings.Side]:
    """The two siblings of a pruning step; nothing for any other step."""
    node = step.node
    if STAGE_OF[step.kind] != "Prune" or node is None:
        return []
    return document.cached("sides", (fit, node), lambda: workings.sibling_sides(fit, node))


def evidence(document: Document, fit: Fit, step: Step) -> None:
    stage = STAGE_OF[step.kind]
    if step.kind == "grown":
        with st.container(height=230, border=False):
            widgets.table(workings.stops_table(fit), {"Best gain": "{:.3g}"})
    elif stage == "Grow":
        _gains(fit, step)
    elif sides := sides_of(document, fit, step):
        widgets.chart(charts.gap_chart(sides, fit.settings.epsilon), "gaps")
        st.caption("Solid points are the δ share, linked in red on the plot. The larger average is the dissimilarity.")
    elif stage == "Join" and fit.joining.n_leaves > 1:
        left, right = st.columns(2)
        with left:
            widgets.chart(charts.matrix_chart(fit.joining, step.merges), "matrix")
        with right:
            widgets.chart(charts.merges_chart(fit, step.merges), "heights")
    elif stage == "Tidy" and fit.adaptive and (tidying := fit.adaptive.answer.tidying):
        widgets.chart(
            rules_chart(tidying.agreement, fit.tree.n_clusters, len(fit.tree.leaves)).update_layout(
                height=charts.HEIGHT
            ),
            "tidy",
        )


def formula(fit: Fit, step: Step) -> None:
    stage = STAGE_OF[step.kind]
    with st.expander("The formula"):
        route = fit.adaptive.answer.route if fit.adaptive else None
        own = {"Join": route, "Tidy": "continuum" if route == "siblings" else None}
        st.markdown(_FORMULAS[own.get(stage) or stage])


def _gains(fit: Fit, step: Step) -> None:
    assert step.node is not None
    curves = workings.gain_curves(fit, step.node)
    branch = fit.growth.tree.branches.get(step.node)
    line = st.columns(min(_SHOWN_COLUMNS, len(curves)) or 1)
    for position, curve in enumerate(curves[:_SHOWN_COLUMNS]):
        wins = branch is not None and branch.split.column == curve.column
        with line[position]:
            widgets.chart(charts.gain_chart(fit, curve, curves[0].gains.max(), wins), f"gain_{position}")
    shown = f", for the best {_SHOWN_COLUMNS} of {len(curves):,} columns" if len(curves) > _SHOWN_COLUMNS else ""
    st.caption(f"The share of all deviance that each possible cut of this node would remove{shown}.")
