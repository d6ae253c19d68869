"""Keeping only some rows: one year, one country, no refunds."""

import math
import operator
from collections.abc import Mapping
from dataclasses import dataclass

import narwhals.stable.v2 as nw

from cubt_core.common import DataError, count, listing, quote
from cubt_core.notes import Kind, Note, Quoted
from cubt_core.preparing.sources import Cells, SourceKind
from cubt_core.preparing.sql_cells import SqlCells
from cubt_core.preparing.step import Frame, Step, day_of, days

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
TESTS = {"=": "is", "!=": "is not", "<": "is below", "<=": "is at most", ">": "is above", ">=": "is at least"}


@dataclass(frozen=True)
class KeepRows(Step):
    """A missing cell passes the test != and no other. Dates are compared by their day."""

    column: str
    test: str  # a key of TESTS
    values: tuple[str, ...]  # levels, numbers or dates as text. Only = and != take more than one.

    kind = "keep"

    def check(self) -> None:
        if self.test not in TESTS or not self.values:
            raise DataError(f"To keep rows by {quote(self.column)}, give a test and a value.")

    def sentence(self) -> str:
        return f"Keep the rows where {quote(self.column)} {TESTS[self.test]} {listing(self.values)}."

    @property
    def named_levels(self) -> dict[str, tuple[str, ...]]:
        return {self.column: self.values}

    @property
    def reads(self) -> tuple[str, ...]:
        return (self.column,)

    def _operands(self, kind: SourceKind | None) -> list[str] | list[float] | list[int]:
        if kind == "date":
            return [day_of(value) for value in self.values]
        if kind == "number":
            return [_number(value, self.column) for value in self.values]
        if self.test in _COMPARISONS:
            raise DataError(f"{quote(self.column)} holds text, so its rows can be kept only with = or !=.")
        return list(self.values)

    def _passes(self, cells: Cells) -> nw.Expr:
        kind = cells.kind(self.column)
        values = cells[self.column]
        if kind == "date":
            values = days(values)
        operands = self._operands(kind)
        if self.test in _COMPARISONS:
            passes: nw.Expr = _COMPARISONS[self.test](values, operands[0])
            return passes.fill_null(False)
        is_listed = values.is_in(operands).fill_null(False)
        return is_listed if self.test == "=" else ~is_listed

    def apply(self, frame: Frame, cells: Cells) -> Frame:
        return frame.filter(self._passes(cells))

    def sql(self, table: str, cells: SqlCells) -> str:
        kind = cells.kind(self.column)
        value = cells.days(self.column) if kind == "date" else cells[self.column]
        literals = []
        for operand in self._operands(kind):
            is_text = isinstance(operand, str)
            literals.append(cells.dialect.text(str(operand)) if is_text else cells.dialect.number(float(operand)))
        if self.test in _COMPARISONS:
            test = f"{value} {self.test} {literals[0]}"
        elif self.test == "=":
            test = f"{value} IN ({', '.join(literals)})"
        else:
            test = f"COALESCE({value} NOT IN ({', '.join(literals)}), TRUE)"
        return f"  SELECT * FROM {table}\n  WHERE {test}"

    def tallies(self, cells: Cells) -> dict[str, nw.Expr]:
        return {"kept": self._passes(cells)}

    def notes(self, tallies: Mapping[str, int]) -> list[Note]:
        if not tallies["kept"]:
            test = f"{quote(self.column)} {TESTS[self.test]} {listing(self.values)}"
            rows = count(tallies["rows"], "row")
            raise DataError(f"No row is left: of the {rows} so far, there is none where {test}.")
        wording = "Kept {kept:,} of {rows}, where {column} {test} {values}."
        facts = {
            "kept": tallies["kept"],
            "rows": count(tallies["rows"], "row"),
            "test": TESTS[self.test],
            "values": Quoted(self.values),
        }
        return [Note(Kind.PREPARED, wording, [self.column], facts)]


def _number(text: str, column: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise DataError(f"{quote(column)} holds numbers, and {quote(text)} is none. Write it like 1234.5.")
    return number
