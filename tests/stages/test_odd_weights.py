"""Whatever the row weights, what is printed is true."""

import numpy as np
import pandas as pd
import pytest

from cubt_core import CUBT
from tests.support.calls import run
from tests.support.paths import CASES


def test_a_rule_names_a_level_of_weight_zero_that_it_counts():
    frame = pd.read_csv(CASES / "weightless_level.csv")
    model = CUBT(2).fit(frame[["seg"]], sample_weight=frame["wt"])
    for cluster, rule in zip(model.rules()["cluster"], model.rules()["rule"], strict=True):
        assert set(frame["seg"][model.labels_ == cluster]) == set(rule) & set("ABC")


def test_rows_of_weight_zero_keep_a_flag_and_a_missing_cell_honest():
    frame = pd.DataFrame({"x": [0, 1] * 10 + [7, np.nan]})
    model = CUBT(2).fit(frame, sample_weight=[1] * 20 + [0, 0])
    assert model.rules()["rule"].tolist() == ["(x <= 0 or missing)", "x > 0"]


def test_one_huge_weight_is_named_and_the_rows_are_not_called_equal():
    said = run("fit", CASES / "one_huge_weight.csv", "--row-weight", "wt")
    assert "One row (row 5) outweighs all the rest" in said and "equal" not in said and "1 unweighted one." in said


@pytest.mark.parametrize("factors", [(1e200, 1e200), (1e-200, 1e-200), (1e300, 1e-300)])
def test_the_unit_of_the_weights_does_not_matter(factors, tmp_path):
    frame = pd.read_csv(CASES / "weightless_level.csv").query("wt > 0")
    frame.to_csv(tmp_path / "plain.csv", index=False)
    frame.assign(wt=frame["wt"] * np.where(frame["seg"] == "A", *factors)).to_csv(tmp_path / "odd.csv", index=False)
    said = []
    for fitted in ("odd.csv", "plain.csv"):
        run("fit", tmp_path / fitted, "--row-weight", "wt", "--columns", "x", "--model", tmp_path / "m.json")
        said.append(run("predict", tmp_path / "m.json", tmp_path / "odd.csv", "--labels", tmp_path / "out.csv"))
    assert "nan" not in " ".join(said)
    assert pd.read_csv(tmp_path / "out.csv").groupby("seg")["cluster"].nunique().tolist() == [1, 1]
    if factors[0] == factors[1]:
        assert said[1] == run("predict", tmp_path / "m.json", tmp_path / "plain.csv", "--labels", tmp_path / "out.csv")
