import json
import os
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cubt_core import CUBT, DataError, __version__
from cubt_core.study.models import m1

# Kept for good: whatever was saved as version 1 must always open.
VERSION_1 = Path(__file__).parents[1] / "promises/model-v1.json"
ROWS = pd.DataFrame(
    {
        "spend": [None, 20, 20.5, 3, 3],
        "plan": ["pro", "new", "basic", None, "basic"],
        "member": [True, True, False, False, None],
        "store": [1, 2, 2, 1, 2],
        "joined": ["2020-09-15", "2020-01-01", "2020-01-01", "2020-09-16", "2022-01-01"],
    }
)


def test_version_1_opens_whole(tmp_path):
    model = CUBT.load(VERSION_1)
    assert model.predict(ROWS).tolist() == [0, 2, 3, 5, 6]
    assert (model.n_clusters_, model.n_leaves_, model.method, model.rules()["rows"].sum()) == (7, 10, "paper", 24)
    model.save(tmp_path / "again.json")
    expected = json.loads(VERSION_1.read_text()) | {"version": 4, "written_by": f"cubt {__version__}"}
    expected["settings"] |= {"min_share": None, "weights": None, "aim": 0}
    added = {"ordered": False, "whole": False, "flag": False, "spelling": {}}
    expected["columns"] = [column | added for column in expected["columns"]]
    assert json.loads((tmp_path / "again.json").read_text()) == expected


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 5', "newer"),
        ("cubt-model", "other", "not a CUBT model"),
        ("]\n}", "", "cut short"),
        ('"left": 1,', '"left": 0,', "do not form a tree"),
        ('"rows": 24', '"rows": 25', "do not add up"),
        ('"cut": 20.0', '"cut": NaN', "not valid JSON"),
        ('"cut": 20.0', '"cut": "20"', "damaged at"),
        ('"spend"', '"sp\\ud800nd"', "lone surrogate"),
        ('"true"', '"1); DROP TABLE t"', "yes/no level"),
    ],
)
def test_damage_is_named(tmp_path, old, new, cause):
    (tmp_path / "model.json").write_text(VERSION_1.read_text().replace(old, new))
    with pytest.raises(DataError, match=cause):
        CUBT.load(tmp_path / "model.json")


@settings(max_examples=150)
@given(data=st.data(), value=st.sampled_from([None, -1, 0, 1, 2.0, 3, 1e300, "x", [], [0], {}, True]))
def test_any_edit_gives_a_working_model_or_a_data_error(data, value, tmp_path):
    content = json.loads(VERSION_1.read_text())
    holder = data.draw(st.sampled_from([content, content["settings"], *content["columns"], *content["nodes"]]))
    holder[data.draw(st.sampled_from(sorted(holder)))] = value
    (tmp_path / "model.json").write_text(json.dumps(content))
    try:
        model = CUBT.load(tmp_path / "model.json")
        labels = model.predict(ROWS)
    except DataError:
        return
    assert set(labels) <= set(model.rules()["cluster"])
    assert model.to_sql().count("WHEN") == model.n_leaves_


def chain(n_leaves):
    """A model whose every split peels off one leaf."""
    nodes = []
    for at in range(n_leaves - 1):
        split = {"rows": n_leaves - at, "column": 0, "cut": at, "left": 2 * at + 1, "right": 2 * at + 2}
        nodes += [split, {"rows": 1, "cluster": at % 2}]
    return json.loads(VERSION_1.read_text()) | {"names": [], "nodes": [*nodes, {"rows": 1, "cluster": 0}]}


def test_the_deepest_tree_of_a_fit_opens_and_a_deeper_one_is_refused(tmp_path):
    (tmp_path / "deep.json").write_text(json.dumps(chain(1_000)))
    assert CUBT.load(tmp_path / "deep.json").predict(pd.DataFrame({"spend": [996.5, 998]})).tolist() == [1, 0]
    (tmp_path / "deep.json").write_text(json.dumps(chain(2_001)))
    with pytest.raises(DataError, match="4,001 nodes; the limit is 4,000"):
        CUBT.load(tmp_path / "deep.json")


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "model.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(DataError, match="No space left"):
        CUBT(2).fit(m1()[0]).save(tmp_path / "model.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
