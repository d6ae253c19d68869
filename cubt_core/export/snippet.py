"""Python code that reproduces a result."""

import json
import textwrap
from dataclasses import asdict

from cubt_core.analysis import Orders
from cubt_core.columns.kinds.code import CodeColumn
from cubt_core.inputs import FileAnalysis
from cubt_core.model.model import Model
from cubt_core.model.settings import Settings
from cubt_core.reading.choices import Guesses, Reading
from cubt_core.recipe import Recipe
from cubt_core.storage.model_file import model_json

_MAX_CALL_LENGTH = 90  # from this length on, each argument gets a line of its own
_MODEL_LINE_LENGTH = 100


def python_snippet(file_name: str, analysis: FileAnalysis, recipe: Recipe) -> str:
    """A script that reads the file and fits it again. If no fit gives this tree, the script holds the model itself."""
    fit = analysis.result(recipe)
    read_call = _read_call(file_name, recipe, fit.model)
    can_fit_again = not fit.is_edited and recipe.reading.guesses == Guesses()
    if can_fit_again:
        imports, body = _fitting_code(fit.model, fit.chosen, analysis.orders(recipe))
    else:
        imports, body = _loading_code(fit.model)
    lines = [
        *imports,
        "from cubt_core import CUBT, read_table",
        "",
        read_call,
        *body,
        "print(model.rules().to_string())",
    ]
    return "\n".join(lines) + "\n"


def _call(function: str, arguments: list[str]) -> str:
    one_line = f"{function}({', '.join(arguments)})"
    if len(one_line) < _MAX_CALL_LENGTH:
        return one_line
    indented = [f"    {argument}," for argument in arguments]
    return "\n".join([f"{function}(", *indented, ")"])


def _keyword_arguments(values: dict[str, object]) -> list[str]:
    return [f"{name}={value!r}" for name, value in values.items()]


def _read_call(file_name: str, recipe: Recipe, model: Model) -> str:
    """The call of `read_table`, with only the choices that differ from its defaults."""
    chosen = {}
    for name, value in asdict(recipe.reading).items():
        if name != "guesses" and value != getattr(Reading, name):
            chosen[name] = value
    if recipe.reading.missing:
        chosen["missing"] = _missing_codes(recipe.reading, model)
    if recipe.roles:
        chosen["roles"] = dict(recipe.roles)
    return _call("table = read_table", [repr(file_name), *_keyword_arguments(chosen)])


def _missing_codes(reading: Reading, model: Model) -> list[str] | dict[str, list[str]]:
    """One list if all codes hold for every column, and otherwise a list for each column."""
    if all(column_name is None for column_name, _ in reading.missing):
        return list(reading.codes_for(None))
    by_column = {}
    for column in model.columns:
        if column.spelling.missing:
            by_column[column.name] = list(column.spelling.missing)
    return by_column


def _fitting_code(model: Model, chosen: Settings, orders: Orders) -> tuple[list[str], list[str]]:
    """The imports, and the lines that fit the model."""
    names = [column.name for column in model.columns]
    code_dtypes = {column.name: "category" for column in model.columns if isinstance(column, CodeColumn)}
    features = "features = table.frame[columns]"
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
    settings = _keyword_arguments(chosen.arguments(only_chosen=True))
    body = [
        f"columns = {names!r}",
        features,
        *ordering,
        _call("model = CUBT", settings) + ".fit(features)",
        "labels = model.labels_",
        f"names = {list(model.names)!r}",
    ]
    return imports, body


def _loading_code(model: Model) -> tuple[list[str], list[str]]:
    """The imports, and the lines that load the model from its JSON."""
    compact_json = json.dumps(json.loads(model_json(model)))
    pieces = textwrap.wrap(compact_json, _MODEL_LINE_LENGTH, drop_whitespace=False, replace_whitespace=False)
    literals = [f"    {piece.encode()!r}" for piece in pieces]
    names = dict(zip(model.numbers, model.names, strict=True))
    body = [
        "# No fit gives this tree, as it was edited or saved earlier.",
        "saved = (",
        *literals,
        ")",
        "model = CUBT.load(io.BytesIO(saved))",
        "labels = model.predict(table.frame)",
        f"names = {names!r}",
    ]
    return ["import io", ""], body
