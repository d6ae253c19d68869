"""What a model remembers of a column, and how a column's cells become numbers."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from pandas.api import types

from cubt_core.common import Bools, DataError, Floats, count, quote
from cubt_core.reading.cell_types import CellType, cell_type_of
from cubt_core.reading.cells.codes import numeric_codes
from cubt_core.reading.cells.levels import level_key
from cubt_core.reading.cells.ordered import answer_order
from cubt_core.reading.spelling import Spelling

MAX_LEVELS = 40
_EPOCH = pd.Timestamp(0, unit="s", tz="UTC")


@dataclass(frozen=True)
class Column:
    """Dates are whole seconds since 1970 (UTC); categories are positions in `levels`."""

    name: str
    kind: CellType = "number"
    fill: float = 0.0  # stands in for a missing cell: the median, or the commonest of unordered levels
    has_missing: bool = False
    levels: tuple[str, ...] = ()
    pooled: bool = False  # the rarest levels share one last, nameless level
    ordered: bool = False  # `levels` runs from lowest to highest
    whole: bool = False  # every number is whole, and so is every cut
    flag: bool = False  # there are just two whole numbers, one apart
    spelling: Spelling = field(default_factory=Spelling)

    @property
    def is_category(self) -> bool:
        return self.kind not in ("number", "date")

    @property
    def is_ranked(self) -> bool:
        """Is it cut between neighbouring values? Two levels are neighbours however they are spelt."""
        return not self.is_category or self.ordered or self.n_levels == 2

    @property
    def n_levels(self) -> int:
        return len(self.levels) + self.pooled

    @property
    def unseen(self) -> int:
        """The level that an unknown one counts as."""
        return len(self.levels) if self.pooled else int(self.fill)

    @property
    def positions(self) -> dict[str, int]:
        """Every spelling of a level that was seen, and every mark for missing, with the level that it counts as."""
        listed = {level: index for index, level in enumerate(self.levels)}
        variants = [*((code, None) for code in self.spelling.missing), *self.spelling.variants]
        return {
            cell: int(self.fill) if level is None else listed.get(level, self.unseen) for cell, level in variants
        } | listed

    def show(self, value: float) -> str:
        """A value as the user would write it, with no rounding."""
        if self.is_category:
            return self.levels[int(value)] if value < len(self.levels) else "(other)"
        if self.kind == "date":
            return str(np.datetime64(int(value), "s")).replace("T", " ").removesuffix(" 00:00:00")
        return number_text(value)


def number_text(value: float) -> str:
    """The shortest text that reads back as exactly this number."""
    if 1e-4 <= abs(value) < 1e16:  # the usual case, in which Python's own way is the same and far quicker
        return repr(float(value)).removesuffix(".0")
    if value == 0 or 1e-9 <= abs(value) < 1e16:
        return np.format_float_positional(value + 0.0, trim="-")
    return repr(float(value))


def level_text(value: object) -> str:
    """One spelling per level, so that 2 and 2.0 are the same code."""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    return number_text(float(value)) if isinstance(value, float | np.floating) else str(value)


def as_numbers(cells: pd.Series, kind: CellType) -> Floats:
    """A number or date column as floats, with NaN for missing cells."""
    if kind == "date":
        moments = pd.to_datetime(cells, errors="coerce", utc=True, format="ISO8601")
        converted = (moments.dt.floor("s").dt.as_unit("s") - _EPOCH).dt.total_seconds()
    elif types.is_datetime64_any_dtype(cells):
        raise DataError(f"Column {quote(cells.name)} holds dates, but the model expects numbers.")
    else:
        converted = cells if types.is_numeric_dtype(cells) else pd.to_numeric(cells, errors="coerce")
    numbers: Floats = np.ascontiguousarray(converted.to_numpy(dtype=np.float64, na_value=np.nan))
    if converted is not cells and (unread := cells[np.isnan(numbers) & cells.notna()]).size:
        raise DataError(
            f"Column {quote(cells.name)} should hold {kind}s but holds {quote(unread.iloc[0])}. "
            "Correct the cell, or leave it empty."
        )
    if infinite := int(np.isinf(numbers).sum()):
        raise DataError(
            f"Column {quote(cells.name)} holds {count(infinite, 'infinite value')} (inf). "
            "Replace infinity with a number or a missing value."
        )
    return numbers


def level_counts(cells: pd.Series) -> pd.Series:
    """Rows per level, commonest first and by name among equals."""
    codes, names = factorize(cells)
    counts = pd.Series(np.bincount(codes[codes >= 0], minlength=len(names)), index=names)
    return counts.groupby(level=0).sum().sort_values(ascending=False, kind="stable")


def describe(name: str, cells: pd.Series, spelling: Spelling | None = None) -> Column:
    column, spelling = _describe_cells(name, cells), spelling or Spelling()
    "".join([name, *column.levels]).encode()  # half a character must fail here, not when it is printed
    if spelling.tick and "false" in column.levels:
        column = replace(column, fill=float(column.levels.index("false")))
    # Other cells go where an unseen level goes, and the model need not hold their text.
    variants = [(cell, level) for cell, level in spelling.variants if level in column.levels or level is None]
    if column.pooled:  # a rare level must not be taken later for a listed one that it resembles
        keys = set(map(level_key, column.levels))
        variants += [(rare, rare) for rare in level_counts(cells).index[MAX_LEVELS:] if level_key(rare) in keys]
    spelling = replace(spelling, variants=tuple(variants) if column.is_category else ())
    if column.kind == "date" and isinstance(cells.dtype, pd.DatetimeTZDtype):
        spelling = replace(spelling, zoned=True)
    return replace(column, spelling=spelling)


def _describe_cells(name: str, cells: pd.Series) -> Column:
    kind = cell_type_of(cells)
    if kind in ("number", "date"):
        return _describe_numbers(name, kind, as_numbers(cells, kind))
    counts, has_missing = level_counts(cells), bool(cells.isna().any())
    if counts.empty:
        return Column(name, has_missing=True)
    if order := _level_order(cells, counts.index):
        so_far = counts.reindex(order, fill_value=0).to_numpy().cumsum()
        median = float(np.searchsorted(so_far, so_far[-1] / 2))
        return Column(name, kind, median, has_missing, tuple(order), ordered=True)
    # Case is ignored so that "no" comes before "Yes", as 0 comes before 1.
    levels = tuple(sorted(counts.index[:MAX_LEVELS], key=float if kind == "code" else str.casefold))
    commonest = float(counts[list(levels)].argmax())
    return Column(name, kind, commonest, has_missing, levels, len(counts) > MAX_LEVELS)


def _describe_numbers(name: str, kind: CellType, numbers: Floats) -> Column:
    present = numbers[~np.isnan(numbers)]
    if not present.size:
        return Column(name, kind, has_missing=True)
    present.partition(middle := (present.size - 1) // 2)
    median = float(present[middle])
    whole = kind == "number" and not (present[:100] % 1).any() and not (present % 1).any()
    flag = whole and bool(present.max() / 2 - present.min() / 2 == 0.5 and abs(median) < 2**52)
    return Column(name, kind, median, present.size < numbers.size, whole=whole, flag=flag)


def _level_order(cells: pd.Series, levels: pd.Index) -> list[str] | None:
    """A Categorical says for itself whether it has an order."""
    if isinstance(cells.dtype, pd.CategoricalDtype):
        return list(dict.fromkeys(map(level_text, cells.cat.categories))) if cells.cat.ordered else None
    return answer_order(levels)


def encode(column: Column, cells: pd.Series) -> tuple[Floats, Bools]:
    """The cells as numbers with stand-ins in place, and which cells were missing."""
    if not column.is_category:
        numbers = as_numbers(cells, column.kind)
        missing = np.isnan(numbers)
        if column.kind == "number" and column.spelling.missing:
            missing |= np.isin(numbers, numeric_codes(column.spelling.missing))
        return (np.where(missing, column.fill, numbers) if missing.any() else numbers), missing
    codes, names = factorize(cells)
    position = column.positions
    if column.kind == "boolean":
        names = [name if name in position else {"1": "true", "0": "false"}.get(name, name.lower()) for name in names]
    lookup = np.array([*(position.get(name, column.unseen) for name in names), column.fill], dtype=float)
    return lookup[codes], codes < 0


def factorize(cells: pd.Series) -> tuple[np.ndarray, list[str]]:
    try:
        codes, distinct = pd.factorize(cells)
    except TypeError as error:
        raise DataError(f"Column {quote(cells.name)} holds lists or other nested values. Drop it.") from error
    return codes, [level_text(value) for value in distinct]
