"""How each database spells names, text and numbers."""

import math
import sqlite3
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, field

from cubt_core.columns.decimals import number_text

_MANTISSA_BITS = 53  # of a double
_MAX_FACTOR_BITS = 60  # a power of two must fit in SQLite's 64-bit integers
_MAX_TRUSTED_LENGTH = 12  # characters; other versions of SQLite may read a longer decimal differently from this one


@dataclass(frozen=True)
class Dialect:
    name: str  # a key of `vocabulary.DIALECTS`
    computed: Mapping[str, str] = field(default_factory=dict)  # SQL that stands in for columns which the table lacks

    @property
    def text_type(self) -> str:
        return "STRING" if self.name == "spark" else "TEXT"

    @property
    def double_type(self) -> str:
        return "DOUBLE PRECISION" if self.name == "postgres" else "DOUBLE"

    def identifier(self, name: str) -> str:
        if name in self.computed:
            return self.computed[name]
        # SQLite would take a misspelt "name" for a string and label every row alike; with backticks it objects.
        quoting = "spark" if self.name == "sqlite" else self.name
        from sqlglot import exp  # it is slow to import, and most programs write no SQL

        return exp.to_identifier(name, quoted=True).sql(quoting)

    def text(self, text: str) -> str:
        from sqlglot import exp

        literal = exp.Literal.string(text).sql(self.name)
        if self.name == "spark":  # it expands ${…} even inside strings
            return literal.replace("${", r"\u0024{")
        return literal

    def number(self, value: float) -> str:
        text = number_text(value)
        is_exact_integer = value.is_integer() and abs(value) < 2**_MANTISSA_BITS
        if is_exact_integer:
            return text
        if self.name == "sqlite" and not _sqlite_reads(text, value):
            return _in_binary(value)
        if "e" in text or self.name in ("sqlite", "postgres"):
            return text
        return f"{text}e0"  # a double, and not a decimal


def _sqlite_reads(text: str, value: float) -> bool:
    """SQLite can read a decimal one bit off, which would move a row that lies on the cut."""
    if "e" in text or len(text.strip("-0.")) > _MAX_TRUSTED_LENGTH:
        return False
    with closing(sqlite3.connect(":memory:")) as database:
        (as_read,) = database.execute(f"SELECT {text}").fetchone()
    return bool(as_read == value)


def _in_binary(value: float) -> str:
    """A whole number times powers of two, which every version computes exactly."""
    fraction, exponent = math.frexp(value)
    # The value is mantissa × 2 ** power.
    mantissa = int(fraction * 2**_MANTISSA_BITS)
    power = exponent - _MANTISSA_BITS
    n_full_factors, last_bits = divmod(abs(power), _MAX_FACTOR_BITS)
    factors = [2**_MAX_FACTOR_BITS] * n_full_factors + [2**last_bits]
    terms = [f"CAST({mantissa} AS REAL)", *map(str, factors)]
    operator = " * " if power > 0 else " / "
    return f"({operator.join(terms)})"
