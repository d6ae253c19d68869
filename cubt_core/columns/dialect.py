"""How each database spells names, text, numbers and dates."""

import math
import sqlite3
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass, field

from cubt_core.columns.decimals import number_text

_TEXT_TYPES = {"duckdb": "VARCHAR", "sqlite": "text", "spark": "string"}  # as `typeof` names them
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

    def literal(self, value: float | bool | str | None) -> str:
        match value:
            case None:
                return "NULL"
            case bool(flag):
                return "TRUE" if flag else "FALSE"
            case str(text):
                return self.text(text)
        return self.number(float(value))

    def finite(self, value: str) -> str:
        """An infinity is missing, as it is to our own reader."""
        high, low = ("9e999", "-9e999") if self.name == "sqlite" else ("'Infinity'", "'-Infinity'")
        return f"NULLIF(NULLIF({value}, {high}), {low})"

    def holds(self, text: str, part: str) -> str:
        return f"({'STRPOS' if self.name == 'postgres' else 'INSTR'}({text}, {self.text(part)}) > 0)"

    def texts(self, texts: Iterable[str]) -> str:
        return ", ".join(map(self.text, dict.fromkeys(texts)))

    def as_text(self, value: str) -> str:
        return f"CAST({value} AS {self.text_type})"

    def float32_as_text(self, value: str) -> str:
        if self.name == "sqlite":  # it has only doubles, and 32 bits hold about seven digits
            return f"CASE WHEN {value} <> '' THEN printf('%.7g', {value}) END"
        return self.as_text(f"CAST({value} AS REAL)")

    def is_text(self, value: str) -> str:
        if self.name == "postgres":
            return f"CAST(pg_typeof({value}) AS TEXT) IN ('text', 'character varying', 'character')"
        return f"typeof({value}) = '{_TEXT_TYPES[self.name]}'"

    def has_zone(self, value: str) -> str:
        """SQLite has no such type."""
        if self.name == "postgres":
            return f"CAST(pg_typeof({value}) AS TEXT) = 'timestamp with time zone'"
        return f"typeof({value}) = '{'timestamp' if self.name == 'spark' else 'TIMESTAMP WITH TIME ZONE'}'"

    def trimmed(self, text: str, blanks: str) -> str:
        """Trims these characters. They are written by their numbers, as most cannot be seen."""
        codes = [ord(blank) for blank in blanks]
        if self.name == "sqlite":
            return f"TRIM({text}, char({', '.join(map(str, codes))}))"
        if self.name == "duckdb":
            return f"TRIM({text}, {' || '.join(f'chr({code})' for code in codes)})"
        escapes = "".join(f"\\u{code:04x}" for code in codes)
        return f"BTRIM({text}, {'E' if self.name == 'postgres' else ''}'{escapes}')"

    def contains(self, text: str, patterns: list[str], end: str = "") -> str:
        """Tests the text, with `end` after it, for any of the patterns. They may use only classes such as [0-9]."""
        if end:
            text = f"({text} || {self.text(end)})"
        if self.name == "sqlite":
            return "(" + " OR ".join(f"{text} GLOB '*{pattern}*'" for pattern in patterns) + ")"
        either = self.text("|".join(patterns))
        if self.name == "duckdb":
            return f"regexp_matches({text}, {either})"
        return f"{text} {'~' if self.name == 'postgres' else 'RLIKE'} {either}"

    def refusal(self, message: str, cell: str) -> str:
        """Stops the query with the message and the cell. Two databases need a function that fails for that."""
        said = f"{self.text(message)} || {cell}"
        if self.name == "sqlite":
            return f"json_extract('{{}}', {said})"
        if self.name == "postgres":
            return self.as_text(f"CAST({said} AS INTEGER)")
        return f"{'error' if self.name == 'duckdb' else 'raise_error'}({said})"

    def strict_double(self, text: str, message: str) -> str:
        """Casts text, and stops at a cell that is no number. Left alone, SQLite gives 0 for it, and Spark NULL."""
        if self.name == "sqlite":
            checked = f"CASE WHEN CAST(cell AS REAL) <> cell THEN {self.refusal(message, 'cell')} ELSE cell END"
            return f"(SELECT CAST({checked} AS REAL) FROM (SELECT {text} AS cell))"
        if self.name == "spark":
            checked = f"COALESCE(try_cast(cell AS DOUBLE), {self.refusal(message, 'cell')})"
            return f"transform(array({text}), cell -> IF(cell IS NULL, NULL, {checked}))[0]"
        return f"CAST({text} AS {self.double_type})"

    def moment(self, cell: str, is_zoned: bool) -> str:
        """A time with a zone is taken to UTC, and one without stays as it is, whatever the connection's zone."""
        if self.name == "sqlite":
            return f"datetime({cell})"
        if self.name == "spark":
            # Spark gives times a zone when it loads them, and drops it in toPandas(). Only the fit tells what is meant.
            unzoned = f"CAST({cell} AS TIMESTAMP_NTZ)"
            if not is_zoned:
                return unzoned
            taken_as_utc = f"CAST(CAST({unzoned} AS STRING) || 'Z' AS TIMESTAMP)"
            return f"IF(typeof({cell}) IN ('timestamp_ntz', 'date'), {taken_as_utc}, CAST({cell} AS TIMESTAMP))"
        has_zone = f"CAST({cell} AS TEXT) ~ '.*:.*[-+ZT].*'"
        converted = f"CAST({cell} AS TIMESTAMPTZ) AT TIME ZONE 'UTC'"
        as_it_is = f"CAST({cell} AS TIMESTAMP)"
        if self.name == "duckdb":
            return f"IF({has_zone}, {converted}, {as_it_is})"
        return f"CASE WHEN {has_zone} THEN {converted} ELSE {as_it_is} END"

    def moment_after_1970(self, seconds: str) -> str:
        if self.name == "sqlite":
            return f"datetime({seconds}, 'unixepoch')"
        if self.name == "spark":
            return f"(TIMESTAMP_NTZ '1970-01-01' + make_dt_interval(0, 0, 0, {seconds}))"
        interval = f"to_seconds({seconds})" if self.name == "duckdb" else f"({seconds}) * INTERVAL '1 second'"
        return f"(TIMESTAMP '1970-01-01' + {interval})"

    def days(self, moment: str) -> str:
        """Counts the days from 1970 to a moment that has no zone."""
        if self.name == "sqlite":
            return f"CAST(julianday(date({moment})) - 2440587.5 AS INTEGER)"
        if self.name == "spark":
            return f"datediff(CAST({moment} AS DATE), DATE '1970-01-01')"
        return f"(CAST({moment} AS DATE) - DATE '1970-01-01')"


def _sqlite_reads(text: str, value: float) -> bool:
    """SQLite can read a decimal one bit off, which would move a row that lies on the cut."""
    if "e" in text or len(text.strip("-0.")) > _MAX_TRUSTED_LENGTH:
        return False
    with closing(sqlite3.connect(":memory:")) as database:
        (as_read,) = database.execute(f"SELECT {text}").fetchone()
    return bool(as_read == value)


def _in_binary(value: float) -> str:
    """Gives a whole number times powers of two, which every version computes exactly."""
    fraction, exponent = math.frexp(value)
    # The value is mantissa × 2 ** power.
    mantissa = int(fraction * 2**_MANTISSA_BITS)
    power = exponent - _MANTISSA_BITS
    n_full_factors, last_bits = divmod(abs(power), _MAX_FACTOR_BITS)
    factors = [2**_MAX_FACTOR_BITS] * n_full_factors + [2**last_bits]
    terms = [f"CAST({mantissa} AS REAL)", *map(str, factors)]
    operator = " * " if power > 0 else " / "
    return f"({operator.join(terms)})"
