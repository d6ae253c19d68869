"""Words a cluster's rules for cards and the report: as few as possible, with thousands separators and units."""

from dataclasses import dataclass, replace
from itertools import combinations

from cubt_core.columns.kinds.base import Condition
from cubt_core.model.model import Model
from cubt_core.model.rules import conditions

_MAX_MERGED = 20  # rules of one cluster. Every pair of them is tried.

Conditions = dict[int, Condition]  # by column; a row must meet them all


@dataclass(frozen=True)
class PlainRule:
    conditions: Conditions
    leaves: frozenset[int]  # which together hold just the rows that meet it
    n_rows: int

    @property
    def parts(self) -> list[str]:
        """Gives the conditions in words."""
        parts = []
        for condition in self.conditions.values():
            needs_brackets = condition.mentions_missing and len(self.conditions) > 1
            parts.append(f"({condition.for_people})" if needs_brackets else condition.for_people)
        return parts or ["all rows"]

    def __str__(self) -> str:
        return " and ".join(self.parts)


def plain_rules(model: Model) -> dict[int, list[PlainRule]]:
    """Gives each cluster's rules by its number, with the largest rule first."""
    tree = model.numbered_tree
    by_leaf = {leaf: conditions(model.columns, tree, leaf) for leaf in tree.leaves}
    by_cluster: dict[int, list[PlainRule]] = {number: [] for number in model.numbers}
    for leaf, leaf_conditions in by_leaf.items():
        by_cluster[tree.clusters[leaf]].append(PlainRule(leaf_conditions, frozenset([leaf]), tree.sizes[leaf]))

    for number, rules in by_cluster.items():
        if len(rules) <= _MAX_MERGED:
            rules = _merged(rules, by_leaf)
        by_cluster[number] = sorted(rules, key=lambda rule: -rule.n_rows)
    return by_cluster


def _merged(rules: list[PlainRule], by_leaf: dict[int, Conditions]) -> list[PlainRule]:
    """Two rules give way to the narrowest that covers both, if all that it touches is whole rules of this cluster."""
    for one, other in combinations(rules, 2):
        cover = _cover(one.conditions, other.conditions)
        inside = [rule for rule in rules if _cover(cover, rule.conditions) == cover]
        leaves = frozenset(leaf for rule in inside for leaf in rule.leaves)
        if not any(_overlap(cover, by_leaf[leaf]) for leaf in by_leaf if leaf not in leaves):
            merged = PlainRule(cover, leaves, sum(rule.n_rows for rule in inside))
            return _merged([merged, *(rule for rule in rules if rule not in inside)], by_leaf)
    return rules


def _cover(one: Conditions, other: Conditions) -> Conditions:
    cover = {}
    for index, first in one.items():
        second = other.get(index)
        if second is None:
            continue
        low = min(first.low, second.low)
        high = max(first.high, second.high)
        both = replace(first, low=low, high=high, levels=first.levels | second.levels)
        if both != Condition.anything(first.column):
            cover[index] = both
    return cover


def _overlap(one: Conditions, other: Conditions) -> bool:
    """Could any row meet both?"""
    for index in one.keys() & other.keys():
        first = one[index]
        second = other[index]
        if first.column.is_category and not first.levels & second.levels:
            return False
        if max(first.low, second.low) >= min(first.high, second.high):
            return False
    return True
