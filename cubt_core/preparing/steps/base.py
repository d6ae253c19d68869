"""What every step must know."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple, Self

import narwhals.stable.v2 as nw

from cubt_core.columns.dialect import Dialect
from cubt_core.columns.kinds.base import Column
from cubt_core.common import DataError, quote
from cubt_core.notes import Note, add_new
from cubt_core.preparing.formulas.tree import Node
from cubt_core.preparing.table import Frame, SqlTable, TypedTable
from cubt_core.reading.roles import Role
from cubt_core.reading.table import Input, Table

Columns = Mapping[str, Column]
TypedPieces = Callable[[], Iterable[TypedTable]]  # gives a table from its start, each time that it is called


class Output(NamedTuple):
    """A column that a step makes."""

    column: Column  # its name, kind, unit and order of levels
    title: str = ""  # what people see in place of the name
    adds_up: bool | None = None  # None leaves that to a guess
    is_unread: bool = False  # its cells are text only because they shared a column with cells of other kinds


@dataclass(frozen=True)
class Step(ABC):
    """Each kind of step is a frozen dataclass, whose fields are those of the model file."""

    after_grouping: bool = field(default=False, kw_only=True)  # it works on the rolled-up or pivoted table
    legacy: bool = field(default=False, kw_only=True)  # it is of release 0.3: days are UTC's, and case always matters

    kind: ClassVar[str]  # its name in model files
    rank: ClassVar[int]  # among steps whose columns exist, the lowest runs first
    changes_rows: ClassVar[bool] = False  # if not, it only adds columns
    is_row_wise: ClassVar[bool] = False  # each new cell follows from its own row alone, and `sql_columns` gives it

    # What it takes and gives

    @abstractmethod
    def sentence(self) -> str: ...

    @property
    @abstractmethod
    def reads(self) -> tuple[str, ...]:
        """Names the columns whose values it needs."""

    @property
    def identifiers(self) -> tuple[str, ...]:
        """Names the columns whose cells it only tells apart."""
        return ()

    @property
    def inputs(self) -> tuple[str, ...]:
        return (*self.identifiers, *self.reads)

    @property
    def named_levels(self) -> dict[str, tuple[str, ...]]:
        """Gives the levels that it looks for, by column."""
        return {}

    @property
    def adds(self) -> tuple[str, ...]:
        """Names the columns that it makes. They define the clusters by default, unless they are `describing`."""
        return ()

    @property
    def describing(self) -> tuple[str, ...]:
        """Names the columns that by default only describe the clusters after it."""
        return ()

    def formulas(self, columns: Columns) -> dict[str, Node]:
        """Gives those of its columns that a formula makes from one row."""
        return {}

    @abstractmethod
    def outputs(self, columns: Columns) -> list[Output]:
        """Says what is known of each of `adds`. Raises DataError if an input is of the wrong kind."""

    def columns_after(self, columns: Columns) -> Columns:
        return {**columns, **{output.column.name: output.column for output in self.outputs(columns)}}

    @property
    def roles(self) -> dict[str, Role]:
        """Gives the columns that have another role after it."""
        return {}

    def check(self) -> None:
        """Raises DataError if the fields, which may come from a damaged file, make no sense."""
        return

    # Choosing and changing it

    @property
    def slot(self) -> Hashable:
        """A new step replaces the one that has the same slot."""
        return self.rank, self.after_grouping

    def planned(self, table: Callable[[], Table]) -> Self:
        """Fills in what it must learn from the table before it, such as levels, to do the same next month."""
        return self

    def doubts(self, found: Input) -> list[Note]:
        """Says why it may not suit the file that it was chosen for."""
        return []

    def counted_from(self, as_of: str) -> Self | None:
        """Gives the step that counts its days back from this date, or None if it counts no days."""
        return None

    def carrying(self, names: Collection[str]) -> Self:
        """Gives the step that passes on only these of the columns that it does not need itself."""
        return self

    def giving(self, names: Collection[str]) -> Self | None:
        """Gives the step for a query that needs only these columns, or None if that can do without it."""
        return self.carrying(names)

    def flags(self) -> list[str]:
        """Gives the flags of `cubt fit` that ask for it, if it is ever offered."""
        return []

    def python_call(self) -> tuple[str, dict[str, object]] | None:
        """Gives the public function that does the same, with its arguments, if there is one."""
        return None

    @classmethod
    def among(cls, steps: Iterable["Step | None"]) -> list[Self]:
        return [step for step in steps if isinstance(step, cls)]

    # Running it

    @abstractmethod
    def _frame_after(self, table: TypedTable) -> Frame: ...

    def apply(self, table: TypedTable) -> TypedTable:
        """Runs on a whole table, which may be lazy."""
        return replace(table, frame=self._frame_after(table), columns=self.columns_after(table.columns))

    def run(self, pieces: TypedPieces, notes: list[Note]) -> Iterator[TypedTable]:
        """Runs on a table that comes in pieces, and adds its notes once the last is taken."""
        tallies: Counter[str] = Counter()
        for table in pieces():
            self._tally(table, tallies)
            yield self.apply(table)
        add_new(notes, self._notes(tallies))

    def _tests(self, table: TypedTable) -> dict[str, nw.Expr]:
        """Gives tests of a row, by name. The rows that meet each are counted for `_notes`."""
        return {}

    def _tally(self, table: TypedTable, tallies: Counter[str]) -> None:
        tallies["rows"] += len(table.frame)
        for name, test in self._tests(table).items():
            tallies[name] += len(table.frame.select(is_met=test).filter(nw.col("is_met")))

    def _notes(self, tallies: Counter[str]) -> list[Note]:
        return []

    def sql(self, table: SqlTable) -> str:
        """Writes a query that gives the same from `table`."""
        added = [f"{value} AS {table.dialect.identifier(name)}" for name, value in self.sql_columns(table).items()]
        return select(["*", *added], f"FROM {table.name}")

    def sql_caveats(self, dialect: Dialect) -> list[str]:
        """Says what must hold of the database, if the query is to agree with the step."""
        return []

    def sql_after(self, table: SqlTable) -> SqlTable:
        """Says where the next query finds each column."""
        return replace(table, columns=self.columns_after(table.columns))

    def sql_columns(self, table: SqlTable) -> dict[str, str]:
        raise NotImplementedError


def check_dates(column: Column) -> None:
    if column.cell_type != "date":
        raise DataError(f"{quote(column.name)} holds no dates. If it does, give it the role date first.")


def select(items: Sequence[str], rest: str) -> str:
    """Writes a query with each item on a line of its own. `rest` begins with FROM."""
    listed = ",\n    ".join(items)
    return f"  SELECT\n    {listed}\n  {rest}"
