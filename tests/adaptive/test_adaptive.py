import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from sklearn.datasets import load_wine
from sklearn.metrics import adjusted_rand_score

from benchmarks import shapes
from cubt_core import CUBT
from cubt_core.columns.dataset import Dataset
from cubt_core.model.settings import Settings
from cubt_core.notes import Kind, Remedy, of_kind
from cubt_core.pipeline import Pipeline
from cubt_core.profiles.agreement import rows_moved
from cubt_core.profiles.notes import all_notes
from cubt_core.stages.method import Verdict
from cubt_core.study.models import ROWS, m1
from tests.support.tables import fit_of

SHAPES = {name: (points, groups) for name, points, groups in shapes.grouped_shapes(1)}


@pytest.mark.parametrize(
    "name", ["moons", "circles", "spirals", "many", "unequal sizes", "tiny", "one column", "ratings"]
)
def test_real_groups_are_found_unasked(name):
    points, groups = SHAPES[name]
    model = CUBT(scale="none").fit(points)
    assert model.n_clusters_ == groups.max() + 1
    # On ratings in six columns, the last few per cent would take nine more rules of a handful of rows each.
    assert adjusted_rand_score(groups, model.labels_) > (0.93 if name == "ratings" else 0.95)
    assert model.structure_ == "gaps"


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row.title)
def test_the_papers_models(row):
    frame, groups = row.draw(0)
    assert adjusted_rand_score(groups, CUBT(minsize=1).fit_predict(frame)) > 0.98
    # By default, a stray row or two get no rule of their own.
    assert rows_moved(groups, CUBT().fit_predict(frame)) <= max(2, 0.005 * len(groups))


def test_noise_is_never_called_gaps_and_hardly_ever_groups():
    verdicts = [CUBT().fit(points).structure_ for _, points in shapes.structureless(0) if len(points) <= 500]
    # A test for valleys has false alarms. benchmarks/quality.py measures how many.
    assert "gaps" not in verdicts and verdicts.count("overlap") <= 1


def test_a_random_category_is_no_gap():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"a": rng.normal(size=400), "b": rng.normal(size=400), "sex": rng.choice(["f", "m"], 400)})
    assert "No real gaps" in CUBT().fit(frame).notes_[0]


def test_long_tails_give_usable_segments_where_the_published_method_gives_a_lump():
    spend = np.random.default_rng(0).lognormal(sigma=1, size=(600, 4))
    assert np.bincount(CUBT().fit_predict(spend)).max() <= 0.8 * 600
    lump = fit_of(pd.DataFrame(spend), n_clusters=3, method="paper")
    assert max(lump.model.shares) >= 0.9 and all_notes(lump)[0].remedy is Remedy.ADAPTIVE_METHOD


@pytest.mark.parametrize("limit", [2, 3, 5, 8])
def test_max_rules_holds_and_keeps_every_cluster(limit):
    model = CUBT(2, max_rules=limit).fit(SHAPES["spirals"][0])
    assert (model.n_clusters_, model.n_leaves_ <= limit) == (2, True)


def test_no_setting_looks_for_groups_again():
    stages = []
    pipeline = Pipeline(Dataset.from_frame(m1()[0]), stages.append)
    pipeline.fit(Settings())
    assert pipeline.fit(Settings(7)).tree.n_clusters == 7
    pipeline.fit(Settings(minsize=30, mindev=0.1, delta=0.5, epsilon=0.1, eta=0.2))
    assert stages.count("Looking for groups") == 1


@settings(max_examples=150)
@given(
    arrays(float, st.tuples(st.integers(1, 60), st.integers(1, 3)), elements=st.integers(0, 9), fill=st.nothing()),
    st.none() | st.integers(1, 6),
    st.integers(1, 12),
)
def test_promises_on_any_small_table(table, k, minsize):
    model = CUBT(k, minsize=minsize).fit(table)
    assert (
        model.labels_.tolist() == model.predict(table).tolist() == CUBT(k, minsize=minsize).fit_predict(table).tolist()
    )
    assert sorted(set(model.labels_)) == list(range(model.n_clusters_))
    if k:
        assert model.n_clusters_ == min(k, len(np.unique(table, axis=0)))
    elif model.n_clusters_ > 1:
        assert np.bincount(model.labels_).min() >= minsize


def three_blobs(size, seed):
    groups = np.repeat([0, 1, 2], size)
    return np.random.default_rng(seed).normal(np.array([[0, 0], [10, 0], [5, 9]])[groups]), groups


@pytest.mark.parametrize("seed", range(3))
def test_filled_in_cells_and_repeated_rows_are_no_groups(seed):
    rng = np.random.default_rng(seed)
    noise = rng.normal(size=(400, 2))
    blank_rows = np.vstack([noise, np.full((20, 2), np.nan)])
    for table in (np.where(rng.random(noise.shape) < 0.2, np.nan, noise), blank_rows, np.repeat(noise[:60], 5, axis=0)):
        assert fit_of(pd.DataFrame(table)).verdict == Verdict("continuum", n_groups=1)
    points, groups = three_blobs(20, seed)
    assert adjusted_rand_score(np.repeat(groups, 8), CUBT().fit_predict(np.repeat(points, 8, axis=0))) == 1


@pytest.mark.parametrize("k", [None, 3])
def test_one_wild_value_does_not_steer_the_clusters(k):
    points, groups = three_blobs(100, 0)
    points[0, 0] = 9999
    fit = fit_of(pd.DataFrame(points).add_prefix("x"), n_clusters=k)
    assert adjusted_rand_score(groups, fit.labels) > 0.97
    assert [(note.columns, note.facts) for note in of_kind(all_notes(fit), Kind.FIT)] == [(["x0"], {"rows": "1 row"})]


def test_the_verdict_is_about_the_rules_that_were_kept():
    assert CUBT().fit(SHAPES["circles"][0]).structure_ == "gaps"
    model = CUBT(max_rules=2).fit(SHAPES["circles"][0])
    assert model.structure_ == "continuum" and "cut through a group" in model.notes_[0]


def test_distant_values_in_two_columns_are_real_groups():
    model = CUBT().fit(np.repeat([[0, 0], [0, 1], [1, 0], [100, 100], [100, 101], [101, 100]], 17, axis=0))
    assert (model.n_clusters_, model.structure_) == (2, "gaps")


def test_no_note_contradicts_the_result():
    points, _ = three_blobs(200, 0)
    assert "as large as you asked for" in CUBT(min_share=0.4).fit(points).notes_[0]
    points[:12, 0] = 99_999
    fit = fit_of(pd.DataFrame(points))
    assert 12 in np.bincount(fit.labels) and not any(note.columns for note in all_notes(fit))


def test_size_limits_give_way_gently():
    points = np.random.default_rng(0).lognormal(size=(50, 4))
    assert np.bincount(CUBT(5, minsize=11).fit_predict(points)).min() >= 5
    assert np.bincount(CUBT().fit_predict([[0]] * 970 + [[1]] * 30)).tolist() == [970, 30]


def test_neither_names_nor_an_arrays_column_order_change_a_label():
    wine = load_wine().data
    expected = CUBT().fit_predict(wine).tolist()
    assert CUBT().fit_predict(wine[:, ::-1]).tolist() == expected
    assert CUBT().fit_predict(pd.DataFrame(wine, columns=list("zyxwvutsrqpon"))).tolist() == expected
