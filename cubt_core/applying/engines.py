"""Spark, DuckDB and lazy Polars frames, each asked in its own words. None is imported until its frame is met."""

import math
from abc import ABC, abstractmethod
from functools import reduce
from operator import and_
from typing import Any

import narwhals.stable.v2 as nw
import pyarrow as pa

from cubt_core.applying.sql import BOOLEANS, case_expression, identifier
from cubt_core.columns.column import Column
from cubt_core.columns.matrix import sample_rows
from cubt_core.common import unused_name
from cubt_core.model.model import Model
from cubt_core.model.rules import Condition, conditions
from cubt_core.reading.cells.codes import numeric_codes


class Engine(ABC):
    def __init__(self, frame: Any) -> None:
        self.frame = frame
        self.names: list[str] = nw.from_native(frame).collect_schema().names()

    def count(self) -> int:
        return int(nw.from_native(self.frame).select(nw.len()).collect(backend="pyarrow").item())

    @abstractmethod
    def sample(self, n_rows: int, limit: int, seed: int) -> pa.Table:
        """Uniform, in the table's order. It has `limit` rows, or in Spark about as many."""

    @abstractmethod
    def labelled(self, model: Model, name: str) -> Any:
        """The frame with a column of clusters."""

    @abstractmethod
    def renamed(self, names: dict[str, str], dates: set[str]) -> Any:
        """Only these columns, under their new names, with dates as seconds since 1970."""


class _DuckDB(Engine):
    def sample(self, n_rows: int, limit: int, seed: int) -> pa.Table:
        # Its own sampling repeats only on one thread. These rows are those that a fit in memory would take.
        place, rows = identifier(unused_name("place", self.names), "duckdb"), sample_rows(n_rows, limit, seed).tolist()
        numbered = self.frame.select(f"*, row_number() OVER () - 1 AS {place}")
        wanted = numbered.filter(f"{place} IN (SELECT unnest(CAST('{rows}' AS BIGINT[])))").order(place)
        return pa.table(wanted.select(f"* EXCLUDE ({place})"))

    def labelled(self, model: Model, name: str) -> Any:
        return self.frame.select(f"*, {case_expression(model, 'duckdb')} AS {identifier(name, 'duckdb')}")

    def renamed(self, names: dict[str, str], dates: set[str]) -> Any:
        quoted = {old: identifier(old, "duckdb") for old in names}
        values = {old: f"floor(epoch({name}))" if old in dates else name for old, name in quoted.items()}
        return self.frame.select(", ".join(f"{values[old]} AS {new}" for old, new in names.items()))


class _Spark(Engine):
    def sample(self, n_rows: int, limit: int, seed: int) -> pa.Table:
        return self.frame.sample(fraction=min(1.0, limit / n_rows), seed=seed).toArrow()

    def labelled(self, model: Model, name: str) -> Any:
        return self.frame.selectExpr("*", f"{case_expression(model, 'spark')} AS {identifier(name, 'spark')}")

    def renamed(self, names: dict[str, str], dates: set[str]) -> Any:
        zoned = {name for name, kind in self.frame.dtypes if kind == "timestamp"}

        def value(old: str) -> str:
            name = identifier(old, "spark")
            plain = f"timestampdiff(SECOND, TIMESTAMP_NTZ '1970-01-01', CAST({name} AS TIMESTAMP_NTZ))"
            return name if old not in dates else f"unix_seconds({name})" if old in zoned else plain

        return self.frame.selectExpr(*(f"{value(old)} AS {new}" for old, new in names.items()))


class _Polars(Engine):
    def __init__(self, frame: Any) -> None:
        import polars

        super().__init__(frame)
        self._pl = polars

    def _column(self, name: str) -> Any:
        return self._pl.nth(self.names.index(name))  # a name such as ^a$ would be taken for a pattern

    def sample(self, n_rows: int, limit: int, seed: int) -> pa.Table:
        place, rows = unused_name("place", self.names), self._pl.Series(sample_rows(n_rows, limit, seed))
        wanted = self.frame.with_row_index(place).filter(self._pl.col(place).cast(rows.dtype).is_in(rows.implode()))
        return wanted.drop(place).collect(engine="streaming").to_arrow()

    def labelled(self, model: Model, name: str) -> Any:
        tree, rules = model.numbered_tree, self._pl
        for leaf in tree.leaves:
            tests = map(self._test, conditions(model.columns, tree, leaf).values())
            rules = rules.when(reduce(and_, tests, self._pl.lit(True))).then(tree.clusters[leaf])
        return self.frame.with_columns(rules.cast(self._pl.Int64).alias(name))

    def renamed(self, names: dict[str, str], dates: set[str]) -> Any:
        return self.frame.select(
            (self._seconds(old) if old in dates else self._column(old)).alias(new) for old, new in names.items()
        )

    def _seconds(self, name: str) -> Any:
        cells = self._column(name)
        is_text = self.frame.collect_schema()[name] == self._pl.String
        return (cells.str.to_datetime() if is_text else cells).dt.epoch("us") // 1_000_000

    def _number(self, column: Column) -> Any:
        if column.kind == "date":
            return self._seconds(column.name)
        cells = self._column(column.name).cast(self._pl.Float64).fill_nan(None)
        return self._pl.when(~cells.is_in(numeric_codes(column.spelling.missing))).then(cells)

    def _test(self, condition: Condition) -> Any:
        column = condition.column
        if not column.is_category:
            cells = self._number(column).fill_null(column.fill)
            return (
                (cells > condition.low) & (cells <= condition.high)
                if math.isfinite(condition.low)
                else cells <= condition.high
            )
        negated = column.unseen in condition.levels
        named = [cell for cell, index in column.positions.items() if (index in condition.levels) != negated]
        if column.kind == "code":
            among = self._number(column).is_in(numeric_codes(named))
        else:
            if column.kind == "boolean":
                named = [word for cell in named for word in BOOLEANS.get(cell, [cell])]
            among = self._column(column.name).cast(self._pl.String).is_in(named)
        return (~among if negated else among).fill_null(condition.takes_missing)


def engine_of(table: Any) -> Engine | None:
    """None for a table that is in memory, or of another lazy library."""
    frame = nw.from_native(table, pass_through=True) if type(table).__module__.partition(".")[0] != "pandas" else None
    if not isinstance(frame, nw.LazyFrame):
        return None
    kind = frame.implementation
    if kind.is_pyspark() or kind.is_pyspark_connect():
        return _Spark(table)
    return _DuckDB(table) if kind.is_duckdb() else _Polars(table) if kind.is_polars() else None
