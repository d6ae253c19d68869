"""A name that a person typed follows its cluster from one fit to the next."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cubt_core.common import DataError
from cubt_core.recipe import Name
from cubt_core.stages.fit import Fit

_SAME_CLUSTER = 0.6  # of the rows in either


def matched_names(names: Sequence[Name], fit: Fit, frame: pd.DataFrame) -> dict[int, Name]:
    """By number: the latest name that was given to much the same rows as each cluster now holds."""
    found, labels, then = {}, fit.numbered_labels, {}
    for name in names:
        if (name.model.tree, name.model.numbers) == (fit.tree, fit.model.numbers):
            found[name.cluster] = name
            continue
        if id(name.model) not in then:
            try:
                then[id(name.model)] = name.model.predict(frame)
            except DataError:  # the file is now read with other columns
                then[id(name.model)] = np.full(len(frame), -1)
        shared = np.bincount(labels[then[id(name.model)] == name.cluster], minlength=1)
        best = int(shared.argmax())
        if shared[best] > _SAME_CLUSTER * (shared.sum() + (labels == best).sum() - shared[best]):
            found[best] = name
    return found
