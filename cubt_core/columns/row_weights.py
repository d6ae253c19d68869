"""Row weights, such as a survey's. The three stages know none: they are given each row as often as it weighs."""

import numpy as np
import pandas as pd

from cubt_core.common import DataError, Floats, Ints, count, quote


def checked_weights(cells: pd.Series) -> Floats | None:
    """Gives the cells as weights, refusing bad ones. If all rows weigh the same, it gives None."""
    name = quote(cells.name)
    numbers = pd.to_numeric(cells.astype(object), errors="coerce") if cells.dtype.kind not in "iufb" else cells
    weights = np.array(numbers.to_numpy(dtype=np.float64, na_value=np.nan))
    for is_bad, fault in ((~np.isfinite(weights), "is missing or no number"), (weights < 0, "is negative")):
        if is_bad.any():
            rows = f"{count(int(is_bad.sum()), 'row')} (first: row {is_bad.argmax() + 1:,})"
            raise DataError(f"The row weight {name} {fault} in {rows}. Give each row a weight of 0 or more.")
    if not weights.any():
        raise DataError(f"The row weight {name} is zero in every row, so there is nothing to cluster.")
    largest = weights.max()
    if weights.min() == largest:
        return None
    if not 1e-9 < largest < 1e9 or weights[weights > 0].min() == largest:
        weights /= largest
    return weights


def are_counts(weights: Floats, max_rows: int) -> bool:
    """Are the weights whole numbers, with a sum of at most `max_rows`?"""
    return bool(weights.sum() <= max_rows and np.allclose(weights, weights.round(), rtol=1e-9, atol=0))


def repeated_rows(weights: Floats, max_rows: int, usual_copies: int) -> Ints:
    """Repeats each row's position as often as the row weighs, up to `max_rows` in all.

    That is exact for whole numbers, and for whole multiples of the least weight. Otherwise a row of average weight gets
    up to `usual_copies`, and each row's fraction of a copy is carried over to the next, as in systematic sampling.
    """
    positions = np.arange(len(weights))
    least = max(weights[weights > 0].min(), weights.max() / 1e100)  # the bound keeps the multiples finite
    for copies in (weights, weights / least):
        if are_counts(copies, max_rows):
            return np.repeat(positions, copies.round().astype(np.intp))
    n_copies = min(max_rows, usual_copies * np.count_nonzero(weights))
    copies_so_far = np.round(weights.cumsum() * (n_copies / weights.sum())).astype(np.intp)
    return np.repeat(positions, np.diff(copies_so_far, prepend=0))


def effective_size(weights: Floats) -> float:
    """Gives Kish's effective size: a plain sample of so many rows is as precise as these weighted ones."""
    if not weights.any():
        return 0.0
    if not 1e-100 < weights.max() < 1e100:  # their squares would not fit in a float
        weights = weights / weights.max()
    return float(weights.sum() ** 2 / (weights @ weights))


def middle_values(values: Floats, weights: Floats | None) -> tuple[float, float]:
    """Gives the two values in the middle, which are mostly the same one. The median is halfway between them."""
    if weights is None:
        middle = [(len(values) - 1) // 2, len(values) // 2]
        low, high = np.partition(values, middle)[middle]
        return float(low), float(high)
    order = np.argsort(values)
    weight_so_far = weights[order].cumsum()
    half = weight_so_far[-1] / 2
    low, high = values[order[np.searchsorted(weight_so_far, [half * (1 - 1e-12), half * (1 + 1e-12)])]]
    return float(low), float(high)


def median(values: Floats, weights: Floats | None) -> float:
    low, high = middle_values(values, weights)
    return low / 2 + high / 2  # halves cannot overflow
