"""What an analyst's table must give: the "Clusters" cases, and the kinds of column behind them."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import adjusted_rand_score

from cubt_core import CUBT, DataError, read_table
from cubt_core.adaptive.cuts import round_numbers
from cubt_core.columns.dataset import Dataset
from cubt_core.model.settings import Settings
from cubt_core.naming.names import suggested_names
from cubt_core.pipeline import Pipeline
from cubt_core.profiles.answers import Answers
from cubt_core.profiles.notes import all_notes
from cubt_core.profiles.traits import traits
from cubt_core.stages.method import Verdict
from tests.support.paths import ROOT
from tests.support.tables import AGREEMENT, case, customers, fit_of


def shares(model):
    return np.bincount(model.labels_) / len(model.labels_)


def test_a_rare_flag_is_no_gap():
    model = CUBT().fit(case("rare_flag"))
    assert fit_of(case("rare_flag")).verdict == Verdict("continuum", n_groups=1)
    assert shares(model).max() <= 0.7 and not model.rules()["rule"].str.contains("refunded").any()


@pytest.mark.parametrize("options", [{}, {"n_clusters": 8}, {"method": "paper", "scale": "auto", "n_clusters": 5}])
def test_a_flag_gives_the_same_labels_however_it_is_spelt(options):
    digits = case("flag_01")
    expected = CUBT(**options).fit_predict(digits).tolist()
    words = digits["has_pet"].map({0: "no", 1: "Yes"})
    for frame in (case("flag_words"), digits.astype({"has_pet": bool}), digits.assign(has_pet=words)):
        assert CUBT(**options).fit_predict(frame).tolist() == expected


def test_the_bulk_of_a_long_tail_is_divided():
    assert shares(CUBT().fit(case("rfm_tail"))).max() <= 0.7


@pytest.mark.parametrize("method", ["adaptive", "paper"])
@pytest.mark.parametrize("read", [case, lambda name: pd.read_csv(ROOT / f"tests/cases/{name}.csv")])
def test_answers_are_cut_between_neighbours(method, read):
    model = CUBT(8, method=method).fit(read("likert_words"))
    for condition in " and ".join(model.rules()["rule"]).split(" and "):
        answers = condition.split(" ", 2)[2].strip("{}").split(", ")
        assert ", ".join(answers) in ", ".join(AGREEMENT) and set(answers) <= set(AGREEMENT)


def test_one_answer_in_ninety_names_nothing():
    frame = case("skipped_questions")
    fit = Pipeline(Dataset.from_frame(frame)).fit(Settings())
    (cluster,) = set(fit.labels[frame["Rode the ferry?"] == "No"])
    assert fit.model.cluster_sizes[cluster] == 90
    found = traits(Answers.of(fit.data, fit.labels, fit.tree.n_clusters))
    assert "food" not in suggested_names(fit.model, found)[cluster].lower()
    assert {trait.cell(cluster) for trait in found if trait.column.name == "Food"} == {"89 of 90 unanswered"}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["flag", "codes", "uneven codes", "runs of codes", "tail", "mostly zero"])
def test_one_odd_column_is_never_a_gap(kind, seed):
    rng = np.random.default_rng(seed)
    odd = {
        "flag": rng.random(600) < 0.3,
        "codes": rng.integers(1, 4, 600),
        "uneven codes": rng.choice([1, 2, 3, 99], 600),
        "tail": rng.pareto(1, 600),
        "mostly zero": (rng.random(600) < 0.25) * rng.lognormal(5, 0.5, 600),
        "runs of codes": rng.choice([1, 2, 3, 4, 5, 98, 99], 600),
    }[kind]
    frame = pd.DataFrame(rng.normal(size=(600, 2)), columns=["a", "b"]).assign(odd=odd)
    assert fit_of(frame).verdict == Verdict("continuum", n_groups=1)


def test_a_few_outliers_are_reported_and_are_no_cluster():
    points = np.random.default_rng(0).normal(size=(600, 3))
    points[:5] += 40
    fit = fit_of(pd.DataFrame(points).add_prefix("x"))
    assert min(fit.model.shares) >= 0.04 and max(fit.model.shares) <= 0.7
    note = all_notes(fit)[-1]
    assert (note.columns, note.facts) == (["x0", "x1", "x2"], {"rows": "5 rows"})


@pytest.mark.parametrize("columns", [2, 6])
def test_a_real_group_of_one_per_cent_is_found_and_the_rest_is_divided(columns):
    points = np.random.default_rng(0).normal(size=(2_000, columns))
    points[:20, 0] += 14
    fit = fit_of(pd.DataFrame(points))
    assert np.flatnonzero(fit.labels == fit.labels[0]).tolist() == list(range(20))
    assert max(fit.model.shares) <= 0.7
    assert (fit.verdict.structure, fit.verdict.n_groups, fit.verdict.has_main_group) == ("continuum", 2, True)
    assert "1 smaller group apart" in all_notes(fit)[0].sentence()


def test_overlapping_stretched_groups_are_found_and_called_so():
    rng = np.random.default_rng(0)
    groups = np.repeat([0, 1], 500)
    points = rng.normal(size=(1_000, 1)) * [0, 3, 3, 3] + rng.normal(size=(1_000, 4)) + np.outer(groups, [3.6, 0, 0, 0])
    model = CUBT().fit(points)
    assert adjusted_rand_score(groups, model.labels_) > 0.8
    assert model.structure_ == "overlap" and model.n_leaves_ <= 4


def test_a_continuum_is_one_rule_per_cluster_and_each_k_splits_one():
    pipeline = Pipeline(Dataset.from_frame(customers(0)))
    fits = [pipeline.fit(Settings(k)) for k in range(2, 9)]
    assert [len(fit.tree.leaves) for fit in fits] == list(range(2, 9))
    for coarse, fine in pairwise(fits):
        assert len(set(zip(coarse.labels, fine.labels, strict=True))) == fine.tree.n_clusters


def test_rules_are_written_as_people_write_them():
    def rules(**columns):
        return CUBT(2).fit(pd.DataFrame(columns)).rules()["rule"].tolist()

    assert rules(Complain=[0, 1] * 20) == ["Complain = 0", "Complain = 1"]
    assert rules(visits=[19, 20, 21, 22] * 10) == ["visits <= 20", "visits > 20"]
    assert rules(Contract=["Monthly", "Two year"] * 20) == ["Contract is Monthly", "Contract is Two year"]
    assert rules(plan=["cash and card", "not paid"] * 20) == ['plan is "cash and card"', 'plan is "not paid"']
    assert rules(income=np.random.default_rng(0).normal(50_400, 9_000, 2_000)) == ["income <= 50000", "income > 50000"]


def test_round_numbers_come_roundest_first():
    assert list(dict.fromkeys(round_numbers(0.347, 0.9)))[:6] == [0, 0.5, 0.3, 0.4, 0.35, 0.34]


@settings(max_examples=12)
@given(st.integers(0, 99), st.none() | st.integers(2, 6), st.booleans(), st.randoms())
def test_the_order_of_the_columns_changes_nothing(seed, k, has_groups, random):
    frame = customers(seed, 200)
    if has_groups:
        frame["age"] = np.random.default_rng(seed).normal(np.repeat([30, 60], 100), 4)
    one, other = CUBT(k).fit(frame), CUBT(k).fit(frame[random.sample(list(frame), frame.shape[1])])
    assert one.labels_.tolist() == other.labels_.tolist() and one.rules().equals(other.rules())


@settings(max_examples=25)
@given(st.integers(0, 99), st.none() | st.integers(2, 4), st.sampled_from([0.05, 0.1, 0.2]), st.booleans())
def test_no_cluster_is_under_min_share(seed, k, share, has_groups):
    rng = np.random.default_rng(seed)
    points = rng.lognormal(size=(300, 2)) + has_groups * 30 * np.repeat([[0, 0], [1, 0], [0, 1]], [200, 85, 15], axis=0)
    model = CUBT(k, min_share=share).fit(points)
    assert shares(model).min() >= share and model.n_clusters_ == (k or model.n_clusters_) > 1


def test_min_share_holds_for_the_whole_of_a_sampled_table():
    assert shares(CUBT(4, min_share=0.22).fit(np.random.default_rng(0).lognormal(size=(30_000, 1)))).min() >= 0.22


@pytest.mark.parametrize(
    ("options", "cause"), [({"n_clusters": 4}, "cannot each hold"), ({"method": "paper"}, "belongs to the adaptive")]
)
def test_an_impossible_min_share_is_refused(options, cause):
    with pytest.raises(DataError, match=cause):
        CUBT(min_share=0.3, **options).fit(customers(0))


def test_the_samples():
    penguins = read_table(ROOT / "assets/penguins.csv").features
    species = penguins.pop("species")
    for seed in range(3):
        assert adjusted_rand_score(species, CUBT(3, random_state=seed).fit_predict(penguins)) > 0.85
    iris = read_table(ROOT / "assets/iris.csv").features
    species = iris.pop("species")
    model = CUBT(3).fit(iris)
    assert model.n_leaves_ <= 5 and adjusted_rand_score(species, model.labels_) > 0.85


def test_raising_minsize_never_grows_more_leaves_nor_explodes_the_rules():
    penguins = read_table(ROOT / "assets/penguins.csv").features.drop(columns="species")
    pipeline = Pipeline(Dataset.from_frame(penguins))
    fits = [pipeline.fit(Settings(3, minsize=size)) for size in (1, 5, 10, 20, 50, 70, 100, 150, 200, 344)]
    grown = [len(fit.growth.tree.leaves) for fit in fits]
    assert grown == sorted(grown, reverse=True) and grown[-1] == 3
    assert all(fit.tree.n_clusters == 3 and len(fit.tree.leaves) <= 6 for fit in fits)


@pytest.mark.parametrize("wild", [[1e3] * 4, [-1e6, 1e6] * 6])
def test_wild_rows_do_not_decide_the_published_methods_first_cut(wild):
    groups = np.repeat([0, 1], 150)
    points = np.random.default_rng(0).normal(6 * groups[:, None], 1, (300, 2))
    points[: len(wild), 0] = wild

    def smaller_side(scale):
        fit = Pipeline(Dataset.from_frame(pd.DataFrame(points))).fit(Settings(method="paper", scale=scale))
        return min(fit.growth.tree.sizes[1], fit.growth.tree.sizes[2])

    assert smaller_side("none") <= len(wild) and smaller_side("auto") >= 140


def test_clusters_past_the_real_groups_are_compact():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"size": rng.normal(np.repeat([0, 50], 100)), "paid": rng.random(200) < 0.5})
    assert adjusted_rand_score((frame["size"] > 25) * 2 + frame["paid"], CUBT(4).fit_predict(frame)) == 1


def test_a_level_that_echoes_another_column_gives_way_to_it():
    frame = pd.DataFrame({"Backup": ["Yes", "No", "No internet service"] * 20, "Internet": ["Yes", "Yes", "No"] * 20})
    assert set(CUBT(2).fit(frame).rules()["rule"]) == {"Internet is No", "Internet is Yes"}
