from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from cubt_core.columns.dataset import Dataset
from cubt_core.model.settings import Settings
from cubt_core.pipeline import Pipeline
from cubt_core.replay.replay import Replay
from cubt_core.replay.workings import gain_curves, sibling_sides
from cubt_core.study.models import m1
from pages.parts.stages.lessons import LESSONS, start_lesson
from pages.parts.state.workspace import Workspace


def replay_of(pipeline, settings):
    fit = pipeline.fit(settings)
    return Replay(fit, pipeline.dissimilarities(fit))


def colours(replay, step):
    return step.tree.by_leaf(step.shades, step.tree.apply(replay.fit.matrix.values))


@pytest.fixture(params=["paper", "adaptive"])
def method(request):
    return request.param


@pytest.mark.parametrize("stop", [{}, {"n_clusters": 6}, {"n_clusters": 1}, {"eta": 0.2}, {"minsize": 999}])
def test_a_replay_ends_in_the_fitted_model_and_keeps_its_colours(method, stop):
    frame, _ = m1(0.25, size=30)
    replay = replay_of(Pipeline(Dataset.from_frame(frame)), Settings(method=method, epsilon=0.2, **stop))
    fit, steps = replay.fit, [replay[position] for position in range(len(replay))]
    assert steps[-1].tree == fit.tree
    assert colours(replay, steps[-1]).tolist() == fit.labels.tolist()
    for before, after in pairwise(steps):
        old, new = colours(replay, before), colours(replay, after)
        changed = old != new
        if after.kind in ("split", "merge") or before.kind == "prune":  # a pruning step still shows its cut
            assert len(set(zip(old[changed], new[changed], strict=True))) == 1, after.sentence
        else:
            assert not changed.any(), after.sentence


def test_the_workings_show_the_numbers_that_decided(method):
    frame = m1()[0].assign(side=lambda table: pd.cut(table["x1"], 3).astype(str))
    replay = replay_of(Pipeline(Dataset.from_frame(frame)), Settings(method=method, mindev=0.005))
    growth = replay.fit.growth
    for node in growth.tree.branches:
        curve = gain_curves(replay.fit, node)[0]
        assert curve.gains[curve.marked] == pytest.approx(growth.gains[node])
        if method == "paper":
            means = [side.distances[: side.share].mean() for side in sibling_sides(replay.fit, node)]
            assert max(means) == pytest.approx(replay.dissimilarities[node])
        else:  # at δ = 1, merging two siblings brings back just what their split gained
            assert replay.dissimilarities[node] ** 2 == pytest.approx(growth.gains[node])


def lesson(name):
    workspace = Workspace()
    start_lesson(workspace, name)
    return workspace.document


@pytest.mark.parametrize("name", LESSONS)
def test_every_stage_has_work_in_every_lesson(name):
    document = lesson(name)
    replay = replay_of(document.analysis.pipeline(document.recipe), document.settings)
    assert {"split", "prune", "merge"} <= set(replay.kinds)
    assert min(replay.fit.model.cluster_sizes) > 1


def test_the_lessons_show_what_they_say():
    sliced = lesson("sliced").fit()
    first_cut = sliced.growth.tree.branches[0].split.goes_left(sliced.data.values[120:, 0])
    assert 0.25 < first_cut.mean() < 0.75
    assert sliced.model.cluster_sizes == [60, 60, 60] and len(np.unique(sliced.labels[120:])) == 1
    assert lesson("jobs").fit().model.cluster_sizes == [13, 8, 3, 2]
    strays = lesson("delta")
    assert strays.fit().tree.n_clusters == 3
    strays.change(delta=0.0)
    assert strays.fit().tree.n_clusters == 2
