import numpy as np
import pandas as pd
import pytest

from cubt_core import CUBT, DataError

pytestmark = pytest.mark.parametrize("method", ["paper", "adaptive"])


def two_groups(size=100):
    rng = np.random.default_rng(0)
    group = np.repeat([0, 1], size)
    return pd.DataFrame({"a": rng.normal(8 * group), "b": rng.normal(8 * group)}), group


def test_levels_split_as_sets_by_name(method):
    frame = pd.DataFrame({"island": ["Biscoe", "Cay", "Dream", "Elba"] * 20})
    frame["wet"] = frame["island"].isin(["Biscoe", "Dream"])
    model = CUBT(2, method=method).fit(frame)
    assert set(model.rules()["rule"]) == {"island in {Biscoe, Dream}", "island in {Cay, Elba}"}


def test_rare_levels_do_not_take_over(method):
    frame, group = two_groups()
    frame["kind"] = ["rare" if row % 70 == 0 else "usual" for row in range(200)]
    assert CUBT(2, method=method, scale="standard").fit_predict(frame).tolist() == group.tolist()


def test_missing_cells_and_new_levels_follow_the_stand_in(method):
    frame = pd.DataFrame({"size": [1.0, 2, 3, None, 2, 50, 51]})
    model = CUBT(2, method=method).fit(frame)
    assert model.rules()["rule"].tolist() == ["(size <= 30 or missing)", "size > 30"]
    assert model.labels_.tolist() == [0, 0, 0, 0, 0, 1, 1]
    model = CUBT(2, method=method).fit(pd.DataFrame({"pet": ["cat"] * 4 + ["dog"] * 8}))
    assert len(set(model.predict(pd.DataFrame({"pet": ["dog", "emu", None]})))) == 1


def test_predict_matches_columns_by_name(method):
    frame, _ = two_groups()
    model = CUBT(2, method=method).fit(frame)
    assert model.predict(frame[["b", "a"]].assign(extra="x")).tolist() == model.labels_.tolist()
    with pytest.raises(DataError, match="The model needs"):
        model.predict(frame.add_suffix("_new"))


def test_dates_are_cut_at_whole_days(method):
    days = pd.to_datetime(["2020-01-01", "2020-01-02", "2020-01-03", "2020-03-01", "2020-03-02", "2020-03-03"])
    assert CUBT(2, method=method).fit(pd.DataFrame({"day": days})).rules()["rule"][0] == "day <= 2020-02-01"


def test_infinities_are_reported(method):
    with pytest.raises(DataError, match="“a” holds 1 infinite value"):
        CUBT(method=method).fit(pd.DataFrame({"a": [1, np.inf, 3]}))
