"""A model's steps, with the columns that they read."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

from cubt_core.columns.dialect import Dialect
from cubt_core.common import DataError, listing
from cubt_core.preparing.days_ago import DaysAgo
from cubt_core.preparing.grouping import Grouping
from cubt_core.preparing.keep import KeepRows
from cubt_core.preparing.pivot import Pivot
from cubt_core.preparing.roll_up import RollUp
from cubt_core.preparing.sources import Cells, Source
from cubt_core.preparing.sql_cells import SqlCells
from cubt_core.preparing.step import Frame, Step
from cubt_core.preparing.tick_all import SplitAnswers
from cubt_core.reading.table import Input, check_names

Steps = tuple[Step, ...]
KINDS: tuple[type[Step], ...] = (KeepRows, DaysAgo, SplitAnswers, RollUp, Pivot)  # in the order in which they run
TABLE = "your_table"  # what the SQL calls the user's table


def in_order(steps: Iterable[Step]) -> Steps:
    return tuple(sorted(steps, key=lambda step: KINDS.index(type(step))))


def with_added(steps: Steps, added: Iterable[Step]) -> Steps:
    """A table has one grouping and one count of days, a column is split once, and it meets one test of each kind.

    Those that are added win. Only tests that leave levels out add up.
    """
    by_place = {}
    for step in (*steps, *added):
        place: object = step
        if isinstance(step, Grouping | DaysAgo):
            place = isinstance(step, Grouping)
        elif isinstance(step, SplitAnswers):
            place = step.column
        elif isinstance(step, KeepRows) and step.test != "!=":
            place = (step.column, step.test)
        by_place[place] = step
    return in_order(by_place.values())


def needed_by(steps: Steps) -> list[str]:
    """The columns that the steps take from the table, and not from each other."""
    needed: list[str] = []
    added: list[str] = []
    for step in steps:
        needed += [name for name in (*step.identifiers, *step.reads) if name not in added]
        added += step.adds
    return list(dict.fromkeys(needed))


@dataclass(frozen=True)
class Preparation:
    steps: Steps = ()
    sources: tuple[Source, ...] = ()

    @classmethod
    def learnt(cls, steps: Steps, found: Input) -> "Preparation":
        """With the spellings that these steps' columns have in this table."""
        table = found.table
        needed = needed_by(steps)
        check_names(needed, table.frame.columns)
        sources = []
        for name in needed:
            sources.append(Source.of(name, table.frame[name], found.spellings[name], table.roles[name] == "category"))
        preparation = cls(steps, tuple(sources))
        preparation.check()
        return preparation

    def check(self) -> None:
        for step in self.steps:
            step.check()
        n_groupings = sum(isinstance(step, Grouping) for step in self.steps)
        if n_groupings > 1 or self.steps != in_order(self.steps):
            raise DataError("A table can be rolled up or pivoted only once, as the last step.")
        if [source.name for source in self.sources] != needed_by(self.steps):
            raise DataError("The steps do not suit their columns.")

    def __bool__(self) -> bool:
        return bool(self.steps)

    @property
    def grouping(self) -> Grouping | None:
        return next((step for step in self.steps if isinstance(step, Grouping)), None)

    @property
    def noun(self) -> str:
        """What one row of the prepared table is."""
        return self.grouping.noun if self.grouping else "row"

    @property
    def only_splits(self) -> bool:
        """Then each prepared row follows from its own row of the table, and from nothing else."""
        return all(isinstance(step, SplitAnswers) for step in self.steps)

    def check_columns(self, names: Collection[str]) -> None:
        absent = [source.name for source in self.sources if source.name not in names]
        if absent:
            raise DataError(f"Preparing the table needs {listing(absent)}, but it has only {listing(names, 12)}.")

    def names_after(self, names: Iterable[str]) -> list[str]:
        """The prepared table's columns, given those of the file."""
        if self.grouping:
            return [self.grouping.by, *self.grouping.adds, *self.grouping.carried]
        return list(dict.fromkeys([*names, *(name for step in self.steps for name in step.adds)]))

    def within(self, names: Collection[str]) -> "Preparation":
        """Without the extra columns that a table of these columns cannot give. Filters and groupings must stay."""
        available = set(names)
        steps = []
        for step in self.steps:
            if isinstance(step, Grouping):
                step = replace(step, carried=tuple(name for name in step.carried if name in available))
            elif step.adds and not available.issuperset(step.reads):
                continue
            available.update(step.adds)
            steps.append(step)
        return self._with_steps(tuple(steps))

    def carrying_only(self, names: Collection[str]) -> "Preparation":
        if not self.grouping:
            return self
        carried = tuple(name for name in self.grouping.carried if name in names)
        return self._with_steps((*self.steps[:-1], replace(self.grouping, carried=carried)))

    def _with_steps(self, steps: Steps) -> "Preparation":
        by_name = {source.name: source for source in self.sources}
        return Preparation(steps, tuple(by_name[name] for name in needed_by(steps)))

    def keeping(self, filters: Iterable[KeepRows]) -> "Preparation":
        """With other tests of the columns that it filters by, such as a later year."""
        filters = list(filters)
        changed = {step.column for step in filters}
        others = [step for step in self.steps if not (isinstance(step, KeepRows) and step.column in changed)]
        return self._with_steps(in_order([*filters, *others]))

    @property
    def filters(self) -> list[KeepRows]:
        return [step for step in self.steps if isinstance(step, KeepRows)]

    def counted_from(self, as_of: str) -> "Preparation":
        """With all days counted back from this date."""
        steps = []
        for step in self.steps:
            counts_days = isinstance(step, DaysAgo) or (isinstance(step, RollUp) and step.date is not None)
            steps.append(replace(step, as_of=as_of) if counts_days else step)  # type: ignore[type-var]
        if not any(getattr(step, "as_of", None) for step in steps):
            raise DataError("No step counts days, so there is nothing to count from that date.")
        changed = replace(self, steps=tuple(steps))
        changed.check()
        return changed

    def apply(self, frame: Frame) -> Frame:
        """For a frame whose engine reads the cells. `Preparer` is for files and frames in memory."""
        self.check_columns(frame.collect_schema().names())
        cells = Cells(frame, self.sources)
        for step in self.steps:
            frame = step.apply(frame, cells)
        return frame

    def sql(self, dialect: Dialect) -> str:
        """A WITH clause, whose last table is called "prepared"."""
        cells = SqlCells(self.sources, dialect)
        names = [TABLE, *(f"step_{number}" for number in range(1, len(self.steps))), "prepared"]
        tables = []
        for step, before, after in zip(self.steps, names, names[1:], strict=False):
            tables.append(f"{after} AS (\n{step.sql(before, cells)}\n)")
        return "WITH " + ", ".join(tables)
