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


def _call(function: str, arguments: list[str]) -> str:
    if len(line := f"{function}({', '.join(arguments)})") < 90:
        return line
    return "\n".join([f"{function}(", *(f"    {argument}," for argument in arguments), ")"])


def python_snippet(file_name: str, analysis: FileAnalysis, recipe: Recipe) -> str:
    fit, request = analysis.result(recipe), recipe.reading
    chosen = {name: value for name, value in asdict(request).items() if value != getattr(Reading, name)}
    chosen.pop("guesses", None)
    if request.missing:
        chosen["missing"] = _missing(request, fit.model)
    if recipe.roles:
        chosen["roles"] = dict(recipe.roles)
    read = _call("table = read_table", [repr(file_name), *(f"{name}={value!r}" for name, value in chosen.items())])
    is_fitted = not fit.is_edited and request.guesses == Guesses()
    imports, body = _fitting(fit.model, fit.chosen, analysis.orders(recipe)) if is_fitted else _loading(fit.model)
    lines = [*imports, "from cubt_core import CUBT, read_table", "", read, *body, "print(model.rules().to_string())"]
    return "\n".join(lines) + "\n"


def _missing(request: Reading, model: Model) -> list[str] | dict[str, list[str]]:
    if all(name is None for name, _ in request.missing):
        return list(request.codes_for(None))
    return {column.name: list(column.spelling.missing) for column in model.columns if column.spelling.missing}


def _fitting(model: Model, chosen: Settings, orders: Orders) -> tuple[list[str], list[str]]:
    settings = [f"{name}={value!r}" for name, value in chosen.arguments(only_chosen=True).items()]
    codes = {column.name: "category" for column in model.columns if isinstance(column, CodeColumn)}
    dtypes = {
        column.name: f"pd.CategoricalDtype({list(orders[column.name]) or None!r}, ordered={column.ordered})"
        for column in model.columns
        if column.name in orders
    }
    return ["import pandas as pd", ""] * bool(dtypes), [
        f"columns = {[column.name for column in model.columns]!r}",
        "features = table.frame[columns]" + (f".astype({codes!r})" if codes else ""),
        *(f"features[{name!r}] = features[{name!r}].astype(object).astype({dtype})" for name, dtype in dtypes.items()),
        _call("model = CUBT", settings) + ".fit(features)",
        "labels = model.labels_",
        f"names = {list(model.names)!r}",
    ]


def _loading(model: Model) -> tuple[list[str], list[str]]:
    text = json.dumps(json.loads(model_json(model)))
    pieces = textwrap.wrap(text, 100, drop_whitespace=False, replace_whitespace=False)
    return ["import io", ""], [
        "# No fit gives this tree, as it was edited or saved earlier.",
        *("saved = (", *(f"    {piece.encode()!r}" for piece in pieces), ")"),
        "model = CUBT.load(io.BytesIO(saved))",
        "labels = model.predict(table.frame)",
        f"names = {dict(zip(model.numbers, model.names, strict=True))!r}",
    ]
