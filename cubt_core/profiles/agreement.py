"""Measures how well clusters agree with known labels."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import adjusted_rand_score
from sklearn.metrics.cluster import contingency_matrix

from cubt_core.common import Ints

# Numbers are measurements if they have more distinct values than both of these allow.
_MAX_GROUPS = 10
_MIN_ROWS_PER_GROUP = 5


def misclassification_error(known: Ints, found: Ints) -> float:
    """Gives the paper's error: the share of rows wrong under the best one-to-one matching of groups."""
    table = contingency_matrix(known, found)
    matching = linear_sum_assignment(table, maximize=True)
    n_matched = table[matching].sum()
    return float(1 - n_matched / len(known))


def rows_moved(before: Ints, after: Ints) -> int:
    """Counts how many rows changed cluster, however the clusters are numbered."""
    return round(misclassification_error(before, after) * len(before))


@dataclass(frozen=True)
class Agreement:
    table: pd.DataFrame  # known labels × clusters
    ari: float  # the adjusted Rand index
    error: float  # see `misclassification_error`
    unlabelled: int  # rows with no known label, which the scores leave out


def is_measurement(cells: pd.Series) -> bool:
    """Numbers that seldom repeat name no groups, so matching them with clusters means nothing."""
    if cells.dtype.kind not in "iuf":  # signed, unsigned or float
        return False
    return cells.nunique() > max(_MAX_GROUPS, cells.count() / _MIN_ROWS_PER_GROUP)


def agreement(known: pd.Series, labels: Ints) -> Agreement:
    codes, names = pd.factorize(known, sort=True)
    is_labelled = codes >= 0  # a missing label has the code -1
    codes = codes[is_labelled]
    clusters = labels[is_labelled]

    counts = contingency_matrix(codes, clusters)
    return Agreement(
        table=pd.DataFrame(counts, index=names, columns=np.unique(clusters)),
        ari=float(adjusted_rand_score(codes, clusters)),
        error=misclassification_error(codes, clusters),
        unlabelled=len(labels) - len(codes),
    )
