"""The model as JSON. docs/model-format.md describes it, and every released version must keep opening."""

import json
import math
import re
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, BinaryIO

import jsonschema

from cubt_core.applying import release_0_1
from cubt_core.columns.kinds import BY_NAME
from cubt_core.columns.kinds.base import Column, Condition
from cubt_core.common import DataError
from cubt_core.model.model import Average, Model
from cubt_core.model.rules import narrowed
from cubt_core.model.settings import Settings
from cubt_core.model.tree import ROOT, Branch, Split, Tree
from cubt_core.reading.choices import Reading
from cubt_core.reading.limits import MB
from cubt_core.reading.spelling import Spelling
from cubt_core.storage.recipe_file import Saved, recipe_entry, saved_work

FORMAT, VERSION = "cubt-model", 3
_MAX_BYTES = 50 * MB
_LIMITS = {"nodes": 4_000, "columns": 100_000}  # a fit grows at most 1,000 leaves, or 1,999 nodes


def model_json(model: Model, work: Saved | None = None) -> str:
    """With `work`, the file also holds its recipe."""
    content = {"format": FORMAT, "version": VERSION, "settings": model.settings.arguments(), "names": model.names}
    if release_0_1.is_used_by(model.reading):
        content |= {"decimal": model.reading.decimal, "day_first": model.reading.day_first}
    content |= {"columns": list(map(_column_entry, model.columns)), "nodes": node_entries(model.numbered_tree)}
    if model.baseline:
        content["profile"] = list(map(asdict, model.baseline))
    if work and work.digest:
        content["recipe"] = recipe_entry(work)
    return json_text(content)


def json_text(content: dict[str, Any]) -> str:
    # JSON has no infinity, and the largest float means the same as a limit.
    for part in (content, content.get("recipe", {})):
        for name, value in part.get("settings", {}).items():
            if value == math.inf:
                part["settings"][name] = 1.7e308
    return json.dumps(content, indent=1, allow_nan=False, default=lambda number: number.item()) + "\n"


def node_entries(tree: Tree) -> list[dict[str, Any]]:
    position = {node: index for index, (node, _) in enumerate(tree.walk())}
    entries = []
    for node in position:
        entry: dict[str, Any] = {"rows": tree.sizes[node]}
        entries.append(entry)
        if node not in tree.branches:
            entry["cluster"] = tree.clusters[node]
            continue
        branch = tree.branches[node]
        entry["column"] = branch.split.column
        if branch.split.levels is None:
            entry["cut"] = branch.split.cut
        else:
            entry["levels"] = sorted(branch.split.levels)
        entry["left"] = position[branch.left]
        entry["right"] = position[branch.right]
    return entries


def _column_entry(column: Column) -> dict[str, Any]:
    return {"name": column.name, "kind": column.kind, **vars(column), "spelling": column.spelling.as_entry()}


def work_json(work: Saved) -> str:
    return model_json(work.model, work)


def is_model(content: bytes) -> bool:
    mark = re.compile(rb'"format"\s*:\s*"cubt-model"')
    return content.lstrip()[:1] == b"{" and bool(mark.search(content, 0, _MAX_BYTES))


def read_model(file: BinaryIO) -> Model:
    return read_saved(file).model


def read_saved(file: BinaryIO) -> Saved:
    try:
        content = json.loads(file.read(_MAX_BYTES), parse_float=_finite, parse_constant=_finite)
        json.dumps(content, ensure_ascii=False).encode()
    except UnicodeEncodeError as error:
        raise DataError("The model file is damaged: a name holds half a character (a lone surrogate).") from error
    except (ValueError, RecursionError) as error:
        raise DataError(
            "This is not a CUBT model file, or it is damaged or cut short: it is not valid JSON."
        ) from error
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise DataError("This JSON file is not a CUBT model. Save one from the Export page or with `cubt fit --model`.")
    if isinstance(version := content.get("version"), int) and version > VERSION:
        raise DataError(f"This model file is version {version}, newer than this CUBT reads ({VERSION}). Upgrade CUBT.")
    for part, limit in _LIMITS.items():
        if isinstance(items := content.get(part), list) and len(items) > limit:
            raise DataError(f"The model file has {len(items):,} {part}; the limit is {limit:,}.")
    schema = json.loads(Path(__file__).with_name("model.schema.json").read_text(encoding="utf-8"))
    try:
        jsonschema.validate(content, schema)
        return saved_work(_model(content), content.get("recipe"))
    except jsonschema.ValidationError as error:
        raise DataError(f"The model file is damaged at {error.json_path}. Save it again.") from error
    except (ValueError, TypeError, OverflowError) as error:
        raise DataError(f"The model file is damaged: {str(error).rstrip('.')}. Save it again.") from error


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(text)
    return number


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise ValueError(fault)


def _column(entry: dict[str, Any]) -> Column:
    _require(entry["kind"] in BY_NAME, "a column is of an unknown kind")
    spelling = Spelling.from_entry(entry.get("spelling", {}))
    fields: dict[str, Any] = entry | {
        "fill": float(entry["fill"]),
        "levels": tuple(entry["levels"]),
        "spelling": spelling,
    }
    column = BY_NAME[fields.pop("kind")](**fields)
    fault = column.fault()
    if fault:
        raise ValueError(fault)
    return column


def _branch(entry: dict[str, Any], columns: tuple[Column, ...]) -> Branch:
    _require(entry["column"] < len(columns), "a split tests a column that is not listed")
    column = columns[int(entry["column"])]
    levels = frozenset(map(int, entry["levels"])) if "levels" in entry else None
    split = Split(int(entry["column"]), float(entry.get("cut", 0)), levels)
    _require(column.is_category == (levels is not None), "a split does not suit its column")
    _require(levels is None or levels < set(range(column.n_levels)), "a split names a level that is not listed")
    _require(column.admits(split.cut), f"a {column.kind} is out of range")
    _require(not column.whole or split.cut.is_integer(), "whole numbers are cut at a fraction")
    return Branch(split, int(entry["left"]), int(entry["right"]))


def _model(content: dict[str, Any]) -> Model:
    columns = tuple(map(_column, content["columns"]))
    _require(len({column.name for column in columns}) == len(columns), "two columns share a name")
    nodes = dict(enumerate(content["nodes"]))
    branches = {node: _branch(entry, columns) for node, entry in nodes.items() if "column" in entry}
    clusters = {node: int(entry["cluster"]) for node, entry in nodes.items() if "cluster" in entry}
    tree = Tree(branches, {node: int(entry["rows"]) for node, entry in nodes.items()}, clusters)
    children = sorted(child for branch in branches.values() for child in (branch.left, branch.right))
    is_tree = children == list(nodes)[1:] and all(parent < child for child, parent in tree.parents.items())
    _require(is_tree, "its nodes do not form a tree")
    sums = (tree.sizes[node] == tree.sizes[fork.left] + tree.sizes[fork.right] for node, fork in branches.items())
    _require(all(sums), "its row counts do not add up")
    _require(not _has_empty_rule(columns, tree), "a rule is empty")
    flags = {(fork.split.column, fork.split.cut) for fork in branches.values() if columns[fork.split.column].flag}
    _require(len(flags) == len(dict(flags)), "a flag is cut in two places")
    _require(max(clusters.values()) < _LIMITS["nodes"], "a cluster's number is out of range")
    _require(len(content["names"]) in (0, tree.n_clusters), "it has the wrong number of names")
    reading = Reading()
    if "decimal" in content:  # which only a model of release 0.1 has
        reading = Reading(decimal=content["decimal"], day_first=content["day_first"], guesses=release_0_1.GUESSES)
    model = Model(columns, tree, Settings(**content["settings"]), tuple(content["names"]), reading).with_tree(tree)
    return replace(model, baseline=tuple(_average(entry, model) for entry in content.get("profile", ())))


def _average(entry: dict[str, Any], model: Model) -> Average:
    _require(entry["column"] < len(model.columns), "its profile is of a column that is not listed")
    column = model.columns[int(entry["column"])]
    means = [None if mean is None else float(mean) for mean in (entry["mean"], *entry["by_cluster"])]
    suits = entry["level"] in range(column.n_levels) if column.is_category else entry["level"] is None
    in_range = all(column.admits(mean) for mean in means if mean is not None)
    _require(suits and in_range and len(means) == 1 + len(model.numbers), "its profile does not suit it")
    return Average(
        int(entry["column"]), entry["level"], entry["rows"], float(entry["mean"]), entry["spread"], tuple(means[1:])
    )


def _has_empty_rule(columns: tuple[Column, ...], tree: Tree) -> bool:
    """In one walk: following each leaf's path takes too long in a deep tree."""
    stack: list[tuple[int, dict[int, Condition]]] = [(ROOT, {})]
    while stack:
        node, tests = stack.pop()
        if branch := tree.branches.get(node):
            index = branch.split.column
            for child in (branch.left, branch.right):
                so_far = tests.get(index) or Condition.anything(columns[index])
                test = narrowed(so_far, branch.split, left=child == branch.left)
                if not (test.levels if test.column.is_category else test.low < test.high):
                    return True
                stack.append((child, tests | {index: test}))
    return False
