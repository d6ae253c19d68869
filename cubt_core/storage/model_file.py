"""The model as JSON. docs/model-format.md describes it, and every released version must keep opening."""

import json
import math
import re
from dataclasses import asdict, replace
from numbers import Integral
from pathlib import Path
from typing import Any, BinaryIO

import jsonschema
import numpy as np

from cubt_core.columns.kinds import BY_NAME
from cubt_core.columns.kinds.base import Column, Condition
from cubt_core.common import DataError
from cubt_core.model.model import Average, Model, Weighting
from cubt_core.model.rules import narrowed
from cubt_core.model.settings import Settings
from cubt_core.model.tree import ROOT, Branch, Split, Tree
from cubt_core.reading.choices import Reading
from cubt_core.reading.limits import MB
from cubt_core.reading.spelling import Spelling
from cubt_core.storage.recipe_file import Saved, recipe_entry, saved_work
from cubt_core.storage.steps_file import preparation_entry, read_preparation, read_source, source_entry
from cubt_core.vocabulary import __version__

FORMAT = "cubt-model"
VERSION = 4

_FORMAT_MARK = re.compile(rb'"format"\s*:\s*"cubt-model"')
_MAX_BYTES = 50 * MB
_LIMITS = {"nodes": 4_000, "columns": 100_000}  # a fit grows at most 1,000 leaves, or 1,999 nodes
_NEARLY_INFINITE = 1.7e308  # JSON has no infinity, and as a limit this means the same


# Writing


def model_json(model: Model, work: Saved | None = None) -> str:
    """Gives the text of the model file. With `work`, the file also holds its recipe."""
    content: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": f"cubt {__version__}",
        "settings": model.settings.arguments(),
        "names": model.names,
    }
    if model.shades != model.numbers:
        content["colours"] = model.shades
    if model.reading.legacy:
        content["decimal"] = model.reading.decimal
        content["day_first"] = model.reading.day_first
    if model.preparation:
        content["preparation"] = preparation_entry(model.preparation)
    content["columns"] = [_column_entry(column) for column in model.columns]
    content["nodes"] = node_entries(model.numbered_tree)
    if model.row_weight:
        content["row_weight"] = source_entry(model.row_weight)
    if model.weighting:
        content["weighting"] = asdict(model.weighting)
    if model.baseline:
        content["profile"] = [asdict(average) for average in model.baseline]
    if work and work.digest:
        content["recipe"] = recipe_entry(work)
    return json_text(content)


def json_text(content: dict[str, Any]) -> str:
    for section in (content, content.get("recipe", {})):
        settings = section.get("settings", {})
        for name, value in settings.items():
            if value == math.inf:
                settings[name] = _NEARLY_INFINITE
    return json.dumps(content, indent=1, allow_nan=False, default=_plain_number) + "\n"


def _plain_number(number: Any) -> object:
    """Converts the numbers that JSON does not know, such as NumPy's."""
    if isinstance(number, np.bool_):
        return bool(number)
    return int(number) if isinstance(number, Integral) else float(number)


def node_entries(tree: Tree) -> list[dict[str, Any]]:
    """Gives the nodes as a list, in which a branch gives its children by their positions."""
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


# Reading


def is_model(content: bytes) -> bool:
    """Checks a file's bytes quickly, without parsing them."""
    if not content.lstrip().startswith(b"{"):
        return False
    return _FORMAT_MARK.search(content, 0, _MAX_BYTES) is not None


def read_model(file: BinaryIO) -> Model:
    return read_saved(file).model


def read_saved(file: BinaryIO) -> Saved:
    """Gives the model with its recipe. The file may come from anywhere, so all of it is checked."""
    content = _parse_json(file)
    _check_format_and_size(content)
    schema_path = Path(__file__).with_name("model.schema.json")
    schema = json.loads(schema_path.read_text(encoding="utf-8"))
    try:
        jsonschema.validate(content, schema)
        return saved_work(_read_model(content), content.get("recipe"))
    except jsonschema.ValidationError as error:
        raise DataError(f"The model file is damaged at {error.json_path}. Save it again.") from error
    except (ValueError, TypeError, OverflowError) as error:
        raise DataError(f"The model file is damaged: {str(error).rstrip('.')}. Save it again.") from error


def _parse_json(file: BinaryIO) -> Any:
    text = file.read(_MAX_BYTES + 1)
    if len(text) > _MAX_BYTES:
        raise DataError(f"The model file is larger than the limit of {_MAX_BYTES // MB} MB.")
    try:
        content = json.loads(text, parse_float=_finite_float, parse_constant=_finite_float)
        json.dumps(content, ensure_ascii=False).encode()  # fails if any text holds a lone surrogate
    except UnicodeEncodeError as error:
        raise DataError("The model file is damaged: a name holds half a character (a lone surrogate).") from error
    except RecursionError as error:
        raise DataError("This is not a CUBT model file: its JSON is nested far too deeply.") from error
    except ValueError as error:
        raise DataError(
            "This is not a CUBT model file, or it is damaged or cut short: it is not valid JSON."
        ) from error
    return content


def _finite_float(text: str) -> float:
    number = float(text)
    if not math.isfinite(number):
        raise ValueError(text)
    return number


def _check_format_and_size(content: Any) -> None:
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise DataError("This JSON file is not a CUBT model. Save one from the Export page or with `cubt fit --model`.")
    version = content.get("version")
    if isinstance(version, int) and version > VERSION:
        raise DataError(f"This model file is version {version}, newer than this CUBT reads ({VERSION}). Upgrade CUBT.")
    for section, limit in _LIMITS.items():
        entries = content.get(section)
        if isinstance(entries, list) and len(entries) > limit:
            raise DataError(f"The model file has {len(entries):,} {section}; the limit is {limit:,}.")


def _require(condition: object, fault: str) -> None:
    """`read_saved` puts the fault into its message on a damaged file."""
    if not condition:
        raise ValueError(fault)


def _read_model(content: dict[str, Any]) -> Model:
    columns = tuple(_read_column(entry) for entry in content["columns"])
    column_names = {column.name for column in columns}
    _require(len(column_names) == len(columns), "two columns share a name")

    tree = _read_tree(content["nodes"], columns)
    _check_tree(tree, columns)
    _require(len(content["names"]) in (0, tree.n_clusters), "it has the wrong number of names")

    reading = Reading()
    if "decimal" in content:  # which only a model of release 0.1 has
        reading = Reading(decimal=content["decimal"], day_first=content["day_first"], legacy=True)
    model = Model(columns, tree, Settings(**content["settings"]), tuple(content["names"]), reading)
    model = model.with_tree(tree)  # the file has the clusters' numbers, and this turns them into positions
    baseline = tuple(_read_average(entry, model) for entry in content.get("profile", ()))
    shades = tuple(map(int, content.get("colours", model.numbers)))
    _require(len(shades) == tree.n_clusters, "it has the wrong number of colours")
    return replace(
        model,
        shades=shades,
        baseline=baseline,
        preparation=read_preparation(content.get("preparation"), content["version"]),
        row_weight=read_source(content["row_weight"]) if "row_weight" in content else None,
        weighting=_read_weighting(content["weighting"], tree) if "weighting" in content else None,
    )


def _read_weighting(entry: dict[str, Any], tree: Tree) -> Weighting:
    shares = tuple(map(float, entry["leaf_shares"]))
    _require(len(shares) == len(tree.leaves) and math.isclose(sum(shares), 1), "its weighted shares do not add up")
    return Weighting(shares, float(entry["effective_rows"]))


def _read_column(entry: dict[str, Any]) -> Column:
    fields = dict(entry)
    kind = fields.pop("kind")
    _require(kind in BY_NAME, "a column is of an unknown kind")
    fields["spelling"] = Spelling.from_entry(entry.get("spelling", {}))
    fields["fill"] = float(entry["fill"])
    fields["levels"] = tuple(entry["levels"])
    column = BY_NAME[kind](**fields)
    fault = column.fault()
    if fault:
        raise ValueError(fault)
    return column


def _read_tree(entries: list[dict[str, Any]], columns: tuple[Column, ...]) -> Tree:
    branches = {}
    sizes = {}
    clusters = {}
    for node, entry in enumerate(entries):
        sizes[node] = int(entry["rows"])
        if "column" in entry:
            branches[node] = _read_branch(entry, columns)
        if "cluster" in entry:
            clusters[node] = int(entry["cluster"])
    return Tree(branches, sizes, clusters)


def _read_branch(entry: dict[str, Any], columns: tuple[Column, ...]) -> Branch:
    _require(entry["column"] < len(columns), "a split tests a column that is not listed")
    index = int(entry["column"])
    column = columns[index]
    levels = None
    if "levels" in entry:
        levels = frozenset(int(level) for level in entry["levels"])
    split = Split(index, float(entry.get("cut", 0)), levels)

    _require(column.is_category == (levels is not None), "a split does not suit its column")
    if levels is not None:
        _require(levels < set(range(column.n_levels)), "a split names a level that is not listed")
    _require(column.admits(split.cut), f"a {column.kind} is out of range")
    if column.whole:
        _require(split.cut.is_integer(), "whole numbers are cut at a fraction")
    return Branch(split, int(entry["left"]), int(entry["right"]))


def _check_tree(tree: Tree, columns: tuple[Column, ...]) -> None:
    _require(_is_tree(tree), "its nodes do not form a tree")
    for node, branch in tree.branches.items():
        rows_in_children = tree.sizes[branch.left] + tree.sizes[branch.right]
        _require(tree.sizes[node] == rows_in_children, "its row counts do not add up")
    _require(not _has_empty_rule(columns, tree), "a rule is empty")

    flag_cuts: dict[int, float] = {}
    for branch in tree.branches.values():
        split = branch.split
        if columns[split.column].flag:
            first_cut = flag_cuts.setdefault(split.column, split.cut)
            _require(split.cut == first_cut, "a flag is cut in two places")
    _require(max(tree.clusters.values()) < _LIMITS["nodes"], "a cluster's number is out of range")


def _is_tree(tree: Tree) -> bool:
    """Is every node but the first the child of exactly one branch, which is listed before it?"""
    children = []
    for branch in tree.branches.values():
        children += [branch.left, branch.right]
    if sorted(children) != list(range(1, len(tree.sizes))):
        return False
    return all(parent < child for child, parent in tree.parents.items())


def _has_empty_rule(columns: tuple[Column, ...], tree: Tree) -> bool:
    """Is there a node that no row could reach?

    The tree is walked once, because following each leaf's path takes too long in a deep tree.
    """
    stack: list[tuple[int, dict[int, Condition]]] = [(ROOT, {})]  # nodes, with their conditions by column
    while stack:
        node, conditions = stack.pop()
        if node not in tree.branches:
            continue
        branch = tree.branches[node]
        index = branch.split.column
        so_far = conditions.get(index) or Condition.anything(columns[index])
        for child in (branch.left, branch.right):
            condition = narrowed(so_far, branch.split, left=child == branch.left)
            if not _can_be_met(condition):
                return True
            stack.append((child, conditions | {index: condition}))
    return False


def _can_be_met(condition: Condition) -> bool:
    if condition.column.is_category:
        return bool(condition.levels)
    return condition.low < condition.high


def _read_average(entry: dict[str, Any], model: Model) -> Average:
    _require(entry["column"] < len(model.columns), "its profile is of a column that is not listed")
    index = int(entry["column"])
    column = model.columns[index]
    level = entry["level"]
    mean = float(entry["mean"])
    by_cluster = tuple(None if value is None else float(value) for value in entry["by_cluster"])

    fault = "its profile does not suit it"
    if column.is_category:
        _require(level in range(column.n_levels), fault)
    else:
        _require(level is None, fault)
    for value in (mean, *by_cluster):
        _require(value is None or column.admits(value), fault)
    _require(len(by_cluster) == len(model.numbers), fault)
    return Average(index, level, entry["rows"], mean, entry["spread"], by_cluster)
