"""Telling a survey's weight from a body's or a parcel's."""

import re
from collections.abc import Mapping

import numpy as np

from cubt_core.reading.words import has_word, words_of

_WEIGHT = r"(weight|wght|wgt|wt|gewicht|poids|peso|pond(er\w*)?)s?"
# These names mean nothing else, whatever the values. They are matched without spaces and underscores.
_SURE = re.compile(
    rf".*(survey|sampling|design|strat\w*|raking|raked|calibrat\w*|expansion|respondent|replicate){_WEIGHT}\d*"
    rf"|(psp|fnl|hh|an|d|p|llcp){_WEIGHT}\d*|(per|final)wt|wtss\w*|wt(mec|int)\w*|pwgtp|{_WEIGHT}(ing)?factor"
)
_ANY = re.compile(rf".*{_WEIGHT}(ing)?\d*|{_WEIGHT}.*")
_PHYSICAL = {"kg", "g", "gram", "lb", "oz", "ton", "carat", "body", "birth", "net", "gross", "item", "product", "unit"}
_PHYSICAL |= {"ship", "shipping", "parcel", "package", "brain", "dry"}
_LAST_STAGE = re.compile("psp|post|final|fnl|rak|calib")  # such a weight includes the design weight
_MEAN_TOLERANCE = 0.05  # weights are mostly scaled to average 1


def is_survey_weight(name: str, values: np.ndarray) -> bool:
    letters = "".join(words_of(name))
    if not _ANY.fullmatch(letters) and not _SURE.fullmatch(letters):
        return False
    if values.min() < 0 or has_word(name, _PHYSICAL):
        return False
    if _SURE.fullmatch(letters):
        return True
    return bool(abs(values.mean() - 1) < _MEAN_TOLERANCE and (values % 1).any())


def likely_weight(roles: Mapping[str, str]) -> str | None:
    """Of several weights, it takes the one that is meant for analysis."""
    weights = [name for name, role in roles.items() if role == "weight"]
    return min(weights, key=lambda name: not _LAST_STAGE.search(name.lower()), default=None)
