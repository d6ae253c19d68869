"""What belongs to an order and not to its lines: a status on the first line only, or a total on every line."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace

import narwhals.stable.v2 as nw

from cubt_core.notes import Note
from cubt_core.preparing.steps.base import Columns, Output, Step, TypedPieces, select
from cubt_core.preparing.steps.buckets import Buckets
from cubt_core.preparing.table import Frame, SqlTable, TypedTable, alias, with_group_values

_ORDER = "cubt_order"


def with_whole_orders(tables: Iterable[TypedTable], order: str) -> Iterator[TypedTable]:
    """Deals the rows out afresh, so that no order is divided between two pieces."""
    with ExitStack() as stack:
        buckets = Buckets([_ORDER], stack)
        for table in tables:
            buckets.add(table.frame.with_columns(table.identifiers(order).alias(_ORDER)).to_native())
        for part in buckets.parts():
            yield replace(table, frame=nw.from_native(part).drop(_ORDER), piece=None)


@dataclass(frozen=True)
class FillOrders(Step):
    """A roll-up has this run before any filter or formula. It is not stored, as it follows from the roll-up."""

    order: str
    values: tuple[str, ...]
    keys: tuple[str, ...]  # columns whose cells are only told apart

    def sentence(self) -> str:
        return "Fill an order's empty cells from its other lines."

    @property
    def reads(self) -> tuple[str, ...]:
        return self.values

    def outputs(self, columns: Columns) -> list[Output]:
        return []

    def _frame_after(self, table: TypedTable) -> Frame:
        cells = [*map(alias, self.values), *(alias(name, "key") for name in self.keys)]
        frame = table.frame.with_columns(table.identifiers(name).alias(alias(name, "key")) for name in self.keys)
        given = {f"{cell}_given": nw.col(cell).max() for cell in cells}
        frame = with_group_values(frame, [table.identifiers(self.order)], given)
        return frame.with_columns(nw.coalesce(cell, f"{cell}_given").alias(cell) for cell in cells).drop(*given)

    def apply(self, table: TypedTable) -> TypedTable:
        keys = {**table.keys, **{name: nw.col(alias(name, "key")) for name in self.keys}}
        return replace(super().apply(table), keys=keys)

    def run(self, pieces: TypedPieces, notes: list[Note]) -> Iterator[TypedTable]:
        return map(self.apply, with_whole_orders(pieces(), self.order))

    def sql(self, table: SqlTable) -> str:
        order = table.identifiers(self.order)
        cells = {alias(name): (table[name], table.columns[name].cell_type == "boolean") for name in self.values}
        cells |= {alias(name, "filled"): (table.identifiers(name), False) for name in self.keys}
        items = ["*"]
        for name, (cell, is_boolean) in cells.items():
            given = f"MAX({cell}) OVER (PARTITION BY {order})"
            if is_boolean:  # PostgreSQL has no maximum of booleans
                given = f"MAX(CAST({cell} AS INTEGER)) OVER (PARTITION BY {order}) = 1"
            items.append(f"COALESCE({cell}, CASE WHEN {order} IS NOT NULL THEN {given} END) AS {name}")
        return select(items, f"FROM {table.name}")

    def sql_after(self, table: SqlTable) -> SqlTable:
        values = {**table.values, **{name: alias(name) for name in self.values}}
        return replace(table, values=values, keys={**table.keys, **{name: alias(name, "filled") for name in self.keys}})
