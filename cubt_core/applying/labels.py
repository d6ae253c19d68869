"""A file's cells with their clusters beside them."""

import numpy as np
import pyarrow as pa

from cubt_core.common import Ints, unused_name
from cubt_core.model.model import Model


def with_clusters(cells: pa.Table, labels: Ints, model: Model) -> pa.Table:
    """Adds a column of `labels`, which are the clusters' numbers, and one of names if the model has them."""
    number_column = unused_name("cluster", cells.column_names)
    cells = cells.append_column(number_column, pa.array(labels))
    if model.names:
        name_column = unused_name(f"{number_column}_name", cells.column_names)
        positions = np.searchsorted(model.numbers, labels)
        cells = cells.append_column(name_column, pa.array(model.names).take(positions))
    return cells
