"""Prints a Stata or SPSS file: a line of JSON, and then an Arrow stream for each batch of rows. `isolated` runs it."""

import io
import json
import math
import os
import re
import sys
from collections.abc import Callable
from datetime import date, datetime, timedelta
from functools import partial
from typing import Any

_BATCH_CELLS = 8_000_000  # The library gives a Python object for each cell, so the file is read in parts.
_SPSS_EPOCH = datetime(1582, 10, 14)
_STATA_EPOCH = datetime(1960, 1, 1)
_STATA_PERIODS = {"w": 52, "m": 12, "q": 4, "h": 2}  # in a year
_DAY = 86_400  # seconds
_YEAR = 365 * _DAY * 1_000  # milliseconds. A time that is longer is a moment, of which only the hour is shown.


def main(content: bytes, program: str, encoding: str | None, max_rows: int, max_cells: int) -> None:
    # Each thread's buffer counts against the memory limit, and so does what Arrow's own allocator reserves.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    os.environ["ARROW_DEFAULT_MEMORY_POOL"] = "system"
    import pyarrow as pa
    import pyreadstat

    def read(**options: Any) -> Any:
        # The codes that SPSS declares as missing stay, so that a download can keep them.
        reader = pyreadstat.read_dta if program == "Stata" else partial(pyreadstat.read_sav, user_missing=True)
        # The library knows only the commonest formats of dates, and wraps durations at 24 hours.
        options |= {"output_format": "dict", "encoding": encoding, "disable_datetime_conversion": True}
        return reader(io.BytesIO(content), **options)

    _, metadata = read(metadataonly=True)
    n_rows = metadata.number_rows or 0
    n_columns = metadata.number_columns or 0
    writers = {
        name: _time_writer(program, shown_as or "") for name, shown_as in metadata.original_variable_types.items()
    }

    def written(name: str, cell: Any) -> Any:
        write = writers.get(name)
        if write is None or not isinstance(cell, int | float):
            return cell
        if math.isnan(cell):
            return None
        try:
            return write(cell)
        except (OverflowError, ValueError):  # the reader then reports a cell that is no date
            return str(cell)

    summary = {
        "shape": [n_rows, n_columns],
        # Labels travel as pairs, because JSON would turn numeric keys into text.
        "labels": {
            name: [(written(name, value), label) for value, label in labels.items()]
            for name, labels in metadata.variable_value_labels.items()
        },
        "missing": {
            name: [[written(name, each["lo"]), written(name, each["hi"])] for each in ranges]
            for name, ranges in metadata.missing_ranges.items()
        },
        "titles": {name: title for name, title in metadata.column_names_to_labels.items() if title},
        "ordinal": [name for name, measure in metadata.variable_measure.items() if measure == "ordinal"],
    }
    output = sys.stdout.buffer
    output.write(json.dumps(summary, default=str).encode() + b"\n")

    # A file may not know its own length, so the limits are checked on the way too. The caller then refuses it.
    batch_rows = _BATCH_CELLS // max(1, n_columns) + 1
    done = 0
    while max(n_rows, done) <= min(max_rows, max_cells // max(1, n_columns)):
        columns, _ = read(row_offset=done, row_limit=batch_rows)
        for name in columns:
            if writers.get(name):
                columns[name] = [written(name, cell) for cell in columns[name]]
        types = metadata.readstat_variable_types
        batch = pa.table({name: _array(cells, types[name]) for name, cells in columns.items()})
        with pa.ipc.new_stream(output, batch.schema) as stream:
            stream.write_table(batch)
        done += batch.num_rows
        if batch.num_rows < batch_rows or done == n_rows:
            break


def _time_writer(program: str, shown_as: str) -> Callable[[float], str] | None:
    """Gives a function that writes a column's numbers as dates or durations, if its display format says they are."""
    if program == "SPSS":
        kind = shown_as.rstrip("0123456789.")
        if kind in ("DATE", "ADATE", "EDATE", "JDATE", "SDATE", "QYR", "MOYR", "WKYR"):
            return lambda seconds: str((_SPSS_EPOCH + timedelta(seconds=seconds)).date())
        if kind in ("DATETIME", "YMDHMS"):
            return lambda seconds: str(_SPSS_EPOCH + timedelta(seconds=seconds))
        return _clock if kind in ("TIME", "DTIME", "MTIME") else None

    match = re.fullmatch(r"%-?(?:t([cCdwmqh])|d)(.*)", shown_as)
    if match is None:
        return None
    unit = match[1] or "d"
    if unit == "d":
        return lambda days: str((_STATA_EPOCH + timedelta(days=days)).date())
    if unit in _STATA_PERIODS:
        return partial(_start_of_period, _STATA_PERIODS[unit])
    if re.fullmatch(r"(HH|Hh|hH|hh|MM|mm|SS|ss|s|[apAP]\.?[mM]\.?|[:._+])+", match[2]):  # it shows no date
        return lambda milliseconds: _clock(
            milliseconds / 1_000 if milliseconds < _YEAR else milliseconds / 1_000 % _DAY
        )
    return lambda milliseconds: str(_STATA_EPOCH + timedelta(milliseconds=milliseconds))


def _start_of_period(per_year: int, periods: float) -> str:
    """Gives the first day of a week, month, quarter or half, counted from 1960. Stata's years have 52 weeks."""
    years, period = divmod(int(periods), per_year)
    if per_year == _STATA_PERIODS["w"]:
        return str(date(_STATA_EPOCH.year + years, 1, 1) + timedelta(weeks=period))
    return str(date(_STATA_EPOCH.year + years, 1 + period * 12 // per_year, 1))


def _clock(seconds: float) -> str:
    """Writes seconds as 26:30:00. The reader tells a duration from a time of day, as it does in any other file."""
    whole, microseconds = divmod(round(abs(seconds) * 1e6), 10**6)
    text = f"{whole // 3_600:02}:{whole // 60 % 60:02}:{whole % 60:02}"
    if microseconds:
        text += f".{microseconds:06}"
    return f"-{text}" if seconds < 0 else text


def _array(cells: list[Any], stored_type: str) -> Any:
    import pyarrow as pa

    array = pa.array(cells, from_pandas=True)  # which takes NaN for a missing number
    if stored_type == "float" and pa.types.is_floating(array.type):  # the library has widened these
        return array.cast(pa.float32())
    return array
