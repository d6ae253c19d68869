"""How each database spells names, text and numbers."""

import math
import sqlite3
from contextlib import closing
from dataclasses import dataclass

from sqlglot import exp

from cubt_core.columns.decimals import number_text


@dataclass(frozen=True)
class Dialect:
    name: str  # a key of `vocabulary.DIALECTS`

    def identifier(self, name: str) -> str:
        # SQLite would take a misspelt "name" for a string and label every row alike; with backticks it objects.
        quoting = "spark" if self.name == "sqlite" else self.name
        return exp.to_identifier(name, quoted=True).sql(quoting)

    def text(self, text: str) -> str:
        literal = exp.Literal.string(text).sql(self.name)
        if self.name == "spark":  # it expands ${…} even inside strings
            return literal.replace("${", r"\u0024{")
        return literal

    def number(self, value: float) -> str:
        text = number_text(value)
        if value.is_integer() and abs(value) < 2**53:
            return text
        if self.name == "sqlite" and not _sqlite_reads(text, value):
            return _in_binary(value)
        if "e" in text or self.name in ("sqlite", "postgres"):
            return text
        return f"{text}e0"  # a double, and not a decimal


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
