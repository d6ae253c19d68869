"""What a method decides. The three stages, and what the five settings mean, are the same for every method."""

from dataclasses import dataclass
from typing import Literal, Protocol

from cubt_core.columns.matrix import Matrix
from cubt_core.common import Ints
from cubt_core.model.settings import Settings
from cubt_core.stages.grow import Growth
from cubt_core.stages.join import Joining
from cubt_core.stages.prune import Pruning

Structure = Literal["gaps", "overlap", "continuum"]
Coordinates = Literal["columns", "components", "memberships"]
Dissimilarity = Literal["nearest rows", "ward"]


@dataclass(frozen=True, eq=False)
class Space:
    """Where the rows are placed, and how two groups of them are compared."""

    matrix: Matrix  # its points are what the three stages measure
    coordinates: Coordinates  # the scaled columns, their principal components, or the rows' memberships of groups
    dissimilarity: Dissimilarity


@dataclass(frozen=True)
class Verdict:
    structure: Structure  # what the weakest border between the clusters is like
    n_groups: int  # in the table, whatever the clusters are; 1 for a continuum
    has_main_group: bool = False  # one of those groups is most of the table
    misplaced: float = 0.0  # the share of rows that are not in the same cluster as most of their group


class Method(Protocol):
    @property
    def matrix(self) -> Matrix:
        """Gives the rows that are learnt from, with their columns scaled."""

    @property
    def space(self) -> Space: ...

    @property
    def max_leaves(self) -> int: ...

    def with_defaults(self, settings: Settings) -> Settings:
        """Fills in the settings that come from the table."""

    def grow(self, minsize: int, mindev: float, min_leaves: int, max_leaves: int) -> Growth:
        """Grows the tree. `minsize` counts rows of the whole table, even if the matrix is a sample."""

    def minsize_range(self, growth: Growth, min_leaves: int) -> tuple[int, int]:
        """Gives the minsize past which this tree changes, and the largest that can be met, in rows of the matrix."""

    def sibling_dissimilarities(self, growth: Growth, delta: float) -> dict[int, float]:
        """Gives the dissimilarity of the two sides of each branch."""

    def join(self, growth: Growth, pruned: tuple[int, ...], delta: float) -> Joining:
        """Joins the leaves that are left once the branches in `pruned` have become leaves."""

    def automatic_count(self, joining: Joining, pruning: Pruning) -> int:
        """Chooses the number of clusters, if no setting gives one."""

    def verdict(self, labels: Ints) -> Verdict | None:
        """Judges the clusters, if this method can. `labels` holds the cluster of each of the matrix's rows."""
