"""The steps on a user's own frame, which gives a frame of the same kind."""

import datetime
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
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
from cubt_core.preparing.files import prepared_pieces, tells_of_loss
from cubt_core.preparing.other_tables import MissingTableError, OtherTable, check_has_columns, known_names, tables_for
from cubt_core.preparing.preparation import Preparation, needed_by, source_column, with_own_clock
from cubt_core.preparing.steps.grouping import are_addresses
from cubt_core.preparing.steps.roll_up import RollUp
from cubt_core.preparing.table import Sources, TypedTable, alias, as_identifiers, duckdb_is_tidy
from cubt_core.reading.choices import Reading
from cubt_core.reading.origin import on_own_clock, origins_of
from cubt_core.reading.raw import RawTable
from cubt_core.reading.rewriting import rewritten
from cubt_core.reading.spelling import Spelling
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
        The column that identifies a customer. Rows without one are left out. E-mail addresses match in any case.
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
    head = (
        _head(engine, [by, *filter(None, [date])]) if engine else _as_raw(table.head(_PEEKED_ROWS), [sources[by]]).cells
    )
    if pa.types.is_string(head[by].type) or pa.types.is_large_string(head[by].type):
        step = replace(step, any_case=are_addresses(head[by].to_pandas()))
    if date:
        sources[date] = _on_own_clock(date, table, head if engine else None)
    return prepared(Preparation((step,), tuple(sources.values())), frame)


def _on_own_clock(date: str, table: Any, head: pa.Table | None) -> Column:
    """Gives the column of dates, such that text with offsets counts by the days that it shows."""
    origin = origins_of(table.to_native(), [date]).get(date) if isinstance(table.to_native(), pd.DataFrame) else None
    if origin and origin.offsets:
        return DateColumn(date, spelling=Spelling(offsets=tuple(dict.fromkeys(origin.offsets.values()))))
    head = head or _as_raw(table.head(_PEEKED_ROWS), [DateColumn(date)]).cells
    is_zoned = any(_OFFSET.search(cell) for cell in head[date].to_pylist() if isinstance(cell, str))
    return DateColumn(date, spelling=with_own_clock(Spelling(), head[date]) if is_zoned else Spelling())


def _head(engine: Engine, names: Sequence[str]) -> pa.Table:
    copies = {alias(name): name for name in names}
    head = nw.from_native(engine.with_plain({}, copies)).select(*copies).head(_PEEKED_ROWS)
    return collected(head).rename_columns(list(copies.values()))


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


def prepared_for(model: Model, frame: Any, tables: Mapping[str, Any] | None = None) -> Any:
    """Runs those of the model's steps that the frame still needs."""
    own_names = list(map(str, _as_narwhals(frame).collect_schema().names()))
    names = names_among(own_names, list(model.preparation.columns))
    preparation = model.preparation_for(names)
    if not preparation:
        return frame
    if not isinstance(tables, Mapping | None):
        raise DataError(f'tables must be a dict, such as {{"customers": frame}}; got {type(tables).__name__}.')

    def names_in(other: Any) -> list[str]:
        return list(map(str, _as_narwhals(other).collect_schema().names()))

    try:
        others = tables_for(preparation.joins, tables or {}, names_in)
    except MissingTableError as error:
        raise DataError(f"{error} Pass it as tables={{{error.table!r}: frame}}.") from None
    for join in preparation.joins:
        others[join.table] = _with_names(others[join.table], known_names(join, names_in(others[join.table])))
    preparation = preparation.within(names, {name: names_in(other) for name, other in others.items()})
    return prepared(preparation, _with_names(frame, names), others)


def _with_names(frame: Any, names: list[str]) -> Any:
    table = _as_narwhals(frame)
    renamed = {own: name for own, name in zip(table.collect_schema().names(), names, strict=True) if own != name}
    return nw.to_native(table.rename(renamed)) if renamed else frame


def prepared(preparation: Preparation, frame: Any, others: Mapping[str, Any] | None = None) -> Any:
    """It warns of cells that may be misread, and of rows that are left out unasked."""
    preparation.check()
    table = _as_narwhals(frame)
    preparation.check_columns(table.collect_schema().names())
    looked_up = {join.table: _as_narwhals((others or {})[join.table]) for join in preparation.joins}
    for join in preparation.joins:
        check_has_columns(join, looked_up[join.table].collect_schema().names())
    notes: list[Note] = []
    engine = engine_of(frame)
    if engine:
        result = _prepared_lazily(preparation, engine, looked_up, notes)
    else:
        result = _prepared_in_memory(preparation, table, looked_up, notes)
    warn(sentences(note for note in notes if tells_of_loss(note) and note.kind is not Kind.PREPARED), stacklevel=3)
    return result.to_native()


def _as_narwhals(frame: Any) -> Any:
    table = nw.from_native(frame, pass_through=True)
    if isinstance(table, nw.LazyFrame) and not engine_of(frame):
        return table.collect()
    if not isinstance(table, nw.DataFrame | nw.LazyFrame):
        raise DataError(f"Expected a pandas, Polars, Arrow, DuckDB or Spark frame; got {type(frame).__name__}.")
    return table


def _prepared_in_memory(
    preparation: Preparation, table: nw.DataFrame[Any], looked_up: Mapping[str, Any], notes: list[Note]
) -> Any:
    raw = _as_raw(table, preparation.sources)
    others = {}
    for join in preparation.joins:
        other = looked_up[join.table]
        other = nw.from_native(collected(other)) if isinstance(other, nw.LazyFrame) else other
        others[join.table] = OtherTable(join.table, partial(_as_raw, other, list(join.sources(()).by_name.values())))
    _check_has_signs(preparation, table.schema)
    for column in preparation.read_sources:
        if not column.is_category and table.schema[column.name] in (nw.Duration, nw.Time):
            raise DataError(f"Column {quote(column.name)} should hold {column.kind}s, but holds times.")
    (piece,) = prepared_pieces(preparation, lambda: [raw], notes, others)
    if piece.rows is None:
        return nw.from_arrow(piece.made, backend=table.implementation)

    kept = table[piece.rows]
    made = nw.from_arrow(piece.made, backend=table.implementation)
    if made.columns and isinstance(kept.to_native(), pd.DataFrame):  # pandas would match the rows by their index
        made = nw.from_native(made.to_native().set_axis(kept.to_native().index))
    return kept.with_columns(made[name] for name in made.columns)


def _check_has_signs(preparation: Preparation, schema: Mapping[str, Any]) -> None:
    for source in preparation.sources:
        if source.spelling.currencies and source.name in preparation.told_apart and schema[source.name].is_numeric():
            raise DataError(f"{quote(source.name)} has lost the signs that say each row's currency. Load it as text.")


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
        if origin and origin.spelling.zoned and source.spelling.offsets:
            columns[source.name] = pa.array(on_own_clock(frame[source.name], origin), from_pandas=True)
        elif origin and origin.basis == "custom" and origin.spelling.conflicts_with(source.spelling):
            columns[source.name] = rewritten(frame[source.name], origin, ()).cells[source.name]
    return RawTable(pa.table(columns), Reading())


def _prepared_lazily(preparation: Preparation, engine: Engine, looked_up: Mapping[str, Any], notes: list[Note]) -> Any:
    _check_has_signs(preparation, engine.schema)
    kept = [] if preparation.grouping else engine.names
    table = _typed_lazily(preparation.own_sources, engine, notes, kept)
    others = {}
    for join in preparation.joins:
        other = looked_up[join.table]
        if isinstance(other, nw.DataFrame) and table.frame.implementation.is_polars():
            other = nw.from_arrow(
                _as_raw(other, list(join.sources(()).by_name.values())).cells, backend="polars"
            ).lazy()
        other_engine = engine_of(other.to_native())
        if other_engine is None or other.implementation != table.frame.implementation:
            raise DataError(f"Load {quote(join.table)} where the main table is, so that they can be joined there.")
        others[join.table] = _typed_lazily(join.sources(preparation.told_apart), other_engine, notes)
    result = preparation.apply(replace(table, others=others)).frame

    own = {name: nw.col(alias(name, "own")) for name in kept}
    return result.select(**own | {name: nw.col(alias(name)) for name in preparation.outputs()})


def _typed_lazily(sources: Sources, engine: Engine, notes: list[Note], kept: Sequence[str] = ()) -> TypedTable:
    """The user's columns that are `kept` get aliases too, as Narwhals cannot join frames with a dot in a name."""
    values = {alias(column.name): _as_stored(column, engine, notes) for column in sources.values}
    copies = {alias(column.name, "key"): column.name for column in sources.keys}
    copies |= {alias(name, "own"): name for name in kept}
    frame = nw.from_native(engine.with_plain(values, copies)).select(*values, *copies).to_native()
    keys = {}
    untrimmed = {}
    for column in sources.keys:
        cells = nw.col(alias(column.name, "key"))
        keys[column.name] = as_identifiers(cells, column, engine.schema[column.name])
        if engine.schema[column.name] == nw.String:
            untrimmed[column.name] = cells
            if nw.from_native(frame).implementation.is_duckdb():
                is_tidy = alias(column.name, "tidy")
                frame = frame.select(f"*, {duckdb_is_tidy(alias(column.name, 'key'), column)} AS {is_tidy}")
                keys[column.name] = nw.when(nw.col(is_tidy)).then(cells).otherwise(keys[column.name])
    return TypedTable(nw.from_native(frame), sources.by_name, keys, untrimmed)


def _as_stored(column: Column, engine: Engine, notes: list[Note]) -> Column:
    """An engine reads only ISO dates. Other dates are refused now, and not when the query runs."""
    storage = engine.storage[column.name]
    if column.cell_type == "text":
        return column
    if isinstance(column, DateColumn) and getattr(engine.schema[column.name], "time_zone", None):
        column = column.without_own_offsets(notes)
    if column.cell_type != "date" or storage != "text":
        return column.stored_as(storage, notes)

    texts = _head(engine, [column.name]).column(0).drop_null().to_pylist()
    for text in texts:
        if re.search(r"\d", text) and not _ISO_DAY.match(text):
            raise DataError(f"{quote(column.name)} holds text such as {quote(text)}. Convert it to a date type first.")
    is_zoned = column.spelling.zoned or any(map(_OFFSET.search, texts))
    return replace(column, spelling=replace(column.spelling, zoned=is_zoned, unclean="text"))
