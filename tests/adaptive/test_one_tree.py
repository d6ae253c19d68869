"""The adaptive method's answer is the grown tree, pruned and joined, and each slider acts on it as the paper says."""

from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.cluster.hierarchy import linkage

from cubt_core import CUBT
from cubt_core.adaptive.ward import join_by_ward
from cubt_core.columns.dataset import Dataset
from cubt_core.model.settings import Settings
from cubt_core.pipeline import Pipeline
from cubt_core.profiles.agreement import rows_moved
from cubt_core.replay import stops
from cubt_core.replay.replay import Replay
from tests.support.tables import customers


def table(seed, has_groups, size=200):
    frame = customers(seed, size)
    if has_groups:
        rng = np.random.default_rng(seed)
        group = rng.integers(3, size=size)
        frame = frame.assign(age=rng.normal(25 + 20 * group, 4), rooms=rng.normal(2 + 2 * (group % 2), 0.4))
    return frame


def dissimilarity(points, one, other, delta):
    """The definition in docs/methods.md, one row at a time."""

    def facing_mean(own, across):
        centre = points[across].mean(axis=0)
        nearest_first = sorted(own, key=lambda row: np.linalg.norm(points[row] - centre))
        return points[nearest_first[: max(1, int(delta * len(own) + 1e-9))]].mean(axis=0)

    square = ((facing_mean(one, other) - facing_mean(other, one)) ** 2).sum()
    deviance = ((points - points.mean(axis=0)) ** 2).sum()
    return np.sqrt(square * len(one) * len(other) / (len(one) + len(other)) / deviance)


def pruned_leaves(fit, node, rows):
    """Recursively, from the grown tree alone."""
    branch = fit.growth.tree.branches.get(node)
    if branch is None:
        return [list(rows)]
    left = branch.split.goes_left(fit.matrix.values[rows, branch.split.column])
    leaves = pruned_leaves(fit, branch.left, rows[left]) + pruned_leaves(fit, branch.right, rows[~left])
    if len(leaves) == 2 and dissimilarity(fit.space.matrix.points, *leaves, fit.delta) <= fit.settings.epsilon:
        return [list(rows)]
    return leaves


@settings(max_examples=30)
@given(
    seed=st.integers(0, 99),
    has_groups=st.booleans(),
    minsize=st.sampled_from([None, 6, 30]),
    mindev=st.sampled_from([None, 0.005, 0.02]),
    delta=st.sampled_from([None, 0.1, 0.5]),
    epsilon=st.sampled_from([0, 0.05, 0.15]),
    eta=st.sampled_from([None, 0.1, 0.3]),
)
def test_the_answer_is_the_grown_tree_pruned_and_joined(seed, has_groups, **sliders):
    pipeline = Pipeline(Dataset.from_frame(table(seed, has_groups)))
    usual, fit = pipeline.fit(Settings()), pipeline.fit(Settings(**sliders))
    points, grown = fit.space.matrix.points, fit.growth.tree
    assert np.array_equal(points, usual.space.matrix.points)  # no slider moves a row

    def deviance(rows):
        return ((points[rows] - points[rows].mean(axis=0)) ** 2).sum()

    rows_at = dict(grown.descend(fit.matrix.values))
    for node, branch in grown.branches.items():
        gain = deviance(rows_at[node]) - deviance(rows_at[branch.left]) - deviance(rows_at[branch.right])
        assert gain / deviance(rows_at[0]) >= fit.settings.mindev - 1e-9
    assert min(len(rows_at[leaf]) for leaf in grown.leaves) >= fit.settings.minsize

    groups = pruned_leaves(fit, 0, np.arange(len(points)))
    while len(groups) > (usual.tree.n_clusters if sliders["eta"] is None else 1):
        height, one, other = min((dissimilarity(points, *pair, fit.delta), *pair) for pair in combinations(groups, 2))
        if sliders["eta"] is not None and height >= sliders["eta"]:
            break
        groups = [group for group in groups if group not in (one, other)] + [one + other]
    clusters = [np.flatnonzero(fit.labels == cluster).tolist() for cluster in range(fit.tree.n_clusters)]
    assert sorted(map(sorted, groups)) == sorted(clusters)
    assert all(grown.branches[node] == branch for node, branch in fit.tree.branches.items())


def test_at_a_delta_of_one_the_join_is_wards_method():
    points = np.random.default_rng(0).normal(size=(40, 3))
    heights = join_by_ward(points, np.arange(40), delta=1).heights
    np.testing.assert_allclose(heights * np.sqrt(2 * 40 * points.var(axis=0).sum()), linkage(points, "ward")[:, 2])


@pytest.mark.parametrize("has_groups", [False, True])
@pytest.mark.parametrize("k", [None, 2, 6])
def test_the_defaults_that_the_sliders_show_give_the_same_tree(has_groups, k):
    pipeline = Pipeline(Dataset.from_frame(table(1, has_groups, 500)))
    fit = pipeline.fit(Settings(k))
    again = pipeline.fit(fit.settings)
    assert None not in (fit.settings.minsize, fit.settings.mindev, fit.settings.delta)
    assert again.tree == fit.tree and again.growth.mindev == fit.settings.mindev
    assert len(Replay(fit, pipeline.dissimilarities(fit))) <= 40


@pytest.mark.parametrize("seed", range(3))
def test_most_notches_move_some_row(seed):
    pipeline = Pipeline(Dataset.from_frame(customers(seed, 1_000)))
    fit = pipeline.fit(Settings())
    method = pipeline.method(fit.chosen)
    offered = {
        "minsize": stops.minsize_stops(method, fit.chosen, 1_000),
        "mindev": stops.mindev_stops(method, fit.chosen, 1_000),
        "epsilon": stops.epsilon_stops(fit.growth.tree, pipeline.dissimilarities(fit)),
        "eta": stops.eta_stops(fit),
        "delta": stops.DELTA_STOPS,
    }
    for name, values in offered.items():
        start = Settings(mindev=0) if name == "delta" else Settings()
        labels = [pipeline.fit(replace(start, **{name: value})).labels for value in values]
        moved = [rows_moved(one, other) > 0 for one, other in pairwise(labels)]
        assert len(moved) >= 3 and (any(moved) if name == "delta" else np.mean(moved) >= 0.5), name


def test_a_lower_mindev_follows_a_slanted_border_more_closely():
    rng = np.random.default_rng(0)
    groups = np.repeat([0, 1], 400)
    points = rng.normal(size=(800, 1)) * [3, 3] + rng.normal(0, 0.3, (800, 2)) + np.outer(groups, [2, -2])
    models = [CUBT(2, minsize=1, mindev=mindev).fit(points) for mindev in (0.2, 0.02, 0.001)]
    errors = [rows_moved(groups, model.labels_) for model in models]
    assert errors[0] > errors[1] > errors[2] and errors[2] <= 4
    assert models[0].n_leaves_ < models[1].n_leaves_ < models[2].n_leaves_


def test_groups_in_many_columns_get_few_rules_and_an_honest_verdict():
    rng = np.random.default_rng(0)
    groups, answers = rng.integers(4, size=1_500), rng.integers(5, size=(1_500, 80))
    is_favoured = (rng.random((4, 80)) < 0.5)[groups] & (rng.random(answers.shape) < 0.6)
    answers = np.where(is_favoured, rng.integers(5, size=(4, 80))[groups], answers)
    model = CUBT().fit(pd.DataFrame(np.array(list("vwxyz"))[answers]))
    assert model.n_clusters_ == 4 and model.n_leaves_ <= 13
    # The groups lie far apart, but so few rules cannot keep them apart.
    assert model.structure_ == "overlap" and "outside their group" in model.notes_[0]


def test_the_defaults_of_release_0_2_are_not_taken_for_choices():
    old = Settings(minsize=5, mindev=0.0, delta=0.2, scale="auto")
    assert old.without_old_defaults() == Settings(scale="auto")
    for chosen in (replace(old, delta=0.5), replace(old, minsize=50), replace(old, method="paper")):
        assert chosen.without_old_defaults() == chosen
