"""One column's cells as coordinates in which distance means something. Every scaling keeps the cells' order."""

import numpy as np

from cubt_core.common import Floats

WILD = 4.0  # spreads from the middle. A Gaussian column has one row in 16,000 beyond it.
MAX_SKEW = 1.0  # the usual line between a lopsided column and a long-tailed one
RARE_LEVEL = 0.05  # a level with a smaller share of the rows should not split off alone
_TRIMMED = 0.05  # at each end: so many wild rows leave the spread alone
_SOFTNESSES = 2.0 ** np.arange(2, -12, -0.5)  # in spreads: where a tail starts to be compressed; the gentlest first
_NO_SPREAD = 1e-100  # a smaller spread is not safe to divide by
_MAX_HALF = 8e307  # twice this is still a finite float
_MAX_EXCESS = 1e6  # spreads


def _power_of_two(size: float) -> float:
    """Gives the largest power of two that is at most `size`."""
    _, exponent = np.frexp(size)
    return float(np.ldexp(1.0, exponent - 1))


def safe_unit(points: Floats) -> float:
    """Gives a number to divide the points by, as squares of extreme magnitudes overflow or vanish.

    It is a power of two, since dividing by one of those loses nothing.
    """
    largest = float(max(points.max(), -points.min()))
    if largest == 0 or 1e-9 < largest < 1e9:
        return 1.0
    return _power_of_two(largest)


def scaled(cells: Floats, median: float, scale: str) -> tuple[Floats, Floats | None]:
    """Scales the cells that are not missing. The median lands on 0, or with "auto" the mean.

    "auto" holds back wild values. If there are any, the second result says by how much each cell was held back.
    """
    if scale == "log":
        cells = np.sign(cells) * np.log1p(np.abs(cells))
        median = np.sign(median) * np.log1p(abs(median))
    # Subtracting one of the column's own values removes a large offset exactly; halves cannot overflow.
    halves = cells / 2 - median / 2
    if scale == "none":
        return 2 * np.clip(halves, -_MAX_HALF, _MAX_HALF), None

    largest = np.abs(halves).max()
    if not largest:
        return halves, None
    halves /= _power_of_two(largest)
    if scale == "auto":
        return _clipped_and_weighted(_without_long_tail(halves))

    spread = halves.std()
    if scale == "robust":
        low, high = np.quantile(halves, [0.25, 0.75])
        if high - low > _NO_SPREAD:
            spread = high - low
    return halves / (spread or 1.0), None


def _in_spreads(cells: Floats) -> Floats:
    """Standardises the cells by the bulk of the rows, or by all of them if the bulk is one value."""
    if not np.ptp(cells):
        return np.zeros(len(cells))
    low, high = np.quantile(cells, [_TRIMMED, 1 - _TRIMMED])
    bulk = np.clip(cells, low, high)
    has_spread = np.ptp(bulk) > _NO_SPREAD
    if not has_spread:
        bulk = cells
    return (cells - bulk.mean()) / (bulk.std() or 1.0)


def _skew(cells: Floats) -> float:
    """Gives the skewness of standardised cells. Wild values are clipped, so that a few cannot decide it."""
    clipped = np.clip(cells, -WILD, WILD)
    clipped -= clipped.mean()
    squares = clipped * clipped
    third_moment = squares @ clipped / len(clipped)
    return float(third_moment / (squares.mean() ** 1.5 or 1.0))


def _without_long_tail(cells: Floats) -> Floats:
    """Standardises the cells, compressing a long tail from the median outwards, just enough to even the column out.

    An offset x from the median becomes s × asinh(x / s), where s is the softness. That is close to x while x is
    below s, and grows like a logarithm beyond.
    """
    cells = _in_spreads(cells)
    skew = _skew(cells)
    if abs(skew) <= MAX_SKEW or len(np.unique(cells)) == 2:
        return cells
    side = np.sign(skew)
    offsets = side * (cells - np.median(cells))  # positive in the long tail

    # A softness far below the length of the short side would crush the bulk to even out a real, far group.
    short_side = -np.quantile(offsets, _TRIMMED)
    for softness in _SOFTNESSES[short_side / 2 <= _SOFTNESSES]:
        compressed = softness * np.arcsinh(np.maximum(offsets, 0) / softness)
        np.minimum(offsets, compressed, out=compressed)  # the short side keeps its own, negative offsets
        cells = side * _in_spreads(compressed)
        if side * _skew(cells) <= MAX_SKEW:
            break
    return cells


def _clipped_and_weighted(cells: Floats) -> tuple[Floats, Floats | None]:
    """Standardises the cells with wild values held back near ±`WILD`. If any was, it also says by how much.

    A column that is mostly one value gets less weight: as much as a yes/no column with so rare an answer.
    """
    clipped = np.clip(cells, -WILD, WILD)
    clipped += np.tanh(np.arcsinh(cells - clipped) / 10)  # under one spread more, so that values that differ stay apart

    _, counts = np.unique(cells, return_counts=True)
    shares = counts / len(cells)
    # An even yes/no column has an impurity of 0.5. With that much or more, a column gets the full variance of 1.
    variance = min(1.0, 2 * _gini_impurity(shares))
    weight = np.sqrt(variance) / (clipped.std() or 1.0)

    coordinates = (clipped - clipped.mean()) * weight
    excess = (np.clip(cells, -_MAX_EXCESS, _MAX_EXCESS) - clipped) * weight
    if not excess.any():
        return coordinates, None
    return coordinates, excess


def _gini_impurity(shares: Floats) -> float:
    """Gives the chance that two rows have different values, which is also the variance of the one-hot coordinates."""
    return 1 - float(shares @ shares)


def one_hot(codes: Floats, n_levels: int) -> Floats:
    """Gives each level's coordinates. The column weighs like one standardised number, and rare levels cannot rule.

    No levels lie further apart than those of an even yes/no column, and a rare level (with under half of an
    even share, too) is drawn towards the column's mean.
    """
    levels = codes.astype(int)
    shares = np.bincount(levels, minlength=n_levels) / max(1, len(levels))
    rare_share = min(RARE_LEVEL, 0.5 / n_levels)
    shrinkage = np.minimum(1, shares / rare_share)
    centred = np.eye(n_levels) - shares
    spread = np.sqrt(max(_gini_impurity(shares), 0.5))
    level_points: Floats = shrinkage[:, None] * centred / spread
    return level_points
