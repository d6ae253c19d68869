"""A path through the tree, folded into one condition per column."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from cubt_core.columns.kinds.base import Column, Condition
from cubt_core.columns.kinds.category import level_in_rule
from cubt_core.common import count
from cubt_core.model.model import Model
from cubt_core.model.tree import Split, Tree


def narrowed(condition: Condition, split: Split, left: bool) -> Condition:
    """The part of the condition that takes this side of the split."""
    if split.levels is None:
        if left:
            return replace(condition, high=min(condition.high, split.cut))
        return replace(condition, low=max(condition.low, split.cut))
    if left:
        return replace(condition, levels=condition.levels & split.levels)
    return replace(condition, levels=condition.levels - split.levels)


def conditions(columns: Sequence[Column], tree: Tree, node: int) -> dict[int, Condition]:
    """By column, in the order in which the path first tests them."""
    found: dict[int, Condition] = {}
    for child in tree.path(node)[1:]:
        branch = tree.branches[tree.parents[child]]
        index = branch.split.column
        so_far = found.get(index) or Condition.anything(columns[index])
        found[index] = narrowed(so_far, branch.split, left=child == branch.left)
    return found


def rule(columns: Sequence[Column], tree: Tree, node: int) -> str:
    parts = conditions(columns, tree, node).values()
    return " and ".join(part.test if str(part) == part.test else f"({part})" for part in parts) or "all rows"


def side_of(columns: Sequence[Column], split: Split, left: bool = True) -> Condition:
    return narrowed(Condition.anything(columns[split.column]), split, left)


def rules_table(model: Model) -> pd.DataFrame:
    """One line per leaf: by cluster, largest first."""
    tree = model.numbered_tree
    leaves = sorted(tree.leaves, key=lambda leaf: (tree.clusters[leaf], -tree.sizes[leaf]))
    lines = [(tree.clusters[leaf], rule(model.columns, tree, leaf), tree.sizes[leaf]) for leaf in leaves]
    return pd.DataFrame(lines, columns=["cluster", "rule", "rows"])


def stand_ins(model: Model) -> list[str]:
    """How the rules treat cells that are missing, or hold a level or flag value that the table did not."""
    lines = []
    cuts = {branch.split.column: branch.split.cut for branch in model.tree.branches.values()}
    for index in model.used:
        column = model.columns[index]
        cases = "missing or a new level" if column.is_category and not column.pooled else "missing"
        cases = " or ".join([*map(level_in_rule, column.spelling.missing), "empty" if column.spelling.tick else cases])
        value = level_in_rule(column.show(column.fill)) if column.is_category else column.show(column.fill)
        lines.append(f"{column.name}: {cases} counts as {value}")
        if column.flag:
            low, high = column.show(cuts[index]), column.show(cuts[index] + 1)
            lines.append(f"{column.name}: any value above {low} counts as {high}, and any below as {low}")
    return lines


def rules_text(model: Model) -> str:
    table, sizes = rules_table(model), model.cluster_sizes
    lines = [f"{count(len(sizes), 'cluster')}, {count(len(table), 'rule')}, {count(sum(sizes), 'row')}"]
    for at, (cluster, size) in enumerate(zip(model.numbers, sizes, strict=True)):
        name = f" ({model.names[at]})" if model.names else ""
        lines += ["", f"Cluster {cluster}{name}: {count(size, 'row')}, {size / sum(sizes):.1%}"]
        own = table[table["cluster"] == cluster]
        lines += [f"  {text}  [{count(rows, 'row')}]" for text, rows in zip(own["rule"], own["rows"], strict=True)]
    if model.used:
        lines += ["", "Missing cells", *(f"  {line}" for line in stand_ins(model))]
    return "\n".join(lines) + "\n"
