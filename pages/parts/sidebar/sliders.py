"""The five sliders, each under its stage."""

from collections.abc import Callable, Mapping

import streamlit as st

from cubt_core.columns.column import number_text
from cubt_core.stages.fit import Fit
from cubt_core.stages.grow import sample_minsize
from pages.parts.common.widgets import bound, cluster_count
from pages.parts.sidebar import ranges
from pages.parts.state.document import Document

_WORDING = {
    "minsize": (
        "Smallest node to split · minsize",
        "A node with fewer rows is not split. Raise it for fewer leaves.",
    ),
    "mindev": (
        "Least gain of a split · mindev",
        "Deviance is the rows' spread around their mean. "
        "A split must remove this share of it. Raise it for fewer leaves.",
    ),
    "delta": (
        "Share of nearest rows · δ",
        "delta: how many rows measure the gap between two groups. Raise it to ignore strays.",
    ),
    "epsilon": (
        "Prune gaps up to · ε",
        "epsilon: sibling leaves this close become one leaf again. 0 skips pruning.",
    ),
    "eta": (
        "Join below · η",
        "eta: groups are joined while they are less dissimilar than this. Raise it for fewer clusters.",
    ),
}


def draw(document: Document, fit: Fit, gaps: Mapping[int, float]) -> None:
    settings = fit.settings
    idle = _idle_reasons(fit)

    def slider(name: str, stops: list[float], value: float | None, apply: Callable | None = None) -> None:
        label, explanation = _WORDING[name]
        stops = sorted({*stops, value or 0})
        st.select_slider(
            label,
            stops if len(stops) > 1 else [0, 1],
            format_func=number_text,
            help=explanation,
            disabled=len(stops) < 2,
            **bound(name, value, apply or (lambda new: document.change(**{name: new}))),
        )
        if name in idle and name != "eta":
            st.caption(idle[name])

    _stage("1 · GROW")
    slider("minsize", ranges.minsize_stops(fit), settings.minsize)
    slider("mindev", ranges.mindev_stops(fit), settings.mindev)
    _stage("2 · PRUNE")
    slider("delta", [step / 20 for step in range(21)], settings.delta)
    slider("epsilon", ranges.epsilon_stops(fit.growth.tree, gaps), settings.epsilon)
    _stage("3 · JOIN")
    left, right = st.columns([3, 2], gap="small")
    with left:
        stops = ranges.eta_stops(fit)
        # Unless η decides, its slider rests where it would give the present result.
        resting = min(stops, key=lambda eta: abs(fit.eta_joining.groups_left_by(eta) - fit.n_groups))
        eta = resting if settings.eta is None else settings.eta
        slider("eta", stops, eta, lambda new: document.change(eta=new, n_clusters=None, eta_quantile=None))
    with right:
        cluster_count(document, "k")
    if "eta" in idle:
        st.caption(idle["eta"])


def _stage(title: str) -> None:
    st.html(f'<div class="cubt-stage">{title}</div>')


def _idle_reasons(fit: Fit) -> dict[str, str]:
    """Why a slider has no effect just now."""
    settings, growth = fit.settings, fit.growth
    stops, n_leaves = set(growth.stops.values()), len(growth.tree.leaves)
    reasons, share = {}, len(fit.matrix) / len(fit.data)
    if stops - {"alike"} == {"mindev"}:
        reasons["minsize"] = "Idle: mindev stops every leaf first."
    if any(growth.tree.sizes[node] < sample_minsize(settings.minsize or 1, share) for node in growth.tree.branches):
        reasons["minsize"] = "Overridden, to grow enough leaves."
    if "mindev" not in stops and settings.mindev:
        first = "the cap on leaves comes" if "cap" in stops else "minsize stops every leaf"
        reasons["mindev"] = f"Idle this low: {first if stops != {'alike'} else 'the rows run out'} first."
    if growth.mindev != settings.mindev:
        reasons["mindev"] = f"Lowered to {growth.mindev:.2g} to grow enough leaves."
    if n_leaves <= (settings.n_clusters or 1):
        reasons["delta"] = reasons["epsilon"] = "Idle: there is no leaf to spare."
    elif settings.method == "adaptive" and not settings.epsilon:
        reasons["delta"] = "Idle while ε is 0: this method joins without δ."
    if fit.joining.n_leaves == 1:
        reasons["eta"] = "Idle: one leaf, so nothing to join."
    elif settings.eta is None:
        reasons["eta"] = "η follows the number of clusters until you move it."
    return reasons
