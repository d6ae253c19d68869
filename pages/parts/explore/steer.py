"""The controls beside the heading: the columns, limits and figures, and saving the result."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import streamlit as st

from cubt_core.common import DataError, count
from cubt_core.model.presentation import CardFigure
from cubt_core.profiles.description import figure_label
from pages.parts.common import columns_panel, downloads
from pages.parts.common.widgets import bound, popover, select
from pages.parts.compare import attempts
from pages.parts.state.document import Document

_SHARES = (0.01, 0.02, 0.03, 0.05, 0.1, 0.15, 0.2, 0.25)
_RULE_LIMITS = (*range(2, 21), 25, 30, 40, 50, 100)
_MAX_FIGURES = 3
_WIDTH = 340  # pixels, of the further choices


def draw(document: Document) -> None:
    columns_panel.draw(document)
    popover("Limits and figures", "more_box", lambda: _further_choices(document))


def draw_saving(document: Document) -> None:
    def draw_choices() -> None:
        downloads.report("Report for a manager", document)
        downloads.saved_work("Your work, to reopen later", document)
        keep = partial(attempts.store, document, "")
        st.button("Keep this result for Compare", icon=":material/bookmark:", key="keep_now", on_click=keep)

    popover("Save", "save_box", draw_choices, icon=":material/download:")


def _further_choices(document: Document) -> None:
    if document.settings.method != "paper":
        _choose_limit(document, "min_share", "Smallest cluster", _SHARES, lambda share: f"{share * 100:g}% of the rows")
        _choose_limit(document, "max_rules", "Most rules", _RULE_LIMITS, str)
    with suppress(DataError):  # the page says why there is no result
        _choose_figures(document)


def _choose_figures(document: Document) -> None:
    description = document.description
    # The description has the columns' display names, and the recipe their own.
    own_names = {shown: name for name, shown in document.display_names.items()}
    by_label = {figure_label(figure, trait): figure for figure, trait in description.possible_figures.items()}

    def choose(labels: list[str]) -> None:
        chosen = [by_label[label] for label in labels]
        figures = tuple(CardFigure(own_names.get(column, column), measure) for column, measure in chosen)
        document.choose(document.recipe.with_presentation(figures=figures))

    shown = [figure_label(figure, description.possible_figures[figure]) for figure in description.card_figures]
    binding = bound("figures", shown[:_MAX_FIGURES], choose)
    select("Figures on the cards", by_label, many=True, max_selections=_MAX_FIGURES, width=_WIDTH, **binding)


def _choose_limit(
    document: Document, setting: str, label: str, usual: Sequence[float], show: Callable[[float], str]
) -> None:
    """Draws the list for one limit. The option 0 stands for Auto, which is None in the settings."""
    current = getattr(document.settings, setting) or 0

    def describe(limit: float) -> str:
        return show(limit) if limit else "Auto"

    def choose(limit: float) -> None:
        document.change(**{setting: limit or None})

    select(label, sorted({0, current, *usual}), format_func=describe, width=_WIDTH, **bound(setting, current, choose))


def waiting_limits(document: Document) -> list[str]:
    """Gives a sentence on each of the user's limits that cannot hold just now. They apply when they can."""
    asked = document.settings
    used = document.fit().settings
    if asked.method == "paper":
        sentences = []
        if asked.min_share or asked.max_rules:
            sentences.append("The published method has no limit on shares or rules.")
        if asked.aim:
            sentences.append("The published method cannot aim at an outcome.")
        return sentences
    if document.recipe.fit.edited_tree:
        return []

    clusters = count(asked.n_clusters or 1, "cluster")
    sentences = []
    if asked.max_rules != used.max_rules:
        sentences.append(f"{clusters} need as many rules, so your limit of {asked.max_rules} is not applied for now.")
    if asked.min_share != used.min_share:
        sentences.append(
            f"{clusters} cannot each hold {asked.min_share or 0:.0%}, so that limit is not applied for now."
        )
    return sentences
