"""What rolling up and pivoting share: they make one row for each value of an identifier."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Self

import narwhals.stable.v2 as nw
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.columns.kinds.text import TextColumn
from cubt_core.common import DataError, count, quote, unused_names
from cubt_core.notes import Kind, Note, add_new
from cubt_core.preparing.steps.aggregates import KEY, Aggregate, Aggregates, merged, whole_summary
from cubt_core.preparing.steps.base import Columns, Output, Step, TypedPieces, select
from cubt_core.preparing.steps.figures import Aggregated, Figure, OnlyValue, SqlAggregated
from cubt_core.preparing.table import Frame, SqlTable, TypedTable, alias, as_identifiers
from cubt_core.reading.cell_types import cell_type_of
from cubt_core.reading.roles import Role
from cubt_core.reading.table import Table, check_names
from cubt_core.reading.words import words_of

_MAX_CARRIED = 100
_SAMPLE = 200_000  # rows, for finding the columns that come along
_SHORT_FORMS = {"cust": "customer", "emp": "employee", "acct": "account"}
_NOT_NOUNS = {"id", "no", "nr", "num", "number", "code", "key", "name", "column", "master", "unique", "uuid", "email"}


@dataclass(frozen=True)
class Grouping(Step):
    by: str
    carried: tuple[str, ...] = ()  # columns with one value for each identifier, which come along

    rank = 9
    changes_rows = True

    @property
    def noun(self) -> str:
        """Says what a row of the result is: "customer" for CustomerID, and "country" for Country."""
        words = [word for word in words_of(self.by) if word.isalpha() and word not in _NOT_NOUNS]
        if not words:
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

    def outputs(self, columns: Columns) -> list[Output]:
        figures = self._figures()
        return [figures[name].output(name, columns) for name in self.adds]

    def columns_after(self, columns: Columns) -> Columns:
        made = {name: figure.output(name, columns).column for name, figure in self._figures().items()}
        return {self.by: TextColumn(self.by), **made}

    def carrying(self, names: Collection[str]) -> Self:
        return replace(self, carried=tuple(name for name in self.carried if name in names))

    def planned(self, table: Callable[[], Table]) -> Self:
        frame, roles = table().frame, table().roles
        step = self.carrying(())
        check_names(step.inputs, frame.columns)
        step = step.with_levels(frame)
        step.check()

        taken = {name.casefold() for name in (*step.inputs, *step.adds)}
        others = [name for name, role in roles.items() if role != "constant" and name.casefold() not in taken]
        if not others:
            return step
        most_values = frame[:_SAMPLE].groupby(step.by, observed=True)[others].nunique().max()
        return replace(step, carried=tuple(name for name in others if most_values[name] == 1)[:_MAX_CARRIED])

    @abstractmethod
    def with_levels(self, frame: pd.DataFrame) -> Self:
        """Learns its levels and decimals from the rows that it is given."""

    # Running it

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
        figures, aggregates = self._expressions(table.columns, self._figures())
        can_merge = all(aggregate.function != "distinct" for aggregate in aggregates)
        if not can_merge or self.by not in table.untrimmed_keys:
            return self._finished(whole_summary(table, table.identifiers(self.by), aggregates), figures)
        # Trimming text takes an engine longer than grouping does. So it trims each distinct identifier only once.
        by_spelling = whole_summary(table, table.untrimmed_keys[self.by], aggregates)
        trimmed = by_spelling.with_columns(as_identifiers(nw.col(KEY), table.columns[self.by], nw.String).alias(KEY))
        return self._finished(merged(trimmed, aggregates), figures)

    def apply(self, table: TypedTable) -> TypedTable:
        return TypedTable(self._frame_after(table), self.columns_after(table.columns))

    def run(self, pieces: TypedPieces, notes: list[Note]) -> Iterator[TypedTable]:
        tallies: Counter[str] = Counter()
        tables = iter(pieces())
        first = next(tables)

        def tallied() -> Iterator[TypedTable]:
            for table in chain([first], tables):
                self._tally(table, tallies)
                yield table
            if tallies["anonymous"] == tallies["rows"]:
                raise DataError(f"No row is left, as none has a {quote(self.by)}.")

        frame, remarks = self._grouped(tallied(), first, notes)
        facts = {"rows": count(tallies["rows"] - tallies["anonymous"], "row"), "things": count(len(frame), self.noun)}
        wording = " ".join(["{rows} became {things}, by {column}.", *remarks])
        add_new(notes, [Note(Kind.PREPARED, wording, [self.by], facts), *self._notes(tallies)])
        order = _in_natural_order(frame[alias(self.by)].to_arrow())
        yield TypedTable(nw.from_native(frame.to_native().take(order)), self.columns_after(first.columns))

    @abstractmethod
    def _grouped(self, tables: Iterator[TypedTable], first: TypedTable, notes: list[Note]) -> tuple[Frame, list[str]]:
        """Gives the result for the pieces of a table in memory, and any sentences for the first note on it."""

    def _tests(self, table: TypedTable) -> dict[str, nw.Expr]:
        return {"anonymous": table.identifiers(self.by).is_null()}

    def _notes(self, tallies: Counter[str]) -> list[Note]:
        if not tallies["anonymous"]:
            return []
        wording = f"Left out, as they have no {{column}}: {count(tallies['anonymous'], 'row')}."
        return [Note(Kind.DROPPED, wording, [self.by])]

    def sql(self, table: SqlTable) -> str:
        """An inner query reads each cell once, and the outer one aggregates."""
        quoted = table.dialect.identifier
        keys = {name: f"cubt_key_{position}" for position, name in enumerate(dict.fromkeys(self.identifiers))}
        cells = [f"{table.identifiers(name)} AS {key}" for name, key in keys.items()]
        cells += [f"{table[name]} AS {quoted(name)}" for name in dict.fromkeys(self.reads)]
        inner = select(cells, f"FROM {table.name}")

        rows = replace(table, unread=frozenset())
        summary = SqlAggregated(table.columns, lambda aggregate: aggregate.sql(rows, keys), table.dialect)
        items = [f"{keys[self.by]} AS {quoted(self.by)}"]
        items += [f"{figure.sql(summary)} AS {quoted(name)}" for name, figure in self._figures().items()]
        grouped = select(items, f"FROM (\n{inner}\n  ) AS plain_rows\n  GROUP BY 1")
        return f"  SELECT * FROM (\n{grouped}\n  ) AS grouped\n  WHERE {quoted(self.by)} IS NOT NULL"


def check_has_levels(cells: pd.Series) -> None:
    if cell_type_of(cells) == "date":
        raise DataError(f"{quote(cells.name)} holds dates, where a category is needed.")


def _in_natural_order(identifiers: pa.Array) -> pa.Array:
    """Gives their positions, with 9 before 10. The order must not depend on the pieces, as a fit samples by it."""
    columns = {"cells": identifiers}
    if pa.types.is_string(identifiers.type) and pc.all(pc.ascii_is_decimal(identifiers)).as_py():
        columns = {"length": pc.binary_length(identifiers), **columns}
    return pc.sort_indices(pa.table(columns), [(name, "ascending") for name in columns])
