"""Dates as days ago. Rules on those still hold for next month's file, where rules on the dates would not."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import narwhals.stable.v2 as nw

from cubt_core.common import DataError, count, listing, quote
from cubt_core.notes import Kind, Note
from cubt_core.preparing.sources import Cells
from cubt_core.preparing.sql_cells import SqlCells
from cubt_core.preparing.step import Frame, Step, date_of, day_of, days, select

_FEW_ROWS = 0.02  # a share of the rows
_FEW_DAYS = 10  # among no more distinct days, a long gap means nothing
_FAR_DAYS = 366
_PLACEHOLDER_GAP = 36_500  # days. A date so far off is a placeholder, however many rows have it.


@dataclass(frozen=True)
class DaysAgo(Step):
    columns: tuple[str, ...]
    as_of: str | None = None  # such as 2020-12-31. None takes the latest date in these columns.

    kind = "days ago"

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

    def latest_day(self, cells: Cells) -> nw.Expr:
        """Of each row."""
        return nw.max_horizontal(*(self._days(cells, name) for name in self.columns))

    def _days(self, cells: Cells, name: str) -> nw.Expr:
        if cells.kind(name) != "date":
            raise DataError(f"{quote(name)} holds no dates. If it does, give it the role date first.")
        return days(cells[name])

    def apply(self, frame: Frame, cells: Cells) -> Frame:
        today = self.latest_day(cells).max() if self.as_of is None else nw.lit(day_of(self.as_of))
        added = [(today - self._days(cells, old)).alias(new) for old, new in zip(self.columns, self.adds, strict=True)]
        return frame.with_columns(added)

    def sql(self, table: str, cells: SqlCells) -> str:
        if self.as_of is None:
            latest_of_each = [f"SELECT MAX({cells.days(name)}) AS latest FROM {table}" for name in self.columns]
            union = "\n    UNION ALL ".join(latest_of_each)
            today = f"SELECT MAX(latest) AS cubt_today FROM (\n    {union}\n  ) AS latest_days"
        else:
            today = f"SELECT {day_of(self.as_of)} AS cubt_today"
        items = [f"{table}.*"]
        for old, new in zip(self.columns, self.adds, strict=True):
            items.append(f"cubt_today - {cells.days(old)} AS {cells.dialect.identifier(new)}")
        return select(items, f"FROM {table} CROSS JOIN ({today}) AS today")

    def tallies(self, cells: Cells) -> dict[str, nw.Expr]:
        if self.as_of is None:
            return {}
        return {"later": self.latest_day(cells) > day_of(self.as_of)}

    def notes(self, tallies: Mapping[str, int]) -> list[Note]:
        """By now `as_of` is set, as a file's latest date is found before the step runs."""
        notes = [Note(Kind.PREPARED, f"Counted in days before {self.as_of}: {{columns}}.", self.columns)]
        return notes + later_dates(tallies, self.as_of)


def later_dates(tallies: Mapping[str, int], as_of: str | None) -> list[Note]:
    if not tallies.get("later"):
        return []
    wording = (
        f"Some days ago are negative, as there are dates after {as_of} in {count(tallies['later'], 'row')}. "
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
