"""A short name for each cluster, from what marks it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from cubt_core.common import DataError
from cubt_core.explain.profiles import Trait
from cubt_core.recipe import Name
from cubt_core.stages.fit import Fit
from cubt_core.stages.model import Model

_MARKED, _EXTREME = 0.5, 1.5  # standard deviations
_CANDIDATES = 20
_SAME_CLUSTER = 0.6  # of the rows in either


def _short(name: str) -> str:
    """Without a trailing unit in brackets."""
    return re.sub(r"(?<=\S) *[(\[][^()\[\]]*[)\]]$", "", name)


def _marks(model: Model, traits: list[Trait], cluster: int) -> list[str]:
    used, found = set(model.used), dict[int, str]()
    # A name that echoes the rules is easier to check than one from a bystander.
    for trait in sorted(traits, key=lambda trait: -abs(trait.deviations[cluster]) * (1 + (trait.index in used))):
        column, deviation = model.columns[trait.index], trait.deviations[cluster]
        if trait.level is not None:
            if deviation > _MARKED and trait.values[cluster] >= 0.7:
                found.setdefault(trait.index, f"{_short(column.name)} {_short(column.show(trait.level))}")
        elif abs(deviation) > _MARKED:
            low, high = ("early", "late") if column.kind == "date" else ("low", "high")
            found[trait.index] = (
                "very " * bool(abs(deviation) > _EXTREME) + f"{high if deviation > 0 else low} {_short(column.name)}"
            )
    return list(found.values())


def _ranked(model: Model, traits: list[Trait], cluster: int, rivals: list[int]) -> str:
    """Tell apart clusters with the same marks by the trait in which they differ most."""
    numbers = [trait for trait in traits if trait.level is None]
    trait = max(numbers, key=lambda trait: trait.deviations[rivals].std(), default=None)
    place = rivals.index(cluster) + 1
    if trait is None or len(rivals) > 3 or trait.deviations[rivals].std() < _MARKED / 4:
        return str(place)
    order = sorted(rivals, key=trait.deviations.__getitem__)
    word = "lower" if cluster == order[0] else "higher" if cluster == order[-1] else "middle"
    return f"{word} {_short(model.columns[trait.index].name)}"


def _by_rank(fit: Fit, trait: Trait) -> Trait:
    """On a long tail nearly every cluster's mean is "near average"; its rows' ranks still say low or high."""
    rows = fit.matrix.rows[:: len(fit.matrix) // 20_000 + 1]
    rows = rows[~fit.data.missing[trait.index][rows]] if trait.index in fit.data.missing else rows
    ranks = rankdata(fit.data.values[rows, trait.index])
    if trait.level is not None or not ranks.size or not ranks.std():
        return trait
    labels, k = fit.labels[rows], len(trait.deviations)
    sums = np.bincount(labels, (ranks - ranks.mean()) / ranks.std(), k)
    return replace(trait, deviations=~np.isnan(trait.values) * sums / np.maximum(np.bincount(labels, minlength=k), 1))


def suggested_names(fit: Fit, traits: list[Trait]) -> tuple[str, ...]:
    model, used = fit.model, set(fit.model.used)
    traits = [_by_rank(fit, trait) for place, trait in enumerate(traits) if place < _CANDIDATES or trait.index in used]
    if model.tree.n_clusters == 1:
        return ("all rows",)
    names = [
        ", ".join(_marks(model, traits, cluster)[:2]) or "near average" for cluster in range(model.tree.n_clusters)
    ]
    uses = Counter(names)
    return tuple(
        f"{name} ({_ranked(model, traits, cluster, [at for at, other in enumerate(names) if other == name])})"
        if uses[name] > 1
        else name
        for cluster, name in enumerate(names)
    )


def matched_names(names: Sequence[Name], fit: Fit, frame: pd.DataFrame) -> dict[int, Name]:
    """By number: the latest name that was given to much the same rows as each cluster now holds."""
    found, labels, then = {}, fit.numbered_labels, {}
    for name in names:
        if (name.model.tree, name.model.numbers) == (fit.tree, fit.model.numbers):
            found[name.cluster] = name
            continue
        if id(name.model) not in then:
            try:
                then[id(name.model)] = name.model.predict(frame)
            except DataError:  # the file is now read with other columns
                then[id(name.model)] = np.full(len(frame), -1)
        shared = np.bincount(labels[then[id(name.model)] == name.cluster], minlength=1)
        best = int(shared.argmax())
        if shared[best] > _SAME_CLUSTER * (shared.sum() + (labels == best).sum() - shared[best]):
            found[best] = name
    return found
