"""The steps on a user's own frame, which gives a frame of the same kind."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import narwhals.stable.v2 as nw
import pandas as pd
import pyarrow as pa

from cubt_core.applying.engines import Engine, collected, engine_of
from cubt_core.columns.kinds.base import Column
from cubt_core.columns.kinds.date import DateColumn
from cubt_core.columns.kinds.number import NumberColumn
from cubt_core.columns.kinds.text import TextColumn
from cubt_core.columns.names import names_among
from cubt_core.columns.storage_types import NUMERIC
from cubt_core.common import DataError, quote, warn
from cubt_core.model.model import Model
from cubt_core.notes import Kind, Note, sentences
from cubt_core.preparing.files import prepared_pieces
from cubt_core.preparing.preparation import Preparation, needed_by, source_column
from cubt_core.preparing.steps.roll_up import RollUp
from cubt_core.preparing.table import TypedTable, alias, as_identifiers
from cubt_core.reading.choices import Reading
from cubt_core.reading.origin import origins_of
from cubt_core.reading.raw import RawTable
from cubt_core.reading.rewriting import rewritten
from cubt_core.reading.table import check_names
from cubt_core.reading.typed import type_columns

_ISO_DAY = re.compile(r"\s*\d{4}-\d\d-\d\d")
_OFFSET = re.compile(r":\d\d.*[-+Z]")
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
    """Make one row for each customer, from a log with a row for each order or order line.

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
    table = _as_narwhals(frame)
    check_names(needed_by((step,)), table.collect_schema().names())
    sources: dict[str, Column] = {name: TextColumn(name) for name in needed_by((step,))}
    if date:
        sources[date] = DateColumn(date)
    engine = engine_of(frame)
    step = _planned_lazily(engine, step, sources) if engine else _planned_in_memory(table, step, sources)
    return prepared(Preparation((step,), tuple(sources.values())), frame)


def _day_text(as_of: object) -> str | None:
    if as_of is None:
        return None
    try:
        return str(pd.to_datetime(str(as_of), format="ISO8601").date())
    except ValueError as error:
        raise DataError(f"as_of must be a date, such as 2020-12-31. Got {quote(as_of)}.") from error


def _planned_in_memory(table: nw.DataFrame[Any], step: RollUp, sources: dict[str, Column]) -> RollUp:
    """Fills in the `sources` of the amount and the mix. Text is read like that of a file."""
    names = list(dict.fromkeys(name for name in (*step.amount, step.mix) if name is not None))
    typed = type_columns(_as_raw(table, [TextColumn(name) for name in names]), dict.fromkeys(step.amount, "number"))
    for name in names:
        sources[name] = source_column(name, typed.frame[name], typed.spellings[name], is_category=name == step.mix)
    return step.with_levels(typed.frame)


def _planned_lazily(engine: Engine, step: RollUp, sources: dict[str, Column]) -> RollUp:
    sources |= {name: NumberColumn(name) for name in step.amount}
    if not step.mix:
        return step
    if engine.storage[step.mix] in NUMERIC:
        sources[step.mix] = NumberColumn(step.mix)
    levels = nw.from_native(engine.with_plain({alias(step.mix): sources[step.mix]}, {}))
    counts = collected(levels.group_by(alias(step.mix)).agg(rows=nw.len())).to_pandas().dropna()
    return step.with_mix(counts.set_index(alias(step.mix))["rows"])


def prepared_for(model: Model, frame: Any) -> Any:
    """Runs those of the model's steps that the frame still needs."""
    table = _as_narwhals(frame)
    own_names = table.collect_schema().names()
    names = names_among(list(map(str, own_names)), list(model.preparation.columns))
    preparation = model.preparation_for(names)
    if not preparation:
        return frame
    renamed = {own: name for own, name in zip(own_names, names, strict=True) if own != name}
    if renamed:
        frame = nw.to_native(table.rename(renamed))
    return prepared(preparation, frame)


def prepared(preparation: Preparation, frame: Any) -> Any:
    """It warns of cells that may be misread, and of rows that are left out unasked."""
    preparation.check()
    table = _as_narwhals(frame)
    preparation.check_columns(table.collect_schema().names())
    notes: list[Note] = []
    engine = engine_of(frame)
    result = _prepared_lazily(preparation, engine, notes) if engine else _prepared_in_memory(preparation, table, notes)
    # Of the notes on reading, only those that count or quote cells tell of a loss.
    losses = [note for note in notes if note.kind is not Kind.CELLS or note.facts.keys() & {"cell", "cells"}]
    warn(sentences(note for note in losses if note.kind is not Kind.PREPARED), stacklevel=3)
    return result.to_native()


def _as_narwhals(frame: Any) -> Any:
    table = nw.from_native(frame, pass_through=True)
    if isinstance(table, nw.LazyFrame) and not engine_of(frame):
        return table.collect()
    if not isinstance(table, nw.DataFrame | nw.LazyFrame):
        raise DataError(f"Expected a pandas, Polars, Arrow, DuckDB or Spark frame; got {type(frame).__name__}.")
    return table


def _prepared_in_memory(preparation: Preparation, table: nw.DataFrame[Any], notes: list[Note]) -> nw.DataFrame[Any]:
    raw = _as_raw(table, preparation.sources)
    for column in preparation.read_sources:
        if not column.is_category and table.schema[column.name] in (nw.Duration, nw.Time):
            raise DataError(f"Column {quote(column.name)} should hold {column.kind}s, but holds times.")
    (piece,) = prepared_pieces(preparation, lambda: [raw], notes)
    if piece.rows is None:
        return nw.from_arrow(piece.made, backend=table.implementation)

    kept = table[piece.rows]
    made = nw.from_arrow(piece.made, backend=table.implementation)
    if made.columns and isinstance(kept.to_native(), pd.DataFrame):  # pandas would match the rows by their index
        made = nw.from_native(made.to_native().set_axis(kept.to_native().index))
    return kept.with_columns(made[name] for name in made.columns)


def _as_raw(table: nw.DataFrame[Any], sources: Sequence[Column]) -> RawTable:
    """Gives these columns as if a typed file held them, as their cells have yet to be read."""
    if not len(table):
        raise DataError("The table has no rows, so there is nothing to prepare.")
    names = [source.name for source in sources]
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


def _prepared_lazily(preparation: Preparation, engine: Engine, notes: list[Note]) -> nw.LazyFrame[Any]:
    values = {alias(column.name): _as_stored(column, engine, notes) for column in preparation.read_sources}
    copies = {alias(column.name, "key"): column.name for column in preparation.identifiers}
    keys = {}
    untrimmed = {}
    for column in preparation.identifiers:
        cells = nw.col(alias(column.name, "key"))
        keys[column.name] = as_identifiers(cells, column, engine.schema[column.name])
        if engine.schema[column.name] == nw.String:
            untrimmed[column.name] = cells
    frame = nw.from_native(engine.with_plain(values, copies))
    result = preparation.apply(TypedTable(frame, preparation.columns, keys, untrimmed)).frame

    made = {name: nw.col(alias(name)) for name in preparation.outputs()}
    if preparation.grouping:
        return result.select(**made)
    if made:
        result = result.with_columns(**made)
    return result.drop(*values, *map(alias, made))


def _as_stored(column: Column, engine: Engine, notes: list[Note]) -> Column:
    """An engine reads only ISO dates. Other dates are refused now, and not when the query runs."""
    storage = engine.storage[column.name]
    if column.cell_type == "text":
        return column
    if column.cell_type != "date" or storage != "text":
        return column.stored_as(storage, notes)

    head = nw.from_native(engine.with_plain({}, {alias(column.name): column.name})).select(alias(column.name))
    texts = collected(head.head(_PEEKED_ROWS)).column(0).drop_null().to_pylist()
    for text in texts:
        if re.search(r"\d", text) and not _ISO_DAY.match(text):
            raise DataError(f"{quote(column.name)} holds text such as {quote(text)}. Convert it to a date type first.")
    is_zoned = column.spelling.zoned or any(map(_OFFSET.search, texts))
    return replace(column, spelling=replace(column.spelling, zoned=is_zoned, unclean="text"))
