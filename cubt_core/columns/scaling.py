"""One column's cells as coordinates in which distance means something. Every scaling keeps the cells' order."""

import numpy as np

from cubt_core.common import Floats

WILD = 4.0  # spreads from the middle. A Gaussian column has one row in 16,000 beyond it.
MAX_SKEW = 1.0  # the usual line between a lopsided column and a long-tailed one
RARE_LEVEL = 0.05  # a level with a smaller share of the rows should not split off alone
_TRIMMED = 0.05  # at each end: so many wild rows leave the spread alone
_SOFTNESSES = 2.0 ** np.arange(2, -12, -0.5)  # in spreads; the gentlest first


def _power_of_two(size: float) -> float:
    return float(np.ldexp(1.0, np.frexp(size)[1] - 1))


def safe_unit(points: Floats) -> float:
    """Squares of extreme magnitudes overflow or vanish; dividing by a power of two loses nothing."""
    reach = float(max(points.max(), -points.min()))
    return 1.0 if reach == 0 or 1e-9 < reach < 1e9 else _power_of_two(reach)


def scaled(cells: Floats, median: float, scale: str) -> tuple[Floats, Floats | None]:
    """`cells` are those that are not missing. The median lands on 0, or with "auto" the mean.

    Also how far each lies beyond the fence of "auto", if any does.
    """
    if scale == "log":
        cells, median = np.sign(cells) * np.log1p(np.abs(cells)), np.sign(median) * np.log1p(abs(median))
    # Subtracting one of the column's own values removes a large offset exactly; halves cannot overflow.
    halves = cells / 2 - median / 2
    if scale == "none":
        return 2 * np.clip(halves, -8e307, 8e307), None
    if not (reach := np.abs(halves).max()):
        return halves, None
    halves /= _power_of_two(reach)
    if scale == "auto":
        return _weighed(_bent(halves))
    spread = halves.std()
    if scale == "robust":
        low, high = np.quantile(halves, [0.25, 0.75])
        spread = high - low if high - low > 1e-100 else spread
    return halves / (spread or 1.0), None


def _in_spreads(cells: Floats) -> Floats:
    """Standardised by the bulk of the rows, or by all of them if the bulk is one value."""
    bulk = np.clip(cells, *np.quantile(cells, [_TRIMMED, 1 - _TRIMMED]))
    bulk = bulk if np.ptp(bulk) > 1e-100 else cells
    return (cells - bulk.mean()) / (bulk.std() or 1.0) if np.ptp(cells) else np.zeros(len(cells))


def _skew(cells: Floats) -> float:
    tame = np.clip(cells, -WILD, WILD)
    tame -= tame.mean()
    squares = tame * tame
    return float(squares @ tame / len(tame) / (squares.mean() ** 1.5 or 1.0))


def _bent(cells: Floats) -> Floats:
    """A long tail, from the median outwards, drawn in by the gentlest asinh that evens the column out."""
    cells = _in_spreads(cells)
    if abs(skew := _skew(cells)) <= MAX_SKEW or len(np.unique(cells)) == 2:
        return cells
    side = np.sign(skew)
    offsets = side * (cells - np.median(cells))
    # Bending harder than the short side is long would crush the bulk to even out a real, far group.
    for softness in _SOFTNESSES[-np.quantile(offsets, _TRIMMED) / 2 <= _SOFTNESSES]:
        cells = side * _in_spreads(np.minimum(offsets, softness * np.arcsinh(np.maximum(offsets, 0) / softness)))
        if side * _skew(cells) <= MAX_SKEW:
            break
    return cells


def _weighed(cells: Floats) -> tuple[Floats, Floats | None]:
    """Wild values all but stop at the fence. A column that is mostly one value weighs as a flag that rare does."""
    tame = np.clip(cells, -WILD, WILD)
    tame += np.tanh(np.arcsinh(cells - tame) / 10)  # so that values that differ stay apart
    shares = np.unique(cells, return_counts=True)[1] / len(cells)
    weight = np.sqrt(min(1.0, 2 * (1 - float(shares @ shares)))) / (tame.std() or 1.0)
    excess = (np.clip(cells, -1e6, 1e6) - tame) * weight
    return (tame - tame.mean()) * weight, excess if excess.any() else None


def one_hot(codes: Floats, n_levels: int) -> Floats:
    """Levels × coordinates. The column weighs like one standardised number, and rare levels cannot take over.

    No levels lie further apart than those of an even yes/no column, and a rare level (with under half of an
    even share, too) is drawn towards the column's mean.
    """
    levels = codes.astype(int)
    shares = np.bincount(levels, minlength=n_levels) / max(1, len(levels))
    reach = np.minimum(1, shares / min(RARE_LEVEL, 0.5 / n_levels))
    places: Floats = reach[:, None] * (np.eye(n_levels) - shares) / np.sqrt(max(1 - float(shares @ shares), 0.5))
    return places
