"""Keeping only some rows: one year, one country, no refunds."""

import operator
import re
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable
from dataclasses import dataclass, replace

import narwhals.stable.v2 as nw

from cubt_core.columns.names import name_among
from cubt_core.common import DataError, count, listing, quote
from cubt_core.notes import Kind, Note, Quoted
from cubt_core.preparing.steps.base import Columns, Output, Step
from cubt_core.preparing.table import Frame, SqlTable, TypedTable, value_of

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
TESTS = {"=": "is", "!=": "is not", "<": "is below", "<=": "is at most", ">": "is above", ">=": "is at least"}
_SIGN = re.compile(r"[<>!=]?=|[<>]")


@dataclass(frozen=True)
class KeepRows(Step):
    """A missing cell passes the test != and no other. Dates are compared by their day."""

    column: str
    test: str  # a key of TESTS
    values: tuple[str, ...]  # levels, numbers or dates as text. Only = and != take more than one.

    kind = "keep"
    rank = 0
    changes_rows = True

    def check(self) -> None:
        if self.test not in TESTS or not self.values:
            raise DataError(f"To keep rows by {quote(self.column)}, give a test and a value.")

    def sentence(self) -> str:
        return f"Keep the rows where {self._condition}."

    @property
    def _condition(self) -> str:
        return f"{quote(self.column)} {TESTS[self.test]} {listing(self.values)}"

    @property
    def reads(self) -> tuple[str, ...]:
        return (self.column,)

    @property
    def named_levels(self) -> dict[str, tuple[str, ...]]:
        return {self.column: self.values}

    def outputs(self, columns: Columns) -> list[Output]:
        if self.test in _COMPARISONS and columns[self.column].is_category:
            raise DataError(f"{quote(self.column)} holds text, so its rows can be kept only with = or !=.")
        for text in self.values:
            value_of(columns[self.column], text)  # refuses a value of another kind
        return []

    @property
    def slot(self) -> Hashable:
        """A column meets one test of each kind. Only tests that leave levels out add up."""
        return self if self.test == "!=" else (self.column, self.test, self.after_grouping)

    def flags(self) -> list[str]:
        return ["--keep", *(f"{self.column}{self.test}{value}" for value in self.values)]

    def _passes(self, table: TypedTable) -> nw.Expr:
        if self.test in _COMPARISONS:
            bound = value_of(table.columns[self.column], self.values[0])
            passes: nw.Expr = _COMPARISONS[self.test](table.comparable(self.column), bound)
            return passes.fill_null(False)
        is_listed = table.is_among(self.column, self.values)
        return is_listed if self.test == "=" else ~is_listed

    def _frame_after(self, table: TypedTable) -> Frame:
        return table.frame.filter(self._passes(table))

    def _tests(self, table: TypedTable) -> dict[str, nw.Expr]:
        return {"kept": self._passes(table)}

    def _notes(self, tallies: Counter[str]) -> list[Note]:
        rows = count(tallies["rows"], "row")
        if not tallies["kept"]:
            raise DataError(f"No row is left: of the {rows} so far, there is none where {self._condition}.")
        facts = {"kept": tallies["kept"], "rows": rows, "test": TESTS[self.test], "values": Quoted(self.values)}
        return [Note(Kind.PREPARED, "Kept {kept:,} of {rows}, where {column} {test} {values}.", [self.column], facts)]

    def sql(self, table: SqlTable) -> str:
        value = table.comparable(self.column)
        literals = table.literals(self.column, self.values)
        if self.test in _COMPARISONS:
            test = f"{value} {self.test} {table.literals(self.column, self.values[:1])}"
        elif self.test == "=":
            test = f"{value} IN ({literals})"
        else:
            test = f"COALESCE({value} NOT IN ({literals}), TRUE)"
        return f"  SELECT * FROM {table.name}\n  WHERE {test}"


def tested_column(text: str, names: Collection[str]) -> tuple[str, str, str] | None:
    """Parts what a person types, such as `Year=2015`, into one of the names, a test and the rest."""
    for sign in reversed(list(_SIGN.finditer(text))):  # a name may hold a sign itself, so the longest is tried first
        name = name_among(text[: sign.start()].strip(), names)
        if name in names:
            return name, sign[0].replace("==", "="), text[sign.end() :].strip()
    return None


def typed_filters(
    texts: Iterable[str], names: Collection[str], levels_of: Callable[[str], list[str]]
) -> list[KeepRows]:
    """Gives the steps for typed tests. `levels_of` gives a column's levels, commonest first, or none for numbers."""
    steps: list[KeepRows] = []
    for text in texts:
        parts = tested_column(text, names)
        if parts is None:
            raise DataError(
                f"{quote(text)} is no test of a column, such as Year=2015 or Quantity>0. "
                f"The columns are {listing(names, 12)}."
            )
        name, test, rest = parts
        if test in _COMPARISONS:
            steps.append(KeepRows(name, test, (rest,)))
            continue
        values = _listed_values(rest, levels_of(name))
        same = next((step for step in steps if (step.column, step.test) == (name, test)), None)
        if same:  # several levels of one column add up
            steps[steps.index(same)] = replace(same, values=same.values + values)
        else:
            steps.append(KeepRows(name, test, values))
    return steps


def _listed_values(text: str, levels: list[str]) -> tuple[str, ...]:
    """A text with commas is a list, unless it is a level as it stands. Levels may be typed in any case."""
    spelt = {level.casefold(): level for level in reversed(levels)}
    parts = [text] if text.casefold() in spelt else [part.strip() for part in text.split(",")]
    return tuple(dict.fromkeys(part if part in levels else spelt.get(part.casefold(), part) for part in parts))
