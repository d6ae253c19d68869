"""From the survey to the tree of k clusters."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cubt_core.columns.matrix import Matrix
from cubt_core.common import Floats, Ints
from cubt_core.stages.adaptive import continuum
from cubt_core.stages.adaptive.rewording import plainer
from cubt_core.stages.adaptive.survey import Route, Survey
from cubt_core.stages.adaptive.tidy import MAX_RULES, Terms, Tidying, tidy
from cubt_core.stages.splitting import explained
from cubt_core.stages.tree import Tree

GAP_PRICE = 0.002  # of the rows: a real gap or shape is worth following closely
OVERLAP_PRICE = 0.016  # of an average cluster's rows: a border that is a matter of degree is not
RULES_PER_CLUSTER = 2  # the most that such borders get
CRUMB_SHARE, CRUMB_ROWS = 0.01, 3  # a rule for fewer rows describes those rows, not a cluster
FAR_BETTER = 1.15  # times the deviance that the groups explain
EXACT = 0.993  # of the votes: across real gaps, a few rows are worth a rule if the rules then keep this many


@dataclass(frozen=True, eq=False)
class Answer:
    route: Route
    groups: Ints  # each row's, before the rules
    tree: Tree
    tidying: Tidying | None = None  # a continuum has no groups to imitate


def answer(survey: Survey, k: int, max_rules: int | None, n_rows: int) -> Answer:
    """`n_rows` counts the whole table."""
    matrix, least = survey.matrix, survey.sizes.least
    if survey.has_groups_for(k):
        route, votes = survey.votes(k)
        terms = _terms(survey, route, votes, max_rules or MAX_RULES, n_rows)
        tidying = tidy(matrix, votes, terms)
        if route == "centres" and survey.gaps_up_to(k) == k and votes.max(axis=1).mean() >= EXACT:
            finer = tidy(matrix, votes, replace(terms, crumb=1))
            tidying = finer if finer.agreement[len(finer.tree.leaves) - 1] >= EXACT else tidying
        if _has_crumbs(matrix, tidying):  # a small group's own leaf can be outgrown by one that it merely wins
            coarser = tidy(matrix, votes, replace(terms, least=terms.crumb))
            tidying = coarser if coarser.tree.n_clusters == k else tidying
        if _smallest(matrix, tidying, k) < least:
            tidying = tidy(matrix, votes, replace(terms, least=least))
        if _smallest(matrix, tidying, k) >= least:
            return Answer(route, votes.argmax(axis=1), plainer(tidying.tree, matrix), tidying)
    return _divided(survey, k)


def _divided(survey: Survey, k: int) -> Answer:
    tree = continuum.divide(survey.matrix, k, survey.sizes.least, survey.sizes.segment)
    return Answer("siblings", tree.predict(survey.matrix.values), plainer(tree, survey.matrix))


def heeding_weights(found: Answer, survey: Survey, k: int) -> Answer:
    """Gaps show at any scale, so groups can ignore the user's weights. Cuts that suit those far better then win."""
    is_shape = found.route == "links" and survey.voters.evidence.shows_shapes and k == survey.n_groups
    if found.route == "siblings" or is_shape:
        return found
    cuts, points = _divided(survey, k), survey.matrix.points
    return cuts if explained(points, cuts.groups) > FAR_BETTER * explained(points, found.groups) else found


def _has_crumbs(matrix: Matrix, tidying: Tidying) -> bool:
    tree = tidying.tree.recounted(tidying.tree.apply(matrix.values))
    large = {tree.clusters[leaf] for leaf in tree.leaves if tree.sizes[leaf] >= tidying.terms.crumb}
    return any(tree.sizes[leaf] < tidying.terms.crumb and tree.clusters[leaf] in large for leaf in tree.leaves)


def _smallest(matrix: Matrix, tidying: Tidying, k: int) -> int:
    return int(np.bincount(tidying.tree.predict(matrix.values), minlength=k).min())


def rows_for_share(share: float, n_sampled: int, n_rows: int) -> int:
    """So many sampled rows that the whole table, too, has this share, give or take three standard errors."""
    rows = share * n_sampled
    return math.ceil(rows + 3 * math.sqrt(rows * (1 - share) * (1 - n_sampled / n_rows)) - 1e-9)


def _terms(survey: Survey, route: Route, votes: Floats, max_rules: int, n_rows: int) -> Terms:
    size, k = votes.shape
    crumb = max(CRUMB_ROWS, rows_for_share(CRUMB_SHARE, size, n_rows))
    if route == "links" and survey.voters.evidence.shows_shapes:
        return Terms(GAP_PRICE, max_rules=max_rules)
    if survey.gaps_up_to(k) == k:
        return Terms(GAP_PRICE, crumb, max_rules)
    return Terms(OVERLAP_PRICE / k, crumb, min(max_rules, RULES_PER_CLUSTER * k))
