"""What every step must know, and the small parts that several steps share."""

import datetime
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import narwhals.stable.v2 as nw

from cubt_core.common import DataError, quote
from cubt_core.notes import Note
from cubt_core.preparing.sources import Cells
from cubt_core.preparing.sql_cells import SqlCells
from cubt_core.reading.roles import Role

Frame = Any  # of Narwhals, eager or lazy
_EPOCH = datetime.date(1970, 1, 1)


class Step(ABC):
    """Each kind of step is a frozen dataclass, whose fields are those of the model file."""

    kind: ClassVar[str]  # its name in model files

    @abstractmethod
    def sentence(self) -> str: ...

    @property
    @abstractmethod
    def reads(self) -> tuple[str, ...]:
        """The columns whose values it needs."""

    @property
    def identifiers(self) -> tuple[str, ...]:
        """The columns whose cells it only tells apart."""
        return ()

    @property
    def adds(self) -> tuple[str, ...]:
        """The columns that it computes. They define the clusters by default."""
        return ()

    @property
    def roles(self) -> dict[str, Role]:
        """For the columns of its result whose role must not be guessed."""
        return {}

    @property
    def named_levels(self) -> dict[str, tuple[str, ...]]:
        """By column: the levels that it looks for."""
        return {}

    @abstractmethod
    def apply(self, frame: Frame, cells: Cells) -> Frame: ...

    @abstractmethod
    def sql(self, table: str, cells: SqlCells) -> str:
        """A query that gives the same from `table`."""

    def tallies(self, cells: Cells) -> dict[str, nw.Expr]:
        """Tests of a row, by name. The rows of a file that meet each are counted for `notes`."""
        return {}

    def notes(self, tallies: Mapping[str, int]) -> list[Note]:
        """`tallies` also has all the "rows" that the step was given."""
        return []

    def check(self) -> None:
        """Raises DataError if the fields, which may come from a damaged file, make no sense."""
        return


def day_of(text: str) -> int:
    """Days since 1970, of a date such as 2020-12-31."""
    try:
        return (datetime.date.fromisoformat(text) - _EPOCH).days
    except ValueError as error:
        raise DataError(f"{quote(text)} is no date. Write it like 2020-12-31.") from error


def date_of(day: int) -> str:
    return str(_EPOCH + datetime.timedelta(days=day))


def days(dates: nw.Expr) -> nw.Expr:
    """Days since 1970. Engines differ in what subtracting dates gives, but all know the year and the day in it."""
    years = dates.dt.year().cast(nw.Int64) - 1
    leap_days = years // 4 - years // 100 + years // 400
    ordinal = years * 365 + leap_days + dates.dt.ordinal_day().cast(nw.Int64)
    return (ordinal - _EPOCH.toordinal()).cast(nw.Int64)


def is_among(cells: Cells, name: str, levels: Sequence[str]) -> nw.Expr:
    """False for a missing cell. The levels of a column of numbers are those numbers as text."""
    if cells.kind(name) == "number":
        return cells[name].is_in([float(level) for level in levels]).fill_null(False)
    return cells[name].is_in(list(levels)).fill_null(False)


def sql_levels(cells: SqlCells, name: str, levels: Sequence[str]) -> str:
    """The literals that `is_among` compares with."""
    if cells.kind(name) == "number":
        return ", ".join(cells.dialect.number(float(level)) for level in levels)
    return cells.texts(levels)


def select(items: Sequence[str], rest: str) -> str:
    """A query with each item on a line of its own. `rest` begins with FROM."""
    listed = ",\n    ".join(items)
    return f"  SELECT\n    {listed}\n  {rest}"
