"""What the table holds (gaps, overlapping groups or a continuum), and its rows' groups at any k."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from cubt_core.columns.matrix import Matrix
from cubt_core.common import Floats, Ints
from cubt_core.stages.adaptive import continuum
from cubt_core.stages.adaptive.merging import deviance_between
from cubt_core.stages.adaptive.scoring import ALIKE, Score, score_every_k
from cubt_core.stages.adaptive.voting import Evidence, Voters
from cubt_core.stages.join import Joining

Route = Literal["links", "centres", "siblings"]

# A real group has so many rows or so large a share, by both measures. A smaller one is a few outliers.
GROUP_SIZES = (10, 0.05), (30, 0.008)
BULK = 0.95  # groups that leave this much of the table in one piece are not yet the answer
COMPACT = 0.9  # of the deviance that centres would explain: a vote with less is worse than no vote
CLEANER = 0.8  # times the links that straight borders cut: where the links cut fewer, rows follow them


@dataclass(frozen=True)
class Sizes:
    """How small a cluster may be, in rows of the matrix."""

    least: int  # the user's limit, from minsize and min_share
    group: int  # the fewest rows that count as a real group
    segment: float  # the share that a piece of a continuum should have

    @classmethod
    def of(cls, n_rows: int, least: int, has_share: bool) -> "Sizes":
        if has_share:
            return cls(least, least, 0.0)
        group = max(min(rows, math.ceil(share * n_rows)) for rows, share in GROUP_SIZES)
        return cls(least, max(least, group), continuum.SMALLEST)


@dataclass(frozen=True, eq=False)
class Survey:
    matrix: Matrix
    voters: Voters
    sizes: Sizes
    scores: Mapping[int, Score]

    @cached_property
    def n_groups(self) -> int:
        """The finest division that scores enough; 1 on a continuum."""
        return max((k for k, score in self.scores.items() if score.overall >= 1), default=1)

    @cached_property
    def _finest(self) -> tuple[Route, Floats]:
        return self._read(self.n_groups) if self.n_groups > 1 else ("siblings", np.ones((len(self.matrix), 1)))

    @property
    def route(self) -> Route:
        """The join that suits the table."""
        return self._finest[0] if self.bulk is None or self.n_groups == 1 else "centres"

    @cached_property
    def groups(self) -> Ints:
        return self._finest[1].argmax(axis=1)

    @cached_property
    def bulk(self) -> Ints | None:
        """The rows of the continuum, if that is what the table is, apart from any small, far groups."""
        sizes = np.bincount(self.groups)
        return np.flatnonzero(self.groups == sizes.argmax()) if sizes.max() >= BULK * len(self.matrix) else None

    @cached_property
    def best(self) -> int:
        if self.bulk is None:
            return self.n_groups
        bulk = self.matrix.take(self.bulk) if self.n_groups > 1 else self.matrix
        parts = continuum.handy_count(bulk, self.sizes.least, self.sizes.segment)
        return parts + self.n_groups - 1

    def gaps_up_to(self, k: int) -> int:
        """The most groups, up to k, that real gaps separate; 1 if there are none."""
        return max((at for at, score in self.scores.items() if at <= k and score.is_gap), default=1)

    def has_groups_for(self, k: int) -> bool:
        """Is there anything for k clusters to follow? Asking for the unasked number changes nothing."""
        return k > 1 and (self.n_groups > 1 or (self.scores.get(k, Score()).is_doubtful and k != self.best))

    def votes(self, k: int) -> tuple[Route, Floats]:
        """Rows × groups, and the join that they follow."""
        if k > self.n_groups > 1 and self.bulk is not None:
            return "centres", self._bulk_divided(self.bulk, k)
        return self._finest if k == self.n_groups else self._read(k)

    def _read(self, k: int) -> tuple[Route, Floats]:
        linked, score = self.voters.linked(k), self.scores.get(k, Score())
        vote = self.voters.vote(linked)
        is_shape = self.voters.cut_ratio(linked) < CLEANER and np.bincount(linked).min() >= self.sizes.group
        # Where both find the same groups, the vote draws the finer border.
        if is_shape or (score.links >= 1 and not (score.valleys >= 1 and vote.agreement >= ALIKE)):
            return "links", np.eye(k)[linked]
        voted, centred = (deviance_between(self.matrix.points, labels) for labels in (vote.labels, vote.centred))
        # Past the groups that there are, a mixture may cut anywhere, and compact clusters serve better.
        if k > self.n_groups > 1 and voted < COMPACT * centred:
            return "centres", np.eye(k)[vote.centred]
        return "centres", vote.shares

    def _bulk_divided(self, bulk: Ints, k: int) -> Floats:
        part = self.matrix.take(bulk)
        tree = continuum.divide(part, k - self.n_groups + 1, self.sizes.least, self.sizes.segment)
        labels = self.groups + k
        labels[bulk] = tree.predict(part.values)
        return np.eye(k)[np.unique(labels, return_inverse=True)[1]]


@dataclass(frozen=True, eq=False)
class Joinings:
    """By route. A continuum needs only the last, so the others wait until they are asked for."""

    survey: Survey
    by_siblings: Joining

    def __getitem__(self, route: Route) -> Joining:
        if route == "siblings":
            return self.by_siblings
        return self.survey.voters.by_links if route == "links" else self.survey.voters.by_centres


def survey(
    matrix: Matrix, evidence: Evidence, leaf_of: Ints, sizes: Sizes, scores: Mapping[int, Score] | None = None
) -> Survey:
    voters = Voters(evidence, leaf_of, sizes.least, sizes.group)
    return Survey(matrix, voters, sizes, score_every_k(voters, sizes.group) if scores is None else scores)
