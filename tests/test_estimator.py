import re
from html import escape

import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from cubt_core import CUBT, DataError
from cubt_core.study.models import m1


def expected_failures(estimator):
    reason = "The adaptive method counts the repeats of a finely measured row once, but heeds its weight."
    return {"check_sample_weight_equivalence_on_dense_data": reason} if estimator.method == "adaptive" else {}


@parametrize_with_checks([CUBT(), CUBT(method="paper")], expected_failed_checks=expected_failures)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("method", ["paper", "adaptive"])
def test_in_a_pipeline(method):
    frame, _ = m1()
    pipeline = make_pipeline(StandardScaler(), CUBT(4, method=method))
    assert pipeline.fit_predict(frame).tolist() == pipeline.predict(frame).tolist()


def test_a_random_state_seeds_the_fit(tmp_path):
    models = [CUBT(random_state=np.random.RandomState(seed)).fit(m1()[0]) for seed in (1, 1, 2)]
    for at, model in enumerate(models):
        model.save(tmp_path / str(at))
    first, again, other = (CUBT.load(tmp_path / str(at)).random_state for at in range(3))
    assert first == again != other


def test_half_a_character_is_refused():
    named = pd.DataFrame([[1], [2]], columns=pd.Index(["a\ud800"], dtype=object))
    for frame in (named, pd.DataFrame({"a": pd.Series(["b\ud800", "c"], dtype=object)})):
        with pytest.raises(DataError, match="lone surrogate"):
            CUBT().fit(frame)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"n_clusters": 0}, "n_clusters must be a whole number from 1"),
        ({"minsize": 2.5}, "minsize must be a whole number"),
        ({"delta": float("nan")}, "delta must be a number from 0 to 1"),
        ({"method": "best"}, "method must be one of"),
        ({"n_clusters": 2, "eta": 1}, "Give only one"),
        ({"n_clusters": 5, "max_rules": 3}, "need at least as many rules"),
    ],
)
def test_bad_settings_are_named(settings, cause):
    with pytest.raises(DataError, match=cause):
        CUBT(**settings).fit(m1()[0])


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"mindev": 0.9}, "Lower mindev"),
        ({"minsize": 999}, "Lower minsize"),
        ({"epsilon": 99}, "Lower epsilon"),
        ({"eta": 99}, "Lower eta"),
    ],
)
@pytest.mark.parametrize("method", ["paper", "adaptive"])
def test_a_single_cluster_says_what_to_move(method, settings, advice):
    model = CUBT(method=method, **settings).fit(m1()[0])
    assert model.n_clusters_ == 1
    assert advice in model.notes_[0]


def test_a_notebook_shows_the_clusters_and_the_tree_and_asks_for_nothing():
    frame = pd.DataFrame({"<img src=x>": [1.0, 2, 3, 21, 22, 23]})
    assert "cubt-card" not in CUBT(2)._repr_mimebundle_()["text/html"]
    model = CUBT(2).fit(frame)
    page = model._repr_mimebundle_()["text/html"]
    assert page == model._repr_html_() and page.count(">50%<") == 2 + 2 and page.count("<svg") == 1  # cards and leaves
    assert all(escape(rule.replace("<=", "≤")) in page for rule in model.rules()["rule"])
    assert not re.search(r"<(script|link|img|iframe)|href=|url\(|@import", page)
