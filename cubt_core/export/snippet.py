"""Python code that reproduces a result."""

import json
import textwrap
from collections.abc import Iterable
from dataclasses import replace

from cubt_core.analysis.analysis import Orders
from cubt_core.analysis.inputs import FileAnalysis
from cubt_core.analysis.recipe import Recipe
from cubt_core.columns.kinds.code import CodeColumn
from cubt_core.model.model import Model
from cubt_core.model.settings import Settings
from cubt_core.preparing.other_tables import table_name
from cubt_core.reading.choices import Reading
from cubt_core.storage.model_file import model_json

_MAX_CALL_LENGTH = 90  # from this length on, each argument gets a line of its own
_MODEL_LINE_LENGTH = 100


def python_snippet(file_name: str, analysis: FileAnalysis, recipe: Recipe, other_files: Iterable[str] = ()) -> str:
    """Writes a script that reads the file and fits it again. If no fit gives this tree, it holds the model itself."""
    fit = analysis.fit(recipe).named(analysis.cluster_names(recipe))
    in_file = analysis.names(recipe.table.reading)
    roles = {name: role for name, role in recipe.table.roles.items() if name in in_file}
    preparation = fit.model.preparation
    # The signs of several currencies must stay in their cells.
    roles |= {name: "text" for name, source in preparation.columns.items() if source.spelling.currencies}
    read_call = _read_call(file_name, recipe.with_table(roles=roles), fit.model)
    can_fit_again = not fit.is_edited and not recipe.table.reading.legacy
    outcome = recipe.fit.outcome if fit.aiming else None
    step_call = None if outcome else _step_call(fit.model)
    functions = "CUBT, read_table"
    if can_fit_again and not recipe.table.steps:
        imports, body = _fitting_code(fit.model, fit.chosen, analysis.orders(recipe), "table.frame", outcome)
    elif can_fit_again and step_call:
        function, arguments = step_call
        functions += f", {function}"
        imports, body = _fitting_code(fit.model, fit.chosen, analysis.orders(recipe), "prepared", outcome)
        body.insert(0, _call(f"prepared = {function}", ["table.frame", *_keyword_arguments(arguments)]))
    else:
        imports, body = _loading_code(fit.model)
        body[:0] = _other_tables(file_name, analysis, recipe, other_files)
    lines = [
        *imports,
        f"from cubt_core import {functions}",
        "",
        read_call,
        *body,
        "print(model.rules().to_string())",
    ]
    return "\n".join(lines) + "\n"


def _other_tables(file_name: str, analysis: FileAnalysis, recipe: Recipe, other_files: Iterable[str]) -> list[str]:
    """Gives the lines that read the tables which are joined."""
    paths = {table_name(path): path for path in reversed(list(other_files))}
    lines = []
    for name, other in analysis.joined(analysis.preparation(recipe), recipe.table.reading).items():
        sheet = analysis.sheet_of(other.name, recipe.table.reading)
        read = other.raw.reading
        roles = {column: role for column, role in other.roles.items() if column in other.names}
        chosen = {"sheet": read.sheet, "header_row": read.header_row, "decimal": read.decimal, "roles": roles}
        arguments = _keyword_arguments({key: value for key, value in chosen.items() if value and value != 1})
        path = file_name if sheet else paths.get(other.name, other.name)
        lines.append(f"    {name!r}: read_table({', '.join([repr(path), *arguments])}).frame,")
    return ["tables = {", *lines, "}"] if lines else []


def _step_call(model: Model) -> tuple[str, dict[str, object]] | None:
    """Gives the public function for the model's only step, if that gives all that is clustered."""
    steps = model.preparation.steps
    if len(steps) != 1 or model.row_weight or not set(model.column_names) <= set(steps[0].adds):
        return None
    has_own_codes = any(source.spelling.missing for source in model.preparation.sources)
    return None if has_own_codes else steps[0].python_call()


def _call(function: str, arguments: list[str]) -> str:
    one_line = f"{function}({', '.join(arguments)})"
    if len(one_line) < _MAX_CALL_LENGTH:
        return one_line
    indented = [f"    {argument}," for argument in arguments]
    return "\n".join([f"{function}(", *indented, ")"])


def _keyword_arguments(values: dict[str, object]) -> list[str]:
    return [f"{name}={value!r}" for name, value in values.items()]


def _read_call(file_name: str, recipe: Recipe, model: Model) -> str:
    """Writes the call of `read_table`, with only the choices that differ from its defaults."""
    chosen = replace(recipe.table.reading, legacy=False).chosen()
    if recipe.table.reading.missing:
        chosen["missing"] = _missing_codes(recipe.table.reading, model)
    if recipe.table.roles:
        chosen["roles"] = dict(recipe.table.roles)
    return _call("table = read_table", [repr(file_name), *_keyword_arguments(chosen)])


def _missing_codes(reading: Reading, model: Model) -> list[str] | dict[str, list[str]]:
    """Gives one list if all codes hold for every column, and otherwise a list for each column."""
    if all(column_name is None for column_name, _ in reading.missing):
        return list(reading.codes_for(None))
    by_column = {}
    spelt = [*model.preparation.sources]
    if not model.preparation.grouping:
        spelt += model.columns
    for column in spelt:
        if column.spelling.missing:
            by_column[column.name] = list(column.spelling.missing)
    return by_column


def _fitting_code(
    model: Model, chosen: Settings, orders: Orders, frame: str, outcome: str | None
) -> tuple[list[str], list[str]]:
    """Gives the imports, and the lines that fit the model. `frame` is the code for the table."""
    names = model.column_names
    code_dtypes = {column.name: "category" for column in model.columns if isinstance(column, CodeColumn)}
    features = f"features = {frame}[columns]"
    if code_dtypes:
        features += f".astype({code_dtypes!r})"

    ordering = []
    for column in model.columns:
        if column.name in orders:
            levels = list(orders[column.name]) or None
            dtype = f"pd.CategoricalDtype({levels!r}, ordered={column.ordered})"
            cells = f"features[{column.name!r}]"
            ordering.append(f"{cells} = {cells}.astype(object).astype({dtype})")

    imports = []
    if ordering:
        imports = ["import pandas as pd", ""]
    fit_arguments = ["features"]
    if outcome and outcome in orders:
        levels = list(orders[outcome]) or None
        imports = ["import pandas as pd", ""]
        dtype = f"pd.CategoricalDtype({levels!r}, ordered={levels is not None})"
        fit_arguments.append(f"{frame}[{outcome!r}].astype(object).astype({dtype})")
    elif outcome:
        fit_arguments.append(f"{frame}[{outcome!r}]")
    if model.row_weight:
        fit_arguments.append(f"sample_weight={frame}[{model.row_weight.name!r}]")
    settings = _keyword_arguments(chosen.arguments(only_chosen=True))
    body = [
        f"columns = {names!r}",
        features,
        *ordering,
        _call("model = CUBT", settings) + f".fit({', '.join(fit_arguments)})",
        "labels = model.labels_",
        f"names = {list(model.names)!r}",
    ]
    return imports, body


def _loading_code(model: Model) -> tuple[list[str], list[str]]:
    """Gives the imports, and the lines that load the model from its JSON."""
    compact_json = json.dumps(json.loads(model_json(model)))
    pieces = textwrap.wrap(compact_json, _MODEL_LINE_LENGTH, drop_whitespace=False, replace_whitespace=False)
    literals = [f"    {piece.encode()!r}" for piece in pieces]
    names = dict(zip(model.numbers, model.names, strict=True))
    reason = "No fit gives this tree, as it was edited or saved earlier."
    labelling = ["labels = model.predict(table.frame)"]
    if model.preparation:
        reason = "The saved model holds the steps that prepare the table, and the rules."
        arguments = "table.frame, tables" if model.preparation.joins else "table.frame"
        labelling = [f"prepared = model.prepare({arguments})", "labels = model.predict(prepared)"]
    body = [
        f"# {reason}",
        "saved = (",
        *literals,
        ")",
        "model = CUBT.load(io.BytesIO(saved))",
        *labelling,
        f"names = {names!r}",
    ]
    return ["import io", ""], body
