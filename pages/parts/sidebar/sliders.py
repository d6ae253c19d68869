"""The five sliders, each under its stage. A slider's *stops* are the values that it offers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import streamlit as st

from cubt_core.columns.decimals import number_text
from cubt_core.model.settings import Settings
from cubt_core.replay import stops
from cubt_core.stages.fit import Fit
from pages.parts.common.widgets import attempt, bound, select, show_problem
from pages.parts.state.document import Document, SliderStops

_MAX_COUNT = 50  # of clusters, in the list to choose from
_AUTO = "Auto"
_BY_ETA = "By η"
# By setting: the slider's label and its help.
_WORDING = {
    "minsize": (
        "Fewest rows · minsize",
        "A box of the tree with fewer rows is not split. The adaptive method makes no smaller box either. "
        "Raise it for fewer rules, each with more rows.",
    ),
    "mindev": (
        "Least gain of a split · mindev",
        "A split must remove this share of the table's variation (its deviance). "
        "Lower it for more rules, and finer borders.",
    ),
    "delta": (
        "Share of nearest rows · δ",
        "Two groups are compared by this share (delta) of their rows, those nearest to each other. "
        "Raise it so that a few stray rows count for less.",
    ),
    "epsilon": (
        "Prune gaps up to · ε",
        "A split is undone if its two sides are at most this far apart (epsilon). At 0, none is.",
    ),
    "eta": (
        "Join below · η",
        "Groups are joined for as long as they are closer than this (eta). Raise it for fewer clusters.",
    ),
}


def draw(document: Document, fit: Fit, dissimilarities: Mapping[int, float]) -> None:
    """Draws the sliders. `fit` is the method's own, unedited. `dissimilarities` are of each branch's two sides."""
    minsize_stops, mindev_stops = _growing_stops(document, fit)

    def setting_slider(name: str, offered: Sequence[float], remark: str | None) -> None:
        _slider(document, name, offered, getattr(fit.settings, name), lambda value: document.change(**{name: value}))
        _remark(remark)

    _stage_title("1 · GROW")
    setting_slider("minsize", minsize_stops, _minsize_remark(fit))
    setting_slider("mindev", mindev_stops, _mindev_remark(fit))

    _stage_title("2 · PRUNE")
    setting_slider("delta", stops.DELTA_STOPS, _delta_remark(fit))
    setting_slider("epsilon", stops.epsilon_stops(fit.growth.tree, dissimilarities), _epsilon_remark(fit))

    _stage_title("3 · JOIN")
    left, right = st.columns([3, 2], gap="small")
    with left:
        _eta_slider(document, fit)
    with right:
        _cluster_count(document)
    _remark(_eta_remark(fit))

    with st.container(key="spare_leaves"):
        if len(fit.growth.tree.leaves) == fit.n_groups and not document.recipe.fit.edited_tree:
            grow = partial(attempt, "spare leaves", document.give_every_stage_work)
            explanation = "Each cluster is one leaf, so nothing is pruned or joined. This grows spare leaves."
            st.button("Give pruning and joining work", on_click=grow, help=explanation, width="stretch")
        show_problem("spare leaves")


def _remark(text: str | None) -> None:
    """Draws a slider's remark. Its line is there even when empty, so that the sliders below stay in their places."""
    st.html(f'<div class="cubt-remark">{text or ""}</div>')


def _slider(
    document: Document, name: str, offered: Sequence[float], value: float | None, apply: Callable[[float], object]
) -> None:
    """Draws one slider. The present value is always among its stops."""
    label, explanation = _WORDING[name]
    options = _steady_stops(document, name, offered, value or 0)
    has_choice = len(options) > 1
    if not has_choice:
        options = [0, 1]  # even a disabled slider needs two ends
    st.select_slider(
        label,
        options,
        format_func=number_text,
        help=explanation,
        disabled=not has_choice,
        **bound(name, value, apply),
    )


def _steady_stops(document: Document, name: str, offered: Sequence[float], value: float) -> list[float]:
    """Gives a slider's stops, so placed that its thumb does not wander when other sliders change the tree."""
    before = document.slider_stops.get(name)
    options = sorted({*offered, value})
    if before and before.offered == offered and value in before.shown:
        options = before.shown
    elif before and before.value == value:
        options = stops.held_in_place(offered, value, before.shown)
    document.slider_stops[name] = SliderStops(offered, options, value)
    return options


def _eta_slider(document: Document, fit: Fit) -> None:
    settings = fit.settings

    def choose(eta: float) -> None:
        # The defaults depend on k, and η must cut the tree that its stops were taken from.
        same_tree = {}
        if settings.n_clusters:
            same_tree = {"minsize": settings.minsize, "mindev": settings.mindev}
        document.change(eta=eta, n_clusters=None, eta_quantile=None, **same_tree)

    shown = settings.eta
    if shown is None:
        # Unless η decides, its slider rests where it would give the present result.
        shown = stops.resting_eta(fit)
    _slider(document, "eta", stops.eta_stops(fit), shown, choose)


def _cluster_count(document: Document) -> None:
    """Draws the box for the number of clusters. "By η" is on its list only while η is set."""
    settings = document.settings
    largest_count = min(len(document.table.frame), _MAX_COUNT)
    counts = set(range(1, largest_count + 1))
    counts.add(settings.n_clusters or 1)

    choices: list[int | str] = [_AUTO, *sorted(counts)]
    if settings.eta is not None or settings.eta_quantile is not None:
        choices.insert(0, _BY_ETA)
    shown = settings.n_clusters or choices[0]

    def choose(choice: int | str) -> None:
        if isinstance(choice, int):
            document.choose_count(choice)
        elif choice != _BY_ETA:
            document.choose_count(None)

    select("Clusters", choices, **bound("k", shown, choose))


def _growing_stops(document: Document, fit: Fit) -> tuple[list[float], list[float]]:
    """Gives the stops of minsize and of mindev.

    Finding either takes a tree of its own. So each is cached under just the settings that its tree depends on.
    """
    method = document.method()
    n_rows = len(fit.data)
    for_minsize = Settings(fit.chosen.n_clusters, fit.chosen.method, mindev=fit.chosen.mindev)
    for_mindev = replace(for_minsize, mindev=None)
    return (
        document.cached(stops.minsize_stops, method, for_minsize, n_rows),
        document.cached(stops.mindev_stops, method, for_mindev, n_rows),
    )


def _stage_title(title: str) -> None:
    st.html(f'<div class="cubt-stage">{title}</div>')


# A remark under a slider says why it has no effect just now, or another one than it shows. It has one line.


def _minsize_remark(fit: Fit) -> str | None:
    if fit.growth.is_minsize_lowered:
        return "Lowered, to grow enough leaves."
    return None


def _mindev_remark(fit: Fit) -> str | None:
    if fit.growth.mindev != fit.settings.mindev:
        return f"Lowered to {fit.growth.mindev:.2g}, for enough leaves."
    stopped_by = set(fit.growth.stops.values())
    if "mindev" in stopped_by or not fit.settings.mindev:
        return None
    if "cap" in stopped_by:
        return "No effect this low: the tree is full."
    if "minsize" in stopped_by:
        return "No effect this low: minsize stops first."
    return "No effect this low: nothing left to split."


def _delta_remark(fit: Fit) -> str | None:
    """Says so if δ has no effect. It has one only where it decides which leaves are pruned or joined."""
    settings = fit.settings
    # Without a given k, dissimilarities decide the number of clusters: through ε or η, or in the published method.
    is_published = fit.space.coordinates == "columns"
    decides_count = not settings.n_clusters and (settings.epsilon or settings.eta or is_published)
    has_leaves_to_join = len(fit.growth.tree.leaves) > fit.n_groups
    if has_leaves_to_join or decides_count:
        return None
    return _how_to_grow_more(fit)


def _epsilon_remark(fit: Fit) -> str | None:
    needed_leaves = fit.settings.n_clusters or 1
    if len(fit.growth.tree.leaves) > needed_leaves:
        return None
    return _how_to_grow_more(fit)


def _eta_remark(fit: Fit) -> str | None:
    if fit.joining.n_leaves == 1:
        return "No effect: the tree has one leaf."
    if fit.settings.eta is None:
        return "Follows the clusters until you move it."
    return None


def _how_to_grow_more(fit: Fit) -> str:
    if "mindev" in fit.growth.stops.values():
        return "No effect yet: lower mindev first."
    return "No effect yet: lower minsize first."
