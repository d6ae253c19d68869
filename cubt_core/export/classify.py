"""Writes the sheet "Classify", a market researcher's typing tool: enter a new row's answers, and see its cluster.

It has formulas and no macro. Hidden columns turn each answer into the number that the rules test, as `Column.encode`
does, and work out any computed column. One nested IF then walks the tree.
Users' text is only ever in cells, and never in a formula.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from xlsxwriter.utility import xl_col_to_name, xl_range, xl_range_abs, xl_rowcol_to_cell

from cubt_core.columns.kinds.base import Column
from cubt_core.columns.kinds.category import Category
from cubt_core.common import Floats
from cubt_core.export.classify_formulas import (
    CHECK,
    LISTS,
    FittedRange,
    Lookup,
    date_formula,
    level_formula,
    number_formula,
    sheet_number,
    spellings_of,
    tree_formula,
)
from cubt_core.export.excel import MAX_TEXT, write_text
from cubt_core.export.sheet_formulas import TooLongError, sheet_formula
from cubt_core.model.model import Model
from cubt_core.preparing.formulas.tree import Node
from cubt_core.reading.cells.text import MISSING_IN_TEXT
from cubt_core.reading.spelling import SECONDS

N_ROWS = 1_000
HEADER_ROW = 3  # from 0. Above it are the instructions, the questions' display names, and hints.
_MAX_QUESTIONS = 100
# These mark a skipped answer on its way into a formula: a number or a date, and a yes or no.
_MISSING = -1e300
_NEITHER = 2.0
_INSTRUCTIONS = (
    f"Type or paste up to {N_ROWS:,} rows of answers below, and each gets its cluster. Leave a skipped answer empty."
)
_TOO_LARGE = "This tree is too large for a spreadsheet's formulas. Use the saved model or its SQL to label new rows."
_ONE_CLUSTER = "There is only one cluster, so there is nothing to classify."


def add_classify(book: Any, model: Model, values: Floats, display_names: dict[str, str]) -> None:
    """`values` are the fitted rows."""
    sheet = book.add_worksheet("Classify")
    lists = _Lists(book)
    computed, known = _needed_formulas(model)
    inputs = dict.fromkeys(name for root in computed.values() for name in _columns_in(root) if name not in computed)
    fitted = {column.name: column for column in model.columns}
    asked = dict.fromkeys([*(column.name for column in model.used_columns if column.name not in computed), *inputs])
    columns = [fitted.get(name) or known[name] for name in asked]
    answers = {name: f"{xl_col_to_name(position)}{{row}}" for position, name in enumerate(asked, start=1)}

    # From the left: a name for the row, the answers, the cluster and its name, and then the hidden values.
    cluster_at = len(columns) + 1
    values_at = cluster_at + 2
    formulas: list[str] = []

    def hidden(formula: str) -> str:
        formulas.append(formula)
        return f"{xl_col_to_name(values_at + len(formulas) - 1)}{{row}}"

    try:
        plain = [hidden(_plain_formula(known[name], answers[name], lists)) for name in inputs]
        cells = {name: _or_missing(known[name], cell) for name, cell in zip(inputs, plain, strict=True)}
        for name, root in computed.items():
            cells[name] = hidden(sheet_formula(root, cells, lambda texts: lists.add([(t, 0) for t in texts]).keys))
        addresses = {}
        for index, column in zip(model.used, model.used_columns, strict=True):
            if column.name in computed:
                addresses[index] = hidden(_computed_value(column, cells[column.name], hidden, lists))
                continue
            cuts = lists.add([(cut, 0) for cut in model.cuts_on(column.name)]).keys
            fitted_range = FittedRange(values[:, index].min(), values[:, index].max(), cuts)
            addresses[index] = hidden(_value_formula(column, answers[column.name], lists, fitted_range))
        walk = tree_formula(model, addresses) if len(columns) <= _MAX_QUESTIONS else None
    except TooLongError:
        walk = None
    if walk is None or not columns:
        write_text(sheet, 0, 0, _TOO_LARGE if columns else _ONE_CLUSTER)
        return
    if plain:  # a formula would take an answer that cannot be read for a missing one
        walk = f"IF(SUMPRODUCT(--ISERROR({plain[0]}:{plain[-1]}))>0,NA(),{walk})"

    names = lists.add([(number, name) for number, name in zip(model.numbers, model.names, strict=True)])
    for position, column in enumerate(columns, start=1):
        _add_choices(sheet, position, column, lists)
    lists.write()

    _add_heading(book, sheet, columns, display_names, [_hint(column, column.name in fitted) for column in columns])
    sheet.set_column(values_at, values_at + len(formulas) - 1, None, None, {"hidden": True})
    shaded = book.add_format({"bg_color": "#F3F4F6", "align": "left"})
    last_row = HEADER_ROW + N_ROWS
    last_answer = xl_rowcol_to_cell(last_row, len(columns), row_abs=True)
    for row in range(HEADER_ROW + 1, last_row + 1):
        # An empty row above a filled one is someone who skipped every question.
        is_unused = f"COUNTA(A{row + 1}:{last_answer})=0"
        cluster = xl_rowcol_to_cell(row, cluster_at)
        result = f'=IF({is_unused},"",IFERROR({walk.replace("{row}", str(row + 1))},"{CHECK}"))'
        sheet.write_formula(row, cluster_at, result, shaded, "")
        name = f'=IF(ISNUMBER({cluster}),INDEX({names.values},MATCH({cluster},{names.keys},0)),"")'
        sheet.write_formula(row, cluster_at + 1, name, shaded, "")
        for position, formula in enumerate(formulas):
            sheet.write_formula(row, values_at + position, "=" + formula.replace("{row}", str(row + 1)), None, "")


def _columns_in(root: Node) -> list[str]:
    return [node.value for node in root.walk() if node.operation == "column"]


def _needed_formulas(model: Model) -> tuple[dict[str, Node], dict[str, Column]]:
    """Gives the formulas that the rules need, in their order, and the columns that those can use."""
    preparation = model.preparation
    formulas, columns = preparation.formulas()
    needed = {column.name for column in model.used_columns}
    for name, root in reversed(formulas.items()):
        if name in needed:
            needed.update(_columns_in(root))
    # A source knows the levels that a formula looks for only once it is about to be read.
    sources = {} if preparation.grouping else {source.name: source for source in preparation.read_sources}
    return {name: root for name, root in formulas.items() if name in needed}, {**columns, **sources}


class _Lists:
    """Pairs for the formulas to look up, side by side on a hidden sheet."""

    def __init__(self, book: Any) -> None:
        self._book = book
        self._cells: dict[int, dict[int, object]] = defaultdict(dict)  # by row, then column
        self._n_columns = 0

    def add(self, pairs: list[tuple[Any, Any]]) -> Lookup:
        column = self._n_columns
        self._n_columns += 2
        for row, (key, value) in enumerate(pairs):
            self._cells[row] |= {column: key, column + 1: value}
        keys, values = (f"{LISTS}!{xl_range_abs(0, at, len(pairs) - 1, at)}" for at in (column, column + 1))
        return Lookup(keys, values)

    def write(self) -> None:
        """Writes row by row, as a workbook that is not held in memory demands."""
        sheet = self._book.add_worksheet(LISTS)
        sheet.hide()
        for row in sorted(self._cells):
            for column, cell in self._cells[row].items():
                if isinstance(cell, str):
                    write_text(sheet, row, column, cell[:MAX_TEXT])
                else:
                    sheet.write_number(row, column, cell)


def _value_formula(column: Column, cell: str, lists: _Lists, fitted: FittedRange | None) -> str:
    exact, loose = (lists.add(pairs) for pairs in spellings_of(column))
    if isinstance(column, Category):
        return level_formula(column, cell, exact, loose)
    if column.is_number:
        unit = lists.add([(column.spelling.unit or "", 0)]).keys
        return number_formula(column, cell, exact, loose, unit, fitted)
    return date_formula(column, cell, loose, fitted)


def _plain_formula(column: Column, cell: str, lists: _Lists) -> str:
    """Reads an answer for a formula, which takes no stand-in. Only an answer that cannot be read gives an error."""
    if column.cell_type == "boolean":
        yes_or_no = replace(column, levels=("false", "true"), fill=0.0 if column.spelling.tick else _NEITHER)
        return _value_formula(yes_or_no, cell, lists, None)
    if column.cell_type != "text":
        return _value_formula(replace(column, fill=_MISSING), cell, lists, None)

    level_of = {cell.strip(" "): level or "" for cell, level in column.spelling.variants}
    level_of |= {level: level for level in column.levels} | dict.fromkeys(column.spelling.missing, "")
    loosely = {cell.lower(): level for cell, level in level_of.items()} | dict.fromkeys(MISSING_IN_TEXT, "")
    levels = list(dict.fromkeys(["", *level_of.values()]))
    exact, loose = (
        lists.add([(cell, levels.index(level) + 1) for cell, level in {"": "", **known}.items()])
        for known in (level_of, loosely)
    )
    position = exact.of(f"TRIM({cell})", loose.of(f"LOWER(TRIM({cell}))", "NA()"))
    return f'IFERROR(INDEX({lists.add([(level, 0) for level in levels]).keys},{position})&"",TRIM({cell}))'


def _or_missing(column: Column, cell: str) -> str:
    missing = {"text": '""', "boolean": sheet_number(_NEITHER)}.get(column.cell_type, sheet_number(_MISSING))
    return f"IF({cell}={missing},NA(),{cell})"


def _computed_value(column: Column, cell: str, hidden: Callable[[str], str], lists: _Lists) -> str:
    if isinstance(column, Category):
        return _value_formula(column, hidden(f'IFERROR({cell}&"","")'), lists, None)
    return f"IFERROR({cell},{sheet_number(column.fill)})"


def _add_choices(sheet: Any, position: int, column: Column, lists: _Lists) -> None:
    """Adds a drop-down of the levels. It allows other answers too, as the model has a rule for those."""
    if column.is_category and column.levels:
        levels = lists.add([(level, 0) for level in column.typed_levels()])
        choices = {"validate": "list", "source": f"={levels.keys}", "show_error": False}
        sheet.data_validation(HEADER_ROW + 1, position, HEADER_ROW + N_ROWS, position, choices)


def _add_heading(book: Any, sheet: Any, columns: list[Column], display_names: dict[str, str], hints: list[str]) -> None:
    wrapped = {"text_wrap": True, "valign": "bottom"}
    question = book.add_format(wrapped)
    hint = book.add_format(wrapped | {"font_color": "#5C6470", "italic": True})
    heading = book.add_format(wrapped | {"bold": True, "bottom": 1})

    sheet.set_column(0, len(columns), 22, book.add_format({"num_format": "@"}))  # text, which is never converted
    sheet.set_column(len(columns) + 1, len(columns) + 1, 22)
    sheet.ignore_errors({"number_stored_as_text": xl_range(HEADER_ROW + 1, 0, HEADER_ROW + N_ROWS, len(columns))})
    sheet.set_column(len(columns) + 2, len(columns) + 2, 44)
    sheet.freeze_panes(HEADER_ROW + 1, 1)
    write_text(sheet, 0, 0, _INSTRUCTIONS)
    for position, column in enumerate(columns, start=1):
        if column.name in display_names:
            write_text(sheet, 1, position, display_names[column.name], question)
    for position, text in enumerate(hints, start=1):
        write_text(sheet, 2, position, text, hint)
    for position, name in enumerate(["Who (optional)", *(column.name for column in columns), "Cluster", "Name"]):
        write_text(sheet, HEADER_ROW, position, name[:MAX_TEXT], heading)


def _hint(column: Column, has_example: bool) -> str:
    if column.is_category:
        return "Choose from the list" if column.levels else "Text"
    if column.spelling.unit == SECONDS:
        return "In seconds, or as m:ss"
    if column.is_number:
        return f"A number, such as {column.show(column.fill)}" if has_example else "A number"
    return f"A date, such as {column.rounded(column.fill, 0) if has_example else '2020-12-31'}"
