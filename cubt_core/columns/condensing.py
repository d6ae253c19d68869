"""Categories whose one-hot coordinates would fill the memory, each kept along its few leading directions."""

import numpy as np
from scipy import sparse
from sklearn.utils.extmath import randomized_svd

from cubt_core.columns.dataset import Dataset
from cubt_core.common import Floats

MAX_CELLS = 25_000_000  # rows × levels, past which categories are condensed
_KEPT_CELLS = 5_000_000
_COMPONENTS, _ROWS = 20, 2_000


def condensed(data: Dataset, places: dict[int, Floats]) -> dict[int, Floats]:
    """`places` holds each column's levels × coordinates. The directions are those that the columns share most."""
    rows = slice(None, None, len(data) // _ROWS + 1)
    blocks = []
    for index, own in places.items():
        codes = data.values[rows, index].astype(np.int32)
        marks = (np.ones(len(codes), np.float32), codes, np.arange(len(codes) + 1, dtype=np.int32))
        blocks.append(sparse.csr_array(marks, shape=(len(codes), len(own))))
    _, strengths, axes = randomized_svd(sparse.hstack(blocks, "csr"), _COMPONENTS + 1, n_iter=3, random_state=0)
    # The first axis is the mean, as the marks are not centred.
    del blocks
    loadings = np.split(
        (axes[1:].T * strengths[1:]).astype(float), np.cumsum([len(own) for own in places.values()])[:-1]
    )
    width = max(1, _KEPT_CELLS // len(data) // len(places))
    found = {}
    for (index, own), loading in zip(places.items(), loadings, strict=True):
        shares = np.bincount(data.values[rows, index].astype(int), minlength=len(own)) / len(codes)
        kept = own @ np.linalg.svd(own.T @ loading, full_matrices=False)[0][:, :width]
        # The column weighs as much as before.
        found[index] = kept * np.sqrt(shares @ (own**2).sum(axis=1) / (shares @ (kept**2).sum(axis=1) or 1.0))
    return found
