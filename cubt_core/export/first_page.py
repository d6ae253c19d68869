"""The chart on the report's first page: each cluster in words, with bars for its size and its outcome."""

import numpy as np

from cubt_core.common import count, share_text
from cubt_core.export.html_tables import TEMPLATES
from cubt_core.plots.style import colour
from cubt_core.profiles.description import TOLD, Description
from cubt_core.profiles.figures import figure_text
from cubt_core.profiles.outcome import Outcome

_LINE_LENGTH = 52  # characters, of the column of words
_LINE_HEIGHT = 17  # pixels
_ROW_PADDING = 14
_MIN_ROW_HEIGHT = 66  # which the bars need


def chart_html(description: Description, height: float) -> str:
    """Each cluster's sentence names as many traits as fit into `height` pixels."""
    model = description.fit.model
    for told in range(TOLD, -1, -1):
        rows = [_words(description, position, told) for position in range(len(model.numbers))]
        if sum(map(_height, rows)) <= height:
            break

    outcome = description.outcome
    clusters = []
    for position, words in enumerate(rows):
        cluster: dict[str, object] = {
            "colour": colour(model.shades[position]),
            "share": share_text(model.shares[position]),
            "rows": count(model.cluster_sizes[position], model.noun),
            "length": model.shares[position] / max(model.shares),
        }
        if outcome:
            cluster["outcome"] = _outcome_bar(outcome, description.held_back, position)
        clusters.append(cluster | words)
    return TEMPLATES.get_template("first_page.html").render(
        clusters=clusters, outcome=outcome and outcome.trait.label, is_weighted=bool(model.weighting)
    )


def _words(description: Description, position: int, told: int) -> dict[str, str]:
    figures = []
    for figure in description.card_figures:
        trait = description.possible_figures[figure]
        has_own_bar = description.outcome and trait is description.outcome.trait
        if not has_own_bar:
            figures.append(figure_text(figure, trait, position))
    return {
        "title": description.fit.model.titles[position],
        "figures": " · ".join(figures),
        "sentence": description.traits_sentence(position, told) if told else "",
    }


def _height(words: dict[str, str]) -> int:
    n_lines = sum(len(text) // _LINE_LENGTH + 1 for text in words.values() if text)
    return max(_MIN_ROW_HEIGHT, n_lines * _LINE_HEIGHT + _ROW_PADDING)


def _outcome_bar(outcome: Outcome, held_back: Outcome | None, position: int) -> dict[str, object]:
    """Bars start at zero. An outcome that can be negative, or is a date, gets its figure alone."""
    trait = outcome.trait
    values = np.nan_to_num(trait.values)
    length = None
    if trait.is_quantity and values.min() >= 0 and values.max() > 0:
        length = values[position] / values.max()
    remark = outcome.interval(position)
    if held_back:
        remark = f"{trait.text(held_back.trait.values[position])} on held-back rows"
    return {"length": length, "text": trait.text(trait.values[position]), "remark": remark}
