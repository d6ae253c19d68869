"""Columns that say one thing count once, and the verdict is about the clusters that are shown."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import adjusted_rand_score

from cubt_core import CUBT, read_table
from cubt_core.cli import main
from cubt_core.columns.dataset import Dataset
from cubt_core.model.settings import Settings
from cubt_core.pipeline import Pipeline
from cubt_core.profiles.notes import all_notes
from tests.support.paths import CASES
from tests.support.tables import case, fit_of


def counted_once(fit):
    """Gives the sets of columns that the notes say count once."""
    return [note.columns for note in all_notes(fit) if note.is_joint]


def spread(frame):
    """The total variance of the scaled columns, to which each adds about 1."""
    return Pipeline(Dataset.from_frame(frame)).fit(Settings()).matrix.points.var(axis=0).sum()


def cloud(seed=0, size=800):
    rng = np.random.default_rng(seed)
    towns = rng.integers(12, size=size)
    columns = {"age": rng.uniform(18, 80, size).round(), "spend": rng.lognormal(5, 0.5, size).round(2)}
    return pd.DataFrame(columns).assign(town=[f"town {town}" for town in towns])


def town_number(frame):
    return frame["town"].str[5:].astype(int)


def with_a_mistake(cells):
    return cells.mask(cells.index == 7, cells[cells != cells[7]].iloc[0])


REPEATS = {
    "a copy": lambda frame: frame["spend"],
    "another unit": lambda frame: (frame["spend"] * 0.85).round(),
    "a logarithm": lambda frame: np.log(frame["spend"]),
    "the other way round": lambda frame: 2026 - frame["age"],
    "a code beside its name": lambda frame: "T" + (town_number(frame) * 7 % 12).astype(str),
    "a numeric code": lambda frame: town_number(frame) * 7 % 12,
    "a code with one mistake": lambda frame: with_a_mistake("T" + town_number(frame).astype(str)),
    "bins": lambda frame: pd.cut(frame["age"], [0, 30, 45, 60, 99]).astype(str),
    "a threshold": lambda frame: frame["spend"] > 150,
    "a county": lambda frame: "county " + (town_number(frame) % 3).astype(str),
}


@pytest.mark.parametrize("kind", REPEATS)
def test_a_repeat_makes_no_groups_and_is_reported(kind):
    frame = cloud()
    fit = fit_of(frame.assign(again=REPEATS[kind](frame)))
    (family,) = counted_once(fit)
    assert "again" in family and fit.verdict.structure == "continuum"
    assert spread(frame.assign(again=REPEATS[kind](frame))) == pytest.approx(spread(frame), rel=0.01)


@pytest.mark.parametrize("drop_first", [False, True])
@pytest.mark.parametrize("dtype", [int, bool])
def test_dummies_are_one_category(drop_first, dtype):
    frame = cloud().assign(town=lambda frame: town_number(frame) % 4)
    fit = fit_of(pd.get_dummies(frame, columns=["town"], drop_first=drop_first, dtype=dtype))
    (family,) = counted_once(fit)
    assert family == [f"town_{number}" for number in range(drop_first, 4)] and fit.verdict.structure == "continuum"


@pytest.mark.parametrize("size", [12, 60, 2_000])
def test_columns_that_are_merely_related_all_count(size):
    rng = np.random.default_rng(size)
    wealth = rng.normal(size=size)
    frame = pd.DataFrame({name: wealth + rng.normal(0, 0.4, size) for name in ("income", "spend")})
    frame["owner"] = wealth + rng.normal(size=size) > 0
    frame[["claimed", "fined"]] = rng.random((size, 2)) < 0.03
    frame["shop"] = rng.choice(list("abcde"), size)
    assert not counted_once(fit_of(frame.sort_values(["owner", "shop"])))


def test_a_column_with_a_weight_of_its_own_counts():
    frame = cloud().assign(again=REPEATS["a county"])
    fit = fit_of(frame, n_clusters=3, weights={"again": 9})
    assert adjusted_rand_score(frame["again"], fit.labels) == 1 and not counted_once(fit)


@settings(max_examples=25)
@given(st.integers(0, 999), st.integers(2, 4), st.integers(2, 5), st.sampled_from(["a", "b", "c", "kind", "dummies"]))
def test_a_copy_or_dummies_change_no_cluster_among_clear_groups(seed, k, n_levels, change):
    rng = np.random.default_rng(seed)
    groups = np.repeat(np.arange(k), 70)
    centres = 10 * np.column_stack([rng.permutation(k) for _ in range(3)])
    frame = pd.DataFrame(rng.normal(centres[groups]), columns=["a", "b", "c"])
    frame["kind"] = rng.choice(list("vwxyz")[:n_levels], len(frame))
    changed = pd.get_dummies(frame) if change == "dummies" else frame.assign(copy=frame[change])
    before, after = CUBT().fit_predict(frame), CUBT().fit_predict(changed)
    assert adjusted_rand_score(before, after) == adjusted_rand_score(groups, after) == 1


@pytest.mark.parametrize("name", ["code_name", "one_hot"])
def test_the_cases_give_what_their_plain_twins_give(name):
    model, twin = CUBT().fit(case(name)), CUBT().fit(case(f"{name}_ref"))
    assert model.labels_.tolist() == twin.labels_.tolist() and np.bincount(model.labels_).tolist() == [100] * 3
    assert len(counted_once(fit_of(case(name)))) == 1 and model.structure_ == "gaps"


@pytest.mark.parametrize("k", [None, 2, 3, 6])
def test_no_gaps_are_claimed_in_uniform_columns(k):
    assert CUBT(k).fit(case("false_gaps")).structure_ == "continuum"


def test_noise_makes_no_stray_rule():
    rules = CUBT().fit(case("stray_rules")).rules()
    assert rules["rows"].tolist() == [30, 60, 60] and not rules["rule"].str.contains("orders").any()


def test_stacked_ratings_are_two_groups():
    assert np.bincount(CUBT().fit_predict(case("stacked_ratings"))).tolist() == [18, 18]


def test_our_own_labels_are_set_aside(tmp_path):
    table = read_table(CASES / "own_labels.csv")
    assert "cluster" not in table.features and any("earlier clustering): “cluster”" in note for note in table.notes)
    assert main(["fit", str(CASES / "own_labels.csv"), "--labels", str(tmp_path / "again.csv")]) == 0
    assert list(read_table(tmp_path / "again.csv").features) == ["visits", "spend", "tenure_months"]


def test_the_verdict_follows_the_clusters_and_not_the_table():
    frame = case("code_name_ref")
    assert [CUBT(k).fit(frame).structure_ for k in (2, 3, 5)] == ["gaps", "gaps", "continuum"]
    assert CUBT(2, minsize=140).fit(frame).structure_ == "continuum"  # no such border can lie in a gap
    assert CUBT(3, method="paper").fit(frame).structure_ is None


def test_flags_that_mark_groups_are_no_dummies():
    rng = np.random.default_rng(0)
    groups = rng.integers(4, size=1_200)
    bought = (groups[:, None] == np.arange(20) // 5) & (rng.random((1_200, 20)) < 0.6)
    fit = fit_of(pd.DataFrame(bought).add_prefix("product "), n_clusters=4)
    assert not counted_once(fit) and adjusted_rand_score(groups, fit.labels) > 0.7


def test_rare_flags_that_never_meet_by_luck_are_no_dummies():
    flags = np.random.default_rng(0).random((1_500, 60)) < 0.01
    assert not counted_once(fit_of(pd.DataFrame(flags).add_prefix("flag ")))


@pytest.mark.parametrize("empty", [0.0, np.nan])
def test_columns_that_are_empty_in_the_same_rows_are_no_copies(empty):
    frame, rng = cloud(size=2_000), np.random.default_rng(1)
    has_loan = rng.random(2_000) < 0.04
    frame["debt"], frame["rate"] = (np.where(has_loan, rng.uniform(1, 9, 2_000), empty) for _ in range(2))
    assert not counted_once(fit_of(frame))


@pytest.mark.parametrize("kind", REPEATS)
def test_a_few_missing_cells_hide_no_repeat(kind):
    frame = cloud().assign(again=REPEATS[kind])
    fit = fit_of(frame.mask(np.random.default_rng(1).random(frame.shape) < 0.03))
    (family,) = counted_once(fit)
    assert "again" in family and fit.verdict.structure == "continuum"


def test_a_column_is_no_repeat_of_one_that_only_some_rows_have():
    frame = cloud().assign(work=np.random.default_rng(1).choice(["employed"] * 18 + ["retired", "student"], 800))
    frame["spend"] = frame["spend"].where(frame["work"] == "employed")
    assert not counted_once(fit_of(frame))


def test_the_advice_names_the_setting_that_is_in_the_way():
    rng = np.random.default_rng(0)
    points = np.vstack([rng.normal(centre, 1, (size, 2)) for centre, size in ((0, 300), (30, 300), (60, 600))])
    assert not any("lower mindev" in note for note in CUBT(3, minsize=400).fit(points).notes_)
    assert "at 1 leaf, to keep to 1 rule" in " ".join(CUBT(max_rules=1).fit(points).notes_)
    assert not any("to keep to" in note for note in CUBT(3, mindev=0, minsize=1, max_rules=3).fit(points).notes_)
