from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import calinski_harabasz_score
from sklearn.tree import DecisionTreeClassifier

from cubt_core.columns.dataset import Dataset
from cubt_core.model.settings import Settings
from cubt_core.naming.names import suggested_names
from cubt_core.pipeline import Pipeline
from cubt_core.profiles.agreement import agreement, misclassification_error
from cubt_core.profiles.answers import Answers
from cubt_core.profiles.importance import importances
from cubt_core.profiles.traits import traits, typical_rows
from cubt_core.profiles.trust import quality, stability
from cubt_core.replay.surrogates import surrogates
from cubt_core.replay.why import moves
from cubt_core.study.models import m3


def fit_of(frame, k=None):
    return Pipeline(Dataset.from_frame(frame)).fit(Settings(k))


def names_of(fit):
    return suggested_names(fit.model, traits(Answers.of(fit.data, fit.labels, fit.tree.n_clusters)))


@pytest.fixture(scope="module")
def shoppers():
    rng = np.random.default_rng(0)
    centres = np.repeat([[20, 20], [20, 80], [90, 20], [90, 80]], [40, 50, 60, 70], axis=0)
    return pd.DataFrame(rng.normal(centres, 4), columns=["income (k$)", "spending"])


def test_names_say_what_marks_a_cluster(shoppers):
    fit = fit_of(shoppers)
    name = names_of(fit)[fit.labels[100]]
    assert sorted(name.lower().split(", ")) == ["high income", "low spending"]
    rings = fit_of(m3()[0])
    assert len(set(names_of(rings))) == 2


def test_means_leave_out_missing_cells(shoppers):
    gappy = shoppers.mask(np.random.default_rng(1).random(shoppers.shape) < 0.1)
    fit = fit_of(gappy, 4)
    np.testing.assert_allclose(
        Answers.of(fit.data, fit.labels, 4)[1].means(), gappy["spending"].groupby(fit.labels).mean()
    )
    assert gappy.iloc[typical_rows(fit, 0)].notna().all(axis=None)
    assert (fit.labels[typical_rows(fit, 0)] == 0).all()


def test_importances_equal_those_of_the_same_supervised_tree(shoppers):
    fit = fit_of(shoppers)
    expected = DecisionTreeClassifier().fit(shoppers, fit.labels).feature_importances_
    np.testing.assert_allclose(importances(fit.model), expected)


def test_a_mirrored_column_stands_in(shoppers):
    found = surrogates(fit_of(shoppers.assign(thrift=-shoppers["spending"]), 4))
    assert found.iloc[0].tolist()[:4] == ["spending <= 50", "thrift > -50", 220, 1.0]


def test_deviance_explained_matches_the_variance_ratio(shoppers):
    labels = fit_of(shoppers).labels
    explained = quality(shoppers.to_numpy(), labels).explained
    assert explained / (1 - explained) * (220 - 4) / 3 == pytest.approx(calinski_harabasz_score(shoppers, labels))


def test_stability_tells_groups_from_noise(shoppers):
    noise = fit_of(pd.DataFrame(np.random.default_rng(0).normal(size=(150, 6))), 5)
    assert stability(fit_of(shoppers), print).min() > 0.95
    assert stability(noise, print).mean() < 0.6


def test_the_nearest_cut_really_moves_the_row(shoppers):
    fit = fit_of(shoppers)
    nearest = moves(fit, np.array([20.0, 45.0]))[0]
    assert (nearest.column, nearest.change) == (1, "> 50")
    assert nearest.cluster == fit.tree.predict(np.array([[20.0, 50.001]]))[0] == fit.labels[40]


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


def test_names_tell_low_from_high_on_a_long_tail():
    amounts = np.random.default_rng(0).lognormal(np.repeat([0, 4, 8], [100, 100, 10]), 0.3)
    fit = Pipeline(Dataset.from_frame(pd.DataFrame({"gdp": amounts}))).fit(Settings(3, scale="log"))
    assert names_of(fit) == ("Low gdp", "Fairly high gdp", "High gdp")
