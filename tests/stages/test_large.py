import numpy as np
import pandas as pd
import pytest

from cubt_core import CUBT
from cubt_core.columns.dataset import Dataset
from cubt_core.plots.partition import MAX_POINTS, rows_to_draw
from cubt_core.stages.dissimilarity import dissimilarity
from cubt_core.stages.pipeline import Pipeline
from cubt_core.stages.settings import Settings
from cubt_core.study.models import m1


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


@pytest.mark.parametrize(("method", "cap"), [("adaptive", "500"), ("paper", "1,000")])
def test_extreme_settings_meet_a_cap(method, cap):
    model = CUBT(3, method=method, minsize=1, mindev=0).fit(np.random.default_rng(0).normal(size=(1_500, 2)))
    assert any(f"cap of {cap} leaves" in note for note in model.notes_)


def test_threaded_distances_give_the_plain_dissimilarity():
    frame, _ = m1(0.3, size=3_000)
    fit = Pipeline(Dataset.from_frame(frame)).fit(Settings(4, "paper", mindev=0.02))
    leaf_of = fit.growth.tree.positions(fit.matrix.values)
    points = frame.to_numpy()
    expected = [dissimilarity(points[leaf_of == 0], points[leaf_of == other], 0.2) for other in (1, 2, 3)]
    np.testing.assert_allclose(fit.joining.between_leaves[0, 1:4], expected)


@pytest.mark.parametrize(
    ("change", "stages"),
    [
        ({"n_clusters": 3}, set()),
        ({"eta": 0.2}, set()),
        ({"delta": 0.5}, {"Joining"}),
        ({"epsilon": 0.1}, {"Measuring siblings", "Sorting rows into leaves", "Joining"}),
    ],
)
def test_a_setting_reruns_only_what_follows_it(change, stages):
    ran = []
    pipeline = Pipeline(Dataset.from_frame(m1()[0]), ran.append)
    pipeline.fit(Settings(method="paper"))
    ran.clear()
    pipeline.fit(Settings(method="paper", **change))
    assert set(ran) - {"Clustering", "Labelling rows"} == stages


def test_working_in_blocks_changes_nothing(monkeypatch):
    frame, _ = m1(0.3)
    whole = CUBT(6, method="paper").fit(frame).rules()
    monkeypatch.setattr("cubt_core.stages.splitting._BLOCK", 14)
    monkeypatch.setattr("cubt_core.stages.join._BLOCK", 14)
    assert CUBT(6, method="paper").fit(frame).rules().equals(whole)
