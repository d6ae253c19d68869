import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from scipy.spatial.distance import cdist

from cubt_core import CUBT
from cubt_core.columns import components, matrix
from cubt_core.columns.dataset import Dataset
from cubt_core.model.settings import Settings
from cubt_core.notes import Kind, of_kind
from cubt_core.pipeline import Pipeline
from cubt_core.plots.partition import MAX_POINTS, rows_to_draw
from cubt_core.profiles.notes import all_notes
from cubt_core.stages.batches import BatchSearch
from cubt_core.stages.dissimilarity import leaf_distances
from cubt_core.stages.splitting import best_split
from cubt_core.study.models import m1
from tests.support.agreement import fitted
from tests.support.tables import fit_of


@pytest.mark.parametrize(("method", "k"), [("adaptive", None), ("adaptive", 4), ("paper", 4)])
def test_a_sample_still_finds_half_a_per_cent(method, k):
    rng = np.random.default_rng(1)
    groups = rng.choice(4, 150_000, p=[0.5, 0.3, 0.195, 0.005])
    points = rng.normal(size=(len(groups), 5)) + 14 * np.eye(5)[groups]
    model = CUBT(k, method=method).fit(points)
    assert model.n_clusters_ == 4
    assert pd.crosstab(groups, model.labels_, normalize="index").max(axis=1).min() > 0.98
    assert (model.predict(points) == model.labels_).all()
    assert model.rules()["rows"].sum() == 150_000
    assert any("seeded sample" in note for note in model.notes_)
    drawn = rows_to_draw(model.labels_)
    assert len(drawn) <= MAX_POINTS and np.bincount(model.labels_[drawn]).min() >= 60


@pytest.mark.parametrize(("method", "cap"), [("adaptive", 250), ("paper", 1_000)])
def test_extreme_settings_meet_a_cap(method, cap):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(1_500, 2)))
    fit = fit_of(frame, n_clusters=3, method=method, minsize=1, mindev=0)
    assert len(fit.growth.tree.leaves) == cap and "cap" in fit.growth.stops.values()
    assert any(f"{cap:,}" in note.sentence() for note in of_kind(all_notes(fit), Kind.FIT))


@pytest.mark.parametrize(("width", "repeats"), [(2, False), (6, False), (6, True)])
def test_threaded_distances_are_the_plain_ones(width, repeats):
    points = np.random.default_rng(0).normal(size=(10_000, width))
    points[-1] = points[0] + 1e-7 if repeats else points[-1]
    leaf_of = np.repeat(np.arange(6), [2_500, 2_500, 2_400, 50, 50, 2_500])
    table = leaf_distances(points, leaf_of)
    for leaf in (0, 3, 5):
        np.testing.assert_allclose(table[leaf], cdist(points, points[leaf_of == leaf]).min(axis=1), rtol=1e-11)


def test_distances_that_are_kept_from_earlier_settings_are_the_plain_ones():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(600, 4)))
    pipeline = Pipeline(Dataset.from_frame(frame))
    for minsize in (30, 40, 25, 400, 10, 12):
        settings = Settings(method="paper", minsize=minsize)
        kept, fresh = pipeline.fit(settings).joining, Pipeline(pipeline.data).fit(settings).joining
        assert kept.pairs == fresh.pairs
        np.testing.assert_allclose(kept.between_leaves, fresh.between_leaves, rtol=1e-11)


@given(case=fitted())
def test_searching_nodes_together_finds_each_one_s_own_split(case):
    data = Dataset.from_frame(case[1])
    rows = np.arange(len(data))
    built = matrix.build_matrix(data, "standard", rows)
    nodes = [rows, rows[:1], rows[::2], rows[-2:], rows[len(rows) // 3 :]]
    for some, quick in zip(nodes, BatchSearch(built).best_splits(nodes), strict=True):
        plain = best_split(built, some)
        assert (quick and quick.split) == (plain and plain.split)
        assert not plain or quick.gain == pytest.approx(plain.gain, rel=1e-9)


def test_condensed_categories_keep_their_groups_and_weight():
    rng = np.random.default_rng(0)
    groups = rng.integers(0, 3, 600)
    own = [np.where(rng.random(600) < 0.7, rng.permutation(9)[groups], rng.integers(0, 9, 600)) for _ in range(30)]
    data = Dataset.from_frame(pd.DataFrame(np.transpose(own)).astype("category"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(components, "_KEPT_CELLS", 2 * 600 * 30)
        whole, small = (matrix.build_matrix(data, "auto", np.arange(600), max_cells=most) for most in (10**9, 0))
    assert (small.points.shape[1], small.points.var(axis=0).sum()) == (
        60,
        pytest.approx(whole.points.var(axis=0).sum(), rel=0.01),
    )
    centres = np.array([small.points[groups == group].mean(axis=0) for group in range(3)])
    assert (cdist(small.points, centres).argmin(axis=1) == groups).all()


@pytest.mark.parametrize("has_groups", [False, True])
def test_a_slider_gives_what_a_fresh_fit_does(has_groups):
    points = np.random.default_rng(0).normal(size=(1_200, 4)) + 9 * has_groups * np.eye(4)[np.arange(1_200) % 3]
    pipeline = Pipeline(Dataset.from_frame(pd.DataFrame(points)))
    for change in ({}, {"minsize": 60}, {"mindev": 0.01, "n_clusters": 5}, {"epsilon": 0.5}, {}):
        assert pipeline.fit(Settings(**change)).labels.tolist() == CUBT(**change).fit(points).labels_.tolist()


@pytest.mark.parametrize(
    ("change", "stages"),
    [
        ({"n_clusters": 3}, set()),
        ({"eta": 0.2}, set()),
        ({"delta": 0.5}, {"Joining"}),
        ({"epsilon": 0.1}, {"Measuring siblings", "Joining"}),
    ],
)
def test_a_setting_reruns_only_what_follows_it(change, stages):
    ran = []
    pipeline = Pipeline(Dataset.from_frame(m1()[0]), ran.append)
    pipeline.fit(Settings(method="paper"))
    ran.clear()
    pipeline.fit(Settings(method="paper", **change))
    assert set(ran) - {"Labelling rows"} == stages


def test_working_in_blocks_changes_nothing(monkeypatch):
    frame, _ = m1(0.3)
    whole = CUBT(6, method="paper").fit(frame).rules()
    monkeypatch.setattr("cubt_core.stages.splitting._BLOCK", 14)
    monkeypatch.setattr("cubt_core.stages.join._LARGE", 3)
    assert CUBT(6, method="paper").fit(frame).rules().equals(whole)
