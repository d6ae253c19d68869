"""From a long table, with a row for each figure, to one row for each thing."""

from collections.abc import Mapping
from dataclasses import dataclass

import narwhals.stable.v2 as nw

from cubt_core.common import DataError, count, quote, unused_name
from cubt_core.notes import Kind, Note
from cubt_core.preparing.grouping import KEY, Aggregate, Grouping, extremes, only_value, sql_only_value
from cubt_core.preparing.sources import Cells
from cubt_core.preparing.sql_cells import SqlCells
from cubt_core.preparing.step import Frame, is_among, sql_levels

MAX_LEVELS = 500  # PostgreSQL allows a query about three times as many columns


@dataclass(frozen=True)
class Pivot(Grouping):
    """A cell that would have several values is refused in a file. An engine or a database gives it no value."""

    names: str = ""  # the column whose levels become the columns
    values: str = ""
    levels: tuple[str, ...] = ()  # of `names`

    kind = "pivot"

    def check(self) -> None:
        if len({self.by, self.names, self.values}) < 3:
            raise DataError("A pivot needs three different columns: the things, the names, and the values.")
        if not 0 < len(self.levels) <= MAX_LEVELS:
            raise DataError(
                f"{quote(self.names)} would give {count(len(self.levels), 'column')}; a pivot makes 1 to {MAX_LEVELS}."
            )

    def sentence(self) -> str:
        return (
            f"Pivot to one row for each {quote(self.by)}, "
            f"with a column of {quote(self.values)} for each {quote(self.names)}."
        )

    @property
    def named_levels(self) -> dict[str, tuple[str, ...]]:
        return {self.names: self.levels}

    @property
    def reads(self) -> tuple[str, ...]:
        return (self.names, self.values, *self.carried)

    @property
    def adds(self) -> tuple[str, ...]:
        names: list[str] = []
        for level in self.levels:
            names.append(unused_name(level, [self.by, *names]))
        return tuple(names)

    def _aggregates(self, cells: Cells) -> dict[str, Aggregate]:
        aggregates: dict[str, Aggregate] = {}
        for position, level in enumerate(self.levels):
            values = nw.when(is_among(cells, self.names, [level])).then(cells[self.values])
            aggregates |= extremes(f"cell_{position}", values)
        return aggregates

    def _figures(self) -> list[nw.Expr]:
        return [only_value(f"cell_{position}") for position in range(len(self.levels))]

    def first_clash(self, summary: Frame) -> tuple[object, str] | None:
        """A thing and a level whose cell has several values, if there is one. `summary` is in memory."""
        for position, level in enumerate(self.levels):
            differ = nw.col(f"cell_{position}_low") != nw.col(f"cell_{position}_high")
            things = summary.filter(differ)[KEY].drop_nulls()
            if len(things):
                return things.sort()[0], level
        return None

    def sql(self, table: str, cells: SqlCells) -> str:
        values = {"row_name": cells[self.names], "row_value": cells[self.values]}
        figures = []
        for level in self.levels:
            literal = sql_levels(cells, self.names, [level])
            figures.append(sql_only_value(f"CASE WHEN row_name = {literal} THEN row_value END"))
        return self._sql_grouped(table, values, figures, cells)

    def tallies(self, cells: Cells) -> dict[str, nw.Expr]:
        return super().tallies(cells) | {"unknown": ~is_among(cells, self.names, self.levels)}

    def notes(self, tallies: Mapping[str, int]) -> list[Note]:
        notes = super().notes(tallies)
        if tallies["unknown"]:
            wording = f"Left out, as their {{column}} is empty or has no column: {count(tallies['unknown'], 'row')}."
            notes.append(Note(Kind.DROPPED, wording, [self.names]))
        return notes
