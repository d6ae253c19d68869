"""What a fit leaves behind: enough to label any row, and no training rows."""

from dataclasses import dataclass, field, replace

import pandas as pd

from cubt_core.columns.column import Column
from cubt_core.columns.dataset import Dataset
from cubt_core.common import Ints
from cubt_core.reading.choices import Reading
from cubt_core.stages.settings import Settings
from cubt_core.stages.tree import Tree


@dataclass(frozen=True)
class Model:
    columns: tuple[Column, ...]
    tree: Tree
    settings: Settings
    names: tuple[str, ...] = ()  # of the clusters; empty until someone names them
    spelling: Reading = field(default_factory=Reading)  # the user's decimal mark and date order, if they chose

    @property
    def used(self) -> list[int]:
        """The columns that the rules test."""
        return sorted({branch.split.column for branch in self.tree.branches.values()})

    @property
    def cluster_sizes(self) -> list[int]:
        sizes = [0] * self.tree.n_clusters
        for leaf, cluster in self.tree.clusters.items():
            sizes[cluster] += self.tree.sizes[leaf]
        return sizes

    @property
    def titles(self) -> list[str]:
        if self.names:
            return [f"{cluster}: {name}" for cluster, name in enumerate(self.names)]
        return [f"Cluster {cluster}" for cluster in range(self.tree.n_clusters)]

    def read_as(self, request: Reading) -> "Model":
        return replace(self, spelling=Reading(decimal=request.decimal, day_first=request.day_first))

    def reading_for(self, request: Reading) -> Reading:
        """A new file is read as the fitted one was, unless the request says otherwise."""
        day_first = self.spelling.day_first if request.day_first is None else request.day_first
        return replace(request, decimal=request.decimal or self.spelling.decimal, day_first=day_first)

    def predict(self, frame: pd.DataFrame) -> Ints:
        """Only the columns that the rules test need be there."""
        used = self.used
        data = Dataset.matching([self.columns[index] for index in used], frame)
        return self.tree.on_columns(used).predict(data.values)
