"""Finds columns that say one thing, so that they can count once.

Three kinds are found, all from the values and never from the names:

- copies, which put the rows in the same order: a price in two currencies, or a code beside its name;
- coarser versions: bins of a number, or the county of a town;
- dummies: yes/no columns of which at most one holds in any row, and which together are one category.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cubt_core.columns.dataset import Dataset
from cubt_core.columns.kinds.base import Column
from cubt_core.columns.kinds.code import CodeColumn
from cubt_core.columns.levels import MAX_LEVELS
from cubt_core.columns.matrix import sample_rows
from cubt_core.common import Bools, Floats, Ints

_MAX_ROWS = 2_000  # enough to show a relation that holds in every row
_SAME_ORDER = 0.999  # a rank correlation that only rounding keeps from 1
_EXCEPTIONS = 0.02  # of the mismatches that chance would give: a few mistyped cells do not hide a relation
_EVIDENCE = 10  # mismatches that chance would give. With fewer, finding none proves nothing.
_MOST = 0.8  # of a column's cells must stand beside a known cell of the column that it repeats
_BLOCK = 250  # columns that are compared with all others at once, which bounds the memory
_MISSING = -1  # among codes


@dataclass(frozen=True, eq=False)
class CountedOnce:
    data: Dataset  # one column for each thing that the table says
    positions: tuple[int, ...]  # where each of those stands in the table
    families: tuple[tuple[int, ...], ...]  # the positions of the table's columns that count as one


def counted_once(data: Dataset, order: Sequence[int], exempt: Collection[int] = ()) -> CountedOnce:
    """Of the columns in `order`, each family keeps its most detailed one, or the first among equals.

    Columns in `exempt` are kept whatever they repeat.
    """
    sample = data.take(sample_rows(len(data), _MAX_ROWS, seed=0))
    members = {index: [index] for index in order}
    free = [index for index in order if index not in exempt]

    # Dummies become a category first, as that category may itself repeat another column.
    columns = dict(enumerate(data.columns))
    cells = {index: data.values[:, index] for index in order}
    sampled = {index: _with_gaps(sample, index) for index in order}
    missing = dict(data.missing)
    for first, *others in _dummy_families(sample, free):
        family = [first, *others]
        columns[first], cells[first] = _as_category(data, family)
        sampled[first] = _as_category(sample, family)[1]
        missing.pop(first, None)
        for other in others:
            members[first] += members.pop(other)

    indices = [index for index in members if index not in exempt]
    for repeat, original in _repeats([columns[index] for index in indices], [sampled[index] for index in indices]):
        members[indices[original]] += members.pop(indices[repeat])

    reduced = Dataset(
        tuple(columns[index] for index in members),
        np.array([cells[index] for index in members]).T,
        {place: missing[index] for place, index in enumerate(members) if index in missing},
    )
    families = tuple(tuple(family) for family in members.values() if len(family) > 1)
    return CountedOnce(reduced, tuple(members), families)


def _with_gaps(data: Dataset, index: int) -> Floats:
    """The column's cells, with NaN in place of the stand-ins."""
    if index not in data.missing:
        return data.values[:, index]
    return np.where(data.missing[index], np.nan, data.values[:, index])


def _holds(data: Dataset, index: int) -> Bools:
    """Of a yes/no column: the rows in which it is yes, which is the higher of its two values."""
    cells = _with_gaps(data, index)
    return np.asarray(cells == data.values[:, index].max())


def _dummy_families(data: Dataset, indices: Sequence[int]) -> list[list[int]]:
    flags = [index for index in indices if _is_yes_or_no(data, index)]
    holds = {index: _holds(data, index) for index in flags}
    families: list[list[int]] = []
    covered: list[Bools] = []  # by family: the rows in which one of its columns holds

    # Common levels go first, so that a rare one is judged against a family that covers most rows.
    for index in sorted(flags, key=lambda index: -holds[index].sum()):
        open_to_it = [place for place, rows in enumerate(covered) if not (rows & holds[index]).any()]
        if not open_to_it:
            families.append([index])
            covered.append(holds[index])
            continue
        fullest = max(open_to_it, key=lambda place: covered[place].sum())
        families[fullest].append(index)
        covered[fullest] = covered[fullest] | holds[index]

    def is_beyond_chance(family: list[int]) -> bool:
        shares = np.array([holds[index].mean() for index in family])
        overlaps_by_chance = len(data) * (shares.sum() ** 2 - shares @ shares) / 2
        # Among many rare flags, some set has no overlap by luck. The more sets there are, the more proof it takes.
        return bool(overlaps_by_chance >= _EVIDENCE + math.log(math.comb(len(flags), len(family))))

    def stands_alone(family: list[int]) -> bool:
        """Products that only one group buys exclude the products of every other group, and not just one of each."""
        inside = np.array([holds[index] for index in family], dtype=float)
        outside = np.array([holds[index] for index in flags if index not in family], dtype=float).reshape(-1, len(data))
        overlaps_by_chance = np.outer(inside.sum(axis=1), outside.mean(axis=1))
        return not ((inside @ outside.T == 0) & (overlaps_by_chance >= _EVIDENCE)).any()

    found = []
    for family, rows in zip(families, covered, strict=True):
        is_complete = rows.mean() >= 1 - _EXCEPTIONS
        if is_beyond_chance(family) and (is_complete or stands_alone(family)):
            found.append(family)
    return found


def _is_yes_or_no(data: Dataset, index: int) -> bool:
    column, cells = data.columns[index], data.values[:, index]
    return (column.flag or column.n_levels == 2) and cells.min() < cells.max()


def _as_category(data: Dataset, dummies: list[int]) -> tuple[Column, Floats]:
    """The last level is that of the rows in which no dummy holds."""
    codes = np.full(len(data), float(len(dummies)))
    for level, index in enumerate(dummies):
        codes[_holds(data, index)] = level
    levels = tuple(map(str, range(int(codes.max()) + 1)))
    return CodeColumn(data.columns[dummies[0]].name, levels=levels), codes


def _repeats(columns: Sequence[Column], cells: Sequence[Floats]) -> list[tuple[int, int]]:
    """Pairs of positions: a column that adds nothing, and the column that says it already."""
    if len(columns) < 2:
        return []
    codes = np.column_stack([_codes(column, own) for column, own in zip(columns, cells, strict=True)])
    n_values = codes.max(axis=0) + 1
    known = (codes != _MISSING).astype(np.float32)
    is_beside = known.T @ known >= _MOST * known.sum(axis=0)
    follows = is_beside & (_copies(codes) | _coarser_versions(columns, codes))

    kept: list[int] = []
    repeats = []
    # The column with the most values is kept, then the fullest. A name goes before its code, whose order means nothing.
    is_code = [not column.is_category for column in columns]
    for place in np.lexsort((is_code, -known.sum(axis=0), -n_values)).tolist():
        originals = np.flatnonzero(follows[kept, place])
        if originals.size:
            repeats.append((place, kept[originals[0]]))
        else:
            kept.append(place)
    return repeats


def _codes(column: Column, cells: Floats) -> Ints:
    """Whole numbers from 0. Unordered levels are numbered as they first appear, so their spelling plays no part."""
    codes: Ints = pd.factorize(cells, sort=column.is_ranked)[0]
    return codes


def _copies(codes: Ints) -> Bools:
    """Columns × columns: do the two put the rows in the same order, or in the opposite one?"""
    known = codes != _MISSING
    # Two columns that are zero in the same rows agree on all of those, so the other rows must agree by themselves.
    commonest = [np.bincount(own[own != _MISSING], minlength=1).argmax() for own in codes.T]
    is_uncommon = known & (codes != commonest)
    all_ranks = pd.DataFrame(codes).where(known).rank().fillna(0).to_numpy()
    uncommon_ranks = pd.DataFrame(codes).where(is_uncommon).rank().fillna(0).to_numpy()

    copies = np.zeros((codes.shape[1], codes.shape[1]), dtype=bool)
    for start in range(0, len(copies), _BLOCK):
        block = slice(start, start + _BLOCK)
        agree = _correlations(all_ranks[:, block], all_ranks, least_rows=_EVIDENCE) >= _SAME_ORDER
        differ_elsewhere = _correlations(uncommon_ranks[:, block], uncommon_ranks, least_rows=2) < _SAME_ORDER
        copies[block] = agree & ~differ_elsewhere
    return copies


def _correlations(one: Floats, other: Floats, least_rows: int) -> Floats:
    """Of ranks, without sign, over the rows in which neither is 0. NaN if there is nothing to compare."""
    in_one, in_other = np.sign(one), np.sign(other)
    n_rows = in_one.T @ in_other
    one_sums, other_sums = one.T @ in_other, in_one.T @ other
    one_spreads = n_rows * ((one**2).T @ in_other) - one_sums**2
    other_spreads = n_rows * (in_one.T @ other**2) - other_sums**2
    covariances = n_rows * (one.T @ other) - one_sums * other_sums
    can_tell = (n_rows >= least_rows) & (one_spreads > 0) & (other_spreads > 0)
    return np.asarray(np.abs(covariances) / np.sqrt(np.where(can_tell, one_spreads * other_spreads, np.nan)))


def _coarser_versions(columns: Sequence[Column], codes: Ints) -> Bools:
    """Columns × columns: does the second follow from the first?

    The rows are sorted by the first column. If the second follows from it, neighbouring rows agree on the second,
    except where the first moves on to its next level, or to its next bin.
    """
    # In a table that lists a few kinds of row many times, every column would follow from every other.
    codes = pd.DataFrame(codes).drop_duplicates().to_numpy()
    # Shuffled, so that the table's own order cannot make neighbours agree.
    codes = codes[np.random.default_rng(0).permutation(len(codes))]
    n_values = codes.max(axis=0) + 1
    coarse = np.flatnonzero(n_values <= MAX_LEVELS)
    candidates = np.ascontiguousarray(codes[:, coarse], dtype=np.int8)

    def compare(one: Ints, other: Ints) -> tuple[Ints, Ints]:
        """By candidate: in how many of these pairs of rows it is known, and in how many of those it differs."""
        first, second = candidates[one], candidates[other]
        both_known = (first != _MISSING) & (second != _MISSING)
        return both_known.sum(axis=0), (both_known & (first != second)).sum(axis=0)

    def chance_to_differ(rows: Ints) -> Floats:
        n_pairs, n_different = compare(rows[1:], rows[:-1])
        return n_different / np.maximum(n_pairs, 1)

    chance_in_all_rows = chance_to_differ(np.arange(len(codes)))
    follows = np.zeros((len(columns), len(columns)), dtype=bool)
    for place, column in enumerate(columns if coarse.size else ()):
        own = codes[:, place]
        rows = np.flatnonzero(own != _MISSING)
        chance = chance_in_all_rows if len(rows) == len(codes) else chance_to_differ(rows)
        in_order = rows[np.argsort(own[rows], kind="stable")]
        one, other = in_order[1:], in_order[:-1]
        if column.is_category or n_values[place] <= MAX_LEVELS:
            is_same_level = own[one] == own[other]
            one, other = one[is_same_level], other[is_same_level]
            borders = np.zeros(len(coarse))
        else:
            borders = n_values[coarse] - 1
        n_pairs, n_different = compare(one, other)
        by_chance = n_pairs * chance - borders
        follows[place, coarse] = (by_chance >= _EVIDENCE) & (n_different - borders <= _EXCEPTIONS * by_chance)
    return follows
