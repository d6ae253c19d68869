"""A path through the tree, folded into one condition per column."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from cubt_core.columns.column import Column
from cubt_core.common import count
from cubt_core.model.model import Model
from cubt_core.model.tree import Split, Tree

_LISTED = 4  # levels


@dataclass(frozen=True)
class Condition:
    """low < value <= high, or a level among `levels`."""

    column: Column
    low: float = -math.inf
    high: float = math.inf
    levels: frozenset[int] = frozenset()

    @classmethod
    def anything(cls, column: Column) -> "Condition":
        return cls(column, levels=frozenset(range(column.n_levels)))

    def narrowed(self, split: Split, left: bool) -> "Condition":
        if split.levels is not None:
            return replace(self, levels=self.levels & split.levels if left else self.levels - split.levels)
        return replace(self, high=min(self.high, split.cut)) if left else replace(self, low=max(self.low, split.cut))

    @property
    def takes_missing(self) -> bool:
        fill = self.column.fill
        return int(fill) in self.levels if self.column.is_category else self.low < fill <= self.high

    @property
    def test(self) -> str:
        column = self.column
        if column.is_category:
            return f"{column.name} {self._among}"
        if column.flag:
            return f"{column.name} = {column.show(self.high if self.low == -math.inf else self.low + 1)}"
        if self.low == -math.inf:
            return f"{column.name} <= {column.show(self.high)}"
        if self.high == math.inf:
            return f"{column.name} > {column.show(self.low)}"
        return f"{column.show(self.low)} < {column.name} <= {column.show(self.high)}"

    @property
    def _among(self) -> str:
        column, size = self.column, len(self.levels)
        # The pooled rare levels have no name, so their side is described by what it lacks. So is a long list.
        negated = len(column.levels) in self.levels or (not column.pooled and size > max(_LISTED, column.n_levels / 2))
        named = [_level(level) for index, level in enumerate(column.levels) if (index in self.levels) != negated]
        if len(named) == 1 and not negated:
            return f"{'=' if column.kind == 'code' else 'is'} {_lone_level(named[0])}"
        return f"{'not in' if negated else 'in'} {{{', '.join(named)}}}"

    def __str__(self) -> str:
        return f"{self.test} or missing" if self.column.has_missing and self.takes_missing else self.test


def _level(name: str) -> str:
    """Quoted only where the bare name would blur into its neighbours."""
    blurs = not name or name != name.strip() or re.search(r'[,{}"\x00-\x1f]', name)
    return json.dumps(name, ensure_ascii=False) if blurs else name


def _lone_level(spelt: str) -> str:
    """With no braces around it, a level must not run on into the rest of the rule."""
    runs_on = not spelt.startswith('"') and re.search(r"^not | and | or missing$|^[^(]*\)", spelt)
    return json.dumps(spelt, ensure_ascii=False) if runs_on else spelt


def conditions(columns: Sequence[Column], tree: Tree, node: int) -> dict[int, Condition]:
    """By column, in the order in which the path first tests them."""
    found: dict[int, Condition] = {}
    for child in tree.path(node)[1:]:
        branch = tree.branches[tree.parents[child]]
        index = branch.split.column
        so_far = found.get(index) or Condition.anything(columns[index])
        found[index] = so_far.narrowed(branch.split, left=child == branch.left)
    return found


def rule(columns: Sequence[Column], tree: Tree, node: int) -> str:
    parts = conditions(columns, tree, node).values()
    return " and ".join(part.test if str(part) == part.test else f"({part})" for part in parts) or "all rows"


def side_of(columns: Sequence[Column], split: Split, left: bool = True) -> Condition:
    return Condition.anything(columns[split.column]).narrowed(split, left)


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
        cases = " or ".join([*map(_level, column.spelling.missing), "empty" if column.spelling.tick else cases])
        value = _level(column.show(column.fill)) if column.is_category else column.show(column.fill)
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
