"""A formula as a tree of operations, and its values in a frame and in SQL.

Every number is a double, and the operations run in one order, so each engine gets the same bits.
A missing cell makes a result missing, as in SQL. IF takes a missing test for false, and LEAST and GREATEST skip it.
"""

import operator
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import narwhals.stable.v2 as nw

from cubt_core.columns.dialect import Dialect
from cubt_core.preparing.table import Frame, SqlTable, TypedTable, days, with_group_values
from cubt_core.reading.cell_types import CellType

COMPARISONS = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
# A float of this size has no fraction, so adding it and taking it off rounds. Engines differ in their own `round`.
NO_FRACTIONS = 1.5 * 2**52
# 2.675 is stored a little too low. This lifts it over the half, so that it rounds to 2.68 as in a spreadsheet.
_OVER_THE_HALF = 1 + 2**-50
_DAYS_FROM_A_MONDAY = 719_162  # to 1970, from the first day of the year 1
_DTYPES = {"number": nw.Float64(), "text": nw.String(), "boolean": nw.Boolean(), "date": nw.Datetime("us")}
_SQLITE_DATE_PARTS = {"year": "%Y", "month": "%m", "day": "%d", "hour": "%H"}


@dataclass(frozen=True, eq=False)
class Node:
    operation: str  # one of the cases of `_expression`
    cell_type: CellType
    arguments: tuple["Node", ...] = ()
    value: Any = None  # a column's name, a constant, a comparison's sign, or the like

    @cached_property
    def height(self) -> int:
        return max((argument.height + 1 for argument in self.arguments), default=0)

    def walk(self) -> Iterator["Node"]:
        yield self
        for argument in self.arguments:
            yield from argument.walk()


def number(value: float) -> Node:
    return Node("constant", "number", value=float(value))


def arithmetic(operation: str, *arguments: Node) -> Node:
    return Node(operation, "number", arguments)


def test(operation: str, *arguments: Node, value: Any = None) -> Node:
    return Node(operation, "boolean", arguments, value)


def rounded(value: Node, decimals: int) -> Node:
    """Halves go away from zero."""
    scale = number(10.0 ** abs(decimals))
    up, down = ("product", "quotient") if decimals >= 0 else ("quotient", "product")
    return arithmetic(down, arithmetic("whole", arithmetic(up, value, scale)), scale)


# In a frame


def with_nodes(table: TypedTable, roots: Iterable[Node]) -> tuple[Frame, dict[Node, str]]:
    """Gives each node a column, and names those. So no part is worked out twice, and a constant is a column too."""
    nodes = dict.fromkeys(node for root in roots for node in root.walk())
    names = {node: f"cubt_node_{position}" for position, node in enumerate(nodes)}
    frame = table.frame
    for height in sorted({node.height for node in nodes}):
        columns = {}
        for node in nodes:
            if node.height != height:
                continue
            parts = [nw.col(names[part]) for part in node.arguments]
            if node.operation == "rows alike":  # that agree in all arguments. A row that lacks the first is alone.
                frame = with_group_values(frame, parts, {names[node]: nw.len()})
                columns[names[node]] = nw.col(names[node]).fill_null(1).cast(nw.Float64)
            else:
                columns[names[node]] = _expression(node, parts, table)
        frame = frame.with_columns(**columns)
    return frame, names


def _expression(node: Node, parts: list[nw.Expr], table: TypedTable) -> nw.Expr:
    def joined(function: Callable[[Any, Any], Any]) -> nw.Expr:
        return reduce(function, parts)

    match node.operation:
        case "column":
            return table[node.value].cast(_DTYPES[node.cell_type])
        case "written":
            return table.identifiers(node.value).cast(nw.String)
        case "constant":
            return nw.lit(node.value, _DTYPES[node.cell_type])
        case "sum":
            return joined(operator.add)
        case "product":
            return joined(operator.mul)
        case "quotient":
            # Polars would multiply by the inverse of a constant, which is a bit off. So the divisor is a full column.
            divisor = parts[1] + parts[0] * 0
            return parts[0] / nw.when(divisor != 0).then(divisor)
        case "negative":
            return parts[0] * -1
        case "absolute":
            return parts[0].abs()
        case "whole":
            return parts[0] * _OVER_THE_HALF + NO_FRACTIONS - NO_FRACTIONS
        case "finite":
            return nw.when(parts[0].is_finite().fill_null(False)).then(parts[0])
        case "one or zero":
            return parts[0].cast(nw.Int64).cast(nw.Float64)
        case "comparison":
            return joined(COMPARISONS[node.value])
        case "among":
            return nw.when(~parts[0].is_null()).then(parts[0].is_in(list(node.value)))
        case "contains":
            return parts[0].str.contains(node.value, literal=True)
        case "is missing":
            return parts[0].is_null()
        case "and":
            return joined(operator.and_)
        case "or":
            return joined(operator.or_)
        case "not":
            return ~parts[0]
        case "if":  # pairs of a test and a value, and then the value for all other rows
            cases = zip(parts[:-1:2], parts[1::2], strict=True)
            result = parts[-1]
            for is_met, value in reversed(list(cases)):
                result = nw.when(is_met.fill_null(False)).then(value).otherwise(result)
            return result
        case "coalesce":
            return nw.coalesce(parts)
        case "least":
            return nw.min_horizontal(parts)
        case "greatest":
            return nw.max_horizontal(parts)
        case "day number":
            return days(parts[0]).cast(nw.Float64)
        case "weekday":
            return ((days(parts[0]) + _DAYS_FROM_A_MONDAY) % 7 + 1).cast(nw.Float64)
        case "date part":
            date_part: nw.Expr = getattr(parts[0].dt, node.value)()
            return date_part.cast(nw.Float64)
    raise KeyError(node.operation)


# In SQL


def sql_of(node: Node, table: SqlTable) -> str:
    """Each argument is written once, so the SQL grows no faster than the formula."""
    dialect = table.dialect
    parts = [sql_of(argument, table) for argument in node.arguments]

    def joined(sign: str) -> str:
        return "(" + f" {sign} ".join(parts) + ")"

    def double(value: str) -> str:
        return f"CAST({value} AS {dialect.double_type})"

    match node.operation:
        case "column":
            is_made_number = node.cell_type == "number" and node.value not in table.unread
            return double(table[node.value]) if is_made_number else table[node.value]
        case "written":
            return dialect.as_text(table.identifiers(node.value))
        case "constant":
            is_number = node.cell_type == "number"
            return double(dialect.literal(node.value)) if is_number else dialect.literal(node.value)
        case "sum":
            return joined("+")
        case "product":
            return joined("*")
        case "quotient":
            return f"({parts[0]} / NULLIF({parts[1]}, 0))"
        case "negative":
            return f"(- {parts[0]})"
        case "absolute":
            return f"ABS({parts[0]})"
        case "whole":
            large = double(dialect.number(NO_FRACTIONS))
            return f"({parts[0]} * {double(dialect.number(_OVER_THE_HALF))} + {large} - {large})"
        case "finite":
            return dialect.finite(parts[0] if dialect.name == "sqlite" else f"NULLIF({parts[0]}, 'NaN')")
        case "one or zero":
            return double(f"CAST({parts[0]} AS INTEGER)")
        case "comparison":
            return joined(node.value)
        case "among":
            return f"({parts[0]} IN ({', '.join(map(dialect.literal, node.value))}))"
        case "contains":
            return dialect.holds(parts[0], node.value)
        case "is missing":
            return f"({parts[0]} IS NULL)"
        case "and" | "or":
            return joined(node.operation.upper())
        case "not":
            return f"(NOT {parts[0]})"
        case "if":
            cases = [f"WHEN {is_met} THEN {value}" for is_met, value in zip(parts[:-1:2], parts[1::2], strict=True)]
            return f"CASE {' '.join(cases)} ELSE {parts[-1]} END"
        case "least" | "greatest" if dialect.name == "sqlite":  # its own would not skip a missing cell
            values = " UNION ALL ".join(f"SELECT {part} AS cubt_value" for part in parts)
            return f"(SELECT {'MIN' if node.operation == 'least' else 'MAX'}(cubt_value) FROM ({values}))"
        case "coalesce" | "least" | "greatest":
            return f"{node.operation.upper()}({', '.join(parts)})"
        case "rows alike":
            return double(
                f"CASE WHEN {parts[0]} IS NULL THEN 1 ELSE COUNT(*) OVER (PARTITION BY {', '.join(parts)}) END"
            )
        case "day number":
            return double(dialect.days(parts[0]))
        case "weekday":
            return double(f"({dialect.days(parts[0])} + {_DAYS_FROM_A_MONDAY}) % 7 + 1")
        case "date part":
            return double(_sql_date_part(node.value, parts[0], dialect))
    raise KeyError(node.operation)


def _sql_date_part(part: str, moment: str, dialect: Dialect) -> str:
    if dialect.name == "sqlite":
        return f"strftime('{_SQLITE_DATE_PARTS[part]}', {moment})"
    return f"EXTRACT({part.upper()} FROM {moment})"
