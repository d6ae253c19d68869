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
    """Gives the part of the condition that takes this side of the split."""
    if split.levels is None:
        if left:
            return replace(condition, high=min(condition.high, split.cut))
        return replace(condition, low=max(condition.low, split.cut))
    if left:
        return replace(condition, levels=condition.levels & split.levels)
    return replace(condition, levels=condition.levels - split.levels)


def conditions(columns: Sequence[Column], tree: Tree, node: int) -> dict[int, Condition]:
    """Gives the conditions on the path to `node`, by column, in the order in which the path first tests them."""
    by_column: dict[int, Condition] = {}
    for child in tree.path(node)[1:]:
        branch = tree.branches[tree.parents[child]]
        index = branch.split.column
        so_far = by_column.get(index) or Condition.anything(columns[index])
        by_column[index] = narrowed(so_far, branch.split, left=child == branch.left)
    return by_column


def rule(columns: Sequence[Column], tree: Tree, node: int) -> str:
    parts = []
    for condition in conditions(columns, tree, node).values():
        text = str(condition)
        if condition.mentions_missing:  # it ends in "or missing", which needs brackets beside an "and"
            text = f"({text})"
        parts.append(text)
    return " and ".join(parts) or "all rows"


def side_of(columns: Sequence[Column], split: Split, left: bool = True) -> Condition:
    return narrowed(Condition.anything(columns[split.column]), split, left)


def rules_table(model: Model) -> pd.DataFrame:
    """Lists the rules, one line for each leaf: by cluster, and within a cluster the largest first."""
    tree = model.numbered_tree
    leaves = sorted(tree.leaves, key=lambda leaf: (tree.clusters[leaf], -tree.sizes[leaf]))
    lines = []
    for leaf in leaves:
        text = rule(model.columns, tree, leaf)
        lines.append((tree.clusters[leaf], text, tree.sizes[leaf]))
    table = pd.DataFrame(lines, columns=["cluster", "rule", "rows"])
    if model.weighting:
        shares = model.leaf_shares
        table["weighted_share"] = [shares[leaf] for leaf in leaves]
    return table


def stand_ins(model: Model) -> list[str]:
    """Says how the rules treat cells that are missing, or hold a level or flag value that the table did not."""
    lines = []
    cuts = {branch.split.column: branch.split.cut for branch in model.tree.branches.values()}
    for index in model.used:
        column = model.columns[index]
        stand_in = column.show(column.fill)
        if column.is_category:
            stand_in = level_in_rule(stand_in)
        lines.append(f"{column.name}: {_cells_without_value(column)} counts as {stand_in}")
        if column.flag:
            # A flag's two values are one apart, and its cut is at the lower one.
            low = column.show(cuts[index])
            high = column.show(cuts[index] + 1)
            lines.append(f"{column.name}: any value above {low} counts as {high}, and any below as {low}")
    return lines


def _cells_without_value(column: Column) -> str:
    """Says in words which cells get the column's stand-in."""
    cases = [level_in_rule(spelling) for spelling in column.spelling.missing]
    if column.spelling.tick:
        cases.append("empty")
    else:
        cases.append("missing")
        if column.is_category and not column.pooled:
            cases.append("a new level")
    return " or ".join(cases)


def rules_text(model: Model) -> str:
    table = rules_table(model)
    sizes = model.cluster_sizes
    total = sum(sizes)
    totals = [count(len(sizes), "cluster"), count(len(table), "rule"), count(total, model.noun)]
    lines = [", ".join(totals)]
    weighted = " by weight" if model.weighting else ""
    for position, (cluster, size) in enumerate(zip(model.numbers, sizes, strict=True)):
        title = f"Cluster {cluster}"
        if model.names:
            title += f" ({model.names[position]})"
        lines += ["", f"{title}: {count(size, model.noun)}, {model.shares[position]:.1%}{weighted}"]
        cluster_rules = table[table["cluster"] == cluster]
        for text, n_rows in zip(cluster_rules["rule"], cluster_rules["rows"], strict=True):
            lines.append(f"  {text}  [{count(n_rows, model.noun)}]")
    if model.used:
        lines += ["", "Missing cells"]
        lines += [f"  {line}" for line in stand_ins(model)]
    return "\n".join(lines) + "\n"
