"""The rules as one SQL CASE expression."""

import re

from cubt_core.columns.dialect import Dialect
from cubt_core.common import DataError, quote
from cubt_core.model.model import Model
from cubt_core.model.rules import conditions
from cubt_core.vocabulary import DIALECTS


def case_expression(model: Model, dialect_name: str, names: bool = False) -> str:
    """Flat, one WHEN per rule: nested CASEs overflow SQLite's parser. With `names` it gives the cluster's name."""
    dialect = _dialect(dialect_name)
    _check_case(model, dialect)
    tree = model.tree
    lines = ["CASE", *map(_comment, caveats(model, dialect.name))]
    for leaf in sorted(tree.leaves, key=tree.clusters.__getitem__):
        tests = []
        for condition in conditions(model.columns, tree, leaf).values():
            tests += condition.column.sql_tests(condition, dialect)
        when = "\n   AND ".join(tests) or "1 = 1"
        cluster = tree.clusters[leaf]
        then = dialect.text(model.names[cluster]) if names else model.numbers[cluster]
        lines.append(f"  WHEN {when} THEN {then}")
    lines.append("END")
    return "\n".join(lines)


def caveats(model: Model, dialect_name: str) -> list[str]:
    """What must hold of the database's table, if the SQL is to label it as the model does."""
    dialect = _dialect(dialect_name)
    return [caveat for column in model.used_columns for caveat in column.sql_caveats(dialect)]


def _dialect(given: str) -> Dialect:
    name = str(given).lower()
    if name == "postgresql":
        name = "postgres"
    if name not in DIALECTS:
        raise DataError(f"dialect must be one of {', '.join(DIALECTS)}; got {name!r}.")
    return Dialect(name)


def _check_case(model: Model, dialect: Dialect) -> None:
    """Only PostgreSQL tells quoted names apart by their case."""
    if dialect.name == "postgres":
        return
    names = [column.name.lower() for column in model.columns]
    for column in model.used_columns:
        if names.count(column.name.lower()) > 1:
            raise DataError(
                f"{DIALECTS[dialect.name]} cannot tell {quote(column.name)} from a column that differs only in case. "
                "Rename one."
            )


def _comment(text: str) -> str:
    """No name may end the comment, open another, or be expanded by Spark."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return f"  /* {re.sub(r'(?<=[*])(?=/)|(?<=/)(?=[*])|(?<=[$])(?=[{])', ' ', printable)} */"
