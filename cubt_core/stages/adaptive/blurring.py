"""Flags, codes, rating steps and filled-in cells pile rows up without being groups. This spreads the piles out."""

from dataclasses import dataclass

import numpy as np

from cubt_core.columns.matrix import Matrix
from cubt_core.columns.scaling import WILD
from cubt_core.common import Bools, Floats, Ints
from cubt_core.stages.adaptive.preparing import Prepared, principal_axes

FEW_VALUES = 12  # a number with no more is a rating or a code, such as 0 to 10 and 99
_UNEVEN = 1.5  # times the smallest step: a wider one skips a value
BLUR = 0.45  # of the distance between two piles: noise this wide leaves next to no dip between them
SHARED = 1.25  # times one column's variance: a direction with more is one on which several columns agree
_DONORS = 500
_FEW = 0.02  # of the rows; more are a tail or a group


@dataclass(frozen=True, eq=False)
class Blurred:
    """Only the evidence for groups is taken from these. Cuts and deviance use the rows as they are."""

    smooth: Floats  # the numbers, with their steps and missing cells spread out
    piled: Floats  # the columns that no spreading would make smooth
    starts: Ints  # where each of those begins in `piled`
    linkable: Floats  # the numbers without their fence, and what several piled columns agree on
    noise: Floats  # one standard draw for each row


def blur(matrix: Prepared, seed: int) -> Blurred:
    # A stream of our own: the plain seed may be the very one that generated the table.
    rng = np.random.default_rng([seed, 0xC0B7])
    is_piled = np.isin(matrix.sources, [index for index in np.unique(matrix.sources) if piles_up(matrix, index)])
    smooth, piled = matrix.coordinates[:, ~is_piled], matrix.coordinates[:, is_piled]
    known, excess = np.ones(smooth.shape, dtype=bool), np.zeros(smooth.shape)
    for place, coordinate in enumerate(np.flatnonzero(~is_piled).tolist()):
        index = matrix.sources[coordinate]
        known[:, place], excess[:, place] = matrix.known(index), matrix.excess.get(coordinate, 0.0)
        smooth[:, place] += step_at(matrix.values[:, index], smooth[:, place]) * rng.uniform(-0.5, 0.5, len(smooth))
    borrow_missing(smooth, known, rng)
    starts = np.flatnonzero(np.diff(matrix.sources[is_piled], prepend=-1))
    linkable = np.column_stack([smooth + excess, _agreed(piled, starts, rng, needed=not smooth.size)])
    return Blurred(smooth, piled, starts, linkable @ principal_axes(linkable), rng.normal(size=len(smooth)))


def outliers(matrix: Prepared) -> dict[int, Bools]:
    """By column: the few rows that lie twice as far out as the fence, even after a tail is bent."""
    far = {int(matrix.sources[place]): np.abs(excess) > WILD for place, excess in matrix.excess.items()}
    few = {index: rows for index, rows in far.items() if 0 < rows.sum() <= max(1, _FEW * len(matrix))}
    return {index: rows for index, rows in few.items() if not piles_up(matrix, index)}


def piles_up(matrix: Matrix, index: int) -> bool:
    """An unordered category, a column that is one value in half of its cells, or a few unevenly spaced codes."""
    distinct, counts = np.unique(matrix.values[matrix.known(index), index], return_counts=True)
    if not matrix.columns[index].is_ranked or 2 * counts.max(initial=0) >= counts.sum():
        return True
    return is_coarse(counts) and bool(np.diff(distinct / 2).max() / _UNEVEN > np.diff(distinct / 2).min())


def is_coarse(counts: Ints) -> bool:
    """Ratings or codes: a few values, with four rows or more to each on average."""
    return bool(len(counts) <= min(FEW_VALUES, counts.sum() / 4))


def step_at(values: Floats, scaled: Floats) -> Floats | float:
    """The column's resolution at each row, in scaled units; 0 if values hardly repeat."""
    distinct, first, which = np.unique(values / 2, return_index=True, return_inverse=True)
    if not 1 < len(distinct) <= len(values) / 2:
        return 0.0
    steps = np.diff(distinct)
    # A stretch wider than the usual step is a real gap, and stays open.
    rises = np.diff(scaled[first]) * (np.minimum(np.quantile(steps, 0.5, method="lower"), steps) / steps)
    return np.maximum(np.append(rises, 0), np.append(0, rises))[which]


def borrow_missing(numbers: Floats, known: Bools, rng: np.random.Generator) -> None:
    """Each missing cell takes the value of a row that is alike in the other columns."""
    for place in np.flatnonzero(~known.all(axis=0)):
        lacking = np.flatnonzero(~known[:, place])
        donors = numbers[rng.permutation(np.flatnonzero(known[:, place]))[:_DONORS]]
        mask = known[lacking].astype(float)
        distances = mask @ (donors**2).T - 2 * (numbers[lacking] * mask) @ donors.T
        chosen = np.where(mask.any(axis=1), distances.argmin(axis=1), rng.integers(len(donors), size=len(lacking)))
        # Several rows may share a donor, and must not share a point.
        spacing = donors[:, place].std() / np.sqrt(len(donors))
        numbers[lacking, place] = donors[chosen, place] + rng.normal(0, spacing, len(lacking))
        known[:, place] = True


def _agreed(piled: Floats, starts: Ints, rng: np.random.Generator, needed: bool) -> Floats:
    """The directions that several columns share (at least one, if `needed`), under noise that would hide a flag."""
    if not piled.any():
        return piled[:, :0]
    one_column = np.add.reduceat(piled.var(axis=0), starts).max()
    leading = piled @ principal_axes(piled)
    variances, axes = np.linalg.eigh(leading.T @ leading / len(leading))
    shared = leading @ axes[:, variances >= min(SHARED * one_column, variances[-1] if needed else np.inf)]
    # The two values of an even flag lie two standard deviations apart.
    return shared + rng.normal(0, BLUR * 2 * np.sqrt(one_column), shared.shape)
