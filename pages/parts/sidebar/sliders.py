"""The five sliders, each under its stage."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import streamlit as st

from cubt_core.columns.decimals import number_text
from cubt_core.explain import stops
from cubt_core.model.settings import Settings
from cubt_core.stages.fit import Fit
from pages.parts.common.widgets import bound, cluster_count
from pages.parts.state.document import Document

_WORDING = {
    "minsize": (
        "Fewest rows · minsize",
        "A node with fewer rows is not split, and the adaptive method makes no smaller leaf. "
        "Raise it for fewer, larger leaves.",
    ),
    "mindev": (
        "Least gain of a split · mindev",
        "Deviance is the rows' spread around their mean. "
        "A split must remove this share of it. Lower it for more leaves, and finer borders.",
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
    settings, idle = fit.settings, _idle_reasons(fit)

    def slider(name: str, offered: Sequence[float], value: float | None, apply: Callable | None = None) -> None:
        label, explanation = _WORDING[name]
        offered = sorted({*offered, value or 0})
        st.select_slider(
            label,
            offered if len(offered) > 1 else [0, 1],
            format_func=number_text,
            help=explanation,
            disabled=len(offered) < 2,
            **bound(name, value, apply or (lambda new: document.change(**{name: new}))),
        )
        if name in idle and name != "eta":
            st.caption(idle[name])

    def choose_eta(eta: float) -> None:
        # The defaults depend on k, and η must cut the tree that its stops were taken from.
        same_tree = {"minsize": settings.minsize, "mindev": settings.mindev} if settings.n_clusters else {}
        document.change(eta=eta, n_clusters=None, eta_quantile=None, **same_tree)

    minsize_stops, mindev_stops = _growing_stops(document, fit)
    _stage("1 · GROW")
    slider("minsize", minsize_stops, settings.minsize)
    slider("mindev", mindev_stops, settings.mindev)
    _stage("2 · PRUNE")
    slider("delta", stops.DELTA_STOPS, settings.delta)
    slider("epsilon", stops.epsilon_stops(fit.growth.tree, gaps), settings.epsilon)
    _stage("3 · JOIN")
    left, right = st.columns([3, 2], gap="small")
    with left:
        eta_stops = stops.eta_stops(fit)
        # Unless η decides, its slider rests where it would give the present result.
        resting = min(eta_stops, key=lambda eta: abs(fit.joining.groups_left_by(eta) - fit.n_groups))
        slider("eta", eta_stops, resting if settings.eta is None else settings.eta, choose_eta)
    with right:
        cluster_count(document, "k")
    if "eta" in idle:
        st.caption(idle["eta"])


def _growing_stops(document: Document, fit: Fit) -> tuple[list[float], list[float]]:
    """Of minsize and mindev. Each takes a tree of its own, so they are kept for as long as that tree stands."""
    method, n_rows = document.method(), len(fit.data)
    for_minsize = Settings(fit.chosen.n_clusters, fit.chosen.method, mindev=fit.chosen.mindev)
    for_mindev = replace(for_minsize, mindev=None)
    return (
        document.cached(stops.minsize_stops, method, for_minsize, n_rows),
        document.cached(stops.mindev_stops, method, for_mindev, n_rows),
    )


def _stage(title: str) -> None:
    st.html(f'<div class="cubt-stage">{title}</div>')


def _idle_reasons(fit: Fit) -> dict[str, str]:
    """Why a slider has no effect just now, or another one than it shows."""
    settings, growth = fit.settings, fit.growth
    stopped_by, n_leaves = set(growth.stops.values()), len(growth.tree.leaves)
    reasons = {}

    if growth.is_minsize_lowered:
        reasons["minsize"] = "Lowered, to grow enough leaves."

    if growth.mindev != settings.mindev:
        reasons["mindev"] = f"Lowered to {growth.mindev:.2g} to grow enough leaves."
    elif "mindev" not in stopped_by and settings.mindev:
        if "cap" in stopped_by:
            reasons["mindev"] = "Idle this low: the cap on leaves comes first."
        elif "minsize" in stopped_by:
            reasons["mindev"] = "Idle this low: minsize stops every leaf first."
        else:
            reasons["mindev"] = "Idle this low: the rows run out first."

    # δ has work only where it decides which leaves are pruned or joined.
    more_leaves = "Lower mindev for more." if "mindev" in stopped_by else "Lower minsize for more."
    decides_count = not settings.n_clusters and (settings.epsilon or settings.eta or fit.space.coordinates == "columns")
    if n_leaves <= fit.n_groups and not decides_count:
        reasons["delta"] = f"Idle: no leaves to join. {more_leaves}"
    if n_leaves <= (settings.n_clusters or 1):
        reasons["epsilon"] = f"Idle: no leaf to spare. {more_leaves}"

    if fit.joining.n_leaves == 1:
        reasons["eta"] = "Idle: one leaf, so nothing to join."
    elif settings.eta is None:
        reasons["eta"] = "η follows the number of clusters until you move it."
    return reasons
