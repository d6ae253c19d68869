"""Which unused column could have stood in for a split."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cubt_core.columns.matrix import sample_rows
from cubt_core.model.rules import side_of
from cubt_core.stages.fit import Fit
from cubt_core.stages.splitting import best_split

MAX_ROWS, _MAX_SPLITS = 10_000, 12


def surrogates(fit: Fit) -> pd.DataFrame:
    """For the largest splits: the unused column's best imitation, where it beats following the majority."""
    tree, columns = fit.tree, fit.data.columns
    unused = sorted(set(range(len(columns))) - set(fit.model.used))
    spare = replace(fit.matrix.take(sample_rows(len(fit.matrix), MAX_ROWS, 0)), order=unused)
    values = spare.values
    reached = {node: rows for node, rows in tree.descend(values) if node in tree.branches and len(rows) > 1}
    lines = []
    for node in sorted(reached, key=lambda node: -tree.sizes[node])[: _MAX_SPLITS if unused else 0]:
        split, rows = tree.branches[node].split, reached[node]
        left = split.goes_left(values[:, split.column])
        if not (best := best_split(replace(spare, points=left[:, None].astype(float)), rows)):
            continue
        other = best.split
        alike = float(np.mean(other.goes_left(values[rows, other.column]) == left[rows]))
        test = side_of(columns, other, left=alike >= 0.5)
        alike, majority = max(alike, 1 - alike), max(left[rows].mean(), 1 - left[rows].mean())
        if alike > majority:
            lines.append((str(side_of(columns, split)), str(test), tree.sizes[node], alike, majority))
    return pd.DataFrame(lines, columns=["Split", "Could be replaced by", "Rows", "Rows sent alike", "By guessing"])
