"""The flags for steps that keep rows or add columns. Each becomes a step as soon as its columns exist."""

import argparse
from collections.abc import Collection, Sequence
from pathlib import Path

from cubt_core.columns.names import name_among
from cubt_core.common import DataError, listing, quote
from cubt_core.preparing.formulas.syntax import columns_in, content_of
from cubt_core.preparing.offers.joins import best_match, join_of
from cubt_core.preparing.other_tables import Keys, OtherTable, table_name
from cubt_core.preparing.steps.base import Step
from cubt_core.preparing.steps.compute import name_and_formula, typed_formula
from cubt_core.preparing.steps.days_ago import DaysAgo
from cubt_core.preparing.steps.join import Join
from cubt_core.preparing.steps.keep import KeepRows, tested_column, typed_filters
from cubt_core.preparing.steps.tick_all import split_of
from cubt_core.preparing.table import text_of
from cubt_core.reading.cell_types import cell_type_of
from cubt_core.reading.table import Table, check_names


class RowFlags:
    """Holds the flags that have not become steps yet."""

    def __init__(self, options: argparse.Namespace, to_join: Sequence[OtherTable], notes: list[str]) -> None:
        self._notes = notes
        self._as_of = options.as_of
        self._joins = _with_keys(to_join, options.on or [])
        self._formulas = [name_and_formula(text) for text in options.compute or ()]
        self._days_ago = list(options.days_ago or ())
        self._splits = list(options.split or ())
        self._tests = list(options.keep or ())
        names = [name.casefold() for name, _ in self._formulas]
        if len(set(names)) < len(names):
            raise DataError("Two formulas have the same name. Give each its own.")

    def __bool__(self) -> bool:
        return bool(self._joins or self._formulas or self._days_ago or self._splits or self._tests)

    def next_columns(self, table: Table, made_later: Collection[str], taken: Collection[str]) -> list[Step]:
        """Gives the next steps that add columns to this table, or none if no flag can yet."""
        known = dict.fromkeys([*table.roles, *made_later])

        def exists(name: str) -> bool:
            return name_among(name, known) in table.roles

        join = self._next_join(table, [*table.roles, *taken])
        if join:
            return [join]
        ready = [pair for pair in self._formulas if all(exists(content_of(name)) for name in columns_in(pair[1]))]
        if ready:
            self._formulas.remove(ready[0])
            return [typed_formula(*ready[0], table.frame)]

        splits = dict.fromkeys(name_among(name, known) for name in self._splits if exists(name))
        dates = tuple(dict.fromkeys(name_among(name, known) for name in self._days_ago if exists(name)))
        self._splits = [name for name in self._splits if not exists(name)]
        self._days_ago = [name for name in self._days_ago if not exists(name)]
        steps: list[Step] = [split_of(name, table.frame[name]) for name in splits]
        return [*steps, DaysAgo(dates, self._as_of)] if dates else steps

    def _next_join(self, table: Table, taken: Collection[str]) -> Join | None:
        """A table whose keys repeat comes last. Another may lead to a better key, and if not, it is refused."""
        own = Keys.of("", table) if self._joins else None
        guesses = {}
        for other, keys in self._joins.items():
            if keys and name_among(keys[0], table.roles) in table.roles:
                del self._joins[other]
                return join_of(other, name_among(keys[0], table.roles), keys[1], taken)
            match = best_match(own, other.keys, is_asked_for=True) if own and not keys else None
            if match:
                guesses[other] = match
        if not guesses:
            return None
        other = max(guesses, key=lambda other: guesses[other][:3])
        del self._joins[other]
        _, _, _, key, other_key = guesses[other]
        by = quote(key) if key == other_key else f"{quote(key)} = {quote(other_key)}"
        self._notes.append(f"{by} was taken as the key of {quote(other.name)}. --on names another.")
        return join_of(other, key, other_key, taken)

    def filters(self, table: Table, made_later: Collection[str]) -> list[KeepRows]:
        """Gives the tests of this table's columns."""
        known = dict.fromkeys([*table.roles, *made_later])
        tested = {text: tested_column(text, known) for text in self._tests}
        texts = [text for text, parts in tested.items() if parts and parts[0] in table.roles]
        self._tests = [text for text in self._tests if text not in texts]
        return filters_of(texts, table)

    def check_none_left(self, table: Table) -> None:
        """Says why the first of those that are left cannot run on the final table."""
        for other, keys in self._joins.items():
            check_names(keys[:1] if keys else (), table.frame.columns)
            raise DataError(
                f"No key matches one of {quote(other.name)}, whose columns are {listing(other.names, 12)}. "
                "Name the keys with --on."
            )
        for name, formula in self._formulas:
            typed_formula(name, formula, table.frame)
        check_names([*self._days_ago, *self._splits], table.frame.columns)
        filters_of(self._tests, table)


def tables_to_join(options: argparse.Namespace, tables: Sequence[OtherTable]) -> list[OtherTable]:
    """`tables` are the file's other sheets, and then the files of `--join`."""
    by_name = {other.name: other for other in tables}
    wanted = []
    for text in options.join or ():
        name = name_among(table_name(text), by_name)
        if name not in by_name:
            sheets = f" The tables at hand are {listing(by_name)}." if by_name else ""
            raise DataError(
                f"{quote(text, 200)} is neither a file nor another sheet of {Path(options.file).name}.{sheets}"
            )
        if by_name[name] in wanted:
            raise DataError(f"Two tables of --join are called {quote(name)}. Rename one.")
        wanted.append(by_name[name])
    return wanted


def _with_keys(tables: Sequence[OtherTable], texts: Sequence[str]) -> dict[OtherTable, tuple[str, str] | None]:
    """Each KEY or KEY=KEY goes to the first table that has no keys yet, and has that column."""
    keys: dict[OtherTable, tuple[str, str] | None] = dict.fromkeys(tables)
    for text in texts:
        key, _, other_key = (part.strip() for part in text.partition("="))
        other_key = other_key or key
        free = [other for other, chosen in keys.items() if chosen is None]
        having = [other for other in free if name_among(other_key, other.names) in other.names]
        if not having:
            columns = f" {quote(free[0].name)} has {listing(free[0].names, 12)}." if free else ""
            raise DataError(f"For --on {quote(text)}, no table of --join is left that has {quote(other_key)}.{columns}")
        keys[having[0]] = (key, other_key)
    return keys


def filters_of(texts: list[str], table: Table) -> list[KeepRows]:
    def levels_of(name: str) -> list[str]:
        if cell_type_of(table.frame[name]) != "text":
            return []
        return [text_of(level) for level in table.frame[name].value_counts().index]

    filters = typed_filters(texts, table.roles, levels_of)
    for step in filters:
        levels = levels_of(step.column)
        unknown = [value for value in step.values if levels and value not in levels]
        if unknown and step.test in ("=", "!="):
            raise DataError(
                f"{quote(step.column)} has no level {listing(unknown)}. Its levels are {listing(levels, 12)}."
            )
    return filters
