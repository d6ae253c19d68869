"""Principal components: the few directions along which the rows vary most."""

import numpy as np
from sklearn.utils.extmath import randomized_svd

from cubt_core.common import Floats

COMPONENTS = 20  # enough directions to tell groups apart, and few enough to estimate their shapes


def principal_axes(points: Floats, count: int = COMPONENTS) -> Floats:
    """Gives the `count` directions of most variance, as columns. A table that is no wider keeps its own axes."""
    n_rows, width = points.shape
    if width <= count:
        return np.eye(width)
    centred = points - points.mean(axis=0)
    # The exact way is the quicker one, unless the table is very wide.
    if width <= COMPONENTS**2:
        _, least_variance_first = np.linalg.eigh(centred.T @ centred)
        return np.fliplr(least_variance_first)[:, :count]
    axes: Floats
    _, _, axes = randomized_svd(centred, min(count, n_rows), n_iter=3, random_state=0)
    return axes.T


def principal_components(points: Floats, count: int = COMPONENTS) -> Floats:
    return points @ principal_axes(points, count)
