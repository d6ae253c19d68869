"""How a database or an engine reads numbers and dates that the fitted file spelt in its own way, such as `$5,788,311`.

A cell without a digit is missing, as it is to our own reader. Any other cell is either read or stops the query.
A column that has been cleaned already is taken as it is.
"""

from typing import Any

from cubt_core.columns.dialect import Dialect
from cubt_core.common import quote
from cubt_core.reading.cells.numbered_dates import COUNTED_DATES, DATE_UNITS
from cubt_core.reading.spelling import SECONDS, Spelling

# These patterns mean the same as regular expressions and to SQLite's GLOB.
_DIGIT = "[0-9]"
_ISO_DAY = f"{_DIGIT * 4}-{_DIGIT * 2}-{_DIGIT * 2}"


def _replacements(spelling: Spelling) -> dict[str, str]:
    """Gives what must be replaced in a cell, and in which order, to leave a plain number."""
    replacements = dict.fromkeys(sorted(spelling.currencies, key=len, reverse=True), "")  # US$ goes before $
    if spelling.unit and spelling.unit != SECONDS:
        replacements[spelling.unit] = ""
    if spelling.scaled:
        for letter, exponent in (("K", "e3"), ("M", "e6"), ("B", "e9")):
            replacements |= {letter: exponent, letter.lower(): exponent}
    replacements |= {"(": "-", ")": "", "'": "", " ": "", "\xa0": ""}  # accountants write -12 as (12)
    if spelling.decimal == ",":
        return replacements | {".": "", ",": "."}
    return replacements | {",": ""}


def _misplaced_marks(spelling: Spelling) -> list[str]:
    """Gives patterns for a mark that cannot be the fitted file's thousands mark, as in 1,5. A space ends the cell."""
    mark, decimal = (".", ",") if spelling.decimal == "," else (",", ".")
    return [
        f"[{mark}]{_DIGIT}[^0-9]",
        f"[{mark}]{_DIGIT * 2}[^0-9{mark}]",
        f"[{mark}]{_DIGIT * 4}",
        f"[{decimal}]{_DIGIT * 3}[{mark}]",
    ]


def _known_cells(spelling: Spelling) -> dict[str, str | None]:
    """Gives the cells that stand for another number, such as <5, or for none."""
    known: dict[str, str | None] = dict.fromkeys(spelling.missing)
    if spelling.currency:  # accountants write zero as "$ -"
        known |= dict.fromkeys([f"{spelling.currency}-", f"{spelling.currency} -", f"- {spelling.currency}"], "0")
    return known | dict(spelling.variants)


def sql_cleaned_number(name: str, spelling: Spelling, is_whole: bool, dialect: Dialect) -> str:
    cell = dialect.identifier(name)
    text = f"TRIM({dialect.as_text(cell)})"
    cleaned = text
    for old, new in _replacements(spelling).items():
        cleaned = f"REPLACE({cleaned}, {dialect.text(old)}, {dialect.text(new)})"

    cases = []
    for written, number in _known_cells(spelling).items():
        cases.append(f"WHEN {text} = {dialect.text(written)} THEN {dialect.text(number) if number else 'NULL'}")
    cases.append(f"WHEN {dialect.contains(text, _misplaced_marks(spelling), end=' ')} THEN {text}")
    cases.append(f"WHEN {dialect.contains(text, [_DIGIT])} THEN {cleaned}")
    from_text = dialect.strict_double(f"CASE {' '.join(cases)} END", f"{quote(name)} holds no number: ")

    number = f"CAST({cell} AS {dialect.double_type})"
    if is_whole and spelling.decimal == ",":  # a database loads 1.200 as 1.2
        refusal = dialect.refusal(f"Load {quote(name)} as text, as its points are thousands marks: ", text)
        number = (
            f"CASE WHEN {number} <> ROUND({number}) THEN CAST({refusal} AS {dialect.double_type}) ELSE {number} END"
        )
    return f"CASE WHEN {dialect.is_text(cell)} THEN {from_text} ELSE {number} END"


def polars_cleaned_number(cells: Any, spelling: Spelling) -> Any:
    """Does the same for a Polars expression of text, and leaves the cast to the caller."""
    import polars as pl  # it is optional, and is there if its frames are

    text = cells.cast(pl.String).str.strip_chars()
    cleaned = text
    for old, new in _replacements(spelling).items():
        cleaned = cleaned.str.replace_all(old, new, literal=True)

    chain: Any = pl
    for written, number in _known_cells(spelling).items():
        chain = chain.when(text == written).then(pl.lit(number, pl.String))
    chain = chain.when((text + " ").str.contains("|".join(_misplaced_marks(spelling)))).then(text)
    return chain.when(text.str.contains(_DIGIT)).then(cleaned)


def sql_cleaned_moment(name: str, spelling: Spelling, dialect: Dialect) -> str:
    cell = dialect.identifier(name)
    text = f"TRIM({dialect.as_text(cell)})"
    refusal = dialect.refusal(f"Convert {quote(name)} to dates first. It holds ", text)
    if spelling.unit in DATE_UNITS:  # numbers cannot be cast to a date, even in a branch that is never taken
        cell = text
    elif spelling.zoned and dialect.name != "spark":  # Shopify puts a space before the offset
        cell = f"REPLACE(REPLACE({text}, ' -', '-'), ' +', '+')"
    plain = dialect.moment(cell, spelling.zoned)
    if dialect.name in ("sqlite", "spark"):  # they give NULL for what they cannot read
        plain = f"COALESCE({plain}, {refusal})"

    other = _other_moment(name, text, spelling, dialect)
    if other is None:
        other = dialect.moment(refusal, is_zoned=False) if dialect.name == "postgres" else refusal
    is_iso = dialect.contains(text, [_ISO_DAY])
    return f"CASE WHEN {is_iso} THEN {plain} WHEN {dialect.contains(text, [_DIGIT])} THEN {other} END"


def _other_moment(name: str, text: str, spelling: Spelling, dialect: Dialect) -> str | None:
    """Reads a date that is not written as 2020-12-31, if the database can."""
    if spelling.unit in COUNTED_DATES:
        ticks_per_day, ticks_at_1970 = COUNTED_DATES[spelling.unit]
        ticks = f"NULLIF({dialect.strict_double(text, f'{quote(name)} holds no date: ')}, 0)"
        return dialect.moment_after_1970(f"({ticks} - {ticks_at_1970}) * 86400 / {ticks_per_day}")

    if spelling.unit in DATE_UNITS:  # 20201231, perhaps with the time
        parts = [f"SUBSTR({text}, 1, 4)"]
        for start, mark in zip(range(5, len(str(spelling.unit)), 2), "-- ::", strict=False):
            parts.append(f"'{mark}' || SUBSTR({text}, {start}, 2)")
        return dialect.moment(f"NULLIF({' || '.join(parts)}, '0--')", is_zoned=False)

    if dialect.name == "duckdb":
        day_and_month = "%d-%m" if spelling.day_first else "%m-%d"
        days = [f"{start}-{year}" for start in (day_and_month, "%d-%b") for year in ("%y", "%Y")]
        formats = [day + time for day in (*days, "%Y-%m-%d") for time in ("", " %H:%M", " %H:%M:%S")]
        return f"strptime(regexp_replace({text}, '^(\\w+)[-/. ](\\w+)[-/. ]', '\\1-\\2-'), [{dialect.texts(formats)}])"
    return None
