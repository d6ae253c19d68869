"""Three ways to join leaves: by the links between them, by their centres, and back along the tree."""

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from cubt_core.common import Floats, Ints
from cubt_core.stages.grow import Growth
from cubt_core.stages.join import Joining
from cubt_core.stages.splitting import deviance_of
from cubt_core.stages.tree import Tree

_UNLINKED = 1e15  # beyond the cost of the faintest link


def indicator(group_of: Ints) -> sparse.csr_array:
    """Rows × groups, with a 1 at each row's group."""
    return sparse.csr_array((np.ones(len(group_of)), group_of, np.arange(len(group_of) + 1)))


def centres_of(points: Floats, group_of: Ints) -> Floats:
    centres: Floats = indicator(group_of).T @ points / np.bincount(group_of)[:, None]
    return centres


def deviance_between(points: Floats, group_of: Ints) -> float:
    """`points` are centred."""
    return float((((indicator(group_of).T @ points) ** 2).sum(axis=1) / np.maximum(np.bincount(group_of), 1)).sum())


class _ByCentres:
    def __init__(self, points: Floats, leaf_of: Ints) -> None:
        self.sizes, self.centres = np.bincount(leaf_of).astype(float), centres_of(points, leaf_of)
        self.deviance = deviance_of(points) or 1.0

    def merge(self, kept: int, absorbed: int) -> None:
        self.sizes[kept] += self.sizes[absorbed]
        self.centres[kept] += (self.centres[absorbed] - self.centres[kept]) * self.sizes[absorbed] / self.sizes[kept]

    def cost(self, some: slice) -> Floats:
        """Ward's: the share of all deviance that each merge would bring back."""
        sizes = self.sizes[some, None]
        squares = cdist(self.centres[some], self.centres, "sqeuclidean")
        return squares * (sizes * self.sizes / (sizes + self.sizes)) / self.deviance


class _ByLinks:
    def __init__(self, points: Floats, leaf_of: Ints, links: Floats) -> None:
        self.n_rows, self.sizes = len(points), np.bincount(leaf_of).astype(float)
        self.links, self.volumes = links.copy(), links.sum(axis=1)
        self.gaps = cdist(centres := centres_of(points, leaf_of), centres)
        self.gaps /= self.gaps.max() or 1.0

    def merge(self, kept: int, absorbed: int) -> None:
        self.sizes[kept] += self.sizes[absorbed]
        self.volumes[kept] += self.volumes[absorbed]
        self.links[kept] += self.links[absorbed]
        self.links[:, kept] = self.links[kept]
        self.gaps[kept] = self.gaps[:, kept] = np.minimum(self.gaps[kept], self.gaps[absorbed])

    def cost(self, some: slice) -> Floats:
        """The smaller group's volume per unit of link, raised for large pairs so that small groups go first."""
        volumes = self.volumes[some, None]
        bulk = np.minimum(volumes, self.volumes) * np.sqrt(volumes + self.volumes)
        linked = self.links[some] > bulk / _UNLINKED * 2
        # With no link at all, the smallest and nearest go first.
        apart = self.gaps[some] * np.minimum(self.sizes[some, None], self.sizes) / self.n_rows
        return np.where(linked, bulk / np.where(linked, self.links[some], 1), _UNLINKED * (1 + apart))


def join_by_centres(points: Floats, leaf_of: Ints, minsize: int) -> Joining:
    pairs, costs, first = _agglomerate(_ByCentres(points, leaf_of), minsize)
    return Joining(pairs, np.sqrt(costs), np.sqrt(first))


def join_by_links(points: Floats, leaf_of: Ints, links: Floats, minsize: int) -> Joining:
    pairs, costs, first = _agglomerate(_ByLinks(points, leaf_of, links), minsize)
    ceiling = 10 * costs[costs < _UNLINKED].max(initial=1.0)

    def height(cost: Floats) -> Floats:
        return np.log10(1 + np.where(cost < _UNLINKED, np.minimum(cost, ceiling), ceiling * (cost / _UNLINKED) ** 4))

    return Joining(pairs, height(costs), height(first))


def join_by_siblings(growth: Growth, pruned: Tree) -> Joining:
    """The last split is undone first, so k groups are the tree's first k leaves. Heights are as by centres."""
    place = {leaf: index for index, leaf in enumerate(pruned.leaves)}
    heights = np.sqrt(np.minimum.accumulate([growth.gains[node] for node in pruned.branches]))[::-1]
    ends = {leaf: index + 1 for leaf, index in place.items()}
    pairs, between = [], np.zeros((len(place), len(place)))
    for (node, fork), height in zip(reversed(list(pruned.branches.items())), heights, strict=True):
        place[node], ends[node] = place[fork.left], ends[fork.right]
        pairs.append((place[fork.left], place[fork.right]))
        between[place[node] : place[fork.right], place[fork.right] : ends[node]] = height
    return Joining(tuple(pairs), heights, between + between.T)


def _agglomerate(groups: _ByCentres | _ByLinks, minsize: int) -> tuple[tuple[tuple[int, int], ...], Floats, Floats]:
    """Cheapest merge first, except that groups under `minsize` find a partner before any others do."""
    first = groups.cost(slice(None))
    current = first + np.diag(np.full(len(first), np.inf))
    alive = np.ones(len(first), dtype=bool)
    partner, least = current.argmin(axis=1), current.min(axis=1)
    pairs, costs = [], []
    for _ in range(len(first) - 1):
        small = alive & (groups.sizes < minsize)
        one = int(np.argmin(np.where(small, least, np.inf) if small.any() else least))
        kept, absorbed = sorted((one, int(partner[one])))
        pairs.append((kept, absorbed))
        costs.append(least[one])
        groups.merge(kept, absorbed)
        alive[absorbed] = False
        current[kept] = current[:, kept] = np.where(alive, groups.cost(slice(kept, kept + 1))[0], np.inf)
        current[absorbed] = current[:, absorbed] = current[kept, kept] = least[absorbed] = np.inf
        stale = alive & ((partner == kept) | (partner == absorbed) | (current[kept] < least))
        stale[kept] = True
        rows = stale.nonzero()[0]
        partner[rows] = current[rows].argmin(axis=1)
        least[rows] = current[rows, partner[rows]]
    return tuple(pairs), np.array(costs), first
