"""A column from a formula. Merging levels and banding a number are formulas too, which a form writes."""

import operator
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise

import narwhals.stable.v2 as nw
import pandas as pd

from cubt_core.columns.decimals import number_text
from cubt_core.columns.kinds import kind_of
from cubt_core.columns.kinds.base import Column
from cubt_core.columns.kinds.boolean import BooleanColumn
from cubt_core.columns.kinds.date import DateColumn
from cubt_core.columns.kinds.number import NumberColumn
from cubt_core.columns.kinds.text import TextColumn
from cubt_core.columns.names import name_among
from cubt_core.common import DataError, count, quote
from cubt_core.notes import Kind, Note, Quoted
from cubt_core.preparing.formulas import syntax
from cubt_core.preparing.formulas.meaning import meaning_of, no_such_column
from cubt_core.preparing.formulas.tree import Node, sql_of, with_nodes
from cubt_core.preparing.steps.base import Columns, Output, Step
from cubt_core.preparing.table import Frame, SqlTable, TypedTable, alias
from cubt_core.reading.cell_types import cell_type_of
from cubt_core.reading.spelling import Spelling
from cubt_core.reading.table import Input


@dataclass(frozen=True)
class Compute(Step):
    name: str
    formula: str
    levels: tuple[str, ...] = ()  # the order of the texts that it gives, if they have one
    stands_for: str | None = None  # the column that was merged or banded, which then only describes the clusters

    kind = "compute"
    rank = 2
    is_row_wise = True

    def check(self) -> None:
        if not self.name.strip():
            raise DataError("Give the computed column a name.")
        if not self.reads:
            raise DataError("A formula needs a column, such as [Price].")
        if self.name in self.reads:
            raise DataError(f"The table has a column {quote(self.name)} already. Give the computed one another name.")

    def sentence(self) -> str:
        return f"Compute {quote(self.name)} as {quote(self.formula, 200)}."

    @property
    def reads(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(map(syntax.content_of, syntax.columns_in(self.formula))))

    @property
    def named_levels(self) -> dict[str, tuple[str, ...]]:
        levels: dict[str, tuple[str, ...]] = {}
        for column, text in syntax.levels_in(self.formula):
            name = syntax.content_of(column)
            levels[name] = (*levels.get(name, ()), syntax.content_of(text).strip(" "))
        return levels

    @property
    def adds(self) -> tuple[str, ...]:
        return (self.name,)

    @property
    def describing(self) -> tuple[str, ...]:
        return (self.stands_for,) if self.stands_for else ()

    def outputs(self, columns: Columns) -> list[Output]:
        root = self.formulas(columns)[self.name]
        made: dict[str, Column] = {
            "number": NumberColumn(self.name, spelling=Spelling(unit=_unit_of(root, columns))),
            "text": TextColumn(self.name, levels=self.levels, ordered=bool(self.levels)),
            "boolean": BooleanColumn(self.name, levels=("false", "true")),
            "date": DateColumn(self.name),
        }
        is_ratio = any(divisor.operation != "constant" for divisor in _divisors(root))
        return [Output(made[root.cell_type], adds_up=False if is_ratio else None)]

    def formulas(self, columns: Columns) -> dict[str, Node]:
        return {self.name: meaning_of(self.formula, columns)}

    @property
    def slot(self) -> Hashable:
        return self.kind, self.name

    def flags(self) -> list[str]:
        return ["--compute", f"{self.name}={self.formula}"]

    def doubts(self, found: Input) -> list[Note]:
        notes = []
        frame = found.table.frame
        for name, levels in self.named_levels.items():
            if name in frame and cell_type_of(frame[name]) == "text":
                absent = sorted(set(levels) - set(_levels_of(frame[name])))
                if absent:
                    wording = "The formula of {name} looks for {levels} in {column}, but no row has that."
                    facts = {"name": quote(self.name), "levels": Quoted(absent)}
                    notes.append(Note(Kind.WARNING, wording, [name], facts))
        in_percent = [name for name in self.reads if found.spellings.get(name, Spelling()).is_percent]
        if in_percent and "100" not in self.formula:
            wording = "In a formula, 12% counts as 12. If you mean 0.12, divide by 100: {columns}."
            notes.append(Note(Kind.WARNING, wording, in_percent))
        return notes

    # Running it

    def _frame_after(self, table: TypedTable) -> Frame:
        root = self.formulas(table.columns)[self.name]
        frame, names = with_nodes(table, [root])
        return frame.with_columns(nw.col(names[root]).alias(alias(self.name))).drop(*names.values())

    def _tally(self, table: TypedTable, tallies: Counter[str]) -> None:
        """A division by zero counts only if it leaves the cell empty, which IF or COALESCE may prevent."""
        root = self.formulas(table.columns)[self.name]
        divisors = [node for node in _divisors(root) if node.operation != "constant" or not node.value]
        if divisors:
            frame, names = with_nodes(table, [root])
            is_by_zero = reduce(operator.or_, (nw.col(names[divisor]) == 0 for divisor in divisors))
            tallies["by zero"] += len(frame.filter(is_by_zero.fill_null(False), nw.col(names[root]).is_null()))

    def _notes(self, tallies: Counter[str]) -> list[Note]:
        if not tallies["by zero"]:
            return []
        wording = "{column} is missing in {rows}, where its formula divides by zero."
        return [Note(Kind.DROPPED, wording, [self.name], {"rows": count(tallies["by zero"], "row")})]

    def sql_columns(self, table: SqlTable) -> dict[str, str]:
        return {name: sql_of(root, table) for name, root in self.formulas(table.columns).items()}


def _divisors(root: Node) -> list[Node]:
    return [node.arguments[1] for node in root.walk() if node.operation == "quotient"]


def _unit_of(node: Node, columns: Columns) -> str | None:
    """Dollars stay dollars when they are added, or multiplied or divided by anything but money."""
    if node.cell_type != "number":
        return None
    if node.operation == "column":
        return columns[node.value].spelling.currency
    units = [_unit_of(argument, columns) for argument in node.arguments]
    given = [unit for unit in units if unit]
    is_by_money = (node.operation == "quotient" and units[1]) or (node.operation == "product" and len(given) > 1)
    return given[0] if len(set(given)) == 1 and not is_by_money else None


def _levels_of(cells: pd.Series) -> list[str]:
    """The commonest comes first."""
    return [str(level).strip(" ") for level in cells.value_counts().index]


# What a person types or chooses


def name_and_formula(text: str) -> tuple[str, str]:
    name, has_sign, formula = text.partition("=")
    name = name.strip()
    is_part_of_formula = name.count("(") > name.count(")")  # as in IF([a] = 1, 2, 3)
    if not has_sign or not name or is_part_of_formula:
        raise DataError(f"{quote(text)} is no computed column. Write it like “revenue=[Quantity] * [Price]”.")
    if name.startswith("[") and name.endswith("]"):
        name = name[1:-1]
    return name, formula.strip()


def typed_formula(name: str, formula: str, frame: pd.DataFrame) -> Compute:
    """Columns and levels may be typed in any case. The step spells them as the table does, as a database must."""
    name = name.strip()
    if name.casefold() in map(str.casefold, frame.columns):
        raise DataError(f"The table has a column {quote(name)} already. Give the computed one another name.")
    meant = {token: name_among(syntax.content_of(token), frame.columns) for token in syntax.columns_in(formula)}
    replacements = []
    for token in syntax.columns_in(formula):
        if meant[token] not in frame:
            raise no_such_column(formula, token, list(frame.columns))
        replacements.append((token, syntax.as_column(meant[token])))
    for column, text in syntax.levels_in(formula):
        cells = frame[meant[column]]
        levels = _levels_of(cells) if cell_type_of(cells) == "text" else []
        typed = syntax.content_of(text)
        alike = [level for level in levels if level.casefold() == typed.casefold()]
        if alike and typed not in alike:
            replacements.append((text, syntax.as_literal(alike[0])))
    step = Compute(name, syntax.with_replaced(formula, replacements))
    kinds = {column: kind_of(frame[column]) if column in step.reads else TextColumn for column in frame}
    step.formulas({column: kind(column) for column, kind in kinds.items()})  # only here can a fault know all the names
    step.check()
    return step


def merged_levels(name: str, column: str, groups: Mapping[str, Sequence[str]]) -> Compute:
    """`groups` gives each new level the old ones that it takes in. All others stay as they are."""
    cell = syntax.as_column(column)
    cases = []
    for new, old in groups.items():
        cases.append(f"{cell} IN ({', '.join(map(syntax.as_literal, old))}), {syntax.as_literal(new)}")
    return Compute(name, f"IF({', '.join(cases)}, {cell})", stands_for=column)


def bands(name: str, column: str, limits: Sequence[float]) -> Compute:
    """Each limit belongs to the band above it."""
    texts = [number_text(limit) for limit in sorted(set(limits))]
    levels = [f"under {texts[0]}", *(f"{low} to under {high}" for low, high in pairwise(texts)), f"{texts[-1]} or more"]
    cell = syntax.as_column(column)
    tests = [*(f"{cell} < {text}" for text in texts), f"{cell} >= {texts[-1]}"]
    cases = [f"{test}, {syntax.as_literal(level)}" for test, level in zip(tests, levels, strict=True)]
    return Compute(name, f"IF({', '.join(cases)})", tuple(levels), stands_for=column)
