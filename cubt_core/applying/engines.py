"""Spark, DuckDB and lazy Polars frames behind one interface. No such library is imported until its frame is met."""

from abc import ABC, abstractmethod
from typing import Any

import narwhals.stable.v2 as nw
import pyarrow as pa

from cubt_core.applying.sql import case_expression
from cubt_core.columns.dialect import Dialect
from cubt_core.columns.kinds.base import Column, Condition
from cubt_core.columns.storage_types import storage_of_dtype
from cubt_core.model.model import Model
from cubt_core.model.rules import conditions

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
    def with_plain(self, values: dict[str, Column], copies: dict[str, str]) -> Any:
        """Adds the plain values of some columns, and copies of others, each under its key."""


class _SqlEngine(Engine):
    """DuckDB and Spark run the same SQL that we export."""

    def __init__(self, frame: Any, dialect: Dialect) -> None:
        super().__init__(frame)
        self._dialect = dialect
        self._is_spark = dialect.name == "spark"

    def _select(self, items: list[str]) -> Any:
        return self.frame.selectExpr(*items) if self._is_spark else self.frame.select(", ".join(items))

    def hashed(self, seed: int) -> Any:
        cast = "CAST" if self._is_spark else "TRY_CAST"
        columns, parts = [], []
        for position, name in enumerate(self.names):
            cell = self._dialect.identifier(name)
            columns.append(f"{cell} AS c{position}")
            parts.append(f"{cast}({cell} AS FLOAT)" if self._is_float(name) else cell)
        arguments = ", ".join([str(seed), *parts])
        if self._is_spark:
            row_hash = f"shiftrightunsigned(xxhash64({arguments}), {64 - HASH_BITS})"
        else:  # the outer hash mixes the bits of the inner one, which only combines those of the columns
            row_hash = f"CAST(hash(hash({arguments})) >> {64 - HASH_BITS} AS BIGINT)"
        return self._select([*columns, f"{row_hash} AS hash"])

    def labelled(self, model: Model, name: str) -> Any:
        return self._select(["*", f"{case_expression(model, self._dialect.name)} AS {self._dialect.identifier(name)}"])

    def with_plain(self, values: dict[str, Column], copies: dict[str, str]) -> Any:
        items = [f"{self._dialect.identifier(name)} AS {alias}" for alias, name in copies.items()]
        items += [f"{self._plain(column)} AS {alias}" for alias, column in values.items()]
        return self._select(["*", *items])

    def _plain(self, column: Column) -> str:
        """The column's type is known here, so dates that are typed need not be examined one by one."""
        cell = self._dialect.identifier(column.name)
        dtype = self.schema[column.name]
        if column.cell_type != "date" or dtype == nw.String or column.spelling.offsets:
            return column.sql_plain(self._dialect)
        if self._is_spark:  # it gives every time a zone, so only the fit tells whether one is meant
            return column.sql_plain(self._dialect) if column.spelling.zoned else cell
        return f"{cell} AT TIME ZONE 'UTC'" if getattr(dtype, "time_zone", None) else cell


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
        return _SqlEngine(table, Dialect("spark"))
    if library.is_duckdb():
        return _SqlEngine(table, Dialect("duckdb"))
    if library.is_polars():
        return _Polars(table)
    return None


def collected(query: nw.LazyFrame[Any]) -> pa.Table:
    if query.implementation.is_polars():
        return query.collect(backend="pyarrow", engine="streaming").to_native()
    return query.collect(backend="pyarrow").to_native()
