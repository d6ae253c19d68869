"""What an edit does to a result, in words and figures, and which splits are on offer."""

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from cubt_core.common import DataError, count, quote
from cubt_core.model.edits import Edit, Hand, Merge, Prune, Resplit, SplitLeaf, edited, facing
from cubt_core.model.model import Model
from cubt_core.model.rules import rule, side_of
from cubt_core.model.tree import Tree
from cubt_core.stages.fit import Fit
from cubt_core.stages.splitting import explained, ranked_splits

MAX_OFFERS = 6
_MAX_SEARCHED = 10_000  # rows


def fit_of(fit: Fit, tree: Tree) -> float:
    return explained(fit.matrix.points, tree.predict(fit.matrix.values))


def described(model: Model, edit: Edit) -> str:
    tree, columns = model.numbered_tree, model.columns
    match edit:
        case Resplit(node, split, _):
            old, new = (quote(side_of(columns, each).test, 90) for each in (tree.branches[node].split, split))
            return f"Changed {old} to {new}"
        case SplitLeaf(node, split):
            return f"Split cluster {tree.clusters[node]} at {quote(side_of(columns, split).test, 90)}"
        case Prune(node):
            return f"Pruned the split at {quote(side_of(columns, tree.branches[node].split).test, 90)}"
        case Hand(node, to):
            return f"Handed {quote(rule(columns, tree, node), 90)} to cluster {to}"
        case Merge(cluster, into):
            return f"Merged cluster {cluster} into cluster {into}"


@dataclass(frozen=True)
class EditResult:
    tree: Tree  # with the clusters' own numbers
    touched: frozenset[int]  # the clusters that gained or lost rows
    sentence: str


def result_of(fit: Fit, edit: Edit) -> EditResult:
    before, values = fit.model.numbered_tree, fit.data.values
    after = edited(before, edit, values)
    old, new = before.predict(values), after.predict(values)
    moved = old != new
    was, now = fit_of(fit, before), fit_of(fit, after)
    change = f"{'rose' if now > was else 'fell'} from {was:.1%} to" if f"{was:.1%}" != f"{now:.1%}" else "stayed at"
    sentence = f"{described(fit.model, edit)}: {count(int(moved.sum()), 'row')} moved, and the fit {change} {now:.1%}."
    return EditResult(after, frozenset(np.union1d(old[moved], new[moved]).tolist()), sentence)


@dataclass(frozen=True)
class Offer:
    edit: Resplit | SplitLeaf
    gain: float | None  # in the share of deviance explained; None if it would empty a leaf


def offers(fit: Fit, node: int, column: int | None = None) -> list[Offer]:
    """The best split of each of the best columns, or of one column, for a node. A branch's own is left out."""
    tree, matrix = fit.model.numbered_tree, fit.matrix
    rows = tree.rows_at(node, matrix.values)
    rows = rows[:: len(rows) // _MAX_SEARCHED + 1]
    own = tree.branches[node].split.column if node in tree.branches else None
    order = [index for index in matrix.order if index != own] if column is None else [column]
    found, now = [], fit_of(fit, tree)
    for best in islice(ranked_splits(replace(matrix, order=order), rows), MAX_OFFERS if len(rows) > 1 else 0):
        edit = SplitLeaf(node, best.split) if own is None else facing(tree, node, best.split, matrix.values[rows])
        try:
            found.append(Offer(edit, fit_of(fit, edited(tree, edit, fit.data.values)) - now))
        except DataError:
            found.append(Offer(edit, None))
    return sorted(found, key=lambda offer: np.inf if offer.gain is None else -offer.gain)
