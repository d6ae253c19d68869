"""Finds which unused column could have stood in for a split."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cubt_core.columns.matrix import sample_rows
from cubt_core.model.rules import side_of
from cubt_core.stages.fit import Fit
from cubt_core.stages.splitting import best_split

MAX_ROWS = 10_000
_MAX_SPLITS = 12
_HEADINGS = ["Split", "Could be replaced by", "Rows", "Rows sent alike", "By guessing"]


def surrogates(fit: Fit) -> pd.DataFrame:
    """Finds each large split's best imitation by an unused column, where that beats following the majority."""
    tree = fit.tree
    columns = fit.data.columns
    unused = sorted(set(range(len(columns))) - set(fit.model.used))
    if not unused:
        return pd.DataFrame([], columns=_HEADINGS)
    sample = fit.matrix.take(sample_rows(len(fit.matrix), MAX_ROWS, seed=0))
    sample = replace(sample, order=unused)  # only these columns may be split

    rows_by_branch = {}
    for node, rows in tree.descend(sample.values):
        if node in tree.branches and len(rows) > 1:
            rows_by_branch[node] = rows
    largest_first = sorted(rows_by_branch, key=lambda node: -tree.sizes[node])

    lines = []
    for node in largest_first[:_MAX_SPLITS]:
        split = tree.branches[node].split
        rows = rows_by_branch[node]
        goes_left = split.goes_left(sample.values[:, split.column])
        # With each row's side as its only coordinate, the best split is the one that predicts the side best.
        sides = goes_left[:, None].astype(float)
        best = best_split(replace(sample, points=sides), rows)
        if best is None:
            continue

        surrogate = best.split
        surrogate_goes_left = surrogate.goes_left(sample.values[rows, surrogate.column])
        same_side = float(np.mean(surrogate_goes_left == goes_left[rows]))
        # A surrogate that sends most rows the other way is as good, with its sides swapped.
        agreement = max(same_side, 1 - same_side)
        left_share = goes_left[rows].mean()
        majority = max(left_share, 1 - left_share)
        if agreement > majority:
            original = side_of(columns, split)
            replacement = side_of(columns, surrogate, left=same_side >= 0.5)
            lines.append((str(original), str(replacement), tree.sizes[node], agreement, majority))
    return pd.DataFrame(lines, columns=_HEADINGS)
