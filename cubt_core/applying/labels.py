"""A file's cells with their clusters beside them."""

import numpy as np
import pyarrow as pa

from cubt_core.common import Ints, unused_name
from cubt_core.model.model import Model


def with_clusters(cells: pa.Table, labels: Ints, model: Model) -> pa.Table:
    """Adds a column of `labels`, which are the clusters' numbers, and one of names if the model has them."""
    for name, column in cluster_columns(cells.column_names, labels, model).items():
        cells = cells.append_column(name, column)
    return cells


def cluster_columns(taken: list[str], labels: Ints, model: Model) -> dict[str, pa.Array]:
    """Gives those columns under names that are not `taken`."""
    number_column = unused_name("cluster", taken)
    columns = {number_column: pa.array(labels)}
    if model.names:
        positions = np.searchsorted(model.numbers, labels)
        columns[unused_name(f"{number_column}_name", taken)] = pa.array(model.names).take(positions)
    return columns
