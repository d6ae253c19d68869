"""What a parsed formula means for a table's columns. Anything outside these operations and functions is refused."""

import math
from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches

from lark import Token, Tree

from cubt_core.columns.kinds.base import Column
from cubt_core.common import DataError, listing, quote
from cubt_core.preparing.formulas.syntax import (
    MAX_DEPTH,
    MAX_VALUES,
    TOO_DEEP,
    FormulaError,
    Syntax,
    as_column,
    content_of,
    parsed_formula,
)
from cubt_core.preparing.formulas.tree import Node, arithmetic, number, rounded, test
from cubt_core.preparing.table import day_of
from cubt_core.reading.cell_types import CellType

# By function: the fewest and the most arguments.
FUNCTIONS = {
    "IF": (2, MAX_VALUES),
    **dict.fromkeys(("AND", "OR", "COALESCE", "LEAST", "GREATEST"), (2, MAX_VALUES)),
    "ROUND": (1, 2),
    "DAYS": (2, 2),
    **dict.fromkeys(("ISBLANK", "ABS", "YEAR", "MONTH", "DAY", "WEEKDAY", "HOUR"), (1, 1)),
}
_OTHER_NAMES = {"MIN": "LEAST", "MAX": "GREATEST", "IFNULL": "COALESCE", "IIF": "IF", "IFS": "IF", "ISNULL": "ISBLANK"}
_SIGNS = {"==": "=", "!=": "<>", "≠": "<>", "≤": "<=", "≥": ">=", "−": "-", "×": "*", "÷": "/"}
_NOUNS = {"number": "a number", "text": "text", "date": "a date", "boolean": "yes or no"}
_MAX_DECIMALS = 15


def meaning_of(formula: str, columns: Mapping[str, Column]) -> Node:
    (syntax,) = parsed_formula(formula).children
    root = _Reader(formula, columns).node(syntax)
    return arithmetic("finite", root) if root.cell_type == "number" else root


def no_such_column(formula: str, token: Token, names: Collection[str]) -> FormulaError:
    name = content_of(token)
    advice = _nearest(name, names) or f"The columns are {listing(names, 12)}."
    return FormulaError(formula, token, f"There is no column {quote(name)}. {advice}")


def _nearest(name: str, names: Collection[str]) -> str:
    by_lower_case = {known.casefold(): known for known in names}
    nearest = get_close_matches(name.casefold(), by_lower_case, n=1, cutoff=0.5)
    return f"Did you mean {quote(by_lower_case[nearest[0]])}?" if nearest else ""


class _Reader:
    def __init__(self, formula: str, columns: Mapping[str, Column]) -> None:
        self._formula = formula
        self._columns = columns

    def _fault(self, place: Syntax, problem: str) -> FormulaError:
        return FormulaError(self._formula, place, problem)

    def node(self, syntax: Syntax) -> Node:
        if isinstance(syntax, Token):
            return self._value(syntax)
        parts = syntax.children
        match syntax.data:
            case "any_of":
                return test("or", *self._all_as("boolean", parts))
            case "all_of":
                return test("and", *self._all_as("boolean", parts))
            case "opposite":
                return test("not", *self._all_as("boolean", parts))
            case "comparison":
                return self._comparison(*parts)
            case "among":
                return self._among(parts)
            case "not_among":
                return test("not", self._among(parts))
            case "sum":
                return self._sum(parts)
            case "product":
                return self._product(parts)
            case "signed":
                return _with_sign(parts[0], *self._all_as("number", parts[1:]))
        return self._call(syntax)

    def _value(self, token: Token) -> Node:
        if token.type == "COLUMN":
            name = content_of(token)
            if name not in self._columns:
                raise no_such_column(self._formula, token, self._columns)
            return Node("column", self._columns[name].cell_type, value=name)
        if token.type == "TEXT":  # cells are trimmed, and an empty one is missing
            return Node("constant", "text", value=content_of(token).strip(" ") or None)
        if token.type == "NUMBER":
            if not math.isfinite(float(token)):
                raise self._fault(token, "This number is too large.")
            return number(float(token))
        if token.upper() in ("TRUE", "FALSE"):
            return Node("constant", "boolean", value=token.upper() == "TRUE")
        nearest = get_close_matches(str(token), list(self._columns), n=1) or ["Price"]
        raise self._fault(token, f"A column is written as {quote(as_column(nearest[0]))}, and text as 'Paid'.")

    # Types

    def _all_as(self, cell_type: CellType, parts: Sequence[Syntax]) -> list[Node]:
        return [self._as(cell_type, self.node(part), part) for part in parts]

    def _as(self, cell_type: CellType, node: Node, place: Syntax) -> Node:
        """Yes counts as 1 where a number is needed, and '' is a missing cell of any type."""
        if node.cell_type == cell_type:
            return node
        if (node.cell_type, cell_type) == ("boolean", "number"):
            if node.operation == "constant":
                return number(node.value)
            return arithmetic("one or zero", node)
        if _is_missing(node):
            return Node("constant", cell_type)
        raise self._fault(place, f"This is {_NOUNS[node.cell_type]}, where {_NOUNS[cell_type]} is needed.")

    def _alike(self, parts: Sequence[Syntax], booleans: CellType = "boolean") -> list[Node]:
        """Gives the parts one type. `booleans` is the type that they get if they are all yes or no."""
        nodes = [self.node(part) for part in parts]
        types = [node.cell_type for node in nodes if not _is_missing(node)]
        if not types:
            raise self._fault(parts[0], "Every result would be empty.")
        cell_type = types[0]
        if cell_type == "boolean":
            cell_type = "number" if "number" in types else booleans
        return [self._as(cell_type, node, part) for node, part in zip(nodes, parts, strict=True)]

    def _day_number(self, node: Node, place: Syntax) -> Node:
        if node.operation != "constant" or node.cell_type != "text":
            return arithmetic("day number", self._as("date", node, place))
        try:
            return number(day_of(node.value or ""))
        except DataError as error:
            raise self._fault(place, str(error)) from None

    # Operators

    def _comparable(self, parts: Sequence[Syntax]) -> list[Node]:
        """Dates are compared by their day, and yes and no as 1 and 0."""
        nodes = [self.node(part) for part in parts]
        pairs = list(zip(nodes, parts, strict=True))
        for node, part in pairs:
            if _is_missing(node):
                raise self._fault(part, "To test for an empty cell, use ISBLANK.")
        types = {node.cell_type for node in nodes}
        if "date" in types:
            return [self._day_number(node, part) for node, part in pairs]
        cell_type: CellType = "text" if nodes[0].cell_type == "text" else "number"
        return [self._as(cell_type, node, part) for node, part in pairs]

    def _comparison(self, left: Syntax, sign: Syntax, right: Syntax) -> Node:
        nodes = self._comparable([left, right])
        if nodes[0].cell_type == "text" and _plain(sign) not in ("=", "<>"):
            raise self._fault(sign, "Text can be compared only with = and <>.")
        return test("comparison", *nodes, value=_plain(sign))

    def _among(self, parts: Sequence[Syntax]) -> Node:
        tested, *listed = self._comparable(parts)
        for node, part in zip(listed, parts[1:], strict=True):
            if node.operation != "constant":
                raise self._fault(part, "After IN come plain values, such as ('Paid', 'Shipped').")
        return test("among", tested, value=tuple(node.value for node in listed))

    def _sum(self, parts: Sequence[Syntax]) -> Node:
        """One date less another gives the days between them."""
        places = parts[::2]
        nodes = [self.node(place) for place in places]
        if _plain(parts[1]) == "-" and "date" in (nodes[0].cell_type, nodes[1].cell_type):
            nodes[:2] = map(self._day_number, nodes[:2], places[:2])
        first, *others = (self._as("number", node, place) for node, place in zip(nodes, places, strict=True))
        return arithmetic("sum", first, *map(_with_sign, parts[1::2], others))

    def _product(self, parts: Sequence[Syntax]) -> Node:
        first, *others = self._all_as("number", parts[::2])
        factors = [first]
        for sign, node in zip(parts[1::2], others, strict=True):
            if _plain(sign) == "*":
                factors.append(node)
                continue
            factors = [arithmetic("quotient", _times(factors), node)]
            if factors[0].height > 3 * MAX_DEPTH:  # each division stands within the next; ROUND is three deep
                raise self._fault(sign, TOO_DEEP)
        return _times(factors)

    # Functions

    def _call(self, call: Tree[Token]) -> Node:
        word, *parts = call.children
        name = _OTHER_NAMES.get(str(word).upper(), str(word).upper())
        if name not in FUNCTIONS:
            advice = _nearest(name, FUNCTIONS)
            raise self._fault(word, f"{advice} The functions are {', '.join(FUNCTIONS)}.".strip())
        fewest, most = FUNCTIONS[name]
        if not fewest <= len(parts) <= most:
            wanted = fewest if fewest == most else f"{fewest} to {most}"
            raise self._fault(word, f"{name} takes {wanted} in its brackets, and has {len(parts)}.")

        match name:
            case "IF":
                return self._if(parts)
            case "AND" | "OR":
                return test(name.lower(), *self._all_as("boolean", parts))
            case "COALESCE" | "LEAST" | "GREATEST":
                nodes = self._alike(parts, booleans="boolean" if name == "COALESCE" else "number")
                if name != "COALESCE" and nodes[0].cell_type == "text":
                    raise self._fault(word, f"{name} takes numbers or dates.")
                return Node(name.lower(), nodes[0].cell_type, tuple(nodes))
            case "ISBLANK":
                return test("is missing", self.node(parts[0]))
            case "ABS":
                return arithmetic("absolute", *self._all_as("number", parts))
            case "ROUND":
                return self._round(parts)
            case "DAYS":
                end, start = (self._day_number(self.node(part), part) for part in parts)
                return arithmetic("sum", end, arithmetic("negative", start))
            case "WEEKDAY":
                return arithmetic("weekday", *self._all_as("date", parts))
        return Node("date part", "number", tuple(self._all_as("date", parts)), name.lower())

    def _if(self, parts: Sequence[Syntax]) -> Node:
        """Takes pairs of a test and a value, and perhaps a last value for all other rows."""
        n_paired = len(parts) // 2 * 2
        tests = self._all_as("boolean", parts[:n_paired:2])
        values = self._alike([*parts[1:n_paired:2], *parts[n_paired:]])
        cell_type = values[0].cell_type
        otherwise = values[-1] if len(parts) > n_paired else Node("constant", cell_type)
        pairs = [node for pair in zip(tests, values, strict=False) for node in pair]
        return Node("if", cell_type, (*pairs, otherwise))

    def _round(self, parts: Sequence[Syntax]) -> Node:
        value, decimals, *_ = (*self._all_as("number", parts), number(0))
        if decimals.operation != "constant" or decimals.value not in range(-_MAX_DECIMALS, _MAX_DECIMALS + 1):
            raise self._fault(parts[1], f"The decimals are a whole number, such as 2, and at most {_MAX_DECIMALS}.")
        return rounded(value, int(decimals.value))


def _plain(sign: Syntax) -> str:
    return _SIGNS.get(str(sign), str(sign))


def _is_missing(node: Node) -> bool:
    return node.operation == "constant" and node.value is None


def _with_sign(sign: Syntax, node: Node) -> Node:
    if _plain(sign) == "+" or _is_missing(node):
        return node
    return number(-node.value) if node.operation == "constant" else arithmetic("negative", node)


def _times(factors: list[Node]) -> Node:
    return factors[0] if len(factors) == 1 else arithmetic("product", *factors)
