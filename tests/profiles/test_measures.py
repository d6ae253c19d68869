"""The measures of a fit, against pandas and scikit-learn."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import calinski_harabasz_score
from sklearn.tree import DecisionTreeClassifier

from cubt_core.profiles.agreement import agreement, misclassification_error
from cubt_core.profiles.answers import Answers
from cubt_core.profiles.importance import importances
from cubt_core.profiles.traits import typical_rows
from cubt_core.profiles.trust import quality, stability
from tests.support.tables import fit_of, four_corners


def test_means_leave_out_missing_cells():
    shoppers = four_corners()
    gappy = shoppers.mask(np.random.default_rng(1).random(shoppers.shape) < 0.1)
    fit = fit_of(gappy, n_clusters=4)
    np.testing.assert_allclose(
        Answers.of(fit.data, fit.labels, 4)[1].means(), gappy["spending"].groupby(fit.labels).mean()
    )
    assert gappy.iloc[typical_rows(fit, 0)].notna().all(axis=None)
    assert (fit.labels[typical_rows(fit, 0)] == 0).all()


def test_importances_equal_those_of_the_same_supervised_tree():
    shoppers = four_corners()
    fit = fit_of(shoppers)
    expected = DecisionTreeClassifier().fit(shoppers, fit.labels).feature_importances_
    np.testing.assert_allclose(importances(fit.model), expected)


def test_deviance_explained_matches_the_variance_ratio():
    shoppers = four_corners()
    labels = fit_of(shoppers).labels
    explained = quality(shoppers.to_numpy(), labels).explained
    assert explained / (1 - explained) * (220 - 4) / 3 == pytest.approx(calinski_harabasz_score(shoppers, labels))


def test_stability_tells_groups_from_noise():
    shoppers = four_corners()
    noise = fit_of(pd.DataFrame(np.random.default_rng(0).normal(size=(150, 6))), n_clusters=5)
    assert stability(fit_of(shoppers), print).min() > 0.95
    assert stability(noise, print).mean() < 0.6


@pytest.mark.parametrize("seed", range(5))
def test_misclassification_error_is_the_best_permutation(seed):
    known, found = np.random.default_rng(seed).integers(0, [[3], [4]], (2, 30))
    expected = min(np.mean(known != np.array(order)[found]) for order in permutations(range(4)))
    assert misclassification_error(known, found) == pytest.approx(expected)


def test_rows_with_no_known_label_are_counted_apart():
    scores = agreement(pd.Series(["a", "a", None, "b"]), np.array([1, 1, 1, 0]))
    assert (scores.ari, scores.error, scores.unlabelled, scores.table.to_numpy().tolist()) == (
        1,
        0,
        1,
        [[0, 2], [1, 0]],
    )
