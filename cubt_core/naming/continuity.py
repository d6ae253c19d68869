"""A cluster's colour, and a name that a person typed for it, follow its rows from one fit to the next."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cubt_core.common import DataError, Ints
from cubt_core.model.model import Model, with_free_shades
from cubt_core.model.presentation import Name
from cubt_core.reading.table import Input
from cubt_core.stages.fit import Fit

_MIN_OVERLAP = 0.6  # two clusters count as the same if more than this share of the rows in either are in both
_CLEAR_MAJORITY = 0.6  # of a cluster's rows. Where so many stay together, so does its colour.


def matched_names(names: Sequence[Name], fit: Fit, found: Input) -> dict[int, Name]:
    """Gives, by number, the latest name that was given to much the same rows as each cluster now holds."""
    labels = fit.numbered_labels
    labels_by_model: dict[int, Ints] = {}  # by the model's id, as several names may share one model
    matched = {}
    for name in names:
        model = name.model
        if model.tree == fit.tree and model.numbers == fit.model.numbers:
            matched[name.cluster] = name
            continue
        if id(model) not in labels_by_model:
            labels_by_model[id(model)] = _earlier_labels(model, found.table.frame)
        was_named = labels_by_model[id(model)] == name.cluster

        named_rows_by_cluster = np.bincount(labels[was_named], minlength=1)
        cluster = int(named_rows_by_cluster.argmax())
        n_in_both = named_rows_by_cluster[cluster]
        n_in_either = was_named.sum() + (labels == cluster).sum() - n_in_both
        if n_in_both > _MIN_OVERLAP * n_in_either:
            matched[cluster] = name
    return matched


def matched_shades(earlier: Sequence[Model], fit: Fit, found: Input) -> tuple[int, ...]:
    """Each cluster takes the shade that most of its rows had under the earlier models, of which the last is the latest.

    The older ones decide where a cluster parts about evenly. Otherwise a few small changes could swap two colours.
    """
    rows = fit.matrix.rows
    n_shades = 1 + max(max(model.shades) for model in earlier)
    shared = np.zeros((n_shades, fit.tree.n_clusters))  # rows, by their earlier shade and their present cluster
    stays_together = np.zeros(shared.shape, dtype=bool)
    for model in earlier:
        if model.columns == fit.data.columns:
            positions = model.tree.predict(fit.matrix.values)
        else:
            numbers = _earlier_labels(model, found.table.frame.iloc[rows])
            if numbers.min() < 0:
                continue
            positions = np.searchsorted(model.numbers, numbers)
        counts = np.zeros(shared.shape)
        np.add.at(counts, (np.array(model.shades)[positions], fit.labels[rows]), 1)
        shared += counts
        stays_together = counts > _CLEAR_MAJORITY * counts.sum(axis=1, keepdims=True)

    # A cluster of the latest model whose rows stay together has the first claim, however small it is.
    pairs = sorted(np.argwhere(shared).tolist(), key=lambda pair: (not stays_together[*pair], -shared[*pair]))
    shades: dict[int, int] = {}
    for shade, cluster in pairs:
        if cluster not in shades and shade not in shades.values():
            shades[cluster] = shade
    return with_free_shades(fit.model.numbers, shades)


def _earlier_labels(model: Model, frame: pd.DataFrame) -> Ints:
    """Gives each row's cluster under an earlier model, or -1 if that model no longer applies."""
    try:
        return model.predict(frame)
    except DataError:  # the file is now read with other columns
        return np.full(len(frame), -1)
