"""A computed column's formula, as that of a spreadsheet.

There a missing value is an error, which spreads as it should. Yes and no are 1 and 0, and dates are seconds since 1970.
"""

from collections.abc import Callable, Mapping, Sequence

from cubt_core.export.classify_formulas import DAYS_TO_1970, MAX_LENGTH, sheet_number
from cubt_core.preparing.formulas.tree import Node


class TooLongError(Exception):
    """A spreadsheet would not take the formula."""


def sheet_formula(node: Node, cells: Mapping[str, str], range_of: Callable[[Sequence[str]], str]) -> str:
    """`cells` gives each column's value. `range_of` puts users' texts into cells, as none may stand in a formula."""
    formula = _written(node, [sheet_formula(argument, cells, range_of) for argument in node.arguments], cells, range_of)
    if len(formula) > MAX_LENGTH:
        raise TooLongError
    return formula


def _written(node: Node, parts: list[str], cells: Mapping[str, str], range_of: Callable[[Sequence[str]], str]) -> str:
    def each(pattern: str) -> str:
        return ",".join(pattern.format(part) for part in parts)

    is_on_text = bool(parts) and node.arguments[0].cell_type == "text"
    match node.operation:
        case "column":
            return cells[node.value]
        case "constant" if node.value is None:
            return "NA()"
        case "constant":
            return f'({range_of([node.value])}&"")' if node.cell_type == "text" else f"({sheet_number(node.value)})"
        case "sum" | "product" | "quotient":
            sign = {"sum": "+", "product": "*", "quotient": "/"}[node.operation]
            return f"({sign.join(parts)})"
        case "negative":
            return f"(-{parts[0]})"
        case "absolute":
            return f"ABS({parts[0]})"
        case "whole":
            return f"ROUND({parts[0]}*(1+2^-50),0)"
        case "finite" | "one or zero":
            return parts[0]
        case "comparison" if is_on_text:  # = would ignore case
            return f"({'1-' if node.value == '<>' else '1*'}EXACT({each('{}')}))"
        case "comparison":
            return f"(1*({node.value.join(parts)}))"
        case "among" if is_on_text:
            return f'SIGN(SUMPRODUCT(--EXACT({parts[0]},{range_of(node.value)}&"")))'
        case "among":
            return f"SIGN(SUMPRODUCT(--({parts[0]}={{{','.join(map(sheet_number, node.value))}}})))"
        case "is missing":
            return f"(1*ISERROR({parts[0]}))"
        case "and" | "or":  # a missing test lies between no and yes
            return f"CHOOSE(1+2*{'MIN' if node.operation == 'and' else 'MAX'}({each('IFERROR({},0.5)')}),0,NA(),1)"
        case "not":
            return f"(1-{parts[0]})"
        case "if":
            tests, values = parts[:-1:2], parts[1::2]
            # The first test that holds picks the value, with no nesting, of which a spreadsheet allows little.
            firsts = [f"IF(IFERROR({test},0)=1,{number},{len(tests) + 1})" for number, test in enumerate(tests, 1)]
            return f"CHOOSE(MIN({','.join(firsts)}),{','.join([*values, parts[-1]])})"
        case "coalesce":
            return "".join(f"IFERROR({part}," for part in parts[:-1]) + parts[-1] + ")" * (len(parts) - 1)
        case "least" | "greatest":
            function, neutral = ("MIN", "1E+307") if node.operation == "least" else ("MAX", "-1E+307")
            extreme = f"{function}({each(f'IFERROR({{}},{neutral})')})"
            return f"IF({extreme}={neutral},NA(),{extreme})"
        case "day number":
            return f"INT({parts[0]}/86400)"
        case "weekday":  # 1970 began on a Thursday
            return f"(MOD(INT({parts[0]}/86400)+3,7)+1)"
        case "date part" if node.value == "hour":
            return f"MOD(INT({parts[0]}/3600),24)"
        case "date part":
            return f"{node.value.upper()}(INT({parts[0]}/86400)+{DAYS_TO_1970})"
    raise KeyError(node.operation)
