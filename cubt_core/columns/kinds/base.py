"""What every kind of column must know, and a condition on a column."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import pandas as pd
import pyarrow as pa

from cubt_core.columns.dialect import Dialect
from cubt_core.columns.row_weights import middle_values
from cubt_core.columns.storage_types import StorageType
from cubt_core.common import Bools, Floats, quote
from cubt_core.notes import Note
from cubt_core.reading.cell_types import CellType, cell_type_of
from cubt_core.reading.cells.numbered_dates import DATE_UNITS
from cubt_core.reading.cells.text import Cells
from cubt_core.reading.roles import Role
from cubt_core.reading.spelling import Spelling


@dataclass(frozen=True)
class NewCells:
    """One column of a new file."""

    written: Cells
    read: pd.Series  # what the reader made of them
    spelling: Spelling


@dataclass(frozen=True)
class Column(ABC):
    """What a model remembers of a column. The fields are those of the model file.

    Inside CUBT every cell is a float, called its value. A kind is either `Measured`, and cut at a threshold,
    or a `Category`, whose values are positions in `levels`.
    """

    name: str
    fill: float = 0.0  # stands in for a missing cell: the median, or the commonest of unordered levels
    has_missing: bool = False
    levels: tuple[str, ...] = ()
    pooled: bool = False  # the rarest levels share one last, nameless level
    ordered: bool = False  # `levels` runs from lowest to highest
    whole: bool = False  # every number is whole, and so is every cut
    flag: bool = False  # there are just two whole numbers, one apart
    spelling: Spelling = field(default_factory=Spelling)

    kind: ClassVar[str]  # its name in model files
    cell_type: ClassVar[CellType]  # what the reader turns its cells into
    role: ClassVar[Role]  # what the Data page calls it
    is_category: ClassVar[bool]
    is_number: ClassVar[bool] = False  # its values are the user's own numbers, so sums and ratios of them make sense
    low_and_high: ClassVar[tuple[str, str]] = ("low", "high")  # in the names of clusters
    axis_type: ClassVar[str] = "linear"  # in Plotly
    plot_factor: ClassVar[int] = 1  # a value times this is its place on such an axis

    # Encoding

    @classmethod
    def suits(cls, cells: pd.Series) -> bool:
        """It is asked only about cells of its `cell_type`, so that two kinds can share one."""
        return True

    @classmethod
    @abstractmethod
    def describe(cls, name: str, cells: pd.Series, spelling: Spelling) -> Self:
        """Learns the fields from the fitted table's cells."""

    def weighted(self, values: Floats, weights: Floats) -> Self:
        """Takes the stand-in that these values have under these row weights."""
        return replace(self, fill=middle_values(values, weights)[0])

    @abstractmethod
    def encode(self, cells: pd.Series) -> tuple[Floats, Bools]:
        """Gives the values, with stand-ins in place, and which cells were missing."""

    @abstractmethod
    def fault(self) -> str | None:
        """Says what is wrong with the fields, if they come from a damaged model file."""

    def admits(self, value: float) -> bool:
        """Can a cut or a mean have this value?"""
        return True

    # Cutting

    @property
    @abstractmethod
    def is_ranked(self) -> bool:
        """Is it cut between neighbouring values?"""

    @property
    def n_levels(self) -> int:
        return len(self.levels) + self.pooled

    def typed_levels(self) -> tuple[object, ...]:
        """Gives the levels as a frame holds them."""
        return self.levels

    @abstractmethod
    def meets(self, condition: "Condition", value: float) -> bool: ...

    # Wording and profiles

    @abstractmethod
    def show(self, value: float) -> str:
        """Gives a value as the user would write it, with no rounding."""

    def rounded(self, value: float, spread: float) -> str:
        """Gives a mean or a median, for a profile. A small `spread` keeps the digits in which the clusters differ."""
        return self.show(value)

    @abstractmethod
    def worded(self, condition: "Condition") -> str:
        """Words the condition as a rule does."""

    def readable(self, value: float) -> str:
        """Shows a value with thousands separators and the unit."""
        return self.show(value)

    def worded_for_people(self, condition: "Condition") -> str:
        """Words the condition as a card does."""
        return self.worded(condition)

    @abstractmethod
    def worded_on_branch(self, side: "Condition", arriving: "Condition", is_brief: bool) -> str:
        """Words one side of a split, without the column's name. The rows that reach the split meet `arriving`."""

    # Matching new cells

    def from_file(self, new: NewCells, cuts: Sequence[float] | None, notes: list[Note]) -> pd.Series:
        """Makes a new file's cells ready for `encode`. `cuts` are the rules' on this column, or None for a step."""
        return new.read

    def from_frame(self, cells: pd.Series, notes: list[Note]) -> pd.Series:
        """Makes a frame's typed cells ready for `encode`."""
        return cells

    def reads_otherwise(self, read: Spelling, cells: pd.Series) -> bool:
        """`read_table` gave these cells without knowing the model. Might the model have read them otherwise?"""
        if cell_type_of(cells) == "text" or read.is_percent != self.spelling.is_percent:
            return True
        if read.unit in DATE_UNITS:
            return self.cell_type != "date"
        if self.spelling.is_typed or self.spelling == read:
            return False
        return bool(read.unit or read.variants or read.conflicts_with(self.spelling))

    # Giving plain values to a step or a profile: floats, moments without a zone, booleans or text; null if missing

    def made_into(self, name: str) -> Self:
        """Gives the column that holds this one's plain values. It keeps the unit and the order of the levels."""
        unit = None if self.spelling.unit in DATE_UNITS else self.spelling.unit
        return replace(self, name=name, spelling=Spelling(unit=unit))

    @abstractmethod
    def arrow_plain(self, cells: pd.Series) -> pa.Array:
        """Gives the plain values of cells that came from `from_file`."""

    @abstractmethod
    def sql_plain(self, dialect: Dialect) -> str: ...

    @abstractmethod
    def polars_plain(self, cells: Any, dtype: Any) -> Any: ...

    # Testing in a database or an engine

    def stored_as(self, storage: StorageType, notes: list[Note]) -> "Column":
        """Gives the column as it must be tested in a lazy frame of this type, whose cells cannot be looked at."""
        return self

    @abstractmethod
    def sql_tests(self, condition: "Condition", dialect: Dialect) -> list[str]:
        """Tests that all hold where the condition does, missing cells included."""

    def sql_caveats(self, dialect: Dialect) -> list[str]:
        """Says what must hold of the database's column, if the SQL is to agree with the model."""
        if not self.spelling.unclean:
            return []
        return [
            f"{quote(self.name)} held {self.spelling.unclean}. "
            "The SQL reads what it can of such cells, and stops with an error at any other."
        ]

    @abstractmethod
    def polars_test(self, condition: "Condition", cells: Any, dtype: Any) -> Any:
        """Gives the test as a Polars expression. `cells` is the column's expression."""

    def _sql_cell(self, dialect: Dialect) -> str:
        return dialect.identifier(self.name)

    def polars_values(self, cells: Any, dtype: Any) -> Any:
        return cells


@dataclass(frozen=True)
class Condition:
    """low < value <= high, or a level among `levels`."""

    column: Column
    low: float = -math.inf
    high: float = math.inf
    levels: frozenset[int] = frozenset()

    @classmethod
    def anything(cls, column: Column) -> "Condition":
        return cls(column, levels=frozenset(range(column.n_levels)))

    @property
    def takes_missing(self) -> bool:
        return self.column.meets(self, self.column.fill)

    @property
    def test(self) -> str:
        """Words the condition, with no mention of missing cells."""
        return self.column.worded(self)

    @property
    def mentions_missing(self) -> bool:
        return self.column.has_missing and self.takes_missing

    @property
    def for_people(self) -> str:
        """Words it as `str` does, but with thousands separators and units."""
        return self._with_missing(self.column.worded_for_people(self))

    def __str__(self) -> str:
        return self._with_missing(self.test)

    def _with_missing(self, test: str) -> str:
        return f"{test} or missing" if self.mentions_missing else test
