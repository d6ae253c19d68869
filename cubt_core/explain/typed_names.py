"""A name that a person typed follows its cluster from one fit to the next."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cubt_core.common import DataError, Ints
from cubt_core.model.model import Model
from cubt_core.recipe import Name
from cubt_core.stages.fit import Fit

_MIN_OVERLAP = 0.6  # two clusters count as the same if more than this share of the rows in either are in both


def matched_names(names: Sequence[Name], fit: Fit, frame: pd.DataFrame) -> dict[int, Name]:
    """By number: the latest name that was given to much the same rows as each cluster now holds."""
    labels = fit.numbered_labels
    labels_by_model: dict[int, Ints] = {}  # by the model's id, as several names may share one model
    matched = {}
    for name in names:
        model = name.model
        if model.tree == fit.tree and model.numbers == fit.model.numbers:
            matched[name.cluster] = name
            continue
        if id(model) not in labels_by_model:
            labels_by_model[id(model)] = _earlier_labels(model, frame)
        was_named = labels_by_model[id(model)] == name.cluster

        named_rows_by_cluster = np.bincount(labels[was_named], minlength=1)
        cluster = int(named_rows_by_cluster.argmax())
        n_in_both = named_rows_by_cluster[cluster]
        n_in_either = was_named.sum() + (labels == cluster).sum() - n_in_both
        if n_in_both > _MIN_OVERLAP * n_in_either:
            matched[cluster] = name
    return matched


def _earlier_labels(model: Model, frame: pd.DataFrame) -> Ints:
    """Each row's cluster under an earlier model, or -1 if that model no longer applies."""
    try:
        return model.predict(frame)
    except DataError:  # the file is now read with other columns
        return np.full(len(frame), -1)
