"""The preparing steps inside a model file. A step or a figure is stored as its kind and its fields."""

from dataclasses import fields
from typing import Any, get_args, get_origin, get_type_hints

from cubt_core.columns.kinds import BY_NAME
from cubt_core.columns.kinds.base import Column
from cubt_core.preparing.preparation import Preparation
from cubt_core.preparing.steps import KINDS
from cubt_core.preparing.steps.base import Step
from cubt_core.preparing.steps.figures import COLUMN_FIGURES, ColumnFigure
from cubt_core.reading.spelling import Spelling

# By base class: the key that names an entry's kind, and the kinds.
_FAMILIES: dict[type, tuple[str, dict[str, Any]]] = {
    Step: ("step", {kind.kind: kind for kind in KINDS}),
    ColumnFigure: ("figure", COLUMN_FIGURES),
}
_OPTIONAL = ("after_grouping", "figures", "levels", "ordered", "whole")  # left out where they do not apply


def preparation_entry(preparation: Preparation) -> dict[str, Any]:
    return {"steps": _entry(preparation.steps), "sources": [source_entry(source) for source in preparation.sources]}


def _entry(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_entry(item) for item in value]
    for key, kinds in _FAMILIES.values():
        if type(value) in kinds.values():
            entry = {field.name: _entry(getattr(value, field.name)) for field in fields(value)}
            return {key: value.kind} | _applying(entry)
    return value


def _applying(entry: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in entry.items() if value or name not in _OPTIONAL}


def source_entry(source: Column) -> dict[str, Any]:
    entry = {name: getattr(source, name) for name in ("name", "kind", "levels", "ordered", "whole")}
    return _applying(entry) | {"spelling": source.spelling.as_entry()}


def read_source(entry: dict[str, Any]) -> Column:
    """The schema has checked the entry."""
    kind = BY_NAME[entry["kind"]]
    levels = ("false", "true") if kind.cell_type == "boolean" else tuple(entry.get("levels", ()))
    optional = {name: entry[name] for name in ("ordered", "whole") if name in entry}
    return kind(entry["name"], levels=levels, spelling=Spelling.from_entry(entry["spelling"]), **optional)


def read_preparation(entry: dict[str, Any] | None) -> Preparation:
    if entry is None:
        return Preparation()
    steps = _read(tuple[Step, ...], entry["steps"], "steps")
    preparation = Preparation(steps, tuple(map(read_source, entry["sources"])))
    preparation.check()
    return preparation


def _read(wanted: Any, value: Any, name: str) -> Any:
    """Checks a value against the type that its field declares, so that the schema need not list each step's fields."""
    if get_origin(wanted) is tuple and isinstance(value, list):
        return tuple(_read(get_args(wanted)[0], item, name) for item in value)
    if wanted in _FAMILIES and isinstance(value, dict):
        key, kinds = _FAMILIES[wanted]
        kind = kinds.get(value.get(key, ""))
        given = {name: item for name, item in value.items() if name != key}
        if kind is None or not given.keys() <= {field.name for field in fields(kind)}:
            raise ValueError(f"a {key} is of an unknown kind")
        types = get_type_hints(kind)
        return kind(**{name: _read(types[name], item, name) for name, item in given.items()})
    if get_origin(wanted) is tuple or not isinstance(value, wanted):
        raise ValueError(f"a step's {name} is of the wrong type")
    return value
