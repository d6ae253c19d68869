"""What rolling up and pivoting share: they make one row for each value of an identifier.

Both take only sums, minima and maxima. So a long file can be summarised piece by piece, and the summaries merged.
"""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import narwhals.stable.v2 as nw

from cubt_core.common import count
from cubt_core.notes import Kind, Note
from cubt_core.preparing.sources import Cells
from cubt_core.preparing.sql_cells import SqlCells
from cubt_core.preparing.step import Frame, Step, select
from cubt_core.reading.roles import Role
from cubt_core.reading.words import words_of

KEY = "key"  # a summary's column of identifiers. No column of a summary has a name of the user's.
_SHORT_FORMS = {"cust": "customer", "emp": "employee", "acct": "account"}
_NOT_NOUNS = {"id", "no", "nr", "num", "number", "code", "key", "name", "column", "master", "unique", "uuid", "email"}


@dataclass(frozen=True)
class Aggregate:
    values: nw.Expr
    function: Literal["sum", "min", "max"]


@dataclass(frozen=True)
class Grouping(Step):
    by: str
    carried: tuple[str, ...] = ()  # columns with one value for each identifier, which come along

    @property
    def noun(self) -> str:
        """What a row of the result is: "customer" for CustomerID, and "country" for Country."""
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
    def _aggregates(self, cells: Cells) -> dict[str, Aggregate]:
        """By their names in a summary."""

    def _all_aggregates(self, cells: Cells) -> dict[str, Aggregate]:
        aggregates = self._aggregates(cells)
        for position, name in enumerate(self.carried):
            aggregates |= extremes(f"carried_{position}", cells[name])
        return aggregates

    def summary(self, frame: Frame, cells: Cells) -> Frame:
        """A row for each identifier, and one for the rows that have none."""
        values = {name: aggregate.values for name, aggregate in self._all_aggregates(cells).items()}
        if isinstance(frame, nw.DataFrame) or not cells.holds_text(self.by):
            return self.merged(frame.select(**{KEY: cells.identifiers(self.by)}, **values), cells)
        # Trimming text takes an engine longer than grouping does. So it trims each distinct identifier only once.
        by_spelling = self.merged(frame.select(**{KEY: cells.as_it_is(self.by)}, **values), cells)
        return self.merged(by_spelling.with_columns(cells.as_identifiers(self.by, nw.col(KEY)).alias(KEY)), cells)

    def merged(self, summaries: Frame, cells: Cells) -> Frame:
        """One summary, from several that stand below each other."""
        return summaries.group_by(KEY).agg(self._functions(cells))

    def _functions(self, cells: Cells) -> list[nw.Expr]:
        aggregates = self._all_aggregates(cells)
        return [getattr(nw.col(name), aggregate.function)() for name, aggregate in aggregates.items()]

    @abstractmethod
    def _figures(self) -> list[nw.Expr]:
        """The columns of `adds`, from a summary."""

    def finished(self, summary: Frame) -> Frame:
        carried = [only_value(f"carried_{position}") for position in range(len(self.carried))]
        columns = [nw.col(KEY), *self._figures(), *carried]
        # The rows without an identifier go last, as they may hold the table's latest date.
        numbered = summary.select(column.alias(f"c{position}") for position, column in enumerate(columns))
        identified = numbered.filter(~nw.col("c0").is_null())
        names = [self.by, *self.adds, *self.carried]
        return identified.select(nw.col(f"c{position}").alias(name) for position, name in enumerate(names))

    def apply(self, frame: Frame, cells: Cells) -> Frame:
        return self.finished(self.summary(frame, cells))

    def _sql_grouped(self, table: str, values: dict[str, str], figures: list[str], cells: SqlCells) -> str:
        """`values` are computed for each row, under their keys. `figures` aggregate those to the columns of `adds`."""
        values = {"row_key": cells.identifiers(self.by), **values}
        carried = []
        for position, name in enumerate(self.carried):
            alias = f"carried_{position}"
            values[alias] = cells[name]
            if cells.kind(name) is None:  # an earlier step added it, and PostgreSQL has no minimum of booleans
                values[alias] = f"CAST({cells[name]} AS INTEGER)"
            carried.append(sql_only_value(alias))
        rows = select([f"{value} AS {alias}" for alias, value in values.items()], f"FROM {table}")

        names = [cells.dialect.identifier(name) for name in (self.by, *self.adds, *self.carried)]
        items = [f"{value} AS {name}" for value, name in zip(["row_key", *figures, *carried], names, strict=True)]
        grouped = select(items, f"FROM (\n{rows}\n  ) AS plain_rows\n  GROUP BY 1")
        return f"  SELECT * FROM (\n{grouped}\n  ) AS grouped\n  WHERE {names[0]} IS NOT NULL"

    def tallies(self, cells: Cells) -> dict[str, nw.Expr]:
        return {"anonymous": cells.identifiers(self.by).is_null()}

    def notes(self, tallies: Mapping[str, int]) -> list[Note]:
        if not tallies["anonymous"]:
            return []
        wording = f"Left out, as they have no {{column}}: {count(tallies['anonymous'], 'row')}."
        return [Note(Kind.DROPPED, wording, [self.by])]


def extremes(name: str, values: nw.Expr) -> dict[str, Aggregate]:
    return {f"{name}_low": Aggregate(values, "min"), f"{name}_high": Aggregate(values, "max")}


def only_value(name: str) -> nw.Expr:
    """From the `extremes` of that name. It is missing where there were several, so that no engine has to choose."""
    low = nw.col(f"{name}_low")
    return nw.when(low == nw.col(f"{name}_high")).then(low)


def sql_only_value(value: str) -> str:
    return f"CASE WHEN MIN({value}) = MAX({value}) THEN MIN({value}) END"
