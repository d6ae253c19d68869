"""A category whose levels are numbers, such as regions 1, 2 and 3."""

import math
import re
from typing import Any

from cubt_core.columns.dialect import Dialect
from cubt_core.columns.kinds.category import Category
from cubt_core.columns.kinds.number import NumberColumn, polars_numbers
from cubt_core.reading.cells.codes import numeric_codes


class CodeColumn(Category):
    kind = "code"
    cell_type = "code"
    equals = "="

    @staticmethod
    def sort_key(level: str) -> float:
        return float(level)

    def typed_levels(self) -> tuple[object, ...]:
        return tuple(map(float, self.levels))

    def fault(self) -> str | None:
        if any(math.isnan(float(code)) for code in self.levels):  # they go into SQL unquoted
            return "a code is no number"
        return super().fault()

    def sql_operands(self, cells: list[str], dialect: Dialect) -> tuple[str, list[str]]:
        literals = []
        for cell in cells:
            if re.fullmatch(r"-?[0-9]+", cell):  # as it stands, since a float would round a long one
                literals.append(cell)
            elif cell in self.levels or numeric_codes([cell]):
                literals.append(dialect.number(float(cell)))
        name = dialect.identifier(self.name)
        if self.spelling.unclean:
            return NumberColumn(self.name, spelling=self.spelling).sql_number(dialect), literals
        if dialect.name == "sqlite":  # it imports an empty cell as ''
            return f"CAST(NULLIF({name}, '') AS NUMERIC)", literals
        return name, literals

    def polars_is_in(self, cells: Any, listed: list[str]) -> Any:
        return polars_numbers(cells, self.spelling.missing).is_in(numeric_codes(listed))
