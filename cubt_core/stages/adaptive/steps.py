"""Stage 3 of the adaptive method, from the pruned leaves to the answer. Start here to follow it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from cubt_core.common import Ints, Latest
from cubt_core.stages.adaptive.answer import Answer, answer, heeding_weights, rows_for_share
from cubt_core.stages.adaptive.merging import join_by_siblings
from cubt_core.stages.adaptive.preparing import Prepared
from cubt_core.stages.adaptive.scoring import Score
from cubt_core.stages.adaptive.survey import Joinings, Sizes, Survey, survey
from cubt_core.stages.adaptive.voting import gather
from cubt_core.stages.grow import Growth, sample_minsize
from cubt_core.stages.join import Joining
from cubt_core.stages.prune import Pruning
from cubt_core.stages.settings import MAX_CLUSTERS, Settings

_WORTH_KEEPING = 1_000  # rows; a smaller table is surveyed afresh in no time


@dataclass(frozen=True, eq=False)
class AdaptiveSteps:
    survey: Survey
    joinings: Joinings
    answer: Answer


@dataclass(frozen=True, eq=False)
class AdaptiveJoin:
    matrix: Prepared
    n_rows: int  # of the whole table
    stages: Latest
    usual: Settings  # the defaults for this table
    usual_leaves: Callable[[], Ints]  # each row's leaf under them

    def run(self, growth: Growth, pruning: Pruning, leaf_of: Ints, settings: Settings) -> AdaptiveSteps:
        found = self._survey(leaf_of, settings)
        leaves = growth, frozenset(pruning.pruned)
        by_siblings = self.stages.get("Joining siblings", leaves, lambda: join_by_siblings(growth, pruning.tree))
        joinings = Joinings(found, by_siblings)
        k, limit = _how_many(found, joinings[found.route], settings), settings.max_rules
        result = self.stages.get("Tidying", (found, k, limit), lambda: answer(found, k, limit, self.n_rows))
        return AdaptiveSteps(found, joinings, heeding_weights(result, found, k) if settings.weights else result)

    def _sizes(self, settings: Settings) -> Sizes:
        size = len(self.matrix)
        by_share = rows_for_share(settings.min_share or 0, size, self.n_rows)
        least = max(sample_minsize(settings.minsize or 1, size / self.n_rows), by_share)
        return Sizes.of(size, least, has_share=settings.min_share is not None)

    def _survey(self, leaf_of: Ints, settings: Settings) -> Survey:
        matrix, sizes = self.matrix, self._sizes(settings)
        evidence = self.stages.get("Linking neighbours", matrix, lambda: gather(matrix, settings.random_state))
        scores: Mapping[int, Score] | None = None
        if len(matrix) >= _WORTH_KEEPING and (settings.minsize or 1) >= (self.usual.minsize or 1):
            usual = self.stages.get(
                "Looking for groups",
                evidence,
                lambda: survey(matrix, evidence, self.usual_leaves(), self._sizes(self.usual)),
            )
            if sizes == usual.sizes and np.array_equal(leaf_of, usual.voters.leaf_of):
                return usual
            # Coarser leaves and larger clusters cannot make groups of a continuum, so its scores still hold.
            is_plain = usual.n_groups == 1 and not any(score.is_doubtful for score in usual.scores.values())
            scores = usual.scores if is_plain and sizes.group >= usual.sizes.group else None
        inputs = evidence, leaf_of.tobytes(), sizes, scores is None
        return self.stages.get("Joining", inputs, lambda: survey(matrix, evidence, leaf_of, sizes, scores))


def _how_many(found: Survey, joining: Joining, settings: Settings) -> int:
    k = settings.n_clusters or found.best
    if settings.eta is not None or settings.eta_quantile is not None:
        # Most pairs of leaves have no link to measure, so here the quantile is of the merge heights.
        quantile = np.quantile(joining.heights, settings.eta_quantile or 0)
        eta = float(quantile) if settings.eta is None else settings.eta
        # Uneven clusters need room to spare, unless their smallest share was asked for.
        room = len(found.matrix) // (found.sizes.least * (1 if settings.min_share else 2))
        k = min(joining.groups_left_by(eta), max(1, room), MAX_CLUSTERS)
    return min(k, joining.n_leaves, settings.max_rules or k)
