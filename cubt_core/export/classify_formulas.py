"""Builds the formulas of the sheet "Classify". `{row}` stands for the number of the row that a formula is in.

The cells for answers are formatted as text, so what is typed stays as it is, and is read as the model reads it.
A pasted cell may have been converted elsewhere. Where that leaves its cluster in doubt, a formula gives an error.
"""

import re
from dataclasses import dataclass
from typing import Any

from cubt_core.columns.kinds.base import Column
from cubt_core.columns.kinds.category import Category
from cubt_core.columns.storage_types import FALSE_WORDS, TRUE_WORDS, stored_value
from cubt_core.model.model import Model
from cubt_core.model.tree import ROOT
from cubt_core.reading.cells.codes import numeric_codes
from cubt_core.reading.cells.numbered_dates import DATE_UNITS
from cubt_core.reading.cells.text import MISSING_IN_NUMBERS, MISSING_IN_TEXT
from cubt_core.reading.spelling import SECONDS

LISTS = "Lists"  # the name of the hidden sheet
CHECK = "Check the answers"  # in place of a cluster, if an answer cannot be read for sure
_MAX_DEPTH = 60  # Excel nests 64 functions, and a few stand around the tree
MAX_LENGTH = 8_000  # of Excel's 8,192 characters in a formula
DAYS_TO_1970 = 25_569  # a spreadsheet counts its days from 1899-12-30
_LAST_DAY = 2_958_466  # in that count, the first day past the year 9999
_MAX_LOOKALIKES = 200
# A number with nothing but signs around it, as in 5+, $5 or (5).
_LONE_NUMBER = re.compile(r"\W*(\d+(?:\.\d+)?)[^\w%]*")
Pairs = list[tuple[Any, float]]


@dataclass(frozen=True)
class Lookup:
    """A lookup is a pair of ranges on the hidden sheet."""

    keys: str
    values: str

    def of(self, text: str, otherwise: str) -> str:
        """EXACT is used, as MATCH would ignore case, and take * and ? in an answer for wildcards."""
        matches = f'--EXACT({text},{self.keys}&"")'
        return f"IF(SUMPRODUCT({matches})>0,SUMPRODUCT({matches},{self.values}),{otherwise})"


@dataclass(frozen=True)
class FittedRange:
    """The fitted values help to read a number or a date that a spreadsheet has converted."""

    low: float  # of the fitted column
    high: float
    cuts: str  # the range of the hidden sheet that holds the rules' cuts on it


def sheet_number(value: float) -> str:
    return repr(float(value)).removesuffix(".0").upper()


def tree_formula(model: Model, addresses: dict[int, str]) -> str | None:
    """Gives the cluster's number, from the values at these addresses. None if it would be too large."""
    tree = model.numbered_tree
    if max(depth for _, depth in tree.walk()) > _MAX_DEPTH:
        return None
    formulas = {leaf: str(cluster) for leaf, cluster in tree.clusters.items()}
    for node, branch in reversed(list(tree.branches.items())):
        split = branch.split
        value = addresses[split.column]
        if split.levels is None:
            test = f"{value}<={sheet_number(split.cut)}"
        else:
            test = f"OR({','.join(f'{value}={level}' for level in sorted(split.levels))})"
        formulas[node] = f"IF({test},{formulas.pop(branch.left)},{formulas.pop(branch.right)})"
    return formulas[ROOT] if len(formulas[ROOT]) <= MAX_LENGTH else None


def spellings_of(column: Column) -> tuple[Pairs, Pairs]:
    """Gives the answers that the model knows, each with its value: as they were spelt, and in lower case."""
    exact: dict[Any, float] = {"": column.fill}
    loose: dict[Any, float] = dict.fromkeys(MISSING_IN_TEXT if column.is_category else MISSING_IN_NUMBERS, column.fill)
    if not isinstance(column, Category):
        loose |= {code.lower(): column.fill for code in column.spelling.missing}
        exact |= {cell: float(value) for cell, value in column.spelling.variants if value is not None}
        return list(exact.items()), list(loose.items())

    positions = column.positions
    exact |= positions
    by_lower_case: dict[str, set[int]] = {}
    for cell, position in positions.items():
        by_lower_case.setdefault(cell.strip().lower(), set()).add(position)
    loose |= {cell: min(found) for cell, found in by_lower_case.items() if len(found) == 1}
    return list(exact.items()), list((_as_retyped(positions) | loose).items())


def _as_retyped(positions: dict[str, int]) -> dict[Any, float]:
    """A spreadsheet turns 01 into the number 1, and true into a boolean, which may print as 1."""
    retyped: dict[Any, float] = {}
    for cell, position in positions.items():
        number = stored_value(cell, "float")
        flag = stored_value(cell, "boolean")
        if number is not None and str(number).removesuffix(".0") not in positions:
            retyped[number] = position
        elif number is None and flag is not None:
            words = (*TRUE_WORDS, "1") if flag else (*FALSE_WORDS, "0")
            retyped |= dict.fromkeys(words, position)
    return retyped


def level_formula(column: Category, cell: str, exact: Lookup, loose: Lookup) -> str:
    """A cell that holds a number was converted on its way, as 17:00 is to 0.708, and as 5+ may be to 5.

    It is trusted only as a level that is itself a number, and that no other level could have been turned into.
    """
    text = exact.of(f'{cell}&""', loose.of(f"LOWER(TRIM({cell}))", str(column.unseen)))
    convertible = [level for level in column.positions if _may_become_number(level)]
    if not convertible:
        return text
    lookalikes = sorted({float(match[1]) for match in map(_LONE_NUMBER.fullmatch, convertible) if match})
    number = exact.of(f'{cell}&""', loose.of(f"LOWER(TRIM({cell}))", "NA()"))
    if lookalikes:
        listed = ",".join(map(sheet_number, lookalikes[:_MAX_LOOKALIKES]))
        number = f"IF(ISNUMBER(MATCH(ABS({cell}),{{{listed}}},0)),NA(),{number})"
    return f"IF(ISNUMBER({cell}),{number},{text})"


def _may_become_number(level: str) -> bool:
    return stored_value(level, "float") is None and any(letter.isdigit() for letter in level)


def _has_digit(cell: str) -> str:
    return f"SUMPRODUCT(--ISNUMBER(FIND({{0,1,2,3,4,5,6,7,8,9}},{cell})))>0"


def _one_of(readings: list[str], fitted: FittedRange | None) -> str:
    """Gives the value of a cell that can be read in several ways.

    Those outside the fitted range are ruled out, unless all are. If a cut lies between the rest, it is an error.
    """
    if len(readings) == 1:
        return readings[0]
    if fitted is None:  # it goes into a formula, so no cut tells whether the readings differ in effect
        agree = [f"IFERROR({reading}={readings[0]},TRUE)" for reading in readings[1:]]
        return f"IF(AND({','.join(agree)}),{readings[0]},NA())"
    low, high = sheet_number(fitted.low), sheet_number(fitted.high)
    inside = [f"IFERROR(AND({reading}>={low},{reading}<={high}),FALSE)" for reading in readings]
    is_any_inside = f"OR({','.join(inside)})"

    def extreme(function: str, neutral: str) -> str:
        plausible = [f"IF({test},{reading},{neutral})" for reading, test in zip(readings, inside, strict=True)]
        readable = [f"IFERROR({reading},{neutral})" for reading in readings]
        return f"IF({is_any_inside},{function}({','.join(plausible)}),{function}({','.join(readable)}))"

    least, greatest = extreme("MIN", "1E+300"), extreme("MAX", "-1E+300")
    return f"IF(SUMPRODUCT(({fitted.cuts}>={least})*({fitted.cuts}<{greatest}))>0,NA(),{least})"


def _part(text: str, separator: str, position: int) -> str:
    """Gives one of the first few parts of a short text, counted from 0."""
    return f'TRIM(MID(SUBSTITUTE({text},"{separator}",REPT(" ",50)),{50 * position + 1},50))'


def number_formula(
    column: Column, cell: str, exact: Lookup, loose: Lookup, unit: str, fitted: FittedRange | None
) -> str:
    """Words count as missing, as they do for the model. Other text that is no plain number gives an error."""
    spelling = column.spelling
    fill = sheet_number(column.fill)
    readings = [cell]
    if spelling.is_percent:  # a cell that shows 12% holds 0.12
        readings.append(f"ROUND({cell}*100,12)")
    if spelling.unit == SECONDS:  # a cell that shows 15:37 holds a part of a day, and took the minutes for hours
        minutes = f"ROUND({cell}*1440,6)"
        readings += [f"ROUND({cell}*86400,6)", f"IF({minutes}=INT({minutes}),{minutes},NA())"]
    number = _one_of(readings, fitted)

    decimal, group = (",", ".") if spelling.decimal == "," else (".", ",")
    bare = f'TRIM(SUBSTITUTE(SUBSTITUTE({cell},{unit}&"",""),"\'",""))'
    # Where the mark for thousands has no three digits after it, someone meant it as a decimal mark.
    after_group = f'MID({bare}&"x",FIND("{group}",{bare})+{{1,2,3}},1)'
    is_grouped_rightly = (
        f'IF(ISNUMBER(FIND("{group}",{bare})),SUMPRODUCT(--ISNUMBER(FIND({after_group},"0123456789")))=3,TRUE)'
    )
    # A spreadsheet would make a date or a time of text with these signs.
    is_plain = f'SUMPRODUCT(--ISNUMBER(FIND({{":","/","%"}},{bare})))=0'
    parsed = f'IF(AND({is_plain},{is_grouped_rightly}),_xlfn.NUMBERVALUE({bare},"{decimal}","{group}"),NA())'
    if spelling.unit == SECONDS:
        parts = [
            f'_xlfn.NUMBERVALUE({_part(f"TRIM({cell})", ":", position)},"{decimal}","{group}")' for position in range(3)
        ]
        first_two = f"{parts[0]}*60+{parts[1]}"
        n_colons = f'LEN({cell})-LEN(SUBSTITUTE({cell},":",""))'
        parsed = f"CHOOSE({n_colons}+1,{parsed},{first_two},({first_two})*60+{parts[2]})"

    codes = numeric_codes(spelling.missing)
    if codes:
        number = f"IF(OR({','.join(f'{cell}={sheet_number(code)}' for code in codes)}),{fill},{number})"
        parsed = f"IF(ISNUMBER(MATCH({parsed},{{{','.join(map(sheet_number, codes))}}},0)),{fill},{parsed})"
    text = exact.of(f"TRIM({cell})", loose.of(f"LOWER(TRIM({cell}))", f"IF({_has_digit(cell)},{parsed},{fill})"))
    return f"IF(ISNUMBER({cell}),{number},{text})"


def _seconds_of(days: str) -> str:
    return f"INT(ROUND(({days}-{DAYS_TO_1970})*86400,3))"


def _day(year: str, month: str, day: str) -> str:
    """DATE itself would take month 13 for next January, and year 20 for 1920."""
    date = f"DATE({year},{month},{day})"
    return f"IF(AND(MONTH({date})=1*{month},YEAR({date})=1*{year}),{date},NA())"


def date_formula(column: Column, cell: str, loose: Lookup, fitted: FittedRange | None) -> str:
    """Gives whole seconds since 1970. Text is read if it is in ISO 8601, or in figures as the fitted file spelt it."""
    spelling = column.spelling
    text = f"TRIM({cell})"
    iso_day = _day(f"LEFT({text},4)", f"MID({text},6,2)", f"MID({text},9,2)")
    time = f"IF(LEN({text})>10,IF(LEN({text})>19,NA(),TIMEVALUE(MID({text},12,99))),0)"
    other = "NA()"
    readings = [_seconds_of(cell)]

    if spelling.unit in DATE_UNITS:
        # These dates are numbers themselves, and far larger than a spreadsheet's own count of days.
        other = _numbered_date(f"(1*{text})", spelling.unit)
        readings = [f"IF({cell}<{_LAST_DAY},{readings[0]},{_numbered_date(cell, spelling.unit)})"]
    elif spelling.day_first is not None:
        slashed = f'SUBSTITUTE(SUBSTITUTE({text},".","/"),"-","/")'
        first, second, year = (_part(slashed, "/", position) for position in range(3))
        day, month = (first, second) if spelling.day_first else (second, first)
        other = f'IF(ISNUMBER(FIND(" ",{text})),NA(),{_seconds_of(_day(year, month, day))})'
        # A spreadsheet of another country has swapped the day and the month, wherever it could.
        swapped = _day(f"YEAR({cell})", f"DAY({cell})", f"MONTH({cell})")
        readings.append(_seconds_of(f"{swapped}+MOD({cell},1)"))

    parsed = f'IF(MID({text},5,1)="-",{_seconds_of(f"{iso_day}+{time}")},{other})'
    value = f"IF(ISNUMBER({cell}),{_one_of(readings, fitted)},{parsed})"
    return loose.of(f"LOWER({text})", f"IF({_has_digit(cell)},{value},{sheet_number(column.fill)})")


def _numbered_date(number: str, unit: str) -> str:
    """Turns a number such as 20200420, or a Unix time, into seconds since 1970. A placeholder gives an error."""
    if unit.startswith("Unix"):
        seconds = f"INT({number}/1000)" if unit == "Unix milliseconds" else f"INT({number})"
        return f"IF({number}>={_LAST_DAY},{seconds},NA())"
    digits = f'TEXT({number},"0")'
    days = _day(f"LEFT({digits},4)", f"MID({digits},5,2)", f"MID({digits},7,2)")
    if unit != "yyyymmdd":
        days += f"+TIME(MID({digits},9,2),MID({digits},11,2),MID({digits},13,2))"
    return f"IF(LEN({digits})={len(unit)},{_seconds_of(days)},NA())"
