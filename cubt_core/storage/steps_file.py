"""The preparing steps inside a model file. A step or a figure is stored as its kind and its fields.

A field that has its default is left out, so no default may ever change.
"""

from dataclasses import MISSING, fields, is_dataclass, replace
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


def preparation_entry(preparation: Preparation) -> dict[str, Any]:
    return {"steps": _entry(preparation.steps), "sources": [source_entry(source) for source in preparation.sources]}


def _entry(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_entry(item) for item in value]
    if isinstance(value, Column):
        return source_entry(value)
    if not is_dataclass(value):
        return value
    entry = {key: value.kind for key, kinds in _FAMILIES.values() if type(value) in kinds.values()}  # type: ignore[union-attr]
    for field in fields(value):
        item = getattr(value, field.name)
        default = field.default if field.default_factory is MISSING else field.default_factory()
        if item != default:
            entry[field.name] = _entry(item)
    return entry


def source_entry(source: Column) -> dict[str, Any]:
    optional = {name: getattr(source, name) for name in ("levels", "ordered", "whole") if getattr(source, name)}
    return {"name": source.name, "kind": source.kind, **optional, "spelling": source.spelling.as_entry()}


def read_source(entry: dict[str, Any]) -> Column:
    """The schema has checked the entry."""
    kind = BY_NAME[entry["kind"]]
    levels = ("false", "true") if kind.cell_type == "boolean" else tuple(entry.get("levels", ()))
    optional = {name: entry[name] for name in ("ordered", "whole") if name in entry}
    return kind(entry["name"], levels=levels, spelling=Spelling.from_entry(entry["spelling"]), **optional)


def read_preparation(entry: dict[str, Any] | None, version: int) -> Preparation:
    if entry is None:
        return Preparation()
    steps = _read(tuple[Step, ...], entry["steps"], "steps")
    if version < 4:
        steps = tuple(replace(step, legacy=True) for step in steps)
    preparation = Preparation(steps, tuple(map(read_source, entry["sources"])))
    preparation.check()
    return preparation


def _read(wanted: Any, value: Any, name: str) -> Any:
    """Checks a value against the type that its field declares, so that the schema need not list each step's fields."""
    if get_origin(wanted) is tuple and isinstance(value, list):
        return tuple(_read(get_args(wanted)[0], item, name) for item in value)
    if wanted is Column and isinstance(value, dict):
        return read_source(value)
    if is_dataclass(wanted) and isinstance(value, dict):
        kind: Any = wanted
        given = dict(value)
        if wanted in _FAMILIES:
            key, kinds = _FAMILIES[wanted]
            kind = kinds.get(given.pop(key, ""))
            name = key
        if kind is None or not given.keys() <= {field.name for field in fields(kind)}:
            raise ValueError(f"a {name} is of an unknown kind")
        types = get_type_hints(kind)
        return kind(**{field: _read(types[field], item, field) for field, item in given.items()})
    if wanted is float and type(value) is int:
        return float(value)
    if get_origin(wanted) is tuple or not isinstance(value, wanted):
        raise ValueError(f"a step's {name} is of the wrong type")
    return value
