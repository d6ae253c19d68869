"""The steps on a user's own frame, which gives a frame of the same kind."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import narwhals.stable.v2 as nw
import pandas as pd
import pyarrow as pa

from cubt_core.columns.dialect import Dialect
from cubt_core.columns.storage_types import storage_of_dtype
from cubt_core.common import DataError, quote, warn
from cubt_core.notes import Kind, Note, sentences
from cubt_core.preparing.planning import main_levels, planned_roll_up
from cubt_core.preparing.preparation import Preparation, needed_by
from cubt_core.preparing.preparer import Preparer
from cubt_core.preparing.roll_up import RollUp
from cubt_core.preparing.sources import Cells, Source, SourceKind
from cubt_core.reading.choices import Reading
from cubt_core.reading.origin import origins_of
from cubt_core.reading.raw import RawTable
from cubt_core.reading.rewriting import rewritten
from cubt_core.reading.table import check_names
from cubt_core.reading.typed import type_columns

_ISO_DAY = re.compile(r"\s*\d{4}-\d\d-\d\d")
_PEEKED_ROWS = 100


def roll_up(
    frame: Any,
    by: str,
    date: str | None = None,
    amount: str | Sequence[str] | None = None,
    order: str | None = None,
    mix: str | None = None,
    as_of: str | datetime.date | None = None,
) -> Any:
    """One row for each customer, from a log with a row for each order or order line.

    Parameters
    ----------
    frame : a pandas, Polars, Arrow, DuckDB or Spark frame
        A lazy frame is rolled up where it lives, and stays lazy.
    by : str
        The column that identifies a customer. Rows without one are left out.
    date : str, optional
        Gives `days_since_last` and `days_since_first`, in calendar days before `as_of`.
    amount : str or a pair of str, optional
        Gives `total` and `average_order`. A pair, such as quantity and price, is multiplied. Returns net off.
    order : str, optional
        `orders` counts the distinct values of this column. Without it, `orders` counts rows.
    mix : str, optional
        Each of this column's eight commonest levels gets a column with its share of the total, or else of the rows.
    as_of : str or date, optional
        The default is the latest date in the table.

    Returns
    -------
    dataframe
        Of the same kind, with `by` and the columns above.

    Examples
    --------
    >>> import pandas as pd
    >>> log = pd.DataFrame({"who": ["A", "B", "A"], "paid": [10, 5, 20]})
    >>> roll_up(log, by="who", amount="paid")
      who  orders  total  average_order
    0   A       2   30.0           15.0
    1   B       1    5.0            5.0
    """
    amounts = (amount,) if isinstance(amount, str) else tuple(amount or ())
    step = RollUp(by, date=date, amount=amounts, order=order, mix=mix, as_of=_day_text(as_of))
    table = as_narwhals(frame)
    check_names(needed_by((step,)), table.collect_schema().names())
    if isinstance(table, nw.LazyFrame):
        return prepared(_planned_lazily(table, step), frame)
    return prepared(_planned_in_memory(table, step), frame)


def _day_text(as_of: object) -> str | None:
    if as_of is None:
        return None
    try:
        return str(pd.to_datetime(str(as_of), format="ISO8601").date())
    except ValueError as error:
        raise DataError(f"as_of must be a date, such as 2020-12-31. Got {quote(as_of)}.") from error


def _planned_in_memory(table: nw.DataFrame[Any], step: RollUp) -> Preparation:
    """Amounts and dates that are text are read like those of a file."""
    sources = {name: Source(name, "text") for name in needed_by((step,))}
    if step.date:
        sources[step.date] = Source(step.date, "date")
    names = list(dict.fromkeys(name for name in (*step.amount, step.mix) if name is not None))
    frame = pd.DataFrame()
    if names:
        typed = type_columns(_as_raw(table, names), dict.fromkeys(step.amount, "number"))
        frame = typed.frame
        for name in names:
            sources[name] = Source.of(name, frame[name], typed.spellings[name], is_category=name == step.mix)
    return Preparation((planned_roll_up(frame, step),), tuple(sources.values()))


def _planned_lazily(table: nw.LazyFrame[Any], step: RollUp) -> Preparation:
    kinds: dict[str, SourceKind] = dict.fromkeys(needed_by((step,)), "text")
    for name in step.amount:
        kinds[name] = "number"
    if step.date:
        kinds[step.date] = "date"
    if step.mix and table.collect_schema()[step.mix].is_numeric():
        kinds[step.mix] = "number"
    sources = tuple(Source(name, kind) for name, kind in kinds.items())
    if step.mix:
        levels = table.select(level=Cells(table, sources)[step.mix]).group_by("level").agg(rows=nw.len())
        counts = levels.collect(backend="pyarrow").to_pandas().dropna().set_index("level")["rows"]
        step = replace(step, levels=main_levels(counts))
    return Preparation((step,), sources)


def prepared(preparation: Preparation, frame: Any) -> Any:
    """It warns of cells that may be misread, and of rows that are left out unasked."""
    preparation.check()
    table = as_narwhals(frame)
    preparation.check_columns(table.collect_schema().names())
    if isinstance(table, nw.LazyFrame):
        warn(sentences(_lazy_doubts(preparation, table)), stacklevel=3)
        return preparation.apply(_without_zones(table, preparation)).to_native()

    raw = _as_raw(table, [source.name for source in preparation.sources], preparation.sources)
    preparer = Preparer(preparation, lambda: [raw])
    if preparation.grouping:
        (grouped,) = preparer.tables()
        result = _like(table, grouped.cells)
    else:
        rows, added = preparer.kept_rows()
        kept = table[rows.to_numpy()]
        result = kept.with_columns(_columns_like(kept, added))
    losses = [note for note in preparer.notes if note.kind is not Kind.PREPARED]
    warn(sentences([*preparer.file_notes, *losses]), stacklevel=3)
    return result.to_native()


def as_narwhals(frame: Any) -> Any:
    table = nw.from_native(frame, pass_through=True)
    if not isinstance(table, nw.DataFrame | nw.LazyFrame):
        raise DataError(f"Expected a pandas, Polars, Arrow, DuckDB or Spark frame; got {type(frame).__name__}.")
    return table


def _as_raw(table: nw.DataFrame[Any], names: list[str], sources: Sequence[Source] = ()) -> RawTable:
    """These columns, as if a typed file held them."""
    if not len(table):
        raise DataError("The table has no rows, so there is nothing to prepare.")
    frame = table.to_native()
    if not isinstance(frame, pd.DataFrame):
        return RawTable(pa.table({name: table[name].to_arrow() for name in names}), Reading())

    columns = {}
    for name in names:
        try:
            columns[name] = pa.array(frame[name], from_pandas=True)
        except pa.ArrowException:  # numbers and text in one column
            columns[name] = pa.array(frame[name].astype("string"), from_pandas=True)
    # Where `read_table` had to guess the decimal mark or the date order, the model's own holds.
    origins = origins_of(frame, names)
    for source in sources:
        origin = origins.get(source.name)
        if origin and origin.basis == "custom" and origin.spelling.conflicts_with(source.spelling):
            columns[source.name] = rewritten(frame[source.name], origin, ()).cells[source.name]
    return RawTable(pa.table(columns), Reading())


def _like(table: nw.DataFrame[Any], cells: pa.Table) -> nw.DataFrame[Any]:
    return nw.from_arrow(cells, backend=table.implementation)


def _columns_like(table: nw.DataFrame[Any], cells: pa.Table) -> list[nw.Series[Any]]:
    added = _like(table, cells)
    if isinstance(table.to_native(), pd.DataFrame):  # pandas would match the rows by their index
        added = nw.from_native(added.to_native().set_axis(table.to_native().index))
    return [added[name] for name in cells.column_names]


def _without_zones(table: nw.LazyFrame[Any], preparation: Preparation) -> nw.LazyFrame[Any]:
    """DuckDB would count the days in its connection's zone, which Narwhals cannot change to UTC."""
    schema = table.collect_schema()
    zoned = [source.name for source in preparation.sources if getattr(schema[source.name], "time_zone", None)]
    if not zoned or not table.implementation.is_duckdb():
        return table
    names = map(Dialect("duckdb").identifier, zoned)
    in_utc = ", ".join(f"{name} AT TIME ZONE 'UTC' AS {name}" for name in names)
    replaced: nw.LazyFrame[Any] = nw.from_native(table.to_native().select(f"* REPLACE ({in_utc})"))
    return replaced


def _lazy_doubts(preparation: Preparation, table: nw.LazyFrame[Any]) -> list[Note]:
    """An engine reads only plain numbers and ISO dates. Other dates are refused now, and not when the query runs."""
    schema = table.collect_schema()
    read = {name for step in preparation.steps for name in step.reads}
    doubts = []
    for source in preparation.sources:
        if source.name not in read or source.kind == "text":
            continue
        is_text = storage_of_dtype(schema[source.name]) == "text"
        if is_text and source.kind == "date":
            _check_iso_dates(table, source.name)
        elif is_text and source.spelling.unclean:
            wording = "{column} is text here, and the fitted file held {what}. Convert it to plain numbers first."
            doubts.append(Note(Kind.DOUBT, wording, [source.name], {"what": source.spelling.unclean}))
        elif source.spelling.ambiguous:
            wording = "The fitted dates in {column} could be read both ways. Check that these were loaded as they were."
            doubts.append(Note(Kind.DOUBT, wording, [source.name]))
    return doubts


def _check_iso_dates(table: nw.LazyFrame[Any], name: str) -> None:
    texts = table.select(text=Cells(table, [Source(name, "text")])[name]).head(_PEEKED_ROWS)
    for text in texts.collect(backend="pyarrow")["text"].drop_nulls():
        if re.search(r"\d", text) and not _ISO_DAY.match(text):
            raise DataError(f"{quote(name)} holds text such as {quote(text)}. Convert it to a date type first.")
