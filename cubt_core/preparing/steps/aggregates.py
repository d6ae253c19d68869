"""What a grouping takes from each group's rows: sums, counts, minima, maxima and counts of distinct values.

All but the last can be merged. So a long file is summarised piece by piece, and memory grows with the groups alone.
"""

import operator
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from functools import reduce
from typing import Literal

import narwhals.stable.v2 as nw
import pyarrow as pa

from cubt_core.preparing.steps.buckets import Buckets
from cubt_core.preparing.table import Frame, SqlTable, TypedTable
from cubt_core.reading import limits

KEY = "key"  # a summary's column of identifiers. No column of a summary has a name of the user's.
_VALUE = "value"


@dataclass(frozen=True)
class Aggregate:
    """Missing cells are skipped. A sum of none is 0."""

    function: Literal["sum", "count", "min", "max", "distinct"]
    columns: tuple[str, ...] = ()  # several are multiplied; with none, each row counts as 1
    only: tuple[str, str] | None = None  # a column and a level, if only the rows of that level count
    of_identifiers: bool = False

    def of_each_row(self, table: TypedTable, key: nw.Expr) -> nw.Expr:
        factors = [table.identifiers(name) if self.of_identifiers else table[name] for name in self.columns]
        ones = key.is_null().cast(nw.Int64) * 0 + 1  # from a column, as Narwhals cannot add up a constant
        values = reduce(operator.mul, factors) if factors else ones
        if self.only:
            name, level = self.only
            values = nw.when(table.is_among(name, [level])).then(values)
        if self.function == "count":
            return (~values.is_null()).cast(nw.Int64)
        if self.function == "sum":
            return values.cast(nw.Float64).fill_null(0.0)
        return values

    def merged(self, name: str) -> nw.Expr:
        function = "sum" if self.function == "count" else self.function
        merged: nw.Expr = getattr(nw.col(name), function)()
        return merged

    def sql(self, rows: SqlTable, keys: Mapping[str, str]) -> str:
        """`keys` names the columns of `rows` that hold identifiers."""
        values = " * ".join(keys[name] if self.of_identifiers else rows[name] for name in self.columns) or "1"
        is_boolean = any(rows.columns[name].cell_type == "boolean" for name in self.columns)
        if is_boolean and not self.of_identifiers:  # PostgreSQL has no sum or minimum of booleans
            values = f"CAST({values} AS INTEGER)"
        if self.only:
            name, level = self.only
            values = f"CASE WHEN {rows[name]} = {rows.literals(name, [level])} THEN {values} END"
        if self.function == "distinct":
            return f"COUNT(DISTINCT {values})"
        if self.function == "sum":
            return f"CAST(COALESCE(SUM({values}), 0) AS {rows.dialect.double_type})"
        if is_boolean and self.function in ("min", "max"):
            return f"({self.function.upper()}({values}) = 1)"
        return f"{self.function.upper()}({values})"


Aggregates = Mapping[Aggregate, str]  # each with its column in a summary


def merged(summaries: Frame, aggregates: Aggregates, keys: Iterable[str] = (KEY,)) -> Frame:
    return summaries.group_by(*keys).agg([aggregate.merged(name) for aggregate, name in aggregates.items()])


def whole_summary(table: TypedTable, key: nw.Expr, aggregates: Aggregates) -> Frame:
    """Gives a row for each value of the key, and one for the rows that have none."""
    values = {name: aggregate.of_each_row(table, key) for aggregate, name in aggregates.items()}
    functions = []
    corrections = []
    for aggregate, name in aggregates.items():
        if aggregate.function != "distinct":
            functions.append(aggregate.merged(name))
            continue
        # Narwhals counts a missing cell as one more distinct value.
        values[f"{name}_lacks"] = values[name].is_null().cast(nw.Int64)
        functions += [nw.col(name).n_unique(), nw.col(f"{name}_lacks").max()]
        corrections.append((nw.col(name).cast(nw.Int64) - nw.col(f"{name}_lacks")).alias(name))
    summary = table.frame.select(**{KEY: key}, **values).group_by(KEY).agg(functions)
    return summary.with_columns(corrections) if corrections else summary


def summary_of_pieces(pieces: Iterable[tuple[TypedTable, dict[str, nw.Expr]]], aggregates: Aggregates) -> Frame:
    """Does the same for a table in memory. Each piece comes with its keys, of which the first is KEY."""
    mergeable = {aggregate: name for aggregate, name in aggregates.items() if aggregate.function != "distinct"}
    # Each aggregate takes a column of its own, so a wide summary takes fewer rows at a time.
    n_rows = limits.CHUNK_CELLS // len(aggregates) + 1
    summaries: list[Frame] = []
    with ExitStack() as stack:
        counters = {aggregate: Buckets([KEY, _VALUE], stack) for aggregate in aggregates if aggregate not in mergeable}
        for table, keys in pieces:
            for aggregate, counter in counters.items():
                pairs = table.frame.select(**{KEY: keys[KEY], _VALUE: aggregate.of_each_row(table, keys[KEY])})
                counter.add(_distinct(pairs.to_native().drop_null()))
            values = {name: aggregate.of_each_row(table, keys[KEY]) for aggregate, name in mergeable.items()}
            for start in range(0, max(1, len(table.frame)), n_rows):
                summaries.append(merged(table.frame[start : start + n_rows].select(**keys, **values), mergeable, keys))
                if sum(map(len, summaries)) > 2 * len(summaries[0]):
                    summaries = [merged(nw.concat(summaries), mergeable, keys)]

        summary = merged(nw.concat(summaries), mergeable, keys)
        for aggregate, counter in counters.items():
            name = aggregates[aggregate]
            counts = nw.from_native(_counted(counter).rename_columns([KEY, name]))
            summary = summary.join(counts, on=KEY, how="left").with_columns(nw.col(name).fill_null(0))
    return summary


def _distinct(pairs: pa.Table) -> pa.Table:
    return pairs.group_by([KEY, _VALUE]).aggregate([])


def _counted(pairs: Buckets) -> pa.Table:
    """Gives a row for each key that has a value, with the number of its values."""
    counts: list[pa.Table] = []
    for part in pairs.parts():
        counts.append(_distinct(part).group_by(KEY).aggregate([(_VALUE, "count")]).rename_columns([KEY, _VALUE]))
        if len(counts) > 1:
            counts = [pa.concat_tables(counts).group_by(KEY).aggregate([(_VALUE, "sum")]).rename_columns([KEY, _VALUE])]
    return counts[0]
