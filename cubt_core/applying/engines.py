"""Spark, DuckDB and lazy Polars frames, each asked in its own words. None is imported until its frame is met."""

from abc import ABC, abstractmethod
from functools import reduce
from operator import and_
from typing import Any

import narwhals.stable.v2 as nw
import pyarrow as pa

from cubt_core.applying.sql import case_expression
from cubt_core.columns.dialect import Dialect
from cubt_core.columns.kinds.base import Column, Condition
from cubt_core.columns.matrix import sample_rows
from cubt_core.common import unused_name
from cubt_core.model.model import Model
from cubt_core.model.rules import conditions

_DUCKDB, _SPARK = Dialect("duckdb"), Dialect("spark")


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
    def values(self, columns: dict[str, Column]) -> Any:
        """A frame of only these columns, under these plain names, in a form that can be added up or counted."""


class _DuckDB(Engine):
    def sample(self, n_rows: int, limit: int, seed: int) -> pa.Table:
        # Its own sampling repeats only on one thread. These rows are those that a fit in memory would take.
        place, rows = _DUCKDB.identifier(unused_name("place", self.names)), sample_rows(n_rows, limit, seed).tolist()
        numbered = self.frame.select(f"*, row_number() OVER () - 1 AS {place}")
        wanted = numbered.filter(f"{place} IN (SELECT unnest(CAST('{rows}' AS BIGINT[])))").order(place)
        return pa.table(wanted.select(f"* EXCLUDE ({place})"))

    def labelled(self, model: Model, name: str) -> Any:
        return self.frame.select(f"*, {case_expression(model, 'duckdb')} AS {_DUCKDB.identifier(name)}")

    def values(self, columns: dict[str, Column]) -> Any:
        types = dict(zip(self.names, map(str, self.frame.types), strict=True))
        selected = [f"{column.sql_values(_DUCKDB, types[column.name])} AS {name}" for name, column in columns.items()]
        return self.frame.select(", ".join(selected))


class _Spark(Engine):
    def sample(self, n_rows: int, limit: int, seed: int) -> pa.Table:
        return self.frame.sample(fraction=min(1.0, limit / n_rows), seed=seed).toArrow()

    def labelled(self, model: Model, name: str) -> Any:
        return self.frame.selectExpr("*", f"{case_expression(model, 'spark')} AS {_SPARK.identifier(name)}")

    def values(self, columns: dict[str, Column]) -> Any:
        types = dict(self.frame.dtypes)
        selected = [f"{column.sql_values(_SPARK, types[column.name])} AS {name}" for name, column in columns.items()]
        return self.frame.selectExpr(*selected)


class _Polars(Engine):
    def __init__(self, frame: Any) -> None:
        import polars

        super().__init__(frame)
        self._pl = polars
        self._types = frame.collect_schema()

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

    def values(self, columns: dict[str, Column]) -> Any:
        return self.frame.select(
            column.polars_values(self._column(column.name), self._types[column.name]).alias(name)
            for name, column in columns.items()
        )

    def _test(self, condition: Condition) -> Any:
        column = condition.column
        return column.polars_test(condition, self._column(column.name), self._types[column.name])


def engine_of(table: Any) -> Engine | None:
    """None for a table that is in memory, or of another lazy library."""
    frame = nw.from_native(table, pass_through=True) if type(table).__module__.partition(".")[0] != "pandas" else None
    if not isinstance(frame, nw.LazyFrame):
        return None
    kind = frame.implementation
    if kind.is_pyspark() or kind.is_pyspark_connect():
        return _Spark(table)
    return _DuckDB(table) if kind.is_duckdb() else _Polars(table) if kind.is_polars() else None
