"""How well clusters agree with known labels."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import adjusted_rand_score
from sklearn.metrics.cluster import contingency_matrix

from cubt_core.common import Ints


def misclassification_error(known: Ints, found: Ints) -> float:
    """The paper's error: the share of rows wrong under the best one-to-one matching of groups."""
    table = contingency_matrix(known, found)
    return float(1 - table[linear_sum_assignment(table, maximize=True)].sum() / len(known))


def rows_moved(before: Ints, after: Ints) -> int:
    return round(misclassification_error(before, after) * len(before))


@dataclass(frozen=True)
class Agreement:
    table: pd.DataFrame  # known labels × clusters
    ari: float
    error: float
    unlabelled: int  # rows with no known label, which the scores leave out


def is_measurement(cells: pd.Series) -> bool:
    """Numbers that seldom repeat name no groups, so matching them with clusters means nothing."""
    return cells.dtype.kind in "iuf" and cells.nunique() > max(10, cells.count() / 5)


def agreement(known: pd.Series, labels: Ints) -> Agreement:
    codes, names = pd.factorize(known, sort=True)
    codes, found = codes[codes >= 0], labels[codes >= 0]
    table = pd.DataFrame(contingency_matrix(codes, found), index=names, columns=np.unique(found))
    ari = float(adjusted_rand_score(codes, found))
    return Agreement(table, ari, misclassification_error(codes, found), len(labels) - len(codes))
