"""What rolling up and pivoting share: they make one row for each value of an identifier."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Self

import narwhals.stable.v2 as nw
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.columns.dialect import Dialect
from cubt_core.columns.kinds.base import Column
from cubt_core.columns.kinds.text import TextColumn
from cubt_core.common import DataError, count, listing, quote, unused_names
from cubt_core.notes import Kind, Note, Quoted, Remedy, add_new
from cubt_core.preparing.steps.aggregates import KEY, Aggregate, Aggregates, merged, whole_summary
from cubt_core.preparing.steps.base import Columns, Output, Step, TypedPieces, select
from cubt_core.preparing.steps.figures import Aggregated, Figure, OnlyValue, SqlAggregated
from cubt_core.preparing.table import Frame, SqlTable, TypedTable, alias, as_identifiers, text_of
from cubt_core.reading.cell_types import cell_type_of
from cubt_core.reading.roles import Role
from cubt_core.reading.table import Table, check_names
from cubt_core.reading.words import words_of

_MAX_CARRIED = 100
_SAMPLE = 200_000  # rows, for finding the columns that come along
_SHORT_FORMS = {"cust": "customer", "emp": "employee", "acct": "account"}
_NOT_NOUNS = {"id", "no", "nr", "num", "number", "code", "key", "name", "column", "master", "unique", "uuid", "email"}
_NOT_NOUNS |= {"e", "mail", "address", "billing"}
_FOREIGN_CUSTOMERS = ("kund", "klant", "klient", "cliente", "asiakas")


@dataclass(frozen=True)
class Grouping(Step):
    by: str
    carried: tuple[str, ...] = ()  # columns with one value for each identifier, which come along
    any_case: bool = field(default=False, kw_only=True)  # identifiers that differ only in case are one
    placeholders: tuple[str, ...] = field(default=(), kw_only=True)  # identifiers such as 0, which stand for nobody

    rank = 9
    changes_rows = True

    @property
    def noun(self) -> str:
        """Says what a row of the result is: "customer" for CustomerID, and "country" for Country."""
        words = [word for word in words_of(self.by) if word.isalpha() and word not in _NOT_NOUNS]
        if not words or words[-1].startswith(_FOREIGN_CUSTOMERS):
            return "customer"
        word = words[-1].removesuffix("id") if len(words[-1]) > 5 else words[-1]
        return _SHORT_FORMS.get(word, word)

    @property
    def identifiers(self) -> tuple[str, ...]:
        return (self.by,)

    @property
    def roles(self) -> dict[str, Role]:
        return {self.by: "identifier"}

    @abstractmethod
    def _wanted(self) -> list[tuple[str, Figure]]:
        """Lists the figures, each with the name that it has unless that is taken."""

    @cached_property
    def adds(self) -> tuple[str, ...]:
        return unused_names((name for name, _ in self._wanted()), taken=[self.by])

    def _figures(self) -> dict[str, Figure]:
        """Gives each column of the result but the identifier."""
        figures = {name: figure for name, (_, figure) in zip(self.adds, self._wanted(), strict=True)}
        return figures | {name: OnlyValue(name) for name in self.carried}

    def _row_columns(self, columns: Columns) -> Columns:
        """Adds any columns of its own that the figures are made of."""
        return columns

    def _on_identifiers(self) -> list[str]:
        """Gives sentences on how the identifiers are told apart."""
        parts = ["Case makes no difference to it."] if self.any_case else []
        if self.placeholders:
            parts.append(f"No {self.noun}: {listing(self.placeholders)}.")
        return parts

    def outputs(self, columns: Columns) -> list[Output]:
        figures, columns = self._figures(), self._row_columns(columns)
        return [figures[name].output(name, columns) for name in self.adds]

    def columns_after(self, columns: Columns) -> Columns:
        columns = self._row_columns(columns)
        made = {name: figure.output(name, columns).column for name, figure in self._figures().items()}
        return {self.by: TextColumn(self.by), **made}

    def carrying(self, names: Collection[str]) -> Self:
        return replace(self, carried=tuple(name for name in self.carried if name in names))

    def planned(self, table: Callable[[], Table]) -> Self:
        frame, roles = table().frame, table().roles
        step = replace(self, carried=())
        check_names(step.inputs, frame.columns)
        step = step.with_levels(frame)
        step.check()
        if are_addresses(frame[self.by]) and not self.legacy:
            step = replace(step, any_case=True)

        taken = {name.casefold() for name in (*step.inputs, *step.adds)}
        others = [name for name, role in roles.items() if role != "constant" and name.casefold() not in taken]
        if not others:
            return step
        rows = frame[:_SAMPLE]
        if self.placeholders:
            rows = rows[~rows[self.by].map(text_of, na_action="ignore").isin(self.placeholders)]
        most_values = rows.groupby(step.by, observed=True)[others].nunique().max()
        return replace(step, carried=tuple(name for name in others if most_values[name] == 1)[:_MAX_CARRIED])

    @abstractmethod
    def with_levels(self, frame: pd.DataFrame) -> Self:
        """Learns its levels and decimals from the rows that it is given."""

    # Running it

    def keys_in(self, table: TypedTable) -> nw.Expr:
        """Gives each row's group, which is missing for a row that has none."""
        return self._as_groups(table.identifiers(self.by), table.columns[self.by])

    def _as_groups(self, identifiers: nw.Expr, column: Column) -> nw.Expr:
        if self.any_case and not column.is_number:
            identifiers = identifiers.cast(nw.String).str.to_lowercase()
        if not self.placeholders:
            return identifiers
        is_placeholder = identifiers.cast(nw.String).is_in(self._spelt_placeholders()).fill_null(False)
        return nw.when(~is_placeholder).then(identifiers)

    def _spelt_placeholders(self) -> list[str]:
        texts = [text.lower() if self.any_case else text for text in self.placeholders]
        return [spelt for text in texts for spelt in (text, f"{text}.0")]

    def _counted_rows(self, table: TypedTable) -> TypedTable:
        """Adds the `_row_columns`, and takes the identifier from the rows that must not count."""
        return table

    def _expressions(self, columns: Columns, figures: dict[str, Figure]) -> tuple[dict[str, nw.Expr], Aggregates]:
        """Gives the figures from a summary, by their aliases, and the aggregates which that summary needs."""
        aggregates: dict[Aggregate, str] = {}

        def column_of(aggregate: Aggregate) -> nw.Expr:
            return nw.col(aggregates.setdefault(aggregate, f"aggregate_{len(aggregates)}"))

        summary = Aggregated(columns, column_of)
        return {alias(name): figure.expression(summary) for name, figure in figures.items()}, aggregates

    def _finished(self, summary: Frame, figures: dict[str, nw.Expr]) -> Frame:
        # The rows without an identifier go last, as they may hold the table's latest date.
        key = alias(self.by)
        return summary.select(**{key: nw.col(KEY)}, **figures).filter(~nw.col(key).is_null())

    def _frame_after(self, table: TypedTable) -> Frame:
        table = self._counted_rows(table)
        figures, aggregates = self._expressions(table.columns, self._figures())
        can_merge = all(aggregate.function != "distinct" for aggregate in aggregates)
        if not can_merge or self.by not in table.untrimmed_keys:
            return self._finished(whole_summary(table, self.keys_in(table), aggregates), figures)
        # Trimming text takes an engine longer than grouping does. So it trims each distinct identifier only once.
        by_spelling = whole_summary(table, table.untrimmed_keys[self.by], aggregates)
        column = table.columns[self.by]
        groups = self._as_groups(as_identifiers(nw.col(KEY), column, nw.String), column)
        return self._finished(merged(by_spelling.with_columns(groups.alias(KEY)), aggregates), figures)

    def apply(self, table: TypedTable) -> TypedTable:
        return TypedTable(self._frame_after(table), self.columns_after(table.columns), others=table.others)

    def run(self, pieces: TypedPieces, notes: list[Note]) -> Iterator[TypedTable]:
        tallies: Counter[str] = Counter()
        tables = iter(pieces())
        first = next(tables)

        def tallied() -> Iterator[TypedTable]:
            for table in chain([first], tables):
                self._tally(table, tallies)
                yield table

        findings: list[Note] = []
        frame, remarks = self._grouped(tallied(), first, tallies, findings)
        if not len(frame):
            reason = f"none has a {quote(self.by)}" if tallies["anonymous"] == tallies["rows"] else "all are left out"
            raise DataError(f"No row is left, as {reason}.")
        n_rows = tallies["rows"] - tallies["anonymous"] - tallies["left out"]
        facts = {"rows": count(n_rows, "row"), "things": count(len(frame), self.noun)}
        wording = " ".join(["{rows} became {things}, by {column}.", *remarks])
        identifiers = frame[alias(self.by)].to_arrow()
        add_new(notes, [Note(Kind.PREPARED, wording, [self.by], facts), *findings, *self._notes(tallies)])
        add_new(notes, self._alike_but_for_case(identifiers))
        ordered = nw.from_native(frame.to_native().take(_in_natural_order(identifiers)))
        yield TypedTable(ordered, self.columns_after(first.columns), others=first.others)

    def _alike_but_for_case(self, identifiers: pa.Array) -> list[Note]:
        if not pa.types.is_string(identifiers.type):
            return []
        lower = pc.utf8_lower(identifiers)
        counts = pc.value_counts(lower)
        repeated = counts.filter(pc.greater(counts.field("counts"), 1)).field("values")
        if not len(repeated):
            return []
        example = sorted(identifiers.filter(pc.equal(lower, pc.min(repeated))).to_pylist())
        wording = "{column} has {names} in several cases, such as {spellings}. Each spelling counts by itself."
        facts = {"names": count(len(repeated), "identifier"), "spellings": Quoted(example)}
        return [Note(Kind.WARNING, wording, [self.by], facts, remedy=Remedy.ANY_CASE)]

    @abstractmethod
    def _grouped(
        self, tables: Iterator[TypedTable], first: TypedTable, tallies: Counter[str], notes: list[Note]
    ) -> tuple[Frame, list[str]]:
        """Gives the result for the pieces of a table in memory, and any sentences for the first note on it."""

    def _tests(self, table: TypedTable) -> dict[str, nw.Expr]:
        return {"anonymous": self.keys_in(table).is_null()}

    def _sql_rows(self, table: SqlTable, group: str) -> tuple[str, dict[str, str]]:
        """Does in SQL what `_counted_rows` does. It gives the group, and the `_row_columns` that it adds."""
        return group, {}

    def sql(self, table: SqlTable) -> str:
        """An inner query reads each cell once, and the outer one aggregates."""
        dialect = table.dialect
        quoted = dialect.identifier
        group = table.identifiers(self.by)
        if self.any_case and not table.columns[self.by].is_number:
            group = f"LOWER({group})"
        if self.placeholders:
            placeholders = dialect.texts(self._spelt_placeholders())
            group = f"CASE WHEN {dialect.as_text(group)} NOT IN ({placeholders}) THEN {group} END"
        group, own_cells = self._sql_rows(table, group)

        keys = {name: f"cubt_key_{position}" for position, name in enumerate(dict.fromkeys(self.identifiers))}
        cells = [f"{group if name == self.by else table.identifiers(name)} AS {key}" for name, key in keys.items()]
        values = {name: table[name] for name in self.reads} | own_cells
        cells += [f"{value} AS {quoted(name)}" for name, value in values.items()]
        inner = select(cells, f"FROM {table.name}")

        rows = SqlTable("plain_rows", self._row_columns(table.columns), frozenset(), dialect)
        summary = SqlAggregated(rows.columns, lambda aggregate: aggregate.sql(rows, keys), dialect)
        items = [f"{keys[self.by]} AS {quoted(self.by)}"]
        items += [f"{figure.sql(summary)} AS {quoted(name)}" for name, figure in self._figures().items()]
        grouped = select(items, f"FROM (\n{inner}\n  ) AS {rows.name}\n  GROUP BY 1")
        return f"  SELECT * FROM (\n{grouped}\n  ) AS grouped\n  WHERE {quoted(self.by)} IS NOT NULL"

    def sql_caveats(self, dialect: Dialect) -> list[str]:
        if self.any_case and dialect.name == "sqlite":
            return [
                f"SQLite ignores the case of only the letters A to Z. Put any others in {quote(self.by)} in lower case."
            ]
        return []

    def sql_after(self, table: SqlTable) -> SqlTable:
        return replace(super().sql_after(table), unread=frozenset(), values={}, keys={})


def are_addresses(cells: pd.Series) -> bool:
    """Are most of them e-mail addresses?"""
    some = cells.dropna()[:1_000].drop_duplicates()
    return cell_type_of(cells) == "text" and bool(some.astype(str).str.fullmatch(r"\s*\S+@\S+\s*").mean() > 0.5)


def check_has_levels(cells: pd.Series) -> None:
    if cell_type_of(cells) == "date":
        raise DataError(f"{quote(cells.name)} holds dates, where a category is needed.")


def _in_natural_order(identifiers: pa.Array) -> pa.Array:
    """Gives their positions, with 9 before 10. The order must not depend on the pieces, as a fit samples by it."""
    columns = {"cells": identifiers}
    if pa.types.is_string(identifiers.type) and pc.all(pc.ascii_is_decimal(identifiers)).as_py():
        columns = {"length": pc.binary_length(identifiers), **columns}
    return pc.sort_indices(pa.table(columns), [(name, "ascending") for name in columns])
