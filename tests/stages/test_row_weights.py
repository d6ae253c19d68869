"""Row weights: in the fit, in the figures, and in next month's comparison."""

import io
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.stats.proportion import proportion_confint
from statsmodels.stats.weightstats import DescrStatsW

from cubt_core import CUBT, DataError, read_table
from cubt_core.analysis.inputs import FileAnalysis
from cubt_core.analysis.recipe import FitChoices, Recipe
from tests.support import method_oracle
from tests.support.calls import run

SURVEY = Path(__file__).parents[1] / "cases/survey_weight.csv"
METHODS = ["paper", "adaptive"]


def shoppers(n_rows=300, seed=0):
    rng = np.random.default_rng(seed)
    group = rng.integers(0, 3, n_rows)
    frame = pd.DataFrame(
        {"age": rng.normal(25 + 15 * group, 6).round(), "spend": rng.lognormal(3 + group % 2, 0.8).round(2)}
    )
    frame["plan"] = rng.choice(["basic", "plus", "pro"], n_rows)
    return frame.mask(rng.random(frame.shape) < 0.05), rng.lognormal(group / 2, 0.5)


@settings(max_examples=30)
@given(seed=st.integers(0, 9_999), delta=st.sampled_from([0.2, 0.5, 1.0]), k=st.sampled_from([None, 2, 3]))
def test_whole_weights_equal_repeated_rows_in_the_oracle(seed, delta, k):
    rng = np.random.default_rng(seed)
    table = rng.integers(0, 12, (12, 2)).astype(float)
    weights = rng.permutation([0, 1, 4, *rng.integers(0, 4, 9)])
    chosen = {"minsize": 5, "mindev": 0.01, "delta": delta, "n_clusters": k}
    labels = CUBT(method="paper", **chosen).fit(table, sample_weight=weights).labels_
    expected = method_oracle.labels(np.repeat(table, weights, axis=0), **chosen)
    assert pd.factorize(np.repeat(labels, weights))[0].tolist() == pd.factorize(np.array(expected))[0].tolist()


def test_whole_weights_equal_repeated_rows_with_categories_gaps_and_scaling():
    frame, _ = shoppers(80)
    weights = np.random.default_rng(0).integers(0, 5, 80)
    weighted = CUBT(3, method="paper", scale="auto").fit(frame, sample_weight=weights)
    repeated = CUBT(3, method="paper", scale="auto").fit(frame.loc[frame.index.repeat(weights)])
    assert set(weighted.rules()["rule"]) == set(repeated.rules()["rule"])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("weight", [1, 3, 0.37])
def test_equal_weights_change_nothing(method, weight):
    frame, _ = shoppers()
    assert (
        CUBT(method=method)
        .fit(frame, sample_weight=np.full(300, weight))
        .rules()
        .equals(CUBT(method=method).fit(frame).rules())
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("is_even", [True, False])
def test_rows_of_weight_0_shape_nothing_and_get_a_label(method, is_even):
    frame, weights = shoppers()
    weights = np.ones(300) if is_even else weights
    wild = pd.DataFrame({"age": np.linspace(200.5, 900, 150), "spend": np.nan, "plan": "staff"})
    with_wild = CUBT(3, method=method).fit(pd.concat([wild, frame]), sample_weight=np.r_[np.zeros(150), weights])
    without = CUBT(3, method=method).fit(frame, sample_weight=weights)
    assert with_wild.labels_[150:].tolist() == without.labels_.tolist() and len(with_wild.labels_) == 450
    assert set(with_wild.rules()["rule"]) == set(without.rules()["rule"])


@pytest.mark.parametrize("method", METHODS)
def test_weights_move_the_cuts(method):
    frame = pd.DataFrame({"x": np.arange(1_000.0)})
    weights = np.exp(-frame["x"] / 100)
    model = CUBT(2, method=method, mindev=0.5, scale="none").fit(frame, sample_weight=weights)
    assert 140 <= np.sum(model.labels_ == 0) <= 170  # the best cut of an exponential is at 1.59 times its mean


def test_copies_made_for_weights_are_not_taken_for_groups():
    for seed in range(5):
        rng = np.random.default_rng(seed)
        assert CUBT().fit(rng.normal(size=(300, 3)), sample_weight=rng.integers(1, 9, 300)).structure_ == "continuum"


@pytest.mark.parametrize(
    ("bad", "message"), [(-1, "“w” is negative in 1 row"), (np.nan, "“w” is missing"), (np.inf, "“w”")]
)
def test_bad_weights_are_refused_by_name(bad, message):
    frame, weights = shoppers()
    weights[7] = bad
    with pytest.raises(DataError, match=message):
        CUBT().fit(frame, sample_weight=pd.Series(weights, name="w"))


def test_figures_agree_with_statsmodels():
    frame, weights = shoppers()
    frame = frame.assign(w=weights, left=(np.arange(300) % 7 < 2).astype(int), visits=np.arange(300) % 11)
    analysis = FileAnalysis(frame.to_csv(index=False).encode())
    rates = analysis.description(Recipe(fit=FitChoices(columns=("age", "spend"), row_weight="w", outcome="left")))
    means = analysis.description(Recipe(fit=FitChoices(columns=("age", "spend"), row_weight="w", outcome="visits")))
    traits = {trait.label: trait for trait in rates.traits}
    for cluster, rows in frame.groupby(rates.fit.labels):
        assert rates.fit.model.shares[cluster] == pytest.approx(rows["w"].sum() / weights.sum())
        for name, label in (("age", "age"), ("spend", "spend")):
            known = rows.dropna(subset=name)
            stats = DescrStatsW(known[name], known["w"])
            expected = stats.mean if traits[label].measure == "mean" else stats.quantile(0.5, return_pandas=False)[0]
            assert traits[label].values[cluster] == pytest.approx(expected)
        known = rows.dropna(subset="plan")
        assert traits["plan: pro"].values[cluster] == pytest.approx(
            np.average(known["plan"] == "pro", weights=known["w"])
        )

        effective = rows["w"].sum() ** 2 / (rows["w"] ** 2).sum()
        rate = np.average(rows["left"], weights=rows["w"])
        wilson = proportion_confint(rate * effective, effective, method="wilson")
        assert (rates.outcome.low[cluster], rates.outcome.high[cluster]) == pytest.approx(wilson, abs=1e-4)
        student = DescrStatsW(rows["visits"], rows["w"] * effective / rows["w"].sum()).tconfint_mean()
        assert (means.outcome.low[cluster], means.outcome.high[cluster]) == pytest.approx(student)


def test_a_profile_is_weighted_in_memory_and_in_an_engine():
    frame, weights = shoppers()
    frame["w"] = weights
    model = CUBT(2).fit(frame, sample_weight="w")
    known = frame.dropna(subset="age")
    in_memory = model.profile(frame)
    assert in_memory.query("column == 'age'")["overall"].tolist() == pytest.approx(
        [np.average(known["age"], weights=known["w"])] * 2
    )
    pd.testing.assert_frame_equal(model.profile(duckdb.from_df(frame)), in_memory)


def test_a_survey_from_the_offer_to_next_months_comparison(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "add: --row-weight pspwght" in run("fit", str(SURVEY))
    run("fit", str(SURVEY), "--row-weight", "pspwght", "--model", "model.json", "--python", "fit.py")
    rules = CUBT.load("model.json").rules()
    assert not rules["rule"].str.contains("w").any()
    clusters = rules.groupby("cluster").sum()
    assert clusters["rows"].tolist() == pytest.approx([150, 150], abs=3)
    assert sorted(clusters["weighted_share"]) == pytest.approx([0.35, 0.65], abs=0.015)
    script = {}
    exec(Path("fit.py").read_text(), script)
    assert script["model"].rules().equals(rules)

    assert "moved by more than 0.0 points" in run("predict", "model.json", str(SURVEY), "--labels", "out.csv")
    survey = pd.read_csv(SURVEY)
    survey.assign(pspwght=1 / survey["pspwght"]).to_csv("other.csv", index=False)
    assert "That is more than chance" in run("predict", "model.json", "other.csv", "--labels", "out.csv")
    survey.drop(columns="pspwght").to_csv("plain.csv", index=False)
    assert "this file lacks “pspwght”" in run("predict", "model.json", "plain.csv", "--labels", "out.csv")


@pytest.mark.parametrize(
    ("name", "mean", "is_weight"),
    [
        ("weight", 1, True),
        ("WT_FINAL", 1, True),
        ("Gewicht", 1, True),
        ("sampling_weight", 1_500, True),
        ("PERWT", 100, True),
        ("weight", 72, False),
        ("wt", 3.2, False),
        ("Weight (kg)", 1, False),
        ("birth_weight", 1, False),
        ("height", 1, False),
    ],
)
def test_a_survey_weight_is_told_from_a_bodys(name, mean, is_weight):
    values = np.random.default_rng(0).gamma(5, size=200)
    text = pd.DataFrame({"n": np.arange(200) % 7, name: values * mean / values.mean()}).to_csv(index=False)
    assert (read_table(io.BytesIO(text.encode())).roles[name] == "weight") == is_weight
