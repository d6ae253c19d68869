"""Spark, DuckDB and lazy Polars frames behind one interface. No such library is imported until its frame is met."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import narwhals.stable.v2 as nw
import pyarrow as pa

from cubt_core.applying.sql import case_expression
from cubt_core.columns.dialect import Dialect
from cubt_core.columns.kinds.base import Column, Condition
from cubt_core.columns.storage_types import storage_of_dtype
from cubt_core.model.model import Model
from cubt_core.model.rules import conditions

_DUCKDB = Dialect("duckdb")
_SPARK = Dialect("spark")
HASH_BITS = 52


class Engine(ABC):
    """A table that is not in memory, and what can be asked of the library that holds it."""

    def __init__(self, frame: Any) -> None:
        self.frame = frame
        self.schema = nw.from_native(frame).collect_schema()
        self.names: list[str] = self.schema.names()
        self.storage = {name: storage_of_dtype(dtype) for name, dtype in self.schema.items()}

    @abstractmethod
    def hashed(self, seed: int) -> Any:
        """Gives the columns under the names c0, c1, …, and each row's "hash": a whole number of `HASH_BITS` bits.

        Floats are hashed in single precision, as the last digits of a parallel sum differ from run to run.
        """

    def _is_float(self, name: str) -> bool:
        return self.storage[name] in ("float", "float32")

    @abstractmethod
    def labelled(self, model: Model, name: str) -> Any:
        """Gives the frame with a column of clusters."""

    @abstractmethod
    def values(self, columns: dict[str, Column]) -> Any:
        """Gives only these columns, under these plain names, in a form that can be added up or counted."""

    @abstractmethod
    def with_plain(self, values: dict[str, Column], copies: dict[str, str]) -> Any:
        """Adds the plain values of some columns for the steps, and copies of others, each under its key."""

    def _plain_list(self, values: dict[str, Column], copies: dict[str, str], dialect: Dialect) -> list[str]:
        items = ["*", *(f"{dialect.identifier(name)} AS {alias}" for alias, name in copies.items())]
        for alias, column in values.items():
            cell = dialect.identifier(column.name)
            dtype = self.schema[column.name]
            # Spark gives every time a zone, so there only the fit tells whether one is meant.
            is_zoned = column.spelling.zoned if dialect is _SPARK else getattr(dtype, "time_zone", None)
            if dtype == nw.Float32 and column.is_number:  # by way of text, so that a 32-bit 0.8 is 0.8
                plain = column.sql_plain(replace(dialect, computed={column.name: dialect.as_text(cell)}))
            elif column.cell_type != "date" or dtype == nw.String:
                plain = column.sql_plain(dialect)
            elif not is_zoned:
                plain = cell
            else:
                plain = column.sql_plain(dialect) if dialect is _SPARK else f"{cell} AT TIME ZONE 'UTC'"
            items.append(f"{plain} AS {alias}")
        return items


class _DuckDB(Engine):
    def hashed(self, seed: int) -> Any:
        names = [_DUCKDB.identifier(name) for name in self.names]
        parts = [
            f"TRY_CAST({quoted} AS FLOAT)" if self._is_float(name) else quoted
            for name, quoted in zip(self.names, names, strict=True)
        ]
        # The outer hash mixes the bits of the inner one, which only combines those of the columns.
        row_hash = f"CAST(hash(hash({seed}, {', '.join(parts)})) >> {64 - HASH_BITS} AS BIGINT)"
        return self.frame.select(", ".join([*_numbered(names), f"{row_hash} AS hash"]))

    def labelled(self, model: Model, name: str) -> Any:
        return self.frame.select(f"*, {case_expression(model, 'duckdb')} AS {_DUCKDB.identifier(name)}")

    def values(self, columns: dict[str, Column]) -> Any:
        types = dict(zip(self.names, map(str, self.frame.types), strict=True))
        return self.frame.select(", ".join(_select_list(columns, _DUCKDB, types)))

    def with_plain(self, values: dict[str, Column], copies: dict[str, str]) -> Any:
        return self.frame.select(", ".join(self._plain_list(values, copies, _DUCKDB)))


class _Spark(Engine):
    def hashed(self, seed: int) -> Any:
        names = [_SPARK.identifier(name) for name in self.names]
        parts = [
            f"CAST({quoted} AS FLOAT)" if self._is_float(name) else quoted
            for name, quoted in zip(self.names, names, strict=True)
        ]
        row_hash = f"shiftrightunsigned(xxhash64({seed}, {', '.join(parts)}), {64 - HASH_BITS})"
        return self.frame.selectExpr(*_numbered(names), f"{row_hash} AS hash")

    def labelled(self, model: Model, name: str) -> Any:
        return self.frame.selectExpr("*", f"{case_expression(model, 'spark')} AS {_SPARK.identifier(name)}")

    def values(self, columns: dict[str, Column]) -> Any:
        types = dict(self.frame.dtypes)
        return self.frame.selectExpr(*_select_list(columns, _SPARK, types))

    def with_plain(self, values: dict[str, Column], copies: dict[str, str]) -> Any:
        return self.frame.selectExpr(*self._plain_list(values, copies, _SPARK))


def _numbered(names: list[str]) -> list[str]:
    return [f"{name} AS c{position}" for position, name in enumerate(names)]


def _select_list(columns: dict[str, Column], dialect: Dialect, types: dict[str, str]) -> list[str]:
    """Gives the SQL for each column's values, under its alias. `types` are the table's SQL types, by column name."""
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

    def hashed(self, seed: int) -> Any:
        pl = self._pl
        columns, parts = [], []
        for position, name in enumerate(self.names):
            cells = self._column(name).alias(f"c{position}")
            columns.append(cells)
            if self._is_float(name):
                cells = cells.cast(pl.Float32)
            elif self.storage[name] == "text":  # the codes of a Categorical depend on the order of its rows
                cells = cells.cast(pl.String)
            parts.append(cells)
        row_hash = pl.struct(parts).hash(seed) // 2 ** (64 - HASH_BITS)
        return self.frame.select(*columns, hash=row_hash.cast(pl.Int64))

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

    def with_plain(self, values: dict[str, Column], copies: dict[str, str]) -> Any:
        added = {alias: self._column(name) for alias, name in copies.items()}
        for alias, column in values.items():
            added[alias] = column.polars_plain(self._column(column.name), self._types[column.name])
        return self.frame.with_columns(**added)

    def _test(self, condition: Condition) -> Any:
        column = condition.column
        return column.polars_test(condition, self._column(column.name), self._types[column.name])


def engine_of(table: Any) -> Engine | None:
    """Gives the table's engine, or None if the table is in memory or of another lazy library."""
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


def collected(query: nw.LazyFrame[Any]) -> pa.Table:
    if query.implementation.is_polars():
        return query.collect(backend="pyarrow", engine="streaming").to_native()
    return query.collect(backend="pyarrow").to_native()
