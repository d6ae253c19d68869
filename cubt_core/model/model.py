"""What a fit leaves behind: enough to label any row, and no training rows."""

import itertools
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from cubt_core.columns.dataset import Dataset
from cubt_core.columns.kinds.base import Column
from cubt_core.columns.names import names_among
from cubt_core.columns.row_weights import effective_size
from cubt_core.common import DataError, Ints, listing
from cubt_core.model.settings import Settings
from cubt_core.model.tree import ROOT, Tree
from cubt_core.preparing.preparation import Preparation
from cubt_core.reading.choices import Reading


@dataclass(frozen=True)
class Average:
    """The mean of a number column, or the share of one level, among the cells that are not missing."""

    column: int
    level: int | None
    rows: int
    mean: float
    spread: float
    by_cluster: tuple[float | None, ...]


@dataclass(frozen=True)
class Weighting:
    """What the fitted rows weighed."""

    leaf_shares: tuple[float, ...]  # of all the weight, for the leaves from the left
    effective_rows: float  # a plain sample of so many rows is as precise


@dataclass(frozen=True)
class Model:
    """Inside, clusters count from 0 with no gap. People know them by `numbers`, in which a merge leaves one."""

    columns: tuple[Column, ...]
    tree: Tree
    settings: Settings
    names: tuple[str, ...] = ()  # of the clusters; empty until someone names them
    # A model of release 0.1 has new files read as that release did, with the decimal mark and date order given here.
    reading: Reading = field(default_factory=Reading)
    numbers: tuple[int, ...] = ()
    baseline: tuple[Average, ...] = ()  # of the fitted table; filled in when the model is parted from that table
    preparation: Preparation = field(default_factory=Preparation)  # the steps from a file to the rows that it labels
    row_weight: Column | None = None  # the column of row weights, which a later file should have too
    weighting: Weighting | None = None  # None if all rows weighed the same
    shades: tuple[int, ...] = ()  # each cluster's place in the palette; at first, its number

    def __post_init__(self) -> None:
        numbers = self.numbers or tuple(range(self.tree.n_clusters))
        object.__setattr__(self, "numbers", numbers)
        object.__setattr__(self, "shades", self.shades or numbers)

    @cached_property
    def numbered_tree(self) -> Tree:
        """Gives the tree with its clusters under the numbers that people know them by."""
        clusters = {leaf: self.numbers[cluster] for leaf, cluster in self.tree.clusters.items()}
        return replace(self.tree, clusters=clusters)

    @cached_property
    def by_leaf(self) -> "Model":
        """Gives the model whose clusters are this one's leaves, from the left."""
        clusters = {leaf: position for position, leaf in enumerate(self.tree.leaves)}
        tree = replace(self.tree, clusters=clusters)
        return replace(self, tree=tree, names=(), numbers=(), shades=(), baseline=())

    def with_tree(self, numbered: Tree) -> "Model":
        """Gives the model another tree, whose clusters go by the numbers that people know."""
        numbers = tuple(sorted(set(numbered.clusters.values())))
        clusters = {leaf: numbers.index(number) for leaf, number in numbered.clusters.items()}
        tree = replace(numbered, clusters=clusters)
        shades = with_free_shades(numbers, dict(zip(self.numbers, self.shades, strict=True)))
        return replace(self, tree=tree, numbers=numbers, shades=shades, baseline=(), weighting=None)

    @property
    def noun(self) -> str:
        """Says what its rows are, such as "customer"."""
        return self.preparation.noun

    @property
    def column_names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def used(self) -> list[int]:
        """Gives the positions of the columns that the rules test."""
        return sorted({branch.split.column for branch in self.tree.branches.values()})

    @property
    def used_columns(self) -> list[Column]:
        return [self.columns[index] for index in self.used]

    def cuts_on(self, name: str) -> list[float]:
        splits = (branch.split for branch in self.tree.branches.values())
        return [split.cut for split in splits if self.columns[split.column].name == name]

    @property
    def cluster_sizes(self) -> list[int]:
        sizes = [0] * self.tree.n_clusters
        for leaf, cluster in self.tree.clusters.items():
            sizes[cluster] += self.tree.sizes[leaf]
        return sizes

    @property
    def leaf_shares(self) -> dict[int, float]:
        """Gives each leaf's share of the rows, or of their weight."""
        leaves = self.tree.leaves
        if self.weighting:
            return dict(zip(leaves, self.weighting.leaf_shares, strict=True))
        return {leaf: self.tree.sizes[leaf] / self.tree.sizes[ROOT] for leaf in leaves}

    @cached_property
    def shares(self) -> list[float]:
        """Gives the same by cluster."""
        if not self.weighting:
            return [size / self.tree.sizes[ROOT] for size in self.cluster_sizes]
        shares = [0.0] * self.tree.n_clusters
        for leaf, share in self.leaf_shares.items():
            shares[self.tree.clusters[leaf]] += share
        return shares

    @property
    def effective_rows(self) -> float:
        return self.weighting.effective_rows if self.weighting else self.tree.sizes[ROOT]

    def weighted_by(self, data: Dataset) -> "Model":
        """Gives the model the shares that its rules have in this table, if that has row weights."""
        if data.weights is None:
            return self
        by_leaf = np.bincount(self.tree.positions(data.values), data.weights, minlength=len(self.tree.leaves))
        weighting = Weighting(tuple((by_leaf / by_leaf.sum()).tolist()), effective_size(data.weights))
        return replace(self, weighting=weighting)

    @property
    def titles(self) -> list[str]:
        """Says what people call the clusters. A number is added only to tell two of the same name apart."""
        if not self.names:
            return self.numbered_titles
        uses = Counter(self.names)
        return [
            name if uses[name] == 1 else f"{name} ({number})"
            for number, name in zip(self.numbers, self.names, strict=True)
        ]

    @property
    def numbered_titles(self) -> list[str]:
        """These are for use beside labelled rows, which give each cluster by its number."""
        if self.names:
            return [f"{number}: {name}" for number, name in zip(self.numbers, self.names, strict=True)]
        return [f"Cluster {number}" for number in self.numbers]

    @property
    def title_by_number(self) -> dict[int, str]:
        return dict(zip(self.numbers, self.titles, strict=True))

    @property
    def title_by_shade(self) -> dict[int, str]:
        return dict(zip(self.shades, self.titles, strict=True))

    @property
    def leaf_shades(self) -> dict[int, int]:
        return {leaf: self.shades[cluster] for leaf, cluster in self.tree.clusters.items()}

    def reading_for(self, request: Reading) -> Reading:
        """Says how to read a new file: as asked, and otherwise as the model says."""
        day_first = request.day_first
        if day_first is None:
            day_first = self.reading.day_first
        decimal = request.decimal or self.reading.decimal
        return replace(request, decimal=decimal, day_first=day_first, legacy=self.reading.legacy)

    def preparation_for(self, names: Collection[str]) -> Preparation:
        """Gives the steps for a table of these columns. One that was rolled up or pivoted already needs none."""
        preparation = self.preparation.within(names)
        has_sources = all(name in names for name in preparation.columns)
        in_model = names_among(list(names), self.column_names)
        has_figures = all(column.name in in_model for column in self.used_columns)
        if preparation.grouping and has_figures and not has_sources:
            return Preparation()
        return preparation

    def check_is_prepared(self, names: Collection[str]) -> None:
        made = {name for step in self.preparation.steps for name in step.adds}
        absent = [column.name for column in self.used_columns if column.name in made and column.name not in names]
        if absent:
            raise DataError(f"The model needs {listing(absent)}, which its steps compute. Call model.prepare first.")

    def predict(self, frame: pd.DataFrame) -> Ints:
        """Gives each row's cluster number. Only the columns that the rules test need be there."""
        data = Dataset.matching(self.used_columns, frame)
        return self.numbered_tree.on_columns(self.used).predict(data.values)


def with_free_shades(numbers: Sequence[int], given: Mapping[int, int]) -> tuple[int, ...]:
    """Gives each cluster a shade. One that is not given any takes its own number, or else the first that is free."""
    shades = {number: given[number] for number in numbers if number in given}
    for number in numbers:
        if number not in shades:
            candidates = itertools.chain([number], itertools.count())
            shades[number] = next(shade for shade in candidates if shade not in shades.values())
    return tuple(shades[number] for number in numbers)
