"""For each number of clusters, the evidence that the table holds so many groups."""

from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from cubt_core.common import Ints, adjusted_rand, overlaps
from cubt_core.stages.adaptive.continuum import LARGEST
from cubt_core.stages.adaptive.links import leaks
from cubt_core.stages.adaptive.mixture import flat_borders
from cubt_core.stages.adaptive.voting import MAX_LEAK, Vote, Voters

MAX_SURVEYED = 50
ALWAYS_TRIED = 8  # past this, mixtures are fitted only where the joins or the scores so far point
_HOPELESS = 2 * MAX_LEAK  # finer divisions of one that leaks more have no gaps either
_SHARPEST = 3  # drops in the heights by centres that are followed up
_LEAST_DROP = 1.22  # a continuum has gentler ones, and in many columns each takes long to follow up

SHARP = 3.0  # from a real gap to the next split, the leak rises so many times; in noise it seldom doubles
CURVED = 0.3  # times the links that straight borders cut: a border that cuts fewer follows a shape
ALIKE = 0.9  # as an ARI or a share of rows: two divisions differ only along their borders

# Standard errors that a valley must be deep.
ERRORS = 2.0
SURE_ERRORS = 3.0  # all of a division's valleys together; in many columns, also each of the first that are believed
SHAPE_ERRORS = 2.5  # after a gap between shapes: a bar or a ring has dips of its own
LUMP_ERRORS = 0.5  # after a division that leaves most rows in one plain group

FIRM = 0.33  # depth × the agreement of mixture and links. Tails make weaker valleys, so those only refine firm ones.
PILED = 1.6  # times as firm where columns pile up, as zeros shared by several columns make valleys of their own
EMPTY = 0.75  # a valley this empty is a gap: even Gaussians are then 4.6 deviations apart


@dataclass(frozen=True)
class Score:
    """Each figure is scaled so that 1 is enough."""

    links: float = 0.0  # the next split would cut far more links than any border does
    valleys: float = 0.0  # the rows thin out on every border of the vote
    is_empty: bool = False  # and there are hardly any rows there
    shape: float = 0.0  # failing both, the groups touch but follow a curved shape
    is_doubtful: bool = False  # not enough unasked, but the vote is followed if so many clusters are asked for

    @property
    def is_gap(self) -> bool:
        return self.links >= 1 or (self.valleys >= 1 and self.is_empty)

    @property
    def overall(self) -> float:
        return max(self.links, self.valleys, self.shape)


@dataclass
class _SoFar:
    """What the coarser divisions showed. A finer one must build on it."""

    information: float
    parted: Ints  # the finest division by gaps in the links
    k: int = 1
    errors: float = ERRORS
    firmness: float = 0.0
    shapes: dict[int, float] = field(default_factory=dict)  # the link score of each k that follows a shape


def score_every_k(voters: Voters, floor: int) -> dict[int, Score]:
    """`floor` is the fewest rows that a real group has."""
    whole, promising = np.zeros_like(voters.leaf_of), _sharpest_drops(voters)
    so_far, scores = _SoFar(voters.vote(whole).information, whole), dict[int, Score]()
    linked_at, has_hope = lru_cache(2)(voters.linked), True
    for k in range(2, min(MAX_SURVEYED, voters.by_links.n_leaves, len(whole) // floor) + 1):
        is_tried = k <= max(ALWAYS_TRIED, so_far.k + 2) or k in promising
        if not (is_tried or has_hope):
            continue
        linked = linked_at(k)
        has_hope = leaks(voters.evidence.links.between(linked)).max() <= _HOPELESS
        rise = _link_score(voters, linked, linked_at(k + 1)) if np.bincount(linked).min() >= floor else 0.0
        if is_tried or rise >= 1:
            vote = voters.vote(linked)
            score, proof = _valley_score(voters, vote, floor, so_far)
            scores[k] = score = replace(score, links=rise)
            so_far.firmness = max(so_far.firmness, proof)
            if score.overall >= 1:
                _accept(so_far, voters, vote, linked if rise >= 1 else None)
            if rise and not _is_lump(linked) and voters.cut_ratio(linked) < CURVED:
                so_far.shapes[k] = rise
    firmness = so_far.firmness / (PILED if voters.evidence.has_piles and not voters.evidence.shows_shapes else 1)
    if firmness < 1 and not so_far.parted.any():
        for k, score in scores.items():
            is_doubtful = min(score.valleys, so_far.firmness) >= 1
            scores[k] = replace(score, valleys=min(score.valleys, firmness), is_doubtful=is_doubtful)
        if best := max(so_far.shapes, key=so_far.shapes.__getitem__, default=None):
            scores[best] = replace(scores[best], shape=1.0)
    return scores


def _accept(so_far: _SoFar, voters: Voters, vote: Vote, parted: Ints | None) -> None:
    so_far.k, so_far.information = vote.shares.shape[1], max(so_far.information, vote.information)
    if parted is not None:
        so_far.parted = parted
        so_far.errors = SHAPE_ERRORS if voters.evidence.shows_shapes else so_far.errors
    groups = vote.labels if parted is None else parted
    if _is_lump(groups) and adjusted_rand(groups, flat_borders(voters.evidence.cells, groups)) >= ALIKE:
        so_far.errors = LUMP_ERRORS


def _is_lump(labels: Ints) -> bool:
    return bool(np.bincount(labels).max() > LARGEST * len(labels))


def _link_score(voters: Voters, linked: Ints, finer: Ints) -> float:
    if not voters.evidence.has_trusty_links:
        return 0.0
    links = voters.evidence.links
    between = links.between(linked)
    leak, next_leak = leaks(between).max(), leaks(links.between(finer)).max()
    # One imagined link on every border keeps a lucky, nearly empty cut from scoring without bound.
    score = min(next_leak / leaks(between, extra=1).max() / SHARP, MAX_LEAK / (leak + 1e-9))
    is_last_unlinked = not leak and (next_leak or finer.max() == linked.max())
    return float(max(score, 1.0) if is_last_unlinked else score)


def _valley_score(voters: Voters, vote: Vote, floor: int, so_far: _SoFar) -> tuple[Score, float]:
    """Also how firm the valleys are: 1 is enough to believe that the table has groups at all."""
    evidence, labels = voters.evidence, vote.labels
    is_roomy = np.bincount(labels, minlength=vote.shares.shape[1]).min() >= floor
    if not (is_roomy and pays_its_way(vote, so_far.information) and refines(labels, so_far.parted)):
        return Score(), 0.0
    found = evidence.terrain.valleys(labels, evidence.links.between(labels))
    score = max(0.0, min(found.errors / so_far.errors, found.pooled_errors / SURE_ERRORS))
    certainty = score
    if not evidence.has_trusty_links:
        strength = found.emptiness
    elif evidence.shows_shapes and found.emptiness > 0:
        strength = min(found.depth, vote.agreement)
    else:
        # A tail's shoulder passes for a valley, and in many columns so does a direction picked to show one.
        certainty = min(score, found.errors / SURE_ERRORS)
        # Links miss stretched groups, and need not agree where no pile or tail could have made so empty a dip.
        strength = max(found.depth * vote.agreement, 0.0 if evidence.has_piles else found.emptiness)
    firmness = strength / FIRM if certainty >= 1 else min(certainty, strength / FIRM)
    return Score(valleys=score, is_empty=found.emptiness >= EMPTY), firmness


def pays_its_way(vote: Vote, coarser: float) -> bool:
    """Few rows in many columns show a valley along some direction by chance, but not a better BIC."""
    return vote.information > coarser


def refines(fine: Ints, coarse: Ints) -> bool:
    """Is each coarse group made up of fine ones? Otherwise the mixture has cut across a ring or a spiral."""
    shared = overlaps(fine, coarse)
    kept = np.bincount(shared.argmax(axis=1), shared.max(axis=1), shared.shape[1])
    return bool((kept >= ALIKE * shared.sum(axis=0)).all())


def _sharpest_drops(voters: Voters) -> list[int]:
    heights = voters.by_centres.heights[::-1][:MAX_SURVEYED] + 1e-12  # [k - 2] is the merge that would follow k groups
    drops = (heights[:-1] / heights[1:])[ALWAYS_TRIED - 1 :]
    least = 0 if voters.evidence.points.shape[1] <= 3 else _LEAST_DROP
    sharpest = np.argsort(-drops, kind="stable")[:_SHARPEST]
    return [int(place) + ALWAYS_TRIED + 1 for place in sharpest if drops[place] >= least]
