"""A model's steps, with the columns of the file that they read."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd
import pyarrow as pa

from cubt_core.columns.decimals import is_float32
from cubt_core.columns.dialect import Dialect
from cubt_core.columns.kinds.base import Column
from cubt_core.columns.kinds.boolean import BooleanColumn
from cubt_core.columns.kinds.date import DateColumn
from cubt_core.columns.kinds.number import NumberColumn
from cubt_core.columns.kinds.text import TextColumn
from cubt_core.columns.storage_types import stored_value
from cubt_core.common import DataError, listing
from cubt_core.notes import Note
from cubt_core.preparing.formulas.tree import Node
from cubt_core.preparing.steps import Steps, in_order
from cubt_core.preparing.steps.base import Columns, Output, Step, TypedPieces
from cubt_core.preparing.steps.counting import Counting
from cubt_core.preparing.steps.grouping import Grouping
from cubt_core.preparing.steps.join import Join
from cubt_core.preparing.steps.keep import KeepRows
from cubt_core.preparing.steps.orders import FillOrders
from cubt_core.preparing.steps.roll_up import RollUp
from cubt_core.preparing.table import Sources, SqlTable, TypedTable
from cubt_core.reading.cell_types import cell_type_of
from cubt_core.reading.cells.dates import offsets_of
from cubt_core.reading.cells.levels import level_key
from cubt_core.reading.cells.text import Cells, matches
from cubt_core.reading.spelling import Spelling
from cubt_core.reading.table import Parsed, check_names

_TABLE = "your_table"  # what the SQL calls the user's table
_MAX_LEVELS = 300  # a column with more holds names or codes, which a model file must not give away
_POSTGRES_NAME_BYTES = 63
_MAX_SQL_LENGTH = 1_000_000


@dataclass(frozen=True)
class Preparation:
    steps: Steps = ()
    sources: tuple[Column, ...] = ()  # as the fitted file spelt them

    @classmethod
    def learnt(cls, steps: Steps, found: Parsed) -> "Preparation":
        needed = needed_by(steps)
        check_names(needed, found.table.frame.columns)
        legacy = {name for step in steps if step.legacy for name in step.inputs}
        sources = [source_in(found, name, own_clock=name not in legacy) for name in needed]
        preparation = cls(steps, tuple(sources))
        preparation.check()
        return preparation

    def check(self) -> None:
        for step in self.steps:
            step.check()
        if len(Grouping.among(self.steps)) > 1:
            raise DataError("A table can be rolled up or pivoted only once.")
        if not self.grouping and any(step.after_grouping for step in self.steps):
            raise DataError("It is for a table that is rolled up or pivoted.")
        if [source.name for source in self.sources] != needed_by(self.steps):
            raise DataError("The steps do not suit their columns.")
        self.outputs()

    def __bool__(self) -> bool:
        return bool(self.steps)

    # What it takes and gives

    @property
    def grouping(self) -> Grouping | None:
        return next(iter(Grouping.among(self.steps)), None)

    @property
    def filters(self) -> list[KeepRows]:
        return KeepRows.among(self.steps)

    @property
    def joins(self) -> list[Join]:
        return Join.among(self.steps)

    @property
    def told_apart(self) -> frozenset[str]:
        """Names the columns whose cells some step takes as identifiers."""
        return frozenset(name for step in self.steps for name in step.identifiers)

    @property
    def noun(self) -> str:
        """Says what one row of the prepared table is."""
        return self.grouping.noun if self.grouping else "row"

    @property
    def is_row_wise(self) -> bool:
        """Does each prepared row follow from its own row of the table, and from nothing else?"""
        return all(step.is_row_wise for step in self.steps)

    @property
    def columns(self) -> Columns:
        return {source.name: source for source in self.sources}

    @property
    def read_sources(self) -> list[Column]:
        """Gives the sources whose values a step needs. A level that it names is then matched in any spelling."""
        columns = []
        for source in self.sources:
            if source.cell_type == "text":
                named = [level for step in self.steps for level in step.named_levels.get(source.name, ())]
                source = replace(source, levels=tuple(dict.fromkeys([*source.levels, *named])))
            if any(source.name in step.reads for step in self.steps):
                columns.append(source)
        return columns

    @property
    def own_sources(self) -> Sources:
        return Sources(self.read_sources, [source for source in self.sources if source.name in self.told_apart])

    def _with_columns(self) -> Iterator[tuple[Step, Columns]]:
        """Gives each step with the columns that it is given."""
        columns = self.columns
        for step in self.steps:
            check_names(step.inputs, list(columns))
            yield step, columns
            columns = step.columns_after(columns)

    def outputs(self) -> dict[str, Output]:
        """Says what is known of each column that is no longer the file's own, in the prepared table's order."""
        outputs: dict[str, Output] = {}
        for step, columns in self._with_columns():
            try:
                outputs |= {output.column.name: output for output in step.outputs(columns)}
            except DataError:
                check_is_read(step, [name for name, output in outputs.items() if output.is_unread])
                raise
            if step is self.grouping:
                passed = step.columns_after(columns)
                outputs = {name: outputs.get(name, Output(column)) for name, column in passed.items()}
        return outputs

    def formulas(self) -> tuple[dict[str, Node], Columns]:
        """Gives the formulas that run on the final table's rows, in their order, and the columns that they can use."""
        formulas: dict[str, Node] = {}
        last_columns = self.columns
        for step, columns in self._with_columns():
            formulas = {} if step is self.grouping else formulas | step.formulas(columns)
            last_columns = step.columns_after(columns)
        return formulas, last_columns

    def names_after(self, names: Iterable[str]) -> list[str]:
        """Names the prepared table's columns, given those of the file."""
        return list(dict.fromkeys([*(() if self.grouping else names), *self.outputs()]))

    def check_columns(self, names: Collection[str]) -> None:
        absent = [source.name for source in self.sources if source.name not in names]
        if absent:
            raise DataError(f"Preparing the table needs {listing(absent)}, but it has only {listing(names, 12)}.")

    # Changing it for another table

    def _essential_columns(self) -> set[str]:
        """Names the columns that decide which rows there are, or from which such columns are made."""
        essential: set[str] = set()
        for step in reversed(self.steps):
            if step.changes_rows or essential.intersection(step.adds):
                essential.update(step.carrying(essential).inputs)
        return essential

    def within(self, names: Collection[str], others: Mapping[str, Collection[str]] | None = None) -> "Preparation":
        """Leaves out the extra columns that a table of these columns cannot give. Nor can some of the `others`."""
        available = {*names, *self._essential_columns()}
        steps = []
        for step in self.steps:
            if isinstance(step, Join) and others and step.table in others:
                present = [column.name for column in step.columns if column.source.name in others[step.table]]
                step = step.giving({*present, *available}) or step
            step = step.carrying(available)
            if available.issuperset(step.inputs):
                available.update(step.adds)
                steps.append(step)
        return self._with_steps(steps)

    def carrying_only(self, names: Collection[str]) -> "Preparation":
        """Leaves out what a query for these columns can do without."""
        wanted = set(names)
        steps: list[Step] = []
        for step in reversed(self.steps):
            needed = step.giving(wanted)
            if needed:
                wanted.update(needed.inputs)
                steps.insert(0, needed)
        return self._with_steps(steps)

    def for_lines(self) -> "Preparation":
        """Gives the steps that lead to each row's group, and last a grouping that needs nothing else."""
        grouping = self.grouping
        assert grouping
        bare = RollUp(grouping.by, any_case=grouping.any_case, placeholders=grouping.placeholders)
        if isinstance(grouping, RollUp) and grouping.by in grouping.counting.of_order:
            bare = replace(bare, order=grouping.order, counting=Counting(of_order=(grouping.by,)))
        steps: list[Step] = [bare]
        for step in reversed(self.steps[: self.steps.index(grouping)]):
            wanted = {name for later in steps for name in later.inputs}
            if wanted.intersection(step.adds):
                steps.insert(0, step.giving(wanted) or step)
        return self._with_steps(steps)

    def keeping(self, filters: Iterable[KeepRows]) -> "Preparation":
        """Gives it other tests of the columns that it filters by, such as a later year."""
        is_later = {old.column: old.after_grouping for old in reversed(self.filters)}
        new = [replace(step, after_grouping=is_later[step.column]) for step in filters]
        changed = {(step.column, step.after_grouping) for step in new}
        old = [step for step in self.filters if (step.column, step.after_grouping) in changed]
        return self._with_steps(in_order([*new, *(step for step in self.steps if step not in old)]))

    def counted_from(self, as_of: str) -> "Preparation":
        """Counts all days back from this date."""
        steps = [step.counted_from(as_of) for step in self.steps]
        if not any(steps):
            raise DataError("No step counts days, so there is nothing to count from that date.")
        return self._with_steps(new or old for new, old in zip(steps, self.steps, strict=True))

    def _with_steps(self, steps: Iterable[Step]) -> "Preparation":
        steps = tuple(steps)
        changed = Preparation(steps, tuple(self.columns[name] for name in needed_by(steps)))
        changed.check()
        return changed

    # Running it

    @property
    def running(self) -> Steps:
        """Gives the steps, and the filling of orders. That must come before a filter can drop the lines to fill."""
        grouping = self.grouping
        if not isinstance(grouping, RollUp) or not grouping.counting.of_order:
            return self.steps
        order = str(grouping.order)
        position = next((at + 1 for at, step in enumerate(self.steps) if order in step.adds), 0)
        at_hand = {*self.columns, *(name for step in self.steps[:position] for name in step.adds)}
        names = [name for name in grouping.counting.of_order if name in at_hand]
        # A number that is copied to every line would be added up too often.
        columns = next(columns for step, columns in self._with_columns() if step is grouping)
        labels = [name for name in names if not columns[name].is_number or name in grouping.counting.ticked_columns]
        values = tuple(name for name in labels if any(name in step.reads for step in self.steps))
        keys = tuple(name for name in names if name in self.told_apart)
        filling = [FillOrders(order, values, keys)] if values or keys else []
        return (*self.steps[:position], *filling, *self.steps[position:])

    def apply(self, table: TypedTable) -> TypedTable:
        """Runs on a whole table, which may be lazy."""
        for step in self.running:
            table = step.apply(table)
        return table

    def run(self, pieces: TypedPieces, notes: list[Note]) -> Iterable[TypedTable]:
        """Runs on a table in pieces. The notes are complete once the last piece is taken."""
        for step in self.running:
            pieces = partial(step.run, pieces, notes)
            if step is self.grouping:  # its result is small, and a later step may go over that twice
                pieces = list(pieces()).copy
        return pieces()

    def in_dialect(self, dialect: Dialect) -> Dialect:
        """PostgreSQL cuts long names short. Made columns that would then be confused get names that differ."""
        made = [name for step in self.steps for name in step.adds]
        beginnings = Counter(name.encode()[:_POSTGRES_NAME_BYTES] for name in {*made, *self.columns})
        shortened = {}
        for number, name in enumerate(made, start=1):
            if dialect.name == "postgres" and beginnings[name.encode()[:_POSTGRES_NAME_BYTES]] > 1:
                end = f" #{number}"
                beginning = name.encode()[: _POSTGRES_NAME_BYTES - len(end)].decode(errors="ignore")
                shortened[name] = dialect.identifier(beginning + end)
        return replace(dialect, computed=shortened)

    def sql(self, dialect: Dialect) -> str:
        """Writes a WITH clause, whose last table is called "prepared"."""
        table = SqlTable(_TABLE, self.columns, frozenset(self.columns), self.in_dialect(dialect), self.told_apart)
        steps = self.running
        queries = [] if steps else [f"prepared AS (SELECT * FROM {_TABLE})"]
        for number, step in enumerate(steps, start=1):
            name = f"step_{number}" if number < len(steps) else "prepared"
            queries.append(f"{name} AS (\n{step.sql(table)}\n)")
            table = replace(step.sql_after(table), name=name)
        return "WITH " + ", ".join(queries)

    def sql_columns(self, dialect: Dialect) -> dict[str, str]:
        """If it is row-wise, an expression for each new column will do in place of a query."""
        computed: dict[str, str] = {}
        for step, columns in self._with_columns():
            table = SqlTable(_TABLE, columns, frozenset(self.columns), replace(dialect, computed=computed))
            computed = computed | step.sql_columns(table)
            if max(map(len, computed.values())) > _MAX_SQL_LENGTH:  # each use of a column repeats its formula
                raise DataError("The formulas build on each other too often for one SQL expression.")
        return computed


def check_is_read(step: Step, unread: Collection[str]) -> None:
    """A pivot's columns of text are read only after the last step, so no step can take them for numbers or dates."""
    names = [name for name in step.reads if name in unread and step.after_grouping]
    if names:
        raise DataError(
            f"{listing(names)} was pivoted from a column of text, so no step can take it for numbers or dates. "
            "Download the pivoted table, and open that."
        )


def needed_by(steps: Steps) -> list[str]:
    """Names the columns that the steps take from the table, and not from each other."""
    needed: list[str] = []
    added: set[str] = set()
    for step in steps:
        needed += [name for name in step.inputs if name not in added]
        added.update(step.adds)
    return list(dict.fromkeys(needed))


def source_in(found: Parsed, name: str, own_clock: bool = True) -> Column:
    """Describes a column of a file that has been read."""
    spelling = found.spellings[name]
    if spelling.zoned and own_clock:
        spelling = with_own_clock(spelling, found.raw.cells[name])
    return source_column(name, found.table.frame[name], spelling, found.table.roles[name] in ("category", "constant"))


def with_own_clock(spelling: Spelling, written: Cells) -> Spelling:
    """Only text says what its clock showed. A typed time with a zone counts in UTC, as databases keep no more of it."""
    if not (pa.types.is_string(written.type) or pa.types.is_large_string(written.type)):
        return spelling
    with_digits = written.filter(matches(written, r".*\d.*"))
    offsets = pd.Series(offsets_of(with_digits)).value_counts().index
    return replace(spelling, offsets=tuple(map(int, offsets)))


def source_column(name: str, cells: pd.Series, spelling: Spelling, is_category: bool = False) -> Column:
    """Gives what a model must remember to read a column again. Unlike a rule, a step needs no stand-in."""
    cell_type = cell_type_of(cells)
    if cell_type == "date":
        return DateColumn(name, spelling=spelling)
    if cell_type in ("number", "code"):
        spelling = replace(spelling, float32=spelling.float32 or is_float32(cells))
        # A database takes 1.200 for a fraction. The SQL can tell only if it knows that there are none.
        is_whole = spelling.decimal == "," and not (cells.dropna().astype(float) % 1).any()
        return NumberColumn(name, whole=is_whole, spelling=spelling)
    if cell_type == "boolean":
        return BooleanColumn(name, levels=("false", "true"), spelling=spelling)

    variants = {cell.strip(" "): level for cell, level in spelling.variants if is_category or level is None}
    levels = [str(level) for level in cells.dropna().unique()] if is_category else []
    variants = _as_retyped(levels[:_MAX_LEVELS]) | variants
    changes = [(cell, level) for cell, level in variants.items() if cell != level]
    # Levels that look alike, such as a and A, must not be taken later for each other's spellings.
    n_alike = Counter(map(level_key, levels))
    changes += [(level, level) for level in levels if n_alike[level_key(level)] > 1]
    column = TextColumn(name, spelling=replace(spelling, variants=tuple(changes)))
    if isinstance(cells.dtype, pd.CategoricalDtype) and cells.cat.ordered:
        order = dict.fromkeys(str(level).strip(" ") for level in cells.cat.categories)
        return replace(column, levels=tuple(order), ordered=True)
    return column


def _as_retyped(levels: list[str]) -> dict[str, str | None]:
    """Tells how levels print once another library has loaded Yes as a boolean, or 01 as a number."""
    variants: dict[str, str | None] = {}
    for level in levels:
        number = stored_value(level, "integer")
        flag = stored_value(level, "boolean")
        if number is not None:
            variants |= {f"{number}": level, f"{number}.0": level}
        elif flag is not None:
            variants[str(flag).lower()] = level
    return {cell: level for cell, level in variants.items() if cell not in levels}
