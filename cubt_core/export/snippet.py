"""Python code that reproduces a result."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict

from cubt_core.reading.choices import Reading
from cubt_core.stages.model import Model
from cubt_core.stages.settings import Settings


def _call(function: str, arguments: list[str]) -> str:
    if len(line := f"{function}({', '.join(arguments)})") < 90:
        return line
    return "\n".join([f"{function}(", *(f"    {argument}," for argument in arguments), ")"])


def _missing(request: Reading, model: Model) -> list[str] | dict[str, list[str]]:
    if all(name is None for name, _ in request.missing):
        return list(request.codes_for(None))
    return {column.name: list(column.spelling.missing) for column in model.columns if column.spelling.missing}


def python_snippet(
    file_name: str, request: Reading, roles: Mapping[str, str], model: Model, orders: Mapping[str, Sequence[object]]
) -> str:
    chosen = {name: value for name, value in asdict(request).items() if value != getattr(Reading, name)}
    if request.missing:
        chosen["missing"] = _missing(request, model)
    reading = [f"{name}={value!r}" for name, value in chosen.items()]
    settings = [
        f"{name}={value!r}" for name, value in asdict(model.settings).items() if value != getattr(Settings, name)
    ]
    codes = {column.name: "category" for column in model.columns if column.kind == "code"}
    dtypes = {
        column.name: f"pd.CategoricalDtype({list(orders[column.name]) or None!r}, ordered={column.ordered})"
        for column in model.columns
        if column.name in orders
    }
    lines = [
        *(["import pandas as pd", ""] if dtypes else []),
        "from cubt_core import CUBT, read_table",
        "",
        _call("table = read_table", [repr(file_name), *reading, *([f"roles={dict(roles)!r}"] if roles else [])]),
        f"columns = {[column.name for column in model.columns]!r}",
        "features = table.frame[columns]" + (f".astype({codes!r})" if codes else ""),
        *(f"features[{name!r}] = features[{name!r}].astype(object).astype({dtype})" for name, dtype in dtypes.items()),
        _call("model = CUBT", settings) + ".fit(features)",
        *([f"names = {list(model.names)!r}"] if model.names else []),
        "print(model.rules().to_string())",
    ]
    return "\n".join(lines) + "\n"
