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
    """Keeps one column of each family among those in `order`: the most detailed, or the first among equals.

    Columns in `exempt` are kept whatever they repeat.
    """
    sample = data.take(sample_rows(len(data), _MAX_ROWS, seed=0))
    members = {index: [index] for index in order}  # by column that is kept: the columns that it stands for
    candidates = [index for index in order if index not in exempt]

    # Dummies become a category first, as that category may itself repeat another column.
    columns = dict(enumerate(data.columns))
    cells = {index: data.values[:, index] for index in order}
    sampled = {index: _with_nans(sample, index) for index in order}
    missing = dict(data.missing)
    for family in _dummy_families(sample, candidates):
        first, *others = family
        columns[first], cells[first] = _as_category(data, family)
        _, sampled[first] = _as_category(sample, family)
        missing.pop(first, None)
        for other in others:
            members[first] += members.pop(other)

    indices = [index for index in members if index not in exempt]
    compared_columns = [columns[index] for index in indices]
    compared_cells = [sampled[index] for index in indices]
    for repeat, original in _repeats(compared_columns, compared_cells):
        members[indices[original]] += members.pop(indices[repeat])

    reduced = Dataset(
        tuple(columns[index] for index in members),
        np.array([cells[index] for index in members]).T,
        {position: missing[index] for position, index in enumerate(members) if index in missing},
    )
    families = tuple(tuple(family) for family in members.values() if len(family) > 1)
    return CountedOnce(reduced, tuple(members), families)


def _with_nans(data: Dataset, index: int) -> Floats:
    """Gives the column's cells, with NaN in place of the stand-ins for missing ones."""
    if index not in data.missing:
        return data.values[:, index]
    return np.where(data.missing[index], np.nan, data.values[:, index])


def _holds(data: Dataset, index: int) -> Bools:
    """Marks the rows in which a yes/no column is yes, which is the higher of its two values."""
    cells = _with_nans(data, index)
    return np.asarray(cells == data.values[:, index].max())


def _dummy_families(data: Dataset, indices: Sequence[int]) -> list[list[int]]:
    """Finds among these columns the sets of yes/no columns that are the levels of one category."""
    holds = {index: _holds(data, index) for index in indices if _is_yes_or_no(data, index)}
    families = []
    for family, is_covered in _exclusive_sets(holds):
        is_complete = is_covered.mean() >= 1 - _EXCEPTIONS
        if _is_beyond_chance(family, holds, len(data)) and (is_complete or _stands_alone(family, holds, len(data))):
            families.append(family)
    return families


def _exclusive_sets(holds: dict[int, Bools]) -> list[tuple[list[int], Bools]]:
    """Divides the flags into sets in which no two hold in one row, and marks the rows that each set covers."""
    families: list[list[int]] = []
    covered: list[Bools] = []
    # Common levels go first, so that a rare one is judged against a family that covers most rows.
    for index in sorted(holds, key=lambda index: -holds[index].sum()):
        disjoint = [position for position, rows in enumerate(covered) if not (rows & holds[index]).any()]
        if not disjoint:
            families.append([index])
            covered.append(holds[index])
            continue
        fullest = max(disjoint, key=lambda position: covered[position].sum())
        families[fullest].append(index)
        covered[fullest] = covered[fullest] | holds[index]
    return list(zip(families, covered, strict=True))


def _is_beyond_chance(family: list[int], holds: dict[int, Bools], n_rows: int) -> bool:
    """Would these flags often have held together, if they were independent?"""
    shares = np.array([holds[index].mean() for index in family])
    # The sum of p × q over all pairs of shares is half of (the square of their sum, less the sum of their squares).
    overlaps_by_chance = n_rows * (shares.sum() ** 2 - shares @ shares) / 2
    # Among many rare flags, some set has no overlap by luck. The more sets there are, the more proof it takes.
    n_possible_sets = math.comb(len(holds), len(family))
    return bool(overlaps_by_chance >= _EVIDENCE + math.log(n_possible_sets))


def _stands_alone(family: list[int], holds: dict[int, Bools], n_rows: int) -> bool:
    """Does no flag of the family clearly exclude a flag outside it?

    That tells dummies from products that only one group of customers buys. Those exclude all the products of every
    other group, and not just the one of each that is in the family.
    """
    others = [index for index in holds if index not in family]
    inside = np.array([holds[index] for index in family], dtype=float)
    outside = np.array([holds[index] for index in others], dtype=float).reshape(-1, n_rows)
    overlaps = inside @ outside.T
    overlaps_by_chance = np.outer(inside.sum(axis=1), outside.mean(axis=1))
    excludes = (overlaps == 0) & (overlaps_by_chance >= _EVIDENCE)
    return not excludes.any()


def _is_yes_or_no(data: Dataset, index: int) -> bool:
    column = data.columns[index]
    cells = data.values[:, index]
    is_binary = column.flag or column.n_levels == 2
    return is_binary and cells.min() < cells.max()


def _as_category(data: Dataset, dummies: list[int]) -> tuple[Column, Floats]:
    """Makes one column, and its cells, with a level for each dummy. Rows in which none holds get a last level."""
    codes = np.full(len(data), float(len(dummies)))
    for level, index in enumerate(dummies):
        codes[_holds(data, index)] = level
    n_levels = int(codes.max()) + 1
    levels = tuple(str(level) for level in range(n_levels))
    return CodeColumn(data.columns[dummies[0]].name, levels=levels), codes


def _repeats(columns: Sequence[Column], cells: Sequence[Floats]) -> list[tuple[int, int]]:
    """Pairs the position of each column that adds nothing with that of the column that says it already."""
    if len(columns) < 2:
        return []
    codes = np.column_stack([_codes(column, values) for column, values in zip(columns, cells, strict=True)])
    n_values = codes.max(axis=0) + 1
    known = (codes != _MISSING).astype(np.float32)
    n_known = known.sum(axis=0)
    # Columns × columns: is the first known in most of the rows in which the second is?
    covers = known.T @ known >= _MOST * n_known
    follows = covers & (_copies(codes) | _coarser_versions(columns, codes))

    # The column with the most values is kept, then the fullest. A name goes before its code, whose order means nothing.
    is_code = [not column.is_category for column in columns]
    by_preference = np.lexsort((is_code, -n_known, -n_values))  # the last key counts first
    kept: list[int] = []
    repeats = []
    for position in by_preference.tolist():
        originals = np.flatnonzero(follows[kept, position])
        if originals.size:
            repeats.append((position, kept[originals[0]]))
        else:
            kept.append(position)
    return repeats


def _codes(column: Column, cells: Floats) -> Ints:
    """Numbers the values from 0. Unordered levels are numbered as they first appear, so spelling plays no part."""
    codes: Ints = pd.factorize(cells, sort=column.is_ranked)[0]
    return codes


def _copies(codes: Ints) -> Bools:
    """Says for each pair of columns whether they put the rows in the same order, or in the opposite one."""
    known = codes != _MISSING
    # Two columns that are zero in the same rows agree on all of those, so the other rows must agree by themselves.
    commonest = [_commonest(column_codes) for column_codes in codes.T]
    is_uncommon = known & (codes != commonest)
    all_ranks = _ranks(codes, known)
    uncommon_ranks = _ranks(codes, is_uncommon)

    copies = np.zeros((codes.shape[1], codes.shape[1]), dtype=bool)
    for start in range(0, len(copies), _BLOCK):
        block = slice(start, start + _BLOCK)
        # A correlation that cannot be told is NaN, so it counts neither as agreeing nor as differing.
        agree = _correlations(all_ranks[:, block], all_ranks, least_rows=_EVIDENCE) >= _SAME_ORDER
        differ_elsewhere = _correlations(uncommon_ranks[:, block], uncommon_ranks, least_rows=2) < _SAME_ORDER
        copies[block] = agree & ~differ_elsewhere
    return copies


def _commonest(codes: Ints) -> int:
    counts = np.bincount(codes[codes != _MISSING], minlength=1)
    return int(counts.argmax())


def _ranks(codes: Ints, is_included: Bools) -> Floats:
    """Gives each included cell's rank in its column, from 1. The other cells get 0."""
    return pd.DataFrame(codes).where(is_included).rank().fillna(0).to_numpy()


def _correlations(one: Floats, other: Floats, least_rows: int) -> Floats:
    """Gives the absolute correlation of each column of ranks in `one` with each in `other`, or NaN if it is unknown.

    Each pair is compared over the rows in which neither rank is 0. Products with indicators of those rows give
    every pair's sums at once, for r = (nΣxy − ΣxΣy) / √((nΣx² − (Σx)²)(nΣy² − (Σy)²)).
    """
    in_one = np.sign(one)
    in_other = np.sign(other)
    n_rows = in_one.T @ in_other
    one_sums = one.T @ in_other
    other_sums = in_one.T @ other
    one_spreads = n_rows * ((one**2).T @ in_other) - one_sums**2
    other_spreads = n_rows * (in_one.T @ other**2) - other_sums**2
    covariances = n_rows * (one.T @ other) - one_sums * other_sums
    can_tell = (n_rows >= least_rows) & (one_spreads > 0) & (other_spreads > 0)
    spreads = np.where(can_tell, one_spreads * other_spreads, np.nan)
    return np.asarray(np.abs(covariances) / np.sqrt(spreads))


def _coarser_versions(columns: Sequence[Column], codes: Ints) -> Bools:
    """Says for each pair of columns whether the second follows from the first.

    The rows are sorted by the first column. If the second follows from it, neighbouring rows agree on the second,
    except where the first moves on to its next level, or to its next bin.
    """
    # In a table that lists a few kinds of row many times, every column would follow from every other.
    codes = pd.DataFrame(codes).drop_duplicates().to_numpy()
    # Shuffled, so that the table's own order cannot make neighbours agree.
    codes = codes[np.random.default_rng(0).permutation(len(codes))]
    n_values = codes.max(axis=0) + 1
    coarse = np.flatnonzero(n_values <= MAX_LEVELS)
    follows = np.zeros((len(columns), len(columns)), dtype=bool)
    if not coarse.size:
        return follows
    coarse_codes = np.ascontiguousarray(codes[:, coarse], dtype=np.int8)

    chance_in_all_rows = _chance_to_differ(coarse_codes, np.arange(len(codes)))
    for position, column in enumerate(columns):
        column_codes = codes[:, position]
        rows = np.flatnonzero(column_codes != _MISSING)
        chance = chance_in_all_rows
        if len(rows) < len(codes):
            chance = _chance_to_differ(coarse_codes, rows)

        in_order = rows[np.argsort(column_codes[rows], kind="stable")]
        later = in_order[1:]
        earlier = in_order[:-1]
        if column.is_category or n_values[position] <= MAX_LEVELS:
            is_same_level = column_codes[later] == column_codes[earlier]
            later = later[is_same_level]
            earlier = earlier[is_same_level]
            n_borders = np.zeros(len(coarse))
        else:
            n_borders = n_values[coarse] - 1  # bins of a number must differ once at each border between them
        n_pairs, n_different = _compare_pairs(coarse_codes, later, earlier)
        mismatches = n_different - n_borders
        by_chance = n_pairs * chance - n_borders
        follows[position, coarse] = (by_chance >= _EVIDENCE) & (mismatches <= _EXCEPTIONS * by_chance)
    return follows


def _compare_pairs(codes: np.ndarray, rows: Ints, partners: Ints) -> tuple[Ints, Ints]:
    """Counts for each column the pairs of rows in which it is known, and those of them in which it differs."""
    first = codes[rows]
    second = codes[partners]
    both_known = (first != _MISSING) & (second != _MISSING)
    differs = both_known & (first != second)
    return both_known.sum(axis=0), differs.sum(axis=0)


def _chance_to_differ(codes: np.ndarray, shuffled_rows: Ints) -> Floats:
    """Estimates for each column how often it differs between two of these rows that are taken at random."""
    n_pairs, n_different = _compare_pairs(codes, shuffled_rows[1:], shuffled_rows[:-1])
    return n_different / np.maximum(n_pairs, 1)
