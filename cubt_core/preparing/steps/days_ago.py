"""Dates as days ago. Rules on those still hold for next month's file, where rules on the dates would not."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import narwhals.stable.v2 as nw

from cubt_core.columns.kinds.number import NumberColumn
from cubt_core.common import DataError, count, listing
from cubt_core.notes import Kind, Note, add_new
from cubt_core.preparing.steps.base import Columns, Output, Step, TypedPieces, check_dates, select
from cubt_core.preparing.table import Frame, SqlTable, TypedTable, alias, date_of, day_of

_FEW_ROWS = 0.02  # a share of the rows
_FEW_DAYS = 10  # among no more distinct days, a long gap means nothing
_FAR_DAYS = 366
_PLACEHOLDER_GAP = 36_500  # days. A date so far off is a placeholder, however many rows have it.


@dataclass(frozen=True)
class DaysAgo(Step):
    columns: tuple[str, ...]
    as_of: str | None = None  # such as 2020-12-31. None takes the latest date in these columns.

    kind = "days ago"
    rank = 3

    def check(self) -> None:
        if not self.columns:
            raise DataError("Choose at least one column of dates.")
        if self.as_of is not None:
            day_of(self.as_of)

    def sentence(self) -> str:
        return f"Count {listing(self.columns)} in days before {self.as_of or 'the latest date'}."

    @property
    def reads(self) -> tuple[str, ...]:
        return self.columns

    @property
    def adds(self) -> tuple[str, ...]:
        return tuple(f"{name}_days_ago" if "_" in name else f"{name} (days ago)" for name in self.columns)

    def outputs(self, columns: Columns) -> list[Output]:
        for name in self.columns:
            check_dates(columns[name])
        return [Output(NumberColumn(name), adds_up=False) for name in self.adds]

    def flags(self) -> list[str]:
        return ["--days-ago", *self.columns]

    def counted_from(self, as_of: str) -> Self:
        return replace(self, as_of=as_of)

    def _latest_day(self, table: TypedTable) -> nw.Expr:
        """Gives each row's latest date in these columns."""
        days = [table.comparable(name) for name in self.columns]
        return nw.max_horizontal(days) if len(days) > 1 else days[0]  # Spark has no greatest of one

    def _frame_after(self, table: TypedTable) -> Frame:
        today = self._latest_day(table).max() if self.as_of is None else nw.lit(day_of(self.as_of))
        pairs = zip(self.columns, self.adds, strict=True)
        return table.frame.with_columns((today - table.comparable(old)).alias(alias(new)) for old, new in pairs)

    def run(self, pieces: TypedPieces, notes: list[Note]) -> Iterator[TypedTable]:
        """Each piece must count its days from the same date, which takes a pass of its own to find."""
        if self.as_of:
            return super().run(pieces, notes)
        rows: Counter[int] = Counter()
        for table in pieces():
            rows.update(rows_by_day(table.frame, self._latest_day(table)))
        add_new(notes, far_latest_date(rows))
        return self.counted_from(date_of(max(rows, default=0))).run(pieces, notes)

    def _tests(self, table: TypedTable) -> dict[str, nw.Expr]:
        return {"later": self._latest_day(table) > day_of(str(self.as_of))}

    def _notes(self, tallies: Counter[str]) -> list[Note]:
        notes = [Note(Kind.PREPARED, f"Counted in days before {self.as_of}: {{columns}}.", self.columns)]
        return notes + later_dates(tallies["later"], self.as_of)

    def sql(self, table: SqlTable) -> str:
        if self.as_of is None:
            latest = [f"SELECT MAX({table.comparable(name)}) AS latest FROM {table.name}" for name in self.columns]
            union = "\n    UNION ALL ".join(latest)
            today = f"SELECT MAX(latest) AS cubt_today FROM (\n    {union}\n  ) AS latest_days"
        else:
            today = f"SELECT {day_of(self.as_of)} AS cubt_today"
        items = [f"{table.name}.*"]
        for old, new in zip(self.columns, self.adds, strict=True):
            items.append(f"cubt_today - {table.comparable(old)} AS {table.dialect.identifier(new)}")
        return select(items, f"FROM {table.name} CROSS JOIN ({today}) AS today")


def rows_by_day(frame: Frame, day: nw.Expr) -> dict[int, int]:
    return dict(frame.select(day=day).drop_nulls().group_by("day").agg(nw.len()).rows())


def later_dates(n_rows: int, as_of: str | None) -> list[Note]:
    if not n_rows:
        return []
    wording = (
        f"Some days ago are negative, as there are dates after {as_of} in {count(n_rows, 'row')}. "
        "Count from a later date, or keep only the earlier rows."
    )
    return [Note(Kind.WARNING, wording)]


def far_latest_date(rows_by_day: Mapping[int, int]) -> list[Note]:
    """One mistyped year, or a placeholder such as 9999-12-31, would add to everyone's days."""
    latest_first = sorted(rows_by_day, reverse=True)
    n_later = 0
    for day, day_before in pairwise(latest_first):
        n_later += rows_by_day[day]
        if n_later > max(1, _FEW_ROWS * sum(rows_by_day.values())) and day - day_before < _PLACEHOLDER_GAP:
            break
        if day - day_before > _FAR_DAYS and len(latest_first) > _FEW_DAYS:
            wording = (
                f"Days are counted back from {date_of(latest_first[0])}, which is far after nearly all other dates. "
                f"If that is a mistake, correct it, or count from {date_of(day_before)}."
            )
            return [Note(Kind.WARNING, wording)]
    return []
