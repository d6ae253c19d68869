"""The preparing steps inside a model file. The schema has checked the types of their fields."""

from dataclasses import fields
from typing import Any

from cubt_core.preparing.preparation import KINDS, Preparation
from cubt_core.preparing.sources import Source
from cubt_core.preparing.step import Step
from cubt_core.reading.spelling import Spelling

_BY_NAME = {kind.kind: kind for kind in KINDS}


def preparation_entry(preparation: Preparation) -> dict[str, Any]:
    steps = []
    for step in preparation.steps:
        steps.append({"step": step.kind} | {field.name: getattr(step, field.name) for field in fields(step)})  # type: ignore[arg-type]
    return {"steps": steps, "sources": [source_entry(source) for source in preparation.sources]}


def source_entry(source: Source) -> dict[str, Any]:
    return {"name": source.name, "kind": source.kind, "spelling": source.spelling.as_entry()}


def read_source(entry: dict[str, Any]) -> Source:
    return Source(entry["name"], entry["kind"], Spelling.from_entry(entry["spelling"]))


def read_preparation(entry: dict[str, Any] | None) -> Preparation:
    if entry is None:
        return Preparation()
    preparation = Preparation(tuple(map(_read_step, entry["steps"])), tuple(map(read_source, entry["sources"])))
    preparation.check()
    return preparation


def _read_step(entry: dict[str, Any]) -> Step:
    values = {name: tuple(value) if isinstance(value, list) else value for name, value in entry.items()}
    kind = _BY_NAME[entry["step"]]
    del values["step"]
    return kind(**values)
