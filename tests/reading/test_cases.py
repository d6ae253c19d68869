"""Faults that users have met in similar tools, one small file each."""

import csv
import xml.etree.ElementTree as ET

import numpy as np
import pygraphviz
import pytest

from cubt_core import CUBT, read_table
from cubt_core.cli import main
from cubt_core.notes import Kind
from cubt_core.plots.tree.dot import tree_dot
from cubt_core.plots.tree.drawing import whole_svg
from tests.support.files import notes_on
from tests.support.paths import CASES, PENGUINS

both_methods = pytest.mark.parametrize("method", ["paper", "adaptive"])


def sizes(model):
    return np.bincount(model.labels_).tolist()


@both_methods
def test_graphviz_names(method):
    model = CUBT(4, method=method).fit(read_table(CASES / "graphviz_names.csv").features)
    assert sizes(model) == [4] * 4
    ours = ET.fromstring(whole_svg(model._picture))
    by_graphviz = ET.fromstring(pygraphviz.AGraph(string=tree_dot(model._model)).draw(format="svg", prog="dot"))
    for name in ["R&D <share>", 'screen 15"', "cost\\"]:
        assert name in [text.text for text in ours.iterfind(".//{*}text")]
        assert any(text.text.startswith(f"{name} ") for text in by_graphviz.iterfind(".//{*}text"))


def test_dollar_names():
    rules = " ".join(CUBT(3).fit(read_table(CASES / "dollar_names.csv").features).rules()["rule"])
    assert "Income ($)" in rules


def test_duplicate_headers(tmp_path):
    table = read_table(CASES / "duplicate_headers.csv")
    assert list(table.frame) == ["score", "score_2", "score.1", "cluster"]
    assert notes_on(CASES / "duplicate_headers.csv")[0].columns == ["score_2"]
    assert main(["fit", str(CASES / "duplicate_headers.csv"), "--labels", str(tmp_path / "out.csv")]) == 0
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [row["cluster"] for row in rows] == ["old_x", "old_y"] * 6
    assert rows[0]["cluster_2"] != rows[-1]["cluster_2"]


@both_methods
def test_tiny_thresholds(method):
    model = CUBT(2, method=method).fit(read_table(CASES / "tiny_thresholds.csv").features)
    assert model.rules().to_numpy().tolist() == [
        [0, "leak_rate <= 0.000003", 6],
        [1, "leak_rate > 0.000003", 6],
    ]


@both_methods
def test_constant_columns(method):
    table = read_table(CASES / "constant_columns.csv")
    assert list(table.features) == ["visits", "spend"]
    (note,) = notes_on(CASES / "constant_columns.csv")
    assert (note.kind, note.columns) == (Kind.LEFT_OUT, ["tax_rate", "notes"])
    assert sizes(CUBT(method=method).fit(table.features)) == [6, 6]


@both_methods
def test_identifiers(method):
    features = read_table(CASES / "identifiers.csv").features
    assert list(features) == ["items", "paid"]
    assert CUBT(2, method=method).fit_predict(features).tolist() == [0, 1] * 6
    switched = read_table(CASES / "identifiers.csv", roles={"order_id": "number", "depot_id": "category"})
    assert [str(kind) for kind in switched.features.dtypes] == ["int64", "category", "int64", "int64"]


def test_decimal_comma():
    frame = read_table(CASES / "decimal_comma.csv").frame
    assert (frame["masse"].sum(), frame["prix"].sum()) == pytest.approx((11.081, 10292))


def test_mixed_cells():
    table = read_table(CASES / "mixed_cells.xlsx")
    assert (table.frame["2023"].sum(), table.frame["2024"].sum(), table.frame.isna().sum().sum()) == (
        378,
        537,
        1,
    )
    note = notes_on(CASES / "mixed_cells.xlsx")[0]
    assert (note.columns, note.facts["cells"], note.facts["examples"].texts) == (["2024"], "1 cell", ("pending",))


def test_na_is_a_value():
    frame = read_table(CASES / "na_is_a_value.csv").frame
    assert (frame["region"] == "NA").sum() == (frame["discount"] == "None").sum() == 6
    assert frame.isna().sum().sum() == 1
    assert read_table(PENGUINS).frame["sex"].isna().sum() == 11


@both_methods
def test_one_feature(method):
    model = CUBT(method=method).fit(read_table(CASES / "one_feature.csv").features)
    assert model.rules().to_numpy().tolist() == [[0, "depth <= 30", 6], [1, "depth > 30", 6]]
    assert model.notes_ == ["Real gaps separate these clusters."] * (method == "adaptive")


@both_methods
def test_three_rows(method):
    model = CUBT(4, method=method).fit(read_table(CASES / "three_rows.csv").features)
    assert model.n_clusters_ == 3
    assert "Only 3 clusters of the 4 asked for: the table has only 3 different rows." in model.notes_


def test_all_rows_equal(capsys):
    assert main(["fit", str(CASES / "all_rows_equal.csv")]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "Nothing varies" in line
