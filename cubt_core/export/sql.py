"""The rules as one SQL CASE expression."""

import math
import sqlite3
from contextlib import closing

from sqlglot import exp

from cubt_core.columns.column import Column, number_text
from cubt_core.common import DataError, quote
from cubt_core.explain.rules import Condition, conditions
from cubt_core.stages.model import Model

DIALECTS = {"duckdb": "DuckDB", "sqlite": "SQLite", "postgres": "PostgreSQL", "spark": "Spark"}
_AND = "\n   AND "


def case_expression(model: Model, dialect: str, names: bool = False) -> str:
    """Flat, one WHEN per rule: nested CASEs overflow SQLite's parser. With `names` it gives the cluster's name."""
    dialect = {"postgresql": "postgres"}.get(str(dialect).lower(), str(dialect).lower())
    if dialect not in DIALECTS:
        raise DataError(f"dialect must be one of {', '.join(DIALECTS)}; got {dialect!r}.")
    folded = [column.name.lower() for column in model.columns]
    for index in model.used:
        if dialect != "postgres" and folded.count(folded[index]) > 1:
            name = quote(model.columns[index].name)
            raise DataError(
                f"{DIALECTS[dialect]} cannot tell {name} from a column that differs only in case. Rename one."
            )
    tree, lines = model.tree, ["CASE"]
    for leaf in sorted(tree.leaves, key=tree.clusters.__getitem__):
        tests = [_test(condition, dialect) for condition in conditions(model.columns, tree, leaf).values()]
        cluster = tree.clusters[leaf]
        outcome = _text(model.names[cluster], dialect) if names else cluster
        lines.append("  WHEN " + (_AND.join(tests) or "1 = 1") + f" THEN {outcome}")
    return "\n".join([*lines, "END"])


def _identifier(name: str, dialect: str) -> str:
    # SQLite would take a misspelt "name" for a string and label every row alike; with backticks it objects.
    return exp.to_identifier(name, quoted=True).sql("spark" if dialect == "sqlite" else dialect)


def _text(text: str, dialect: str) -> str:
    literal = exp.Literal.string(text).sql(dialect)
    # Spark expands ${…} even inside strings.
    return literal.replace("${", r"\u0024{") if dialect == "spark" else literal


def _number(value: float, dialect: str) -> str:
    text = number_text(value)
    if value.is_integer() and abs(value) < 2**53:
        return text
    if dialect == "sqlite" and not _sqlite_reads(text, value):
        return _in_binary(value)
    return text if "e" in text or dialect in ("sqlite", "postgres") else f"{text}e0"  # a double, not a decimal


def _sqlite_reads(text: str, value: float) -> bool:
    """SQLite can read a decimal one bit off, which would move a row that lies on the cut."""
    if "e" in text or len(text.strip("-0.")) > 12:
        return False
    with closing(sqlite3.connect(":memory:")) as database:
        return bool(database.execute(f"SELECT {text}").fetchone()[0] == value)


def _in_binary(value: float) -> str:
    """A whole number times powers of two, which every version computes exactly."""
    fraction, exponent = math.frexp(value)
    whole, rest = divmod(abs(exponent - 53), 60)
    factors = [2**60] * whole + [2**rest]
    operator = " * " if exponent > 53 else " / "
    return f"({operator.join([f'CAST({int(fraction * 2**53)} AS REAL)', *map(str, factors)])})"


def _test(condition: Condition, dialect: str) -> str:
    column = condition.column
    name = _identifier(column.name, dialect)
    if column.is_category:
        negated = column.unseen in condition.levels
        named = [level for index, level in enumerate(column.levels) if (index in condition.levels) != negated]
        test = (
            f"{name} {'NOT IN' if negated else 'IN'} ({', '.join(_level(column, level, dialect) for level in named)})"
        )
        return f"({test} OR {name} IS NULL)" if condition.takes_missing else test
    bounds = [(sign, cut) for sign, cut in ((">", condition.low), ("<=", condition.high)) if math.isfinite(cut)]
    if column.kind == "date":
        value = f"datetime({name})" if dialect == "sqlite" else f"CAST({name} AS TIMESTAMP)"
        # The rules ignore fractions of a second.
        tests = [(">=" if sign == ">" else "<", _moment(column, cut + 1, dialect)) for sign, cut in bounds]
        fill = _moment(column, column.fill, dialect)
    else:
        double = "DOUBLE PRECISION" if dialect == "postgres" else "DOUBLE"
        # These engines sort NaN above every number, and SQLite imports an empty cell as ''.
        value = (
            f"CAST(NULLIF({name}, '') AS REAL)" if dialect == "sqlite" else f"NULLIF(CAST({name} AS {double}), 'NaN')"
        )
        tests = [(sign, _number(cut, dialect)) for sign, cut in bounds]
        fill = _number(column.fill, dialect)
    return _AND.join(f"COALESCE({value}, {fill}) {sign} {cut}" for sign, cut in tests)


def _level(column: Column, level: str, dialect: str) -> str:
    if column.kind == "code":
        return level if level.removeprefix("-").isdecimal() else _number(float(level), dialect)
    if column.kind == "boolean":
        # SQLite has no boolean type: a table holds 1 and 0, or the words of its CSV file.
        spellings = [level.upper(), *(f"'{word}'" for word in (level, level.title(), level.upper()))]
        return ", ".join(spellings if dialect == "sqlite" else spellings[:1])
    return _text(level, dialect)


def _moment(column: Column, seconds: float, dialect: str) -> str:
    text = (column.show(seconds) + " 00:00:00")[:19]
    return f"'{text}'" if dialect == "sqlite" else f"TIMESTAMP '{text}'"
