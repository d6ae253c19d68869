"""What text, yes/no and numeric codes share: a rule sends a set of their levels to one side."""

import json
import re
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.columns.decimals import widened
from cubt_core.columns.dialect import Dialect
from cubt_core.columns.kinds.base import Column, Condition, NewCells
from cubt_core.columns.levels import MAX_LEVELS, factorize, level_counts, level_text
from cubt_core.common import Bools, Floats
from cubt_core.reading.cells.levels import level_key
from cubt_core.reading.cells.ordered import answer_order
from cubt_core.reading.cells.text import as_strings, as_text, trimmed
from cubt_core.reading.spelling import Spelling

_MAX_LISTED = 4  # levels. A rule with more names the other side's, if those are fewer.


class Category(Column):
    role = "category"
    is_category = True
    equals: ClassVar[str] = "is"  # in a rule on a single level

    @staticmethod
    def sort_key(level: str) -> Any:
        """Case is ignored, so that "no" comes before "Yes" as 0 comes before 1."""
        return level.casefold()

    @classmethod
    def describe(cls, name: str, cells: pd.Series, spelling: Spelling) -> Self:
        counts = level_counts(cells)
        has_missing = bool(cells.isna().any())
        order = _level_order(cells, counts.index)
        if order:
            off_scale = tuple((level, None) for level in counts.index if level not in order)  # such as "Don't know"
            spelling = replace(spelling, variants=spelling.variants + off_scale)
            has_missing = has_missing or bool(off_scale)
            rows_so_far = counts.reindex(order, fill_value=0).to_numpy().cumsum()
            median = np.searchsorted(rows_so_far, rows_so_far[-1] / 2)
            column = cls(name, float(median), has_missing, tuple(order), ordered=True)
        else:
            levels = sorted(counts.index[:MAX_LEVELS], key=cls.sort_key)
            commonest = counts[levels].argmax()
            column = cls(name, float(commonest), has_missing, tuple(levels), pooled=len(counts) > MAX_LEVELS)
        if spelling.tick and "false" in column.levels:
            column = replace(column, fill=float(column.levels.index("false")))

        # Variants of other levels go where an unseen level goes, and the model need not hold their text.
        variants = [(cell, level) for cell, level in spelling.variants if level is None or level in column.levels]
        if column.pooled:
            # A rare level must not be taken later for a listed one that it resembles.
            listed = set(map(level_key, column.levels))
            variants += [(rare, rare) for rare in counts.index[MAX_LEVELS:] if level_key(rare) in listed]
        return replace(column, spelling=replace(spelling, variants=tuple(variants)))

    def weighted(self, values: Floats, weights: Floats) -> Self:
        if self.ordered:
            return super().weighted(values, weights)
        if self.spelling.tick:
            return self
        by_level = np.bincount(values.astype(int), weights, minlength=self.n_levels)
        return replace(self, fill=float(by_level[: len(self.levels)].argmax()))

    @property
    def unseen(self) -> int:
        """Gives the level that an unknown one counts as."""
        return len(self.levels) if self.pooled else int(self.fill)

    @property
    def positions(self) -> dict[str, int]:
        """Maps each known spelling of a level, and each mark for missing, to the level that it counts as."""
        listed = {level: position for position, level in enumerate(self.levels)}
        positions = dict.fromkeys(self.spelling.missing, int(self.fill))
        for cell, level in self.spelling.variants:
            positions[cell] = int(self.fill) if level is None else listed.get(level, self.unseen)
        return positions | listed

    def standard_spelling(self, cell: str) -> str:
        """Respells a cell that is none of the known spellings."""
        return cell

    def encode(self, cells: pd.Series) -> tuple[Floats, Bools]:
        codes, distinct = factorize(cells)
        positions = self.positions
        known = [cell if cell in positions else self.standard_spelling(cell) for cell in distinct]
        values = [positions.get(cell, self.unseen) for cell in known]
        # A missing cell has the code -1, and so takes the last entry.
        no_answers = {cell for cell, level in self.spelling.variants if level is None} - set(self.levels)
        is_missing = np.array([*(cell in no_answers for cell in distinct), True])
        return np.array([*values, self.fill], dtype=float)[codes], is_missing[codes]

    def unseen_cells(self, cells: pd.Series) -> Bools:
        """Says which cells hold a level that the model has no name for."""
        codes, distinct = factorize(cells)
        positions = self.positions
        is_unseen = [cell not in positions and self.standard_spelling(cell) not in positions for cell in distinct]
        return np.array([*is_unseen, False])[codes]

    def fault(self) -> str | None:
        if self.fill not in range(len(self.levels)):
            return "a column's stand-in is not one of its levels"
        if self.whole or self.flag:
            return "only numbers can be whole"
        if self.ordered and self.pooled:
            return "only listed levels have an order"
        return None

    @property
    def is_ranked(self) -> bool:
        """Two levels are neighbours however they are spelt."""
        return self.ordered or self.n_levels == 2

    def meets(self, condition: Condition, value: float) -> bool:
        return int(value) in condition.levels

    def show(self, value: float) -> str:
        return self.levels[int(value)] if value < len(self.levels) else "(other)"

    def worded(self, condition: Condition) -> str:
        if self.pooled:  # the nameless level's side can only be described by what it lacks
            is_negated = self.unseen in condition.levels
        else:
            is_negated = len(condition.levels) > max(_MAX_LISTED, self.n_levels / 2)
        named = [
            level_in_rule(level)
            for position, level in enumerate(self.levels)
            if (position in condition.levels) != is_negated
        ]
        if len(named) == 1 and not is_negated:
            return f"{self.name} {self.equals} {_lone_level(named[0])}"
        operator = "not in" if is_negated else "in"
        return f"{self.name} {operator} {{{', '.join(named)}}}"

    def worded_on_branch(self, side: Condition, arriving: Condition, is_brief: bool) -> str:
        levels = sorted(side.levels)
        others = sorted(arriving.levels - side.levels)
        is_run = self.ordered and len(levels) > 2 and levels[-1] - levels[0] == len(levels) - 1
        if is_run:
            return f"{self.show(levels[0])} to {self.show(levels[-1])}"

        prefix = ""
        if 0 < 2 * len(others) < len(levels):
            prefix = "not "
            levels = others
        names = [self.readable(level) for level in levels]
        n_listed = _MAX_LISTED - 2 if is_brief else _MAX_LISTED
        if len(names) > n_listed + 1:
            return f"{prefix}{', '.join(names[:n_listed])} or {len(names) - n_listed} more"
        if len(names) > 1:
            return f"{prefix}{', '.join(names[:-1])} or {names[-1]}"
        return prefix + "".join(names)

    def arrow_plain(self, cells: pd.Series) -> pa.Array:
        text = pc.utf8_trim(pa.array(cells, from_pandas=True).cast(pa.string()), " ")
        return pc.if_else(pc.equal(text, ""), None, text)

    def _plain_levels(self) -> dict[str, str | None]:
        """Gives the trimmed cells that count as another level, or as missing."""
        known = {cell.strip(" "): level and level.strip(" ") for cell, level in self.spelling.variants}
        return dict.fromkeys(["", *self.spelling.missing]) | known

    def sql_plain(self, dialect: Dialect) -> str:
        text = f"TRIM({dialect.as_text(self._sql_cell(dialect))})"
        cells_by_level: dict[str | None, list[str]] = {}
        for cell, level in self._plain_levels().items():
            cells_by_level.setdefault(level, []).append(cell)
        cases = []
        for level, cells in cells_by_level.items():
            cases.append(f"WHEN {text} IN ({dialect.texts(cells)}) THEN {dialect.text(level) if level else 'NULL'}")
        return f"CASE {' '.join(cases)} ELSE {text} END"

    def polars_plain(self, cells: Any, dtype: Any) -> Any:
        return self.polars_values(cells, dtype).cast(str).str.strip_chars(" ").replace(self._plain_levels())

    def cells_to_list(self, condition: Condition) -> tuple[list[str], bool]:
        """Gives the cells that a database's test must list, and whether the condition holds for all others.

        Unseen levels cannot be listed, so the side that they do not take is.
        """
        is_negated = self.unseen in condition.levels
        cells = [cell for cell, position in self.positions.items() if (position in condition.levels) != is_negated]
        return cells, is_negated

    @abstractmethod
    def sql_operands(self, cells: list[str], dialect: Dialect) -> tuple[str, list[str]]:
        """Says what to compare, and these cells as literals."""

    def sql_tests(self, condition: Condition, dialect: Dialect) -> list[str]:
        cells, is_negated = self.cells_to_list(condition)
        value, literals = self.sql_operands(cells, dialect)
        operator = "NOT IN" if is_negated else "IN"
        test = f"{value} {operator} ({', '.join(literals)})"
        if condition.takes_missing:
            test = f"({test} OR {value} IS NULL)"
        return [test]

    def polars_is_in(self, cells: Any, listed: list[str]) -> Any:
        return cells.cast(str).is_in(listed)

    def polars_test(self, condition: Condition, cells: Any, dtype: Any) -> Any:
        listed, is_negated = self.cells_to_list(condition)
        test = self.polars_is_in(self.polars_values(cells, dtype), listed)
        if is_negated:
            test = ~test
        return test.fill_null(condition.takes_missing)


def _level_order(cells: pd.Series, levels: pd.Index) -> list[str] | None:
    """A Categorical says for itself whether it has an order."""
    if not isinstance(cells.dtype, pd.CategoricalDtype):
        return answer_order(levels)
    if not cells.cat.ordered:
        return None
    return list(dict.fromkeys(map(level_text, widened(pd.Series(cells.cat.categories)))))


def level_in_rule(level: str) -> str:
    """Quotes a level only where the bare name would run into its neighbours."""
    needs_quotes = not level or level != level.strip() or re.search(r'[,{}"\x00-\x1f]', level)
    return json.dumps(level, ensure_ascii=False) if needs_quotes else level


def _lone_level(spelt: str) -> str:
    """With no braces around it, a level must not run on into the rest of the rule."""
    runs_on = not spelt.startswith('"') and re.search(r"^not | and | or missing$|^[^(]*\)", spelt)
    return json.dumps(spelt, ensure_ascii=False) if runs_on else spelt


def with_known_levels(column: Category, new: NewCells) -> pd.Series:
    """A cell that the model knows counts as it did then, even if this file's reader took it for a missing one."""
    level_of = dict(column.spelling.variants) | {level: level for level in column.levels}
    written = as_text(new.written)
    cells = as_strings(new.read)
    for text in (trimmed(written).to_pandas(), written.to_pandas()):
        cells = cells.mask(text.isin(list(level_of)), text.map(level_of))
    return cells


def respelt(column: Category, cells: pd.Series, key: Callable[[str], str]) -> tuple[pd.Series, dict[str, str]]:
    """A new spelling becomes the one level that has the same `key`. Also gives those spellings, with their levels."""
    levels_by_key = defaultdict(set)
    for level in column.levels:
        levels_by_key[key(level)].add(level)
    for cell, read_as in column.spelling.variants:
        if read_as is not None:
            levels_by_key[key(cell)].add(read_as)

    _, distinct = factorize(cells)
    known = column.positions
    changes = {}
    for cell in distinct:
        alike = levels_by_key[key(cell)]
        if cell not in known and cell not in alike and len(alike) == 1:
            changes[cell] = min(alike)
    return with_cells_replaced(cells, changes), changes


def with_cells_replaced(cells: pd.Series, changes: dict[str, str]) -> pd.Series:
    """Gives the cells as text, if any of them changes."""
    if not changes:
        return cells
    codes, distinct = factorize(cells)
    # A missing cell has the code -1, and so takes the last entry.
    lookup = np.array([*(changes.get(cell, cell) for cell in distinct), None], dtype=object)
    return as_strings(pd.Series(lookup[codes], index=cells.index, name=cells.name))
