import inspect
import sys
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from cubt_core import CUBT
from cubt_core.columns.decimals import short_cut
from cubt_core.profiles.agreement import misclassification_error
from cubt_core.stages.dissimilarity import leaf_distances, nearest
from cubt_core.stages.splitting import best_levels, centre
from cubt_core.study.models import MODELS
from tests.support import method_oracle


def random_problem(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(2, 26), rng.integers(1, 4)
    table = [rng.normal(size=shape), rng.integers(0, 4, shape), rng.integers(0, 12, shape) / 2][seed % 3]
    if rng.random() < 0.4:
        table = table[rng.integers(0, len(table), len(table))]
    stop = [
        {"n_clusters": int(rng.integers(1, 7))},
        {"eta": rng.choice([0.5, 1.0, 2.0])},
        {"eta_quantile": rng.choice([0.1, 0.25, 0.5])},
        {},
    ][seed % 4]
    return table, stop | {
        "minsize": int(rng.integers(1, 7)),
        "mindev": rng.choice([0, 0.001, 0.02, 0.2]),
        "delta": rng.choice([0.0, 0.2, 0.5, 1.0]),
        "epsilon": rng.choice([0, 0, 0.5, 1.0, 1.5]),
    }


@pytest.mark.parametrize("batch", range(6))
def test_labels_equal_the_literal_method(batch):
    for seed in range(100 * batch, 100 * batch + 100):
        table, settings = random_problem(seed)
        found = CUBT(method="paper", **settings).fit(table).labels_
        assert found.tolist() == method_oracle.labels(table, **settings), (seed, settings)


def test_wide_tables_equal_the_literal_method():
    table = np.random.default_rng(0).integers(0, 3, (8, 70))
    settings = {"minsize": 2, "mindev": 0.01, "delta": 0.2, "n_clusters": 3}
    assert CUBT(method="paper", **settings).fit(table).labels_.tolist() == method_oracle.labels(table, **settings)


@pytest.mark.parametrize(
    ("name", "sigma", "limit"),
    [("M1", sigma, 0.003) for sigma in (0.11, 0.13, 0.15, 0.17, 0.19)]
    + [("M2", sigma, 0.003) for sigma in (0.11, 0.13, 0.15)]
    + [("M3", 0, 0.015), ("M4", 0.03, 0.003), ("M4", 0.05, 0.003)],
)
def test_mean_error_on_the_papers_models(name, sigma, limit):
    errors = []
    for seed in range(100):
        frame, groups = MODELS[name](sigma, seed)
        model = CUBT(groups.max() + 1, method="paper", minsize=10, mindev=0.001, delta=0.2).fit(frame)
        errors.append(misclassification_error(groups, model.labels_))
    assert np.mean(errors) <= limit


def test_european_jobs():
    jobs = pd.read_csv(Path(__file__).parents[2] / "assets/european_jobs.csv", index_col=0)
    model = CUBT(4, method="paper", minsize=1, mindev=0.04).fit(jobs)
    assert np.bincount(model.labels_).tolist() == [13, 8, 3, 2]
    assert set(jobs.index[model.labels_ == 3]) == {"Turkey", "Yugoslavia"}
    assert model.feature_importances_.tolist() == [1] + [0] * 8


@pytest.mark.parametrize("scale", ["none", "standard", "robust"])
@pytest.mark.parametrize(("factor", "offset"), [(1, 4e9), (2.0**-700, 0), (2.0**700, 0)])
def test_offset_and_magnitude_change_nothing(scale, factor, offset):
    table = np.random.default_rng(1).integers(0, 9, (60, 2)).astype(float)
    model = CUBT(4, method="paper", scale=scale)
    assert model.fit_predict(table * factor + offset).tolist() == model.fit_predict(table).tolist()


@pytest.mark.parametrize("scale", ["standard", "robust", "log"])
def test_a_scaling_equals_scaling_by_hand(scale):
    table = np.random.default_rng(2).lognormal(size=(80, 3)) * [1, 30, 900]
    by_hand = {
        "standard": table / table.std(axis=0),
        "robust": table / np.subtract(*np.quantile(table, [0.75, 0.25], axis=0)),
        "log": np.log1p(table) / np.log1p(table).std(axis=0),
    }[scale]
    expected = CUBT(5, method="paper").fit_predict(by_hand)
    assert CUBT(5, method="paper", scale=scale).fit_predict(table).tolist() == expected.tolist()


def test_a_very_deep_tree_needs_no_recursion():
    table = np.diag(np.linspace(2, 1, 130))
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(len(inspect.stack()) + 80)
    try:
        model = CUBT(method="paper", minsize=1, mindev=0, epsilon=0.1, eta=0).fit(table)
        rules = model.rules()
    finally:
        sys.setrecursionlimit(limit)
    assert model.n_clusters_ == 130
    assert rules["rule"].str.count(" and ").max() == 128


@pytest.mark.parametrize("columns", [1, 2, 10])
@pytest.mark.parametrize("apart", [0, 3, 40, 1e9])
def test_the_fast_nearest_search_is_exact(columns, apart):
    rng = np.random.default_rng(3)
    sources, targets = rng.normal(size=(900, columns)), rng.normal(size=(1500, columns))
    targets[700:] += apart
    for others in (targets, targets + apart):
        distances, found = nearest(sources, others)
        np.testing.assert_allclose(distances, cdist(sources, others).min(axis=1), rtol=1e-9)
        np.testing.assert_allclose(np.linalg.norm(sources - others[found], axis=1), distances, rtol=1e-9)


def test_leaf_distances_for_large_and_small_leaves():
    points = np.random.default_rng(4).normal(size=(3000, 6))
    leaf_of = np.digitize(points[:, 0], [-2, -1.5, 0, 2])
    expected = [cdist(points, points[leaf_of == leaf]).min(axis=1) for leaf in range(5)]
    np.testing.assert_allclose(leaf_distances(points, leaf_of), expected)


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2, max_size=2, unique=True))
def test_a_cut_always_parts_its_neighbours(ends):
    low, high = sorted(ends)
    assert low <= short_cut(low, high) < high


@pytest.mark.parametrize(
    ("low", "high", "cut"), [(13, 50, 30), (1.6e-6, 4.1e-6, 3e-6), (-0.4, 0.3, 0), (4e9, 4e9 + 1, 4e9 + 0.5)]
)
def test_cuts_are_short(low, high, cut):
    assert short_cut(low, high) == cut


@pytest.mark.parametrize("seed", range(10))
def test_the_best_set_of_levels_is_found(seed):
    rng = np.random.default_rng(seed)
    codes, points = rng.integers(0, 5, 40).astype(float), rng.normal(size=(40, 3))
    sides = [np.isin(codes, chosen) for size in (1, 2) for chosen in combinations(range(5), size)]
    left_over = min(method_oracle.deviance(points[side]) + method_oracle.deviance(points[~side]) for side in sides)
    assert best_levels(0, codes, centre(points, np.arange(40))).gain == pytest.approx(
        method_oracle.deviance(points) - left_over
    )


def test_the_automatic_stop_keeps_true_groups_that_pruning_left():
    found = [CUBT(method="paper", epsilon=0.3).fit(MODELS["M1"](0.11, seed)[0]).n_clusters_ for seed in range(20)]
    assert found == [4] * 20
