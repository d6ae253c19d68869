"""The paper's simulated data, two sets for teaching, and the results that Fraiman, Ghattas and Svarc published.

Each function gives the rows and their true groups. `ROWS` holds the figures of the paper's Tables 1 and 2.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cubt_core.common import Floats, Ints

Draw = tuple[pd.DataFrame, Ints]

ETA_QUANTILES = {"M1": 0.2, "M2": 0.08, "M3": 0.25, "M4": 0.15}


def _sample(points: Floats, groups: Ints) -> Draw:
    names = [f"x{index + 1}" for index in range(points.shape[1])]
    return pd.DataFrame(points, columns=names), groups


def _gaussians(centres: Floats, spread: float | Floats, size: int, seed: int) -> tuple[Floats, Ints]:
    """Draws `size` rows around each centre. `spread` is one standard deviation, or one per group and coordinate."""
    groups = np.repeat(np.arange(len(centres)), size)
    noise = np.random.default_rng(seed).standard_normal((len(groups), centres.shape[1]))
    spreads = np.broadcast_to(spread, centres.shape)
    return centres[groups] + noise * spreads[groups], groups


def m1(sigma: float = 0.15, seed: int = 0, size: int = 100) -> Draw:
    """Draws four groups in the plane."""
    centres = np.array([[-1.0, 0], [1, 0], [0, -1], [0, 1]])
    points, groups = _gaussians(centres, sigma, size, seed)
    return _sample(points, groups)


def m2(sigma: float = 0.15, seed: int = 0) -> Draw:
    """Draws ten groups in five dimensions, one at each end of each axis."""
    centres = np.vstack([np.eye(5), -np.eye(5)])
    points, groups = _gaussians(centres, sigma, size=30, seed=seed)
    return _sample(points, groups)


def m3(sigma: float = 0.0, seed: int = 0) -> Draw:
    """Draws two concentric rings, uniform in radius and angle. The paper adds no noise: its σ is 0."""
    rng = np.random.default_rng(seed)
    n_rows = 300
    groups = np.repeat([0, 1], n_rows // 2)
    radius = rng.uniform(50, 80, n_rows) + 150 * groups  # the outer ring runs from 200 to 230
    angle = rng.uniform(0, 2 * np.pi, n_rows)
    points = radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    noise = sigma * rng.standard_normal((n_rows, 2))
    return _sample(points + noise, groups)


def m4(sigma: float = 0.03, seed: int = 0) -> Draw:
    """Draws three groups in fifty dimensions."""
    centres = np.outer([0.1, 0, -0.1], np.ones(50))
    points, groups = _gaussians(centres, sigma, size=25, seed=seed)
    return _sample(points, groups)


def cart_example(seed: int = 0, size: int = 100) -> Draw:
    """Draws three long groups turned by 45°. The paper's N(0, 0.03) is read as a variance."""
    variances = np.array([[0.03, 0.25], [0.03, 0.25], [0.25, 0.03]])
    centres = np.array([[0, 0], [2, 1], [1, 2.5]])
    points, groups = _gaussians(centres, np.sqrt(variances), size, seed)
    turned = points @ np.array([[1, 1], [-1, 1]]) / np.sqrt(2)
    return _sample(turned, groups)


def sliced(sigma: float = 0.3, seed: int = 0) -> Draw:
    """Draws two groups far apart, and a wide one below that any cut between them must cross."""
    centres = np.array([[-2.2, 1.4], [2.2, 1.4], [0, -1]])
    points, groups = _gaussians(centres, sigma, size=60, seed=seed)
    points[groups == 2, 0] += np.linspace(-1.8, 1.8, 60)
    return _sample(points, groups)


def strays(sigma: float = 0.3, seed: int = 0) -> Draw:
    """Draws three groups, two of them linked by a thin trail of stray rows."""
    centres = np.array([[-3.0, 0], [3, 0], [3, 3.2]])
    points, groups = _gaussians(centres, sigma, size=60, seed=seed)
    trail = np.column_stack([np.linspace(-2.2, 2.2, 9), np.zeros(9)])
    trail_groups = np.where(trail[:, 0] > 0, 1, 0)  # a stray row belongs to the nearer group
    return _sample(np.vstack([points, trail]), np.append(groups, trail_groups))


MODELS: dict[str, Callable[[float, int], Draw]] = {"M1": m1, "M2": m2, "M3": m3, "M4": m4}


@dataclass(frozen=True)
class PaperRow:
    """A row of the paper's tables. Errors are means with k known, and counts are runs out of 100 that find k."""

    model: str
    sigma: float
    error: tuple[float, float]  # CUBT, best and worst
    rival_errors: tuple[float, float, float]  # k-means, k-means with 10 starts, MCLUST
    right_k: tuple[int, int]  # CUBT, best and worst
    rival_right_k: tuple[int, int]  # DBSCAN, MCLUST

    @property
    def title(self) -> str:
        if self.sigma:
            return f"{self.model}, σ={self.sigma}"
        return self.model

    def draw(self, seed: int) -> Draw:
        return MODELS[self.model](self.sigma, seed)


# The tables label M2 with σ from 0.7 to 0.9; the text's 0.11 to 0.19 is what fits the errors.
ROWS = (
    PaperRow("M1", 0.11, (0, 0), (0.12, 0, 0), (85, 81), (92, 99)),
    PaperRow("M1", 0.13, (0, 0.007), (0.12, 0, 0), (84, 75), (81, 100)),
    PaperRow("M1", 0.15, (0.0001, 0.001), (0.11, 0, 0), (87, 76), (74, 100)),
    PaperRow("M1", 0.17, (0.0002, 0.001), (0.07, 0.00005, 0.00003), (92, 79), (43, 100)),
    PaperRow("M1", 0.19, (0.0003, 0.002), (0.06, 0.0003, 0.0002), (88, 85), (38, 100)),
    PaperRow("M2", 0.11, (0, 0), (0.11, 0.01, 0.04), (90, 24), (9, 0)),
    PaperRow("M2", 0.13, (0, 0), (0.10, 0.01, 0.05), (90, 34), (0, 0)),
    PaperRow("M2", 0.15, (0.0002, 0.0004), (0.10, 0.01, 0.06), (90, 42), (0, 0)),
    PaperRow("M2", 0.17, (0.002, 0.004), (0.08, 0.01, 0.07), (83, 58), (0, 0)),
    PaperRow("M2", 0.19, (0.04, 0.05), (0.07, 0.01, 0.08), (78, 51), (0, 0)),
    # The paper prints M3's best and worst errors the other way round.
    PaperRow("M3", 0, (0, 0.0003), (0.47, 0.47, 0.25), (98, 94), (76, 0)),
    PaperRow("M4", 0.03, (0, 0), (0.11, 0, 0.65), (100, 100), (100, 100)),
    PaperRow("M4", 0.05, (0.05, 0.16), (0.12, 0, 0.65), (98, 2), (26, 100)),
)

# The paper's four groups of European Jobs. Every other country is in group 4.
JOBS_GROUPS = {
    1: ("Turkey",),
    2: ("Greece", "Poland", "Romania", "Yugoslavia"),
    3: ("Ireland", "Portugal", "Spain", "Bulgaria", "Czechoslovakia", "Hungary", "USSR"),
}
