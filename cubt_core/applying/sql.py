"""The rules as one SQL CASE expression."""

import math
import re
import sqlite3
from contextlib import closing

from sqlglot import exp

from cubt_core.columns.column import Column, number_text
from cubt_core.common import DataError, quote
from cubt_core.model.model import Model
from cubt_core.model.rules import Condition, conditions
from cubt_core.reading.cells.codes import numeric_codes
from cubt_core.vocabulary import DIALECTS

_AND = "\n   AND "
BOOLEANS = {"true": ["true", "True", "TRUE", "1", "1.0"], "false": ["false", "False", "FALSE", "0", "0.0"]}
# A time with a zone is taken to UTC, and one without stays as it is, whatever the connection's zone.
_HAS_ZONE, _ZONED = "CAST({0} AS TEXT) ~ '.*:.*[-+ZT].*'", "CAST({0} AS TIMESTAMPTZ) AT TIME ZONE 'UTC'"
_IN_UTC = {
    "sqlite": "datetime({0})",
    "duckdb": f"IF({_HAS_ZONE}, {_ZONED}, CAST({{0}} AS TIMESTAMP))",
    "postgres": f"CASE WHEN {_HAS_ZONE} THEN {_ZONED} ELSE CAST({{0}} AS TIMESTAMP) END",
    # Spark gives times a zone when it loads them, and drops it in toPandas(); only the fit can tell which is meant.
    "spark": "CAST({0} AS TIMESTAMP_NTZ)",
    "zoned spark": "IF(typeof({0}) IN ('timestamp_ntz', 'date'), "
    "CAST(CAST(CAST({0} AS TIMESTAMP_NTZ) AS STRING) || 'Z' AS TIMESTAMP), CAST({0} AS TIMESTAMP))",
}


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
    tree, lines = model.tree, ["CASE", *map(_comment, caveats(model, dialect))]
    for leaf in sorted(tree.leaves, key=tree.clusters.__getitem__):
        tests = [_test(condition, dialect) for condition in conditions(model.columns, tree, leaf).values()]
        cluster = tree.clusters[leaf]
        outcome = _text(model.names[cluster], dialect) if names else model.numbers[cluster]
        lines.append("  WHEN " + (_AND.join(tests) or "1 = 1") + f" THEN {outcome}")
    return "\n".join([*lines, "END"])


def caveats(model: Model, dialect: str) -> list[str]:
    """What must hold of the database's table, if the SQL is to label it as the model does."""
    found = []
    for column in (model.columns[index] for index in model.used):
        if column.spelling.unclean:
            found.append(
                f"Clean {quote(column.name)} first: the file held {column.spelling.unclean}. "
                f"The rules need plain {'dates' if column.kind == 'date' else 'numbers'}, and NULL for missing."
            )
        if column.kind == "date" and dialect == "spark" and not column.spelling.zoned:
            found.append(f"{quote(column.name)} was fitted with no time zone, so it counts as the session shows it.")
    return found


def _comment(text: str) -> str:
    """No name may end the comment, open another, or be expanded by Spark."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return f"  /* {re.sub(r'(?<=[*])(?=/)|(?<=/)(?=[*])|(?<=[$])(?=[{])', ' ', printable)} */"


def identifier(name: str, dialect: str) -> str:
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
    name = identifier(column.name, dialect)
    if column.is_category:
        negated = column.unseen in condition.levels
        named = [cell for cell, index in column.positions.items() if (index in condition.levels) != negated]
        value, literals = _levels(column, name, named, dialect)
        test = f"{value} {'NOT IN' if negated else 'IN'} ({', '.join(literals)})"
        return f"({test} OR {value} IS NULL)" if condition.takes_missing else test
    bounds = [(sign, cut) for sign, cut in ((">", condition.low), ("<=", condition.high)) if math.isfinite(cut)]
    if column.kind == "date":
        value = _IN_UTC["zoned spark" if dialect == "spark" and column.spelling.zoned else dialect].format(name)
        # The rules ignore fractions of a second.
        tests = [(">=" if sign == ">" else "<", _moment(column, cut + 1, dialect)) for sign, cut in bounds]
        fill = _moment(column, column.fill, dialect)
    else:
        double = "DOUBLE PRECISION" if dialect == "postgres" else "DOUBLE"
        # These engines sort NaN above every number, and SQLite imports an empty cell as ''.
        value = (
            f"CAST(NULLIF({name}, '') AS REAL)" if dialect == "sqlite" else f"NULLIF(CAST({name} AS {double}), 'NaN')"
        )
        for code in numeric_codes(column.spelling.missing):
            value = f"NULLIF({value}, {_number(code, dialect)})"
        tests = [(sign, _number(cut, dialect)) for sign, cut in bounds]
        fill = _number(column.fill, dialect)
    return _AND.join(f"COALESCE({value}, {fill}) {sign} {cut}" for sign, cut in tests)


def _levels(column: Column, name: str, cells: list[str], dialect: str) -> tuple[str, list[str]]:
    """What to compare, and these cells as literals."""
    if column.kind == "code":
        codes = [cell for cell in cells if cell in column.levels or numeric_codes([cell])]
        literals = [code if re.fullmatch(r"-?[0-9]+", code) else _number(float(code), dialect) for code in codes]
        return (f"CAST(NULLIF({name}, '') AS NUMERIC)" if dialect == "sqlite" else name), literals
    if column.kind != "boolean":
        return name, [_text(cell, dialect) for cell in cells]
    if dialect != "sqlite" and not any(level for _, level in column.spelling.variants):
        return name, [cell.upper() for cell in cells if cell in column.levels]
    # SQLite has no boolean type, and tick boxes may be held as their marks or as yes/no.
    words = [word for cell in cells for word in BOOLEANS.get(cell, [cell])]
    return f"CAST({name} AS {'STRING' if dialect == 'spark' else 'TEXT'})", [
        _text(w, dialect) for w in dict.fromkeys(words)
    ]


def _moment(column: Column, seconds: float, dialect: str) -> str:
    text = (column.show(seconds) + " 00:00:00")[:19]
    if dialect == "spark":
        return f"TIMESTAMP '{text}Z'" if column.spelling.zoned else f"TIMESTAMP_NTZ '{text}'"
    return f"'{text}'" if dialect == "sqlite" else f"TIMESTAMP '{text}'"
