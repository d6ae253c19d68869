"""Spark, DuckDB and lazy Polars frames behind one interface. No such library is imported until its frame is met."""

from abc import ABC, abstractmethod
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

_DUCKDB = Dialect("duckdb")
_SPARK = Dialect("spark")


class Engine(ABC):
    """A table that is not in memory, and what can be asked of the library that holds it."""

    def __init__(self, frame: Any) -> None:
        self.frame = frame
        self.names: list[str] = nw.from_native(frame).collect_schema().names()

    def count(self) -> int:
        query = nw.from_native(self.frame).select(nw.len())
        return int(query.collect(backend="pyarrow").item())

    @abstractmethod
    def sample(self, n_rows: int, limit: int, seed: int) -> pa.Table:
        """A uniform sample of the table's `n_rows`, in their order. It has `limit` rows, or in Spark about as many."""

    @abstractmethod
    def labelled(self, model: Model, name: str) -> Any:
        """The frame with a column of clusters."""

    @abstractmethod
    def values(self, columns: dict[str, Column]) -> Any:
        """A frame of only these columns, under these plain names, in a form that can be added up or counted."""


class _DuckDB(Engine):
    def sample(self, n_rows: int, limit: int, seed: int) -> pa.Table:
        # DuckDB's own sampling repeats only on one thread. These rows are those that a fit in memory would take.
        rows = sample_rows(n_rows, limit, seed).tolist()
        row_number = _DUCKDB.identifier(unused_name("place", self.names))
        numbered = self.frame.select(f"*, row_number() OVER () - 1 AS {row_number}")
        sample = numbered.filter(f"{row_number} IN (SELECT unnest(CAST('{rows}' AS BIGINT[])))").order(row_number)
        return pa.table(sample.select(f"* EXCLUDE ({row_number})"))

    def labelled(self, model: Model, name: str) -> Any:
        return self.frame.select(f"*, {case_expression(model, 'duckdb')} AS {_DUCKDB.identifier(name)}")

    def values(self, columns: dict[str, Column]) -> Any:
        types = dict(zip(self.names, map(str, self.frame.types), strict=True))
        return self.frame.select(", ".join(_select_list(columns, _DUCKDB, types)))


class _Spark(Engine):
    def sample(self, n_rows: int, limit: int, seed: int) -> pa.Table:
        return self.frame.sample(fraction=min(1.0, limit / n_rows), seed=seed).toArrow()

    def labelled(self, model: Model, name: str) -> Any:
        return self.frame.selectExpr("*", f"{case_expression(model, 'spark')} AS {_SPARK.identifier(name)}")

    def values(self, columns: dict[str, Column]) -> Any:
        types = dict(self.frame.dtypes)
        return self.frame.selectExpr(*_select_list(columns, _SPARK, types))


def _select_list(columns: dict[str, Column], dialect: Dialect, types: dict[str, str]) -> list[str]:
    """The SQL for each column's values, under its alias. `types` are the table's SQL types, by column name."""
    expressions = []
    for alias, column in columns.items():
        values = column.sql_values(dialect, types[column.name])
        expressions.append(f"{values} AS {alias}")
    return expressions


class _Polars(Engine):
    def __init__(self, frame: Any) -> None:
        import polars

        super().__init__(frame)
        self._pl = polars
        self._types = frame.collect_schema()

    def _column(self, name: str) -> Any:
        # By position, because Polars would take a name such as ^a$ for a pattern.
        return self._pl.nth(self.names.index(name))

    def sample(self, n_rows: int, limit: int, seed: int) -> pa.Table:
        rows = self._pl.Series(sample_rows(n_rows, limit, seed))
        row_number = unused_name("place", self.names)
        is_sampled = self._pl.col(row_number).cast(rows.dtype).is_in(rows.implode())
        sample = self.frame.with_row_index(row_number).filter(is_sampled).drop(row_number)
        return sample.collect(engine="streaming").to_arrow()

    def labelled(self, model: Model, name: str) -> Any:
        tree = model.numbered_tree
        chain = self._pl  # grows into polars.when(…).then(…).when(…).then(…), with one pair for each leaf
        for leaf in tree.leaves:
            meets_rule = self._pl.lit(True)
            for condition in conditions(model.columns, tree, leaf).values():
                meets_rule = meets_rule & self._test(condition)
            chain = chain.when(meets_rule).then(tree.clusters[leaf])
        return self.frame.with_columns(chain.cast(self._pl.Int64).alias(name))

    def values(self, columns: dict[str, Column]) -> Any:
        expressions = []
        for alias, column in columns.items():
            values = column.polars_values(self._column(column.name), self._types[column.name])
            expressions.append(values.alias(alias))
        return self.frame.select(expressions)

    def _test(self, condition: Condition) -> Any:
        column = condition.column
        return column.polars_test(condition, self._column(column.name), self._types[column.name])


def engine_of(table: Any) -> Engine | None:
    """The table's engine, or None if the table is in memory or of another lazy library."""
    package, _, _ = type(table).__module__.partition(".")
    if package == "pandas":
        return None
    frame = nw.from_native(table, pass_through=True)
    if not isinstance(frame, nw.LazyFrame):
        return None
    library = frame.implementation
    if library.is_pyspark() or library.is_pyspark_connect():
        return _Spark(table)
    if library.is_duckdb():
        return _DuckDB(table)
    if library.is_polars():
        return _Polars(table)
    return None
