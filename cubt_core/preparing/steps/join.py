"""Looking up columns in another table, by a key. No row is ever repeated or dropped."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self, cast

import narwhals.stable.v2 as nw
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.columns.dialect import Dialect
from cubt_core.columns.kinds.base import Column
from cubt_core.columns.kinds.text import TextColumn
from cubt_core.common import DataError, count, listing, quote
from cubt_core.notes import Kind, Note, Quoted, add_new
from cubt_core.preparing.steps.base import Columns, Output, Step, TypedPieces, select
from cubt_core.preparing.table import Frame, Sources, SqlTable, TypedTable, alias
from cubt_core.reading.roles import ROLES, Role

_KEY = "cubt_join_key"
_WHOLE_WITH_ZEROS = r"^-?[0-9]+[.]0+$"
_MAX_WHOLE = 2.0**63


@dataclass(frozen=True)
class LookedUp:
    """One column of the other table."""

    source: Column  # as that table names and spells it
    name: str  # in the result
    role: str


@dataclass(frozen=True)
class Join(Step):
    """It holds none of the other table's rows. Those are given each time that it runs."""

    table: str
    key: str
    other_key: str  # the same in the other table
    columns: tuple[LookedUp, ...] = ()
    any_case: bool = False  # of the keys, as for e-mail addresses

    kind = "join"
    rank = 1

    def check(self) -> None:
        if not self.columns:
            raise DataError(f"Choose at least one column of {quote(self.table)} to look up.")
        if len(set(self.adds)) < len(self.adds) or any(column.role not in ROLES for column in self.columns):
            raise DataError(f"The columns of {quote(self.table)} make no sense.")

    def sentence(self) -> str:
        by = quote(self.key) if self.key == self.other_key else f"{quote(self.key)} = {quote(self.other_key)}"
        return f"Look up {listing(self.adds, 4)} in {quote(self.table)}, by {by}."

    @property
    def identifiers(self) -> tuple[str, ...]:
        return (self.key,)

    @property
    def reads(self) -> tuple[str, ...]:
        return ()

    @property
    def adds(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)

    @property
    def describing(self) -> tuple[str, ...]:
        return self.adds

    def outputs(self, columns: Columns) -> list[Output]:
        return [Output(column.source.made_into(column.name)) for column in self.columns]

    @property
    def roles(self) -> dict[str, Role]:
        return {self.key: "identifier", **{column.name: cast(Role, column.role) for column in self.columns}}

    @property
    def slot(self) -> Hashable:
        return self.kind, self.table

    def sources(self, told_apart: Collection[str]) -> Sources:
        """Says what to take from the other table. Later steps take the columns `told_apart` as identifiers."""
        keys = [column.source for column in self.columns if column.name in told_apart]
        return Sources([column.source for column in self.columns], [TextColumn(self.other_key), *keys])

    def giving(self, names: Collection[str]) -> Self | None:
        columns = tuple(column for column in self.columns if column.name in names)
        return replace(self, columns=columns) if columns else None

    def flags(self) -> list[str]:
        return ["--join", self.table]

    # Running it

    def _with_key_column(self, table: TypedTable) -> TypedTable:
        """Trims the keys once, as each further use of an expression would do it again."""
        name = alias(self.key, "trimmed")
        frame = table.frame.with_columns(table.identifiers(self.key).alias(name))
        return replace(table, frame=frame, keys={**table.keys, self.key: nw.col(name)})

    def _keys(self, table: TypedTable) -> tuple[nw.Expr, nw.Expr]:
        """Gives both tables' keys in one type, so that 7, "7" and 7.0 match."""
        other = table.others[self.table]
        own_keys, other_keys = table.identifiers(self.key), other.identifiers(self.other_key)
        own_type = table.frame.select(key=own_keys).collect_schema()["key"]
        other_type = other.frame.select(key=other_keys).collect_schema()["key"]
        if own_type.is_integer() and other_type.is_integer():
            return own_keys.cast(nw.Int64), other_keys.cast(nw.Int64)
        return key_text(own_keys, own_type, self.any_case), key_text(other_keys, other_type, self.any_case)

    def _looked_up(self, other: TypedTable) -> dict[str, nw.Expr]:
        """Gives the other table's cells, by their aliases in the result."""
        cells = {alias(column.name): other[column.source.name] for column in self.columns}
        for column in self.columns:
            if column.source.name in other.keys:
                cells[alias(column.name, "key")] = other.identifiers(column.source.name)
        return cells

    def _check_unique(self, other: TypedTable, keys: nw.Expr) -> None:
        counts = other.frame.select(key=keys).drop_nulls().group_by("key").agg(rows=nw.len())
        repeated = counts.filter(nw.col("rows") > 1).sort("key").head(1).lazy().collect(backend="pyarrow")
        for key, n_rows in repeated.rows():
            raise DataError(
                f"{quote(self.table)} has {n_rows:,} rows whose {quote(self.other_key)} is {quote(key)}, so a join "
                "would multiply rows. Remove the repeats, or choose another key. If that table is the more detailed "
                "one, start from it, and join this one to it."
            )

    def _frame_after(self, table: TypedTable) -> Frame:
        other = table.others[self.table]
        own_keys, other_keys = self._keys(table)
        self._check_unique(other, other_keys)
        lookup = other.frame.select(**{_KEY: other_keys}, **self._looked_up(other))
        return table.frame.with_columns(own_keys.alias(_KEY)).join(lookup, on=_KEY, how="left").drop(_KEY)

    def _result(self, table: TypedTable, frame: Frame) -> TypedTable:
        other = table.others[self.table]
        told_apart = [column.name for column in self.columns if column.source.name in other.keys]
        keys = {**table.keys, **{name: nw.col(alias(name, "key")) for name in told_apart}}
        return replace(table, frame=frame, columns=self.columns_after(table.columns), keys=keys)

    def apply(self, table: TypedTable) -> TypedTable:
        table = self._with_key_column(table)
        return self._result(table, self._frame_after(table))

    def run(self, pieces: TypedPieces, notes: list[Note]) -> Iterator[TypedTable]:
        """In memory each row takes its partner by position. That keeps the rows' order, and shows who had none."""
        tallies: Counter[str] = Counter()
        examples: list[Any] = []
        lookup = None
        for table in pieces():
            other = table.others[self.table]
            own_keys, other_keys = self._keys(table)
            if lookup is None:
                self._check_unique(other, other_keys)
                lookup = other.frame.select(**{_KEY: other_keys}, **self._looked_up(other)).to_native()
                is_used = np.zeros(len(lookup), dtype=bool)
            keys = table.frame.select(key=own_keys).to_native()["key"]
            partners = pc.index_in(keys, lookup[_KEY].combine_chunks(), skip_nulls=True)
            is_used[partners.drop_null().to_numpy()] = True
            tallies.update(rows=len(keys), unmatched=partners.null_count)
            examples = examples or pc.unique(keys.filter(partners.is_null()).drop_null())[:3].to_pylist()

            cells = table.frame.to_native()
            for name in lookup.column_names[1:]:
                cells = cells.append_column(name, lookup[name].take(partners))
            yield self._result(table, nw.from_native(cells))
        if lookup is not None:
            add_new(notes, self._findings(tallies, examples, n_unused=int((~is_used).sum())))

    def _findings(self, tallies: Counter[str], examples: list[Any], n_unused: int) -> list[Note]:
        table = quote(self.table)
        if tallies["unmatched"] == tallies["rows"] > 0:
            raise DataError(
                f"No {quote(self.key)}, such as {listing(examples) or 'an empty one'}, is a {quote(self.other_key)} "
                f"of {table}. Choose other keys, or another table. Zeros at the start of a key count."
            )
        facts = {"table": table, "rows": count(tallies["rows"] - tallies["unmatched"], "row")}
        wording = "{rows} found a match in {table}, by {column}."
        if n_unused:
            wording += f" Of that table's own rows, {n_unused:,} found none."
        notes = [Note(Kind.PREPARED, wording, [self.key], facts)]
        if tallies["unmatched"]:
            wording = "Kept with empty cells, as their {column} has no match in {table}: {rows}"
            wording += ", such as {examples}." if examples else "."
            unmatched = {"rows": count(tallies["unmatched"], "row"), "examples": Quoted(examples)}
            notes.append(Note(Kind.DROPPED, wording, [self.key], facts | unmatched))
        return notes

    def sql(self, table: SqlTable) -> str:
        """The query stops with an error at a repeated key."""
        dialect = table.dialect
        sources = self.sources(table.told_apart).by_name
        other = SqlTable(self.table, sources, frozenset(sources), Dialect(dialect.name))
        cells = {dialect.identifier(column.name): other[column.source.name] for column in self.columns}
        for column in self.columns:
            if column.name in table.told_apart:
                cells[alias(column.name, "key")] = other.identifiers(column.source.name)

        other_key = _sql_key_text(other.identifiers(self.other_key), dialect, self.any_case)
        items = [f"{other_key} AS {_KEY}", *(f"{value} AS {name}" for name, value in cells.items())]
        keyed = select(items, f"FROM {other.dialect.identifier(self.table)}")
        refusal = dialect.refusal(f"{quote(self.table)} has several rows whose {quote(self.other_key)} is ", _KEY)
        counted = f"SELECT *, COUNT({_KEY}) OVER (PARTITION BY {_KEY}) AS cubt_repeats FROM (\n{keyed}\n  ) AS keyed"
        checked = f"CASE WHEN cubt_repeats > 1 THEN {refusal} ELSE {_KEY} END AS {_KEY}"
        lookup = f"SELECT {', '.join([checked, *cells])} FROM ({counted}) AS counted"

        own_key = _sql_key_text(table.identifiers(self.key), dialect, self.any_case)
        # The other table's columns have names that this one lacks, so the key needs no table's name before it.
        joined = f"FROM {table.name} LEFT JOIN ({lookup}) AS looked_up\n  ON {own_key} = looked_up.{_KEY}"
        return select([f"{table.name}.*", *(f"looked_up.{name}" for name in cells)], joined)

    def sql_caveats(self, dialect: Dialect) -> list[str]:
        of_columns = [caveat for column in self.columns for caveat in column.source.sql_caveats(dialect)]
        return [f"The query also reads a table named {quote(self.table)}.", *of_columns]

    def sql_after(self, table: SqlTable) -> SqlTable:
        keys = {name: alias(name, "key") for name in self.adds if name in table.told_apart}
        return replace(super().sql_after(table), keys={**table.keys, **keys})


def key_text(keys: nw.Expr, dtype: Any, any_case: bool = False) -> nw.Expr:
    """Writes keys of any type as text. A whole number has no decimals there."""
    text = keys.cast(nw.String)
    if dtype.is_integer():
        return text
    if dtype.is_float():  # engines would write a long one with an exponent
        whole = nw.when((keys.abs() < _MAX_WHOLE) & (keys == keys.floor())).then(keys)
        return nw.coalesce(whole.cast(nw.Int64).cast(nw.String), text)
    bare = nw.when(text.str.contains(_WHOLE_WITH_ZEROS)).then(text.str.replace_all(r"[.]0+$", "")).otherwise(text)
    # Few keys hold a point, and looking for one is much quicker than a pattern.
    text = nw.when(text.str.contains(".0", literal=True)).then(bare).otherwise(text)
    return text.str.to_lowercase() if any_case else text


def key_texts(keys: pa.Array, any_case: bool = False) -> pa.ChunkedArray:
    frame = nw.from_native(pa.table({"key": keys}))
    return frame.select(key=key_text(nw.col("key"), frame.schema["key"], any_case)).to_native()["key"]


def _sql_key_text(keys: str, dialect: Dialect, any_case: bool) -> str:
    text = dialect.as_text(keys)
    if dialect.name == "sqlite":
        is_whole = "cell GLOB '*[0-9].0*' AND RTRIM(cell, '0') GLOB '*.' AND NOT cell GLOB '*[^-0-9.]*'"
        bare = f"CASE WHEN {is_whole} THEN RTRIM(RTRIM(cell, '0'), '.') ELSE cell END"
        text = f"(SELECT {bare} FROM (SELECT {text} AS cell))"
    elif dialect.name == "spark":  # it writes ten million as 1.0E7
        is_long = dialect.contains(text, ["^-?[0-9][.][0-9]+E[0-9]+$"])
        text = f"IF({is_long}, {dialect.as_text(f'try_cast({text} AS DECIMAL(38, 0))')}, {text})"
        text = f"regexp_replace({text}, '^(-?[0-9]+)[.]0+$', '$1')"
    else:
        text = f"regexp_replace({text}, '^(-?[0-9]+)[.]0+$', '\\1')"
    return f"LOWER({text})" if any_case else text
