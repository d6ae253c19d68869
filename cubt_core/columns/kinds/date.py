"""A column of dates or moments. Its values are whole seconds since 1970, in UTC."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa

from cubt_core.columns.cleaning import sql_cleaned_moment
from cubt_core.columns.dialect import Dialect
from cubt_core.columns.kinds.base import Column, Condition, NewCells
from cubt_core.columns.kinds.measured import Measured
from cubt_core.columns.storage_types import StorageType
from cubt_core.common import Floats, quote
from cubt_core.notes import Kind, Note, add_new
from cubt_core.reading.cells.dates import offsets_of
from cubt_core.reading.cells.numbered_dates import DATE_UNITS, moments_of
from cubt_core.reading.spelling import Spelling

_EPOCH = pd.Timestamp(0, unit="s", tz="UTC")
_MINUTE, _HOUR, _DAY = 60, 3_600, 86_400
_YEAR_2000 = 946_684_800
_PLACEHOLDER_GAP = 50 * 365 * _DAY
_MAX_SECONDS = 2**63 // 10**6  # on either side of 1970: all that a frame's dates in microseconds can reach


class DateColumn(Measured):
    kind = "date"
    cell_type = "date"
    role = "date"
    storage_types = ("date",)
    low_and_high = ("early", "late")
    side_words = ("up to", "after")
    axis_type = "date"
    plot_factor = 1_000  # Plotly counts milliseconds

    @classmethod
    def converted(cls, cells: pd.Series) -> pd.Series:
        moments = pd.to_datetime(cells, errors="coerce", utc=True, format="ISO8601")
        return (moments.dt.floor("s").dt.as_unit("s") - _EPOCH).dt.total_seconds()

    def _with_details(self, cells: pd.Series, present: Floats) -> Self:
        if isinstance(cells.dtype, pd.DatetimeTZDtype):
            return replace(self, spelling=replace(self.spelling, zoned=True))
        return self

    def admits(self, value: float) -> bool:
        return abs(value) <= _MAX_SECONDS

    @property
    def has_whole_cuts(self) -> bool:
        return True

    def cut_between(self, low: float, high: float) -> float:
        """Gives a whole day near the middle of the gap, or else a whole hour, minute or second."""
        # Beside a placeholder such as 9999-12-31 or 1900-01-01, the cut stays by the real dates.
        if high - low > _PLACEHOLDER_GAP:
            if abs(low - _YEAR_2000) < abs(high - _YEAR_2000):
                high = low + 2 * _DAY
            else:
                low = high - 2 * _DAY
        for seconds in (_DAY, _HOUR, _MINUTE):
            cut = float(math.floor((low + high) / 2 / seconds) * seconds)
            if low <= cut < high:
                return cut
        return (low + high) // 2

    def show(self, value: float) -> str:
        return _moment_text(value).removesuffix(" 00:00:00")

    def rounded(self, value: float, spread: float) -> str:
        return _moment_text(value)[:10]

    def from_file(self, new: NewCells, cuts: Sequence[float] | None, notes: list[Note]) -> pd.Series:
        if not self.spelling.offsets:
            return new.read
        if getattr(new.written.type, "tz", None):
            return new.read + np.timedelta64(self.without_own_offsets(notes).spelling.offsets[0], "m")
        if pa.types.is_temporal(new.written.type):
            return new.read
        return new.read + offsets_of(new.written).astype("timedelta64[m]")

    def without_own_offsets(self, notes: list[Note]) -> "DateColumn":
        """Gives the column for times that were loaded with a zone. Those no longer say what their clock showed."""
        if len(self.spelling.offsets) > 1:
            wording = (
                "The fitted times in {column} had several offsets, which these have lost. All count as the commonest, "
                "so some may fall on another day. Load the column as text."
            )
            add_new(notes, [Note(Kind.DOUBT, wording, [self.name])])
        return replace(self, spelling=replace(self.spelling, offsets=self.spelling.offsets[:1]))

    def from_frame(self, cells: pd.Series, notes: list[Note]) -> pd.Series:
        unit = self.spelling.unit
        if unit in DATE_UNITS and cells.dtype.kind in "iuf":
            return moments_of(pa.array(cells, from_pandas=True), str(unit)).rename(cells.name)
        self._doubt_order(notes)
        return cells

    def stored_as(self, storage: StorageType, notes: list[Note]) -> Column:
        if storage == "date":
            self._doubt_order(notes)
            return replace(self, spelling=replace(self.spelling, unclean=None))
        if storage == "text" and self.spelling.unclean:
            wording = "{column} is text here, and the fitted file held {what}. Convert it to plain dates first."
            notes.append(Note(Kind.DOUBT, wording, [self.name], {"what": self.spelling.unclean}))
        return super().stored_as(storage, notes)

    def _doubt_order(self, notes: list[Note]) -> None:
        """Warns of dates that another library has read."""
        if self.spelling.ambiguous:
            wording = (
                "The fitted dates in {column} could be read both ways, and were read with the {part} first. "
                "Check that these were loaded in the same way."
            )
            facts = {"part": "day" if self.spelling.day_first else "month"}
            notes.append(Note(Kind.DOUBT, wording, [self.name], facts))

    def sql_tests(self, condition: Condition, dialect: Dialect) -> list[str]:
        value = f"COALESCE({self.sql_moment(dialect)}, {self._literal(self.fill, dialect)})"
        # The rules ignore fractions of a second, so the next whole second is what is compared.
        tests = []
        if math.isfinite(condition.low):
            tests.append(f"{value} >= {self._literal(condition.low + 1, dialect)}")
        if math.isfinite(condition.high):
            tests.append(f"{value} < {self._literal(condition.high + 1, dialect)}")
        return tests

    def sql_moment(self, dialect: Dialect) -> str:
        if self.spelling.unclean:
            return sql_cleaned_moment(self.name, self.spelling, dialect)
        return dialect.moment(dialect.identifier(self.name), self.spelling.zoned)

    def arrow_plain(self, cells: pd.Series) -> pa.Array:
        return pa.array(cells, from_pandas=True).cast(pa.timestamp("us"), safe=False)

    def sql_plain(self, dialect: Dialect) -> str:
        if self.spelling.offsets:
            return self._sql_on_own_clock(dialect)
        if dialect.name == "spark" and self.spelling.zoned:
            return dialect.moment_after_1970(f"unix_seconds({self.sql_moment(dialect)})")
        return self.sql_moment(dialect)

    def _sql_on_own_clock(self, dialect: Dialect) -> str:
        """Text loses its offset. A time that the database has given a zone is moved by the fitted file's offset."""
        cell = dialect.identifier(self.name)
        text = f"TRIM({dialect.as_text(cell)})"
        local = f"SUBSTR({text}, 1, CASE WHEN SUBSTR({text}, 17, 1) = ':' THEN 19 ELSE 16 END)"
        unzoned = replace(self.spelling, zoned=False)
        from_text = sql_cleaned_moment(self.name, unzoned, replace(dialect, computed={self.name: local}))
        if dialect.name == "sqlite":
            return from_text

        offset, *others = self.spelling.offsets
        in_utc = DateColumn(self.name, spelling=Spelling(zoned=True)).sql_plain(dialect)
        from_zoned = f"{in_utc} + INTERVAL '{offset}' MINUTE"
        if others:
            refusal = dialect.refusal(f"Load {quote(self.name)} as text, so that each time keeps its offset: ", text)
            from_zoned = dialect.moment(refusal, is_zoned=False)
        return f"CASE WHEN {dialect.has_zone(cell)} THEN {from_zoned} ELSE {from_text} END"

    def polars_plain(self, cells: Any, dtype: Any) -> Any:
        import polars as pl  # it is optional, and is there if its frames are

        if dtype == pl.String:
            if self.spelling.offsets:
                cells = cells.str.replace(r"(:\d\d(?:\.\d+)?) ?[+-][\d:]+\s*$", "${1}")
            cells = _polars_moments(cells)
        elif not getattr(dtype, "time_zone", None):
            return cells
        elif self.spelling.offsets:
            cells = cells + pl.duration(minutes=self.spelling.offsets[0])
        return cells.dt.convert_time_zone("UTC").dt.replace_time_zone(None)

    def _literal(self, value: float, dialect: Dialect) -> str:
        text = _moment_text(value)
        if dialect.name == "sqlite":
            return f"'{text}'"
        if dialect.name != "spark":
            return f"TIMESTAMP '{text}'"
        if self.spelling.zoned:
            return f"TIMESTAMP '{text}Z'"
        return f"TIMESTAMP_NTZ '{text}'"

    def sql_caveats(self, dialect: Dialect) -> list[str]:
        caveats = super().sql_caveats(dialect)
        if self.spelling.ambiguous:
            part = "day" if self.spelling.day_first else "month"
            caveats.append(f"{quote(self.name)} was read with the {part} first. Check that it is loaded in that way.")
        if len(self.spelling.offsets) > 1 and dialect.name != "sqlite":
            caveats.append(f"Load {quote(self.name)} as text, so that each time keeps its offset.")
        if dialect.name == "spark" and not self.spelling.zoned:
            caveats.append(f"{quote(self.name)} was fitted with no time zone, so it counts as the session shows it.")
        return caveats

    def polars_values(self, cells: Any, dtype: Any) -> Any:
        return self.polars_plain(cells, dtype).dt.epoch("us") // 1_000_000


def _polars_moments(cells: Any) -> Any:
    """Polars would take one format from the first cell. But in ISO 8601 the time and the offset may come and go."""
    import polars as pl

    text = pl.when(cells.str.contains(r"\d")).then(cells.str.strip_chars())
    spaced = text.str.replace(r"(\d)T", "${1} ").str.replace(r" ?(Z|UTC)$", "").str.replace(r" ([+-]\d)", "${1}")
    formats = [f"%Y-%m-%d {time}{zone}" for time in ("%H:%M:%S%.f", "%H:%M") for zone in ("", "%#z")]
    known = pl.coalesce(spaced.str.to_datetime(form, time_zone="UTC", time_unit="us", strict=False) for form in formats)
    return known.fill_null(pl.when(known.is_null()).then(text).str.to_datetime(time_zone="UTC", time_unit="us"))


def _moment_text(seconds: float) -> str:
    return str(np.datetime64(int(seconds), "s")).replace("T", " ")
