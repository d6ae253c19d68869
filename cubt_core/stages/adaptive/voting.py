"""Two readings of the same leaves as k groups: by the links between rows, and by a vote that mixtures lead."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cubt_core.common import Floats, Ints, adjusted_rand
from cubt_core.stages.adaptive import mixture, settling
from cubt_core.stages.adaptive.blurring import blur
from cubt_core.stages.adaptive.links import Links, leaks, link_rows, mean_cut
from cubt_core.stages.adaptive.merging import join_by_centres, join_by_links
from cubt_core.stages.adaptive.preparing import Prepared, whitened
from cubt_core.stages.adaptive.valleys import Terrain
from cubt_core.stages.join import Joining

SHAPE_COLUMNS = (2, 3)  # in more, every sparse clump is a cheap cut, and looks like a shape
MAX_LEAK = 0.025  # a border that leaks more is no gap


@dataclass(frozen=True, eq=False)
class Evidence:
    """All that depends on the rows alone, and so on no slider."""

    points: Floats
    whitened: Floats  # a view in which stretched groups stand apart
    linkable: Floats
    links: Links
    cells: mixture.Cells
    terrain: Terrain
    shows_shapes: bool

    @property
    def has_piles(self) -> bool:
        return bool(self.terrain.blurred.piled.any())

    @property
    def has_trusty_links(self) -> bool:
        """In one column the links are a chain, which breaks by chance."""
        return self.linkable.shape[1] > 1


def gather(matrix: Prepared, seed: int) -> Evidence:
    blurred = blur(matrix, seed)
    links = link_rows(blurred.linkable)
    shows_shapes = blurred.smooth.shape[1] == blurred.linkable.shape[1] in SHAPE_COLUMNS
    return Evidence(
        matrix.points,
        whitened(matrix.points),
        blurred.linkable,
        links,
        mixture.cells_of(matrix),
        Terrain(blurred),
        shows_shapes,
    )


@dataclass(frozen=True, eq=False)
class Vote:
    shares: Floats  # rows × groups
    centred: Ints  # the groups of the join by centres, settled as in k-means
    agreement: float  # of the mixture with the links (ARI)
    information: float  # see `mixture.information`

    @property
    def labels(self) -> Ints:
        return self.shares.argmax(axis=1)


@dataclass(frozen=True, eq=False)
class Voters:
    evidence: Evidence
    leaf_of: Ints
    least: int  # no row leaves a group this small
    smallest_group: int

    @cached_property
    def linked_leaf_of(self) -> Ints:
        return self.evidence.links.rehomed(self.leaf_of)

    @cached_property
    def _between(self) -> Floats:
        return self.evidence.links.between(self.linked_leaf_of, by_density=self.evidence.shows_shapes)

    @cached_property
    def by_links(self) -> Joining:
        return join_by_links(self.evidence.linkable, self.linked_leaf_of, self._between, self.smallest_group)

    @cached_property
    def by_centres(self) -> Joining:
        return join_by_centres(self.evidence.points, self.leaf_of, self.least)

    @cached_property
    def by_whitened(self) -> Joining:
        return join_by_centres(self.evidence.whitened, self.leaf_of, self.least)

    def linked(self, k: int) -> Ints:
        joined = self.by_links.numbered_groups(k)[self.linked_leaf_of]
        return settling.to_neighbours(self.evidence.links, joined, self.least)

    def cut_ratio(self, linked: Ints) -> float:
        """The links that `linked` cuts, over those that straight borders do; 1 unless it follows a clean shape."""
        links = self.evidence.links
        if not self.evidence.shows_shapes or leaks(between := links.between(linked)).max() > MAX_LEAK:
            return 1.0
        # Row for row, the straight borders are measured after the same settling.
        centred = settling.to_centres(self.evidence.linkable, linked, self.least)
        straight = mean_cut(links.between(settling.to_neighbours(links, centred, self.least)))
        return mean_cut(between) / straight if straight else 1.0

    def vote(self, linked: Ints) -> Vote:
        """One vote each for the mixture with free shapes, the mixture with one shape, and the links."""
        k, cells = int(linked.max()) + 1, self.evidence.cells
        centred, rounded = (
            settling.to_centres(points, joining.numbered_groups(k)[self.leaf_of], self.least)
            for points, joining in ((self.evidence.points, self.by_centres), (self.evidence.whitened, self.by_whitened))
        )
        starts = [centred, *(start for start in (linked, rounded) if adjusted_rand(start, centred) < 1)]
        free, tied = (mixture.fit_mixture(cells, starts, tied) for tied in (False, True))
        others = sum(settling.renumbered(shares, free.shares) for shares in (tied.shares, np.eye(k)[linked]))
        agreement = adjusted_rand(free.shares.argmax(axis=1), linked)
        return Vote((free.shares + others) / 3, centred, agreement, mixture.information(cells, tied))
