"""The model as SQL: one CASE expression, or with preparing steps a whole query."""

import re
from collections.abc import Mapping
from dataclasses import replace

from cubt_core.columns.dialect import Dialect
from cubt_core.common import DataError, quote, unused_name
from cubt_core.model.model import Model
from cubt_core.model.rules import conditions
from cubt_core.preparing.preparation import Preparation
from cubt_core.vocabulary import DIALECTS

# Matches between the two characters of */, /* and ${, where a space takes their meaning away.
_INSIDE_SPECIAL_PAIR = re.compile(r"(?<=[*])(?=/)|(?<=/)(?=[*])|(?<=[$])(?=[{])")


def is_query(model: Model) -> bool:
    """Does its SQL need to be a whole query? Tick-all answers can be split inside an expression."""
    return not model.preparation.is_row_wise


def model_sql(model: Model, dialect_name: str, names: bool = False) -> str:
    dialect = _dialect(dialect_name)
    preparation = _needed_preparation(model)
    if not is_query(model):
        return case_expression(model, dialect_name, names, preparation.sql_columns(dialect))
    cluster = dialect.identifier(unused_name("cluster", preparation.names_after([])))
    expression = case_expression(model, dialect_name, names, preparation.in_dialect(dialect).computed)
    return f"{preparation.sql(dialect)}\nSELECT *, {expression} AS {cluster}\nFROM prepared"


def _needed_preparation(model: Model) -> Preparation:
    return model.preparation.carrying_only([column.name for column in model.used_columns])


def case_expression(
    model: Model, dialect_name: str, names: bool = False, computed: Mapping[str, str] | None = None
) -> str:
    """Writes the expression that gives each row's cluster number, or with `names` the cluster's name.

    It is flat, with one WHEN for each rule, because nested CASEs overflow SQLite's parser.
    `computed` has the SQL for columns that the table lacks.
    """
    dialect = replace(_dialect(dialect_name), computed=computed or {})
    _check_letter_case(model, dialect)
    tree = model.tree
    lines = ["CASE"]
    lines += [_comment(caveat) for caveat in caveats(model, dialect.name)]
    for leaf in sorted(tree.leaves, key=lambda leaf: tree.clusters[leaf]):
        tests = []
        for condition in conditions(model.columns, tree, leaf).values():
            tests += condition.column.sql_tests(condition, dialect)
        when = "\n   AND ".join(tests) or "1 = 1"  # a tree of one leaf has nothing to test
        position = tree.clusters[leaf]
        then = str(model.numbers[position])
        if names:
            then = dialect.text(model.names[position])
        lines.append(f"  WHEN {when} THEN {then}")
    lines.append("END")
    return "\n".join(lines)


def caveats(model: Model, dialect_name: str) -> list[str]:
    """Says what must hold of the database's table, if the SQL is to label it as the model does."""
    dialect = _dialect(dialect_name)
    preparation = _needed_preparation(model)
    sentences = [caveat for step in preparation.steps for caveat in step.sql_caveats(dialect)]
    for column in (*model.used_columns, *preparation.read_sources):
        sentences += column.sql_caveats(dialect)
    return list(dict.fromkeys(sentences))


def _dialect(given: str) -> Dialect:
    name = str(given).lower()
    if name == "postgresql":
        name = "postgres"
    if name not in DIALECTS:
        raise DataError(f"dialect must be one of {', '.join(DIALECTS)}; got {name!r}.")
    return Dialect(name)


def _check_letter_case(model: Model, dialect: Dialect) -> None:
    """Only PostgreSQL tells quoted names apart by their case."""
    if dialect.name == "postgres":
        return
    sources = _needed_preparation(model).sources
    for needed, others in ((model.used_columns, model.columns), (sources, sources)):
        names = [column.name.lower() for column in others]
        for column in needed:
            if names.count(column.name.lower()) > 1:
                raise DataError(
                    f"{DIALECTS[dialect.name]} cannot tell {quote(column.name)} from a column that differs only in "
                    "case. Rename one."
                )


def _comment(text: str) -> str:
    """Makes the text an SQL comment. No name in it may end the comment, open another, or be expanded by Spark."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    harmless = _INSIDE_SPECIAL_PAIR.sub(" ", printable)
    return f"  /* {harmless} */"
