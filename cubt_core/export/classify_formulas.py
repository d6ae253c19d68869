"""The formulas of the sheet "Classify". `{row}` stands for the number of the row that a formula is in."""

from dataclasses import dataclass
from typing import Any

from cubt_core.columns.kinds.base import Column
from cubt_core.columns.kinds.category import Category
from cubt_core.columns.storage_types import FALSE_WORDS, TRUE_WORDS, stored_value
from cubt_core.model.model import Model
from cubt_core.model.tree import ROOT
from cubt_core.reading.cells.codes import numeric_codes
from cubt_core.reading.cells.text import MISSING_IN_NUMBERS, MISSING_IN_TEXT

LISTS = "Lists"  # the name of the hidden sheet
CHECK = "Check the answers"  # in place of a cluster, if a number or a date cannot be read
_MAX_DEPTH = 60  # Excel nests 64 functions, and a few stand around the tree
_MAX_LENGTH = 8_000  # of Excel's 8,192 characters in a formula
_DAYS_TO_1970 = 25_569  # a spreadsheet counts its days from 1899-12-30
Pairs = list[tuple[Any, float]]


@dataclass(frozen=True)
class Lookup:
    """Two ranges of the hidden sheet."""

    keys: str
    values: str

    def of(self, text: str, otherwise: str) -> str:
        """EXACT is used, as MATCH would ignore case, and take * and ? in an answer for wildcards."""
        matches = f'--EXACT({text},{self.keys}&"")'
        return f"IF(SUMPRODUCT({matches})>0,SUMPRODUCT({matches},{self.values}),{otherwise})"


def _number(value: float) -> str:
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
            test = f"{value}<={_number(split.cut)}"
        else:
            test = f"OR({','.join(f'{value}={level}' for level in sorted(split.levels))})"
        formulas[node] = f"IF({test},{formulas.pop(branch.left)},{formulas.pop(branch.right)})"
    return formulas[ROOT] if len(formulas[ROOT]) <= _MAX_LENGTH else None


def spellings_of(column: Column) -> tuple[Pairs, Pairs]:
    """The answers that the model knows, each with its value: as they were spelt, and in lower case."""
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
    return exact.of(f'{cell}&""', loose.of(f"LOWER(TRIM({cell}))", str(column.unseen)))


def _has_digit(cell: str) -> str:
    return f"SUMPRODUCT(--ISNUMBER(FIND({{0,1,2,3,4,5,6,7,8,9}},{cell})))>0"


def number_formula(column: Column, cell: str, exact: Lookup, loose: Lookup, unit: str) -> str:
    """Words count as missing, as they do for the model. Other text that is no plain number gives an error."""
    spelling = column.spelling
    fill = _number(column.fill)
    number = cell
    if spelling.is_percent:  # a cell that shows 12% holds 0.12
        number = f'IF(LEFT(CELL("format",{cell}),1)="P",ROUND({cell}*100,12),{cell})'
    codes = [f"{cell}={_number(code)}" for code in numeric_codes(spelling.missing)]
    if codes:
        number = f"IF(OR({','.join(codes)}),{fill},{number})"

    marks = '",","."' if spelling.decimal == "," else '".",","'
    parsed = f'_xlfn.NUMBERVALUE(SUBSTITUTE(SUBSTITUTE({cell},{unit}&"",""),"\'",""),{marks})'
    text = exact.of(f"TRIM({cell})", loose.of(f"LOWER(TRIM({cell}))", f"IF({_has_digit(cell)},{parsed},{fill})"))
    return f"IF(ISNUMBER({cell}),{number},{text})"


def date_formula(column: Column, cell: str, loose: Lookup) -> str:
    """Whole seconds since 1970. Text is read only if it is in ISO 8601, which no locale reads otherwise."""
    fill = _number(column.fill)
    is_iso = f'MID({cell},5,1)="-"'
    day = f"DATE(LEFT({cell},4),MID({cell},6,2),MID({cell},9,2))"
    time = f"IF(LEN({cell})>10,TIMEVALUE(MID({cell},12,99)),0)"
    days = f"IF(ISNUMBER({cell}),{cell},IF({is_iso},{day}+{time},NA()))"
    seconds = f"INT(ROUND(({days}-{_DAYS_TO_1970})*86400,3))"
    return loose.of(f"LOWER(TRIM({cell}))", f"IF({_has_digit(cell)},{seconds},{fill})")
