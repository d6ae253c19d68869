import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from cubt_core import CUBT, DataError, read_table
from cubt_core.cli import main

FRAME = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 3)), columns=["a", "b", "c"])


@pytest.mark.parametrize("method", ["paper", "adaptive"])
def test_a_weight_is_a_stretch_by_its_root(method):
    weighed = CUBT(4, method=method, scale="none", weights={"b": 4}).fit(FRAME)
    assert weighed.labels_.tolist() == CUBT(4, method=method, scale="none").fit(FRAME * [1, 2, 1]).labels_.tolist()


@pytest.mark.parametrize("name", FRAME)
def test_weights_steer_the_rules(name):
    at = FRAME.columns.get_loc(name)
    assert CUBT(4, weights={name: 9}).fit(FRAME).feature_importances_[at] > 0.9
    assert CUBT(4, weights={name: 0}).fit(FRAME).feature_importances_[at] == 0


@pytest.mark.parametrize("name", FRAME)
def test_a_weight_decides_between_real_gaps(name):
    sides = np.random.default_rng(1).integers(0, 2, FRAME.shape)
    frame = (FRAME + 12 * sides).assign(c=np.array(["x", "y"])[sides[:, 2]])
    assert CUBT(2, weights={name: 3}).fit(frame).labels_.tolist() == sides[:, FRAME.columns.get_loc(name)].tolist()


def test_weights_survive_the_command_line_and_saving(tmp_path):
    FRAME.to_csv(table := tmp_path / "t.csv", index=False)
    assert main(["fit", str(table), "--weight", "a=3", "b=0.5", "--model", str(tmp_path / "m.json")]) == 0
    loaded, frame = CUBT.load(tmp_path / "m.json"), read_table(table).frame
    assert loaded.weights == {"a": 3, "b": 0.5}
    assert clone(loaded).fit_predict(frame).tolist() == loaded.predict(frame).tolist()
    assert main(["fit", str(table), "--weight", "d=3"]) == main(["fit", str(table), "--weight", "3"]) == 1


@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        ({"d": 2}, "“d” has a weight"),
        ({"a": -1}, "weight of “a”"),
        ([1, 2, 3], "must map"),
        (dict.fromkeys("abc", 0), "Every"),
    ],
)
def test_bad_weights_are_named(weights, cause):
    with pytest.raises(DataError, match=cause):
        CUBT(weights=weights).fit(FRAME)


def test_min_share_holds_under_any_eta():
    sizes = np.bincount(CUBT(eta=0, minsize=1, mindev=0, min_share=0.1).fit_predict(FRAME))
    assert len(sizes) >= 6 and sizes.min() >= 30
